"""The assumptions' and the trends' part of results.json, and their tables."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from bestand.assumptions import Estimate
from bestand.assumptions.adoption import Adoption
from bestand.assumptions.checks.comparison import Comparison
from bestand.assumptions.checks.control import Control, SegmentTest
from bestand.assumptions.experience.experience import totals
from bestand.assumptions.fit.preparation import added_events
from bestand.files.output.writing import csv_bytes
from bestand.files.records import Source
from bestand.sections.assumptions.keys import AssumptionSection
from bestand.sections.assumptions.overrides import override_figures
from bestand.sections.assumptions.stage import best_estimates
from bestand.sections.names import whole_if_possible
from bestand.sections.tables.inputs import tables_of
from bestand.sections.tables.keys import TrendSection
from bestand.study import Study


def figures(study: Study) -> dict[str, Any]:
    estimates, trends = best_estimates(study), tables_of(study).trends
    content: dict[str, dict[str, Any]] = {
        "assumptions": {name: _entry(it, study.sources.get(f"assumptions.{name}")) for name, it in estimates.items()},
        "trends": {name: trend.summary().to_dict("records") for name, trend in trends.items()},
    }
    for name, section in study.named(AssumptionSection).items():
        use = {"decrement": section.kind(name).name, "products": list(section.products)}
        content["assumptions"][name] |= use | override_figures(estimates[name])
    return {key: by_name for key, by_name in content.items() if by_name}


def outputs(study: Study) -> list[str]:
    sections = study.named(AssumptionSection)
    monthly = [f"{name}.monthly" for name, section in sections.items() if section.step == "month"]
    return [f"tables/{name}.csv" for name in (*sections, *monthly, *study.named(TrendSection))]


def files(study: Study) -> dict[str, bytes]:
    tables = {name: entry.rates for name, entry in best_estimates(study).items()}
    for name, entry in best_estimates(study).items():
        if isinstance(entry, Estimate) and entry.monthly is not None:
            tables[f"{name}.monthly"] = entry.monthly
    tables |= {name: trend.summary() for name, trend in tables_of(study).trends.items()}
    return {f"tables/{name}.csv": csv_bytes(table) for name, table in tables.items()}


def _entry(entry: Estimate | Adoption, source: Source | None) -> dict[str, Any]:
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
        "freedom": entry.freedom,
        "parts": {} if entry.parts is None else _by_row(entry.parts),
        "total_error": entry.total_error,
        "interactions": [
            asdict(test) | {"columns": list(test.columns), "worst": list(test.worst)} for test in entry.interactions
        ],
        "comparison": _comparison(entry.comparison) if entry.comparison else None,
        "candidates": entry.candidates.to_dict(),
        "factors": {} if entry.factors is None else entry.factors.to_dict("index"),
        "precision": asdict(entry.precision),
        "residuals": {
            name: {key: value for key, value in vars(residual).items() if key != "groups"}
            for name, residual in entry.residuals.items()
        },
        "loebus": _loebus(entry.control) if entry.control else None,
        "verdict": entry.control.verdict if entry.control else None,
    }
    if entry.model.weight == "amount":
        content |= {
            key: float(sums[key]) for key in ("event_amount", "central_amount", "initial_amount") if key in sums
        }
    if entry.late:
        content["late_claims"] = {
            "standard_error": entry.late.standard_error,
            "years": _by_row(entry.late.summary()),
        }
    return content | dynamic


def _by_row(frame: pd.DataFrame) -> dict[str, Any]:
    plain = frame.astype(object).where(frame.notna(), None)
    return plain.rename(index=str, columns=str).to_dict("index")


def _comparison(comparison: Comparison) -> dict[str, Any]:
    scores, rates = _by_row(comparison.scores), _by_row(comparison.rates)
    return {
        "held_out": "years" if comparison.by_year else "halves",
        "axis": comparison.axis,
        "formulas": {text: scores[text] | {"rates": rates[text]} for text in scores},
    }


def _loebus(control: Control) -> dict[str, Any]:
    def plain(test: SegmentTest) -> dict[str, Any]:
        return asdict(test.loebus) | {"enough": test.enough, "events_needed": test.events_needed}

    return plain(control.total) | {
        "tested": control.tested,
        "segments": {name: plain(test) | {"verdict": test.verdict} for name, test in control.segments.items()},
        "by_count": asdict(control.by_count) if control.by_count else None,
    }
