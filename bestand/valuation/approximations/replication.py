"""The replicating portfolio: instruments with a price in closed form, fitted to the liabilities' cash flows."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from pydantic import Field

from bestand.common import CheckError, Finding, finding, say
from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Charted, Series, money_axis
from bestand.common.settings import Rate, Settings
from bestand.valuation.approximations.instruments import Instrument, candidates
from bestand.valuation.approximations.model import Model, Shock, require_simulated
from bestand.valuation.market.scenarios import YEARS_AHEAD, Scenarios

TOLERANCE = 0.01
CASES = {
    "base": (say("Base"), Shock()),
    "minus_100_bp": (say("Rates − 100 bp"), Shock(shift=-0.01)),
    "plus_100_bp": (say("Rates + 100 bp"), Shock(shift=0.01)),
    "equities_70": (say("Equities − 30 %"), Shock(equities=0.7)),
    "volatility_125": (say("Volatilities × 125 %"), Shock(volatility=1.25)),
    "combined": (say("− 100 bp, − 30 % and × 125 % together"), Shock(shift=-0.01, equities=0.7, volatility=1.25)),
}
_FITTED = (
    *(Shock(shift=shift) for shift in (-0.015, -0.005, 0.005, 0.015)),
    *(Shock(equities=factor) for factor in (0.55, 1.3)),
    *(Shock(volatility=factor) for factor in (0.75, 1.4)),
)
"""None of them is among the CASES. Without them, a portfolio that fits well can answer a shock with the wrong sign."""
_SHOCKED_PATHS = 1000
_DUST = 1e-6  # of the liabilities: a position this small is the solver's rounding
_POINTS_SHOWN = 400


class ReplicationDesign(Settings):
    penalty: Rate = Field(default=0.01, ge=0, le=1)
    """The L1 penalty on equities and options, in units of their standard deviation over that of the liabilities."""
    timing_weight: Rate = Field(default=0.25, ge=0.001, le=1000)
    """Of the mismatch year by year, against that of each scenario's present value."""
    shock_weight: Rate = Field(default=10.0, ge=0, le=1000)
    """Of the mismatch in what each of a few shocks does to the value, likewise."""


@dataclass(frozen=True, eq=False)
class Replication(Charted):
    """`positions` has a row for each instrument held. All the rest is measured on fresh scenarios.

    `checks` has, for each case, the `portfolio`'s price, the `simulated` best estimate and its `se`. `flows` has the
    present value of each year's payments, and `values` that of each scenario.
    """

    design: ReplicationDesign
    positions: pd.DataFrame
    candidates: int
    checks: pd.DataFrame
    flows: pd.DataFrame
    values: pd.DataFrame

    def figures(self) -> dict[str, float | None]:
        """`error` is a share of the best estimate, and `r_squared` is that of the scenarios' present values."""
        value, simulated, error = self.checks.loc["base", ["portfolio", "simulated", "se"]]
        owed = self.values["liabilities"]
        varies = owed.std() > 1e-9 * abs(simulated)
        unexplained = np.mean((self.values["portfolio"] - owed) ** 2)
        return {
            "value": value,
            "best_estimate": simulated,
            "best_estimate_se": error,
            "error": (value - simulated) / abs(simulated) if simulated else None,
            "r_squared": 1 - unexplained / owed.var(ddof=0) if varies else None,
            "instruments": len(self.positions),
        }

    def summary(self) -> pd.DataFrame:
        return self.checks

    @property
    def findings(self) -> list[Finding]:
        misses = (self.checks["portfolio"] - self.checks["simulated"]).abs()
        far = misses > TOLERANCE * self.checks["simulated"].abs()
        today = say(
            "The replicating portfolio is worth {value:,.0f} €. That is {how} 1 % of the best estimate on fresh "
            "scenarios, {best_estimate:,.0f} € with a standard error of {best_estimate_se:,.0f} €."
        )
        shocked = say(
            "{case}: the replicating portfolio misses the best estimate by {miss:,.0f} €, which is more than 1 %."
        )
        how = say("not within") if far["base"] else say("within")
        found = [finding("warning" if far["base"] else "passed", today, how=how, **self.figures())]
        misses = misses[far].drop("base", errors="ignore")
        return found + [finding("warning", shocked, case=CASES[case][0], miss=miss) for case, miss in misses.items()]

    def charts(self) -> list[Chart]:
        names = {"liabilities": say("liabilities"), "portfolio": say("portfolio")}
        unit, money = money_axis(self.values.abs().max(axis=None))
        shown = self.values[:_POINTS_SHOWN] / unit
        ends = [shown["liabilities"].min(), shown["liabilities"].max()]
        scatter = [
            Series(say("a fresh scenario"), shown["liabilities"], shown["portfolio"], "points"),
            Series(say("exact match"), ends, ends, style=1),
        ]
        x, y = (name + ", " + money for name in names.values())
        flows = self.flows / unit
        yearly = [Series(names[key], flows.index, flows[key], style=at) for at, key in enumerate(names)]
        return [
            Chart(say("Present value by scenario"), x, y, scatter),
            Chart(say("Present value by year"), YEARS_AHEAD, money, yearly),
        ]


