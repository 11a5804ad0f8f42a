"""The expected flows of a schedule, by projection year and policy.

A year holds one anniversary, with its premium, costs and payments: first for an early leg, last for a late one. The
gross surplus is worked out from the cash flows and the reserves, and its three sources by their own formulas, so that
their sum is a check.
"""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.legs import following
from bestand.valuation.contracts.products import SAVINGS
from bestand.valuation.contracts.schedule import Schedule
from bestand.valuation.market.curves import Curve
from bestand.valuation.projection.rules import Rules

_PAYMENTS = {
    "endowment": "maturity_benefits",
    "term": "maturity_benefits",
    "deferred_annuity": "annuity_benefits",
    "annuity": "annuity_benefits",
    "disability": "disability_benefits",
    "care": "care_benefits",
}
BENEFITS = ("death_benefits", "surrender_benefits", *dict.fromkeys(_PAYMENTS.values()), "lump_sum_benefits")
RESULTS = ("interest_result", "risk_result", "other_result")
FLOWS = (
    "in_force",
    "premiums",
    *BENEFITS,
    "bonuses",
    "expenses",
    "reserve",
    *RESULTS,
    "gross_surplus",
    "bonus_allotted",
)


@dataclass(frozen=True, eq=False)
class Outlook:
    """By year: what the assets earn, the ten-year rate, and the declared rate."""

    returns: FloatArray
    ten_years: FloatArray
    declared: FloatArray

    @classmethod
    def on(cls, curve: Curve, rules: Rules, years: int) -> "Outlook":
        times = np.arange(years + 3)
        return cls(curve.forward(times), curve.forward(times, 10), rules.declared_rates(curve, len(times)))


def headcounts(
    s: Schedule, rules: Rules, outlook: Outlook, credited: FloatArray | None = None
) -> tuple[np.ndarray, ...]:
    """By time and leg: those present, who take the lump sum, who stay, who go on into the year, who die, who lapse."""
    times, q, lapse = s.legs.times, s.cohort.mortality, s.cohort.lapse
    if s.legs.product in SAVINGS and (response := rules.lapse_response(s.response)):
        credited = s.bonuses(outlook.declared)[1] if credited is None else credited
        factor = np.interp(outlook.ten_years[times] - credited, *response)
        lapse = 1 - (1 - lapse) ** factor

    # The anniversary: lump sums, and then the dues of those who go on.
    taking, running = s.take_up * (times == s.maturity), times < s.end
    present = np.cumprod(
        np.vstack([np.ones(len(s.end)), ((1 - taking) * running * (1 - q) * (1 - lapse))[:-1]]), axis=0
    )
    takers, stayers = present * taking, present * (1 - taking)
    lives = stayers * running
    # The year after it: deaths, and then lapses.
    deaths = lives * q
    lapses = (lives - deaths) * lapse
    return present, takers, stayers, lives, deaths, lapses


