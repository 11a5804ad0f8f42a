"""The hot loop of the standard procedure: one segment over one block of scenarios.

Every innermost loop runs over the scenarios, so that it compiles to vector instructions. Nothing is summed across
scenarios, so a path's result does not depend on its block. Amounts are per surviving contract.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from bestand.common.arrays import FloatArray
from bestand.valuation.standard.book import Anniversaries, Legs

MATURITY, SURRENDER = 0, 1
_ASSETS, _RESERVE, _VALUE = 0, 1, 2
_SPENT = 0.01  # below this share of its peak, a segment's reserve no longer steers the strategy
_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})


class Strategy(NamedTuple):
    """The numbers of `Rules`."""

    equity_quota: float
    equity_limit: float
    equity_stress: float
    bond_term: int
    profit_sharing: bool
    declared_rate: float
    yield_share: float
    buffer_release: float
    target_buffer: float
    declared_step: float
    terminal_bonus_share: float
    rational_share: float
    transaction_cost: float


@_compiled
def shortfalls(
    rows: Anniversaries,
    legs: Legs,
    rules: Strategy,
    bonds: FloatArray,
    deflator: FloatArray,
    equity: FloatArray,
    by_policy: FloatArray,
) -> FloatArray:
    """Deflated shortfalls by kind of exit and scenario. `bonds` is year by term by scenario.

    Unless it is empty, `by_policy` (policy by scenario) has each policy's shortfall for weight 1 added to it.
    """
    count, lanes = len(legs.first), deflator.shape[1]
    assets, bonus = np.empty((count, lanes)), np.empty((count, lanes))
    rational = np.full((count, lanes), rules.rational_share)  # the holders left, before deaths
    statistical, alive = np.full(count, 1 - rules.rational_share), np.ones(count)
    totals, peak = np.zeros((3, lanes)), np.zeros(lanes)
    for leg in range(count):
        assets[leg], bonus[leg] = legs.assets[leg], legs.bonus[leg]
        row = legs.first[leg]
        held = rows.paid_up[row] * rows.unit[row] if legs.paid[leg] else rows.reserve[row]
        peak += legs.weight[leg] * (held + legs.bonus[leg] * rows.unit[row])

    costs, lost, scratch = np.zeros((2, lanes)), np.empty((2, lanes)), np.empty((2, lanes))
    quota, declared, growth = np.full(lanes, rules.equity_quota), np.full(lanes, rules.declared_rate), np.empty(lanes)
    excess = np.zeros(lanes)  # a year's bonus, as a share of the sum that the reserve would buy
    for year in range(len(deflator) - 1):
        for k in range(lanes):
            bond = bonds[year + 1, rules.bond_term - 1, k] / bonds[year, rules.bond_term, k]
            growth[k] = quota[k] * equity[year + 1, k] / equity[year, k] + (1 - quota[k]) * bond
        totals[:] = 0
        today, ahead = bonds[year], bonds[year + 1]
        for leg in range(count):
            row, last = legs.first[leg] + year, legs.last[leg]
            if row >= last:
                continue
            own, allotted, staying = assets[leg], bonus[leg], rational[leg]
            rate, sum_insured, saves = legs.guaranteed_rate[leg], legs.benefit[leg], legs.saves[leg]
            earns = 1 / (1 + rate) if saves and rules.profit_sharing else 0.0
            # The guaranteed part of a bonus b is fixed + firm · b.
            firm, fixed = 1 - rules.terminal_bonus_share, rules.terminal_bonus_share * legs.bonus[leg]
            for k in range(lanes):
                excess[k] = max(declared[k] - rate, 0.0) * earns
                lost[SURRENDER, k] = 0.0

            if year > 0 and saves and legs.guaranteed_surrender[leg] and rules.rational_share > 0:
                stay = _value_of_staying(rows, row, last, sum_insured, allotted, excess, today, scratch)
                base, per_bonus = rows.surrender[row], legs.surrender_share[leg] * rows.unit[row]
                for k in range(lanes):
                    payout = base + (fixed + firm * allotted[k]) * per_bonus
                    leaving = staying[k] if (1 - rules.transaction_cost) * payout > stay[k] else 0.0
                    lost[SURRENDER, k] = alive[leg] * leaving * deflator[year, k] * max(payout - own[k], 0.0)
                    staying[k] -= leaving

            q, paid_up, unit, held = rows.mortality[row], rows.paid_up[row], rows.unit[row + 1], rows.reserve[row + 1]
            net = 0.0 if year == 0 and legs.paid[leg] else rows.premium[row] - rows.costs[row]
            per_survivor = 1 / (1 - q) if q < 1 else 0.0
            for k in range(lanes):
                allotted[k] += excess[k] * (allotted[k] + paid_up)
                guaranteed, grown = fixed + firm * allotted[k], (own[k] + net) * growth[k]
                covered = min((allotted[k] - guaranteed) * unit, max(grown - held - guaranteed * unit, 0.0))
                own[k] = (grown - q * (sum_insured + guaranteed + covered)) * per_survivor
            alive[leg] *= 1 - q
            lapsing = alive[leg] * statistical[leg] * rows.lapse[row]
            statistical[leg] *= 1 - rows.lapse[row]

            survivors, others = alive[leg], statistical[leg]
            if legs.guaranteed_surrender[leg] and lapsing > 0:
                base, per_bonus = rows.surrender[row + 1], legs.surrender_share[leg] * unit
                for k in range(lanes):
                    payout = base + (fixed + firm * allotted[k]) * per_bonus
                    lost[SURRENDER, k] += lapsing * deflator[year + 1, k] * max(payout - own[k], 0.0)
            weight, policy = legs.weight[leg], legs.policy[leg]
            if row + 1 == last:
                for k in range(lanes):
                    payout = (sum_insured + fixed + firm * allotted[k]) * saves
                    lost[MATURITY, k] = (
                        survivors * (staying[k] + others) * deflator[year + 1, k] * max(payout - own[k], 0.0)
                    )
                    costs[MATURITY, k] += weight * lost[MATURITY, k]
            else:
                cover, outgo = _guarantee_value(rows, row + 1, last, saves, ahead, scratch)
                for k in range(lanes):
                    present, guaranteed = weight * survivors * (staying[k] + others), fixed + firm * allotted[k]
                    totals[_ASSETS, k] += present * own[k]
                    totals[_RESERVE, k] += present * (held + guaranteed * unit)
                    totals[_VALUE, k] += present * ((sum_insured + guaranteed) * cover[k] + outgo[k])
            for k in range(lanes):
                costs[SURRENDER, k] += weight * lost[SURRENDER, k]
            if len(by_policy):
                for k in range(lanes):
                    by_policy[policy, k] += legs.share[leg] * (
                        lost[SURRENDER, k] + (lost[MATURITY, k] if row + 1 == last else 0.0)
                    )
        _manage(rules, totals, ahead[10], peak, quota, declared)
    return costs


@_compiled
def _value_of_staying(
    rows: Anniversaries,
    row: int,
    last: int,
    sum_insured: float,
    bonus: FloatArray,
    excess: FloatArray,
    prices: FloatArray,
    scratch: FloatArray,
) -> FloatArray:
    """An endowment's future benefits, if today's credited rate goes on, less its premiums."""
    value, projected = scratch[0], scratch[1]
    for k in range(len(value)):
        value[k], projected[k] = -rows.premium[row], bonus[k]
    alive = 1.0
    for at in range(row, last):
        price, paid_up = prices[at - row + 1], rows.paid_up[at]
        paid = alive if at + 1 == last else alive * rows.mortality[at]
        alive *= 1 - rows.mortality[at]
        certain = paid * sum_insured - alive * rows.premium[at + 1]
        for k in range(len(value)):
            projected[k] += excess[k] * (projected[k] + paid_up)
            value[k] += price[k] * (certain + paid * projected[k])
    return value


@_compiled
def _guarantee_value(
    rows: Anniversaries, row: int, last: int, saves: bool, prices: FloatArray, scratch: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The market value of a sum insured of 1, and that of the costs less the premiums."""
    cover, outgo = scratch[0], scratch[1]
    for k in range(len(cover)):
        cover[k], outgo[k] = 0.0, rows.costs[row] - rows.premium[row]
    alive = 1.0
    for at in range(row, last):
        price = prices[at - row + 1]
        paid = alive if at + 1 == last and saves else alive * rows.mortality[at]
        alive *= 1 - rows.mortality[at]
        net = alive * (rows.costs[at + 1] - rows.premium[at + 1])
        for k in range(len(cover)):
            cover[k] += paid * price[k]
            outgo[k] += net * price[k]
    return cover, outgo


@_compiled
def _manage(
    rules: Strategy,
    totals: FloatArray,
    ten_years: FloatArray,
    peak: FloatArray,
    quota: FloatArray,
    declared: FloatArray,
) -> None:
    """Set next year's equity quota and declared rate."""
    for k in range(len(peak)):
        assets, reserve = totals[_ASSETS, k], totals[_RESERVE, k]
        peak[k] = max(peak[k], reserve)
        if reserve <= 0 or reserve < _SPENT * peak[k]:
            quota[k] = 0.0
            continue
        quota[k] = min(
            max((assets / max(reserve, totals[_VALUE, k]) - 1) / rules.equity_stress, 0.0), rules.equity_limit
        )
        aim = rules.yield_share * (ten_years[k] ** -0.1 - 1) + rules.buffer_release * (
            assets / reserve - 1 - rules.target_buffer
        )
        declared[k] = min(max(aim, declared[k] - rules.declared_step), declared[k] + rules.declared_step)
