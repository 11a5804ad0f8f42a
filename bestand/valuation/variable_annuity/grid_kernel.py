"""The kernel of the backward induction. Its twin in plain NumPy is tests/valuation/variable_annuity/twin.py."""

import math
from functools import partial
from typing import Any

import bestand.valuation.variable_annuity.events as events
from bestand.common.arrays import FloatArray, IntArray
from bestand.valuation.variable_annuity.behaviour import OPTIMAL
from bestand.valuation.variable_annuity.book import Records
from bestand.valuation.variable_annuity.events import PathState, Terms, compiled, entitlement
from bestand.valuation.variable_annuity.grid import (
    ACCOUNT,
    CELLS,
    PREMIUM,
    RATCHET,
    ROLL_UP,
    TOTAL,
    UNTOUCHED,
    YEARLY,
    Grid,
)

NEARLY_ALL = 1 - 1e-9
"""The share of the account whose withdrawal leaves the contract just alive."""
_NEGLIGIBLE = 1e-8  # if what that leaves is worth no more than this share, the holder surrenders
_ON_NODE = 1e-11
_GAIN = 1e-11  # a smaller share of the value is rounding, and no reason to act


@compiled
def decide(
    states: FloatArray,
    span: tuple[int, int],
    policies: Records,
    anniversaries: Records,
    year: int,
    grid: Grid,
    table: FloatArray,
    values: FloatArray,
    choices: FloatArray,
) -> None:
    """For the `states` in `span`: the value just before the anniversary `year` (from 1), and the request.

    `table` has the value just after that anniversary. The states' roll-up bases are counted without their roll-up.
    """
    policy, today = policies[0], anniversaries[0, year - 1]
    terms = events.terms_of(policy)
    rolled = (1 + policy.roll_up_rate) ** year
    last = year == policy.years
    for at in range(span[0], span[1]):
        account, total, yearly = states[ACCOUNT, at], states[TOTAL, at], states[YEARLY, at]
        premium, ratchet, untouched = states[PREMIUM, at], states[RATCHET, at], states[UNTOUCHED, at]
        roll_up = states[ROLL_UP, at] * rolled
        state = PathState(account, total, premium, roll_up, ratchet, yearly, untouched)
        value, choices[at] = _best(state, today, terms, last, 1 / rolled, grid, table)
        if events.may_lapse(state):
            value += today.lapse * (_surrender_value(state, terms) - value)
        death_benefit = max(state.account, events.guarantee(state, terms.death))
        values[at] = value + today.death * (death_benefit - value)


@compiled
def expect(values: FloatArray, span: tuple[int, int], weights: FloatArray, band: IntArray, table: FloatArray) -> None:
    """The rows of `values` in `span` times the transposed `weights`, whose rows are zero outside their `band`.

    This skips most of a matrix product, and has no threads of its own that would fight with ours.
    """
    for row in range(span[0], span[1]):
        for node in range(len(weights)):
            first, last = band[node, 0], band[node, 1]
            table[row, node] = _dot(values[row, first:last], weights[node, first:last])


@partial(compiled, fastmath="reassoc")
def _dot(left: FloatArray, right: FloatArray) -> float:
    total = 0.0
    for at in range(len(left)):
        total += left[at] * right[at]
    return total


@compiled
def _best(
    state: PathState, today: Any, terms: Terms, last: bool, unroll: float, grid: Grid, table: FloatArray
) -> tuple[float, float]:
    """The value and the amount of the best request, or of the given one.

    The requests tried are nothing, the entitlement, each smaller amount that leaves the guaranteed total on a node,
    excess withdrawals, and surrender. With bases that fall pro rata, the value is linear in an excess withdrawal unless
    that is below the guaranteed total, and this below the account. Otherwise the whole account is searched.
    """
    account = state.account
    entitled = entitlement(state)
    optimal = today.kind == OPTIMAL
    node = within = below_total = below_account = 0
    if optimal and entitled > 0:
        scale = state.yearly / terms.withdrawal_rate
        node = _locate(grid, TOTAL, (state.total - entitled) / scale)[0]
        within = 1
        while grid.nodes[TOTAL, node + within] * scale < state.total * NEARLY_ALL:
            within += 1
        below_total = grid.tries if entitled < state.total < account else 0
    if optimal and terms.dollar_for_dollar and account > entitled:
        below_account = 2 * grid.tries + 3

    best, choice = -math.inf, 0.0
    for number in range(-1, within + below_total + below_account):
        if number < 0:
            wanted = 0.0 if optimal else events.request(state, today.kind, today.amount)
        elif number < within:
            wanted = state.total - grid.nodes[TOTAL, node + number] * scale if number else entitled
        elif number < within + below_total:
            wanted = entitled + (state.total - entitled) * (number - within + 1) / grid.tries
        else:
            wanted = _by_amount(state, number - within - below_total, 2 * grid.tries)
        gross, charge, ended, after = events.act(state, wanted, today.step_up, terms)
        after = events.lift_ratchet(after, last, terms)
        value = gross - charge
        if not ended:
            value += events.at_maturity(after, terms) if last else _look_up(after, terms, unroll, grid, table)
        if value > best * (1 + _GAIN):
            best, choice = value, wanted
    surrender = _surrender_value(state, terms)
    margin = -_NEGLIGIBLE if choice >= NEARLY_ALL * NEARLY_ALL * account else _GAIN
    if optimal and account > entitled and surrender > best * (1 + margin):
        return max(surrender, best), math.inf
    return best, choice


