"""The Monte Carlo kernel. Its twin in plain NumPy is tests/valuation/variable_annuity/twin.py.

A block of paths has one flat work array, with rows at fixed offsets. So the compiler can tell that the rows do not
overlap, and vectorises over the paths.
"""

import math
from functools import partial
from typing import Any

import bestand.valuation.variable_annuity.events as events
from bestand.common.arrays import FloatArray, IntArray
from bestand.valuation.variable_annuity.behaviour import BY_RULE
from bestand.valuation.variable_annuity.book import Records
from bestand.valuation.variable_annuity.events import PathState, compiled

LANES = 256
ROWS = 18
ACCOUNT, TOTAL, PREMIUM, ROLL_UP, RATCHET, YEARLY, UNTOUCHED = range(0, 7 * LANES, LANES)  # in the order of `State`
IN_FORCE, GROWTH, BEFORE, NOW, REQUEST = range(7 * LANES, 12 * LANES, LANES)  # BEFORE and NOW are deflators
DEATH, MATURITY, WITHDRAWAL, FEES, CHARGES, INVESTED = range(12 * LANES, ROWS * LANES, LANES)  # present values so far
PARTS = 6


@compiled
def project(
    policies: Records,
    anniversaries: Records,
    slots: IntArray,
    fund: FloatArray,
    deflator: FloatArray,
    steps: int,
    blocks: tuple[int, int],
    years: tuple[int, int],
    works: FloatArray,
    by_path: FloatArray,
    by_year: FloatArray,
) -> None:
    """Take the `blocks` of paths through the `years`, and add each policy's present values to those of its slot.

    `by_path` is by slot, part and path. `by_year` is by block, slot, part and year, and sums over the paths. A caller
    who goes year by year has one policy and a work array for each block; otherwise one array serves all.
    """
    for block in range(blocks[0], blocks[1]):
        work = works[block % len(works)]
        start = block * LANES
        count = min(LANES, fund.shape[1] - start)
        for number in range(len(policies)):
            policy, slot = policies[number], slots[number]
            if years[0] == 0:
                _begin(work, policy)
            for year in range(years[0], min(years[1], policy.years)):
                step = policy.first_step + year * steps
                earlier = step - steps if year else 0
                after_fee = math.exp(-policy.fee * (step - earlier) / steps)
                _load(work, fund, deflator, earlier, step, start, count)
                _anniversary(work, policy, anniversaries[number, year], after_fee, year == policy.years - 1)
                for part in range(PARTS):
                    so_far = policy.weight * _sum(work[DEATH + part * LANES :], count)
                    by_year[block, slot, part, year] += so_far
                    if year + 1 < policy.years:
                        by_year[block, slot, part, year + 1] -= so_far
            if years[1] >= policy.years:
                for part in range(PARTS):
                    _add(by_path[slot, part, start:], work[DEATH + part * LANES :], policy.weight, count)


@compiled
def _begin(work: FloatArray, policy: Any) -> None:
    for lane in range(LANES):
        work[ACCOUNT + lane], work[TOTAL + lane] = policy.account, policy.withdrawal_total
        work[PREMIUM + lane], work[ROLL_UP + lane] = policy.premium_base, policy.roll_up_base
        work[RATCHET + lane], work[YEARLY + lane] = policy.ratchet_base, policy.withdrawal_amount
        work[UNTOUCHED + lane], work[IN_FORCE + lane] = policy.untouched, 1.0
    for lane in range(PARTS * LANES):
        work[DEATH + lane] = 0.0


@compiled
def _load(
    work: FloatArray, fund: FloatArray, deflator: FloatArray, earlier: int, step: int, start: int, count: int
) -> None:
    old, new = fund[earlier, start:], fund[step, start:]
    for lane in range(count):
        work[GROWTH + lane] = new[lane] / old[lane]
    if deflator.shape[1] == 1:
        before, now = deflator[earlier, 0], deflator[step, 0]
        for lane in range(LANES):
            work[BEFORE + lane], work[NOW + lane] = before, now
    else:
        old, new = deflator[earlier, start:], deflator[step, start:]
        for lane in range(count):
            work[BEFORE + lane], work[NOW + lane] = old[lane], new[lane]


@compiled
def _anniversary(work: FloatArray, policy: Any, year: Any, after_fee: float, last: bool) -> None:
    """The steps of a policy year. `after_fee` is the share of the account that the year's fee leaves."""
    terms = events.terms_of(policy)
    kind, amount, death, lapse, step_up = year.kind, year.amount, year.death, year.lapse, year.step_up
    premium = year.premium
    invested = premium * (1 - policy.initial_charge)
    added_to_total = premium if terms.withdrawal_rate > 0 else 0.0
    roll_up_factor = 1 + policy.roll_up_rate
    for lane in range(LANES):
        in_force, deflator = work[IN_FORCE + lane], work[NOW + lane]
        work[FEES + lane] += in_force * work[BEFORE + lane] * work[ACCOUNT + lane] * (1 - after_fee)
        account = work[ACCOUNT + lane] * work[GROWTH + lane] * after_fee
        roll_up = work[ROLL_UP + lane] * roll_up_factor
        total, yearly, untouched = work[TOTAL + lane], work[YEARLY + lane], work[UNTOUCHED + lane]
        state = PathState(account, total, work[PREMIUM + lane], roll_up, work[RATCHET + lane], yearly, untouched)

        at_risk = max(events.guarantee(state, terms.death) - account, 0.0)
        work[DEATH + lane] += in_force * death * deflator * at_risk
        in_force *= 1 - death

        charged = account - events.entitlement(state)
        lapsed = in_force * lapse if events.may_lapse(state) else 0.0
        in_force -= lapsed
        by_rule = work[REQUEST + lane]
        wanted = by_rule if kind == BY_RULE else events.request(state, kind, amount)
        gross, charge, ended, after = events.act(state, wanted, step_up, terms)
        work[CHARGES + lane] += deflator * (lapsed * terms.surrender_charge * charged + in_force * charge)
        work[WITHDRAWAL + lane] += in_force * deflator * max(gross - account, 0.0)
        in_force = 0.0 if ended else in_force

        work[INVESTED + lane] += in_force * deflator * invested
        after = PathState(
            after.account + invested,
            after.total + added_to_total,
            after.premium + premium,
            after.roll_up + premium,
            after.ratchet + premium,
            after.yearly + terms.withdrawal_rate * premium,
            after.untouched,
        )
        after = events.lift_ratchet(after, last, terms)
        top_up = events.at_maturity(after, terms) - after.account
        work[MATURITY + lane] = in_force * deflator * top_up if last else 0.0
        work[ACCOUNT + lane], work[TOTAL + lane], work[YEARLY + lane] = after.account, after.total, after.yearly
        work[PREMIUM + lane], work[ROLL_UP + lane], work[RATCHET + lane] = after.premium, after.roll_up, after.ratchet
        work[UNTOUCHED + lane], work[IN_FORCE + lane] = after.untouched, in_force


@partial(compiled, fastmath="reassoc")
def _sum(values: FloatArray, count: int) -> float:
    total = 0.0
    for lane in range(count):
        total += values[lane]
    return total


@compiled
def _add(sums: FloatArray, values: FloatArray, weight: float, count: int) -> None:
    for lane in range(count):
        sums[lane] += weight * values[lane]
