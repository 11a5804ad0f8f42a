"""The Zinszusatzreserve (DeckRV § 5 (3) and (4)): its reference rate by the corridor method, and the reserve itself.

`kernel.add_zzr` gives the reserves that it rests on. For contracts that earn a bonus, whose reserves differ by
scenario, that function also evaluates the formula of `zzr`.
"""

from datetime import date, timedelta

import numpy as np
from numpy.typing import ArrayLike

from bestand.common.arrays import FloatArray

ZZR_YEARS = 15
PAST_YEARS = 9
NO_ZZR = 1.0
"""A reference rate above every guaranteed one."""
_FIRST_MEAN = 2009
_MEANS = (381, 313, 315, 214, 196, 142, 87, 51, 85, 96, 23, -19, 9, 202, 302, 257, 262)
"""Yearly means of the Bundesbank's ten-year zero-coupon swap rate, in bp."""
_REFERENCES = {2017: 221, 2018: 209, 2019: 192, 2020: 173} | dict.fromkeys(range(2021, 2026), 157)


def reference_rate(last: ArrayLike, past: ArrayLike, current: ArrayLike) -> FloatArray:
    """A year's rate, from the `last` one, the ten-year rates of the nine years before (first dimension) and its own."""
    last, current = np.asarray(last), rounded_up(current)
    mean = (rounded_up(past).sum(axis=0) + current) / 10
    to_mean = rounded_up(mean - last)
    corridor = rounded_up(0.09 * (current - last))
    smaller = np.where(np.abs(to_mean) < np.abs(corridor), to_mean, corridor)
    move = np.where(to_mean * corridor > 0, smaller, 0.0)
    return last + move


def zzr(guaranteed_rates: FloatArray, reserves: FloatArray, reference: FloatArray) -> FloatArray:
    """ZZR = max(i − r, 0) · Σ v^(t + 1) · p(t) · V(t), summed over the guaranteed rates i; by scenario, as r is.

    `reserves` are p(t) · V(t), by guaranteed rate and for t = 0, …, 14.
    """
    interest_gap = np.maximum(guaranteed_rates[:, None] - reference, 0)
    v = 1 / (1 + reference)
    present_value = np.zeros_like(interest_gap)
    for reserve in reserves.T[::-1]:
        present_value = v * (reserve[:, None] + present_value)
    return (interest_gap * present_value).sum(axis=0)


def rounded_up(rate: ArrayLike) -> FloatArray:
    """Away from zero, to whole basis points."""
    return np.sign(rate) * np.ceil(1e4 * np.abs(rate) - 1e-7) / 1e4


def published_rates(day: date) -> tuple[float, tuple[float, ...]] | None:
    """The reference rate of the last year that has ended on `day`, and the means of the nine years up to it."""
    year = (day + timedelta(1)).year - 1
    if year not in _REFERENCES:
        return None
    return _REFERENCES[year] / 1e4, tuple(mean / 1e4 for mean in _MEANS[: year + 1 - _FIRST_MEAN][-PAST_YEARS:])
