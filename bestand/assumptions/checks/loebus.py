"""The Loebus test: do a table's rates, taken together, explain the observed number of exits?"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, pdtr, pdtrc

from bestand.assumptions.experience.experience import force
from bestand.assumptions.settings import Basis
from bestand.common import InputError, say
from bestand.common.arrays import FloatArray

EXACT_BELOW = 100
"""Expected events, below which the exact p-value is given."""
_TERMS = 400  # of the exact law: with fewer than 100 expected, more events have a chance below 1e-100
_NO_RATES = say(
    "the Loebus test needs rates between 0 and 1 where there is exposure. Check the table, or set ages = [from, to]."
)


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
    """Two-sided normal test of T, the total of `events`, against the one-year probabilities `q`.

    On central exposure, the force μ takes the place of q and of q·(1 − q). By amount, `events` and `exposure` carry the
    amounts, and `squares`, the exposure times the squared amounts, takes the place of l in σ². Where `q` is itself an
    estimate, `extra_variance` is the variance of E.
    """
    if basis not in ("initial", "central"):
        raise InputError(say('basis is "{basis}". Write "initial" or "central".', basis=basis))
    parts = (exposure, q, exposure if squares is None else squares)
    lives, q, squares = np.broadcast_arrays(*(np.atleast_1d(np.asarray(part, dtype=float)) for part in parts))
    q = np.where(lives > 0, q, 0)

    observed = float(np.sum(np.asarray(events)))  # T
    if basis == "central":
        expected = float(np.sum(lives * force(q)))  # E = Σ exposure·μ
        variance = float(np.sum(squares * force(q)))  # σ² = Σ exposure·μ
    else:
        expected = float(np.sum(lives * q))  # E = Σ l·q
        variance = float(np.sum(squares * q * (1 - q)))  # σ² = Σ l·q·(1 − q)
    if not 0 < variance < np.inf:
        raise InputError(_NO_RATES)
    sigma = (variance + extra_variance) ** 0.5
    half_width = NormalDist().inv_cdf(1 - significance / 2) * sigma  # u(1 − α/2) · σ
    deviation = abs(observed - expected)  # |T − E|
    accepted = deviation <= half_width
    margin = half_width / expected
    p_value = float(2 * ndtr(-deviation / sigma))

    plain_counts = np.array_equal(lives, squares) and not extra_variance and abs(observed - round(observed)) < 1e-6
    exact_p_value = None
    if plain_counts and expected < EXACT_BELOW:
        exact_p_value = _exact_p_value(round(observed), expected, lives, q, basis)
    lower, upper = expected - half_width, expected + half_width
    return LoebusTest(observed, expected, lower, upper, margin, p_value, accepted, significance, basis, exact_p_value)


def _exact_p_value(observed: int, expected: float, lives: FloatArray, q: FloatArray, basis: Basis) -> float:
    """Twice the smaller tail: of Poisson's law on central exposure, and of the Poisson-binomial law on lives."""
    if basis == "central":
        at_most = pdtr(observed, expected)
        at_least = pdtrc(observed - 1, expected) if observed else 1.0
    else:
        chances = _poisson_binomial(lives.ravel(), q.ravel())
        at_most, at_least = chances[: observed + 1].sum(), chances[observed:].sum()
    return float(min(1.0, 2 * min(at_most, at_least)))


def _poisson_binomial(lives: FloatArray, q: FloatArray) -> FloatArray:
    """Lives with one rate are binomial. A part year that is left over is one life with that part of the rate."""
    from scipy.stats import binom

    rates, where = np.unique(q, return_inverse=True)
    part_lives, whole_lives = np.modf(np.bincount(where, lives) + 1e-9)
    part_rates = (part_lives - 1e-9).clip(0) * rates
    binomials = binom.pmf(np.arange(min(_TERMS, whole_lives.max() + 1)), whole_lives[:, None], rates[:, None])
    chances = np.ones(1)
    for binomial, part_rate in zip(binomials, part_rates, strict=True):
        at_this_rate = np.convolve(np.trim_zeros(binomial, "b"), [1 - part_rate, part_rate])
        chances = np.convolve(chances, at_this_rate)[:_TERMS]
    return chances
