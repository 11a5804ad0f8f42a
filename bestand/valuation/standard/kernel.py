"""The hot loop of the standard procedure: one year of a segment's contracts, over one block of scenarios.

A contract has no assets. It hears the declared rate, and adds its amounts to the ledger. Every innermost loop runs over
the scenarios, so that it compiles to vector instructions, and nothing is summed across them.
"""

from typing import NamedTuple

import numpy as np

from bestand.common.arrays import FloatArray, IntArray
from bestand.valuation.engine.crediting import credit, lasting_bonus, lasting_share, vested_part
from bestand.valuation.engine.discounting import entry, guarantee_value, hot, value_of_staying
from bestand.valuation.engine.holder_groups import Anniversaries, HolderGroups, by_scenario
from bestand.valuation.engine.holders import add, lapse_factors, lapsing, open_options
from bestand.valuation.standard import ledger as line


class Contracts(NamedTuple):
    """Each group adds `weight` times its amounts to the ledger of the number `account`."""

    rows: Anniversaries
    groups: HolderGroups
    responses: FloatArray
    weight: FloatArray
    account: IntArray
    profit_sharing: bool
    terminal_bonus_share: float
    transaction_cost: float


class InForce(NamedTuple):
    """By group and scenario. `rational` and `statistical` are the shares of the holders that are left, deaths apart.

    `value` is one holder's guarantee value after the anniversary. `ledgers` are by account, line and scenario.
    """

    bonus: FloatArray
    rational: FloatArray
    statistical: FloatArray
    value: FloatArray
    ledgers: FloatArray
    work: FloatArray
    scratch: FloatArray


_EXCESS, _LAPSE_FACTOR, _VESTED, _TERMINAL, _HOLDERS, _LEAVING = range(6)


def in_force(groups: HolderGroups, accounts: int, lanes: int) -> InForce:
    """At the valuation date."""
    return InForce(
        bonus=by_scenario(groups.bonus, lanes),
        rational=by_scenario(groups.rational, lanes),
        statistical=by_scenario(groups.statistical, lanes),
        value=np.zeros((len(groups.first), lanes)),
        ledgers=np.zeros((accounts, line.LINES, lanes)),
        work=np.zeros((6, lanes)),
        scratch=np.zeros((4, lanes)),
    )


@entry
def live_until(
    c: Contracts, s: InForce, time: int, declared: FloatArray, ten_years: FloatArray, prices: FloatArray
) -> None:
    """The year that ends at `time`: its bonus, deaths and lapses, and then the anniversary's premium and payment.

    `declared` and `ten_years` are the rates at the start of that year, and `prices` those of the bonds at its end.
    """
    rows, groups, excess = c.rows, c.groups, s.work[_EXCESS]
    known_response, known_rate = -1, 0.0  # what the lapse factors hold for
    for at in range(len(groups.first)):
        row = groups.first[at] + time
        ledger, efficient = s.ledgers[c.account[at]], False
        if row > groups.last[at]:
            continue
        if time > 0:
            efficient = credit(rows, groups, at, row - 1, c.profit_sharing, declared, s.bonus[at], excess)
            _allot(s.bonus[at], excess, rows.paid_up[row - 1])
        _take_stock(c, s, at)
        if time > 0:
            _deaths(c, s, at, row - 1, ledger)
        if row == groups.last[at]:
            _anniversary(c, s, at, row, ledger)
            continue
        _revalue(c, s, at, row, prices)
        if time > 0 and rows.lapse[row - 1] > 0 and groups.statistical[at] > 0:
            response, rate = groups.response[at], groups.guaranteed_rate[at]
            if response >= 0 and (efficient or response != known_response or rate != known_rate):
                lapse_factors(c.responses[response], rate, ten_years, excess, s.work[_LAPSE_FACTOR])
                known_response, known_rate = -1 if efficient else response, rate
            _lapses(c, s, at, row, ledger)
        _anniversary(c, s, at, row, ledger)
        _close(c, s, at, row, ledger)


