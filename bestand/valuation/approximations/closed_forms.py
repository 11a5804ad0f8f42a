"""The guarantee as a Black-Scholes put, and the choice between annuity and capital as a swaption."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bestand.common import Finding, finding, say, verbatim
from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Charted, Series, money_axis
from bestand.valuation.approximations.model import require_simulated
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.schedule import Schedule, chunks
from bestand.valuation.engine.closed_form import black_put
from bestand.valuation.market.hull_white import coupon_bond_put, loading
from bestand.valuation.market.scenarios import Market, Scenarios
from bestand.valuation.projection.rules import Rules
from bestand.valuation.standard.book import Book
from bestand.valuation.standard.procedure import value_book, value_segment
from bestand.valuation.standard.segments import segments_of

ITEMS = {
    "guarantee": say("Guarantee"),
    "lump_sum_option": say("Lump-sum option"),
    "annuity_option": say("Annuity option"),
    "option_cost": say("Whole option cost"),
}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True, eq=False)
class Analytic(Charted):
    """`table` has, for each item, its `analytic` and its `simulated` value, and the latter's `se`."""

    rules: Rules
    table: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        return self.table

    @property
    def shown(self) -> pd.DataFrame:
        """Without the options that no policy has."""
        return self.table[self.table.any(axis=1) | self.table.index.isin(["guarantee", "option_cost"])]

    @property
    def findings(self) -> list[Finding]:
        message = say(
            "In closed form the option cost is {analytic:,.0f} €, against {simulated:,.0f} € in the standard "
            "procedure. The formulas leave out profit sharing, surrender and the management rules."
        )
        return [finding("note", message, **self.table.loc["option_cost"])]

    def charts(self) -> list[Chart]:
        rows = self.shown
        unit, money = money_axis(rows.max(axis=None))
        names = {"analytic": say("closed form"), "simulated": say("simulated")}
        bars = [Series(names[key], range(len(rows)), rows[key] / unit, "bars", at) for at, key in enumerate(names)]
        items = [ITEMS[item] for item in rows.index]
        return [Chart(say("Closed form and simulation"), verbatim(""), money, bars, categories=items)]


def analytic(portfolio: Portfolio, bases: Bases, scenarios: Scenarios, rules: Rules | None = None) -> Analytic:
    """Beside the standard procedure: the put against its cost without profit sharing and options, each swaption
    against its simulated payoff, and the put and the lump-sum option together against the whole option cost.
    """
    require_simulated(scenarios)
    rules = rules or Rules()
    bare = rules.model_copy(update={"profit_sharing": False})
    closed = dict.fromkeys(ITEMS, 0.0)
    simulated = {item: np.zeros(scenarios.count) for item in ITEMS}
    for segment in segments_of(portfolio, bases, rules):
        book = segment.book(scenarios.curve, bare, ())
        simulated["guarantee"] += value_book(segment.name, book, scenarios, bare).costs.sum(axis=0)
        simulated["option_cost"] += value_segment(segment, scenarios, rules).costs.sum(axis=0)
        benefits = np.zeros(2)
        for schedule in chunks(segment.portfolio, bases):
            benefits += _benefit_values(schedule, scenarios, rules)
            for item, price, payoffs in _swaptions(schedule, scenarios):
                closed[item] += rules.rational_share * price
                simulated[item] += rules.rational_share * payoffs
        of_all, of_stayers = benefits
        staying_share = of_stayers / of_all if of_all else 1.0
        closed["guarantee"] += _put(book, scenarios, rules) * staying_share
    closed["option_cost"] = closed["guarantee"] + closed["lump_sum_option"]
    mean, error = scenarios.mean(np.array(list(simulated.values())))
    return Analytic(rules, pd.DataFrame({"analytic": closed, "simulated": mean, "se": error}, list(ITEMS)))


