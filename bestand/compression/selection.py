"""Step 3: choosing the points among the candidates, by adding the most useful and dropping the least."""

import heapq
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.blas import dger

from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.compression.loss import Loss

_ROUNDS = 24
_PATIENCE = 4  # rounds that gain under _WORTHWHILE, after which the search ends
_WORTHWHILE = 0.02
_DEPENDENT = 1e-13  # a candidate that adds less than this to the span of the points is no candidate
_Offer = Callable[["Choice"], tuple[float, int]]
_Step = Callable[["Choice", int], None]


class Choice:
    """The points of one part, with their best weights of any sign. `pinned` points are never dropped.

    It grows by one row of a Cholesky factor at a time, and shrinks by one row of an inverse.
    """

    def __init__(self, loss: Loss, eligible: BoolArray, start: IntArray, pinned: IntArray) -> None:
        self.loss, self.eligible, self.pinned = loss, eligible, pinned
        self.points = np.union1d(start, pinned).astype(np.int64)
        self.value = np.inf

    def _factor(self) -> FloatArray:
        return cholesky(self.loss.gram[np.ix_(self.points, self.points)], lower=True, check_finite=False)

    def begin_growing(self) -> None:
        """For each candidate: how steeply the loss falls with its weight, and its squared distance from the span."""
        factor = self._factor()
        self._count = len(self.points)
        self._rows = solve_triangular(factor, self.loss.gram[self.points], lower=True, check_finite=False)
        self._slope = self.loss.pull - solve_triangular(factor, self.loss.pull[self.points], lower=True) @ self._rows
        self._distance = np.where(self.eligible, 1 - np.einsum("ij,ij->j", self._rows, self._rows), 0)
        self._distance[self.points] = 0

    def best_addition(self) -> tuple[float, int]:
        """The change in the loss, and the candidate."""
        gains = np.maximum(self._slope, 0) ** 2 / np.where(self._distance > _DEPENDENT, self._distance, np.inf)
        at = int(gains.argmax())
        return (-float(gains[at]) if gains[at] else np.inf), at

    def add(self, at: int) -> None:
        if self._count == len(self._rows):
            self._rows = np.vstack([self._rows, np.empty((self._count // 4 + 16, len(self._distance)))])
        known = self._rows[: self._count]
        root = np.sqrt(self._distance[at])
        row = self._rows[self._count] = (self.loss.gram[at] - known[:, at] @ known) / root
        self._slope -= row * (self._slope[at] / root)
        self._distance -= row**2
        self._distance[at] = 0
        self._count += 1
        self.points = np.append(self.points, at)

    def begin_shrinking(self) -> None:
        factor = (self._factor(), True)
        self._members = self.points
        self._inverse = np.asfortranarray(cho_solve(factor, np.eye(len(self.points)), check_finite=False))
        self._weights = cho_solve(factor, self.loss.pull[self.points])
        self._kept = np.ones(len(self.points), bool)
        self._free = ~np.isin(self.points, self.pinned)
        self.value = self.loss.constant - self._weights @ self.loss.pull[self.points]
        self._drop_negative()

    def best_removal(self) -> tuple[float, int]:
        """The change in the loss, and the place among the points that shrinking began with."""
        costs = np.where(self._free & (len(self.points) > 1), self._weights**2 / self._diagonal(), np.inf)
        at = int(costs.argmin())
        return float(costs[at]), at

    def remove(self, at: int) -> None:
        self._drop(at)
        self._drop_negative()

    def _diagonal(self) -> FloatArray:
        return np.where(self._kept, np.maximum(self._inverse.diagonal(), 1), 1)

    def _drop_negative(self) -> None:
        while len(self.points) > 1 and (negative := self._free & (self._weights <= 0)).any():
            standardised = self._weights / np.sqrt(self._diagonal())
            self._drop(int(np.where(negative, standardised, 1).argmin()))

    def _drop(self, at: int) -> None:
        column = self._inverse[:, at].copy()
        pivot = self._diagonal()[at]
        self.value += self._weights[at] ** 2 / pivot
        self._weights -= column * (self._weights[at] / pivot)
        self._inverse = dger(-1 / pivot, column, column, a=self._inverse, overwrite_a=True)
        self._kept[at] = self._free[at] = False
        self.points = self._members[self._kept]


def choose(choices: Sequence[Choice], budget: int) -> list[IntArray]:
    """Each part's points. Every round adds some too many, each where it helps most, and then drops the least useful."""
    best, least, idle = [choice.points for choice in choices], np.inf, 0
    too_many = budget + max(2, budget // 5)
    for _ in range(_ROUNDS):
        for choice in choices:
            choice.begin_growing()
        _steps(choices, Choice.best_addition, Choice.add, lambda count: count < too_many)
        for choice in choices:
            choice.begin_shrinking()
        _steps(choices, Choice.best_removal, Choice.remove, lambda count: count > budget)
        value = sum(choice.value for choice in choices)
        idle += value > (1 - _WORTHWHILE) * least
        if value < least:
            best, least = [choice.points for choice in choices], value
        if idle == _PATIENCE:
            break
    return best


def _steps(choices: Sequence[Choice], offer: _Offer, step: _Step, wanted: Callable[[int], bool]) -> None:
    """While the number of points is `wanted`, take the best step that any part offers."""
    offers = sorted((*offer(choice), part) for part, choice in enumerate(choices))
    count = sum(len(choice.points) for choice in choices)
    while wanted(count) and offers[0][0] < np.inf:
        _, at, part = offers[0]
        count -= len(choices[part].points)
        step(choices[part], at)
        count += len(choices[part].points)
        heapq.heapreplace(offers, (*offer(choices[part]), part))
