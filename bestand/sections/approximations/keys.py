"""The keys of [approximations]."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from bestand.common import InputError, Text, listing, reason_of, say
from bestand.common.settings import ONE_OR_MORE
from bestand.sections.company.keys import CompanySection
from bestand.sections.market.keys import MarketSection
from bestand.sections.portfolio.keys import PortfolioSection
from bestand.study import Conflict, Study
from bestand.valuation.approximations import ProxyDesign, ReplicationDesign
from bestand.valuation.approximations.model import NO_FILE
from bestand.valuation.approximations.risks import Factors

Method = Literal["proxy", "replication", "analytic"]


class ApproximationsSection(ProxyDesign, ReplicationDesign):
    methods: Annotated[tuple[Method, ...], ONE_OR_MORE, Field(min_length=1)] = ("proxy", "replication", "analytic")

    def problems(self, market: MarketSection | None, *, company: bool, policies: bool) -> Iterator[Text]:
        if not company and set(self.methods) != {"analytic"}:
            yield say('the proxy and the replication stand in for [company]. Add it, or write methods = ["analytic"].')
        elif not (market and policies):
            yield say("there is nothing to approximate. Add the sections [portfolio.NAME] and [market].")
        if market and market.scenario_file:
            yield NO_FILE
        if market and "proxy" in self.methods:
            try:
                Factors(self, market)
            except InputError as error:
                yield reason_of(error)
        for method, kind in (("proxy", ProxyDesign), ("replication", ReplicationDesign)):
            if method not in self.methods and (idle := [k for k in kind.model_fields if k in self.model_fields_set]):
                yield say(
                    'without "{method}" in methods, these keys have no effect: {idle}. Remove them.',
                    method=method,
                    idle=listing(idle),
                )


def conflicts(study: Study) -> list[Conflict]:
    company, policies = bool(study.get(CompanySection)), bool(study.named(PortfolioSection))
    problems = study[ApproximationsSection].problems(study.get(MarketSection), company=company, policies=policies)
    return [(("approximations",), problem) for problem in problems]