def _put(book: Book, scenarios: Scenarios, rules: Rules) -> float:
    """The segment's right to exchange its pool and its premiums for its guaranteed benefits.

    Both sides count as lognormal, which is exact for a single payment out of bonds.
    """
    values = book.cash_flows * scenarios.curve.discount(np.arange(len(book.cash_flows)))
    values[0] -= book.assets
    owed = np.maximum(values, 0).sum()
    held = np.maximum(-values, 0).sum()
    if not (owed and held):
        return float(owed)
    shares = values / np.where(values > 0, owed, held)
    return black_put(held, owed, float(np.sqrt(_variance(shares, scenarios.market, rules))))


def _benefit_values(schedule: Schedule, scenarios: Scenarios, rules: Rules) -> FloatArray:
    """The value of the guaranteed benefits, and of those whose holders do not lapse. The others cost nothing."""
    outgo, legs = schedule.guaranteed_outgo(), schedule.legs
    benefits = np.maximum(outgo, 0) * scenarios.curve.discount(legs.times) * legs.share * legs.column("weight")
    persisting = np.cumprod(1 - schedule.cohort.lapse * (legs.times < schedule.end - 1), axis=0)
    staying = rules.rational_share + (1 - rules.rational_share) * np.vstack([np.ones(len(legs.share)), persisting[:-1]])
    return np.array([benefits.sum(), (benefits * staying).sum()])


def _variance(shares: FloatArray, market: Market, rules: Rules) -> float:
    """Of the log ratio of the two sides, in units of the assets. `shares` are by time, negative for what comes in.

    A payment is at risk until it is due: by the gap between its bond and the one that is held, and by the equities.
    """
    a, variance = market.mean_reversion, 0.0
    times = np.arange(len(shares))
    quota = np.where(times == 0, rules.equity_quota, min(rules.equity_quota, rules.equity_limit))[:, None]
    ahead = times - times[:, None]
    equities = -market.equity_volatility * quota * (ahead > 0) @ shares
    for node, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
        gap = (1 - quota) * loading(a, rules.bond_term - node) - loading(a, np.maximum(ahead - node, 0))
        rates = market.rate_volatility * gap * (ahead > 0) @ shares
        variance += weight * np.sum(rates**2 + 2 * market.correlation * rates * equities + equities**2)
    return max(variance, 0.0)


def _swaptions(schedule: Schedule, scenarios: Scenarios) -> Iterator[tuple[str, float, FloatArray]]:
    """For each leg with a choice: the price and the deflated payoffs of taking the capital, and the annuity."""
    c, market, curve = schedule.cohort, scenarios.market, scenarios.curve
    retired = np.arange(len(c.unit))[:, None] >= schedule.maturity
    nothing = np.zeros_like(c.unit)
    benefits = replace(c, costs=nothing, premium=nothing, death=c.death * retired, unit_death=c.unit_death * retired)
    annuities = replace(schedule, cohort=benefits, arrears=nothing).guaranteed_outgo()
    capitals = c.reserve + schedule.guaranteed_bonus * c.unit
    weights = schedule.legs.share * schedule.legs.column("weight")
    for year in np.unique(schedule.maturity[schedule.lump_sum]).tolist():
        terms = np.arange(len(annuities) - year, dtype=float)
        bonds = scenarios.bonds_in(year, terms)
        for leg in np.flatnonzero(schedule.lump_sum & (schedule.maturity == year)):
            capital = capitals[year, leg] * np.prod(1 - c.mortality[:year, leg])
            annuity = annuities[year:, leg]
            put = coupon_bond_put(curve, market.mean_reversion, market.rate_volatility, year, terms, annuity, capital)
            call = put + annuity @ curve.discount(year + terms) - capital * curve.discount(year)
            gain = scenarios.deflator[year] * (capital - annuity @ bonds)
            yield "lump_sum_option", weights[leg] * put, weights[leg] * np.maximum(gain, 0)
            yield "annuity_option", weights[leg] * call, weights[leg] * np.maximum(-gain, 0)
