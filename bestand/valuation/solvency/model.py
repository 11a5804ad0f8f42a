"""From the inputs to the market-value balance sheet, the SCR and the value of the company."""

from dataclasses import dataclass, replace

import pandas as pd
from scipy.special import ndtr

from bestand.common import CheckError, Finding, finding, located, say, verbatim
from bestand.common.charts import Chart, Charted, Series, money_axis
from bestand.valuation.solvency.insurer import Insurer
from bestand.valuation.solvency.state import QUANTILE, growth, maturity_factor, run_off, state_at
from bestand.valuation.solvency.stress import Stress, stress_of
from bestand.valuation.solvency.surplus import Surplus, surplus_of

RISKS = {
    "interest": say("Interest"),
    "credit": say("Credit"),
    "equities": say("Equities"),
    "underwriting": say("Underwriting"),
    "operational": say("Operational"),
}
_GUARANTEED_SHARE = 0.6  # of the market rate, at which new business is written
_GROWTH_GAP = 0.01  # by which sales must grow more slowly than the long-run rate
_GROWING = say("At this rate, liability_duration is that of a book that grows for ever, not of one that runs off.")
_UNCOVERED = say(
    "The put exceeds the equity to which a closed book's liability is limited: the guarantee is not covered."
)


@dataclass(frozen=True)
class Solvency(Charted):
    """`base` is the state at the valuation rate, and `fresh` that in which new business is written, if there is any."""

    insurer: Insurer
    base: Surplus
    down: Stress
    up: Stress
    fresh: Surplus | None

    @property
    def stress(self) -> Stress:
        """The one that binds."""
        return max(self.down, self.up, key=lambda stress: stress.scr)

    @property
    def scr(self) -> float:
        return max(self.stress.scr, 0.0)

    @property
    def risk_margin(self) -> float:
        return self.insurer.cost_of_capital * self.base.liability_duration * self.scr

    @property
    def own_funds(self) -> float:
        return self.insurer.statutory_equity + self.insurer.surplus_fund + self.base.after_tax - self.risk_margin

    @property
    def solvency_ratio(self) -> float | None:
        return self.own_funds / self.scr if self.scr else None

    @property
    def assets(self) -> float:
        """All of them, at the valuation rate."""
        return self.base.state.assets + self.insurer.unit_linked + self.insurer.statutory_equity

    def figures(self) -> dict[str, float | None]:
        insurer, base = self.insurer, self.base
        return {
            "statutory_total": insurer.book_value + insurer.capital_injection,
            "equity": insurer.statutory_equity,
            "surplus_fund": insurer.surplus_fund,
            "unit_linked": insurer.unit_linked,
            "statutory_reserve": insurer.statutory_reserve,
            "assets": self.assets,
            "guarantee": base.state.guarantee,
            "asset_gains": base.asset_gains,
            "liability_gains": base.liability_gains,
            "lapse_option": base.lapse_option,
            "future_surplus": base.total,
            "investment_surplus": base.investment,
            "underwriting_surplus": base.underwriting,
            "put": base.put,
            "intrinsic_value": base.intrinsic_value,
            "time_value": base.time_value,
            "option_cost": insurer.participation * base.time_value,
            "buffer_value": base.state.assets * base.process.saving(base.buffer),
            "shareholder_call": (1 - insurer.participation) * base.call,
            "shareholder_surplus": base.shareholders,
            "policyholder_surplus": base.policyholders,
            "deferred_tax": base.deferred_tax,
            "risk_margin": self.risk_margin,
            "risk_margin_and_tax": self.risk_margin + base.deferred_tax,
            "own_funds": self.own_funds,
            "scr": self.scr,
            "solvency_ratio": self.solvency_ratio,
            "credited_rate": insurer.guaranteed_rate + base.policyholders / self._volume,
            **self._company_value(),
        }

    @property
    def _volume(self) -> float:
        """The present value of all future reserves."""
        return self.insurer.statutory_reserve * self.base.liability_duration

    def _company_value(self) -> dict[str, float]:
        """Equity costs what a bond would, with the insurer's own chance of ruin."""
        insurer, duration, ratio = self.insurer, self.base.liability_duration, self.solvency_ratio
        ruin = float(self.own_funds < 0 if ratio is None else ndtr(-QUANTILE * ratio))
        cost_rate = insurer.loss_given_default * ruin * maturity_factor(ruin, insurer.capital_term)
        yearly_cost = cost_rate * insurer.statutory_equity
        embedded_value = self.own_funds - insurer.surplus_fund - insurer.capital_injection - duration * yearly_cost
        credited_lead = (insurer.participation - insurer.market_participation) * self.base.call / self._volume
        sales_factor = 1 / max(insurer.long_run_rate - insurer.sales_response * credited_lead, _GROWTH_GAP)
        new_business_value = 0.0
        if self.fresh:
            new_surplus = sales_factor * run_off(insurer, "liability_duration") * self.fresh.after_tax
            new_business_value = new_surplus - (sales_factor - duration) * yearly_cost
        return {
            "ruin_probability": ruin,
            "capital_cost_rate": cost_rate,
            "embedded_value": embedded_value,
            "sales_factor": sales_factor,
            "new_business_value": new_business_value,
            "appraisal_value": embedded_value + new_business_value,
        }

    def summary(self) -> pd.Series:
        return pd.Series(self.figures(), dtype=float)

    @property
    def findings(self) -> list[Finding]:
        covered = self.own_funds >= self.scr
        verdict = say("cover the SCR of {r.scr:,.2f} €") if covered else say("do not cover the SCR of {r.scr:,.2f} €")
        message = say("In this model, which is no regulatory one, own funds of {r.own_funds:,.2f} € {verdict}.")
        found = [finding("passed" if covered else "warning", message, r=self, verdict=verdict.format(r=self))]
        if run_off(self.insurer, "liability_duration") < 0:
            found.append(finding("warning", _GROWING))
        if not self.insurer.new_business and self.base.put > self.insurer.statutory_equity:
            found.append(finding("warning", _UNCOVERED))
        return found

    def charts(self) -> list[Chart]:
        charges = list(self.stress.charges.values())
        amounts = pd.Series([*charges, sum(charges), self.scr])
        unit, label = money_axis(amounts.abs().max())
        series = [Series(None, amounts.index, amounts / unit, "bars")]
        names = [*RISKS.values(), say("Gross"), say("SCR (net)")]
        return [Chart(say("Gross charges and the SCR"), verbatim(""), label, series, categories=names)]


