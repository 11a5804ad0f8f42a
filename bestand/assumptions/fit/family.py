"""The law of a cell's events, and the link from the predictor η to their rate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit, xlogy

from bestand.assumptions.experience.experience import force, probability
from bestand.assumptions.settings import Basis, Link
from bestand.common.arrays import FloatArray
from bestand.tables.table import RateTable


@dataclass(frozen=True)
class Family:
    """Poisson on central exposure, or binomial on initial exposure. `reference` is the offset.

    With the complementary log-log link, the predictor η is the log force on either basis.
    """

    basis: Basis
    link: Link = "cloglog"
    reference: RateTable | None = None

    def force_at(self, eta: FloatArray) -> FloatArray:
        exp_eta = np.exp(np.where(eta == np.inf, eta, np.minimum(eta, 50)))
        return np.log1p(exp_eta) if self.link == "logit" else exp_eta

    def rate_at(self, eta: FloatArray) -> FloatArray:
        return probability(self.force_at(eta))

    def slope(self, eta: FloatArray) -> FloatArray:
        """Of the events for each year of exposure, with respect to η."""
        mu = self.force_at(eta)
        if self.link == "logit":
            return expit(eta) * expit(-eta)
        return mu if self.basis == "central" else mu * np.exp(-mu)

    def offset(self, cells: pd.DataFrame) -> FloatArray:
        if self.reference is None:
            return np.zeros(len(cells))
        q = np.broadcast_to(self.reference.rates(cells), len(cells))
        with np.errstate(divide="ignore"):
            return logit(q) if self.link == "logit" else np.log(force(q))


def deviance(events: FloatArray, exposure: FloatArray, expected: FloatArray, basis: Basis) -> float:
    """Poisson's on central exposure, the binomial on initial. Late reports may leave fewer than 0 survivors."""
    of_events = xlogy(events, events / expected)
    if basis == "central":
        return 2 * float((of_events - events + expected).sum())
    survivors = np.maximum(exposure - events, 0)
    excess_events = np.maximum(events - exposure, 0)
    expected_survivors = np.maximum(exposure - expected, 1e-300)
    of_survivors = xlogy(survivors, survivors / expected_survivors)
    of_survivors += excess_events * np.log(expected_survivors / exposure)
    return 2 * float((of_events + of_survivors).sum())
