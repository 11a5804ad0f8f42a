"""Hands the projection's targets to the compression."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.common.arrays import FloatArray, IntArray
from bestand.common.memory import release
from bestand.common.progress import Advance, scaled
from bestand.compression.likeness import places_of
from bestand.compression.method import one_thread, solve, thin
from bestand.compression.problem import Policies, Problem, Totals, discounted
from bestand.compression.result import Compression
from bestand.study.sections import Study
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.market.curves import Curve
from bestand.valuation.market.scenarios import Scenarios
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
class Chosen:
    """`margins` are by policy: the reserve less the guarantee value."""

    compression: Compression
    candidates: Portfolio
    margins: FloatArray


def choose_points(
    study: Study, portfolio: Portfolio, bases: Bases, curve: Curve, scenarios: Scenarios | None, advance: Advance
) -> Chosen:
    """All policies give the totals of the yearly flows. Only the candidates are valued under stress and on paths."""
    section = study.compression
    assert section
    segments = pd.Categorical(portfolio.segments(study.segments))
    segments = segments.reorder_categories(sorted(segments.categories))
    flows, share = (
        Flows(bases, curve, study.rules, portfolio.years),
        0.1 + 0.6 * len(portfolio) / (len(portfolio) + 1e5),
    )
    survey = flows.survey(portfolio, segments.codes.astype(np.int64), scaled(advance, share))
    release()
    policies = Policies(survey.exact, portfolio.weights, segments, places_of(survey.traits))
    asked = section.model_copy(update={"exact": tuple(name for name in section.exact if name not in survey.exact)})
    market = scenarios if study.standard else None

    def option_costs(rows: IntArray, weights: FloatArray) -> FloatArray:
        some, step = portfolio.take(rows, weights), scaled(advance, 0.3 * (1 - share))
        rough = stressed_targets(some, bases, curve, study.rules, market, step, rough=True)
        patterns = _main_patterns(rough["path_cost"].to_numpy(), weights, segments.codes[rows])
        return np.hstack([rough["marginal_cost"], patterns])

    rows, pool = thin(policies, survey.summaries, asked, study.seed, option_costs if market else None)

    margins, sums = (survey.exact["reserve"] - survey.exact["guarantee_value"]).to_numpy(), (survey.net, survey.gross)
    del survey  # the rest of it is large
    release()

    candidates = portfolio.take(rows, pool.weights)
    stressed = stressed_targets(candidates, bases, curve, study.rules, market, scaled(advance, 0.5 * (1 - share)))
    yearly = pd.MultiIndex.from_tuples(flows.columns, names=_LEVELS)
    with one_thread():
        own = Totals.of(stressed.to_numpy(), stressed.columns.set_names(_LEVELS), pool)
    totals = Totals(
        *(
            pd.concat([pd.DataFrame(whole, segments.categories, yearly).loc[part.index], part], axis=1)
            for whole, part in zip(sums, (own.net, own.gross), strict=True)
        )
    )
    importance = np.concatenate(
        [
            discounted(yearly, _DISCOUNT if section.discount is None else section.discount),
            stressed.columns.get_level_values(0).map(_IMPORTANCE),
        ]
    )
    problem = Problem(pool, rows, np.hstack([flows.of(candidates), stressed.to_numpy()]), totals, importance, LABELS)
    return Chosen(solve(problem, policies, asked, study.seed), candidates, margins)


def _main_patterns(costs: FloatArray, weights: FloatArray, segments: np.ndarray) -> FloatArray:
    """By policy: the principal components of its costs by path, within its segment."""
    patterns = np.zeros((len(costs), _PATTERNS))
    for rows in pd.Series(segments).groupby(segments).indices.values():
        with one_thread():
            axes = np.linalg.svd(costs[rows] * weights[rows, None], full_matrices=False)[2][:_PATTERNS]
            patterns[rows, : len(axes)] = costs[rows] @ axes.T
    return patterns
