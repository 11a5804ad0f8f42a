"""The targets that only the candidates are valued for: values under stress, and option costs on pilot paths.

Model points have a pool of their own. To first order, its option cost misses that of all policies by as much as their
marginal costs miss the total. So those are the targets that count most, path by path.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bestand.common import Advance
from bestand.common.arrays import FloatArray, IntArray
from bestand.common.cluster import spread
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.engine.holder_groups import HolderGroups
from bestand.valuation.engine.ratios import ratio
from bestand.valuation.engine.stresses import Stress
from bestand.valuation.market.curves import Curve
from bestand.valuation.market.scenarios import Scenarios
from bestand.valuation.projection.rules import Rules
from bestand.valuation.standard.book import Book, opening_assets
from bestand.valuation.standard.paths import path_costs, policy_costs
from bestand.valuation.standard.procedure import negligible
from bestand.valuation.standard.segments import Segment, segments_of

STRESSES = {
    "base": Stress(),
    "rates_far_down": Stress(-0.014, lapse=0.7, mortality=1.25),
    "rates_down": Stress(-0.006, lapse=1.8, mortality=0.75),
    "rates_up": Stress(0.006, lapse=0.3, mortality=0.9),
    "rates_far_up": Stress(0.014, lapse=1.3, mortality=1.1),
}
"""None has the size of a stress that the points are checked on."""
_ROUGH = ("base", "rates_down", "rates_far_up")
_BASE_PATHS, _STRESSED_PATHS = 256, 32  # the most pilot paths; each stress has others
_SEARCHED, _FEWEST_SEARCHED = 16, 128  # paths that are searched for each of those, and in all
_SAMPLE, _BATCH = 100, 512  # the policies that search, and the paths that they take at a time
_STEERED = range(2, 61, 3)  # the years in which the totals that the management steers by are targets
_Target = tuple[str, FloatArray, Sequence[int]]
"""Its name, its values by policy and step, and the steps."""


def stressed_targets(
    portfolio: Portfolio,
    bases: Bases,
    curve: Curve,
    rules: Rules,
    scenarios: Scenarios | None,
    advance: Advance,
    *,
    rough: bool = False,
) -> pd.DataFrame:
    """By policy, under each of the `STRESSES`: its values, and its costs on pilot paths and their mean.

    `rough` takes fewer stresses and paths.
    """
    stresses = {name: STRESSES[name] for name in (_ROUGH if rough else STRESSES)}
    cases = [
        (name, stress, segment)
        for name, stress in stresses.items()
        for segment in segments_of(portfolio, stress.bases(bases), rules)
    ]
    counts = {name: _BASE_PATHS if name == "base" and not rough else _STRESSED_PATHS for name in stresses}
    paths = {
        name: stress.scenarios(_searched(scenarios, counts[name], batch)) if scenarios else None
        for batch, (name, stress) in enumerate(stresses.items())
    }

    def valued(case: tuple[str, Stress, Segment]) -> pd.DataFrame:
        name, stress, segment = case
        targets = _values(segment, stress.curve(curve), stress.rules(rules, curve), paths[name], counts[name])
        columns = pd.MultiIndex.from_tuples([(target, name, step) for target, _, steps in targets for step in steps])
        return pd.DataFrame(np.column_stack([values for _, values, _ in targets]), segment.rows, columns)

    frames = []
    for frame in spread(valued, cases):
        frames.append(frame)
        advance(len(frame) / len(portfolio) / len(stresses))
    each = len(frames) // len(stresses)
    return pd.concat([pd.concat(frames[at : at + each]).sort_index() for at in range(0, len(frames), each)], axis=1)


def _searched(scenarios: Scenarios, pilots: int, batch: int) -> Scenarios:
    """Paths that the valuation does not check on."""
    return scenarios.others(max(min(_SEARCHED * pilots, scenarios.for_pilots), _FEWEST_SEARCHED), batch)


def _values(segment: Segment, curve: Curve, rules: Rules, paths: Scenarios | None, count: int) -> list[_Target]:
    book = segment.book(curve, rules, summing=False)
    excess = np.maximum(book.reserve - book.guarantee_value, 0)
    values: list[_Target] = [("guarantee_value", book.guarantee_value, [0]), ("excess", excess, [0])]
    return values + _costs(book, paths, rules, count) if paths else values


def _costs(book: Book, paths: Scenarios, rules: Rules, count: int) -> list[_Target]:
    """A rich pool needs money on few paths, and only those tell anything. So up to `count` of them are the pilots."""
    policies, count = len(book.weights), min(count, paths.count)
    costly, frequency = _costly_paths(book, paths, rules, count)
    shared, marginal = np.zeros((2, policies, count))
    reserve, assets = np.zeros((2, policies, max(book.years + 1, _STEERED.stop)))
    if pilots := len(costly):
        costs = policy_costs(book, paths.take(costly), rules)
        if not negligible(np.einsum("p,pk->k", book.weights, costs.shared), book.size):
            shared[:, :pilots] = frequency * costs.shared
            marginal[:, :pilots] = frequency * costs.marginal
            reserve[:, : book.years + 1] = costs.reserve / pilots
            assets[:, : book.years + 1] = costs.assets / pilots
    return [
        ("mean_reserve", reserve[:, _STEERED], _STEERED),
        ("mean_buffer", (assets - reserve)[:, _STEERED], _STEERED),
        ("option_cost", shared.sum(axis=1) / max(pilots, 1), [0]),
        ("marginal_cost", marginal.sum(axis=1) / max(pilots, 1), [0]),
        ("path_cost", marginal, range(1, count + 1)),
    ]


def _costly_paths(book: Book, paths: Scenarios, rules: Rules, count: int) -> tuple[IntArray, float]:
    """The first `count` paths on which a sample of the policies needs money, and how frequent such paths are."""
    sample, costly = _sample(book), list[bool]()
    while sum(costly) < count and len(costly) < paths.count:
        costs = path_costs(sample, paths.take(slice(len(costly), len(costly) + _BATCH)), rules, threads=1).sum(axis=0)
        costly += [not negligible(cost, book.size) for cost in costs]
    return np.flatnonzero(costly)[:count], float(np.mean(costly))


def _sample(book: Book) -> Book:
    """A systematic sample, with chances in proportion to the size of reserve and guarantee value."""
    size = book.weights * (np.abs(book.reserve) + np.abs(book.guarantee_value))
    if len(size) <= _SAMPLE or not size.any():
        return book
    order = np.argsort(book.guarantee_value / np.maximum(np.abs(book.reserve), 1.0), kind="stable")
    chance = _SAMPLE * (size / size.sum() + book.weights / book.weights.sum()) / 2
    drawn = np.zeros(len(size))
    drawn[order] = np.diff(np.round(np.cumsum(chance[order])), prepend=0)
    factor = ratio(drawn, chance)
    groups = book.groups._replace(weight=book.groups.weight * factor[book.groups.policy])
    groups = HolderGroups._make(np.compress(groups.weight > 0, values) for values in groups)
    sample = replace(book, groups=groups, weights=book.weights * factor)
    spare = book.assets - max(book.total_reserve, book.total_value)
    given = max(sample.total_reserve, sample.total_value) + spare
    return replace(sample, assets=opening_assets(sample.total_reserve, sample.total_value, given))
