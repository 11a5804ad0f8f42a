"""The stage that values the options and guarantees by the standard procedure."""

from dataclasses import dataclass

from bestand.common import finding
from bestand.sections.compression.stage import ModelPoints, policies_to_value
from bestand.sections.market.inputs import MarketInputs
from bestand.sections.market.stage import MarketModel
from bestand.sections.parameters import defaults_noted
from bestand.sections.standard.keys import StandardSection, rules_of
from bestand.sections.standard.words import RULES
from bestand.study import Given
from bestand.valuation import Bases, OptionValue, Portfolio, Sensitivities, sensitivities, value_options

VALUATION = (Portfolio, Bases, MarketInputs, MarketModel, ModelPoints, StandardSection)
"""What a section needs to value the policies as this one does."""
_FEW_ENOUGH = 5_000_000  # policies times scenarios, for the sensitivities to run unasked
_NO_SENSITIVITIES = finding(
    "note", "With so many policies and scenarios, the sensitivities run only if you set sensitivities = true."
)


@dataclass(frozen=True, eq=False)
class StandardValue:
    value: OptionValue
    sensitivities: Sensitivities | None = None


def value_standard(given: Given) -> StandardValue:
    section, policies, scenarios = given[StandardSection], policies_to_value(given), given[MarketModel].scenarios
    bases, rules, wanted = given[Bases], rules_of(given), section.sensitivities
    if wanted or (wanted is None and len(policies) * scenarios.count <= _FEW_ENOUGH):
        analysis = sensitivities(policies, bases, scenarios, rules, advance=given.advance)
        result = StandardValue(analysis.base, analysis)
        given.note("standard", *analysis.findings)
    else:
        result = StandardValue(value_options(policies, bases, scenarios, rules, advance=given.advance))
        if wanted is None:
            given.note("standard", _NO_SENSITIVITIES)
    given.note("standard", *result.value.findings, *defaults_noted(section, RULES))
    return result
