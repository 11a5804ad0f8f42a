"""The deterministic projection: best-estimate cash flows, reserves and surplus."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.common import Advance, CheckError, Finding, finding, say
from bestand.common.arrays import FloatArray, IntArray
from bestand.common.charts import Chart, Charted, Series, money_axis
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.cohort import EXPECTED
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.products import ANNUITIES, WITH_CLAIMS
from bestand.valuation.contracts.schedule import Schedule, mapped
from bestand.valuation.market.curves import Curve
from bestand.valuation.market.scenarios import YEARS_AHEAD
from bestand.valuation.projection.flows import BENEFITS, FLOWS, RESULTS, Outlook, expected_flows
from bestand.valuation.projection.rules import Rules

_AGREEMENT = 0.01  # between given and computed amounts


@dataclass(frozen=True, eq=False)
class Projection(Charted):
    """`flows` has the portfolio's totals by projection year, from 1. `in_force` and `reserve` stand at its end.

    The benefits by kind are without future bonuses; `bonuses` is what those add to them. `policies` has, for weight
    1, each policy's `tariff_premium`, its `computed_reserve`, and the `reserve` in use: the input's where it has one.
    `policy_flows`, if asked for, has the flows by policy and year, likewise for weight 1.
    """

    flows: pd.DataFrame
    policies: pd.DataFrame
    curve: Curve
    rules: Rules
    findings: tuple[Finding, ...]
    policy_flows: pd.DataFrame | None = None

    @property
    def reserve(self) -> float:
        """At the valuation date."""
        return float((self.policies["reserve"] * self.policies["weight"]).sum())

    def summary(self) -> pd.DataFrame:
        return self.flows

    def charts(self) -> list[Chart]:
        flows = self.flows.assign(benefits=self.flows[list(BENEFITS)].sum(axis=1))
        groups = {
            say("Best-estimate cash flows"): {
                "benefits": say("benefits"),
                "premiums": say("premiums"),
                "bonuses": say("future bonuses"),
                "expenses": say("expenses"),
            },
            say("Gross surplus by source"): {
                "interest_result": say("interest"),
                "risk_result": say("risk"),
                "other_result": say("other"),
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


def project(
    portfolio: Portfolio,
    bases: Bases,
    curve: Curve,
    rules: Rules | None = None,
    *,
    by_policy: bool = False,
    advance: Advance | None = None,
) -> Projection:
    """Assets earn the forward rates of `curve`, the declared rate follows them, and holders follow the tables."""
    rules, years = rules or Rules(), portfolio.years + 2
    outlook, totals = Outlook.on(curve, rules, years), np.zeros((len(FLOWS), years))
    amounts = np.zeros((3, len(portfolio)))
    each_policy = np.zeros((len(portfolio) * by_policy, years, len(FLOWS)))

    def projected(s: Schedule) -> tuple[IntArray, FloatArray, FloatArray, dict[str, FloatArray]]:
        flows, sums = expected_flows(s, bases, rules, outlook), np.zeros((len(FLOWS), years))
        for name, values in flows.items():
            sums[FLOWS.index(name), : len(values)] = values @ s.legs.portfolio.weights
        today = np.array([s.by_policy(s.cohort.tariff_premium), s.computed_reserve, s.opening_reserve])
        return s.rows, sums, today, flows if by_policy else {}

    for rows, sums, today, chunk_flows in mapped(projected, portfolio, bases, EXPECTED):
        totals, amounts[:, rows] = totals + sums, today
        for name, values in chunk_flows.items():
            each_policy[rows, : len(values), FLOWS.index(name)] = values.T
        if advance:
            advance(len(rows) / len(portfolio))
    last = max(1, len(np.trim_zeros(np.abs(totals).sum(axis=0), "b")))
    last += bool(totals[FLOWS.index("in_force"), last - 1])  # those who leave with nothing, a day later
    flows = pd.DataFrame(totals.T[:last], pd.RangeIndex(1, last + 1, name="year"), FLOWS)
    _check_surplus(flows)
    policies = portfolio.policies[["policy_id", "weight"]].copy()
    policies[["tariff_premium", "computed_reserve", "reserve"]] = amounts.T
    findings = (*bases.gaps(portfolio), *_unpriced(portfolio, bases), *_reconcile(portfolio, policies))
    if not by_policy:
        return Projection(flows, policies, curve, rules, findings)
    index = pd.MultiIndex.from_product([policies["policy_id"], flows.index])
    policy_flows = pd.DataFrame(each_policy[:, :last].reshape(-1, len(FLOWS)), index, FLOWS)
    return Projection(flows, policies, curve, rules, findings, policy_flows)


def _unpriced(portfolio: Portfolio, bases: Bases) -> Iterator[Finding]:
    for name, tariff, mask in bases.by_tariff(portfolio):
        products = portfolio.policies["product"][mask]
        needs = {
            "table": (*ANNUITIES, "care"),
            "incidence": WITH_CLAIMS,
            "reactivation": ("disability",),
            "claim_mortality": WITH_CLAIMS,
        }
        for key, needing in needs.items():
            if not getattr(tariff, key) and products.isin(needing).any():
                message = say("The tariff {name} has no {key}. Its premiums and reserves use {instead} instead.")
                active = say("the mortality of the active")
                yield finding("warning", message, name=name, key=key, instead=active if key == "claim_mortality" else 0)


def _check_surplus(flows: pd.DataFrame) -> None:
    gap = (flows["gross_surplus"] - flows[list(RESULTS)].sum(axis=1, skipna=False)).abs()
    if not (sound := gap <= 1e-9 * flows.abs().max(axis=None)).all():
        message = say("In projection year {year} the sources of surplus do not sum to the gross surplus.")
        raise CheckError(message.format(year=sound.idxmin()))


def _reconcile(portfolio: Portfolio, computed: pd.DataFrame) -> Iterator[Finding]:
    """Amounts in the input against ours. Differences do not cancel between policies."""
    paying = portfolio.policies["premium_term"].to_numpy() >= np.maximum(np.ceil(portfolio.elapsed) + 1, 1)
    pairs = {
        say("reserves"): (portfolio.optional("reserve"), computed["computed_reserve"]),
        say("premiums"): (np.where(paying, portfolio.optional("premium"), np.nan), computed["tariff_premium"]),
    }
    for name, (given, by_tariff) in pairs.items():
        if (known := ~np.isnan(given)).any():
            theirs, ours = (given * portfolio.weights)[known], (by_tariff.to_numpy() * portfolio.weights)[known]
            gap = np.abs(theirs - ours).sum() / max(np.abs(theirs).sum(), np.abs(ours).sum(), 1e-9)
            yield finding(
                "passed" if gap <= _AGREEMENT else "warning",
                "The {name} in the input, which are used, sum to {theirs:,.0f} €; the tariffs give {ours:,.0f} €. "
                "Policy by policy they differ by {gap:.2%}.",
                name=name,
                theirs=theirs.sum(),
                ours=ours.sum(),
                gap=gap,
            )
