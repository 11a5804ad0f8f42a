"""Monte Carlo for given strategies. Only the market is simulated: death and lapse are weights along each path."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from bestand.common import Advance, InputError, say
from bestand.common.arrays import FloatArray, IntArray
from bestand.common.threads import in_order
from bestand.valuation.variable_annuity.behaviour import State
from bestand.valuation.variable_annuity.book import Book
from bestand.valuation.variable_annuity.fund import Paths

GUARANTEES = ("death", "maturity", "withdrawal")
"""What is paid beyond the account."""
INCOME = ("fees", "surrender_charges")
PARTS = (*GUARANTEES, *INCOME, "later_premiums")
_TASK = 4000  # blocks of paths times anniversaries that a thread takes at once
_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class Flows:
    """Present values, by slot and by the `PARTS`: on each path, and in each year as the mean over the paths."""

    by_path: FloatArray
    by_year: FloatArray

    @property
    def net_cost(self) -> FloatArray:
        """Guarantees less income, by slot and path."""
        return guarantees(self.by_path) - income(self.by_path)


def guarantees(values: FloatArray) -> FloatArray:
    return values[:, : len(GUARANTEES)].sum(axis=1)


def income(values: FloatArray) -> FloatArray:
    return values[:, len(GUARANTEES) : len(GUARANTEES) + len(INCOME)].sum(axis=1)


def simulate_book(
    book: Book,
    paths: Paths,
    slots: IntArray | None = None,
    *,
    threads: int | None = None,
    advance: Advance | None = None,
) -> Flows:
    """`slots` says to which sum each policy goes. The result does not depend on the number of threads."""
    from bestand.valuation.variable_annuity.path_kernel import LANES, ROWS, project

    policies, years = book.policies, book.anniversaries.shape[1]
    if (policies["first_step"] + (policies["years"] - 1) * paths.steps).max() >= len(paths.fund):
        raise InputError(say("the paths end before the last maturity. Draw them for {years} years.", years=years))
    slots = np.zeros(len(policies), np.int64) if slots is None else slots
    blocks = -(-paths.count // LANES)
    by_path = np.zeros((slots.max() + 1, len(PARTS), paths.count))
    by_year = np.zeros((blocks, slots.max() + 1, len(PARTS), years))

    def run(first: int, last: int, span: tuple[int, int], works: FloatArray) -> None:
        market = (paths.fund, paths.deflator, paths.steps)
        project(policies, book.anniversaries, slots, *market, (first, last), span, works, by_path, by_year)

    def task(first: int, last: int) -> None:
        memory = np.zeros(ROWS * LANES + 8)
        start = -memory.ctypes.data % 64 // 8  # on a cache line; off it the kernel can take a quarter longer
        run(first, last, (0, years), memory[None, start : start + ROWS * LANES])
        if advance:
            advance((last - first) / blocks)

    if book.rule:
        works = np.zeros((blocks, ROWS * LANES))
        for year in range(years):
            _ask_rule(book, paths, year, works.reshape(blocks, ROWS, LANES))
            run(0, blocks, (year, year + 1), works)
    else:
        in_threads(task, blocks, max(1, _TASK // int(policies["years"].sum())), threads)
    return Flows(by_path, by_year.sum(axis=0) / paths.count)


def in_threads(task: Callable[[int, int], _Result], count: int, size: int, threads: int | None = None) -> list[_Result]:
    """Call `task` with the start and the end of each `size` of `count` items."""
    return list(in_order(lambda start: task(start, min(start + size, count)), range(0, count, size), threads))


def _ask_rule(book: Book, paths: Paths, year: int, works: FloatArray) -> None:
    """Show the rule the state after the year's growth, and put its requests where the kernel reads them."""
    from bestand.valuation.variable_annuity.path_kernel import LANES, REQUEST

    assert book.rule
    policy = book.policies[0]
    if year:
        state = State(*(works[:, row].flatten()[: paths.count] for row in range(len(State._fields))))
    else:
        state = State(*(np.full(paths.count, policy[name]) for name in State._fields))
    growth = paths.fund[(year + 1) * paths.steps] / paths.fund[year * paths.steps]
    state = state._replace(
        account=state.account * growth * np.exp(-policy["fee"]),
        roll_up_base=state.roll_up_base * (1 + policy["roll_up_rate"]),
    )
    wanted = np.asarray(book.rule(year + 1, state), dtype=float)
    if wanted.shape not in ((), (paths.count,)) or not (wanted >= 0).all():
        message = say("in year {year}, the rule must return an amount of at least 0 for each path.", year=year + 1)
        raise InputError(message)
    padded = np.zeros(len(works) * LANES)
    padded[: paths.count] = wanted
    works[:, REQUEST // LANES] = padded.reshape(-1, LANES)
