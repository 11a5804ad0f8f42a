"""The Loebus test: do a table's rates, taken together, explain the observed number of exits?"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, pdtr, pdtrc

from bestand.assumptions.experience.experience import per_year
from bestand.assumptions.settings import Basis
from bestand.common.arrays import FloatArray
from bestand.common.errors import InputError

EXACT_BELOW = 100
"""Expected events, below which the exact p-value is given."""
_TERMS = 400  # of the exact law: with fewer than 100 expected, more events have a chance below 1e-100


@dataclass(frozen=True)
class LoebusTest:
    """`margin` is the half-width of the bounds as a share of `expected`: the smallest deviation that shows.

    `exact_p_value` is there where few events are expected and they are plain counts.
    """

    observed: float
    expected: float
    lower: float
    upper: float
    margin: float
    p_value: float
    accepted: bool
    significance: float
    basis: Basis
    exact_p_value: float | None = None

    @property
    def best_p_value(self) -> float:
        return self.p_value if self.exact_p_value is None else self.exact_p_value

    def summary(self) -> pd.Series:
        return pd.Series(vars(self))


def loebus_test(
    events: ArrayLike,
    exposure: ArrayLike,
    q: ArrayLike,
    *,
    basis: Basis = "initial",
    significance: float = 0.05,
    extra_variance: float = 0.0,
    squares: ArrayLike | None = None,
) -> LoebusTest:
    """Two-sided normal test of the total of `events` against the one-year probabilities `q`.

    On initial exposure E = Σ l·q and σ² = Σ l·q·(1 − q). On central exposure E = σ² = Σ exposure·μ. By amount, `events`
    and `exposure` carry the amounts, and `squares`, the exposure times the squared amounts, takes its place in σ².
    Where `q` is itself an estimate, `extra_variance` is the variance of E.
    """
    lives, rates, squared = np.broadcast_arrays(
        *(
            np.atleast_1d(np.asarray(part, dtype=float))
            for part in (exposure, q, exposure if squares is None else squares)
        )
    )
    rates = np.where(lives > 0, rates, 0)
    observed, expected = float(np.sum(np.asarray(events))), float((lives * per_year(rates, basis)).sum())
    variance = float((squared * per_year(rates, basis) * (1 - rates * (basis == "initial"))).sum())
    if not 0 < variance < np.inf:
        raise InputError(
            "the Loebus test needs rates between 0 and 1 where there is exposure. "
            "Check the table, or set ages = [from, to]."
        )
    variance += extra_variance
    half_width = NormalDist().inv_cdf(1 - significance / 2) * variance**0.5
    counted = np.array_equal(lives, squared) and not extra_variance and abs(observed - round(observed)) < 1e-6
    return LoebusTest(
        observed,
        expected,
        expected - half_width,
        expected + half_width,
        half_width / expected,
        float(2 * ndtr(-abs(observed - expected) / variance**0.5)),
        abs(observed - expected) <= half_width,
        significance,
        basis,
        _exact_p_value(round(observed), expected, lives, rates, basis) if counted and expected < EXACT_BELOW else None,
    )


def _exact_p_value(observed: int, expected: float, lives: FloatArray, q: FloatArray, basis: Basis) -> float:
    """Twice the smaller tail: of Poisson's law on central exposure, and of the Poisson-binomial law on lives."""
    if basis == "central":
        below, above = pdtr(observed, expected), pdtrc(observed - 1, expected) if observed else 1.0
    else:
        chances = _poisson_binomial(lives.ravel(), q.ravel())
        below, above = chances[: observed + 1].sum(), chances[observed:].sum()
    return float(min(1.0, 2 * min(below, above)))


def _poisson_binomial(lives: FloatArray, q: FloatArray) -> FloatArray:
    """Lives with one rate are binomial. A part year that is left over is one life with that part of the rate."""
    from scipy.stats import binom

    rates, where = np.unique(q, return_inverse=True)
    part, whole = np.modf(np.bincount(where, lives) + 1e-9)
    chances = np.ones(1)
    laws = binom.pmf(np.arange(min(_TERMS, whole.max() + 1)), whole[:, None], rates[:, None])
    for law, single in zip(laws, (part - 1e-9).clip(0) * rates, strict=True):
        chances = np.convolve(chances, np.convolve(law[: np.flatnonzero(law)[-1] + 1], [1 - single, single]))[:_TERMS]
    return chances
