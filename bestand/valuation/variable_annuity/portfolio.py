"""The value of variable annuities in force, on best-estimate mortality and lapse, and the targets for model points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.common import Advance, Finding, InputError, finding, located, say, scaled, term
from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Charted
from bestand.common.dates import DAY, anniversary, as_days
from bestand.tables.table import RateTable
from bestand.valuation.contracts.bases import look_up
from bestand.valuation.market.scenarios import YEARS_AHEAD
from bestand.valuation.variable_annuity.behaviour import AMOUNT, ENTITLEMENT
from bestand.valuation.variable_annuity.book import ANNIVERSARY, POLICY, Book
from bestand.valuation.variable_annuity.contract import BASES, BENEFITS
from bestand.valuation.variable_annuity.fund import Fund, Paths, draw_paths
from bestand.valuation.variable_annuity.in_force import InForce
from bestand.valuation.variable_annuity.results import LABELS, Greeks, Simulation, bump, mean
from bestand.valuation.variable_annuity.simulation import PARTS, guarantees, in_threads, income, simulate_book

MONTHS = 12
TARGET_LABELS = {"total": say("totals"), "guarantees": say("guarantees"), "income": say("fees and charges")}
_PILOT_PATHS, _INCOME_PATHS = 256, 64
_CRASH = -0.3
_CHUNK = 1000  # policies whose values by path are in memory at once
_MOST_VALUES = 50_000_000  # segments times paths


@dataclass(frozen=True, eq=False)
class PortfolioValue(Charted):
    """`segments` has the policies, the accounts and the present values, with the standard error of the net cost."""

    fund: Fund
    simulation: Simulation
    segments: pd.DataFrame
    greeks: Greeks | None
    findings: tuple[Finding, ...]

    @property
    def net_cost(self) -> float:
        """The guarantees less the fees and surrender charges to come: what is owed beyond the accounts."""
        return self.simulation.parts["net_cost"].value

    @property
    def error(self) -> float:
        return self.simulation.parts["net_cost"].error

    def summary(self) -> pd.DataFrame:
        return self.segments

    def charts(self) -> list[Chart]:
        return [self.simulation.chart(YEARS_AHEAD)]


def value_portfolio(
    in_force: InForce,
    fund: Fund,
    *,
    mortality: RateTable | None = None,
    lapse: RateTable | None = None,
    paths: int = 10_000,
    segments: Sequence[str] = (),
    greeks: bool = False,
    seed: int = 1,
    advance: Advance | None = None,
) -> PortfolioValue:
    """All policies on the same monthly paths. These depend on `fund`, `paths` and `seed`, and not on the policies."""
    book = build_book(in_force, mortality, lapse)
    slots, names = pd.factorize(in_force.portfolio.segments(segments), sort=True)
    if len(names) * paths > _MOST_VALUES:
        message = say("{count:,} segments are too many for {paths:,} paths. Use fewer of either.")
        raise InputError(message.format(count=len(names), paths=paths))
    progress = scaled(advance, 1 / (7 if greeks else 1))

    def draw(model: Fund) -> Paths:
        return draw_paths(model, in_force.years, paths, seed=seed, steps=MONTHS)

    def net(model: Fund, move: float) -> FloatArray:
        if model is fund and not move:
            return flows.net_cost.sum(axis=0)
        scenarios = drawn if model is fund else draw(model)
        return simulate_book(book.after_move(move), scenarios, advance=progress).net_cost[0]

    drawn = draw(fund)
    flows = simulate_book(book, drawn, slots, advance=progress)
    table = pd.DataFrame(flows.by_path.mean(axis=-1), pd.Index(names, name="segment"), PARTS).assign(
        policies=np.bincount(slots, book.policies["weight"]),
        account=np.bincount(slots, book.policies["weight"] * book.policies["account"]),
        net_cost=flows.net_cost.mean(axis=-1),
        net_cost_se=[drawn.standard_error(by_path) for by_path in flows.net_cost],
    )
    table = table[["policies", "account", *LABELS, "net_cost_se"]]
    changes = bump(net, fund, lambda values: mean(drawn, values)) if greeks else None
    missing = [term(name) for name, given in (("mortality", mortality), ("lapse", lapse)) if not given]
    findings = tuple(finding("warning", "No {name} is given: it is taken as zero.", name=name) for name in missing)
    return PortfolioValue(fund, Simulation.of(flows, drawn), table, changes, findings)


def portfolio_targets(
    in_force: InForce, fund: Fund, *, mortality: RateTable | None = None, lapse: RateTable | None = None, seed: int = 1
) -> pd.DataFrame:
    """What model points must reproduce, by policy for weight 1. The columns under "total" are to be met exactly.

    The others are the present values of guarantees and of income: on pilot paths that no valuation uses, and by year
    as they are, after a fall of the fund, and with half the lapses.
    """
    book = build_book(in_force, mortality, lapse).changed(weight=1.0)
    pilot = draw_paths(fund, in_force.years, _PILOT_PATHS, seed=seed, steps=MONTHS, stream=1)

    def targets(first: int, last: int) -> pd.DataFrame:
        base = Book(book.policies[first:last], book.anniversaries[first:last])
        fewer_lapses = Book(base.policies, base.anniversaries.copy())
        fewer_lapses.anniversaries["lapse"] /= 2
        cases = {"base": base, "crash": base.after_move(_CRASH), "fewer_lapses": fewer_lapses}
        flows = {name: simulate_book(case, pilot, np.arange(last - first)) for name, case in cases.items()}
        paid = guarantees(flows["base"].by_path)
        earned = income(flows["base"].by_path)
        families = {
            ("total", "account"): base.policies["account"][:, None],
            ("total", "guarantees"): paid.mean(axis=1, keepdims=True),
            ("total", "income"): earned.mean(axis=1, keepdims=True),
            ("guarantees", "paths"): paid,
            ("income", "paths"): earned[:, :_INCOME_PATHS],
        }
        for name, case in flows.items():
            families |= {("guarantees", name): guarantees(case.by_year), ("income", name): income(case.by_year)}
        frames = {key: pd.DataFrame(values, columns=range(1, values.shape[1] + 1)) for key, values in families.items()}
        return pd.concat(frames, axis=1, names=["target", "scenario", "step"])

    return pd.concat(in_threads(targets, len(in_force), _CHUNK)).set_axis(in_force.policies["policy_id"])


def build_book(in_force: InForce, mortality: RateTable | None, lapse: RateTable | None) -> Book:
    """The time to the next anniversary is rounded to months, and bears its share of the year's decrements."""
    frame, passed = in_force.policies, in_force.duration
    policies = np.zeros(len(frame), POLICY)
    for name in frame.columns.intersection(POLICY.names):
        if name not in ("years", "first_step", "untouched", "dollar_for_dollar"):
            policies[name] = frame[name].map(BASES) if name in BENEFITS else frame[name]
    days = (anniversary(as_days(frame["issue_date"]), passed + 1) - np.datetime64(in_force.valuation_date)) / DAY
    policies["first_step"] = np.rint(days * MONTHS / 365.25)
    policies["years"] = frame["term"] - passed
    policies["untouched"] = ~frame["withdrawn"]
    policies["dollar_for_dollar"] = frame["reduction"] == "dollar_for_dollar"

    ahead = np.arange(in_force.years)[:, None]
    number = passed + ahead + 1  # of each anniversary, by year and policy
    years = np.zeros(number.shape, ANNIVERSARY)
    for name, label, table in (("death", "mortality", mortality), ("lapse", "lapse", lapse)):
        if table:
            with located(f"{label}:"):
                rates = look_up(table, in_force.portfolio, number - 1, ahead < policies["years"])
            rates[0] = 1 - (1 - rates[0]) ** (policies["first_step"] / MONTHS)
            years[name] = rates
    years["kind"] = np.where(number >= frame["first_withdrawal_year"].to_numpy(), ENTITLEMENT, AMOUNT)
    premiums = frame["regular_premium"].to_numpy() * (1 + frame["premium_indexation"].to_numpy()) ** ahead
    years["premium"] = np.where(number < frame["premium_term"].to_numpy(), premiums, 0.0)
    for listed, rows in frame.groupby("step_up_years").indices.items():
        due = np.isin(number[:, rows], [int(year) for year in listed.split()])
        years["step_up"][:, rows] = np.where(due, frame["step_up_rate"].to_numpy()[rows], 0.0)
    return Book(policies, np.ascontiguousarray(years.T))
