"""Runs the kernel over all scenarios, in blocks, on threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.common.errors import InputError
from bestand.valuation.scenarios import Scenarios
from bestand.valuation.standard.book import Book
from bestand.valuation.standard.rules import Rules

_LANES = 128
_MOST_STATES = 16_000_000  # legs times scenarios in one block


def path_costs(
    book: Book,
    scenarios: Scenarios,
    rules: Rules,
    *,
    by_policy: bool = False,
    threads: int | None = None,
    advance: Callable[[float], None] | None = None,
) -> tuple[FloatArray, FloatArray]:
    """Deflated shortfalls by kind of exit and scenario; and, if asked for, by policy (for weight 1) and scenario.

    `advance` is told each share of the work that is done.
    """
    from bestand.valuation.standard.kernel import Strategy, shortfalls

    years = len(book.cash_flows) - 1
    if years > scenarios.years:
        raise InputError(
            f"the policies run for {years} years and the scenarios for {scenarios.years}. Simulate with years={years}."
        )
    numbers = rules.model_dump() | {"declared_rate": rules.first_declared_rate(scenarios.curve)}
    strategy = Strategy(**{name: kind(numbers[name]) for name, kind in Strategy.__annotations__.items()})
    terms = np.arange(max(years, rules.bond_term, 10) + 1)
    threads = threads or _cores()
    lanes = 16 * max(1, min(_LANES, _MOST_STATES // len(book.legs.first), scenarios.count // threads) // 16)

    def run(start: int) -> tuple[FloatArray, FloatArray]:
        block = slice(start, start + lanes)
        deflator, equity = (
            np.ascontiguousarray(values[: years + 1, block]) for values in (scenarios.deflator, scenarios.equity)
        )
        own = np.zeros((len(book.reserve) * by_policy, deflator.shape[1]))
        bonds = scenarios.bond_prices(terms, block, years)
        costs = shortfalls(book.anniversaries, book.legs, strategy, bonds, deflator, equity, own)
        if advance:
            advance(deflator.shape[1] / scenarios.count)
        return costs, own

    pool = ThreadPoolExecutor(threads)
    try:
        costs, own = zip(*pool.map(run, range(0, scenarios.count, lanes)), strict=True)
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the blocks to come
    return np.hstack(costs), np.hstack(own)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
