"""The approximations of the company model."""

from dataclasses import replace
from functools import partial

from bestand.common import Advance, finding
from bestand.valuation.approximations.model import Outcome, Shock
from bestand.valuation.approximations.proxies import Proxy, ProxyDesign, fit_proxy
from bestand.valuation.approximations.replication import Replication, ReplicationDesign, fit_portfolio
from bestand.valuation.company.model import Company
from bestand.valuation.company.value import CompanyValue
from bestand.valuation.market.scenarios import Scenarios

_NO_LAPSES = finding(
    "warning",
    "The 99.5 % loss has no lapse risk, because no holder follows the lapse rates. That needs a best estimate of "
    "lapse, and a rational_share below 1.",
)


def _outcome(company: Company, shock: Shock, scenarios: Scenarios) -> Outcome:
    """Own funds are the present value of all that the shareholder gets or pays, after tax."""
    paths = company.stressed(shock).run(scenarios, equity=shock.equities)
    return Outcome(paths.shareholder, paths.cash_flows)


def proxy(
    value: CompanyValue, scenarios: Scenarios, design: ProxyDesign | None = None, *, advance: Advance | None = None
) -> Proxy:
    """The one-year distribution of own funds, by least-squares Monte Carlo and by curve fitting."""
    design, company = design or ProxyDesign(), value.company
    names = [entry.name for entry in company.segment.bases.decrements]
    idle = {
        "lapse_risk": company.rules.rational_share == 1 or "lapse" not in names,
        "mortality_risk": not any("mortality" in name for name in names),
    }
    active = design.model_copy(update={key: 0.0 for key, without_effect in idle.items() if without_effect})
    found = fit_proxy(partial(_outcome, company), scenarios, active, advance)
    return replace(found, remarks=(_NO_LAPSES,)) if active.lapse_risk != design.lapse_risk else found


def replicate(value: CompanyValue, scenarios: Scenarios, design: ReplicationDesign | None = None) -> Replication:
    """A portfolio that pays what the company owes: benefits, bonuses and expenses, less premiums."""
    return fit_portfolio(partial(_outcome, value.company), scenarios, design or ReplicationDesign())
