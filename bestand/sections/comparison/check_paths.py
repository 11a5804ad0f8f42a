"""The paths on which the model points are held against the policies."""

from dataclasses import replace

import numpy as np

from bestand.common.arrays import BoolArray
from bestand.valuation import Bases, Portfolio, Rules, Scenarios, value_options

_PATHS, _FEWEST_PATHS = 128, 32
_WORK = 16_000_000  # policies times paths, beyond which the paths become fewer
_SEARCHED = 16  # paths for each one that is taken
_CALM_SHARE = 1 / 8  # of those taken, the least on which the points need no money


def affordable_paths(rows: int) -> int:
    return min(max(_WORK // rows, _FEWEST_PATHS), _PATHS)


def open_paths(scenarios: Scenarios, count: int) -> Scenarios:
    """The valuation's first paths, among which `count` are to be found."""
    return scenarios.first(max(min(_SEARCHED * max(count, _PATHS), scenarios.for_checks), count))


def check_paths(points: Portfolio, bases: Bases, scenarios: Scenarios, rules: Rules, count: int) -> Scenarios:
    """The first `count` paths, if the points need money on half of them.

    Otherwise the few costly ones would decide the comparison. Then it is a stratified sample of mostly costly paths.
    """
    first = scenarios.first(count)
    if first is scenarios or np.mean(value_options(points, bases, first, rules).path_costs > 0) >= 0.5:
        return first
    costly = value_options(points, bases, scenarios, rules).path_costs > 0
    return stratified(scenarios, costly, first.count) if costly.any() else first


def stratified(scenarios: Scenarios, costly: BoolArray, count: int) -> Scenarios:
    """The first paths of each kind. Each one's deflator carries its weight, so that a mean estimates that of all paths.

    The standard error counts them as independent, which overstates it.
    """
    strata = np.flatnonzero(costly), np.flatnonzero(~costly)
    taken = min(len(strata[0]), count - int(_CALM_SHARE * count))
    sizes = taken, count - taken
    weights = np.repeat([len(stratum) / size for stratum, size in zip(strata, sizes, strict=True)], sizes)
    sample = scenarios.take(np.concatenate([stratum[:size] for stratum, size in zip(strata, sizes, strict=True)]))
    market = sample.market.model_copy(update={"sampling": "plain"})
    return replace(sample, market=market, deflator=sample.deflator * weights * count / scenarios.count)
