"""The overrides of an assumption in the report and in results.json."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from bestand.assumptions import Estimate
from bestand.assumptions.adoption import Adoption
from bestand.assumptions.charts import axis_name
from bestand.assumptions.judgement import SCALES, Applied, Override
from bestand.assumptions.override_axes import selected
from bestand.common import Finding, Text, finding, joined, say, term, verbatim
from bestand.common.charts import Chart, Series
from bestand.reports.content import Block, Cell, Charts, Number, Table
from bestand.sections.assumptions.model import p_value
from bestand.tables.groups import cuts_of, places_of

_BEFORE, _AFTER = say("before the override"), say("with the override")
_CONTEXT, _WIDEST = 10, 40  # years that a chart shows on either side of a range, and of a range itself


def override_figures(entry: Estimate | Adoption) -> dict[str, Any]:
    listed = [
        step.override.model_dump(mode="json")
        | {"rates": int(step.met.sum()), "events": step.events, "loebus": step.loebus and asdict(step.loebus)}
        for step in entry.overrides
    ]
    return {"overrides": listed} if listed else {}


def lent_overrides(reference: Estimate | Adoption) -> Iterator[Finding]:
    """For an assumption that is fitted with an earlier one as its reference."""
    if reference.overrides:
        message = say("The reference {name} is taken with its overrides, so they shape this table too.")
        yield finding("note", message, name=term(reference.name))


def override_blocks(entry: Estimate | Adoption) -> Iterator[Block]:
    if not entry.overrides:
        return
    steps = dict(enumerate(entry.overrides, start=1))
    for number, step in steps.items():
        yield say(
            "Override {number}, by {o.by} on {o.date}: {change}. Reason: {o.reason}",
            number=number,
            o=step.override,
            change=described(step.override),
        )
    yield Charts([_chart(entry, number, step) for number, step in steps.items()])
    if isinstance(entry, Estimate):
        caption = say("Loebus test of the overridden rates, on the cells that they touch")
        headers = [say("Override"), say("Observed"), say("Expected"), say("Lower bound"), say("Upper bound")]
        yield Table(
            caption + (", in €" if entry.model.weight == "amount" else ""),
            [*headers, say("p-value"), say("Verdict")],
            [[Number(number), *_test(step)] for number, step in steps.items()],
        )


def described(override: Override) -> Text:
    """What is changed, and where."""
    change = say("q = {q:g}", q=override.q) if override.factor is None else say("factor {f:g}", f=override.factor)
    conditions = [_condition(name, condition) for name, condition in override.where.items()]
    return say(
        "{change} for {where}", change=change, where=joined(conditions) if conditions else say("the whole table")
    )


def _condition(name: str, condition: tuple[Any, ...]) -> Text:
    if name not in SCALES:
        return joined([term(name), joined([term(level) for level in condition], "/")], " ")
    low, high = condition
    return term(name) + (f" {low}+" if high is None else f" {low}" if low == high else f" {low}–{high}")


def _test(step: Applied) -> list[Cell]:
    if not (test := step.loebus):
        return [*[Number(None)] * 5, say("no experience there") if step.events is None else say("not tested")]
    amounts = [Number(value, ",.1f") for value in (test.expected, max(test.lower, 0), test.upper)]
    verdict = say("accepted") if step.accepted else say("rejected")
    return [Number(test.observed), *amounts, p_value(test.best_p_value), verdict]


def _chart(entry: Estimate | Adoption, number: int, step: Applied) -> Chart:
    """Along one scale, at one value of each other scale, and as a plain mean over the classes that are changed."""
    axes, where = step.after.axes, dict(step.conditions)
    scales = [axis for axis, levels in axes.items() if axis in SCALES and not cuts_of(axis, levels)]
    along = next((axis for axis in (*where, *scales) if axis in SCALES and len(axes[axis]) > 1), None)
    shown, fixed = step.met, []
    for at, axis in enumerate(axes):
        if axis in scales and axis != along:
            present = np.moveaxis(shown, at, 0).reshape(len(axes[axis]), -1).any(axis=1)
            level = min(axes[axis][present], key=lambda level: abs(level - _typical(entry, step, axis)))
            shown = shown & (axes[axis] == level).reshape([-1 if other == axis else 1 for other in axes])
            fixed.append(_condition(axis, (level, level)))
    title = joined([say("Override {number}", number=number), *fixed])
    unit = say("%") if isinstance(entry, Estimate) and entry.experience.choices else say("% a year")
    tables = ((_BEFORE, step.before, 3), (_AFTER, step.after, 0))
    if along is None:
        bars = [Series(label, [0], [100 * table.q[shown].mean()], "bars", style) for label, table, style in tables]
        return Chart(title, verbatim(""), unit, bars, categories=[say("mean")])
    at, levels, places = list(axes).index(along), axes[along], np.arange(len(axes[along]))
    if cuts := cuts_of(along, levels):
        levels = pd.RangeIndex(max(cuts[0] - _WIDEST, 0), cuts[-1] + _CONTEXT + 1)
        places = places_of(along, axes[along], levels.to_numpy())
    changed = levels[selected(along, where[along], levels)] if along in where else levels
    last = changed.max() if along == "age" else min(changed.max(), changed.min() + _WIDEST)
    window = (levels >= changed.min() - _CONTEXT) & (levels <= last + _CONTEXT)
    series = []
    for label, table, style in tables:
        curves = np.moveaxis(table.q, at, -1)[shown.any(axis=at)]
        q = pd.DataFrame(curves[:, places], columns=levels).mean()[window].dropna()
        series.append(Series(label, q.index, 100 * q, style=style))
    rates = np.concatenate([np.asarray(curve.y) for curve in series])
    scale = axis_name(along, entry.experience) if isinstance(entry, Estimate) else term(along)
    return Chart(title, scale, unit, series, log=along == "age" and bool(rates.max() > 50 * rates.min() > 0))


def _typical(entry: Estimate | Adoption, step: Applied, axis: str) -> float:
    """The mean of the exposure, where there is one."""
    if axis == "year":
        return step.override.date.year
    if isinstance(entry, Estimate) and axis in entry.cells:
        return float(np.average(entry.cells[axis], weights=entry.cells[f"{entry.experience.basis}_exposure"]))
    return float(np.median(step.after.axes[axis])) if axis != "duration" else 0.0
