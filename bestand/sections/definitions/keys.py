"""The keys of [definitions.NAME]."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, SerializeAsAny, ValidationError
from pydantic_core import ErrorDetails

from bestand.common import say, suggest
from bestand.common.cures import cure_for
from bestand.common.settings import ONE_OR_MORE, Settings, Share
from bestand.sections.market.keys import MarketSection
from bestand.study import Conflict, Known, Study
from bestand.valuation.definitions import Gmab, Klassik, OnePeriod, Published
from bestand.valuation.definitions.cases import Contract
from bestand.valuation.definitions.gmab import Guarantee, Margin
from bestand.valuation.engine.closed_form import Interest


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


MODELS: dict[str, type[CaseSection]] = {"gmab": GmabSection, "klassik": KlassikSection, "one_period": OnePeriodSection}


def _by_model(content: object) -> object:
    """The key `model` decides which other keys there are."""
    if not isinstance(content, dict):
        return content
    model = CaseSection.model_validate({key: content[key] for key in content if key == "model"}).model
    try:
        return MODELS[model].model_validate(content)
    except ValidationError as error:
        raise ValidationError.from_exception_data(model, [_reworded(each, model) for each in error.errors()]) from None


def _reworded(error: ErrorDetails, model: str) -> Any:
    """An unknown key gets the offers of this model, and a fault inside `published` is put at that key."""
    place, unknown = error["loc"], error["type"] == "extra_forbidden"
    if place == ("published",):
        problem = say('Write it like { og1 = "2.57 %", og2 = "1.34 %" }')
    elif place[:1] == ("published",) and unknown:
        hint = suggest(str(place[1]), Published.model_fields)
        problem = say("there is no figure {name}. {hint}", name=place[1], hint=hint)
    elif place[:1] == ("published",):
        problem = say("{value} is not valid. {cure}", value=place[1], cure=cure_for(error))
    elif error["type"] == "tuple_type":
        problem = say("Write a list in square brackets, such as [0.01, 0.02]")
    elif unknown:
        problem = say(
            'model = "{model}" has no such key. {hint}',
            model=model,
            hint=suggest(str(place[0]), MODELS[model].model_fields),
        )
    else:
        return error
    return {"type": "value_error", "loc": place[:1], "input": {}, "ctx": {"error": ValueError(problem)}}


AnyCase = Annotated[SerializeAsAny[CaseSection], BeforeValidator(_by_model)]


def conflicts(study: Study) -> Iterator[Conflict]:
    for name, section in study.named(CaseSection).items():
        if isinstance(section, Klassik) and not study.get(MarketSection):
            yield ("definitions", name), say("a Klassik needs a market. Add a section [market] with a curve or a rate.")
        if not isinstance(section, Gmab) and section.published.model_fields_set & {"guarantee_kink", "margin_kink"}:
            yield ("definitions", name, "published"), say('only model = "gmab" has kinks. Remove them.')


def years_needed(known: Known) -> int:
    """Of scenarios."""
    sections = known.named(CaseSection).values()
    return max((section.term for section in sections if isinstance(section, KlassikSection)), default=0)