@entry
def use_options(c: Contracts, s: InForce, time: int, declared: FloatArray, prices: FloatArray) -> None:
    """Rational surrenders and lump sums at `time`. `declared` is the rate for the year that begins."""
    rows, groups = c.rows, c.groups
    for at in range(len(groups.first)):
        row = groups.first[at] + time
        surrender, lump_sum = open_options(groups, at, time)
        if row >= groups.last[at] or not (surrender or lump_sum):
            continue
        if groups.rational[at] > 0:
            credit(rows, groups, at, row, c.profit_sharing, declared, s.bonus[at], s.work[_EXCESS])
            value_of_staying(rows, groups, at, row, s.bonus[at], s.work[_EXCESS], prices, s.scratch)
        _take_stock(c, s, at)
        if lump_sum:
            _lump_sums(c, s, at, row, s.ledgers[c.account[at]])
        else:
            _surrenders(c, s, at, row, s.ledgers[c.account[at]])
        _release(c, s, at, row, s.ledgers[c.account[at]])


@hot
def _alive(c: Contracts, at: int, row: int) -> float:
    """The group's weight, times its chance to be alive on the anniversary `row`."""
    return c.weight[at] * c.rows.survival[row] / c.rows.survival[c.groups.first[at]]


@hot
def _allot(bonus: FloatArray, excess: FloatArray, paid_up: float) -> None:
    for k in range(len(bonus)):
        bonus[k] += excess[k] * (bonus[k] + paid_up)


@hot
def _take_stock(c: Contracts, s: InForce, at: int) -> None:
    """Count the holders, and split their bonus into its guaranteed and its terminal part."""
    bonus, rational, statistical, opening = s.bonus[at], s.rational[at], s.statistical[at], c.groups.bonus[at]
    holders, vested, terminal = s.work[_HOLDERS], s.work[_VESTED], s.work[_TERMINAL]
    for k in range(len(bonus)):
        holders[k] = rational[k] + statistical[k]
    for k in range(len(bonus)):
        vested[k] = vested_part(bonus[k], opening, c.terminal_bonus_share)
    if c.terminal_bonus_share:
        for k in range(len(bonus)):
            terminal[k] = bonus[k] - vested[k]


@hot
def _add_terminal(c: Contracts, s: InForce, total: FloatArray, holders: FloatArray, per_bonus: float) -> None:
    if c.terminal_bonus_share:
        add(total, holders, 0.0, per_bonus, s.work[_TERMINAL])


@hot
def _deaths(c: Contracts, s: InForce, at: int, row: int, ledger: FloatArray) -> None:
    """At the end of the year that begins at `row`, when the last instalments of its premium come in too."""
    rows, holders, vested, alive = c.rows, s.work[_HOLDERS], s.work[_VESTED], _alive(c, at, row)
    dying = alive * rows.mortality[row]
    add(ledger[line.PREMIUMS], holders, alive * rows.arrears[row], 0.0, vested)
    add(ledger[line.ENDINGS], holders, dying * rows.death[row], dying * rows.unit_death[row], vested)
    _add_terminal(c, s, ledger[line.TERMINAL_DUE], holders, dying * rows.unit_death[row])


@hot
def _revalue(c: Contracts, s: InForce, at: int, row: int, prices: FloatArray) -> None:
    """The value of what was guaranteed at the valuation date, and of the bonus that has been guaranteed since."""
    guarantee_value(c.rows, row, c.groups.last[at], prices, s.scratch)
    value, per_bonus, at_outset, vested = s.value[at], s.scratch[0], s.scratch[1], s.work[_VESTED]
    lasting, paid_up = lasting_share(c.groups, at, row), c.rows.paid_up[row]
    counted = lasting_bonus(c.rows.guaranteed_bonus[row], paid_up, lasting)
    for k in range(len(value)):
        added_since = lasting_bonus(vested[k], paid_up, lasting) - counted
        value[k] = at_outset[k] + added_since * per_bonus[k]


@hot
def _lapses(c: Contracts, s: InForce, at: int, row: int, ledger: FloatArray) -> None:
    """Just before the anniversary `row`, at the guaranteed surrender value or else at the time value."""
    rows, groups, alive = c.rows, c.groups, _alive(c, at, row)
    statistical, holders, leaving, vested = s.statistical[at], s.work[_HOLDERS], s.work[_LEAVING], s.work[_VESTED]
    lapsing(rows.lapse[row - 1], groups.response[at] >= 0, s.work[_LAPSE_FACTOR], statistical, leaving)
    for k in range(len(leaving)):
        statistical[k] -= leaving[k]
        holders[k] -= leaving[k]
    unit = alive * rows.unit[row]
    if groups.guaranteed_surrender[at]:
        add(ledger[line.LAPSES], leaving, alive * rows.surrender[row], groups.surrender_share[at] * unit, vested)
        return
    dues = rows.payment[row] + rows.costs[row] - rows.premium[row]
    add(ledger[line.LEAVERS_VALUE], leaving, alive * dues, alive * rows.unit_payment[row], vested)
    add(ledger[line.LEAVERS_VALUE], leaving, 0.0, alive, s.value[at])
    add(ledger[line.LEAVERS_RESERVE], leaving, alive * rows.reserve[row], unit, vested)


