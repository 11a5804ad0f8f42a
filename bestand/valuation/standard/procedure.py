"""From a portfolio and scenarios to option cost, Mindestreserve, Zusatzreserve and Zinsabschlag."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bestand.common import Advance, CheckError, Finding, finding, say, scaled, term, verbatim
from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Charted, Series, money_axis
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.products import WITH_BONUS
from bestand.valuation.market.curves import Curve
from bestand.valuation.market.scenarios import Market, Scenarios
from bestand.valuation.projection.rules import Rules
from bestand.valuation.standard.book import Book
from bestand.valuation.standard.paths import path_costs
from bestand.valuation.standard.segments import Segment, segments_of
from bestand.valuation.zinsabschlag.rate_cut import LARGEST_CUT, standard_error_bp, value_after_cut, zinsabschlag

METHOD = "pool"
"""In results.json. Results without it are those of the former method, with assets by contract."""
EXITS = {
    "option_cost_at_maturity": say("at maturity or death"),
    "option_cost_on_surrender": say("on surrender"),
    "option_cost_on_lump_sum": say("for lump sums"),
    "option_cost_in_payment": say("for annuities"),
}
"""In the order of `benefits_by_exit`."""
_ROUNDING = 1e-13  # of the sum insured: a shortfall this small is no cost
_NOISY = 0.05  # a standard error above this share of the option cost
_MIXED = finding(
    "warning",
    "Risk and savings products share a segment, so that the margins of the one raise the bonuses of the other, and the "
    "headline cannot show them apart. To keep them apart, add product to segments.",
)


class Valued(NamedTuple):
    """A segment's reserve, its net guaranteed outgo by time, and its costs by kind of exit and scenario."""

    name: str
    reserve: float
    cash_flows: FloatArray
    costs: FloatArray
    products: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Figures:
    """Amounts in euros. The Zinsabschlag is None where no cut of up to 500 bp covers the option cost.

    `option_cost_ratio` is the option cost over the guarantee value, where that is positive.
    """

    reserve: float
    guarantee_value: float
    option_cost: float
    option_cost_se: float
    option_cost_at_maturity: float
    option_cost_on_surrender: float
    minimum_reserve: float
    additional_reserve: float
    zinsabschlag_bp: float | None
    zinsabschlag_bp_se: float | None
    option_cost_on_lump_sum: float = 0.0
    option_cost_in_payment: float = 0.0
    option_cost_ratio: float | None = None


@dataclass(frozen=True, eq=False)
class OptionValue(Charted):
    """`cash_flows` is the net guaranteed outgo by time, and `path_costs` each scenario's deflated payments-in.

    `business` has the sums of the `savings` segments, with the annuities, and of the `risk` segments, if there are any.
    It is empty if a segment holds both.
    """

    total: Figures
    segments: dict[str, Figures]
    cash_flows: FloatArray
    path_costs: FloatArray
    curve: Curve
    market: Market
    rules: Rules
    findings: tuple[Finding, ...]
    business: dict[str, Figures] = field(default_factory=dict)

    def summary(self) -> pd.DataFrame:
        """A row for each segment, and the total."""
        return pd.DataFrame(map(asdict, [*self.segments.values(), self.total]), [*self.segments, "total"])

    def charts(self) -> list[Chart]:
        largest = dict(sorted(self.segments.items(), key=lambda item: -item[1].option_cost)[:12])
        unit, label = money_axis(max(figures.option_cost for figures in largest.values()))
        kinds = {key: text for at, (key, text) in enumerate(EXITS.items()) if getattr(self.total, key) or not at}
        costs = {key: [getattr(figures, key) / unit for figures in largest.values()] for key in kinds}
        bars = [Series(kinds[key], np.arange(len(largest)), costs[key], "bars", at) for at, key in enumerate(kinds)]
        title = say("Option cost") if len(largest) == len(self.segments) else say("Option cost: the 12 largest")
        return [Chart(title, verbatim(""), label, bars, categories=[term(name) for name in largest]), self._cut_chart()]

    def _cut_chart(self) -> Chart:
        total, cut = self.total, self.total.zinsabschlag_bp
        cuts = np.linspace(-0.5, 1.5, 41) * max(cut or 0.0, 50.0)
        unit, label = money_axis(max(abs(total.minimum_reserve), total.reserve))
        series = [
            Series(say("guarantee value"), cuts, value_after_cut(self.cash_flows, self.curve, cuts / 1e4) / unit),
            Series(say("Mindestreserve"), cuts, np.full(len(cuts), total.minimum_reserve / unit), style=2),
            Series(say("reserve"), cuts, np.full(len(cuts), total.reserve / unit), style=3),
        ]
        if cut is not None:
            series.append(Series(say("Zinsabschlag"), [cut], [total.minimum_reserve / unit], "points", 1))
        return Chart(say("The Zinsabschlag"), say("cut in the curve, bp"), label, series)


def value_options(
    portfolio: Portfolio,
    bases: Bases,
    scenarios: Scenarios,
    rules: Rules | None = None,
    *,
    advance: Advance | None = None,
) -> OptionValue:
    """Each segment has one pool of assets. The total's Zinsabschlag is solved on the summed cash flows."""
    rules = rules or Rules()
    parts = [
        value_segment(segment, scenarios, rules, scaled(advance, len(segment.rows) / len(portfolio)))
        for segment in segments_of(portfolio, bases, rules)
    ]
    return summed(parts, portfolio, scenarios, rules)


