"""The content of results.json."""

from dataclasses import asdict
from typing import Any

import numpy as np

from bestand.assumptions.adoption import Adoption
from bestand.assumptions.estimation import Estimate
from bestand.reports.results import Results
from bestand.study.sections import FORMAT
from bestand.valuation.standard.procedure import OptionValue

_SPOT_YEARS = np.arange(1, 151)


def figures(results: Results) -> dict[str, Any]:
    content: dict[str, Any] = {"format": FORMAT}
    if results.valuation_date:
        content["valuation_date"] = results.valuation_date.isoformat()
    if results.assumptions:
        content["assumptions"] = {
            name: _assumption(results, name, entry) for name, entry in results.assumptions.items()
        }
    if results.portfolio and results.projection:
        totals, flows = results.portfolio.summary(()).iloc[0], results.projection.flows
        content["portfolio"] = {
            "policies": _count(totals["policies"]),
            "benefit": float(totals["benefit"]),
            "reserve": results.projection.reserve,
            "rows": len(results.portfolio),
            "ended": results.portfolio.ended,
            "skipped_rows": sum(source.skipped_rows for source in results.portfolio.sources),
        }
        content["projection"] = {
            name: dict(zip(map(str, flows.index), flows[name].tolist(), strict=True)) for name in flows
        }
    if results.compression:
        content["compression"] = {
            "policies": int(results.compression.segments["policies"].sum()),
            "points": len(results.compression.rows),
            "segments": results.compression.summary().to_dict("index"),
        }
        if results.comparison:
            content["compression"]["comparison"] = {
                "paths": len(results.comparison.points.path_costs),
                "model_points": asdict(results.comparison.points.total),
                "all_policies": asdict(results.comparison.policies.total),
            }
    if results.scenarios and results.validation:
        tests = results.validation.tests
        content["market"] = {
            "spot": dict(
                zip(map(str, _SPOT_YEARS), results.scenarios.curve.spot(_SPOT_YEARS).round(15).tolist(), strict=True)
            ),
            "scenarios": results.scenarios.count,
            "validation": {
                "passed": results.validation.passed,
                "tests": len(tests),
                "failed": int((~tests["passed"]).sum()),
            },
        }
    if results.standard:
        content["standard"] = {"total": asdict(results.standard.total), "segments": _segments(results.standard)}
        if results.seriatim:
            content["standard"] |= {
                "seriatim": asdict(results.seriatim.total),
                "seriatim_segments": _segments(results.seriatim),
            }
    content["findings"] = [
        {"part": part, "level": entry.level, "text": entry.text.en}
        for part, entries in results.findings.items()
        for entry in entries
    ]
    return content


def _assumption(results: Results, name: str, entry: Estimate | Adoption) -> dict[str, Any]:
    if isinstance(entry, Adoption):
        return {"table": entry.origin, "factor": entry.factor}
    cells, summary = entry.cells, entry.summary()
    return {
        "events": _count(cells["events"].sum()),
        **{key: float(cells[key].sum()) if key in cells else None for key in ("central_exposure", "initial_exposure")},
        "skipped_rows": results.sources[f"assumptions.{name}"].skipped_rows,
        "formula": entry.model.formula,
        "coefficients": summary["coefficient"].to_dict(),
        "standard_errors": summary["standard_error"].to_dict(),
        "deviance": entry.deviance,
        "dispersion": entry.dispersion,
        "loebus": asdict(entry.loebus) if entry.loebus else None,
    }


def _segments(value: OptionValue) -> dict[str, Any]:
    return {name: asdict(own) for name, own in value.segments.items()}


def _count(value: float) -> float:
    return int(value) if float(value).is_integer() else float(value)
