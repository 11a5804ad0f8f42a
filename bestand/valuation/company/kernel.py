"""The hot loop of the company model: one year of all contracts, over one block of scenarios.

Every innermost loop runs over the scenarios, and nothing is summed across them. The three results have their own
formulas, apart from the cash flows and the reserves, so that a balance sheet that balances is a check.
"""

from typing import NamedTuple

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.common.compiled import compiled
from bestand.valuation.company.contracts import Contracts
from bestand.valuation.company.zzr import ZZR_YEARS
from bestand.valuation.engine.crediting import credit
from bestand.valuation.engine.discounting import called, entry, value_of_staying
from bestand.valuation.engine.holder_groups import by_scenario
from bestand.valuation.engine.holders import add, exit_terms, lapse_factors, lapsing, open_options

PREMIUMS, BENEFITS, BONUSES, EXPENSES = range(4)
"""Totals at the start of the year. BONUSES is the part of the BENEFITS that is not guaranteed today."""
LATER = 4
"""Added to these four: at the end of the year."""
INTEREST, RISK, OTHER, ALLOTTED, RESERVE, TERMINAL, ZZR, ACCOUNTS = range(8, 16)
"""RESERVE includes the TERMINAL bonus. The ACCOUNTS take a row for each guaranteed rate."""

_inlined = compiled(inline="always")


class Terms(NamedTuple):
    profit_sharing: bool
    terminal_bonus_share: float
    transaction_cost: float


class State(NamedTuple):
    """The last dimension is the scenario. The first four are by group; the holders are weighted numbers in force."""

    bonus: FloatArray
    terminal: FloatArray
    """The part of the bonus that is not guaranteed."""
    rational: FloatArray
    statistical: FloatArray
    declared: FloatArray
    ten_years: FloatArray
    reference: FloatArray
    """At the end of the year."""
    kept: FloatArray
    """What the last emergency has left of the terminal bonus."""
    totals: FloatArray
    zzr_terms: FloatArray
    """Unless it is empty, the ZZR is not valued, and this gets the reserves behind it, by guaranteed rate and year."""
    ahead: FloatArray
    work: FloatArray
    scratch: FloatArray


_EXCESS, _FACTOR, _PRESENT, _LEAVING, _ADDED, _DISCOUNT = range(6)


def opening_state(c: Contracts, lanes: int, rates: int, terminal: float, *, zzr_terms: bool = False) -> State:
    """The terminal bonus is the share `terminal` of each account."""
    groups = c.groups
    terminal_bonus = terminal * (c.rows.paid_up[groups.first] + groups.bonus) * groups.earns
    return State(
        bonus=by_scenario(groups.bonus + terminal_bonus, lanes),
        terminal=by_scenario(terminal_bonus, lanes),
        rational=by_scenario(groups.weight * groups.rational, lanes),
        statistical=by_scenario(groups.weight * groups.statistical, lanes),
        **{name: np.ones(lanes) for name in ("declared", "ten_years", "reference", "kept")},
        totals=np.zeros((ACCOUNTS + rates, lanes)),
        zzr_terms=np.zeros((rates if zzr_terms else 0, ZZR_YEARS)),
        ahead=np.zeros((2, ZZR_YEARS)),
        work=np.zeros((6, lanes)),
        scratch=np.zeros((4, lanes)),
    )


@entry
def advance(c: Contracts, terms: Terms, s: State, year: int, prices: FloatArray) -> None:
    """Set the `totals` of the year that begins at `year`; for −1, only the opening balance. `prices` are by term."""
    groups, excess, lanes = c.groups, s.work[_EXCESS], len(s.kept)
    for line in range(len(s.totals)):
        for k in range(lanes):
            s.totals[line, k] = 0.0
    lowest_reference, cut = np.inf, False
    for k in range(lanes):
        s.work[_DISCOUNT, k] = 1 / (1 + s.reference[k])
        lowest_reference = min(lowest_reference, s.reference[k])
        cut = cut or s.kept[k] < 1
    known_response, known_rate = -1, 0.0  # what the lapse factors hold for
    for at in range(len(groups.first)):
        row, response, rate = groups.first[at] + year, groups.response[at], groups.guaranteed_rate[at]
        if row > groups.last[at]:
            continue
        if year >= 0:
            if cut:
                _cut(s.bonus[at], s.terminal[at], s.kept)
            efficient = credit(c.rows, groups, at, row, terms.profit_sharing, s.declared, s.bonus[at], excess)
            _options(c, terms, s, at, year, prices)
            _dues(c, s, at, row)
            if row == groups.last[at]:
                continue
            _deaths(c, terms, s, at, row, efficient)
            if c.rows.lapse[row] > 0 and groups.statistical[at] > 0:
                if response >= 0 and (efficient or response != known_response or rate != known_rate):
                    lapse_factors(c.responses[response], rate, s.ten_years, excess, s.work[_FACTOR])
                    known_response, known_rate = -1 if efficient else response, rate
                lapsing(c.rows.lapse[row], response >= 0, s.work[_FACTOR], s.statistical[at], s.work[_LEAVING])
                _take(s.statistical[at], s.work[_LEAVING])
                _pay(c, s, at, row + 1, c.rows.surrender[row + 1], groups.surrender_share[at], year >= 0)
        _close(c, s, at, row + 1)
        if rate > lowest_reference:
            add_zzr(c, s, at, row + 1)


