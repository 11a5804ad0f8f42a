"""The stage that chooses the model points. It hands the projection's targets to the compression."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.common import located, scaled
from bestand.common.arrays import FloatArray, IntArray
from bestand.common.memory import release
from bestand.compression import Compression
from bestand.compression.likeness import places_of
from bestand.compression.method import one_thread, solve, thin
from bestand.compression.problem import Policies, Problem, Totals, discounted
from bestand.sections.compression.inputs import OutsideTargets
from bestand.sections.compression.keys import CompressionSection, segments_of_points
from bestand.sections.market.inputs import curve_of
from bestand.sections.market.stage import scenarios_of
from bestand.sections.standard.keys import StandardSection, rules_of
from bestand.study import Given, Known
from bestand.valuation import Bases, Portfolio
from bestand.valuation.projection.targets import LABELS, Flows
from bestand.valuation.standard.pilot import stressed_targets

_IMPORTANCE = {
    "option_cost": 2.0,
    "marginal_cost": 5.0,
    "path_cost": 4.0,
    "guarantee_value": 2.0,
    "excess": 2.0,
    "mean_reserve": 2.0,
    "mean_buffer": 2.0,
}
_DISCOUNT = 0.02
_PATTERNS = 12  # of the costs by path, which the candidates keep
_LEVELS = ("target", "scenario", "step")


@dataclass(frozen=True, eq=False)
class ModelPoints:
    """`candidates` and `margins`, by policy the reserve less the guarantee value, are those of our own projection."""

    compression: Compression
    candidates: Portfolio | None = None
    margins: FloatArray | None = None


def policies_to_value(known: Known) -> Portfolio:
    """The model points if there are any, and else all policies."""
    if points := known.get(ModelPoints):
        return known[Portfolio].take(points.compression.rows, points.compression.weights.to_numpy())
    return known[Portfolio]


def choose_points(given: Given) -> ModelPoints:
    with located("[compression]"):
        if outside := given.get(OutsideTargets):
            return ModelPoints(outside.compress(given[CompressionSection], given.seed))
        return _from_projection(given)


def _from_projection(given: Given) -> ModelPoints:
    """All policies give the totals of the yearly flows. Only the candidates are valued under stress and on paths."""
    section, portfolio, bases, advance = given[CompressionSection], given[Portfolio], given[Bases], given.advance
    curve, rules = curve_of(given), rules_of(given)
    segments = pd.Categorical(portfolio.segments(segments_of_points(given)))
    segments = segments.reorder_categories(sorted(segments.categories))
    flows = Flows(bases, curve, rules, portfolio.years)
    share = 0.1 + 0.6 * len(portfolio) / (len(portfolio) + 1e5)  # of the time, that all policies take
    survey = flows.survey(portfolio, segments.codes.astype(np.int64), scaled(advance, share))
    release()
    policies = Policies(survey.exact, portfolio.weights, segments, places_of(survey.traits))
    asked = section.model_copy(update={"exact": tuple(name for name in section.exact if name not in survey.exact)})
    market = scenarios_of(given) if given.get(StandardSection) else None

    def option_costs(rows: IntArray, weights: FloatArray) -> FloatArray:
        some, step = portfolio.take(rows, weights), scaled(advance, 0.3 * (1 - share))
        rough = stressed_targets(some, bases, curve, rules, market, step, rough=True)
        patterns = _main_patterns(rough["path_cost"].to_numpy(), weights, segments.codes[rows])
        return np.hstack([rough["marginal_cost"], patterns])

    rows, pool = thin(policies, survey.summaries, asked, given.seed, option_costs if market else None)

    margins, sums = (survey.exact["reserve"] - survey.exact["guarantee_value"]).to_numpy(), (survey.net, survey.gross)
    del survey  # the rest of it is large
    release()

    candidates = portfolio.take(rows, pool.weights)
    stressed = stressed_targets(candidates, bases, curve, rules, market, scaled(advance, 0.5 * (1 - share)))
    yearly = pd.MultiIndex.from_tuples(flows.columns, names=_LEVELS)
    with one_thread():
        of_candidates = Totals.of(stressed.to_numpy(), stressed.columns.set_names(_LEVELS), pool)
    totals = Totals(
        *(
            pd.concat([pd.DataFrame(whole, segments.categories, yearly).loc[part.index], part], axis=1)
            for whole, part in zip(sums, (of_candidates.net, of_candidates.gross), strict=True)
        )
    )
    importance = np.concatenate(
        [
            discounted(yearly, _DISCOUNT if section.discount is None else section.discount),
            stressed.columns.get_level_values(0).map(_IMPORTANCE),
        ]
    )
    problem = Problem(pool, rows, np.hstack([flows.of(candidates), stressed.to_numpy()]), totals, importance, LABELS)
    return ModelPoints(solve(problem, policies, asked, given.seed), candidates, margins)


def _main_patterns(costs: FloatArray, weights: FloatArray, segments: np.ndarray) -> FloatArray:
    """By policy: the principal components of its costs by path, within its segment."""
    patterns = np.zeros((len(costs), _PATTERNS))
    for rows in pd.Series(segments).groupby(segments).indices.values():
        with one_thread():
            axes = np.linalg.svd(costs[rows] * weights[rows, None], full_matrices=False)[2][:_PATTERNS]
            patterns[rows, : len(axes)] = costs[rows] @ axes.T
    return patterns
