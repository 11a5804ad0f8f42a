"""The deterministic projection: best-estimate cash flows, reserves and surplus."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Charted, Series, money_axis
from bestand.common.errors import CheckError
from bestand.common.words import Finding, Text, finding
from bestand.valuation.bases import Bases
from bestand.valuation.curves import Curve
from bestand.valuation.portfolio import Portfolio
from bestand.valuation.scenarios import YEARS_AHEAD
from bestand.valuation.schedule import EARLY, LATE, Schedule, chunks
from bestand.valuation.standard.rules import Rules

BENEFITS = ("death_benefits", "surrender_benefits", "maturity_benefits")
RESULTS = ("interest_result", "risk_result", "other_result")
FLOWS = (
    "in_force",
    "premiums",
    *BENEFITS,
    "bonuses",
    "expenses",
    "reserve",
    *RESULTS,
    "gross_surplus",
    "bonus_allotted",
)
_AGREEMENT = 0.01  # between given and computed amounts


@dataclass(frozen=True, eq=False)
class Projection(Charted):
    """`flows` has the portfolio's totals by projection year, from 1. `in_force` and `reserve` stand at its end.

    The benefits by kind are without future bonuses; `bonuses` is what those add to them. `policies` has, for weight
    1, each policy's `tariff_premium`, its `computed_reserve`, and the `reserve` in use: the input's where it has one.
    """

    flows: pd.DataFrame
    policies: pd.DataFrame
    curve: Curve
    rules: Rules
    findings: tuple[Finding, ...]

    @property
    def reserve(self) -> float:
        """At the valuation date."""
        return float((self.policies["reserve"] * self.policies["weight"]).sum())

    def summary(self) -> pd.DataFrame:
        return self.flows

    def charts(self) -> list[Chart]:
        flows = self.flows.assign(benefits=self.flows[list(BENEFITS)].sum(axis=1))
        groups = {
            Text("Best-estimate cash flows", "Zahlungsströme 2. Ordnung"): {
                "benefits": Text("benefits", "Leistungen"),
                "premiums": Text("premiums", "Beiträge"),
                "bonuses": Text("future bonuses", "künftige Überschussbeteiligung"),
                "expenses": Text("expenses", "Kosten"),
            },
            Text("Gross surplus by source", "Rohüberschuss nach Quellen"): {
                "interest_result": Text("interest", "Zins"),
                "risk_result": Text("risk", "Risiko"),
                "other_result": Text("other", "übriges Ergebnis"),
            },
        }
        charts = []
        for title, labels in groups.items():
            unit, label = money_axis(flows[list(labels)].abs().max(axis=None))
            series = [
                Series(text, flows.index, flows[name].round(2) / unit, style=at)
                for at, (name, text) in enumerate(labels.items())
            ]
            charts.append(Chart(title, YEARS_AHEAD, label, series))
        return charts


def project(portfolio: Portfolio, bases: Bases, curve: Curve, rules: Rules | None = None) -> Projection:
    """Assets earn the forward rates of `curve`, the declared rate follows them, and all holders lapse by the table."""
    rules = rules or Rules()
    years = portfolio.years + 1
    returns, declared = curve.forward(np.arange(years)), rules.declared_rates(curve, years)
    totals, parts = {name: np.zeros(years) for name in FLOWS}, []
    for schedule in chunks(portfolio, bases):
        for name, values in project_policies(schedule, returns, declared).items():
            totals[name][: len(values)] += (values * schedule.weight).sum(axis=1)
        columns = {"tariff_premium": schedule.tariff_premium, "computed_reserve": schedule.computed_reserve}
        parts.append(pd.DataFrame(columns | {"reserve": schedule.opening_reserve}))
    flows = pd.DataFrame(totals, pd.RangeIndex(1, years + 1, name="year"))
    flows = flows if flows.iloc[-1].any() else flows.iloc[:-1]
    _check_surplus(flows)
    policies = pd.concat([portfolio.policies[["policy_id", "weight"]], pd.concat(parts, ignore_index=True)], axis=1)
    return Projection(flows, policies, curve, rules, (*bases.gaps(portfolio), *_reconcile(portfolio, policies)))


def project_policies(schedule: Schedule, returns: FloatArray, declared: FloatArray) -> dict[str, FloatArray]:
    """Each of FLOWS by year and policy, for weight 1. `returns` and `declared` are by year."""
    years = len(schedule.mortality) - 2
    flows = {name: np.zeros((years, len(schedule.end))) for name in FLOWS}
    for leg in (LATE, EARLY):
        for year, values in enumerate(_leg_years(schedule, leg, returns[:years], declared[:years])):
            for name, value in values.items():
                flows[name][year] += value
    released = (schedule.opening_reserve - schedule.computed_reserve) * (1 + returns[0])
    flows["other_result"][0] += released
    flows["gross_surplus"][0] += released
    return flows


def _leg_years(s: Schedule, leg: int, returns: FloatArray, declared: FloatArray) -> Iterator[dict[str, FloatArray]]:
    """A year holds one anniversary, with its premium, costs and maturity: first for the early leg, last for the late.

    Deaths and then lapses come at the end of the year. The gross surplus is worked out from the cash flows and the
    reserves, and its three sources by their own formulas, so that their sum is a check.
    """
    lives, bonus, reserve = s.share(leg), s.bonus, s.share(leg) * s.leg_reserve(leg)
    rate, insured = s.guaranteed_rate, s.benefit + s.bonus
    for year, earned in enumerate(returns):
        now, day = year + leg, year + 1
        at_start = lives
        lives = lives * (now < s.end)
        funds = lives * (s.funded[now] + bonus * s.unit[now])
        extra = np.maximum(declared[year] - rate, 0) * s.saves * (s.funded[now] + bonus * s.unit[now])
        added = np.divide(extra, (1 + rate) * s.unit[now], out=np.zeros_like(extra), where=extra > 0)

        deaths = lives * s.mortality[now]
        lapses = (lives - deaths) * s.lapse[now]
        stayers = lives - deaths - lapses
        unit, held = s.unit[now + 1], s.reserve[now + 1] + bonus * s.unit[now + 1]
        per_lapse = s.surrender_share * unit
        cost_of_bonus = added * (deaths + lapses * per_lapse + stayers * unit)

        present, bonus_then = (stayers, bonus + added) if leg == LATE else (at_start, bonus)
        matured = present * (day == s.end) * s.saves
        premiums, expenses = present * s.premium[day], present * s.costs[day]
        net = premiums - expenses - matured * (s.benefit + bonus_then)
        strain = present * (day < s.end) * (s.reserve[day] - s.funded[day]) + premiums - expenses
        carry = 1.0 if leg == LATE else 1 + earned

        in_force = stayers * (now + 1 < s.end) if leg == LATE else stayers
        closing = in_force * ((s.funded if leg == LATE else s.reserve)[now + 1] + (bonus + added) * unit)
        exits = deaths * (s.benefit + bonus + added) + lapses * (s.surrender[now + 1] + (bonus + added) * per_lapse)
        yield {
            "in_force": in_force,
            "premiums": premiums,
            "death_benefits": deaths * insured,
            "surrender_benefits": lapses * (s.surrender[now + 1] + s.bonus * per_lapse),
            "maturity_benefits": matured * insured,
            "bonuses": (deaths + lapses * per_lapse) * (bonus + added - s.bonus) + matured * (bonus_then - s.bonus),
            "expenses": expenses,
            "reserve": closing,
            "interest_result": (earned - rate) * funds,
            "risk_result": (lives * s.first_order[now] - deaths) * (s.benefit + bonus - held),
            "other_result": strain * carry + lapses * (held - s.surrender[now + 1] - bonus * per_lapse),
            "gross_surplus": reserve * (1 + earned) + net * carry - exits - closing + cost_of_bonus,
            "bonus_allotted": cost_of_bonus,
        }
        lives, bonus, reserve = in_force, bonus + added, closing


def _check_surplus(flows: pd.DataFrame) -> None:
    gap = (flows["gross_surplus"] - flows[list(RESULTS)].sum(axis=1, skipna=False)).abs()
    if not (sound := gap <= 1e-9 * flows.abs().max(axis=None)).all():
        raise CheckError(f"In projection year {sound.idxmin()} the sources of surplus do not sum to the gross surplus.")


def _reconcile(portfolio: Portfolio, computed: pd.DataFrame) -> Iterator[Finding]:
    """Amounts in the input against ours. Differences do not cancel between policies."""
    paying = portfolio.policies["premium_term"].to_numpy() >= np.maximum(np.ceil(portfolio.elapsed) + 1, 1)
    pairs = {
        Text("reserves", "Deckungsrückstellungen"): (portfolio.optional("reserve"), computed["computed_reserve"]),
        Text("premiums", "Beiträge"): (
            np.where(paying, portfolio.optional("premium"), np.nan),
            computed["tariff_premium"],
        ),
    }
    for name, (given, own) in pairs.items():
        if (known := ~np.isnan(given)).any():
            theirs, ours = (given * portfolio.weights)[known], (own.to_numpy() * portfolio.weights)[known]
            gap = np.abs(theirs - ours).sum() / max(np.abs(theirs).sum(), np.abs(ours).sum(), 1e-9)
            yield finding(
                "passed" if gap <= _AGREEMENT else "warning",
                "The {name} in the input, which are used, sum to {theirs:,.0f} €; the tariffs give {ours:,.0f} €. "
                "Policy by policy they differ by {gap:.2%}.",
                "Die gelieferten {name} werden verwendet und betragen {theirs:,.0f} €; "
                "die Tarife ergeben {ours:,.0f} €. Je Vertrag weichen sie im Mittel um {gap:.2%} ab.",
                name=name,
                theirs=theirs.sum(),
                ours=ours.sum(),
                gap=gap,
            )
