"""Runs a segment over all scenarios, in blocks, on threads or on the cluster."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from bestand.common import Advance
from bestand.common.arrays import FloatArray
from bestand.common.cluster import capacity, spread
from bestand.valuation.engine.paths import path_blocks
from bestand.valuation.market.scenarios import Scenarios
from bestand.valuation.projection.rules import Rules
from bestand.valuation.standard.attribution import PolicyCosts, costs_by_exit, policy_shares
from bestand.valuation.standard.book import Book

if TYPE_CHECKING:
    from bestand.valuation.standard.simulation import Year

_Result = TypeVar("_Result")
_LANES = 512
_MOST_STATES = 3_000_000  # groups times scenarios in one block
_POLICY_STATES = 100_000  # the same where each policy has a ledger, which should stay in the processor's cache


def path_costs(
    book: Book, scenarios: Scenarios, rules: Rules, *, threads: int | None = None, advance: Advance | None = None
) -> FloatArray:
    """What the insurer pays in, deflated, by kind of exit and scenario."""
    return np.hstack(over_paths(costs_by_exit, book, scenarios, rules, threads=threads, advance=advance))


def policy_costs(book: Book, scenarios: Scenarios, rules: Rules) -> PolicyCosts:
    """Each policy's part in that. Sums over scenarios round as the blocks fall, so the threads have no say in those."""
    parts = over_paths(partial(policy_shares, book, rules), book, scenarios, rules, threads=1, by_policy=True)
    shared, marginal, reserve, assets = zip(*parts, strict=True)
    return PolicyCosts(np.hstack(shared), np.hstack(marginal), np.sum(reserve, axis=0), np.sum(assets, axis=0))


def over_paths(
    read: Callable[[Iterator["Year"]], _Result],
    book: Book,
    scenarios: Scenarios,
    rules: Rules,
    *,
    threads: int | None = None,
    advance: Advance | None = None,
    **how: Any,
) -> list[_Result]:
    """For each block of scenarios, what `read` makes of its years. `how` is for `simulate_pool`."""

    def run(block: slice) -> _Result:
        from bestand.valuation.standard.simulation import simulate_pool  # Numba is slow to import

        return read(simulate_pool(book, scenarios, block, rules, **how))

    results, threads = [], threads or capacity()
    blocks = blocks_of(book, scenarios, threads, _POLICY_STATES if how.get("by_policy") else _MOST_STATES)
    for block, result in zip(blocks, spread(run, blocks, threads), strict=True):
        results.append(result)
        if advance:
            advance((block.stop - block.start) / scenarios.count)
    return results


def blocks_of(book: Book, scenarios: Scenarios, threads: int, states: int = _MOST_STATES) -> list[slice]:
    """A path's result does not depend on its block."""
    widest = max(32, min(_LANES, states // max(len(book.groups.first), 1)))
    return path_blocks(scenarios, book.years, widest, threads)
