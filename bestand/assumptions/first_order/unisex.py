"""Mixing the sexes: q = w·q(M) + (1 − w)·q(F), where w is the share of men among the survivors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.first_order.books import Book
from bestand.assumptions.first_order.settings import Unisex
from bestand.assumptions.fit.closing.close import LAST_AGE
from bestand.common import InputError, say
from bestand.common.arrays import FloatArray
from bestand.tables.building import check_growth, gaps_in, on_axes
from bestand.tables.groups import OTHER
from bestand.tables.table import TIME_AXES, RateTable


@dataclass(frozen=True, eq=False)
class Mix:
    """The share of `men` is given at some adjacent values of `axis`. With no axis, it is the same everywhere."""

    axis: str | None
    men: pd.Series

    def shifted(self, points: float) -> "Mix":
        return Mix(self.axis, (self.men + points).clip(0, 1))


def given_mix(table: RateTable, unisex: Unisex) -> Mix:
    _check_sexes(table)
    if unisex.age is not None:
        _check_ages(table, pd.Index([unisex.age]))
        return Mix("age", pd.Series({unisex.age: unisex.men}))
    if "duration" in table.axes:
        return Mix("duration", pd.Series({table.axes["duration"].min(): unisex.men}))
    if "age" in table.axes:
        raise InputError(say("unisex: name the age at which the share holds, as in { men = 0.6, age = 35 }."))
    return Mix(None, pd.Series([unisex.men]))


def book_mix(table: RateTable, book: Book, least: int) -> Mix:
    """By sums insured. Each age takes in as many ages on both sides as it needs to rest on `least` policies."""
    _check_sexes(table)
    _check_ages(table, pd.Index([]))
    book.rates(table)  # every policy must have a sex and an age that the table knows
    cells = book.cells[book.cells["amount"] > 0]
    if cells.empty:
        raise InputError(say("unisex: the policies have no sums insured. Give the share of men."))
    age = cells["age"].clip(upper=table.axes["age"].max()).astype(np.int64)
    is_man = cells["sex"].astype(str).str.upper() == "M"
    parts = {"policies": cells["lives"] / book.outcomes, "all": cells["amount"], "men": cells["amount"] * is_man}
    sums = pd.DataFrame(parts).groupby(age).sum().reindex(range(age.min(), age.max() + 1), fill_value=0)
    men = {}
    for x in sums.index:
        by_distance = sums.groupby(abs(sums.index - x)).sum().cumsum()
        enough = by_distance[by_distance["policies"] >= least]
        pooled = enough.iloc[0] if len(enough) else by_distance.iloc[-1]
        men[x] = pooled["men"] / pooled["all"]
    return Mix("age", pd.Series(men))


def mixed(table: RateTable, mix: Mix, outcome: str | None = None) -> tuple[RateTable, RateTable]:
    """The unisex table, and the share of men on the same axes."""
    table = _for_life(table, mix)
    axes = {axis: levels for axis, levels in table.axes.items() if axis != "sex"}
    q = table.q
    if "age" in axes:  # one sex's table may close before the other's
        closed = np.logical_or.accumulate(q == 1, axis=list(table.axes).index("age"))
        q = np.where(np.isnan(q) & closed, 1.0, q)
    q_men, q_women = (np.take(q, table.axes["sex"].get_loc(sex), list(table.axes).index("sex")) for sex in "MF")

    def surviving(q: FloatArray) -> FloatArray:
        leaving = q.sum(axis=list(axes).index(outcome), keepdims=True) if outcome in axes else q
        return np.broadcast_to(np.maximum(1 - leaving, 0), q.shape)

    w = np.full(np.shape(q_men), mix.men.iloc[0])
    if mix.axis:
        w = _followed(mix, axes, table.hold, surviving(q_men), surviving(q_women))
    q_unisex = np.asarray(q_women + w * (q_men - q_women))
    return RateTable(table.name, axes, q_unisex, table.hold), RateTable(table.name, axes, w, table.hold)


def _for_life(table: RateTable, mix: Mix) -> RateTable:
    """Where the rates of each sex are held, the share still moves. So the mix needs all its levels."""
    if not mix.axis or not (held := table.hold.intersection(table.axes, {mix.axis, "age"})):
        return table
    axes = dict(table.axes)
    for axis in held:
        axes[axis] = axes[axis].union(pd.RangeIndex(axes[axis].max(), LAST_AGE + 1))
    cure = say("Give the share at an age, as in { men = 0.6, age = 35 }, or load a table with fewer axes.")
    check_growth(table, {axis: levels for axis, levels in axes.items() if axis != "sex"}, cure)
    return on_axes(table, axes)


def _followed(
    mix: Mix, axes: dict[str, pd.Index], hold: frozenset[str], p_men: FloatArray, p_women: FloatArray
) -> FloatArray:
    """From where the share is given, up and down `mix.axis`, as each cohort moves along all time axes at once."""
    assert mix.axis
    for axis in TIME_AXES:
        if axis in axes and gaps_in(axes[axis]):
            raise InputError(say("unisex: the table has gaps along {axis}. Fill them.", axis=axis))
    along = list(axes).index(mix.axis)
    others = {axis: len(levels) for axis, levels in axes.items() if axis != mix.axis}
    p_men, p_women = np.moveaxis(p_men, along, 0), np.moveaxis(p_women, along, 0)

    def of_cohort(values: FloatArray, step: int) -> FloatArray:
        """`values` at the place that each cohort has `step` years on. Outside the table, it is the nearest place."""
        for at, (axis, size) in enumerate(others.items()):
            if axis in TIME_AXES:
                places = np.clip(np.arange(size) + step, 0, size - 1)
                if axis == "duration" and axis in hold and step < 0:  # before selection, the ultimate rates hold
                    places[[0, -1]] = size - 1
                values = np.take(values, places, at)
        return values

    w = np.empty(p_men.shape)
    given = axes[mix.axis].get_indexer(mix.men.index)
    for x, men in zip(given, mix.men, strict=True):
        w[x] = men
    for x in range(given[-1] + 1, len(w)):
        w[x] = of_cohort(_share(w[x - 1], p_men[x - 1], p_women[x - 1]), -1)
    for x in range(given[0] - 1, -1, -1):
        w[x] = _share(of_cohort(w[x + 1], 1), p_women[x], p_men[x])  # dividing by p(M) is like multiplying by p(F)
    return np.moveaxis(w, 0, along)


def _share(w: FloatArray, on_men: FloatArray, on_women: FloatArray) -> FloatArray:
    """After each sex is multiplied by its factor. Where nobody is left, or there is no rate, the share stays."""
    men, women = w * on_men, (1 - w) * on_women
    return np.divide(men, men + women, out=np.array(w, dtype=float), where=men + women > 0)


def _check_sexes(table: RateTable) -> None:
    if set(table.axes.get("sex", ())) - {OTHER} != {"M", "F"}:
        message = say("unisex: the table {name} does not tell men from women. Remove unisex, or use a table by sex.")
        raise InputError(message.format(name=table.name))


def _check_ages(table: RateTable, ages: pd.Index) -> None:
    if "age" not in table.axes:
        message = say("unisex: the table {name} does not depend on age. Give the share alone, as {{ men = 0.6 }}.")
        raise InputError(message.format(name=table.name))
    if not ages.isin(known := table.axes["age"]).all():
        message = say("unisex: the table covers the ages {low} to {high}. Give the share at one of them.")
        raise InputError(message.format(low=known.min(), high=known.max()))
