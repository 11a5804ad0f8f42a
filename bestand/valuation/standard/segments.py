"""The segments of a portfolio, each of which has one pool of assets and one strategy."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from bestand.common.arrays import IntArray
from bestand.common.errors import InputError, suggest
from bestand.files.output.archive import CACHE
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.cohort import Conduct
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.schedule import Schedule, chunks
from bestand.valuation.engine.strands import OPTIONS
from bestand.valuation.market.curves import Curve
from bestand.valuation.projection.rules import Rules
from bestand.valuation.standard.book import Book, build_book

_FEW = 2000  # policies whose schedules are worth keeping between valuations


@dataclass(frozen=True, eq=False)
class Segment:
    """`rows` are its policies' places in the whole portfolio."""

    name: str
    rows: IntArray
    portfolio: Portfolio
    bases: Bases
    _kept: dict[Conduct, list[Schedule]] = field(default_factory=dict, metadata=CACHE)

    def book(self, curve: Curve, rules: Rules, options: Collection[str] = OPTIONS, *, summing: bool = True) -> Book:
        return build_book(
            self.portfolio,
            self.bases,
            curve,
            rules,
            assets=rules.assets.get(self.name),
            options=options,
            schedules=self.schedules,
            summing=summing,
        )

    def schedules(self, conduct: Conduct) -> Iterable[Schedule]:
        if len(self.rows) > _FEW:
            return chunks(self.portfolio, self.bases, conduct)
        if conduct not in self._kept:
            self._kept[conduct] = list(chunks(self.portfolio, self.bases, conduct))
        return self._kept[conduct]


def segment_rows(portfolio: Portfolio, rules: Rules) -> dict[str, IntArray]:
    groups = portfolio.policies.groupby(portfolio.segments(rules.segments)).indices
    if unknown := [name for name in rules.assets if name not in groups]:
        raise InputError(f"assets names '{unknown[0]}', which is no segment. {suggest(unknown[0], groups)}")
    return dict(sorted(groups.items()))


def segments_of(portfolio: Portfolio, bases: Bases, rules: Rules) -> list[Segment]:
    return [Segment(name, rows, portfolio.take(rows), bases) for name, rows in segment_rows(portfolio, rules).items()]
