"""A segment's contracts and its pool, year by year, over one block of scenarios."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.valuation.engine.discounting import STRIDE
from bestand.valuation.engine.paths import ten_year_rate
from bestand.valuation.market.scenarios import Scenarios
from bestand.valuation.projection.rules import Rules
from bestand.valuation.standard import kernel
from bestand.valuation.standard import ledger as line
from bestand.valuation.standard.book import Book
from bestand.valuation.standard.pool import Pool, Strategy, manage, opening_pool, pay_dues, settle


class Year(NamedTuple):
    """One time of the simulation, after all its payments. The arrays are by scenario, and the next time reuses them.

    `growth` is what 1 in the pool has become over the past year, and `equity_premium` what equities have earned beyond
    the bonds. `policies` has each policy's ledger, for weight 1.
    """

    time: int
    deflator: FloatArray
    growth: FloatArray
    equity_premium: FloatArray
    ledger: FloatArray
    policies: FloatArray
    pool: Pool


def simulate_pool(
    book: Book,
    scenarios: Scenarios,
    block: slice,
    rules: Rules,
    *,
    by_policy: bool = False,
    others: FloatArray | None = None,
    declared: FloatArray | None = None,
) -> Iterator[Year]:
    """For a part of a segment, `others` is the ledger of the rest, or `declared` are the segment's declared rates.

    Both are by time, and have all scenarios.
    """
    deflator, equity = scenarios.deflator[:, block], scenarios.equity[:, block]
    lanes, strategy = deflator.shape[1], strategy_of(rules, scenarios)
    contracts = contracts_of(book, rules, by_policy)
    holders = kernel.in_force(book.groups, len(book.weights) if by_policy else 1, lanes)
    pool = opening_pool(book.assets, strategy, lanes)
    growth, ten_years = np.ones(lanes), np.zeros(lanes)
    ledger, ledgers = np.zeros((line.LINES, lanes)), holders.ledgers
    longest = np.maximum(book.years - np.arange(book.years + 1) + STRIDE, max(rules.bond_term, 10))
    bond_bought = bond_return = equity_return = np.ones(lanes)

    def enter(time: int, lines: slice) -> None:
        ledger[lines] = np.einsum("p,plk->lk", book.weights, ledgers[:, lines]) if by_policy else ledgers[0, lines]
        if others is not None:
            ledger[lines] += others[time, lines, block]

    for time, prices in enumerate(scenarios.bond_curves(longest, block)):
        if time:
            bond_return = prices[rules.bond_term - 1] / bond_bought
            equity_return = equity[time] / equity[time - 1]
            growth = pool.equity_quota * equity_return + (1 - pool.equity_quota) * bond_return
        ledgers[:] = 0.0
        kernel.live_until(contracts, holders, time, pool.declared_rate, ten_years, prices)
        enter(time, line.DUE)
        if book.fixed:
            book.fixed.enter(ledger[line.DUE], time, prices)
        pay_dues(pool, growth, ledger)

        ten_years, bond_bought = ten_year_rate(prices), prices[rules.bond_term]
        if time:
            manage(pool, strategy, ten_years, ledger)
        if declared is not None:
            pool.declared_rate[:] = declared[time, block]

        if book.options & {"surrender", "lump_sum"}:
            kernel.use_options(contracts, holders, time, pool.declared_rate, prices)
        enter(time, line.CHOSEN)
        settle(pool, ledger)
        yield Year(time, deflator[time], growth, equity_return - bond_return, ledger, ledgers, pool)


def strategy_of(rules: Rules, scenarios: Scenarios) -> Strategy:
    numbers = rules.model_dump() | {"declared_rate": rules.first_declared_rate(scenarios.curve)}
    return Strategy._make(float(numbers[name]) for name in Strategy._fields)


def contracts_of(book: Book, rules: Rules, by_policy: bool = False) -> kernel.Contracts:
    assert not (by_policy and book.fixed)
    groups = book.groups
    return kernel.Contracts(
        book.anniversaries,
        groups,
        book.responses,
        weight=groups.share if by_policy else groups.weight,
        account=groups.policy if by_policy else np.zeros_like(groups.policy),
        profit_sharing=rules.profit_sharing,
        terminal_bonus_share=float(rules.terminal_bonus_share),
        transaction_cost=float(rules.transaction_cost),
    )