def solvency(insurer: Insurer | None = None) -> Solvency:
    """By default of the published example. Raises an InputError where a state lies outside the model."""
    insurer = insurer or Insurer()
    base = surplus_of(insurer, state_at(insurer, insurer.rate))
    with located(say("under stress,")):
        down, up = (stress_of(insurer, base, direction) for direction in (-1, 1))
    with located(say("for new business, which is valued at guaranteed_rate / 0.6 and running_yield,")):
        result = Solvency(insurer, base, down, up, _new_business(insurer) if insurer.new_business else None)
    owed = base.state.guarantee + insurer.unit_linked + base.lapse_option + base.policyholders
    gap = result.assets - result.own_funds - owed - result.risk_margin - base.deferred_tax
    if not abs(gap) <= 1e-9 * max(result.assets, base.state.guarantee, base.put, result.risk_margin):
        raise CheckError(say("The market-value balance sheet of the solvency model is out by {gap:.6g}.", gap=gap))
    return result


def _new_business(insurer: Insurer) -> Surplus:
    """The book once more, at the rate that would allow its guarantee, with the bonds at their running yield."""
    rate = insurer.guaranteed_rate / _GUARANTEED_SHARE
    state = state_at(insurer, rate)
    bonds = state.bonds * growth(insurer, "bond_duration", rate, insurer.running_yield)
    return surplus_of(insurer, replace(state, bonds=bonds))