@compiled
def _surrender_value(state: PathState, terms: Terms) -> float:
    return state.account - terms.surrender_charge * (state.account - entitlement(state))


@compiled
def _by_amount(state: PathState, number: int, tries: int) -> float:
    """Even steps up to nearly all of the account, and then each amount that uses up a base."""
    entitled = entitlement(state)
    most = NEARLY_ALL * state.account
    if number < tries:
        return entitled + (most - entitled) * (number + 1) / tries
    if number == tries:
        return min(state.premium, most)
    return min(state.roll_up if number == tries + 1 else state.ratchet, most)


@compiled
def _look_up(state: PathState, terms: Terms, unroll: float, grid: Grid, table: FloatArray) -> float:
    """Linear in each axis. A state beyond the axes is scaled onto them, which overstates its negligible anchor."""
    roll_up = state.roll_up * unroll
    if grid.anchor == YEARLY:
        unit = state.yearly / terms.withdrawal_rate
    elif grid.anchor == ROLL_UP:
        unit = roll_up
    else:
        unit = state.premium if grid.anchor == PREMIUM else state.ratchet
    unit = max(unit, state.account * grid.reach[ACCOUNT], state.premium * grid.reach[PREMIUM])
    unit = max(unit, roll_up * grid.reach[ROLL_UP], state.ratchet * grid.reach[RATCHET], 1e-300)
    scale = 1 / unit

    at, account = _locate(grid, ACCOUNT, state.account * scale)
    if grid.untouched and state.untouched > 0:
        node, total = grid.sizes[TOTAL], 0.0
    else:
        node, total = _locate(grid, TOTAL, state.total * scale)
    at += node * grid.strides[TOTAL]
    node, premium = _locate(grid, PREMIUM, state.premium * scale)
    at += node * grid.strides[PREMIUM]
    node, roll_up = _locate(grid, ROLL_UP, roll_up * scale)
    at += node * grid.strides[ROLL_UP]
    node, ratchet = _locate(grid, RATCHET, state.ratchet * scale)
    at += node * grid.strides[RATCHET]

    value = _box(table, at, grid, account, total, roll_up, premium)
    if ratchet > 0:
        value += ratchet * (_box(table, at + grid.strides[RATCHET], grid, account, total, roll_up, premium) - value)
    return unit * value


@compiled
def _box(table: FloatArray, at: int, grid: Grid, account: float, total: float, roll_up: float, premium: float) -> float:
    value = _cube(table, at, grid, account, total, roll_up)
    if premium > 0:
        value += premium * (_cube(table, at + grid.strides[PREMIUM], grid, account, total, roll_up) - value)
    return value


@compiled
def _cube(table: FloatArray, at: int, grid: Grid, account: float, total: float, roll_up: float) -> float:
    value = _square(table, at, grid, account, total)
    if roll_up > 0:
        value += roll_up * (_square(table, at + grid.strides[ROLL_UP], grid, account, total) - value)
    return value


@compiled
def _square(table: FloatArray, at: int, grid: Grid, account: float, total: float) -> float:
    value = _line(table, at, account)
    if total > 0:
        value += total * (_line(table, at + grid.strides[TOTAL], account) - value)
    return value


@compiled
def _line(table: FloatArray, at: int, account: float) -> float:
    return table[at] + account * (table[at + 1] - table[at]) if account > 0 else table[at]


@compiled
def _locate(grid: Grid, axis: int, point: float) -> tuple[int, float]:
    """The last node up to `point`, and the share of the way to the next."""
    if grid.sizes[axis] == 1:
        return 0, 0.0
    node = grid.finder[axis, int(CELLS * math.sqrt(min(point * grid.reach[axis], 1.0)))]
    while grid.nodes[axis, node + 1] <= point + _ON_NODE:
        node += 1
    gap = point - grid.nodes[axis, node]
    return node, gap / (grid.nodes[axis, node + 1] - grid.nodes[axis, node]) if gap > _ON_NODE else 0.0
