"""One segment at the valuation date: its guarantee value, its assets, and its contracts laid out for the kernel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.valuation.bases import Bases
from bestand.valuation.curves import Curve
from bestand.valuation.portfolio import Portfolio
from bestand.valuation.schedule import EARLY, LATE, Schedule, chunks


class Anniversaries(NamedTuple):
    """The schedules of all policies, one after the other. `paid_up` is the sum insured that the reserve would buy."""

    mortality: FloatArray
    lapse: FloatArray
    premium: FloatArray
    costs: FloatArray
    reserve: FloatArray
    surrender: FloatArray
    unit: FloatArray
    paid_up: FloatArray


class Legs(NamedTuple):
    """A leg runs from the anniversary `first`, at time 0, to `last`. If `paid`, the first premium is already in."""

    policy: IntArray
    first: IntArray
    last: IntArray
    paid: BoolArray
    share: FloatArray
    weight: FloatArray
    reserve: FloatArray
    assets: FloatArray
    benefit: FloatArray
    bonus: FloatArray
    guaranteed_rate: FloatArray
    surrender_share: FloatArray
    saves: BoolArray
    guaranteed_surrender: BoolArray


@dataclass(frozen=True, eq=False)
class Book:
    """`reserve` and `guarantee_value` are by policy, for weight 1. `cash_flows` is the net guaranteed outgo by time."""

    anniversaries: Anniversaries
    legs: Legs
    reserve: FloatArray
    guarantee_value: FloatArray
    cash_flows: FloatArray


def build_book(portfolio: Portfolio, bases: Bases, curve: Curve) -> Book:
    """The segment's assets are the larger of its reserve and its guarantee value.

    Each contract starts with its own guarantee value, so that no intrinsic value counts twice. The rest is shared in
    proportion to the excess of reserve over guarantee value: first among the contracts, then between their legs.
    """
    cash_flows = np.zeros(portfolio.years + 3)
    discount = curve.discount(np.arange(len(cash_flows)))[:, None]
    tables, parts, reserves = [], [], []
    policies = rows = 0
    for schedule in chunks(portfolio, bases):
        for leg in (LATE, EARLY):
            outgo = schedule.guaranteed_outgo(leg)
            cash_flows[: len(outgo)] += (outgo * schedule.share(leg) * schedule.weight).sum(axis=1)
            parts.append(_legs(schedule, leg, (outgo * discount[: len(outgo)]).sum(axis=0), policies, rows))
        tables.append(_anniversaries(schedule))
        reserves.append(schedule.opening_reserve)
        policies, rows = policies + len(schedule.end), rows + len(tables[-1].unit)

    legs, reserve = Legs(*map(np.concatenate, zip(*parts, strict=True))), np.concatenate(reserves)
    value = np.bincount(legs.policy, legs.share * legs.assets).astype(np.float64)
    excess = np.maximum(reserve - value, 0)
    spare = ((reserve - value) * portfolio.weights).sum()
    extra = excess * (spare / (excess * portfolio.weights).sum() if spare > 0 else 0.0)
    own = np.maximum(legs.reserve - legs.assets, 0)
    whole = np.bincount(legs.policy, legs.share * own)[legs.policy]
    assets = legs.assets + extra[legs.policy] * np.divide(own, whole, out=np.ones_like(own), where=whole > 0)
    anniversaries = Anniversaries(*map(np.concatenate, zip(*tables, strict=True)))
    return Book(anniversaries, legs._replace(assets=assets), reserve, value, cash_flows[:-2])


def _anniversaries(s: Schedule) -> Anniversaries:
    kept = np.arange(len(s.unit)) <= s.end[:, None]
    paid_up = np.divide(s.funded, s.unit, out=np.zeros_like(s.unit), where=s.unit > 0)
    return Anniversaries(
        *(
            values.T[kept]
            for values in (s.mortality, s.lapse, s.premium, s.costs, s.reserve, s.surrender, s.unit, paid_up)
        )
    )


def _legs(s: Schedule, leg: int, value: FloatArray, policies_before: int, rows_before: int) -> Legs:
    count, share = len(s.end), s.share(leg)
    last = rows_before + np.cumsum(s.end + 1) - 1
    legs = Legs(
        policy=policies_before + np.arange(count),
        first=last - s.end + leg,
        last=last,
        paid=np.full(count, leg == LATE),
        share=share,
        weight=share * s.weight,
        reserve=s.leg_reserve(leg) + s.opening_reserve - s.computed_reserve,
        assets=value,
        benefit=s.benefit,
        bonus=s.bonus,
        guaranteed_rate=s.guaranteed_rate,
        surrender_share=s.surrender_share,
        saves=s.saves,
        guaranteed_surrender=s.guaranteed_surrender,
    )
    return Legs._make(np.compress(share > 0, values) for values in legs)
