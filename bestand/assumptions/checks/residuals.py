"""Do the residuals of a fit show a pattern, by age, duration, calendar year or any attribute?"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import comb

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtrc, ndtr

from bestand.assumptions.fit.fitted import Fit
from bestand.assumptions.fit.formula import is_scale
from bestand.assumptions.fit.sample import attributes_of, moments
from bestand.common import Finding, finding, joined, listing, say, term
from bestand.common.arrays import FloatArray, IntArray
from bestand.files.cells import cell_text

LEAST_EVENTS, _LEAST_SIGNS, _MOST_GROUPS = 5, 6, 150
_FREE = 0.05  # a direction in which the fit leaves less of the variance than this is taken as fitted


@dataclass(frozen=True, eq=False)
class Residuals:
    """Along one attribute. `groups` has actual, fitted and z, the standardised residual; on a scale also its `centre`.

    The p-values are None where there is nothing to test: the formula fits each group, or the classes have no order.
    """

    groups: pd.DataFrame
    chi_square: float
    freedom: int
    chi_square_p: float | None
    signs_p: float | None
    runs_p: float | None

    @property
    def p_values(self) -> list[float]:
        return [p for p in (self.chi_square_p, self.signs_p, self.runs_p) if p is not None]


class ResidualSums:
    """Sums of residuals over groups of cells, with their covariance after the fit has taken its share."""

    def __init__(self, fit: Fit, sample: pd.DataFrame) -> None:
        self.fit, self.sample = fit, sample
        self._prediction = fit.predict(sample)
        eta = self._prediction.eta
        self.fitted, self.variance = moments(sample, fit.family.rate_at(eta), fit.family.basis)
        exposure, square = sample["exposure"].to_numpy(), sample["_square"].to_numpy()
        self.counts = self.fitted * exposure / square  # fitted events, as so many of equal size
        self._slopes = exposure * fit.family.slope(eta)  # of the fitted events, with respect to η
        self._relative_units = square / exposure / fit.unit

    def sums(self, group: IntArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """Actual and fitted events of each group, their variance before the fit, and the residuals' covariance."""
        parts = (self.sample["events"], self.fitted, self.variance)
        actual, fitted, variance = (np.bincount(group, part).astype(float) for part in parts)
        gradients = self._prediction.sums(self._slopes, group)  # of the fitted events, by coefficient
        scores_with_actual = self._prediction.sums(self._slopes * self._relative_units, group)
        fitted_with_actual = gradients @ self.fit.inverse_information @ scores_with_actual.T
        fitted_with_fitted = gradients @ self.fit.chance_covariance @ gradients.T
        covariance = np.diag(variance) - fitted_with_actual - fitted_with_actual.T + fitted_with_fitted
        return actual, fitted, variance, covariance

    def significant_ratio(self, inside: pd.Series, significance: float) -> float | None:
        """Actual over fitted in the cells `inside`, if a two-sided test tells it from 1."""
        if inside.all() or self.counts[inside].sum() < LEAST_EVENTS:
            return None
        actual, fitted, variance, covariance = self.sums((~inside).to_numpy(dtype=np.int64))
        if covariance[0, 0] < _FREE * variance[0]:
            return None
        z = (actual[0] - fitted[0]) / np.sqrt(covariance[0, 0])
        return actual[0] / fitted[0] if 2 * ndtr(-abs(z)) < significance else None

    def pooled(self, name: str, most: int = _MOST_GROUPS) -> tuple[IntArray, list[str], bool]:
        """Each cell's group along a column, of at most `most`; their labels; and whether they are ordered."""
        codes, levels = pd.factorize(self.sample[name], sort=True)
        ordered = is_scale(self.sample[name])
        pooled = _pool(np.bincount(codes, self.counts).astype(float), ordered, most)
        labels = [_label(members, ordered) for members in pd.Series(levels).groupby(pooled).agg(list)]
        return pooled[codes], labels, ordered

    def along(self, name: str) -> Residuals | None:
        group, labels, ordered = self.pooled(name)
        if len(labels) == 1:
            return None
        actual, fitted, variance, covariance = self.sums(group)
        z = (actual - fitted) / np.sqrt(variance)
        groups = pd.DataFrame({"actual": actual, "fitted": fitted, "z": z}, labels)
        if ordered:
            groups["centre"] = np.bincount(group, self.fitted * self.sample[name]) / fitted
        chi_square, freedom = chi_square_of(z, covariance / np.sqrt(np.outer(variance, variance)))
        chi_square_p = float(chdtrc(freedom, chi_square)) if freedom else None
        signs = z[np.diag(covariance) > _FREE * variance] > 0
        rarer_signs = min(signs.sum(), (~signs).sum())
        signs_p = min(1.0, 2 * float(bdtr(rarer_signs, len(signs), 0.5))) if len(signs) >= _LEAST_SIGNS else None
        runs_p = runs_p_value(signs.tolist()) if len(signs) >= _LEAST_SIGNS and ordered else None
        return Residuals(groups, chi_square, freedom, chi_square_p, signs_p, runs_p)

    def everywhere(self) -> dict[str, Residuals]:
        found = {name: self.along(name) for name in attributes_of(self.sample)}
        return {name: residuals for name, residuals in found.items() if residuals}


