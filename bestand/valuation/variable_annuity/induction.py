"""Backward induction: the value under the optimal strategy or a given one, and the optimal strategy itself."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bestand.common import Text, say_as
from bestand.common.arrays import FloatArray
from bestand.valuation.variable_annuity.behaviour import AMOUNT, State
from bestand.valuation.variable_annuity.book import Book
from bestand.valuation.variable_annuity.fund import Fund
from bestand.valuation.variable_annuity.grid import (
    ACCOUNT,
    ROLL_UP,
    YEARLY,
    Grid,
    band_of,
    bases_with_axes,
    expectation,
    node_states,
    row_at_issue,
)
from bestand.valuation.variable_annuity.simulation import in_threads

_TASK = 20_000  # states that a thread takes at once


@dataclass(frozen=True, eq=False)
class Solution:
    """`tables[t]` has the value just after the anniversary t, and `first` that just before the first one.

    Called like a rule, it returns the best request in any state, on or off the grid.
    """

    book: Book
    fund: Fund
    grid: Grid
    tables: dict[int, FloatArray]
    first: FloatArray

    def __call__(self, year: int, state: State) -> FloatArray:
        from bestand.valuation.variable_annuity.grid_kernel import decide

        book, table = self.book, self.tables[year]
        states = np.array(np.broadcast_arrays(*state), dtype=float).reshape(len(state), -1)
        states[ROLL_UP] /= (1 + book.policies["roll_up_rate"][0]) ** year
        values, choices = np.empty((2, states.shape[1]))

        def task(first: int, last: int) -> None:
            decide(states, (first, last), book.policies, book.anniversaries, year, self.grid, table, values, choices)

        in_threads(task, len(values), _TASK)
        return choices

    def value(self, move: float = 0.0) -> float:
        """At issue, just after the fund has risen by the share `move`."""
        policy = self.book.policies[0]
        start = np.array([policy["account"] * (1 + move) / policy["premium_base"]])
        return float(policy["premium_base"] * (_weights(self.book, self.fund, self.grid, start) @ self.first)[0])


def obstacle(book: Book, fund: Fund) -> Text | None:
    """Why the grid cannot value this, if it cannot."""
    years = book.anniversaries[0]
    if fund.rate is None or fund.rate_volatility:
        return say_as("after 'with'", "a curve or moving rates")
    if years["premium"].any():
        return say_as("after 'with'", "regular premiums")
    if book.rule:
        return say_as("after 'with'", "a rule of your own")
    if ((years["kind"] == AMOUNT) & (years["amount"] > 0) & np.isfinite(years["amount"])).any():
        return say_as("after 'with'", "withdrawals of set amounts other than the entitlement")
    anchor, bases = bases_with_axes(book)
    if anchor == YEARLY and len(bases) > 1 and book.policies["dollar_for_dollar"][0]:
        return say_as("after 'with'", "a withdrawal benefit beside two or more bases that fall dollar for dollar")
    return None


def solve(book: Book, fund: Fund, grid: Grid, *, keep: bool = False, threads: int | None = None) -> Solution:
    """With `keep`, the solution holds every year's table, which it needs to act as a rule."""
    from bestand.valuation.variable_annuity.grid_kernel import decide, expect

    assert fund.rate is not None
    policy, accounts = book.policies[0], grid.axis(ACCOUNT)
    states = node_states(grid, policy["withdrawal_rate"])
    weights = _weights(book, fund, grid, accounts)
    band = band_of(accounts, fund.rate, policy["fee"], fund.volatility)
    values, choices = np.empty((2, states.shape[1]))
    rows = values.reshape(-1, len(accounts))

    def step_back(year: int, table: FloatArray, earlier: FloatArray, first: int, last: int) -> None:
        span = (first * len(accounts), last * len(accounts))
        decide(states, span, book.policies, book.anniversaries, year, grid, table, values, choices)
        expect(rows, (first, last), weights, band, earlier)

    table, tables = np.zeros(1), {}  # at maturity the kernel needs no table
    for year in range(policy["years"], 0, -1):
        if keep:
            tables[year] = table
        earlier = np.empty_like(rows)
        in_threads(partial(step_back, year, table, earlier), len(rows), max(1, _TASK // len(accounts)), threads)
        table = earlier.ravel()
    return Solution(book, fund, grid, tables, values[row_at_issue(grid)].copy())


def extrapolate(coarse: float, fine: float) -> tuple[float, float]:
    """Linear interpolation errs by the square of the step. Returns the value without that error, and its size."""
    return (4 * fine - coarse) / 3, abs(fine - coarse) / 3


def _weights(book: Book, fund: Fund, grid: Grid, starts: FloatArray) -> FloatArray:
    assert fund.rate is not None
    return expectation(starts, grid.axis(ACCOUNT), fund.rate, book.policies["fee"][0], fund.volatility)
