"""The part of results.json on one assumption."""

from dataclasses import asdict
from typing import Any

from bestand.assumptions.adoption import Adoption
from bestand.assumptions.checks.control import Control, SegmentTest
from bestand.assumptions.estimation import Estimate
from bestand.assumptions.experience.experience import totals
from bestand.assumptions.fit.preparation import added_events
from bestand.files.records import Source


def assumption_figures(entry: Estimate | Adoption, source: Source | None) -> dict[str, Any]:
    held = sorted(entry.table.hold & set(entry.table.axes))
    dynamic = {"dynamic": asdict(entry.response)} if entry.response else {}
    if isinstance(entry, Adoption):
        kept = (
            {"period": [day.isoformat() for day in entry.period], "anti_selection": entry.anti_selection}
            if entry.period
            else {}
        )
        return {"table": entry.origin, "factor": entry.factor, "held": held, **kept, **dynamic}
    assert source
    sums, summary = totals(entry.cells, (), entry.experience.outcome).iloc[0], entry.summary()
    content = {
        "events": whole_if_possible(sums["events"]),
        **{key: float(sums[key]) if key in sums else None for key in ("central_exposure", "initial_exposure")},
        "late_events": entry.late.late_events if entry.late else added_events(entry.cells),
        "added_events": added_events(entry.cells),
        "skipped_rows": source.skipped_rows,
        "period": entry.period and [day.isoformat() for day in entry.period],
        "held": held,
        "formula": entry.model.formula,
        "link": entry.model.link or "log",
        "weight": entry.model.weight,
        "anti_selection": entry.model.anti_selection,
        "coefficients": summary["coefficient"].to_dict(),
        "standard_errors": summary["standard_error"].to_dict(),
        "deviance": entry.deviance,
        "dispersion": entry.dispersion,
        "candidates": entry.candidates.to_dict(),
        "factors": {} if entry.factors is None else entry.factors.to_dict("index"),
        "precision": asdict(entry.precision),
        "residuals": {
            name: {key: value for key, value in vars(own).items() if key != "groups"}
            for name, own in entry.residuals.items()
        },
        "loebus": _loebus(entry.control) if entry.control else None,
        "verdict": entry.control.verdict if entry.control else None,
    }
    if entry.model.weight == "amount":
        content |= {
            key: float(sums[key]) for key in ("event_amount", "central_amount", "initial_amount") if key in sums
        }
    if entry.late:
        years = entry.late.summary().rename(str)
        content["late_claims"] = {
            "standard_error": entry.late.standard_error,
            "years": years.astype(object).where(years.notna(), None).to_dict("index"),
        }
    return content | dynamic


def whole_if_possible(value: float) -> float:
    return int(value) if float(value).is_integer() else float(value)


def _loebus(control: Control) -> dict[str, Any]:
    def own(test: SegmentTest) -> dict[str, Any]:
        return asdict(test.loebus) | {"enough": test.enough, "events_needed": test.events_needed}

    return own(control.total) | {
        "tested": control.tested,
        "segments": {name: own(test) | {"verdict": test.verdict} for name, test in control.segments.items()},
        "by_count": asdict(control.by_count) if control.by_count else None,
    }
