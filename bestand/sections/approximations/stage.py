"""The stage that fits the approximations."""

from collections.abc import Iterator
from dataclasses import dataclass

from bestand.common import Finding, finding, listing, located, scaled
from bestand.sections.approximations.keys import ApproximationsSection
from bestand.sections.company.stage import CompanyResult
from bestand.sections.compression.stage import policies_to_value
from bestand.sections.market.stage import MarketModel
from bestand.sections.standard.keys import rules_of
from bestand.study import Given
from bestand.valuation import Bases
from bestand.valuation.approximations import Analytic, Proxy, Replication, analytic, proxy, replicate


@dataclass(eq=False)
class Approximations:
    proxy: Proxy | None = None
    replication: Replication | None = None
    analytic: Analytic | None = None


def approximate(given: Given) -> Approximations:
    section, scenarios, company = given[ApproximationsSection], given[MarketModel].scenarios, given.get(CompanyResult)
    found = Approximations()
    with located("[approximations]"):
        if company and "proxy" in section.methods:
            found.proxy = proxy(company.value, scenarios, section, advance=scaled(given.advance, 0.9))
            given.note("approximations", *found.proxy.findings, *_assumed(section, found.proxy))
        if company and "replication" in section.methods:
            found.replication = replicate(company.value, scenarios, section)
            given.note("approximations", *found.replication.findings)
        if "analytic" in section.methods:
            found.analytic = analytic(policies_to_value(given), given[Bases], scenarios, rules_of(given))
            given.note("approximations", *found.analytic.findings)
    return found


def _assumed(section: ApproximationsSection, found: Proxy) -> Iterator[Finding]:
    if keys := [key for name in found.factors.names if (key := f"{name}_risk") not in section.model_fields_set]:
        yield finding(
            "warning",
            "The 99.5 % loss rests on risks that are defaults, and not estimated for this company: {keys}.",
            keys=listing(keys),
        )
