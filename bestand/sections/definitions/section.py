from typing import Any

from bestand.common import say
from bestand.sections.definitions.chapter import chapter, summary
from bestand.sections.definitions.keys import MODELS, AnyCase, conflicts
from bestand.sections.definitions.stage import value_cases
from bestand.sections.market.stage import MarketModel
from bestand.study import Chapter, Section, Study
from bestand.valuation.definitions import Cases


def _figures(study: Study) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for name, case in study[Cases].cases.items():
        model = next(model for model, section in MODELS.items() if isinstance(case.contract, section.kind))
        content[name] = {"model": model, **case.values.figures()}
        if matches := case.matches:
            content[name]["published"] = {key: match.published for key, match in matches.items()}
            content[name]["published_met"] = {key: match.met for key, match in matches.items()}
        if case.sensitivities:
            content[name]["sensitivities"] = {
                key: table.reset_index().to_dict("records") for key, table in case.sensitivities.items()
            }
    return {"definitions": content}


DEFINITIONS = Section(
    name="definitions",
    named={"definitions": AnyCase},
    conflicts=conflicts,
    needs=(MarketModel,),
    stage=value_cases,
    progress=say("Valuing by both definitions"),
    figures=_figures,
    chapters=[Chapter("definitions", say("Two definitions of the option value"), chapter)],
    summary=summary,
)