@called
def _take(holders: FloatArray, leaving: FloatArray) -> None:
    for k in range(len(holders)):
        holders[k] -= leaving[k]


@called
def _count(rational: FloatArray, statistical: FloatArray, present: FloatArray) -> None:
    for k in range(len(present)):
        present[k] = rational[k] + statistical[k]


@_inlined
def _cut(bonus: FloatArray, terminal: FloatArray, kept: FloatArray) -> None:
    for k in range(len(kept)):
        bonus[k] -= (1 - kept[k]) * terminal[k]
        terminal[k] *= kept[k]


@called
def _pay(c: Contracts, s: State, at: int, row: int, base: float, share: float, later: bool) -> None:
    """Those who are leaving get `base` and `share` of the bonus, and the rest of their reserve is other result.

    `later` is at the year's end. Callers pass no literal for it, since Numba would compile this once for each.
    """
    leaving, bonus, unit = s.work[_LEAVING], s.bonus[at], c.rows.unit[row]
    expenses = c.entries.per_case[row - later]
    when = LATER * later
    add(s.totals[when + BENEFITS], leaving, base, share * unit, bonus)
    add(s.totals[when + BONUSES], leaving, -share * unit * c.rows.guaranteed_bonus[row], share * unit, bonus)
    add(s.totals[when + EXPENSES], leaving, expenses, 0.0, bonus)
    add(s.totals[OTHER], leaving, c.rows.reserve[row] - base - expenses, (1 - share) * unit, bonus)


@_inlined
def _options(c: Contracts, terms: Terms, s: State, at: int, year: int, prices: FloatArray) -> None:
    """Rational surrenders, or lump sums."""
    rows, groups = c.rows, c.groups
    surrender, lump_sum = open_options(groups, at, year)
    if not (surrender or lump_sum):
        return
    row = groups.first[at] + year
    base, share, take_up = exit_terms(rows, groups, at, row, lump_sum)
    keeps = 1.0 if lump_sum else 1 - terms.transaction_cost
    bonus, rational, statistical, leaving = s.bonus[at], s.rational[at], s.statistical[at], s.work[_LEAVING]
    if groups.rational[at] > 0:
        value_of_staying(rows, groups, at, row, bonus, s.work[_EXCESS], prices, s.scratch)
    per_bonus, staying = share * rows.unit[row], s.scratch[0]
    for k in range(len(bonus)):
        holders = rational[k]
        taking = statistical[k] * take_up
        payout = base + bonus[k] * per_bonus
        going = holders if keeps * payout > staying[k] else 0.0
        rational[k] = holders - going
        leaving[k] = going + taking
        statistical[k] -= taking
    _pay(c, s, at, row, base, share, year < 0)


@_inlined
def _dues(c: Contracts, s: State, at: int, row: int) -> None:
    rows, entries, present, bonus = c.rows, c.entries, s.work[_PRESENT], s.bonus[at]
    _count(s.rational[at], s.statistical[at], present)
    premium, payment, per_bonus = rows.premium[row], rows.payment[row], rows.unit_payment[row]
    released = rows.reserve[row] - (rows.funded[row] if row < c.groups.last[at] else 0.0)
    add(s.totals[PREMIUMS], present, premium, 0.0, bonus)
    add(s.totals[BENEFITS], present, payment, per_bonus, bonus)
    add(s.totals[BONUSES], present, -per_bonus * rows.guaranteed_bonus[row], per_bonus, bonus)
    add(s.totals[EXPENSES], present, entries.expenses[row], 0.0, bonus)
    add(s.totals[OTHER], present, released + premium - payment - entries.expenses[row], 0.0, bonus)


