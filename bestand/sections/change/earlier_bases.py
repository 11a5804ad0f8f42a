"""Last year's best estimates, made to fit this year's policies."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bestand.common import Finding, InputError, Text, finding, joined, say, term
from bestand.sections.change.results import Revision
from bestand.sections.standard.basis import fingerprint
from bestand.tables import RateTable
from bestand.tables.building import mesh
from bestand.tables.groups import bands, cuts_of
from bestand.valuation import Portfolio
from bestand.valuation.contracts.bases import DECREMENTS, USERS, Bases, Decrement
from bestand.valuation.contracts.cohort import CONTRACTUAL, EXPECTED
from bestand.valuation.contracts.schedule import chunks

_MOST_CELLS, _YEARS_OF_LIFE = 5_000_000, 151  # of a table that is filled from another
Pair = tuple[str, str]
"""A decrement and a product."""
Entries = Mapping[Pair, Decrement | None]


def entries_of(bases: Bases, products: Sequence[str]) -> dict[Pair, Decrement | None]:
    """The table that each product uses for each of its decrements."""
    pairs = [(name, product) for name in DECREMENTS for product in products if product in USERS[name]]
    return {pair: bases.entry_for(*pair) for pair in pairs}


def with_entries(bases: Bases, entries: Entries) -> Bases:
    decrements = [replace(entry, name=name, products=(product,)) for (name, product), entry in entries.items() if entry]
    return replace(bases, decrements=decrements)


class EarlierBases:
    """`entries` are last year's, and `current` this year's. A product that is new has this year's in both.

    The tables of `decrements` bear the names of their assumptions. `known` are last year's products, if that is known.
    """

    def __init__(
        self, decrements: Sequence[Decrement], known: Collection[str] | None, bases: Bases, points: Portfolio
    ) -> None:
        self._bases, self._points, self._earlier = bases, points, decrements
        products, earlier = sorted(points.policies["product"].unique()), Bases(decrements=decrements)
        self.new_products = [product for product in products if known is not None and product not in known]
        self.current = entries_of(bases, products)
        pairs = list(self.current)
        self.entries = {
            pair: self.current[pair] if pair[1] in self.new_products else earlier.entry_for(*pair) for pair in pairs
        }
        self.changed = [pair for pair in pairs if _mark(self.entries[pair]) != _mark(self.current[pair])]
        self.revisions = [Revision(*pair, bool(self.entries[pair]), bool(self.current[pair])) for pair in self.changed]

    @property
    def bases(self) -> Bases:
        return with_entries(self._bases, self.entries)

    def by_table(self) -> dict[str, dict[Pair, Decrement | None]]:
        """Last year's entries where they differ, by the name of the assumption that has changed."""
        tables: dict[str, dict[Pair, Decrement | None]] = {}
        for pair in self.changed:
            if self.entries[pair] is not self.current[pair]:
                tables.setdefault(self._cause(pair), {})[pair] = self.entries[pair]
        return tables

    def _cause(self, pair: Pair) -> str:
        """This year's assumption, unless it only steps in for one that is dropped or has given up the product."""
        old, new = self.entries[pair], self.current[pair]
        stood_behind = new and any(
            (entry.table.name, entry.name) == (new.table.name, new.name)
            and (not entry.products or pair[1] in entry.products)
            for entry in self._earlier
        )
        cause = old if old and stood_behind else new or old
        assert cause
        return cause.table.name

    def but_for(self, entries: Entries) -> Bases:
        """This year's bases with these entries."""
        return with_entries(self._bases, {**self.current, **entries})

    def mend(self) -> Iterator[Finding]:
        """Where a table has no rate for some policy, fill its gaps from this year's; failing that, take this year's."""
        filled, replaced = dict[str, list[Text]](), dict[str, list[Text]]()
        for pair in self.changed:
            old, new = self.entries[pair], self.current[pair]
            if old is None or self._covers(pair, old):
                continue
            whole = replace(old, table=filled_from(old.table, new.table)) if new else old
            fits = self._covers(pair, whole)
            self.entries[pair] = whole if fits else new
            (filled if fits else replaced).setdefault(pair[0], []).append(term(pair[1]))
        for name, products in filled.items():
            message = say(
                "Last year's {name} has no rates for some of this year's policies ({products}). "
                "This year's rates fill these gaps."
            )
            yield finding("note", message, name=term(name), products=joined(products))
        for name, products in replaced.items():
            message = say(
                "Last year's {name} cannot be applied to this year's policies ({products}). "
                "Its change lies in the portfolio step."
            )
            yield finding("warning", message, name=term(name), products=joined(products))

    def _covers(self, pair: Pair, entry: Decrement) -> bool:
        policies = self._points.take(np.flatnonzero(self._points.policies["product"] == pair[1]))
        try:
            for conduct in (EXPECTED, CONTRACTUAL):
                list(chunks(policies, self.but_for({pair: entry}), conduct))
        except InputError:
            return False
        return True


def _mark(entry: Decrement | None) -> object:
    if entry is None:
        return None
    response = entry.response and [list(part) for part in entry.response]
    return fingerprint(entry.table), entry.table.hold & set(entry.table.axes), response


def filled_from(old: RateTable, new: RateTable) -> RateTable:
    """`old` on the axes and levels of both, with the rates of `new` where it has none."""
    axes = {name: _levels(name, old.axes.get(name), new.axes.get(name)) for name in {**old.axes, **new.axes}}
    axes |= {
        name: pd.RangeIndex(_YEARS_OF_LIFE) for name in ("age", "duration") if name in axes and name not in new.axes
    }
    shape = [len(levels) for levels in axes.values()]
    if np.prod(shape, dtype=float) > _MOST_CELLS:
        return old
    first, second = (np.broadcast_to(table.find(mesh(axes)), shape) for table in (old, new))
    return RateTable(old.name, axes, np.where(np.isnan(first), second, first), old.hold | new.hold)


def _levels(axis: str, *given: pd.Index | None) -> pd.Index:
    indexes = [levels for levels in given if levels is not None]
    if cuts := [cut for levels in indexes for cut in cuts_of(axis, levels)]:
        singles = [int(level) for levels in indexes if pd.api.types.is_numeric_dtype(levels) for level in levels]
        return bands([*cuts, *singles, *(level + 1 for level in singles)])
    if all(map(pd.api.types.is_numeric_dtype, indexes)):
        return indexes[0].union(indexes[-1]).sort_values()
    return pd.Index(sorted({str(level).removesuffix(".0").lower() for levels in indexes for level in levels}))
