"""The nodes of the backward induction, and the expectation over one year.

The value is homogeneous in the state. So all amounts are divided by one of them, the anchor, which then needs no axis.
The axes are those of the first five fields of `State`. A roll-up base is counted without its roll-up.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from bestand.common.arrays import FloatArray, IntArray
from bestand.valuation.variable_annuity.behaviour import AMOUNT, OPTIMAL
from bestand.valuation.variable_annuity.book import Book
from bestand.valuation.variable_annuity.contract import BASES, BENEFITS

ACCOUNT, TOTAL, PREMIUM, ROLL_UP, RATCHET, YEARLY, UNTOUCHED = range(7)
CELLS = 2048
_BITS = {ROLL_UP: BASES["roll_up"], PREMIUM: BASES["return_of_premium"], RATCHET: BASES["ratchet"]}
_BEND = 0.2  # below this share of the premium the account's nodes are even, and above it they are geometric
_MOST_WORK = 25_000_000  # nodes of the finer grid times years, at a refinement of 1; a short term counts as 8 years
_MOST_ACCOUNTS = 900
_SIGMAS = 7.5


class Grid(NamedTuple):
    """A table of values is flat, with `strides`. An axis of size 1 is not in use."""

    nodes: FloatArray
    """By axis, padded with infinity."""
    sizes: IntArray
    strides: IntArray
    finder: IntArray
    """By axis: the last node up to top · (cell / CELLS)², so that a point is found without a search."""
    reach: FloatArray
    """By axis: 1 over its top node, or 0."""
    anchor: int
    untouched: bool
    """Whether the guaranteed total has one more node, for the contract that may still step up."""
    tries: int
    """The amounts that are tried in a range of excess withdrawals."""

    def axis(self, number: int) -> FloatArray:
        return self.nodes[number, : self.sizes[number]]


def bases_with_axes(book: Book) -> tuple[int, list[int]]:
    """The anchor, and the bases that need an axis. Reduced pro rata, premium and roll-up stay in proportion."""
    policy = book.policies[0]
    used = int(np.bitwise_or.reduce([policy[name] for name in BENEFITS]))
    if used & _BITS[ROLL_UP] and not _by_amount(book):
        used &= ~_BITS[PREMIUM]
    bases = [axis for axis, bit in _BITS.items() if used & bit]
    if policy["withdrawal_rate"]:
        return YEARLY, bases
    return (bases[0], bases[1:]) if bases else (PREMIUM, [])


def further_axes(book: Book) -> int:
    """How many axes there are beside that of the account."""
    anchor, bases = bases_with_axes(book)
    return len(bases) + 1 if anchor == YEARLY else len(bases)


def build_grids(book: Book, volatility: float, refinement: float) -> tuple[Grid, Grid]:
    """A grid, and the one with half its steps. Where many axes would make them too large, all steps are widened."""
    width = (0.6, 1.0, 1.25)[min(further_axes(book), 2)]
    most = _MOST_WORK / max(book.anniversaries.size, 8)
    while True:
        sizes = [len(nodes) for nodes in _axes(book, volatility, width, 2)]
        if (np.prod(sizes, dtype=float) <= most and sizes[ACCOUNT] <= _MOST_ACCOUNTS) or width > 20:
            break
        width *= 1.1
    tries = round(2 * refinement**0.5)
    coarse = _pack(book, _axes(book, volatility, width / refinement, 1), tries)
    fine = _pack(book, _axes(book, volatility, width / refinement, 2), 2 * tries)
    return coarse, fine


def node_states(grid: Grid, withdrawal_rate: float) -> FloatArray:
    """The state at each node, by field of `State` and node."""
    axes = [grid.axis(number) for number in range(5)]
    axes[TOTAL] = np.append(axes[TOTAL], 1.0) if grid.untouched else axes[TOTAL]
    places = np.indices([len(nodes) for nodes in axes[::-1]]).reshape(5, -1)[::-1]
    states = np.empty((7, places.shape[1]))
    for number, nodes in enumerate(axes):
        states[number] = nodes[places[number]]
    if grid.sizes[PREMIUM] == 1 and grid.anchor != PREMIUM:
        states[PREMIUM] = states[ROLL_UP]
    states[YEARLY] = withdrawal_rate
    states[UNTOUCHED] = places[TOTAL] == grid.sizes[TOTAL]
    return states


def row_at_issue(grid: Grid) -> slice:
    """The nodes along the account at which every other amount is the premium."""
    places = [int(np.abs(grid.axis(number) - 1).argmin()) for number in range(1, 5)]
    start = int(grid.strides[1:] @ places + grid.untouched * grid.strides[TOTAL])
    return slice(start, start + int(grid.sizes[ACCOUNT]))


def expectation(starts: FloatArray, nodes: FloatArray, rate: float, fee: float, volatility: float) -> FloatArray:
    """By start and node: weights that give the discounted mean, a year on, of a function that is linear between the
    nodes and beyond the last. Such a function is a sum of calls, so the weights are exact.
    """
    forward = starts * np.exp(rate - fee)
    sigma = max(volatility, 1e-12)
    calls = np.maximum(forward[:, None] - nodes, 0.0)
    calls[:, -1] = 0  # the last slope goes on
    moneyness = np.log(np.maximum(forward, 1e-300))[:, None] - np.log(nodes[1:-1])
    start, node = np.nonzero(np.abs(moneyness) < _SIGMAS * sigma + sigma**2 / 2)  # further off, no time value is left
    d2 = moneyness[start, node] / sigma - sigma / 2
    del moneyness  # its memory serves the arrays below
    calls[start, node + 1] = forward[start] * ndtr(d2 + sigma) - nodes[node + 1] * ndtr(d2)
    call_spreads = -np.diff(calls) / np.diff(nodes)
    return -np.diff(call_spreads, prepend=1.0, append=0.0) * np.exp(-rate)


def band_of(nodes: FloatArray, rate: float, fee: float, volatility: float) -> IntArray:
    """For each node as a start, the range of nodes outside which the weights are below rounding."""
    reach = np.exp(_SIGMAS * volatility + volatility**2 / 2)
    first, last = (np.searchsorted(nodes, nodes * np.exp(rate - fee) * factor) for factor in (1 / reach, reach))
    return np.column_stack([np.clip(first - 1, 0, len(nodes) - 2), np.minimum(last + 1, len(nodes))])


def _withdraws(book: Book) -> bool:
    """A request to surrender counts too: where the entitlement covers the account, it is a guaranteed withdrawal."""
    years = book.anniversaries
    return bool((years["kind"] != AMOUNT).any() or (book.policies["withdrawal_rate"][0] and years["amount"].any()))


def _by_amount(book: Book) -> bool:
    return bool(book.policies["dollar_for_dollar"][0]) and _withdraws(book)


def _axes(book: Book, volatility: float, width: float, split: int) -> list[FloatArray]:
    """The premium is a node of every axis. `split` divides each step."""
    policy = book.policies[0]
    anchor, bases = bases_with_axes(book)
    years = int(policy["years"])
    moving = _withdraws(book) and (anchor == YEARLY or _by_amount(book))  # withdrawals move bases against the anchor
    rolled = (1 + policy["roll_up_rate"]) ** years if ROLL_UP in (anchor, *bases) else 1.0
    highest = rolled * max(policy["annuity_ratio"], 1) * np.exp(2.5 * volatility * np.sqrt(years) + 0.5)
    accumulation_base = rolled if policy["accumulation_benefit"] & _BITS[ROLL_UP] else 1.0
    income_base = rolled if policy["income_benefit"] & _BITS[ROLL_UP] else 1.0
    kinks = [accumulation_base, income_base * policy["annuity_ratio"]]
    step = width * float(np.clip(0.27 * volatility, 0.015, 0.08))
    axes = [np.ones(1)] * 5
    for base in bases:
        if base == RATCHET and not moving:
            nodes = _spaced(step, split, highest, kinks)
            axes[base] = nodes if anchor == YEARLY else nodes[nodes >= 1]
        elif base == RATCHET or (anchor == YEARLY and _by_amount(book)):
            axes[base] = _spaced(2 * step, split, highest) if base == RATCHET else _spaced(5 * step, split, 8.0)
        else:
            axes[base] = np.linspace(0, 1, max(2, round(10 / width)) * split + 1)
    axes[ACCOUNT] = _spaced(step, split, max(highest, axes[RATCHET][-1] / 1.5) * np.exp(4 * volatility + 0.5), kinks)
    rate = float(policy["withdrawal_rate"])
    if not rate:
        axes[TOTAL] = np.zeros(1)
    elif (book.anniversaries["kind"] == OPTIMAL).any():
        parts = max(1, round(20 * rate / width)) * (split if width < 1.5 else 1)
        steps = np.arange(0, 1, rate / parts)
        axes[TOTAL] = np.unique(np.concatenate([steps, 1 - steps]).round(13))
    elif moving:
        axes[TOTAL] = np.unique(np.append(1 - np.arange(0, 1, rate), 0).round(13))
    return axes


def _spaced(step: float, split: int, top: float, kinks: Sequence[float] = ()) -> FloatArray:
    """From 0 past `top`, about `step` apart on a scale that turns logarithmic. 1 and the `kinks` are nodes."""
    fixed = np.unique(np.round([0.0, 1.0, *kinks], 6))
    marks = np.arcsinh(fixed / _BEND)
    marks = np.append(marks, marks[-1] + step * np.ceil((np.arcsinh(top / _BEND) - marks[-1]) / step))
    places = split * np.append(0, np.maximum(np.rint(np.diff(marks) / step), 1).cumsum()).astype(np.int64)
    nodes = _BEND * np.sinh(np.interp(np.arange(places[-1] + 1), places, marks))
    nodes[places[:-1]] = fixed
    return nodes


def _pack(book: Book, axes: list[FloatArray], tries: int) -> Grid:
    sizes = np.array([len(axis) for axis in axes])
    nodes = np.full((5, sizes.max() + 1), np.inf)
    for number, axis in enumerate(axes):
        nodes[number, : len(axis)] = axis
    untouched = bool(book.anniversaries["step_up"].any())
    extents = np.where(np.arange(5) == TOTAL, sizes + untouched, sizes)
    strides = np.cumprod(extents) // extents
    cells = (np.arange(CELLS + 1) / CELLS) ** 2
    finder = np.array([np.maximum(np.searchsorted(axis, axis[-1] * cells, "right") - 1, 0) for axis in axes])
    reach = np.array([1 / axis[-1] if len(axis) > 1 else 0.0 for axis in axes])
    return Grid(nodes, sizes, strides, finder, reach, bases_with_axes(book)[0], untouched, tries)