@_inlined
def _deaths(c: Contracts, terms: Terms, s: State, at: int, row: int, efficient: bool) -> None:
    """The year's interest, bonus and deaths. A bonus that a capital-efficient contract uses up is interest saved."""
    rows, entries, present, added = c.rows, c.entries, s.work[_PRESENT], s.work[_ADDED]
    bonus, terminal, excess, rate = s.bonus[at], s.terminal[at], s.work[_EXCESS], c.groups.guaranteed_rate[at]
    q, held, anticipated, arrears = rows.mortality[row], entries.held[row], entries.anticipated[row], rows.arrears[row]
    funded, unit_funded = rows.funded[row], rows.unit_funded[row]
    deaths, per_bonus = q * rows.death[row], q * rows.unit_death[row]
    price = per_bonus + (1 - q) * rows.unit[row + 1]  # of a bonus of 1, at the year's end
    case_costs = entries.per_case[row] * (q + entries.onsets[row])
    with_interest = (1 + rate) * funded + anticipated
    released = (1 - q) * (held - rows.reserve[row + 1])
    add(s.totals[INTEREST], present, rate * funded, rate * unit_funded, bonus)
    add(s.totals[RISK], present, with_interest - deaths - (1 - q) * held, (1 + rate) * unit_funded - price, bonus)
    add(s.totals[OTHER], present, released - case_costs + arrears - anticipated, 0.0, bonus)

    paid_up, share = rows.paid_up[row], terms.terminal_bonus_share
    for k in range(len(bonus)):
        new = excess[k] * (bonus[k] + paid_up)
        bonus[k], added[k] = bonus[k] + new, new
        terminal[k] = max(min(terminal[k] + share * new, bonus[k]), 0.0)
    if efficient:
        for k in range(len(bonus)):
            s.totals[INTEREST, k] += present[k] * price * min(added[k], 0.0)
            added[k] = max(added[k], 0.0)
    add(s.totals[ALLOTTED], present, 0.0, price, added)
    add(s.totals[LATER + PREMIUMS], present, arrears, 0.0, bonus)
    add(s.totals[LATER + BENEFITS], present, deaths, per_bonus, bonus)
    add(s.totals[LATER + BONUSES], present, -per_bonus * rows.guaranteed_bonus[row + 1], per_bonus, bonus)
    add(s.totals[LATER + EXPENSES], present, case_costs, 0.0, bonus)
    rational, statistical = s.rational[at], s.statistical[at]
    for k in range(len(bonus)):
        rational[k] *= 1 - q
        statistical[k] *= 1 - q


@_inlined
def _close(c: Contracts, s: State, at: int, row: int) -> None:
    """The balance sheet stands just before the anniversary `row`."""
    present, bonus, unit = s.work[_PRESENT], s.bonus[at], c.rows.unit[row]
    _count(s.rational[at], s.statistical[at], present)
    add(s.totals[RESERVE], present, c.rows.reserve[row], unit, bonus)
    add(s.totals[TERMINAL], present, 0.0, unit, s.terminal[at])
    if c.groups.earns[at] and row < c.groups.last[at]:
        funded = c.rows.unit_funded[row]
        add(s.totals[ACCOUNTS + c.rate_index[at]], present, c.rows.paid_up[row] * funded, funded, bonus)


@_inlined
def add_zzr(c: Contracts, s: State, at: int, row: int) -> None:
    """The formula of `zzr.zzr` for one group, with p(t) · V(t) = a[t] + b[t] · the guaranteed bonus.

    The sum is taken from its far end, five years at a pass.
    """
    rows, entries, present = c.rows, c.entries, s.work[_PRESENT]
    bonus, terminal = s.bonus[at], s.terminal[at]
    scale, unit = entries.scale[row], rows.unit_funded[row]
    years = min(c.groups.last[at] - row, ZZR_YEARS)
    paid_up_sum = (rows.funded[row] - scale * entries.plain[row]) / unit if unit > 0 else 0.0
    survival = 1.0
    a, b = s.ahead[0], s.ahead[1]
    for t in range(ZZR_YEARS):
        a[t] = b[t] = 0.0
    for t in range(years):
        unit = rows.unit_funded[row + t]
        reserve = max(scale * entries.plain[row + t] + paid_up_sum * unit, 0.0)
        a[t], b[t] = survival * reserve, survival * unit
        survival *= entries.persistence[row + t]
    if len(s.zzr_terms):  # the caller wants the terms of the sum, to discount them on each path later
        for t in range(years):
            s.zzr_terms[c.rate_index[at], t] += present[0] * (a[t] + bonus[0] * b[t])
        return
    value, discount, rate, total = s.scratch[0], s.work[_DISCOUNT], c.groups.guaranteed_rate[at], s.totals[ZZR]
    for k in range(len(value)):
        value[k] = 0.0
    for t in range((years - 1) // 5 * 5, -1, -5):
        a0, a1, a2, a3, a4 = a[t], a[t + 1], a[t + 2], a[t + 3], a[t + 4]
        b0, b1, b2, b3, b4 = b[t], b[t + 1], b[t + 2], b[t + 3], b[t + 4]
        for k in range(len(value)):
            v, vested = discount[k], bonus[k] - terminal[k]
            later = a3 + vested * b3 + v * (a4 + vested * b4 + v * value[k])
            value[k] = a0 + vested * b0 + v * (a1 + vested * b1 + v * (a2 + vested * b2 + v * later))
    for k in range(len(value)):
        interest_gap = max(rate - s.reference[k], 0.0)
        total[k] += present[k] * interest_gap * discount[k] * value[k]
