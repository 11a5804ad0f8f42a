"""The stage that projects the company."""

from dataclasses import dataclass

from bestand.common import Finding, finding, located, scaled
from bestand.sections.company.keys import CompanySection
from bestand.sections.company.words import RULES
from bestand.sections.compression.stage import policies_to_value
from bestand.sections.market.stage import MarketModel
from bestand.sections.parameters import defaults_noted
from bestand.sections.standard.keys import rules_of
from bestand.study import Given, part_of
from bestand.valuation import Bases, Portfolio
from bestand.valuation.company import CompanyRules
from bestand.valuation.company.value import CompanyFigures, CompanyValue, value_company

_FEW_ENOUGH = 2_500_000  # policies times stress scenarios, for the sensitivities to run unasked
_CLOSE = 0.002  # of the assets: between the model points and all policies
_NO_SENSITIVITIES = finding(
    "note", "With so many policies, the company's sensitivities run only if you set sensitivities = true."
)


@dataclass(frozen=True, eq=False)
class CompanyResult:
    """`value` is that of the model points if there are any, and `seriatim` that of all policies."""

    value: CompanyValue
    seriatim: CompanyValue | None


def project_company(given: Given) -> CompanyResult:
    section, portfolio, bases = given[CompanySection], given[Portfolio], given[Bases]
    scenarios, valued = given[MarketModel].scenarios, policies_to_value(given)
    rules = part_of(section, CompanyRules).following(rules_of(given))
    small = len(valued) * min(rules.stress_scenarios, scenarios.count) <= _FEW_ENOUGH
    wanted = small if section.sensitivities is None else section.sensitivities
    twice = section.seriatim and valued is not portfolio
    share = len(valued) / (len(valued) + len(portfolio)) if twice else 1.0
    with located("[company]"):
        step = scaled(given.advance, share)
        value = value_company(
            valued, bases, scenarios, rules, margins=section.margins, sensitivities=wanted, advance=step
        )
        given.note("company", *value.findings)
        if section.sensitivities is None and not small:
            given.note("company", _NO_SENSITIVITIES)
        seriatim = value if section.seriatim else None
        if twice:
            seriatim = value_company(portfolio, bases, scenarios, rules, advance=scaled(given.advance, 1 - share))
            given.note("company", _compared(value.figures, seriatim.figures))
    given.note("company", *defaults_noted(section.following(rules_of(given)), RULES))
    return CompanyResult(value, seriatim)


def _compared(points: CompanyFigures, policies: CompanyFigures) -> Finding:
    gaps = {key: getattr(points, key) - getattr(policies, key) for key in ("best_estimate", "mcev")}
    return finding(
        "passed" if max(map(abs, gaps.values())) <= _CLOSE * abs(policies.assets) else "warning",
        "The model points miss the best estimate of all policies by {best_estimate:+,.0f} €, and their MCEV by "
        "{mcev:+,.0f} €. The limit is {limit:.1%} of the assets.",
        limit=_CLOSE,
        **gaps,
    )
