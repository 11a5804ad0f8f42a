"""The portfolio's benefits less premiums with some tables exchanged. Only the policies concerned are projected."""

from collections.abc import Callable

import numpy as np

from bestand.common import InputError
from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.sections.change.earlier_bases import Entries, Pair, entries_of, with_entries
from bestand.tables import RateTable
from bestand.valuation import Bases, Decrement, Portfolio
from bestand.valuation.contracts.bases import DERIVED, look_up
from bestand.valuation.contracts.transitions import LEVEL


class Revaluation:
    """`value` gives each policy's present value, for weight 1."""

    def __init__(self, portfolio: Portfolio, bases: Bases, value: Callable[[Portfolio, Bases], FloatArray]) -> None:
        self._portfolio, self._bases, self._value = portfolio, bases, value
        self._rows: dict[str, IntArray] = portfolio.policies.groupby("product").indices
        self.current = entries_of(bases, sorted(self._rows))
        self._as_used = np.full(len(portfolio), np.nan)
        self._known: dict[frozenset[tuple[Pair, int]], tuple[Entries, float]] = {}

    def gain(self, entries: Entries) -> dict[str, float]:
        """By product: the value with these entries in the place of this year's, less that with this year's."""
        gains = {}
        for product in sorted({product for _, product in entries}):
            own = {pair: entry for pair, entry in entries.items() if pair[1] == product}
            key = frozenset((pair, id(entry)) for pair, entry in own.items())
            if key not in self._known:
                self._known[key] = own, self._gain(product, own)  # while an entry is kept, no other gets its id
            gains[product] = self._known[key][1]
        return gains

    def _gain(self, product: str, entries: Entries) -> float:
        rows = self._rows[product]
        policies = self._portfolio.take(rows)
        concerned = [
            _exposed(policies, pair[0]) & _in_changed_class(policies, entry, self.current[pair])
            for pair, entry in entries.items()
        ]
        if not len(rows := rows[np.any(concerned, axis=0)]):
            return 0.0
        changed = self._value(self._portfolio.take(rows), with_entries(self._bases, {**self.current, **entries}))
        if len(new := rows[np.isnan(self._as_used[rows])]):
            self._as_used[new] = self._value(self._portfolio.take(new), self._bases)
        return float((changed - self._as_used[rows]) @ self._portfolio.weights[rows])


def _exposed(portfolio: Portfolio, decrement: str) -> BoolArray:
    """Some decrements need a premium that is still due, or an option."""
    paying = portfolio.policies["premium_term"].to_numpy() > np.floor(portfolio.elapsed)
    needing = {
        "paid_up": paying,
        "premium_increase": paying & (portfolio.optional("premium_increase") > 0),
        "lump_sum": portfolio.optional("lump_sum_option") > 0,
    }
    return needing.get(decrement, np.ones(len(portfolio), bool))


def _in_changed_class(policies: Portfolio, one: Decrement | None, other: Decrement | None) -> BoolArray:
    """Two tables on the same axes may agree in whole classes, such as a sex or a channel that no override names."""
    everyone = np.ones(len(policies), bool)
    if not (one and other and one.response == other.response and _same_axes(one.table, other.table)):
        return everyone
    axes = one.table.axes
    moving = [at for at, axis in enumerate(axes) if axis in (*DERIVED, "entry_age", LEVEL)]
    differs = ~np.isclose(one.table.q, other.table.q, rtol=0, atol=0, equal_nan=True)
    classes = {axis: levels for at, (axis, levels) in enumerate(axes.items()) if at not in moving}
    marks = RateTable(one.table.name, classes, np.asarray(differs.any(axis=tuple(moving)), dtype=float))
    try:
        return look_up(marks, policies, np.zeros(len(policies), np.int64), everyone) > 0
    except InputError:  # a policy that lacks its class may never need the table; the projection will tell
        return everyone


def _same_axes(one: RateTable, other: RateTable) -> bool:
    if list(one.axes) != list(other.axes) or (one.hold ^ other.hold).intersection(one.axes):
        return False
    return all(levels.equals(other.axes[axis]) for axis, levels in one.axes.items())
