"""The stage that projects all policies, and measures the safety margins of their tariffs."""

from dataclasses import dataclass

from bestand.common import finding, say
from bestand.sections.market.inputs import MarketInputs, curve_of
from bestand.sections.standard.keys import StandardSection, rules_of
from bestand.study import Given
from bestand.valuation import Bases, Portfolio, Projection, project
from bestand.valuation.projection.margins import Margins, safety_margins


@dataclass(frozen=True, eq=False)
class Projected:
    projection: Projection
    margins: Margins | None


def project_policies(given: Given) -> Projected:
    portfolio, bases, curve, rules = given[Portfolio], given[Bases], curve_of(given), rules_of(given)
    projection = project(portfolio, bases, curve, rules, advance=given.advance)
    given.note("projection", *projection.findings)
    if not given.get(MarketInputs):
        message = say(
            "There is no section [market]. The assets are taken to earn the mean guaranteed rate, {rate:.2%}."
        )
        given.note("projection", finding("warning", message, rate=float(curve.spot(1))))
    if not given.get(StandardSection):
        message = say("There is no section [standard]. The declared rate is taken as {share:.0%} of the ten-year rate.")
        given.note("projection", finding("note", message, share=rules.yield_share))
    if margins := safety_margins(portfolio, bases):
        given.note("margins", *margins.findings)
    return Projected(projection, margins)
