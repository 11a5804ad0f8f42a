"""The hot loop of the former method, in which each contract had its own assets.

It must keep giving the figures of bestand 0.1. Amounts are for each contract in force.
"""

from typing import NamedTuple

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.valuation.engine.crediting import credit, lasting_bonus, lasting_share, vested_part
from bestand.valuation.engine.discounting import entry, guarantee_value, hot, value_of_staying
from bestand.valuation.engine.holder_groups import by_scenario
from bestand.valuation.engine.holders import exit_terms, lapse_factors, lapsing, open_options
from bestand.valuation.standard.kernel import Contracts
from bestand.valuation.standard.pool import SPENT, Strategy

_ASSETS, _RESERVE, _VALUE = range(3)


class _State(NamedTuple):
    """The last dimension is the scenario, except in `alive`, which does not depend on it."""

    assets: FloatArray
    bonus: FloatArray
    rational: FloatArray
    statistical: FloatArray
    alive: FloatArray
    totals: FloatArray
    peak: FloatArray
    quota: FloatArray
    declared: FloatArray
    ten_years: FloatArray
    growth: FloatArray
    excess: FloatArray
    lapse_factor: FloatArray
    scratch: FloatArray
    costs: FloatArray


def shortfalls(
    c: Contracts,
    assets: FloatArray,
    rules: Strategy,
    bond_term: int,
    bonds: FloatArray,
    deflator: FloatArray,
    equity: FloatArray,
) -> FloatArray:
    """Deflated, by scenario. `assets` are by group, and `bonds` by year, term and scenario."""
    groups, lanes = c.groups, deflator.shape[1]
    state = _State(
        assets=by_scenario(assets, lanes),
        bonus=by_scenario(groups.bonus, lanes),
        rational=by_scenario(groups.rational, lanes),
        statistical=by_scenario(groups.statistical, lanes),
        alive=np.ones(len(assets)),
        totals=np.zeros((3, lanes)),
        peak=np.full(lanes, (c.weight * (groups.rational + groups.statistical)) @ groups.reserve),
        quota=np.full(lanes, rules.equity_quota),
        declared=np.full(lanes, rules.declared_rate),
        ten_years=bonds[0, 10] ** -0.1 - 1,
        growth=np.zeros(lanes),
        excess=np.zeros(lanes),
        lapse_factor=np.zeros(lanes),
        scratch=np.zeros((4, lanes)),
        costs=np.zeros(lanes),
    )
    for year in range(len(deflator) - 1):
        bond_return = bonds[year + 1, bond_term - 1] / bonds[year, bond_term]
        state.growth[:] = state.quota * equity[year + 1] / equity[year] + (1 - state.quota) * bond_return
        state.totals[:] = 0.0
        _advance(c, state, year, bonds, deflator)
        _manage(rules, state, bonds[year + 1, 10] ** -0.1 - 1)
    return state.costs


def _manage(rules: Strategy, s: _State, ten_years: FloatArray) -> None:
    """The whole declared rate was smoothed, with the release of a surplus."""
    assets, reserve, value = s.totals
    s.peak[:], s.ten_years[:] = np.maximum(s.peak, reserve), ten_years
    steering = (reserve > 0) & (reserve >= SPENT * s.peak)
    reserve = np.where(steering, reserve, 1.0)
    buffer = assets / np.maximum(reserve, value) - 1
    s.quota[:] = np.clip(buffer / rules.equity_stress, 0.0, rules.equity_limit) * steering
    aim = rules.yield_share * ten_years + rules.buffer_release * (assets / reserve - 1 - rules.target_buffer)
    moved = np.clip(aim, s.declared - rules.declared_step, s.declared + rules.declared_step)
    s.declared[:] = np.where(steering, moved, s.declared)


@entry
def _advance(c: Contracts, s: _State, year: int, bonds: FloatArray, deflator: FloatArray) -> None:
    rows, groups = c.rows, c.groups
    for at in range(len(groups.first)):
        row, response = groups.first[at] + year, groups.response[at]
        if row >= groups.last[at]:
            continue
        credit(rows, groups, at, row, c.profit_sharing, s.declared, s.bonus[at], s.excess)
        _options(c, s, at, year, bonds[year], deflator[year])
        _dues(c, s, at, row, deflator[year])
        _grow(c, s, at, row, deflator[year + 1])
        if rows.lapse[row] > 0 and groups.statistical[at] > 0:
            if response >= 0:
                lapse_factors(c.responses[response], groups.guaranteed_rate[at], s.ten_years, s.excess, s.lapse_factor)
            _lapse(c, s, at, row, deflator[year + 1])
        _close(c, s, at, row + 1, bonds[year + 1], deflator[year + 1])


@hot
def _vested(c: Contracts, s: _State, at: int, k: int) -> float:
    return vested_part(s.bonus[at, k], c.groups.bonus[at], c.terminal_bonus_share)


@hot
def _charge(c: Contracts, s: _State, at: int, k: int, holders: float, lacking: float, deflator: FloatArray) -> None:
    s.costs[k] += deflator[k] * c.weight[at] * s.alive[at] * holders * max(lacking, 0.0)


