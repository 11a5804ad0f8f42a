"""From a portfolio and scenarios to the best estimate, the value of the options, the MCEV and the risk margin."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from bestand.common import Advance, Finding, InputError, scaled
from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Charted
from bestand.valuation.company import risk_margin
from bestand.valuation.company.charts import FANS, LEVELS, company_charts
from bestand.valuation.company.checks import check_certain, remarks, verdicts
from bestand.valuation.company.management import Management
from bestand.valuation.company.model import LEDGER, Company, Paths, certain
from bestand.valuation.company.reruns import Change, Difference, Margin, Reruns, Sensitivity, cases, margin_problems
from bestand.valuation.company.rules import CompanyRules
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.market.curves import Curve
from bestand.valuation.market.scenarios import Market, Scenarios


@dataclass(frozen=True)
class CompanyFigures:
    """Present values in euros. One that has no standard error is that of the certainty-equivalent path.

    assets = best_estimate + tax + shareholder_value + leakage
    best_estimate = guaranteed_benefits + future_bonuses + time_value
    mcev = equity + pvfp − tvog − frictional_cost − non_hedgeable_cost = shareholder_value − non_hedgeable_cost

    The leakage and og2_policyholders are None where a rule replaces the net return.
    """

    assets: float
    guaranteed_benefits: float
    future_bonuses: float
    time_value: float
    time_value_se: float
    best_estimate: float
    best_estimate_se: float
    tax: float
    tax_se: float
    shareholder_value: float
    shareholder_value_se: float
    og1: float
    og1_se: float
    og2: float
    og2_se: float
    og2_policyholders: float | None
    og2_policyholders_se: float | None
    equity: float
    pvfp: float
    tvog: float
    tvog_se: float
    frictional_cost: float
    non_hedgeable_cost: float
    non_hedgeable_cost_se: float
    mcev: float
    mcev_se: float
    risk_capital: float
    risk_capital_se: float
    risk_margin: float
    risk_margin_se: float
    leakage: float | None
    leakage_se: float | None
    leakage_ce: float | None
    imbalance: float


@dataclass(frozen=True, eq=False)
class CompanyValue(Charted):
    """`ledger` has the accounts on the certainty-equivalent path, by time, and `fans` percentiles over the scenarios.

    `stresses`, `margins` and `sensitivities` rest on the first `stress_scenarios` of the `paths`.
    """

    figures: CompanyFigures
    ledger: pd.DataFrame
    fans: dict[str, pd.DataFrame]
    stresses: dict[str, Change]
    margins: dict[str, Margin]
    sensitivities: dict[str, Sensitivity]
    stress_scenarios: int
    paths: Paths
    company: Company
    market: Market
    findings: tuple[Finding, ...]

    @property
    def rules(self) -> CompanyRules:
        return self.company.rules

    def summary(self) -> pd.DataFrame:
        """Each figure with its standard error."""
        figures = asdict(self.figures)
        rows = {key: (value, figures.get(f"{key}_se")) for key, value in figures.items() if not key.endswith("_se")}
        return pd.DataFrame.from_dict(rows, "index", float, ["value", "standard_error"])

    def charts(self) -> list[Chart]:
        return company_charts(self.ledger, self.fans)


def value_company(
    portfolio: Portfolio,
    bases: Bases,
    scenarios: Scenarios,
    rules: CompanyRules | None = None,
    management: Management | None = None,
    *,
    margins: Mapping[str, float | Bases] | None = None,
    sensitivities: bool = False,
    advance: Advance | None = None,
) -> CompanyValue:
    """Run the company off, with no new business.

    Each of the `margins` is a factor on the decrement of its name or on "expenses", or other bases under any name.
    """
    margins, curve = margins or {}, scenarios.curve
    if problems := list(margin_problems(margins, (entry.name for entry in bases.decrements))):
        raise InputError(*("margins: " + problem for _, problem in problems))
    company = Company.set_up(portfolio, bases, curve, rules or CompanyRules(), management)
    few = scenarios.first(company.rules.stress_scenarios)
    wanted = cases(company) if sensitivities else {}
    work = scenarios.count + few.count * (risk_margin.RUNS + len(margins) + len(wanted))
    step = scaled(advance, few.count / work)

    paths = company.run(scenarios, keep=FANS, advance=scaled(advance, scenarios.count / work))
    ce = company.run(certain(curve, company.years), keep=LEDGER)
    check_certain(company, ce)
    ledger = pd.DataFrame({name: ce.ledger[name][:, 0] for name in LEDGER}).rename_axis("year")
    reruns = Reruns(company, few, paths, ce)
    stresses, loaded, varied = risk_margin.stress_runs(reruns, step), {}, {}
    for name, loading in margins.items():
        loaded[name] = reruns.margin(name, loading)
        step(1)
    for name, case in wanted.items():
        varied[name] = reruns.sensitivity(*case)
        step(1)
    figures = _figures(reruns, scenarios, ledger, stresses)
    fans = {name: pd.DataFrame(np.percentile(paths.ledger[name], LEVELS, axis=1).T, columns=LEVELS) for name in FANS}
    changes = {name: reruns.change(difference) for name, difference in stresses.items()}
    findings = (*verdicts(company, paths, ce, scenarios), *remarks(company))
    return CompanyValue(
        figures, ledger, fans, changes, loaded, varied, few.count, paths, company, scenarios.market, findings
    )


def _figures(
    reruns: Reruns, scenarios: Scenarios, ledger: pd.DataFrame, stresses: Mapping[str, Difference]
) -> CompanyFigures:
    company, few, paths, ce = reruns.company, reruns.scenarios, reruns.base, reruns.base_ce
    cost = company.rules.cost_of_capital * risk_margin.years_held(ledger, scenarios.curve)  # of a capital of 1
    capital = risk_margin.capital({name: change.best_estimate for name, change in stresses.items()})
    non_hedgeable = cost * risk_margin.capital({name: -change.shareholder for name, change in stresses.items()})
    mcev = paths.shareholder - non_hedgeable.mean()
    mcev[: few.count] -= (non_hedgeable - non_hedgeable.mean()) * scenarios.count / few.count  # for the error alone
    time_value = paths.best_estimate - ce.best_estimate[0]
    og2 = ce.shareholder[0] - paths.shareholder
    by_path = {
        "time_value": time_value,
        "best_estimate": paths.best_estimate,
        "tax": paths.tax,
        "shareholder_value": paths.shareholder,
        "og1": paths.injections,
        "og2": og2,
        "og2_policyholders": time_value + paths.tax - ce.tax[0],
        "tvog": og2,
        "non_hedgeable_cost": non_hedgeable,
        "mcev": mcev,
        "risk_capital": capital,
        "risk_margin": cost * capital,
        "leakage": paths.leakage,
    }
    equity = company.opening.equity
    friction = _frictional_cost(ledger["equity"].to_numpy()[:-1], company.rules, few.curve)
    figures = {
        "assets": ce.assets[0],
        "guaranteed_benefits": ce.best_estimate[0] - ce.bonuses[0],
        "future_bonuses": ce.bonuses[0],
        "equity": equity,
        "pvfp": ce.shareholder[0] - equity + friction,
        "frictional_cost": friction,
        "leakage_ce": ce.leakage[0],
        "imbalance": max(paths.imbalance.max(), ce.imbalance.max()),
    }
    for name, values in by_path.items():
        figures[name], figures[f"{name}_se"] = scenarios.mean(values)
    absent = () if company.at_market else ("leakage", "og2_policyholders")
    return CompanyFigures(**{key: None if key.startswith(absent) else float(figures[key]) for key in figures})  # type: ignore[arg-type]


def _frictional_cost(equity: FloatArray, rules: CompanyRules, curve: Curve) -> float:
    """The investment costs on the equity of each year, and the tax on what it earns at the forward rate after those."""
    times, costs = np.arange(len(equity)), rules.investment_costs
    tax = rules.tax_rate * (curve.forward(times) - costs)
    return float(equity * (costs + tax) @ curve.discount(times + 1))
