"""Holds the model points against the policies, on paths and under stresses that were no targets."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bestand.common.arrays import FloatArray
from bestand.common.cluster import spread
from bestand.common.progress import Advance, scaled
from bestand.compression.candidates import LARGEST_PART
from bestand.compression.problem import reciprocal
from bestand.reports.proof import Comparison, Proof, Stressed
from bestand.reports.results import Results
from bestand.study.check_paths import affordable_paths, check_paths, open_paths
from bestand.study.sections import Study
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.engine.stresses import Stress
from bestand.valuation.market.curves import Curve
from bestand.valuation.market.scenarios import Scenarios
from bestand.valuation.projection.flows import BENEFITS
from bestand.valuation.projection.projection import project
from bestand.valuation.projection.rules import Rules
from bestand.valuation.standard.portions import value_in_portions
from bestand.valuation.standard.procedure import OptionValue, value_options

HELD_OUT = {
    "rates_up": Stress(0.01),
    "rates_down": Stress(-0.01),
    "lapse_up": Stress(lapse=1.5),
    "lapse_down": Stress(lapse=0.5),
    "mortality_up": Stress(mortality=1.15),
    "mortality_down": Stress(mortality=0.85),
}
_TOGETHER = 10_000  # policies up to which the stresses run side by side, and not their portions


def _path_count(study: Study, rows: int) -> int:
    assert study.compression
    return study.compression.check_paths or affordable_paths(rows)


def prove(study: Study, bases: Bases, curve: Curve, results: Results, advance: Advance) -> None:
    section, portfolio, points, proof = study.compression, results.portfolio, results.model_points, results.proof
    assert section and portfolio and points and proof
    scenarios = results.scenarios if study.standard else None
    everyone = section.stress_test == "all" or (proof.candidates is None and len(portfolio) <= LARGEST_PART)
    reference = None if section.stress_test == "none" else portfolio if everyone else proof.candidates
    share = len(portfolio) / (len(portfolio) + len(HELD_OUT) * len(reference or ())) if scenarios else 0.0
    if scenarios:
        results.comparison, alternatives = _compare(study, proof, bases, scenarios, results, scaled(advance, share))
        proof = replace(proof, alternatives=alternatives)
    if reference:
        count = _path_count(study, len(reference))
        paths = open_paths(scenarios, count) if scenarios else None
        margins = proof.margins if everyone else None
        stresses, rows = {}, int(np.count_nonzero(reference.weights))
        against_all = rows == int(np.count_nonzero(portfolio.weights))
        work = partial(
            _stressed, points, reference, margins, bases, curve, study.rules, paths, count, yearly=against_all
        )
        found = map(work, HELD_OUT.values()) if len(reference) > _TOGETHER else spread(work, HELD_OUT.values())
        for name, own in zip(HELD_OUT, found, strict=True):
            stresses[name] = own
            advance((1 - share) / len(HELD_OUT))
        proof = replace(proof, stresses=stresses, reference=rows, against_all=against_all)
    results.proof = replace(proof, candidates=None, margins=None)


def _compare(
    study: Study, proof: Proof, bases: Bases, scenarios: Scenarios, results: Results, advance: Advance
) -> tuple[Comparison, list[OptionValue]]:
    portfolio, points, rules = results.portfolio, results.model_points, study.rules
    assert portfolio and points and study.standard and results.standard and results.compression
    if study.standard.seriatim:
        paths, whole = scenarios, value_options(portfolio, bases, scenarios, rules, advance=advance)
    else:
        count = _path_count(study, len(portfolio))
        paths = check_paths(points, bases, open_paths(scenarios, count), rules, count)
        whole = value_in_portions(portfolio, bases, paths, rules, proof.margins, advance)
    few = results.standard if paths is scenarios else value_options(points, bases, paths, rules)
    others = (portfolio.take(other.rows, other.weights.to_numpy()) for other in results.compression.alternatives)
    return Comparison(few, whole), list(
        spread(partial(value_options, bases=bases, scenarios=paths, rules=rules), others)
    )


def _stressed(
    points: Portfolio,
    reference: Portfolio,
    margins: FloatArray | None,
    bases: Bases,
    curve: Curve,
    rules: Rules,
    paths: Scenarios | None,
    count: int,
    stress: Stress,
    *,
    yearly: bool,
) -> Stressed:
    """Paths from a file cannot follow a shifted curve, so there only the flows are compared.

    Candidates keep the present values of all policies and not their single years, so they serve only for those.
    """
    bases, rules, shifted = stress.bases(bases), stress.rules(rules, curve), stress.curve(curve)
    few, whole = (_yearly(project(own, bases, shifted, rules).flows) for own in (points, reference))
    if not yearly:
        few, whole = (pd.DataFrame([shifted.discount(np.arange(1, len(own) + 1)) @ own]) for own in (few, whole))
    errors = few.sub(whole, fill_value=0).abs().max().to_numpy() * reciprocal(whole.abs().max().to_numpy())
    values = None
    if paths := paths.variant(shifted) if paths and stress.shift else paths:
        paths = check_paths(points, bases, paths, rules, count)
        values = Comparison(
            value_options(points, bases, paths, rules), value_in_portions(reference, bases, paths, rules, margins)
        )
    return Stressed(float(errors.max()), values)


def _yearly(flows: pd.DataFrame) -> pd.DataFrame:
    return flows[["premiums", "expenses", "bonuses", "reserve"]].assign(benefits=flows[list(BENEFITS)].sum(axis=1))