def value_segment(segment: Segment, scenarios: Scenarios, rules: Rules, advance: Advance | None = None) -> Valued:
    return value_book(segment.name, segment.book(scenarios.curve, rules), scenarios, rules, advance)


def value_book(name: str, book: Book, scenarios: Scenarios, rules: Rules, advance: Advance | None = None) -> Valued:
    costs = checked_costs(name, path_costs(book, scenarios, rules, advance=advance), book.size)
    return Valued(name, book.total_reserve, book.cash_flows, costs, book.products)


def checked_costs(name: str, costs: FloatArray, size: float) -> FloatArray:
    if not np.isfinite(costs).all():
        raise CheckError(say("The option cost of the segment {name} is not finite.", name=name))
    return np.zeros_like(costs) if negligible(costs, size) else costs


def negligible(costs: FloatArray, size: float) -> bool:
    return bool(costs.mean() <= _ROUNDING * size)


def lines_of_business(parts: Collection[Valued]) -> dict[str, list[str]]:
    """The segments of savings and annuity business, and those of risk products. Empty if a segment has both."""
    savings = [part.name for part in parts if part.products.issubset(WITH_BONUS)]
    risk = [part.name for part in parts if part.products.isdisjoint(WITH_BONUS)]
    if len(savings) + len(risk) < len(parts):
        return {}
    return {name: segments for name, segments in (("savings", savings), ("risk", risk)) if segments}


def summed(parts: Sequence[Valued], portfolio: Portfolio, scenarios: Scenarios, rules: Rules) -> OptionValue:
    segments = {part.name: _figures(part, scenarios) for part in parts}

    def together(names: Collection[str]) -> tuple[Valued, Figures]:
        chosen, cash_flows = [part for part in parts if part.name in names], np.zeros(portfolio.years + 1)
        for part in chosen:
            cash_flows[: len(part.cash_flows)] += part.cash_flows
        costs = np.sum([part.costs for part in chosen], axis=0)
        whole = Valued("", sum(part.reserve for part in chosen), cash_flows, costs)
        additional = sum(segments[part.name].additional_reserve for part in chosen)
        return whole, replace(_figures(whole, scenarios), additional_reserve=additional)

    whole, total = together(segments)
    business = {kind: together(names)[1] for kind, names in lines_of_business(parts).items()}
    findings = tuple(_findings(total, segments, rules, scenarios.curve))
    if not business:
        findings += (_MIXED,)
    by_path, curve = whole.costs.sum(axis=0), scenarios.curve
    return OptionValue(total, segments, whole.cash_flows, by_path, curve, scenarios.market, rules, findings, business)


def _figures(valued: Valued, scenarios: Scenarios) -> Figures:
    curve, cash_flows = scenarios.curve, valued.cash_flows
    guarantee_value = float(value_after_cut(cash_flows, curve, 0.0))
    option_cost, error = map(float, scenarios.mean(valued.costs.sum(axis=0)))
    minimum_reserve = guarantee_value + option_cost
    cut = zinsabschlag(cash_flows, curve, option_cost)
    return Figures(
        reserve=valued.reserve,
        guarantee_value=guarantee_value,
        option_cost=option_cost,
        option_cost_se=error,
        **dict(zip(EXITS, valued.costs.mean(axis=1).tolist(), strict=True)),
        option_cost_ratio=option_cost / guarantee_value if guarantee_value > 0 else None,
        minimum_reserve=minimum_reserve,
        additional_reserve=max(minimum_reserve - valued.reserve, 0.0),
        zinsabschlag_bp=None if cut is None else 1e4 * cut,
        zinsabschlag_bp_se=None if cut is None else standard_error_bp(cash_flows, curve, cut, error),
    )


def _findings(total: Figures, segments: dict[str, Figures], rules: Rules, curve: Curve) -> Iterator[Finding]:
    if rules.profit_sharing and rules.declared_rate is None:
        message = say(
            "No declared_rate is given. For the first year, {rate:.2%} is assumed: {share:.0%} of the ten-year rate."
        )
        yield finding("warning", message, rate=rules.first_declared_rate(curve), share=rules.yield_share)
    if rules.equity_quota > rules.equity_limit:
        message = say(
            "The first year's equity_quota, {r.equity_quota:.1%}, lies above the equity_limit of {r.equity_limit:.1%}."
        )
        yield finding("warning", message, r=rules)
    if total.option_cost_se > _NOISY * total.option_cost:
        message = say("The standard error is {share:.0%} of the option cost. Use more scenarios.")
        yield finding("warning", message, share=total.option_cost_se / total.option_cost)
    for segment, assets in rules.assets.items():
        if assets < segments[segment].guarantee_value:
            message = say(
                "{name}: the assets of {assets:,.0f} € do not cover the guarantee value. The gap is part of the "
                "Mindestreserve already, so the simulation starts from the guarantee value."
            )
            yield finding("warning", message, name=term(segment), assets=assets)
    named = [(term(name), figures) for name, figures in segments.items()]
    if len(named) > 1:
        named.append((say("Total"), total))
    for name, figures in named:
        if figures.zinsabschlag_bp is None:
            message = say(
                "{name}: there is no Zinsabschlag, because no cut of up to {cut:.0f} bp raises the guarantee value "
                "by the option cost."
            )
            yield finding("warning", message, name=name, cut=1e4 * LARGEST_CUT)
