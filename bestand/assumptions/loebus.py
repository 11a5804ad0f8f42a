"""The Loebus test: do a table's rates, taken together, explain the observed number of exits?"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from bestand.assumptions.experience import per_year
from bestand.assumptions.settings import Basis
from bestand.common.errors import InputError


@dataclass(frozen=True)
class LoebusTest:
    """`margin` is the half-width of the bounds as a share of `expected`: the smallest deviation that shows."""

    observed: float
    expected: float
    lower: float
    upper: float
    margin: float
    p_value: float
    accepted: bool
    significance: float
    basis: Basis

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
) -> LoebusTest:
    """Two-sided normal test of the total of `events` against the one-year probabilities `q`.

    On initial exposure E = Σ l·q and σ² = Σ l·q·(1 − q). On central exposure E = σ² = Σ exposure·μ.
    Where `q` is itself an estimate, `extra_variance` is the variance of E.
    """
    rates = np.asarray(q, dtype=float)
    by_cell = np.asarray(exposure, dtype=float) * per_year(rates, basis)
    observed, expected = float(np.sum(np.asarray(events))), float(by_cell.sum())
    variance = float((by_cell * (1 - rates)).sum()) if basis == "initial" else expected
    if not 0 < variance < np.inf:
        raise InputError(
            "the Loebus test needs rates between 0 and 1 where there is exposure. "
            "Check the table, or set ages = [from, to]."
        )
    variance += extra_variance
    half_width = NormalDist().inv_cdf(1 - significance / 2) * variance**0.5
    p_value = float(2 * ndtr(-abs(observed - expected) / variance**0.5))
    accepted = abs(observed - expected) <= half_width
    return LoebusTest(
        observed,
        expected,
        expected - half_width,
        expected + half_width,
        half_width / expected,
        p_value,
        accepted,
        significance,
        basis,
    )