def fit_portfolio(model: Model, scenarios: Scenarios, design: ReplicationDesign) -> Replication:
    """Fitted on `scenarios`, and checked on as many others."""
    require_simulated(scenarios)
    owed = _deflated(model, Shock(), scenarios)
    offered = list(candidates(scenarios.curve, scenarios.market, len(owed) - 1))
    responses = _responses(model, offered, scenarios.first(_SHOCKED_PATHS))
    found = _notionals(offered, owed, responses, scenarios, design)
    held = [offered[at] for at in np.flatnonzero(found)]
    notionals = found[found != 0]

    def prices(shock: Shock, paths: Scenarios) -> FloatArray:
        return np.array([asset.price(paths.curve, paths.market, shock.equities) for asset in held])

    fresh, checks = scenarios.others(scenarios.count), {}
    flows: dict[str, FloatArray] = {}
    for case, (_, shock) in CASES.items():
        paths = shock.scenarios(fresh)
        deflated = _deflated(model, shock, paths)
        checks[case] = [prices(shock, paths) @ notionals, *paths.mean(deflated.sum(axis=0))]
        flows.setdefault("liabilities", deflated)
    flows["portfolio"] = np.zeros_like(flows["liabilities"])
    for asset, size in zip(held, notionals, strict=True):
        flows["portfolio"][asset.year] += size * fresh.deflator[asset.year] * asset.payment(fresh)
    positions = pd.DataFrame(map(asdict, held), columns=list(Instrument.__annotations__))
    positions = positions.assign(notional=notionals, value=notionals * prices(Shock(), scenarios))
    by_case = pd.DataFrame.from_dict(checks, orient="index", columns=["portfolio", "simulated", "se"], dtype=float)
    by_year = pd.DataFrame({name: paid.mean(axis=1) for name, paid in flows.items()})
    by_scenario = pd.DataFrame({name: paid.sum(axis=0) for name, paid in flows.items()})
    return Replication(design, positions, len(offered), by_case, by_year, by_scenario)


def _deflated(model: Model, shock: Shock, scenarios: Scenarios) -> FloatArray:
    flows = model(shock, scenarios).cash_flows
    return flows * scenarios.deflator[: len(flows)]


def _paid(offered: list[Instrument], scenarios: Scenarios, index: float = 1.0) -> FloatArray:
    """Deflated, by instrument and scenario."""
    return np.array([scenarios.deflator[asset.year] * asset.payment(scenarios, index) for asset in offered])


def _responses(model: Model, offered: list[Instrument], scenarios: Scenarios) -> FloatArray:
    """By shock: the change in value of each instrument, and last that of the liabilities, all on the same paths."""

    def values(shock: Shock) -> FloatArray:
        paths = shock.scenarios(scenarios)
        paid = np.vstack([_paid(offered, paths, shock.equities), _deflated(model, shock, paths).sum(axis=0)])
        return paid.mean(axis=1)

    return np.array([values(shock) for shock in _FITTED]) - values(Shock())


def _notionals(
    offered: list[Instrument], owed: FloatArray, responses: FloatArray, scenarios: Scenarios, design: ReplicationDesign
) -> FloatArray:
    """Least squares on the deflated payments, in total and year by year, and on the `responses`. The means are equal.

    The sums of squares are reduced to a matrix of instrument by instrument, so the solver never sees the scenarios.
    """
    import cvxpy as cp

    years = np.array([asset.year for asset in offered])
    penalised = np.array([asset.kind != "zero_bond" for asset in offered])
    paid = _paid(offered, scenarios)
    sizes = np.sqrt(np.mean(paid**2, axis=1))
    sizes[sizes == 0] = 1
    volume = np.abs(owed).mean(axis=1).sum() or 1.0
    unit = max(owed.sum(axis=0).std(), 1e-4 * volume)
    paid = paid / sizes[:, None]
    owed = owed / unit
    total = owed.sum(axis=0)
    moves = responses[:, :-1] / sizes
    wanted = responses[:, -1] / unit
    gram = paid @ paid.T * (1 + design.timing_weight * (years[:, None] == years)) / scenarios.count
    gram += design.shock_weight * moves.T @ moves
    cross = (paid @ total + design.timing_weight * np.sum(paid * owed[years], axis=1)) / scenarios.count
    cross += design.shock_weight * wanted @ moves

    held = cp.Variable(len(offered))
    misfit = cp.quad_form(held, cp.psd_wrap(gram)) / 2 - cross @ held
    cost = cp.norm1(cp.multiply(design.penalty * paid.std(axis=1) * penalised, held))
    problem = cp.Problem(cp.Minimize(misfit + cost), [paid.mean(axis=1) @ held == total.mean()])
    problem.solve(solver=cp.CLARABEL, tol_gap_rel=1e-12)
    if held.value is None:
        message = say("The replicating portfolio could not be fitted: the solver ends with '{status}'.")
        raise CheckError(message.format(status=problem.status))
    amounts = np.asarray(held.value) * unit
    return np.where((np.abs(amounts) > _DUST * volume) & paid.any(axis=1), amounts / sizes, 0.0)
