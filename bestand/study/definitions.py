"""The sections [definitions.NAME]: their keys, their stage and their figures."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, SerializeAsAny, ValidationError
from pydantic_core import ErrorDetails

from bestand.common.errors import listing, suggest
from bestand.common.settings import Settings, Share
from bestand.common.words import Finding, Text, finding, joined, say
from bestand.reports.definitions import SETTINGS
from bestand.reports.results import Results
from bestand.valuation.definitions import Case, Cases, Gmab, Klassik, OnePeriod, Published, sensitivity, value_contract
from bestand.valuation.definitions.cases import Contract
from bestand.valuation.definitions.gmab import Guarantee, Margin
from bestand.valuation.definitions.values import ONE_OR_MORE, Interest
from bestand.valuation.market.scenarios import Scenarios


class CaseSection(Settings):
    """A setting is varied over the levels that its plural lists: `margins` for `margin`."""

    kind: ClassVar[type[Contract]]
    model: Literal["gmab", "klassik", "one_period"]
    published: Published = Published()

    @property
    def contract(self) -> Contract:
        return self.kind.model_validate(self.model_dump(include=self.model_fields_set & set(self.kind.model_fields)))

    @property
    def levels(self) -> dict[str, tuple[float, ...]]:
        return {key: levels for key in self.kind.model_fields if (levels := getattr(self, f"{key}s", ()))}


class GmabSection(CaseSection, Gmab):
    kind = Gmab
    guarantees: Annotated[tuple[Guarantee, ...], ONE_OR_MORE] = ()
    margins: Annotated[tuple[Margin, ...], ONE_OR_MORE] = ()


class KlassikSection(CaseSection, Klassik):
    kind = Klassik
    equity_quotas: Annotated[tuple[Share, ...], ONE_OR_MORE] = (0.0, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2)
    guaranteed_rates: Annotated[tuple[Interest, ...], ONE_OR_MORE] = (0.0, 0.005, 0.01, 0.015, 0.02, 0.025, 0.03)


class OnePeriodSection(CaseSection, OnePeriod):
    kind = OnePeriod
    guaranteed_rates: Annotated[tuple[Interest, ...], ONE_OR_MORE] = ()


_SECTIONS: dict[str, type[CaseSection]] = {
    "gmab": GmabSection,
    "klassik": KlassikSection,
    "one_period": OnePeriodSection,
}


def _by_model(content: object) -> object:
    """The key `model` decides which other keys there are."""
    if not isinstance(content, dict):
        return content
    model = CaseSection.model_validate({key: content[key] for key in content if key == "model"}).model
    try:
        return _SECTIONS[model].model_validate(content)
    except ValidationError as error:
        raise ValidationError.from_exception_data(model, [_reworded(each, model) for each in error.errors()]) from None


def _reworded(error: ErrorDetails, model: str) -> Any:
    """An unknown key gets the offers of this model, and a fault inside `published` is put at that key."""
    place, unknown = error["loc"], error["type"] == "extra_forbidden"
    if place == ("published",):
        problem = 'Write it like { og1 = "2.57 %", og2 = "1.34 %" }'
    elif place[:1] == ("published",) and unknown:
        problem = f"there is no figure {place[1]}. {suggest(str(place[1]), Published.model_fields)}"
    elif place[:1] == ("published",):
        problem = f"{place[1]} is not valid. {error['msg'].removeprefix('Value error, ')}"
    elif error["type"] == "tuple_type":
        problem = "Write a list in square brackets, such as [0.01, 0.02]"
    elif unknown:
        problem = f'model = "{model}" has no such key. {suggest(str(place[0]), _SECTIONS[model].model_fields)}'
    else:
        return error
    return {"type": "value_error", "loc": place[:1], "input": {}, "ctx": {"error": ValueError(problem)}}


AnyCase = Annotated[SerializeAsAny[CaseSection], BeforeValidator(_by_model)]


def case_conflicts(sections: Mapping[str, CaseSection], has_market: bool) -> Iterator[tuple[tuple[str, ...], str]]:
    for name, section in sections.items():
        if isinstance(section, Klassik) and not has_market:
            yield ("definitions", name), "a Klassik needs a market. Add a section [market] with a curve or a rate."
        if not isinstance(section, Gmab) and section.published.model_fields_set & {"guarantee_kink", "margin_kink"}:
            yield ("definitions", name, "published"), 'only model = "gmab" has kinks. Remove them.'


def years_needed(sections: Mapping[str, CaseSection]) -> int:
    """Of scenarios."""
    return max((section.term for section in sections.values() if isinstance(section, KlassikSection)), default=0)


def value_cases(sections: Mapping[str, CaseSection], results: Results) -> None:
    results.definitions = Cases({name: _case(section, results.scenarios) for name, section in sections.items()})
    results.note("definitions", *results.definitions.findings, *_defaults(sections))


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


def case_figures(cases: Cases) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for name, case in cases.cases.items():
        model = next(model for model, section in _SECTIONS.items() if isinstance(case.contract, section.kind))
        content[name] = {"model": model, **case.values.figures()}
        if matches := case.matches:
            content[name]["published"] = {key: match.published for key, match in matches.items()}
            content[name]["published_met"] = {key: match.met for key, match in matches.items()}
        if case.sensitivities:
            content[name]["sensitivities"] = {
                key: table.reset_index().to_dict("records") for key, table in case.sensitivities.items()
            }
    return content
