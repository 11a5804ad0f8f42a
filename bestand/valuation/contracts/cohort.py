"""A leg as a cohort: the amounts at each time, as means over those who are still in force.

Some may be paid-up, have raised their premium, be in claim, or be heirs within a guarantee period. Every amount is
linear in them, so the means are exact.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bestand.common.arrays import BoolArray, FloatArray
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.legs import Legs


@dataclass(frozen=True)
class Conduct:
    """What the holders do. Lapses are always given as rates; with `lapses`, they also change who is left."""

    lapses: bool = False
    paid_up: Literal["all", "guaranteed", "none"] = "none"
    """"guaranteed": only where the surrender value, which buys the paid-up sum, is guaranteed."""
    increases: bool = False


CONTRACTUAL, EXPECTED = Conduct(), Conduct(lapses=True, paid_up="all", increases=True)


@dataclass(frozen=True, eq=False)
class Cohort:
    """By time and leg, without the bonus; the `unit` arrays are for a bonus of 1.

    On the anniversary, `premium` comes in, and `costs` and `payment` go out. `reserve`, `surrender` and `unit` stand
    just before that, `funded` and `unit_funded` just after. The year that follows ends with the deaths, who get
    `death`, leaving `held` for each survivor, and then with the lapses. `insured` is the sum, `onsets` the year's new
    claims, and `acquisition` the part of the costs that increases cause.
    """

    mortality: FloatArray
    lapse: FloatArray
    premium: FloatArray
    costs: FloatArray
    payment: FloatArray
    death: FloatArray
    reserve: FloatArray
    funded: FloatArray
    held: FloatArray
    surrender: FloatArray
    unit: FloatArray
    unit_funded: FloatArray
    unit_payment: FloatArray
    unit_death: FloatArray
    insured: FloatArray
    onsets: FloatArray
    acquisition: FloatArray
    bonus: FloatArray
    """By leg, as are the rest."""
    tariff_premium: FloatArray
    reserved_share: FloatArray
    """Of the premium that is paid, the part that the reserve rests on."""
    surrender_share: FloatArray
    changed: BoolArray
    """Conversions or increases make it differ from the contract."""
    uniform: BoolArray
    """All in force are alike, so the early leg is the late one a year on."""


def rates_ahead(legs: Legs, bases: Bases, decrement: str, where: BoolArray) -> FloatArray:
    """A best estimate by time and leg. `where` is a mask like that of `legs.years`."""
    if not (where.any() and bases.table_for(decrement, legs.product)):
        return np.zeros(legs.anniversary.shape)
    return legs.from_years(bases.best_estimate(decrement, legs.portfolio, legs.years[0], where & legs.years[1]))


def increases(legs: Legs, bases: Bases, conduct: Conduct, possible: BoolArray | bool = True) -> FloatArray:
    """The mean rise of the premium on each anniversary that has one: the agreed rate times the share who accept it."""
    duration, agreed = legs.years[0], np.nan_to_num(legs.portfolio.optional("premium_increase")) * conduct.increases
    offered = (duration > 0) & (duration < legs.portfolio.policies["premium_term"].to_numpy()) & (agreed > 0) & possible
    return rates_ahead(legs, bases, "premium_increase", offered) * agreed[legs.policy] * legs.due


def sum_for_premium(
    legs: Legs, loadings: dict[str, FloatArray], value: FloatArray, paying: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For a rise of 1 in the premium: the sum that it buys on the contract's own bases, and its acquisition costs."""
    alpha = loadings["alpha"][legs.policy] * np.maximum(legs.column("premium_term") - legs.anniversary, 0)
    net = np.maximum((1 - loadings["beta"][legs.policy]) * paying - alpha, 0)
    return np.divide(net, value, out=np.zeros_like(net), where=value > 0), alpha
