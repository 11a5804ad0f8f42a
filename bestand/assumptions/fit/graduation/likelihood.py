"""The log-likelihood of the cells, and its first three derivatives with respect to each cell's η."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, exprel

from bestand.assumptions.fit.family import Family
from bestand.common.arrays import FloatArray

_HIGH_FORCE = 3.0  # q is 95 %


class Derivatives(NamedTuple):
    """`weight` is minus the second derivative, and `bend` the derivative of the weight."""

    log_likelihood: float
    score: FloatArray
    weight: FloatArray
    bend: FloatArray


@dataclass(frozen=True, eq=False)
class Likelihood:
    events: FloatArray
    exposure: FloatArray
    family: Family

    def at(self, eta: FloatArray) -> Derivatives:
        """The log-likelihood is up to a constant of the cells."""
        events, exposure = self.events, self.exposure
        eta = np.clip(eta, -300, 50)
        if self.family.basis == "central":
            expected = exposure * np.exp(eta)
            return Derivatives(events @ eta - expected.sum(), events - expected, expected, expected)
        if self.family.link == "logit":
            q, p = expit(eta), expit(-eta)
            log_likelihood = float(events @ eta - exposure @ np.logaddexp(0, eta))
            weight = exposure * q * p
            return Derivatives(log_likelihood, events - exposure * q, weight, weight * (p - q))
        mu = np.exp(eta)
        log_q = np.log(-np.expm1(-mu))
        first = 1 / exprel(np.minimum(mu, 700))  # the derivatives of log q
        second = first * (1 - mu - first)
        third = second * (1 - mu - first) - first * (mu + second)
        of_survivors = _survivors_term(exposure - events, mu)
        log_likelihood = events @ log_q - of_survivors[0].sum()
        score = events * first - of_survivors[1]
        weight = of_survivors[2] - events * second  # below 0 only where the events exceed the exposure
        bend = of_survivors[3] - events * third
        return Derivatives(log_likelihood, score, np.maximum(weight, 0), np.where(weight > 0, bend, 0))


def _survivors_term(survivors: FloatArray, mu: FloatArray) -> FloatArray:
    """Survivors times μ, which is −log of their chance, and its first three derivatives.

    A life that enters late in the year and dies is one event on less than one year's exposure. Its cell has negative
    survivors, and would gain without bound from a higher force. So there the term levels off above a high force.
    """
    rest = _HIGH_FORCE**2 / np.maximum(mu, _HIGH_FORCE)
    levelled = np.array([2 * _HIGH_FORCE - rest, rest, -rest, rest])
    return survivors * np.where((survivors < 0) & (mu > _HIGH_FORCE), levelled, mu)
