"""The segments of a portfolio, each of which has one pool of assets and one strategy."""

from collections.abc import Collection
from dataclasses import dataclass

from bestand.common import InputError, say, suggest
from bestand.common.arrays import IntArray
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.engine.holder_groups import OPTIONS
from bestand.valuation.engine.policies import Policies
from bestand.valuation.market.curves import Curve
from bestand.valuation.projection.rules import Rules
from bestand.valuation.standard.book import Book, build_book


@dataclass(frozen=True, eq=False)
class Segment(Policies):
    """`rows` are its policies' places in the whole portfolio."""

    name: str
    rows: IntArray

    def book(self, curve: Curve, rules: Rules, options: Collection[str] = OPTIONS, *, summing: bool = True) -> Book:
        portfolio, bases, assets = self.portfolio, self.bases, rules.assets.get(self.name)
        return build_book(
            portfolio, bases, curve, rules, assets=assets, options=options, schedules=self.schedules, summing=summing
        )


def segment_rows(portfolio: Portfolio, rules: Rules) -> dict[str, IntArray]:
    rows = portfolio.policies.groupby(portfolio.segments(rules.segments)).indices
    if unknown := [name for name in rules.assets if name not in rows]:
        name = unknown[0]
        raise InputError(say("assets names '{name}', which is no segment.", name=name) + " " + suggest(name, rows))
    return dict(sorted(rows.items()))


def segments_of(portfolio: Portfolio, bases: Bases, rules: Rules) -> list[Segment]:
    return [Segment(portfolio.take(rows), bases, name, rows) for name, rows in segment_rows(portfolio, rules).items()]
