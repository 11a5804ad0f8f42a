"""The standard procedure on very many policies, in bounded memory.

A segment's contracts depend on each other through the declared rate alone. Once that is known on every path, any
portion of them can be run by itself, and the portions' ledgers add up. So a weighted sample is run first: it shows the
declared rates, and all portions are run on them. What their ledger differs from the sample's is then added to the
sample's, and the pool is run again. That repeats until the declared rates and the option cost have settled.
"""

import math
import operator
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bestand.common import Advance, CheckError, say, scaled
from bestand.common.arrays import FloatArray, IntArray
from bestand.common.cluster import spread
from bestand.common.memory import release
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.products import WITH_BONUS
from bestand.valuation.engine.policies import Policies
from bestand.valuation.market.scenarios import Scenarios
from bestand.valuation.projection.rules import Rules
from bestand.valuation.standard import ledger as line
from bestand.valuation.standard.attribution import costs_by_exit
from bestand.valuation.standard.book import Book, build_book, opening_assets
from bestand.valuation.standard.paths import over_paths
from bestand.valuation.standard.procedure import OptionValue, Valued, checked_costs, negligible, summed, value_segment
from bestand.valuation.standard.segments import Segment, segment_rows

if TYPE_CHECKING:
    from bestand.valuation.standard.simulation import Year

PORTION = 5000
WHOLE = 1_200_000
"""The policy years with a bonus up to which a segment is valued in one piece. They take about 600 MB."""
_SUMMED = 10.0  # the years that a contract with no bonus counts for: it takes time, and hardly any memory
_LONGEST = 5  # the sample has the longest policies of the segment themselves: one for so many in a portion
SETTLED, SETTLED_RATE = 1e-3, 1e-4
"""By how much the last round may still move the option cost, as a share of it, and the declared rates, on average."""


class _PoolRun(NamedTuple):
    """A run of the pool. The last dimension is the scenario, and the first is the kind of exit or else the time."""

    costs: FloatArray
    ledger: FloatArray
    declared: FloatArray


class _Totals(NamedTuple):
    reserve: float
    guarantee_value: float
    size: float
    cash_flows: FloatArray
    ledger: FloatArray


def value_in_portions(
    portfolio: Portfolio,
    bases: Bases,
    scenarios: Scenarios,
    rules: Rules,
    margins: FloatArray | None = None,
    advance: Advance | None = None,
    portion: int = PORTION,
    whole: int = WHOLE,
) -> OptionValue:
    """Like `value_options`, but a segment of over `whole` policy years is dealt into portions of `portion` policies.

    `margins`, each policy's reserve less its guarantee value, help to find a sample that is like its segment. Without
    them, the sums insured serve.
    """
    order = portfolio.weights * (portfolio.policies["benefit"].to_numpy() if margins is None else margins)
    years = np.where(portfolio.policies["product"].isin(WITH_BONUS), portfolio.years_left, _SUMMED)
    parts = []
    for name, rows in segment_rows(portfolio, rules).items():
        step = scaled(advance, len(rows) / len(portfolio))
        release()
        if len(rows) <= portion or years[rows].sum() <= whole:
            parts.append(value_segment(Segment(portfolio.take(rows), bases, name, rows), scenarios, rules, step))
        else:
            portions = _dealt(rows, order[rows], math.ceil(len(rows) / portion))
            parts.append(_value_pool(name, Policies(portfolio, bases), portions, scenarios, rules, step))
    return summed(parts, portfolio, scenarios, rules)


