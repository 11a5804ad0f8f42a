"""Do the residuals of a fit show a pattern, by age, duration, calendar year or any attribute?"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import comb

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import bdtr, chdtrc, ndtr

from bestand.assumptions.fit.glm import Fit
from bestand.assumptions.fit.sample import attributes_of, moments
from bestand.common import Finding, finding, joined, listing, say, term
from bestand.common.arrays import FloatArray, IntArray
from bestand.files.cells import cell_text
from bestand.tables.table import TIME_AXES

_LEAST_EVENTS, _LEAST_SIGNS, _MOST_GROUPS = 5, 6, 150
SCALES = (*TIME_AXES, "remaining_term", "policy_duration", "entry_age", "issue_year", "spread", "guaranteed_rate")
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
        eta, design = fit.predictor(sample)
        self.fitted, self.variance = moments(sample, fit.family.rate_at(eta), fit.family.basis)
        exposure, square = sample["exposure"].to_numpy(), sample["_square"].to_numpy()
        self.counts = self.fitted * exposure / square  # fitted events, as so many of equal size
        self._gradients = design * (exposure * fit.family.slope(eta))[:, None]  # of the fitted events, by coefficient
        self._score_covariance = self._gradients * (square / exposure / fit.unit)[:, None]  # with the actual events

    def sums(self, group: IntArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """Actual and fitted events of each group, their variance before the fit, and the residuals' covariance."""
        member = sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))))
        actual, fitted, variance = (member @ part for part in (self.sample["events"], self.fitted, self.variance))
        gradients = member @ self._gradients
        fitted_with_actual = gradients @ self.fit.inverse_information @ (member @ self._score_covariance).T
        fitted_with_fitted = gradients @ self.fit.covariance @ gradients.T / self.fit.dispersion
        covariance = np.diag(variance) - fitted_with_actual - fitted_with_actual.T + fitted_with_fitted
        return actual, fitted, variance, covariance

    def significant_ratio(self, inside: pd.Series, significance: float) -> float | None:
        """Actual over fitted in the cells `inside`, if a two-sided test tells it from 1."""
        if inside.all() or self.counts[inside].sum() < _LEAST_EVENTS:
            return None
        actual, fitted, variance, covariance = self.sums((~inside).to_numpy(dtype=np.int64))
        if covariance[0, 0] < _FREE * variance[0]:
            return None
        z = (actual[0] - fitted[0]) / np.sqrt(covariance[0, 0])
        return actual[0] / fitted[0] if 2 * ndtr(-abs(z)) < significance else None

    def along(self, name: str) -> Residuals | None:
        codes, levels = pd.factorize(self.sample[name], sort=True)
        ordered = pd.api.types.is_numeric_dtype(levels) and (name in SCALES or len(levels) > 12)
        pooled = _pool(np.bincount(codes, self.counts).astype(float), ordered)
        if pooled.max() == 0:
            return None
        actual, fitted, variance, covariance = self.sums(pooled[codes])
        z = (actual - fitted) / np.sqrt(variance)
        labels = [_label(members, ordered) for members in pd.Series(levels).groupby(pooled).agg(list)]
        groups = pd.DataFrame({"actual": actual, "fitted": fitted, "z": z}, labels)
        if ordered:
            groups["centre"] = np.bincount(pooled[codes], self.fitted * self.sample[name]) / fitted
        variance_left, directions = np.linalg.eigh(covariance / np.sqrt(np.outer(variance, variance)))
        free = variance_left > _FREE
        freedom = int(free.sum())
        chi_square = float(((z @ directions[:, free]) ** 2 / variance_left[free]).sum())
        chi_square_p = float(chdtrc(freedom, chi_square)) if freedom else None
        signs = z[np.diag(covariance) > _FREE * variance] > 0
        rarer_signs = min(signs.sum(), (~signs).sum())
        signs_p = min(1.0, 2 * float(bdtr(rarer_signs, len(signs), 0.5))) if len(signs) >= _LEAST_SIGNS else None
        runs_p = runs_p_value(signs.tolist()) if len(signs) >= _LEAST_SIGNS and ordered else None
        return Residuals(groups, chi_square, freedom, chi_square_p, signs_p, runs_p)

    def everywhere(self) -> dict[str, Residuals]:
        found = {name: self.along(name) for name in attributes_of(self.sample)}
        return {name: residuals for name, residuals in found.items() if residuals}


def runs_p_value(signs: list[bool]) -> float:
    """Stevens' test: the chance of so few runs of positive signs, given how many there are."""
    positive, negative = signs.count(True), signs.count(False)
    runs = sum(sign and not before for before, sign in zip([False, *signs], signs, strict=False))
    ways = sum(comb(positive - 1, count - 1) * comb(negative + 1, count) for count in range(1, runs + 1))
    return ways / comb(len(signs), positive) if positive else 1.0


def shared_level(residuals: Mapping[str, Residuals], significance: float) -> float:
    """The level is shared among all the tests, so that a true model is seldom rejected."""
    return significance / sum(len(each.p_values) for each in residuals.values())


def residual_findings(residuals: Mapping[str, Residuals], significance: float) -> Iterator[Finding]:
    if not (tested := {name: min(each.p_values) for name, each in residuals.items() if each.p_values}):
        return
    level = shared_level(residuals, significance)
    if patterned := [term(name) for name, p_value in tested.items() if p_value < level]:
        message = say("The residuals show a pattern by {names}. The formula misses an effect there.")
        yield finding("warning", message, names=joined(patterned))
    else:
        yield finding("passed", "The residuals show no pattern by {names}.", names=joined(list(map(term, tested))))


def _pool(counts: FloatArray, ordered: bool) -> IntArray:
    """The group of each level. Neighbours on a scale, or else the small classes, are pooled until they have enough."""
    least = max(_LEAST_EVENTS, counts.sum() / _MOST_GROUPS if len(counts) > _MOST_GROUPS else 0)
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