@hot
def _anniversary(c: Contracts, s: InForce, at: int, row: int, ledger: FloatArray) -> None:
    """The premium, the costs, and the payment: an endowment's sum, or else an annuity."""
    rows, holders, vested, alive = c.rows, s.work[_HOLDERS], s.work[_VESTED], _alive(c, at, row)
    kind = line.ENDINGS if c.groups.saves[at] and not c.groups.pays_out[at] else line.ANNUITIES
    add(ledger[line.PREMIUMS], holders, alive * (rows.premium[row] - rows.costs[row]), 0.0, vested)
    add(ledger[kind], holders, alive * rows.payment[row], alive * rows.unit_payment[row], vested)
    _add_terminal(c, s, ledger[line.TERMINAL_DUE], holders, alive * rows.unit_payment[row])


@hot
def _close(c: Contracts, s: InForce, at: int, row: int, ledger: FloatArray) -> None:
    rows, holders, vested, alive = c.rows, s.work[_HOLDERS], s.work[_VESTED], _alive(c, at, row)
    add(ledger[line.STAYERS_RESERVE], holders, alive * rows.reserve[row], alive * rows.unit[row], vested)
    add(ledger[line.RESERVE], holders, alive * rows.funded[row], alive * rows.unit_funded[row], vested)
    add(ledger[line.GUARANTEE_VALUE], holders, 0.0, alive, s.value[at])
    _add_terminal(c, s, ledger[line.TERMINAL_HELD], holders, alive * rows.unit_funded[row])


@hot
def _surrenders(c: Contracts, s: InForce, at: int, row: int, ledger: FloatArray) -> None:
    rational, leaving, vested, staying = s.rational[at], s.work[_LEAVING], s.work[_VESTED], s.scratch[0]
    base, alive = c.rows.surrender[row], _alive(c, at, row)
    per_bonus = c.groups.surrender_share[at] * c.rows.unit[row]
    keeps = 1 - c.transaction_cost
    for k in range(len(leaving)):
        holders = rational[k]
        surrender_value = base + vested[k] * per_bonus
        going = holders if keeps * surrender_value > staying[k] else 0.0
        rational[k], leaving[k] = holders - going, going
    add(ledger[line.SURRENDERS], leaving, alive * base, alive * per_bonus, vested)


@hot
def _lump_sums(c: Contracts, s: InForce, at: int, row: int, ledger: FloatArray) -> None:
    """The terminal bonus goes with the capital as with the annuity, so the holder counts it on both sides."""
    rational, statistical, bonus, leaving = s.rational[at], s.statistical[at], s.bonus[at], s.work[_LEAVING]
    reserve, unit, take_up, annuity = c.rows.reserve[row], c.rows.unit[row], c.groups.take_up[at], s.scratch[0]
    for k in range(len(leaving)):
        holders = rational[k]
        taking = take_up * statistical[k]
        capital = reserve + bonus[k] * unit
        going = holders if capital > annuity[k] else 0.0
        rational[k] = holders - going
        leaving[k] = going + taking
        statistical[k] -= taking
    alive = _alive(c, at, row)
    add(ledger[line.LUMP_SUMS], leaving, alive * reserve, alive * unit, s.work[_VESTED])
    _add_terminal(c, s, ledger[line.TERMINAL_TAKEN], leaving, alive * (unit - c.rows.unit_payment[row]))


@hot
def _release(c: Contracts, s: InForce, at: int, row: int, ledger: FloatArray) -> None:
    """Those who use an option take no part in the anniversary, nor in the future."""
    rows, leaving, vested, alive = c.rows, s.work[_LEAVING], s.work[_VESTED], _alive(c, at, row)
    add(ledger[line.PREMIUMS_LOST], leaving, alive * (rows.premium[row] - rows.costs[row]), 0.0, vested)
    add(ledger[line.ANNUITIES_SAVED], leaving, alive * rows.payment[row], alive * rows.unit_payment[row], vested)
    add(ledger[line.VALUE_GONE], leaving, 0.0, alive, s.value[at])
