"""Each leg's future, as the projection and the valuation take it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.common.cluster import spread
from bestand.common.threads import in_order
from bestand.valuation.contracts.bases import Bases, Response
from bestand.valuation.contracts.claims import claim_cohort
from bestand.valuation.contracts.cohort import CONTRACTUAL, Cohort, Conduct, rates_ahead
from bestand.valuation.contracts.legs import Legs
from bestand.valuation.contracts.life import life_cohort
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.products import SAVINGS, WITH_BONUS, WITH_CLAIMS

_CELLS = 200_000
"""Policies times years that are worked on at once. This bounds the memory, and keeps the arrays in the cache."""
_Result = TypeVar("_Result")
NO_BONUS = -1.0
"""A declared rate below every guaranteed one."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """The legs of some policies of one product, for weight 1. `rows` are those policies' places in their portfolio.

    A late leg has nothing to pay or receive at time 0 but instalments. `arrears` are instalments that come in at the
    end of the year. After `end`, nobody is in force. At `maturity` the term ends, and a deferred annuity begins.
    """

    legs: Legs
    rows: IntArray
    cohort: Cohort
    arrears: FloatArray
    anticipated: FloatArray
    """Of the arrears, what the reserve counts on. They never make it negative."""
    end: IntArray
    maturity: IntArray
    lump_sum: BoolArray
    take_up: FloatArray
    guaranteed_rate: FloatArray
    minimum_rate: FloatArray
    response: Response | None

    def by_policy(self, values: FloatArray) -> FloatArray:
        """The mean over each policy's legs, along the last dimension."""
        early, share = np.flatnonzero(~self.legs.late), self.legs.share[~self.legs.late]
        late = early - (share < 1)
        return values.take(early, axis=-1) * share + values.take(late, axis=-1) * (self.legs.share[late] * (share < 1))

    @property
    def leg_reserve(self) -> FloatArray:
        """At time 0, with the bonus allotted so far."""
        return self.cohort.reserve[0] + self.cohort.bonus * self.cohort.unit[0]

    @cached_property
    def computed_reserve(self) -> FloatArray:
        """By policy, interpolated to the valuation date. It includes the unearned premium (Beitragsübertrag)."""
        return self.by_policy(self.leg_reserve)

    @property
    def opening_reserve(self) -> FloatArray:
        given = self.legs.portfolio.optional("reserve")
        return np.where(np.isnan(given), self.computed_reserve, given)

    @cached_property
    def paid_up(self) -> FloatArray:
        """The bonus that would be worth as much as the reserve after the anniversary. Interest is credited on both."""
        c = self.cohort
        return np.divide(np.maximum(c.funded, 0), c.unit_funded, out=np.zeros_like(c.funded), where=c.unit_funded > 0)

    def bonuses(self, declared: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The bonus at each time, and the rate that is credited for each year, given the declared rates.

        A capital-efficient contract is credited at least its minimum rate, and at least what takes its account to the
        guaranteed sum by its maturity. So its bonus may be used up again.
        """
        rate, paid_up, bonus = self.guaranteed_rate, self.paid_up, self.cohort.bonus
        path, credited = np.empty((2, *paid_up.shape))
        efficient = np.flatnonzero(self.minimum_rate < rate)
        for t in range(len(path)):
            floor = rate
            if len(efficient := efficient[t < self.maturity[efficient]]):
                floor, allotted, base = rate.copy(), bonus[efficient], paid_up[t, efficient]
                share = np.divide(base, base + allotted, out=np.ones_like(allotted), where=allotted > 0)
                needed = (1 + rate[efficient]) * share ** (1 / (self.maturity[efficient] - t)) - 1
                floor[efficient] = np.maximum(self.minimum_rate[efficient], needed)
            path[t], credited[t] = bonus, np.maximum(declared[min(t, len(declared) - 1)], floor)
            if self.legs.product in WITH_BONUS:
                bonus = bonus + (credited[t] - rate) / (1 + rate) * (bonus + paid_up[t]) * (t < self.end)
        return path, credited

    @cached_property
    def guaranteed_bonus(self) -> FloatArray:
        if (self.minimum_rate < self.guaranteed_rate).any():
            return self.bonuses(np.array([NO_BONUS]))[0]
        return np.broadcast_to(self.cohort.bonus, self.cohort.unit.shape)

    def guaranteed_outgo(self) -> FloatArray:
        """Expected benefits and costs less premiums, by time and leg, if nobody uses an option."""
        c, bonus = self.cohort, self.guaranteed_bonus
        alive = np.cumprod(np.vstack([np.ones_like(c.bonus), 1 - c.mortality[:-1]]), axis=0)
        outgo = alive * (c.costs - c.premium + c.payment + bonus * c.unit_payment)
        outgo[1:] += alive[:-1] * (
            c.mortality[:-1] * (c.death[:-1] + bonus[1:] * c.unit_death[:-1]) - self.arrears[:-1]
        )
        return outgo


def chunks(portfolio: Portfolio, bases: Bases, conduct: Conduct = CONTRACTUAL) -> Iterator[Schedule]:
    """The schedules of all policies. Those of a chunk share their product, and end at about the same time."""
    return in_order(lambda part: _schedule(*part, bases, conduct), _pieces(portfolio))


def mapped(
    work: Callable[[Schedule], _Result], portfolio: Portfolio, bases: Bases, conduct: Conduct
) -> Iterator[_Result]:
    """`work` on each schedule, in their order, on threads or on the cluster."""
    return spread(lambda part: work(_schedule(*part, bases, conduct)), _pieces(portfolio))


def _pieces(portfolio: Portfolio) -> Iterator[tuple[Portfolio, IntArray]]:
    return ((portfolio.take(rows), rows) for rows in _parts(portfolio))


def _parts(portfolio: Portfolio) -> Iterator[IntArray]:
    policies = portfolio.policies
    tariffs = policies["tariff"].where(policies["product"].isin(WITH_CLAIMS)).fillna("") if "tariff" in policies else ""
    groups = policies[["product"]].assign(tariff=tariffs).groupby(["product", "tariff"]).indices
    for (product, _), rows in sorted(groups.items()):
        rows = rows[np.argsort(portfolio.years_left[rows], kind="stable")]
        size = _CELLS // int(portfolio.years_left[rows[-1]] + 10) // (2 if product in WITH_CLAIMS else 1)
        yield from np.array_split(rows, -(-len(rows) // size))


def _schedule(portfolio: Portfolio, rows: IntArray, bases: Bases, conduct: Conduct) -> Schedule:
    legs = Legs.of(portfolio)
    c = (claim_cohort if legs.product in WITH_CLAIMS else life_cohort)(legs, bases, conduct)
    rate = legs.column("guaranteed_rate")
    premium, arrears = _instalments(legs, c.premium)
    anticipated = np.minimum(arrears * c.reserved_share, np.maximum(c.funded, 0) * (1 + rate))
    funded = c.funded - anticipated / (1 + rate)
    settled, late, room = ~legs.due, np.flatnonzero(legs.late), np.maximum(funded, 0)
    # At time 0 it is the policy's reserve that must not be negative, and not that of its late leg.
    room[0, late] += np.maximum(c.reserve[0, late + 1], 0) * legs.share[late + 1] / legs.share[late]
    c = replace(
        c,
        **{name: np.where(settled, 0, getattr(c, name)) for name in ("costs", "payment", "unit_payment")},
        premium=premium,
        funded=funded,
        reserve=np.where(settled, funded - np.minimum(room, premium * c.reserved_share), c.reserve),
        unit=np.where(settled, c.unit_funded, c.unit),
    )
    certain = c.mortality == 1
    end = np.where(certain.any(axis=0), np.minimum(certain.argmax(axis=0) + 1, legs.end), legs.end)
    maturity = legs.column("term") * (legs.product != "annuity") - legs.start

    lump_sum = (
        (legs.optional("lump_sum_option", 0.0) > 0) & (maturity >= legs.late) & (legs.product == "deferred_annuity")
    )
    chooses = np.bincount(legs.policy, lump_sum) > 0
    at_maturity = chooses & (legs.years[0] == legs.portfolio.policies["term"].to_numpy())
    take_up = rates_ahead(legs, bases, "lump_sum", at_maturity).sum(axis=0) * lump_sum
    minimum = legs.optional("minimum_rate", rate) if legs.product in SAVINGS else rate
    lapse = bases.entry_for("lapse", legs.product)
    response = lapse.response if lapse and legs.product in SAVINGS else None
    return Schedule(legs, rows, c, arrears, anticipated, end, maturity, lump_sum, take_up, rate, minimum, response)


def _instalments(legs: Legs, yearly: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A year's premium, split between its start and its end so that it keeps its mean time.

    Those who die still owe the rest of it (unechte Zahlweise). The late leg gets the instalments that are outstanding.
    """
    count, left = legs.instalments
    later = yearly * (count - 1) / (2 * count)
    now = (yearly - later) * legs.due
    outstanding, mean_time = yearly[0] * left / count / legs.share, legs.share - (left + 1) / (2 * count)
    now[0] = np.where(legs.late, outstanding * (1 - mean_time), now[0])
    later[0] = np.where(legs.late, outstanding * mean_time, later[0])
    return now, later
