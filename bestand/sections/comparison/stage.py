"""Holds the model points against the policies, on paths and under stresses that were no targets."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bestand.common import Advance, scaled
from bestand.common.arrays import FloatArray
from bestand.common.cluster import spread
from bestand.compression.candidates import LARGEST_PART
from bestand.compression.problem import reciprocal
from bestand.sections.comparison.check_paths import affordable_paths, check_paths, open_paths
from bestand.sections.comparison.results import Comparison, Proof, Stressed
from bestand.sections.comparison.verdicts import judge_points
from bestand.sections.compression.inputs import OutsideTargets
from bestand.sections.compression.keys import CompressionSection
from bestand.sections.compression.stage import ModelPoints, policies_to_value
from bestand.sections.market.inputs import curve_of
from bestand.sections.market.stage import scenarios_of
from bestand.sections.standard.keys import StandardSection, rules_of
from bestand.sections.standard.stage import StandardValue
from bestand.study import Given
from bestand.valuation import Bases, Curve, Portfolio, Rules, Scenarios, project, value_options
from bestand.valuation.engine.stresses import Stress
from bestand.valuation.projection.flows import BENEFITS
from bestand.valuation.standard.portions import value_in_portions

HELD_OUT = {
    "rates_up": Stress(0.01),
    "rates_down": Stress(-0.01),
    "lapse_up": Stress(lapse=1.5),
    "lapse_down": Stress(lapse=0.5),
    "mortality_up": Stress(mortality=1.15),
    "mortality_down": Stress(mortality=0.85),
}
_TOGETHER = 10_000  # policies up to which the stresses run side by side, and not their portions


def prove(given: Given) -> Proof:
    proof = Proof(given[CompressionSection].check_tolerance)
    if given.get(Portfolio):
        proof = _measure(given, proof)
    today = valued.value.total.option_cost if (valued := given.get(StandardValue)) else 0.0
    compression, outside = given[ModelPoints].compression, given.get(OutsideTargets) is not None
    given.note("compression", *judge_points(compression, proof, today, outside=outside))
    return proof


def _measure(given: Given, proof: Proof) -> Proof:
    section, portfolio, chosen = given[CompressionSection], given[Portfolio], given[ModelPoints]
    scenarios = scenarios_of(given) if given.get(StandardSection) else None
    everyone = section.stress_test == "all" or (chosen.candidates is None and len(portfolio) <= LARGEST_PART)
    reference = None if section.stress_test == "none" else portfolio if everyone else chosen.candidates
    share = len(portfolio) / (len(portfolio) + len(HELD_OUT) * len(reference or ())) if scenarios else 0.0
    if scenarios:
        proof = _compare(given, proof, scenarios, scaled(given.advance, share))
    if not reference:
        return proof
    count = section.check_paths or affordable_paths(len(reference))
    paths = open_paths(scenarios, count) if scenarios else None
    margins = chosen.margins if everyone else None
    stresses, rows = {}, int(np.count_nonzero(reference.weights))
    against_all = rows == int(np.count_nonzero(portfolio.weights))
    basis = given[Bases], curve_of(given), rules_of(given)
    work = partial(_stressed, policies_to_value(given), reference, margins, *basis, paths, count, yearly=against_all)
    found = map(work, HELD_OUT.values()) if len(reference) > _TOGETHER else spread(work, HELD_OUT.values())
    for name, stressed in zip(HELD_OUT, found, strict=True):
        stresses[name] = stressed
        given.advance((1 - share) / len(HELD_OUT))
    return replace(proof, stresses=stresses, reference=rows, against_all=against_all)


def _compare(given: Given, proof: Proof, scenarios: Scenarios, advance: Advance) -> Proof:
    portfolio, chosen, bases, rules = given[Portfolio], given[ModelPoints], given[Bases], rules_of(given)
    points = policies_to_value(given)
    if given[StandardSection].seriatim:
        paths, whole = scenarios, value_options(portfolio, bases, scenarios, rules, advance=advance)
    else:
        count = given[CompressionSection].check_paths or affordable_paths(len(portfolio))
        paths = check_paths(points, bases, open_paths(scenarios, count), rules, count)
        whole = value_in_portions(portfolio, bases, paths, rules, chosen.margins, advance)
    few = given[StandardValue].value if paths is scenarios else value_options(points, bases, paths, rules)
    others = (portfolio.take(other.rows, other.weights.to_numpy()) for other in chosen.compression.alternatives)
    alternatives = list(spread(partial(value_options, bases=bases, scenarios=paths, rules=rules), others))
    return replace(proof, comparison=Comparison(few, whole), alternatives=alternatives)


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
    few, whole = (_yearly(project(book, bases, shifted, rules).flows) for book in (points, reference))
    if not yearly:
        few, whole = (pd.DataFrame([shifted.discount(np.arange(1, len(flows) + 1)) @ flows]) for flows in (few, whole))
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
