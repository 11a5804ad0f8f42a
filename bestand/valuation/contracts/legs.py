"""How policies, whose anniversaries fall all through the year, are placed on the annual grid of the valuation.

The next anniversary lies a fraction f of a year after the valuation date. The policy is valued as two legs: the early
one, of share 1 − f, has that anniversary at time 0, and the late one, of share f, has it at time 1. So every payment is
split between the two whole years around it, and keeps its mean time.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.common.dates import as_days, completed_months
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.products import spans


@dataclass(frozen=True, eq=False)
class Legs:
    """The legs of some policies of one product. `start` is the anniversary at time 0; a late leg has paid its dues."""

    portfolio: Portfolio
    policy: IntArray
    late: BoolArray
    share: FloatArray
    start: IntArray
    end: IntArray

    @classmethod
    def of(cls, portfolio: Portfolio) -> "Legs":
        upcoming = np.ceil(portfolio.elapsed).astype(np.int64)
        shares = np.column_stack([upcoming - portfolio.elapsed, 1 - upcoming + portfolio.elapsed])
        policy, early = np.nonzero(shares > 0)
        start = upcoming[policy] - 1 + early
        return cls(
            portfolio, policy, early == 0, shares[policy, early], start, spans(portfolio.policies)[policy] - start
        )

    @cached_property
    def product(self) -> str:
        return self.portfolio.policies["product"].iloc[0]

    @cached_property
    def times(self) -> IntArray:
        """A column, that reaches one past the last end."""
        return np.arange(self.end.max() + 2)[:, None]

    @cached_property
    def anniversary(self) -> IntArray:
        """By time and leg."""
        return self.start + self.times

    @cached_property
    def due(self) -> BoolArray:
        """By time and leg: has the anniversary yet to come?"""
        return (self.times <= self.end) & ((self.times > 0) | ~self.late)

    def column(self, name: str) -> np.ndarray:
        return self.portfolio.policies[name].to_numpy()[self.policy]

    def optional(self, name: str, otherwise: FloatArray | float) -> FloatArray:
        values = self.portfolio.optional(name)[self.policy]
        return np.where(np.isnan(values), otherwise, values)

    @cached_property
    def instalments(self) -> tuple[FloatArray, FloatArray]:
        """By leg: how many there are in a year, and how many of the running policy year's are still to come."""
        count = np.where(self.column("premium_term") > 1, self.optional("frequency", 1.0), 1.0)
        if (count == 1).all():
            return count, count - 1
        issue = as_days(self.portfolio.policies["issue_date"])
        months = completed_months(issue, np.full(len(issue), np.datetime64(self.portfolio.valuation_date))) % 12
        return count, count - 1 - months[self.policy] * count // 12

    @cached_property
    def years(self) -> tuple[IntArray, BoolArray]:
        """Rows of each policy's future policy years, and the mask of those that a leg lives through."""
        first = np.full(len(self.portfolio), self.start.max())
        np.minimum.at(first, self.policy, self.start)
        duration = first + self.times
        return duration, duration < spans(self.portfolio.policies)

    def from_years(self, values: FloatArray) -> FloatArray:
        """By time and leg, from an array whose last dimensions are those of `years`."""
        return values.reshape(*values.shape[:-2], -1).take(self._year_cells, axis=-1)

    @cached_property
    def _year_cells(self) -> IntArray:
        rows = np.minimum(self.anniversary - self.years[0][0, self.policy], len(self.times) - 1)
        return rows * len(self.portfolio) + self.policy

    def from_anniversaries(self, values: FloatArray) -> FloatArray:
        """By time and leg, from an array that ends in anniversary (0 is the issue) by policy; 0 after the end."""
        found = values.reshape(*values.shape[:-2], -1).take(self._cells, axis=-1)
        return np.multiply(found, self._running, out=found)

    @cached_property
    def _running(self) -> BoolArray:
        return self.times <= self.end

    @cached_property
    def _cells(self) -> IntArray:
        return np.minimum(self.anniversary, self.start + self.end) * len(self.portfolio) + self.policy


def following(values: np.ndarray) -> np.ndarray:
    """At each time, the values of the next."""
    return np.concatenate([values[1:], np.zeros_like(values[:1])])
