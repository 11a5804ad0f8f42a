"""The section [approximations]: its keys, its stage and its figures."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Annotated, Any, Literal

from pydantic import Field

from bestand.common.errors import InputError, listing, located
from bestand.common.progress import Advance, scaled
from bestand.common.words import Finding, finding
from bestand.reports.results import Results
from bestand.study.market_keys import MarketSection
from bestand.valuation.approximations import Proxy, ProxyDesign, ReplicationDesign, analytic, proxy, replicate
from bestand.valuation.approximations.model import NO_FILE
from bestand.valuation.approximations.risks import FACTORS, Factors
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.definitions.values import ONE_OR_MORE
from bestand.valuation.projection.rules import Rules

Method = Literal["proxy", "replication", "analytic"]


class ApproximationsSection(ProxyDesign, ReplicationDesign):
    methods: Annotated[tuple[Method, ...], ONE_OR_MORE, Field(min_length=1)] = ("proxy", "replication", "analytic")

    def conflicts(self, market: MarketSection | None, *, company: bool, policies: bool) -> Iterator[str]:
        if not company and set(self.methods) != {"analytic"}:
            yield 'the proxy and the replication stand in for [company]. Add it, or write methods = ["analytic"].'
        elif not (market and policies):
            yield "there is nothing to approximate. Add the sections [portfolio.NAME] and [market]."
        if market and market.scenario_file:
            yield NO_FILE
        if market and "proxy" in self.methods:
            try:
                Factors(self, market)
            except InputError as error:
                yield str(error)
        for method, kind in (("proxy", ProxyDesign), ("replication", ReplicationDesign)):
            if method not in self.methods and (idle := [k for k in kind.model_fields if k in self.model_fields_set]):
                yield f'without "{method}" in methods, these keys have no effect: {listing(idle)}. Remove them.'


def approximate(section: ApproximationsSection, bases: Bases, rules: Rules, results: Results, advance: Advance) -> None:
    scenarios, valued = results.scenarios, results.model_points or results.portfolio
    assert scenarios
    assert valued
    with located("[approximations]"):
        if results.company and "proxy" in section.methods:
            results.proxy = proxy(results.company, scenarios, section, advance=scaled(advance, 0.9))
            results.note("approximations", *results.proxy.findings, *_assumed(section, results.proxy))
        if results.company and "replication" in section.methods:
            results.replication = replicate(results.company, scenarios, section)
            results.note("approximations", *results.replication.findings)
        if "analytic" in section.methods:
            results.analytic = analytic(valued, bases, scenarios, rules)
            results.note("approximations", *results.analytic.findings)


def _assumed(section: ApproximationsSection, found: Proxy) -> Iterator[Finding]:
    if keys := [key for name in found.factors.names if (key := f"{name}_risk") not in section.model_fields_set]:
        yield finding(
            "warning",
            "The 99.5 % loss rests on risks that are defaults, and not estimated for this company: {keys}.",
            keys=listing(keys),
        )


def approximation_figures(results: Results) -> dict[str, Any]:
    content: dict[str, Any] = {}
    if found := results.proxy:
        content |= {"own_funds": found.own_funds, "own_funds_se": found.own_funds_se}
        content["risks"] = {name: found.factors.deviations.get(name, 0.0) for name in FACTORS}
        for method, fit in found.fits.items():
            content[method] = {
                **found.figures(method),
                "percentiles": {f"{level:g}": funds for level, funds in found.percentiles(method).items()},
                "coefficients": found.coefficients(method).to_dict(),
                "critical_shock": asdict(found.factors.shock(fit.critical)),
            }
        content["checks"] = found.checks.to_dict("records")
    if held := results.replication:
        tables = {"checks": held.checks.to_dict("index"), "positions": held.positions.to_dict("records")}
        content["replication"] = held.figures() | tables
    if results.analytic:
        content["analytic"] = results.analytic.table.to_dict("index")
    return {"approximations": content} if content else {}
