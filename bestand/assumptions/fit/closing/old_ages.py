"""Closing mortality that has no reference, and what the closed rates are worth."""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit, logit

from bestand.common import Finding, finding, say
from bestand.common.arrays import FloatArray

ANCHOR_AGE, ANCHOR_FORCE = 105, 0.65
"""Where the mortality of large populations meets, whatever it was at younger ages."""
_LEAST_YEARS = 5  # in which the anchor is reached
ENOUGH_AGE = 80
_ANNUITY_AGE, _INTEREST, _SHOCK = 80, 0.02, 0.1


def close_old_ages(mu: FloatArray, last: int) -> None:
    """Fill the ages after `last`, along the last axis of `mu`: logit μ runs straight to the anchor, and on."""
    edge = mu[..., last, None]
    edge_logit = logit(np.minimum(edge, ANCHOR_FORCE))
    slope = (logit(ANCHOR_FORCE) - edge_logit) / max(ANCHOR_AGE - last, _LEAST_YEARS)
    years = np.arange(1, mu.shape[-1] - last)
    mu[..., last + 1 :] = np.maximum(edge, expit(edge_logit + slope * years))
    mu[..., -1] = np.inf


def old_age_findings(mu: FloatArray, last: int, *, in_claim: bool) -> Iterator[Finding]:
    """`mu` has the ages along its last axis. Of its classes, the one that the closing moves most is shown."""
    if last < ENOUGH_AGE and not in_claim:
        message = say(
            "The data carry the table only up to age {last}, so the rates of old age are a rule's. Where they "
            "matter, as for annuities, name a reference."
        )
        yield finding("warning", message, last=last)
    closed = np.arange(mu.shape[-1]) > last
    lighter, heavier = (_annuity(mu * np.where(closed, 1 + side * _SHOCK, 1)) / _annuity(mu) - 1 for side in (-1, 1))
    message = say(
        "If the closed forces were {shock:.0%} lower or higher, an annuity from age {age} at {interest:.0%} would "
        "change by up to {lighter:+.1%} or {heavier:+.1%}."
    )
    changes = {"lighter": np.nanmax(lighter), "heavier": np.nanmin(heavier)}
    yield finding("note", message, shock=_SHOCK, age=_ANNUITY_AGE, interest=_INTEREST, **changes)


def _annuity(mu: FloatArray) -> FloatArray:
    survival = np.exp(-mu[..., _ANNUITY_AGE:].cumsum(axis=-1))
    discount = (1 + _INTEREST) ** -np.arange(1.0, survival.shape[-1] + 1)
    return 1 + survival @ discount