def expected_flows(
    s: Schedule, bases: Bases, rules: Rules, outlook: Outlook, names: Collection[str] = FLOWS
) -> dict[str, FloatArray]:
    """Those of `names` that the product has, for weight 1. All holders follow the best estimates."""
    c, times = s.cohort, s.legs.times
    growth, running = 1 + outlook.returns[times], times < s.end
    bonus, credited = s.bonuses(outlook.declared)
    next_bonus, firm = following(bonus), s.guaranteed_bonus
    present, takers, stayers, lives, deaths, lapses = headcounts(s, rules, outlook, credited)
    unit, surrender = following(c.unit), following(c.surrender)
    per_lapse = s.cohort.surrender_share * unit

    costs, per_case = _expenses(s, bases)
    cases = per_case * (deaths + lapses + lives * c.onsets)
    expenses = stayers * costs + per_case * (takers + stayers * (times == s.end) * (c.payment > 0))
    before, after = present * (c.reserve + bonus * c.unit), lives * (c.funded + bonus * c.unit_funded)
    paid = takers * (c.reserve + bonus * c.unit) + stayers * (c.payment + bonus * c.unit_payment)
    net = stayers * c.premium - expenses - paid
    exits = deaths * (c.death + next_bonus * c.unit_death) + lapses * (surrender + next_bonus * per_lapse)
    allotted = (next_bonus - bonus) * (deaths * c.unit_death + lapses * per_lapse + (lives - deaths - lapses) * unit)
    held, rate = c.held + bonus * unit, s.guaranteed_rate
    left = lapses * (surrender + bonus * per_lapse) + (lives - deaths - lapses) * (following(c.reserve) + bonus * unit)

    late = s.legs.late

    def dues(values: FloatArray) -> FloatArray:
        """An anniversary's flows, in its projection year."""
        return np.where(late, following(values), values)

    carry = np.where(late, 1.0, growth)
    closing = np.where(late, following(after), following(before))
    opening = np.vstack([np.where(late, after[0], before[0]), closing[:-1]])
    strain = stayers * (c.reserve - c.funded * running + c.premium - c.payment) - expenses
    needed = (1 + rate) * after + lives * s.anticipated
    flows = {
        "in_force": np.where(late, following(lives), following(present)),
        "premiums": dues(stayers * c.premium) + lives * s.arrears,
        "death_benefits": deaths * (c.death + following(firm) * c.unit_death),
        "surrender_benefits": lapses * (surrender + following(firm) * per_lapse),
        _PAYMENTS[s.legs.product]: dues(stayers * (c.payment + firm * c.unit_payment)),
        "lump_sum_benefits": dues(takers * (c.reserve + firm * c.unit)),
        "bonuses": following(bonus - firm) * (deaths * c.unit_death + lapses * per_lapse)
        + dues((bonus - firm) * (takers * c.unit + stayers * c.unit_payment)),
        "expenses": dues(expenses) + cases,
        "reserve": closing,
        "interest_result": (growth - 1 - rate) * after,
        "risk_result": needed - deaths * (c.death + bonus * c.unit_death) - (lives - deaths) * held,
        "other_result": carry * dues(strain)
        + (lives - deaths) * held
        - left
        - cases
        + lives * (s.arrears - s.anticipated),
        "gross_surplus": opening * growth + carry * dues(net) + lives * s.arrears - exits - cases - closing + allotted,
        "bonus_allotted": allotted,
    }
    _place_instalments(s, flows, stayers * c.premium, late * strain[0] * growth[0])
    by_policy = {name: s.by_policy(values[:-1]) for name, values in flows.items() if name in names}
    released = (s.opening_reserve - s.computed_reserve) * growth[0]
    for name in by_policy.keys() & {"other_result", "gross_surplus"}:
        by_policy[name][0] += released
    return by_policy


def _expenses(s: Schedule, bases: Bases) -> tuple[FloatArray, FloatArray]:
    """On each anniversary, for each policy; and for each case, that is each exit or new claim."""
    c, legs = s.cohort, s.legs
    if not bases.unit_costs:
        return c.costs, np.zeros(1)
    year = (legs.portfolio.valuation_date + timedelta(1)).year
    rates = [bases.unit_costs(year + t, legs.product) for t in range(len(legs.times))]
    unit = {key: np.array([costs[key] for costs in rates])[:, None] for key in ("policy", "premium", "sum", "case")}
    running = (unit["policy"] + unit["sum"] * c.insured) * (legs.times < s.end) + unit["premium"] * (
        c.premium + s.arrears
    )
    return (running + c.acquisition) * legs.due, unit["case"]


def _place_instalments(s: Schedule, flows: dict[str, FloatArray], premiums: FloatArray, first_gain: FloatArray) -> None:
    """Of a late leg's premium at a year's end, the instalments after that day belong to the next year.

    `first_gain` is what those at time 0 bring beyond what the reserve counts on.
    """
    if not s.arrears.any():
        return
    (count, left), share = s.legs.instalments, s.legs.share
    by_then = (share - left / count) / share  # of a yearly premium, so that each projection year gets a whole one
    moved = np.where(s.legs.late & (count > 1), premiums * (1 - by_then * 2 * count / (count + 1)), 0)
    moved[0] = premiums[0] * s.legs.late
    flows["premiums"] += moved - following(moved)
    deducted = np.clip(flows["reserve"], 0, following(moved) * s.cohort.reserved_share)
    flows["reserve"] -= deducted
    postponed = following(moved) - deducted
    for name in ("other_result", "gross_surplus"):
        flows[name] += np.vstack([first_gain, postponed[:-1]]) - postponed
