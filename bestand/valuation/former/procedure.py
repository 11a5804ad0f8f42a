"""The figures that the former method gives for a portfolio."""

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.common.cluster import capacity, spread
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.legs import following
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.market.scenarios import Scenarios
from bestand.valuation.projection.rules import Rules
from bestand.valuation.standard.book import Book
from bestand.valuation.standard.paths import blocks_of
from bestand.valuation.standard.procedure import OptionValue, Valued, checked_costs, summed
from bestand.valuation.standard.segments import segments_of


def former_value(portfolio: Portfolio, bases: Bases, scenarios: Scenarios, rules: Rules) -> OptionValue:
    """The cost is not split by kind of exit."""
    parts = []
    for segment in segments_of(portfolio, bases, rules):
        book, costs = segment.book(scenarios.curve, rules, summing=False), np.zeros((4, scenarios.count))
        costs[0] = _path_costs(book, scenarios, rules)
        checked = checked_costs(segment.name, costs, book.size)
        parts.append(Valued(segment.name, book.total_reserve, book.cash_flows, checked, book.products))
    return summed(parts, portfolio, scenarios, rules)


def _path_costs(book: Book, scenarios: Scenarios, rules: Rules) -> FloatArray:
    rows, assets, years = book.anniversaries, _assets_by_group(book), book.years
    without_bonus = rows.net_ahead + rows.survival * (1 - rows.mortality) * following(rows.costs)

    def run(block: slice) -> FloatArray:
        from bestand.valuation.engine.discounting import STRIDE
        from bestand.valuation.former.kernel import shortfalls  # Numba is slow to import
        from bestand.valuation.standard.simulation import contracts_of, strategy_of

        contracts = contracts_of(book, rules)._replace(rows=rows._replace(guaranteed_ahead=without_bonus))
        terms = np.arange(max(years + STRIDE, rules.bond_term, 10) + 1)
        bonds = np.ascontiguousarray(scenarios.bond_prices(terms, block, years))
        deflator, equity = (index[: years + 1, block].copy() for index in (scenarios.deflator, scenarios.equity))
        return shortfalls(contracts, assets, strategy_of(rules, scenarios), rules.bond_term, bonds, deflator, equity)

    return np.hstack(list(spread(run, blocks_of(book, scenarios, capacity()))))


def _assets_by_group(book: Book) -> FloatArray:
    """By group: its guarantee value, and a share of the segment's other assets.

    They were shared by the excess of reserve over guarantee value: first among the contracts, then between their legs.
    """
    groups, weights, value = book.groups, book.weights, book.guarantee_value
    needs = (np.maximum(book.reserve - value, 0), np.abs(value), np.ones(len(value)))
    need = next((need for need in needs if need @ weights > 0), np.zeros(len(value)))
    extra = need * ((book.assets - book.total_value) / (need @ weights) if need.any() else 0.0)
    excess = np.maximum(groups.reserve - groups.value, 0)
    whole = np.bincount(groups.policy, groups.share * (groups.rational + groups.statistical) * excess)[groups.policy]
    return groups.value + extra[groups.policy] * np.divide(excess, whole, out=np.ones_like(excess), where=whole > 0)
