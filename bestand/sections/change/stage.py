"""From last year's figures to this year's step by step."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from bestand.common import Finding, finding, say
from bestand.sections.change.inputs import Opening, Reported
from bestand.sections.change.reruns import rerun
from bestand.sections.change.results import FIGURES, Change, Levels
from bestand.sections.standard.stage import StandardValue
from bestand.study import Given
from bestand.valuation import OptionValue, Portfolio


def trace_change(given: Given) -> Change:
    opening, portfolio, standard = given[Opening], given[Portfolio], given.get(StandardValue)
    reported, value = opening.reported, standard and standard.value
    findings = [*opening.findings, *_dates(reported, portfolio)]
    change = Change(reported.valuation_date, portfolio.valuation_date, _movement(reported, portfolio))
    if value and reported.standard:
        stages = [reported.standard.model_dump()]
        if opening.basis:
            reruns, split = rerun(given, findings)
            stages += [_plain(step) for step in reruns]
            change = replace(change, split=split)
        stages.append(_plain(value))
        if reported.by_former_method:
            findings.append(_change_of_method(split=change.split is not None))
        names = sorted({name for stage in stages for name in stage["segments"]})
        alike = not opening.basis or opening.basis.rules.segments == value.rules.segments
        segments = {name: _levels([stage["segments"].get(name) for stage in stages]) for name in names if alike}
        change = replace(change, total=_levels([stage["total"] for stage in stages]), segments=segments)
    else:
        message = say(
            "The change in the options and guarantees can be traced only if both years have a section [standard]."
        )
        findings.append(finding("note", message))
    given.note("change", *findings)
    return change


def _change_of_method(*, split: bool) -> Finding:
    where = say("The step Method shows the effect.")
    if not split:
        where = say("The effect is part of the change.")
    return finding(
        "warning",
        "The method has changed. Last year each contract had its own assets, which misstated the option cost of mixed "
        "books; now a segment has one pool, and releases a surplus outside the smoothing. Last year's option cost, "
        "Mindestreserve, Zusatzreserve and Zinsabschlag are not comparable with this year's. {where}",
        where=where,
    )


def _plain(value: OptionValue) -> dict[str, Any]:
    return {
        "total": asdict(value.total),
        "segments": {name: asdict(segment) for name, segment in value.segments.items()},
    }


def _levels(stages: list[Mapping[str, Any] | None]) -> Levels:
    """Where a segment does not exist, its amounts are 0 and it has no Zinsabschlag."""
    return {
        key: tuple(stage[key] if stage else None if key.endswith("_bp") else 0.0 for stage in stages) for key in FIGURES
    }


def _movement(reported: Reported, portfolio: Portfolio) -> dict[str, dict[str, float]]:
    """Of all policies. What new business does not explain is exits and alterations."""
    if not (reported.portfolio and reported.valuation_date):
        return {}
    new = (portfolio.policies["issue_date"] > pd.Timestamp(reported.valuation_date)).to_numpy()
    new = new & (reported.valuation_date < portfolio.valuation_date)
    movement, totals = {}, portfolio.summary(()).iloc[0]
    for key, amounts in (
        ("policies", portfolio.weights),
        ("benefit", portfolio.weights * portfolio.policies["benefit"]),
    ):
        start, added, end = getattr(reported.portfolio, key), float(amounts[new].sum()), float(totals[key])
        movement[key] = {"opening": start, "new_business": added, "other": end - start - added, "closing": end}
    return movement


def _dates(reported: Reported, portfolio: Portfolio) -> Iterator[Finding]:
    if (day := reported.valuation_date) and not 300 < (portfolio.valuation_date - day).days < 430:
        message = say("The results named as previous are of {day}, which is not a year before the valuation date.")
        yield finding("warning", message, day=day)
