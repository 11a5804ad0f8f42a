"""A polynomial through the origin, whose terms are chosen by an information criterion."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bestand.common.arrays import FloatArray

Criterion = Literal["aic", "bic"]
Term = tuple[int, ...]
"""The exponent of each factor."""

_POINTS_PER_TERM = 3
_EXACT = 1e-24  # of the sum of squares: what is left of it is rounding


@dataclass(frozen=True, eq=False)
class Polynomial:
    """`terms` are in the order in which they were chosen."""

    terms: Sequence[Term]
    coefficients: FloatArray

    def __call__(self, points: FloatArray) -> FloatArray:
        return monomials(points, self.terms) @ self.coefficients


def monomials(points: FloatArray, terms: Sequence[Term]) -> FloatArray:
    """By point and term."""
    columns = np.ones((len(terms), len(points)))
    for column, term in zip(columns, terms, strict=True):
        for factor in np.repeat(range(len(term)), term):
            column *= points[:, factor]
    return columns.T


def fit_polynomial(points: FloatArray, values: FloatArray, criterion: Criterion, degree: int) -> Polynomial:
    """Selection from the linear terms on. Each step adds the term that lowers the criterion most, or else drops one.

    A term brings along all that divide it, so that x³ is found even where x² alone would not help.
    """
    count, size = points.shape

    def score(terms: list[Term]) -> float:
        design = monomials(points, terms)
        parameters = len(terms) + 1
        residual = np.sum((values - design @ np.linalg.lstsq(design, values)[0]) ** 2)
        aic = 2 * parameters * count / max(count - parameters - 1, 1)  # corrected for small samples
        penalty = parameters * np.log(count) if criterion == "bic" else aic
        return float(count * np.log(residual + _EXACT * (values @ values) + np.finfo(float).tiny) + penalty)

    terms = [tuple(int(at == factor) for at in range(size)) for factor in range(size)]

    def better(trials: Iterator[list[Term]]) -> list[Term] | None:
        best = min([terms, *(trial for trial in trials if _POINTS_PER_TERM * len(trial) <= count)], key=score)
        return None if best is terms else best

    while chosen := better(_extensions(terms, degree)) or better(_reductions(terms)):
        terms = chosen
    return Polynomial(terms, np.linalg.lstsq(monomials(points, terms), values)[0].astype(float))


def _extensions(terms: list[Term], degree: int) -> Iterator[list[Term]]:
    """`terms` with one more, up to two degrees above one of them, and with its missing divisors."""
    near = _raised(set(terms))
    for term in sorted((near | _raised(near)) - set(terms)):
        if sum(term) <= degree:
            divisors = sorted(np.ndindex(*(power + 1 for power in term)), key=sum)
            yield [*terms, *(divisor for divisor in divisors if any(divisor) and divisor not in terms)]


def _reductions(terms: list[Term]) -> Iterator[list[Term]]:
    """`terms` without one that is not linear and divides no other."""
    for term in terms:
        if sum(term) > 1 and _raised({term}).isdisjoint(terms):
            yield [other for other in terms if other != term]


def _raised(terms: set[Term]) -> set[Term]:
    return {(*term[:at], term[at] + 1, *term[at + 1 :]) for term in terms for at in range(len(term))}