def chi_square_of(z: FloatArray, covariance: FloatArray) -> tuple[float, int]:
    """With its degrees of freedom, in the directions that the fit has left free."""
    variance_left, directions = np.linalg.eigh(covariance)
    free = variance_left > _FREE
    return float(((z @ directions[:, free]) ** 2 / variance_left[free]).sum()), int(free.sum())


def runs_p_value(signs: list[bool]) -> float:
    """Stevens' test: the chance of so few runs of positive signs, given how many there are."""
    positive, negative = signs.count(True), signs.count(False)
    runs = sum(sign and not before for before, sign in zip([False, *signs], signs, strict=False))
    ways = sum(comb(positive - 1, count - 1) * comb(negative + 1, count) for count in range(1, runs + 1))
    return ways / comb(len(signs), positive) if positive else 1.0


def shared_level(residuals: Mapping[str, Residuals], pairs: int, significance: float) -> float:
    """The level is shared among all the tests, those of `pairs` of columns too. So a true model is seldom rejected."""
    return significance / max(pairs + sum(len(each.p_values) for each in residuals.values()), 1)


def residual_findings(residuals: Mapping[str, Residuals], level: float) -> Iterator[Finding]:
    if not (tested := {name: min(each.p_values) for name, each in residuals.items() if each.p_values}):
        return
    if patterned := [term(name) for name, p_value in tested.items() if p_value < level]:
        message = say("The residuals show a pattern by {names}. The model misses an effect there.")
        yield finding("warning", message, names=joined(patterned))
    else:
        yield finding("passed", "The residuals show no pattern by {names}.", names=joined(list(map(term, tested))))


def _pool(counts: FloatArray, ordered: bool, most: int) -> IntArray:
    """The group of each level. Neighbours on a scale, or else the small classes, are pooled until they have enough."""
    least = max(LEAST_EVENTS, counts.sum() / most if len(counts) > most else 0)
    order = np.arange(len(counts)) if ordered else np.argsort(-counts, kind="stable")
    group = np.zeros(len(counts), np.int64)
    number, gathered = 0, 0.0
    for level in order:
        group[level] = number
        gathered += counts[level]
        if gathered >= least:
            number, gathered = number + 1, 0.0
    return pd.factorize(np.minimum(group, max(number - 1, 0)))[0]


def _label(levels: list[object], ordered: bool) -> str:
    texts = list(map(cell_text, levels))
    if len(texts) > 1 and ordered:
        return f"{texts[0]}–{texts[-1]}"
    return listing(texts, most=3)
