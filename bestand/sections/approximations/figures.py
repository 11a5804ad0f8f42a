"""The approximations' part of results.json."""

from dataclasses import asdict
from typing import Any

from bestand.sections.approximations.stage import Approximations
from bestand.study import Study
from bestand.valuation.approximations.risks import FACTORS


def figures(study: Study) -> dict[str, Any]:
    results = study[Approximations]
    content: dict[str, Any] = {}
    if found := results.proxy:
        content |= {"own_funds": found.own_funds, "own_funds_se": found.own_funds_se}
        content["risks"] = {name: found.factors.deviations.get(name, 0.0) for name in FACTORS}
        for method, fit in found.fits.items():
            content[method] = {
                **found.figures(method),
                "percentiles": {f"{level:g}": funds for level, funds in found.percentiles(method).items()},
                "coefficients": found.coefficients(method).to_dict(),
                "critical_shock": asdict(found.factors.shock(fit.critical)),
            }
        content["checks"] = found.checks.to_dict("records")
    if held := results.replication:
        tables = {"checks": held.checks.to_dict("index"), "positions": held.positions.to_dict("records")}
        content["replication"] = held.figures() | tables
    if results.analytic:
        content["analytic"] = results.analytic.table.to_dict("index")
    return {"approximations": content}
