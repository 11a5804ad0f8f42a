"""Do two columns act together in a way that the model misses?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.linalg import null_space
from scipy.special import chdtrc

from bestand.assumptions.checks.residuals import LEAST_EVENTS, ResidualSums, chi_square_of
from bestand.assumptions.fit.sample import attributes_of
from bestand.common import Finding, finding, say, term
from bestand.common.arrays import FloatArray, IntArray

_BANDS, _MOST_CLASSES, _RAKES = 5, 20, 50
_Groups = tuple[IntArray, list[str]]


@dataclass(frozen=True)
class Interaction:
    """The test of a pair of `columns`. `worst` names the subgroup whose `actual` events are farthest off."""

    columns: tuple[str, str]
    chi_square: float
    freedom: int
    p_value: float
    worst: tuple[str, str]
    actual: float
    fitted: float


def interactions(sums: ResidualSums) -> tuple[Interaction, ...]:
    """Of each pair of columns for which the fit leaves something to test."""
    groups = {name: _groups(sums, name) for name in attributes_of(sums.sample)}
    pairs = combinations([name for name, (_, labels) in groups.items() if len(labels) > 1], 2)
    return tuple(filter(None, (_test(sums, pair, groups[pair[0]], groups[pair[1]]) for pair in pairs)))


def interaction_findings(tests: Sequence[Interaction], level: float, *, by_amount: bool) -> Iterator[Finding]:
    message = say(
        "The effects of {first} and {second} depend on each other in a way that the model misses. Where {first} is "
        "{a} and {second} is {b}, there are {t.actual:,.0f} {unit} against {t.fitted:,.0f} fitted."
    )
    for test in sorted(tests, key=lambda test: test.p_value):
        if test.p_value < level:
            (first, second), (a, b) = map(term, test.columns), map(term, test.worst)
            unit = "€" if by_amount else say("events")
            yield finding("warning", message, first=first, second=second, a=a, b=b, t=test, unit=unit)


def _groups(sums: ResidualSums, name: str) -> _Groups:
    """A scale is cut into bands that expect about as many events each."""
    group, labels, ordered = sums.pooled(name, _MOST_CLASSES)
    if not ordered or len(labels) <= _BANDS:
        return group, labels
    values = sums.sample[name]
    counts = pd.Series(sums.counts, values.index).groupby(values).sum()
    share_below = (counts.cumsum() - counts / 2) / counts.sum()
    group = pd.factorize(values.map(share_below * _BANDS // 1), sort=True)[0]
    ends = values.groupby(group).agg(["min", "max"]).to_numpy()
    return group, [f"{low:g}–{high:g}" if low < high else f"{low:g}" for low, high in ends]


def _test(sums: ResidualSums, columns: tuple[str, str], first: _Groups, second: _Groups) -> Interaction | None:
    """χ² of the subgroups, after a factor for each group of either column has been fitted too."""
    subgroup, codes = pd.factorize(first[0] * len(second[1]) + second[0])
    actual, fitted, variance, covariance = sums.sums(subgroup)
    rows, cols = np.divmod(codes, len(second[1]))
    factor = _raked(actual, fitted, rows, cols)
    used = np.flatnonzero(np.bincount(subgroup, sums.counts) * factor >= LEAST_EVENTS)
    if len(used) < 4:
        return None
    deviation = np.sqrt(variance * factor)[used]
    z = (actual - fitted * factor)[used] / deviation
    margins = np.hstack([np.eye(len(first[1]))[rows[used]], np.eye(len(second[1]))[cols[used]]])
    contrasts = null_space((margins * ((fitted * factor)[used] / deviation)[:, None]).T)
    correlation = (covariance / np.sqrt(np.outer(variance, variance)))[np.ix_(used, used)]
    chi_square, freedom = chi_square_of(z @ contrasts, contrasts.T @ correlation @ contrasts)
    if not freedom:
        return None
    z_of_interaction = contrasts @ (z @ contrasts)
    z_of_fit = (actual - fitted)[used] / np.sqrt(variance[used])
    worst = used[(z_of_interaction * z_of_fit).argmax()]  # off in both, and to the same side
    labels = first[1][rows[worst]], second[1][cols[worst]]
    p_value = float(chdtrc(freedom, chi_square))
    return Interaction(columns, chi_square, freedom, p_value, labels, float(actual[worst]), float(fitted[worst]))


def _raked(actual: FloatArray, fitted: FloatArray, rows: IntArray, cols: IntArray) -> FloatArray:
    """The factors on `fitted` with which it meets both margins of `actual` (Marginalsummenverfahren)."""
    factor = np.ones(len(actual))
    for margin in [rows, cols] * _RAKES:
        factor *= (np.bincount(margin, actual) / np.maximum(np.bincount(margin, fitted * factor), 1e-300))[margin]
    return factor
