"""The stage that values each case by both definitions."""

from collections.abc import Iterator, Mapping

from bestand.common import Finding, Text, finding, joined, listing, say
from bestand.sections.definitions.chapter import SETTINGS
from bestand.sections.definitions.keys import CaseSection
from bestand.sections.market.stage import scenarios_of
from bestand.study import Given
from bestand.valuation import Scenarios
from bestand.valuation.definitions import Case, Cases, sensitivity, value_contract


def value_cases(given: Given) -> Cases:
    sections = given.named(CaseSection)
    cases = Cases({name: _case(section, scenarios_of(given)) for name, section in sections.items()})
    given.note("definitions", *cases.findings, *_defaults(sections))
    return cases


def _case(section: CaseSection, scenarios: Scenarios | None) -> Case:
    """A GMAB's kink joins the levels that surround it, so that the chart shows it where it is."""
    contract, tables = section.contract, {}
    values = value_contract(contract, scenarios)
    for key, levels in section.levels.items():
        kink = values.details.get(f"{key}_kink")
        inside = [kink] if kink is not None and min(levels) < kink < max(levels) else []
        tables[key] = sensitivity(contract, key, [*levels, *inside], scenarios)
    return Case(contract, values, tables, section.published)


def _defaults(sections: Mapping[str, CaseSection]) -> Iterator[Finding]:
    """Cases that leave out the same keys share one note."""
    names: dict[Text, list[str]] = {}
    for name, section in sections.items():
        settled = section.model_fields_set | section.contract.idle_keys
        if keys := [key for key in section.kind.model_fields if key not in settled]:
            names.setdefault(joined([SETTINGS[key] for key in keys], "; "), []).append(name)
    for left_out, cases in names.items():
        message = say("{cases}: not given, and so at their defaults: {keys}.")
        yield finding("note", message, cases=listing(cases, most=30), keys=left_out)
