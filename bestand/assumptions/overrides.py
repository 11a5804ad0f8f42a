"""Overrides: the actuary's judgement on a finished table, and what the experience says to it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from bestand.assumptions.adoption import Adoption
from bestand.assumptions.checks.control import Trial, judge
from bestand.assumptions.decrements import kind_of
from bestand.assumptions.estimation import Estimate
from bestand.assumptions.experience.experience import MEASURES, Experience, per_year
from bestand.assumptions.fit.dynamic_lapse import SPREAD
from bestand.assumptions.fit.sample import weigh
from bestand.assumptions.judgement import Applied, Conditions, Override
from bestand.assumptions.override_axes import selected, widened
from bestand.common import Finding, InputError, finding, joined, listing, located, say, term
from bestand.common.arrays import BoolArray, FloatArray
from bestand.tables.building import scale
from bestand.tables.groups import OTHER
from bestand.tables.table import RateTable

_Entry = TypeVar("_Entry", bound=Estimate | Adoption)


def apply_overrides(entry: _Entry, overrides: Sequence[Override], *, decrement: str | None = None) -> _Entry:
    """`entry` with the overrides applied to its finished table, in their order. One that meets no rate is an error.

    `decrement` is needed if the entry's name is not that of its decrement.
    """
    if not overrides:
        return entry
    if entry.overrides:
        raise InputError(say("the table has overrides already. Apply all of them in one call."))
    table, cells = entry.table, None
    axis_of = _other_axes(table, decrement or entry.name)
    conditions = [tuple((axis_of.get(name, name), own) for name, own in each.where.items()) for each in overrides]
    if isinstance(entry, Estimate):
        by_policy = any(name in override.where for override in overrides for name in axis_of)
        whole = with_policy_duration(entry.cells) if by_policy else entry.cells
        entry, cells = replace(entry, cells=whole), _attributes(whole, entry.experience)
    for number, own in enumerate(conditions, start=1):
        with located(say("Override {number}:", number=number)):
            table = widened(table, own, cells)
    findings = list(_gains(entry.table, table))
    steps = []
    for number, (override, own) in enumerate(zip(overrides, conditions, strict=True), start=1):
        with located(say("Override {number}:", number=number)):
            steps.append(_applied(table, override, own, number, findings))
        table = steps[-1].after
    if isinstance(entry, Estimate):
        expecting = _expected_rates(entry, table)
        steps = [_tested(step, entry, expecting) for step in steps]
        entry = replace(entry, rates=_rates(entry, steps), cells=_cells(entry, steps, expecting))
    findings += _verdicts(steps, by_amount=isinstance(entry, Estimate) and entry.model.weight == "amount")
    return replace(entry, table=table, overrides=tuple(steps), findings=(*entry.findings, *findings))


def with_policy_duration(cells: pd.DataFrame) -> pd.DataFrame:
    """Internal: for those who are not in claim, it is the duration."""
    if "policy_duration" in cells or "duration" not in cells:
        return cells
    return cells.assign(policy_duration=cells["duration"])


def _other_axes(table: RateTable, decrement: str) -> dict[str, str]:
    """A mortality by duration is a select table, which starts anew with an annuity. No override may make it one."""
    kind = kind_of(decrement)
    by_policy = kind.mortality and not kind.in_claim and "duration" not in table.axes
    return {"duration": "policy_duration"} if by_policy else {}


def _attributes(cells: pd.DataFrame, experience: Experience) -> pd.DataFrame:
    """The columns that describe the lives, and not what was counted or fitted."""
    names = {*experience.cells, "policy_duration"} - {*MEASURES}
    return cells[[name for name in cells if name in names]]


def _gains(old: RateTable, new: RateTable) -> Iterator[Finding]:
    if gained := [axis for axis in new.axes if axis not in old.axes]:
        message = say("For its overrides, the table now also depends on: {axes}.")
        yield finding("note", message, axes=joined([*map(term, gained)]))
    if classes := [term(axis) for axis in gained if OTHER in new.axes[axis]]:
        message = say("Classes that no override names keep their rates, also those that are new: {axes}.")
        yield finding("note", message, axes=joined(classes))


def _applied(
    table: RateTable, override: Override, conditions: Conditions, number: int, findings: list[Finding]
) -> Applied:
    met = np.asarray(~np.isnan(table.q) & ~_closing(table))
    for name, condition in conditions:
        along = [-1 if axis == name else 1 for axis in table.axes]
        met = met & selected(name, condition, table.axes[name]).reshape(along)
    if not met.any():
        message = say("it meets no rate of the table but its closing 1, or none at all. Correct {names} in where.")
        raise InputError(message.format(names=listing(override.where)))
    changed = table.q * override.factor if override.factor is not None else np.full(table.q.shape, override.q)
    if capped := int((met & (changed > 1)).sum()):
        message = say("{name}: rates that would rise above 1, and that are set to 1: {count:,}.")
        findings.append(finding("warning", message, name=say("Override {number}", number=number), count=capped))
    after = replace(table, q=np.where(met, np.minimum(changed, 1), table.q))
    return Applied(override, conditions, table, after, np.asarray(met))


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