def _value_pool(
    name: str, every: Policies, portions: list[IntArray], scenarios: Scenarios, rules: Rules, advance: Advance
) -> Valued:
    portfolio, bases, given = every.portfolio, every.bases, rules.assets.get(name)
    years = max(1, math.ceil(max(portfolio.years_left[rows].max() for rows in portions)))

    def book_of(policies: Portfolio) -> Book:
        return build_book(policies, bases, scenarios.curve, rules, assets=given, summing=True, years=years)

    def totals(declared: FloatArray, policies: Portfolio) -> _Totals:
        book = book_of(policies)
        ledger = _run_pool(book, scenarios, rules, declared=declared).ledger
        return _Totals(book.total_reserve, book.total_value, book.size, book.cash_flows, ledger)

    sample = book_of(_sample(portfolio, portions))
    run = _run_pool(sample, scenarios, rules)
    products = frozenset(portfolio.policies["product"].iloc[np.concatenate(portions)].unique())
    sharing = rules.profit_sharing and not products.isdisjoint(WITH_BONUS)
    for done in range(years + 2):  # each round gets at least one more year exactly right
        by_portion = spread(partial(totals, run.declared), map(portfolio.take, portions))
        whole = _added(by_portion, scaled(advance, 0.0 if done else 1 / len(portions)))
        sample = replace(sample, assets=opening_assets(whole.reserve, whole.guarantee_value, given))
        others = whole.ledger - _run_pool(sample, scenarios, rules, declared=run.declared).ledger
        last, run = run, _run_pool(sample, scenarios, rules, others=others)
        if not sharing or _settled(last, run, scenarios, whole.size):
            costs = checked_costs(name, run.costs, whole.size)
            return Valued(name, whole.reserve, whole.cash_flows, costs, products)
    raise CheckError(say("The option cost of all policies of the segment {name} does not settle.", name=name))


def _sample(portfolio: Portfolio, portions: list[IntArray]) -> Portfolio:
    """One portion stands for all. The longest policies stand for themselves, or the sample would end too soon."""
    rows, middle = np.concatenate(portions), portions[len(portions) // 2]
    longest = rows[np.argsort(-portfolio.years_left[rows], kind="stable")[: len(middle) // _LONGEST + 1]]
    sample = np.setdiff1d(middle, longest)
    weights = np.concatenate([len(portions) * portfolio.weights[sample], portfolio.weights[longest]])
    return portfolio.take(np.concatenate([sample, longest]), weights)


def _settled(last: _PoolRun, run: _PoolRun, scenarios: Scenarios, size: float) -> bool:
    """The portions ran on the `last` rates. A rate counts by the deflated reserve that it is credited on."""
    reserve = np.abs(run.ledger[:, line.RESERVE]) * scenarios.deflator[: len(run.ledger)]
    rates_settled = np.sum(reserve * np.abs(run.declared - last.declared)) <= SETTLED_RATE * reserve.sum()
    moved = np.abs((run.costs - last.costs).sum(axis=0))
    return bool(rates_settled and (moved.sum() <= SETTLED * run.costs.sum() or negligible(moved, size)))


def _run_pool(book: Book, scenarios: Scenarios, rules: Rules, **how: Any) -> _PoolRun:
    blocks = over_paths(_recorded, book, scenarios, rules, **how)
    return _PoolRun._make(np.concatenate(arrays, axis=-1) for arrays in zip(*blocks, strict=True))


def _recorded(years: Iterable["Year"]) -> _PoolRun:
    ledgers, declared = [], []

    def noted(year: "Year") -> "Year":
        ledgers.append(year.ledger.copy())
        declared.append(year.pool.declared_rate.copy())
        return year

    costs = costs_by_exit(map(noted, years))
    return _PoolRun(costs, np.array(ledgers), np.array(declared))


def _added(parts: Iterator[_Totals], advance: Advance) -> _Totals:
    whole = next(parts)
    advance(1.0)
    for part in parts:
        whole = _Totals._make(map(operator.add, whole, part))
        advance(1.0)
    return whole


def _dealt(rows: IntArray, order: FloatArray, count: int) -> list[IntArray]:
    """In their `order` and back again, so that the portions are alike."""
    ranked = rows[np.argsort(order, kind="stable")]
    step = 2 * count
    return [np.sort(np.concatenate([ranked[at::step], ranked[step - 1 - at :: step]])) for at in range(count)]
