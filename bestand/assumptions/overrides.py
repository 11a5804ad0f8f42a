"""Overrides: the actuary's judgement on a finished table, and what the experience says to it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bestand.assumptions.adoption import Adoption
from bestand.assumptions.checks.control import Trial, judge
from bestand.assumptions.estimation import Estimate
from bestand.assumptions.experience.experience import per_year
from bestand.assumptions.experience.months import MONTH
from bestand.assumptions.fit.dynamic_lapse import SPREAD
from bestand.assumptions.fit.sample import weigh
from bestand.assumptions.judgement import SCALES, Applied, Override
from bestand.common import Finding, InputError, finding, joined, listing, located, say, suggest, term
from bestand.common.arrays import BoolArray, FloatArray
from bestand.files.columns import ALL_PRODUCTS, SEXES
from bestand.files.values import simplify
from bestand.tables.building import mesh, scale
from bestand.tables.table import TIME_AXES, RateTable, shape_of

_Entry = TypeVar("_Entry", bound=Estimate | Adoption)
_CODES = {"sex": SEXES, "product": ALL_PRODUCTS}
_KNOWN = {"sex": ["F", "M"], "product": sorted(set(map(str, ALL_PRODUCTS.values())))}
_YEARS = range(1950, 2301)
_LIFE = range(122)


def apply_overrides(entry: _Entry, overrides: Sequence[Override]) -> _Entry:
    """`entry` with the overrides applied to its finished table, in their order. One that meets no rate is an error."""
    if not overrides:
        return entry
    if entry.overrides:
        raise InputError(say("the table has overrides already. Apply all of them in one call."))
    table, cells = entry.table, entry.cells if isinstance(entry, Estimate) else None
    for number, override in enumerate(overrides, start=1):
        with located(say("Override {number}:", number=number)):
            table = _widened(table, override, cells)
    findings = []
    if gained := [term(axis) for axis in table.axes if axis not in entry.table.axes]:
        message = say("For its overrides, the table now also depends on: {axes}.")
        findings.append(finding("note", message, axes=joined(gained)))
    steps = []
    for number, override in enumerate(overrides, start=1):
        with located(say("Override {number}:", number=number)):
            steps.append(_applied(table, override, number, findings))
        table = steps[-1].after
    if isinstance(entry, Estimate):
        expecting = _expected_rates(entry, table)
        steps = [_tested(step, entry, expecting) for step in steps]
        entry = replace(entry, rates=_rates(entry, steps), cells=_cells(entry, steps, expecting))
    findings += _verdicts(steps, by_amount=isinstance(entry, Estimate) and entry.model.weight == "amount")
    return replace(entry, table=table, overrides=tuple(steps), findings=(*entry.findings, *findings))


def _widened(table: RateTable, override: Override, cells: pd.DataFrame | None) -> RateTable:
    """The same rates, on axes that can tell those of the override from the others."""
    axes, hold = dict(table.axes), table.hold.intersection(table.axes)
    for name, condition in override.where.items():
        if name not in axes:
            axes[name] = _new_axis(name, table, cells)
            hold |= {name}.intersection(TIME_AXES)
        if name in hold:  # a range needs a level after its end, from which the old rate goes on
            low, high = condition
            end = (_YEARS if name == "year" else _LIFE)[-1]
            last = min(low if high is None or high >= end else high + 1, end)
            axes[name] = axes[name].union(pd.RangeIndex(axes[name].max(), last + 1)).astype(np.int64)
    axes = dict(sorted(axes.items(), key=lambda item: TIME_AXES.index(item[0]) if item[0] in TIME_AXES else -1))
    shape = shape_of(axes)
    return RateTable(table.name, axes, np.broadcast_to(table.find(mesh(axes)), shape).copy(), hold)


def _new_axis(name: str, table: RateTable, cells: pd.DataFrame | None) -> pd.Index:
    """Of a column that the table does not depend on. A scale of time gets its first level, and is held from there."""
    if name == SPREAD:
        raise InputError(say("the table holds at one spread. Take spread out of where."))
    if name == MONTH:
        raise InputError(say("overrides change the yearly table. Name the duration in where, and not the month."))
    if cells is not None and name not in cells:
        message = say("neither the table nor the experience has a column {name}. Correct where, or add the column.")
        raise InputError(message.format(name=name))
    if name == "year" and cells is not None:
        return pd.Index([int(cells[name].min())])
    if name in SCALES:
        levels = _YEARS if name.endswith("year") else _LIFE
        return pd.Index(np.asarray(levels[:1] if name in ("duration", "year") else levels))
    if cells is None and name not in _KNOWN:
        message = say(
            "the table {table} does not depend on {name}, and no experience tells its classes. Name them all in the "
            "table's own section, as in factors = {{ {name} = {{ a = 1, b = 1 }} }}."
        )
        raise InputError(message.format(table=table.name, name=name))
    seen = [] if cells is None else cells[name].drop_duplicates().tolist()
    unseen = [level for level in _KNOWN.get(name, ()) if _label(name, level) not in {_label(name, own) for own in seen}]
    return pd.Index([*seen, *unseen]).sort_values()


def _label(name: str, level: object) -> str:
    """The same for all spellings of a class."""
    text = str(level).strip()
    return str(_CODES.get(name, {}).get(simplify(text), text)).removesuffix(".0").lower()


def selected(name: str, condition: tuple[Any, ...], levels: pd.Index) -> BoolArray:
    """Internal: which of the `levels` of an axis meet a condition of `where`."""
    if name in SCALES:
        low, high = condition
        numbers = np.asarray(pd.to_numeric(levels, errors="coerce"), dtype=float)
        inside = (numbers >= low) & (numbers <= (np.inf if high is None else high))
        if not inside.any():
            reach = say("It covers {axis} {first} to {last}.", axis=name, first=levels.min(), last=levels.max())
            raise InputError(say("it meets no rate of the table. {reach} Correct where.", reach=reach))
        return inside
    labels = [_label(name, level) for level in levels]
    if unknown := [level for level in condition if _label(name, level) not in labels]:
        hint = suggest(unknown[0], (str(level).removesuffix(".0") for level in levels))
        raise InputError(say("the table has no {name} '{level}'. {hint}", name=name, level=unknown[0], hint=hint))
    return np.isin(labels, [_label(name, level) for level in condition])


def _applied(table: RateTable, override: Override, number: int, findings: list[Finding]) -> Applied:
    met = np.asarray(~np.isnan(table.q) & ~_closing(table))
    for name, condition in override.where.items():
        along = [-1 if axis == name else 1 for axis in table.axes]
        met = met & selected(name, condition, table.axes[name]).reshape(along)
    if not met.any():
        message = say("it meets no rate of the table but its closing 1, or none at all. Correct {names} in where.")
        raise InputError(message.format(names=listing(override.where)))
    changed = table.q * override.factor if override.factor is not None else np.full(table.q.shape, override.q)
    if capped := int((met & (changed > 1)).sum()):
        message = say("{name}: rates that would rise above 1, and that are set to 1: {count:,}.")
        findings.append(finding("warning", message, name=say("Override {number}", number=number), count=capped))
    return Applied(override, table, replace(table, q=np.where(met, np.minimum(changed, 1), table.q)), np.asarray(met))


def _closing(table: RateTable) -> BoolArray:
    """The rates of 1 with which a table ends at high ages. No override moves them."""
    if "age" not in table.axes:
        return np.zeros(table.q.shape, bool)
    along, below_one = list(table.axes).index("age"), table.q < 1
    still_to_come = np.flip(np.logical_or.accumulate(np.flip(below_one, along), along), along)
    return (table.q == 1) & ~still_to_come & below_one.any(axis=along, keepdims=True)


def _touched(steps: Sequence[Applied], rows: pd.DataFrame) -> BoolArray:
    marks = replace(steps[0].after, q=np.asarray(np.any([step.met for step in steps], axis=0), dtype=float))
    return np.broadcast_to(marks.find(rows) == 1, len(rows))


def _rates(entry: Estimate, steps: Sequence[Applied]) -> pd.DataFrame:
    """A judgement has no interval of its own. That of the data stays, stretched to hold the new rate."""
    table, old = steps[-1].after, entry.table
    rows = table.to_frame()
    row_numbers = np.full(old.q.size, np.nan)
    places = replace(old, q=np.arange(old.q.size, dtype=float).reshape(old.q.shape)).find(entry.rates)
    row_numbers[np.atleast_1d(places).astype(np.int64)] = np.arange(len(entry.rates))
    source = np.broadcast_to(replace(old, q=row_numbers.reshape(old.q.shape)).find(rows), len(rows))
    rates = entry.rates.iloc[source.astype(np.int64)].reset_index(drop=True).assign(**rows)
    basis = rates["basis"].astype("str")
    for axis in old.hold.intersection(old.axes):
        basis = basis.mask(rows[axis] > old.axes[axis].max(), "closed")
    rates["basis"] = basis.mask(_touched(steps, rows), "overridden")
    rates["lower"], rates["upper"] = np.minimum(rates["lower"], rates["q"]), np.maximum(rates["upper"], rates["q"])
    return rates[[*table.axes, *(column for column in entry.rates if column not in old.axes)]]


def _expected_rates(entry: Estimate, table: RateTable) -> FloatArray:
    """In each cell, at its spread, and without the anti-selection, which is for what the experience does not show."""
    q, _ = scale(entry.name, np.broadcast_to(table.find(entry.cells), len(entry.cells)), 1 / entry.model.anti_selection)
    return entry.response.applied(q, entry.cells[SPREAD]) if entry.response else q


def _cells(entry: Estimate, steps: Sequence[Applied], q: FloatArray) -> pd.DataFrame:
    cells, basis = entry.cells, entry.model.exposure or "central"
    rate = per_year(np.minimum(q, 1 - 1e-12), basis)
    expected = cells[f"{basis}_exposure"] * rate
    if entry.experience.by_month:  # the months keep their shares of the year's force
        expected = cells["fitted"] * rate / per_year(np.minimum(_expected_rates(entry, entry.table), 1 - 1e-12), basis)
    return cells.assign(fitted=cells["fitted"].mask(_touched(steps, cells), expected))


def _tested(step: Applied, entry: Estimate, q: FloatArray) -> Applied:
    """On the exposure of the table's own Loebus test."""
    basis = entry.loebus.basis if entry.loebus else entry.model.exposure or "central"
    touched = _touched([step], entry.cells)
    cells = entry.cells[touched]
    sample = weigh(cells.assign(_q=q[touched]), basis, by_amount=entry.model.weight == "amount")
    if sample.empty:
        return step
    step = replace(step, events=float(sample["_count"].sum()))
    certain = sample["_q"] == 1
    if (certain | (sample["_q"] == 0)).all() or (basis == "central" and certain.any()):
        return step
    model = entry.model.model_copy(update={"exposure": basis, "segments": ()})
    return replace(step, loebus=judge(Trial("table", term(entry.name), cells, q[touched], ()), model).total.loebus)


def _verdicts(steps: Sequence[Applied], *, by_amount: bool) -> Iterator[Finding]:
    for number, step in enumerate(steps, start=1):
        if step.loebus:
            yield finding(
                "passed" if step.accepted else "warning",
                "The rates of override {number} are {outcome} by the Loebus test: {t.observed:,.0f} {unit} against "
                "{t.expected:,.1f} expected.",
                number=number,
                outcome=say("accepted") if step.accepted else say("rejected"),
                t=step.loebus,
                unit="€" if by_amount else say("events"),
            )
        elif step.events is None:
            yield finding("note", "Override {number} is not tested: there is no experience there.", number=number)
        else:
            message = say("Override {number} is not tested: it gives rates of 0 or 1. Events there: {events:,.0f}.")
            yield finding("warning" if step.events else "note", message, number=number, events=step.events)
