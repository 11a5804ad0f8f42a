"""The variable annuities' part of results.json, and their model-point files."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from bestand.files.output.writing import csv_bytes
from bestand.sections.variable_annuity.keys import CONTRACTS, PORTFOLIOS, points_file
from bestand.sections.variable_annuity.results import PricedContract, ValuedPortfolio, VariableAnnuities
from bestand.study import Study
from bestand.valuation.variable_annuity import PortfolioValue
from bestand.valuation.variable_annuity.results import Greeks, Measured, Simulation

_RENAMED = {"fee": "fair_fee", "error": "fair_fee_error"}


def figures(study: Study) -> dict[str, Any]:
    content = {
        CONTRACTS: {name: _contract(priced) for name, priced in study[VariableAnnuities].contracts.items()},
        PORTFOLIOS: {name: _portfolio(valued) for name, valued in study[VariableAnnuities].portfolios.items()},
    }
    return {key: by_name for key, by_name in content.items() if by_name}


def files(study: Study) -> dict[str, bytes]:
    points = {name: valued.points for name, valued in study[VariableAnnuities].portfolios.items() if valued.points}
    return {points_file(name): csv_bytes(chosen.in_force.policies) for name, chosen in points.items()}


def _contract(priced: PricedContract) -> dict[str, Any]:
    fair, value = priced.fair, priced.value
    content: dict[str, Any] = {"fair_fee": fair.fee, "fair_fee_error": fair.error}
    content |= {"outcome": fair.outcome, "method": fair.method}
    if value:
        content |= {key: getattr(value, key) for key in ("fee", "value", "invested", "net_cost", "error")}
        content |= {"simulation": _simulation(value.simulation)} if value.simulation else {}
        content |= _greeks(value.greeks)
    if priced.variants:
        content["variants"] = [
            {_RENAMED.get(key, key): entry for key, entry in asdict(variant).items()} for variant in priced.variants
        ]
    return content


def _portfolio(valued: ValuedPortfolio) -> dict[str, Any]:
    content = {"rows": len(valued.in_force), "ended": valued.in_force.ended, **_value(valued.value)}
    if valued.points:
        content["model_points"] = {"points": len(valued.points.in_force), **_value(valued.points.value)}
    return content


def _value(value: PortfolioValue) -> dict[str, Any]:
    totals = {key: float(value.segments[key].sum()) for key in ("policies", "account")}
    return (
        totals | _simulation(value.simulation) | _greeks(value.greeks) | {"segments": value.segments.to_dict("index")}
    )


def _simulation(simulation: Simulation) -> dict[str, Any]:
    return {"paths": simulation.paths, **_flat(simulation.parts, "se")}


def _greeks(greeks: Greeks | None) -> dict[str, Any]:
    return {"greeks": _flat(greeks._asdict(), "error")} if greeks else {}


def _flat(figures: Mapping[str, Measured], suffix: str) -> dict[str, float]:
    return {
        key: number
        for name, measured in figures.items()
        for key, number in zip((name, f"{name}_{suffix}"), measured, strict=True)
    }