@hot
def _options(c: Contracts, s: _State, at: int, year: int, prices: FloatArray, deflator: FloatArray) -> None:
    rows, groups = c.rows, c.groups
    surrender, lump_sum = open_options(groups, at, year)
    if not (surrender or lump_sum):
        return
    row = groups.first[at] + year
    base, share, take_up = exit_terms(rows, groups, at, row, lump_sum)
    keeps = 1.0 if lump_sum else 1 - c.transaction_cost
    if groups.rational[at] > 0:
        value_of_staying(rows, groups, at, row, s.bonus[at], s.excess, prices, s.scratch)
    for k in range(len(deflator)):
        payout = base + _vested(c, s, at, k) * share * rows.unit[row]
        taking = s.statistical[at, k] * take_up
        leaving = s.rational[at, k] if keeps * payout > s.scratch[0, k] else 0.0
        _charge(c, s, at, k, leaving + taking, payout - s.assets[at, k], deflator)
        s.rational[at, k] -= leaving
        s.statistical[at, k] -= taking


@hot
def _dues(c: Contracts, s: _State, at: int, row: int, deflator: FloatArray) -> None:
    """The insurer met each payment of a life annuity that the contract's assets could not."""
    rows, assets = c.rows, s.assets[at]
    unit, per_bonus = rows.unit[row], rows.unit_payment[row]
    net = rows.premium[row] - rows.costs[row] - rows.payment[row]
    annuity = c.groups.pays_out[at] and per_bonus > 0
    for k in range(len(deflator)):
        left = assets[k] + net
        if annuity:
            vested = _vested(c, s, at, k)
            terminal = min((s.bonus[at, k] - vested) * unit, max(assets[k] - rows.reserve[row] - vested * unit, 0.0))
            left -= (vested + terminal / unit) * per_bonus
            _charge(c, s, at, k, s.rational[at, k] + s.statistical[at, k], -left, deflator)
            left = max(left, 0.0)
        assets[k] = left


@hot
def _grow(c: Contracts, s: _State, at: int, row: int, deflator: FloatArray) -> None:
    """The year's return, bonus and deaths. A death took the terminal bonus as far as the assets covered it."""
    rows, assets, bonus, q = c.rows, s.assets[at], s.bonus[at], c.rows.mortality[row]
    unit, per_bonus = rows.unit[row + 1], rows.unit_death[row]
    for k in range(len(deflator)):
        bonus[k] += s.excess[k] * (bonus[k] + rows.paid_up[row])
        vested = _vested(c, s, at, k)
        grown = assets[k] * s.growth[k] + rows.arrears[row]
        terminal = min((bonus[k] - vested) * unit, max(grown - rows.reserve[row + 1] - vested * unit, 0.0))
        left = grown - q * (rows.death[row] + vested * per_bonus + terminal * (per_bonus > 0))
        assets[k] = left / (1 - q) if q < 1 else 0.0
        if q == 1:
            _charge(c, s, at, k, s.rational[at, k] + s.statistical[at, k], -left, deflator)
    s.alive[at] *= 1 - q


@hot
def _lapse(c: Contracts, s: _State, at: int, row: int, deflator: FloatArray) -> None:
    """Without a guaranteed surrender value, a leaver took the contract's assets."""
    rows, groups, leaving = c.rows, c.groups, s.scratch[0]
    lapsing(rows.lapse[row], groups.response[at] >= 0, s.lapse_factor, s.statistical[at], leaving)
    for k in range(len(deflator)):
        payout = rows.surrender[row + 1] + _vested(c, s, at, k) * groups.surrender_share[at] * rows.unit[row + 1]
        _charge(c, s, at, k, leaving[k] * groups.guaranteed_surrender[at], payout - s.assets[at, k], deflator)
        s.statistical[at, k] -= leaving[k]


@hot
def _close(c: Contracts, s: _State, at: int, row: int, prices: FloatArray, deflator: FloatArray) -> None:
    """Settle a contract that ends on the anniversary `row`. Add any other to the totals that the management sees."""
    rows, last = c.rows, c.groups.last[at]
    weight = c.weight[at] * s.alive[at]
    dues = rows.payment[row] + rows.costs[row] - rows.premium[row]
    lasting = lasting_share(c.groups, at, row)
    if row < last:
        guarantee_value(rows, row, last, prices, s.scratch)
    for k in range(len(deflator)):
        holders, vested = s.rational[at, k] + s.statistical[at, k], _vested(c, s, at, k)
        if row == last:
            _charge(c, s, at, k, holders, dues + vested * rows.unit_payment[row] - s.assets[at, k], deflator)
            continue
        bonus_value = lasting_bonus(vested, rows.paid_up[row], lasting) * (rows.unit_payment[row] + s.scratch[0, k])
        s.totals[_ASSETS, k] += weight * holders * s.assets[at, k]
        s.totals[_RESERVE, k] += weight * holders * (rows.reserve[row] + vested * rows.unit[row])
        s.totals[_VALUE, k] += weight * holders * (dues + s.scratch[1, k] + bonus_value)
