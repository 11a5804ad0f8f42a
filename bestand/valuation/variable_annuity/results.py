"""What a valuation finds, and its charts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from bestand.common import Finding, Text, say, verbatim
from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Charted, Series, money_axis
from bestand.valuation.variable_annuity.choices import Choices
from bestand.valuation.variable_annuity.contract import Contract
from bestand.valuation.variable_annuity.fund import Fund, Paths
from bestand.valuation.variable_annuity.search import Outcome
from bestand.valuation.variable_annuity.simulation import GUARANTEES, INCOME, PARTS, Flows

LABELS = {
    "death": say("guarantee on death"),
    "maturity": say("guarantee at maturity"),
    "withdrawal": say("guaranteed withdrawals"),
    "fees": say("fees"),
    "surrender_charges": say("surrender charges"),
    "net_cost": say("net cost"),
}
POLICY_YEAR = say("policy year")
_POINT = 0.01
_BUMP = 0.005


class Measured(NamedTuple):
    """`error` is the standard error of a simulation, or the grid error."""

    value: float
    error: float


class Greeks(NamedTuple):
    """Changes in the net cost at a fixed fee: for 1 % on the fund, and for one point on volatility or on all rates.

    `gamma` is the change in `delta` for 1 % on the fund.
    """

    delta: Measured
    gamma: Measured
    vega: Measured
    rho: Measured


def bump(net: Callable[[Fund, float], FloatArray], fund: Fund, measure: Callable[[FloatArray], Measured]) -> Greeks:
    """Central differences. `net` is given a model and a move of the fund, and keeps its random numbers or nodes."""
    down, middle, up = (net(fund, move) for move in (-_POINT, 0.0, _POINT))
    delta = (up - down) / 2
    gamma = up - 2 * middle + down
    fall = min(_BUMP, fund.volatility)
    by_volatility = net(fund.shifted(volatility=_BUMP), 0.0) - net(fund.shifted(volatility=-fall), 0.0)
    vega = by_volatility * _POINT / (_BUMP + fall)
    by_rate = net(fund.shifted(rate=_BUMP), 0.0) - net(fund.shifted(rate=-_BUMP), 0.0)
    rho = by_rate * _POINT / (2 * _BUMP)
    return Greeks(*map(measure, (delta, gamma, vega, rho)))


def mean(paths: Paths, values: FloatArray) -> Measured:
    return Measured(float(values.mean()), paths.standard_error(values))


@dataclass(frozen=True, eq=False)
class Simulation:
    """Present values. `parts` has the guarantees beyond the account, the fees, the surrender charges and the net cost,
    with their standard errors. `by_year` spreads them over the years, and adds the later premiums that are invested.
    """

    paths: int
    parts: dict[str, Measured]
    by_year: pd.DataFrame

    @classmethod
    def of(cls, flows: Flows, paths: Paths) -> "Simulation":
        """Internal: of all slots together."""
        values = dict(zip(PARTS, flows.by_path.sum(axis=0), strict=True)) | {"net_cost": flows.net_cost.sum(axis=0)}
        years = pd.RangeIndex(1, flows.by_year.shape[-1] + 1, name="year")
        by_year = pd.DataFrame(flows.by_year.sum(axis=0).T, years, PARTS)
        return cls(paths.count, {name: mean(paths, values[name]) for name in LABELS}, by_year)

    def chart(self, x_label: Text) -> Chart:
        so_far = self.by_year[[*GUARANTEES, *INCOME]].cumsum()
        divisor, unit = money_axis(so_far.abs().max().max())
        series = [
            Series(LABELS[name], so_far.index, so_far[name] / divisor, style=style)
            for style, name in enumerate(so_far)
            if so_far[name].any()
        ]
        return Chart(say("Present values, summed to each year"), x_label, unit, series)


@dataclass(frozen=True, eq=False)
class ContractValue(Charted):
    """`value` is that of all benefits, and `invested` that of the premiums after the initial charge.

    `simulation` is the valuation itself under Monte Carlo, and else the check of the grid. `choices` shows the optimal
    strategy.
    """

    contract: Contract
    fund: Fund
    fee: float
    method: Literal["grid", "monte_carlo"]
    net_cost: float
    error: float
    invested: float
    simulation: Simulation | None
    greeks: Greeks | None
    choices: Choices | None
    findings: tuple[Finding, ...]

    @property
    def value(self) -> float:
        return self.invested + self.net_cost

    def summary(self) -> pd.DataFrame:
        rows = {"value": Measured(self.value, self.error), **(self.simulation.parts if self.simulation else {})}
        rows |= {"net_cost": Measured(self.net_cost, self.error), **(self.greeks._asdict() if self.greeks else {})}
        return pd.DataFrame(list(rows.values()), list(rows))

    def charts(self) -> list[Chart]:
        charts = self.choices.charts() if self.choices else []
        if self.simulation:
            return [*charts, self.simulation.chart(POLICY_YEAR)]
        bars = Series(None, [0, 1], [self.invested, self.value], "bars")
        names = [say("invested"), say("benefits")]
        return charts or [Chart(say("Present values"), verbatim(""), say("€"), [bars], categories=names)]


@dataclass(frozen=True, eq=False)
class FairFee(Charted):
    """The yearly `fee` at which fees and surrender charges just pay for the guarantees, and the valuation `at` it.

    The `outcome` is "below_zero" if surrender charges alone are more than enough; the fee is then negative. It is
    "none" if no fee up to 100 % is enough. `profile` has the search's rough net costs by fee, moved to be zero
    at the fair one.
    """

    outcome: Outcome
    fee: float | None
    error: float | None
    method: Literal["grid", "monte_carlo"]
    at: ContractValue | None
    profile: pd.Series
    findings: tuple[Finding, ...]

    def summary(self) -> pd.Series:
        return pd.Series({name: getattr(self, name) for name in ("outcome", "fee", "error", "method")})

    def charts(self) -> list[Chart]:
        series = [Series(LABELS["net_cost"], 10_000 * self.profile.index, self.profile)]
        series.append(Series(None, 10_000 * self.profile.index, np.zeros(len(self.profile)), style=3))
        if self.fee is not None:
            series.append(Series(say("fair fee"), [10_000 * self.fee], [0.0], "points", 1))
        profile = Chart(say("Net cost by fee"), say("fee, bp a year"), say("€"), series)
        return [profile, *(self.at.charts() if self.at and (self.at.simulation or self.at.choices) else [])]
