"""The grid and Monte Carlo, and the choice between them. Each gives a sample of net costs, and its value and error."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from bestand.common import InputError, say
from bestand.common.arrays import FloatArray
from bestand.common.settings import Rate, Settings, Whole
from bestand.valuation.variable_annuity.behaviour import BY_RULE, ENTITLEMENT, IF_BELOW, OPTIMAL, SLACK
from bestand.valuation.variable_annuity.book import Book
from bestand.valuation.variable_annuity.fund import Fund, Paths, draw_paths
from bestand.valuation.variable_annuity.grid import build_grids, further_axes
from bestand.valuation.variable_annuity.induction import Solution, extrapolate, obstacle, solve
from bestand.valuation.variable_annuity.results import Measured, mean
from bestand.valuation.variable_annuity.simulation import Flows, simulate_book

Parts = list[tuple[float, Book]]
"""The strategies of a mixture, with their shares."""
_LOW_VOLATILITY = 0.03  # below it, the nodes lie too far apart for a year's move
_ROUGH_PATHS = 16_384
_MOST_VALUES = 400_000_000


class Numerics(Settings):
    method: Literal["auto", "grid", "monte_carlo"] = "auto"
    paths: Whole = Field(default=400_000, ge=100, le=10_000_000)
    refinement: Rate = Field(default=1.0, ge=0.5, le=4)
    """Divides the steps of the grid."""
    check_paths: Whole = Field(default=40_000, ge=0, le=10_000_000)
    """On which a simulation checks the grid. 0: there is no check."""


def is_optimal(book: Book) -> bool:
    return bool(book.anniversaries["kind"][0, 0] == OPTIMAL)


def use_grid(parts: Parts, fund: Fund, method: str) -> bool:
    """Left to us, a given strategy goes on the grid if that has at most two axes and the value has no jumps."""
    for _, book in parts:
        feature = obstacle(book, fund)
        if feature and is_optimal(book):
            message = say("optimal behaviour cannot be found with {feature}. Choose another behaviour, or do without.")
            raise InputError(message.format(feature=feature))
        if feature and method == "grid":
            message = say('the grid cannot value a contract with {feature}. Set method = "monte_carlo".')
            raise InputError(message.format(feature=feature))
    if method != "auto":
        return method == "grid"
    if any(obstacle(book, fund) for _, book in parts):
        return False
    if any(is_optimal(book) for _, book in parts):
        return True
    return fund.volatility >= _LOW_VOLATILITY and all(further_axes(book) <= 1 and not _jumps(book) for _, book in parts)


def _jumps(book: Book) -> bool:
    """A surrender forfeits the guaranteed withdrawals of later years, unless the entitlement covers the account."""
    years, rate = book.anniversaries[0], book.policies["withdrawal_rate"][0]
    used = ((years["kind"] == ENTITLEMENT).sum() + 1) * rate
    return bool((years["kind"] == IF_BELOW).any() or (np.isinf(years["amount"]).any() and 0 < used < 1 - SLACK))


class OnGrid:
    """A sample is the net cost on the coarse grid and on the fine one. The latest solutions are kept."""

    def __init__(self, parts: Parts, fund: Fund, refinement: float) -> None:
        self.parts, self.fund = parts, fund
        self.grids = [build_grids(book, fund.volatility, refinement) for _, book in parts]
        self._latest: dict[tuple[int, int], Solution] = {}
        for (_, book), (_, fine) in zip(parts, self.grids, strict=True):
            if fine.sizes.prod() * (book.anniversaries.size + 10) > _MOST_VALUES:
                raise InputError(say("the grid would take too much memory. Lower the refinement."))

    def solution(self, part: int, level: int, fee: float, fund: Fund) -> Solution:
        known = self._latest.pop((part, level), None)
        if not (known and known.book.policies["fee"][0] == fee and known.fund is fund):
            del known  # its memory is needed
            book = self.parts[part][1]
            known = solve(book.changed(fee=fee), fund, self.grids[part][level], keep=is_optimal(book) and level == 1)
        self._latest[part, level] = known
        return known

    def sample(self, fee: float, fund: Fund, move: float = 0.0) -> FloatArray:
        return np.array([self._net(level, fee, fund, move) for level in (0, 1)])

    def rough(self, fee: float) -> float:
        return self._net(0, fee, self.fund, 0.0)

    def measure(self, sample: FloatArray) -> Measured:
        return Measured(*map(float, extrapolate(*sample)))

    def _net(self, level: int, fee: float, fund: Fund, move: float) -> float:
        return sum(
            share * (self.solution(part, level, fee, fund).value(move) - book.policies["account"][0] * (1 + move))
            for part, (share, book) in enumerate(self.parts)
        )


class OnPaths:
    """A sample is the net cost on each path. An optimal strategy comes from `grid` and is followed forward."""

    def __init__(self, parts: Parts, fund: Fund, paths: Paths | int, seed: int, grid: OnGrid | None) -> None:
        self.parts, self.fund, self.seed, self.grid = parts, fund, seed, grid
        self.years = parts[0][1].anniversaries.shape[1]
        self.paths = paths if isinstance(paths, Paths) else draw_paths(fund, self.years, paths, seed=seed)
        self._few: Paths | None = None

    def flows(self, fee: float, fund: Fund, paths: Paths, move: float = 0.0) -> Flows:
        results = []
        for part, (share, book) in enumerate(self.parts):
            if self.grid and is_optimal(book):
                years = book.anniversaries.copy()
                years["kind"] = BY_RULE
                book = replace(book, anniversaries=years, rule=self.grid.solution(part, 1, fee, fund))
            book = book.changed(fee=fee, weight=share, first_step=paths.steps).after_move(move)
            results.append(simulate_book(book, paths))
        return Flows(np.sum([flows.by_path for flows in results], 0), np.sum([flows.by_year for flows in results], 0))

    def sample(self, fee: float, fund: Fund, move: float = 0.0) -> FloatArray:
        paths = self.paths if fund is self.fund else draw_paths(fund, self.years, self.paths.count, seed=self.seed)
        return self.flows(fee, fund, paths, move).net_cost[0]

    def rough(self, fee: float) -> float:
        if self.grid and not any(obstacle(book, self.fund) for _, book in self.parts):
            return self.grid.rough(fee)
        self._few = self._few or self.paths.first(_ROUGH_PATHS)
        return float(self.flows(fee, self.fund, self._few).net_cost.mean())

    def measure(self, sample: FloatArray) -> Measured:
        return mean(self.paths, sample)
