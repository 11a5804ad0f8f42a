"""A table by month, compounded to the yearly one that the projection needs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bestand.assumptions.experience.experience import force, probability
from bestand.assumptions.experience.months import MONTH, MONTHLY_STEPS
from bestand.assumptions.fit.closing.close import ClosedTable
from bestand.common import InputError, say
from bestand.common.arrays import FloatArray
from bestand.tables.table import RateTable, grid_of, in_table_order


def compound(table: RateTable) -> RateTable:
    """The table with `duration` in the place of `month`. Each step's q is 1 − exp(−μ), with μ its force per year.

    A step lasts until the next, and the last until the end of its year. If it is held, a further duration has its force
    alone. Months of the first year that come before the first step are a waiting period, in which no claim ends. In a
    later year, they have the force of the first step.
    """
    if MONTH not in table.axes or "duration" in table.axes:
        raise InputError(say("the table {name} must go by month, and not by duration as well.", name=table.name))
    steps = table.axes[MONTH].to_numpy(dtype=np.int64)
    order = np.argsort(steps)
    held = MONTH in table.hold
    durations = np.arange(steps.min() // 12, (steps.max() + 11 * held) // 12 + 1)
    months = 12 * durations[:, None] + np.arange(12)
    step = order[np.maximum(np.searchsorted(steps[order], months, side="right") - 1, 0)]
    waiting = (months < steps.min()) & (months < 12)

    others = [axis for axis in table.axes if axis != MONTH]
    q = np.moveaxis(table.q, list(table.axes).index(MONTH), -1)
    monthly_force = np.where(waiting, 0.0, force(q)[..., step])
    yearly_force = monthly_force.mean(axis=-1)

    axes = {axis: table.axes[axis] for axis in others} | {"duration": pd.Index(durations)}
    ordered = in_table_order(axes)
    yearly_q = probability(yearly_force).transpose([list(axes).index(axis) for axis in ordered])
    hold = frozenset("duration" if axis == MONTH else axis for axis in table.hold)
    return RateTable(table.name, ordered, yearly_q, hold)


def compounded(monthly: ClosedTable) -> ClosedTable:
    """The ends of the intervals are compounded too, as if all months erred alike. So they are rather too wide."""
    rates, axes = monthly.rates, monthly.table.axes
    places = tuple(levels.get_indexer(rates[axis]) for axis, levels in axes.items())

    def yearly(values: pd.Series) -> FloatArray:
        q = np.full(monthly.table.q.shape, np.nan)
        q[places] = values
        return compound(replace(monthly.table, q=q)).q.ravel()

    table = compound(monthly.table)
    bounds = {side: yearly(rates[side]) for side in ("lower", "upper")}
    basis = np.where(yearly((rates["basis"] == "fitted") / 2) > 0, "fitted", "closed")  # if any of its months is
    frame = grid_of(table.axes).assign(q=table.q.ravel(), **bounds, basis=basis)
    return ClosedTable(table, frame.dropna().reset_index(drop=True), monthly.findings)


def by_step(monthly: ClosedTable) -> pd.DataFrame:
    """The monthly table as it is written: each step has its length in `months`, and the probability for that time."""
    rates = monthly.rates
    months = np.where(rates[MONTH] < MONTHLY_STEPS, 1, 12)
    chances = {name: probability(force(rates[name].to_numpy()) * months / 12) for name in ("q", "lower", "upper")}
    return rates[list(monthly.table.axes)].assign(months=months, **chances, basis=rates["basis"])
