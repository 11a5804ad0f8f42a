from typing import Any

from bestand.common import say
from bestand.sections.assumptions.keys import AssumptionSection
from bestand.sections.assumptions.stage import BestEstimates
from bestand.sections.effects.chapter import chapter
from bestand.sections.effects.inputs import Compared, read_compared
from bestand.sections.effects.stage import Effect, Effects, measure_effects
from bestand.sections.market.inputs import MarketInputs
from bestand.sections.portfolio.keys import PortfolioSection
from bestand.sections.standard.keys import StandardSection
from bestand.study import Chapter, Section, Study
from bestand.valuation import Bases, Portfolio


def _plain(effect: Effect | None) -> dict[str, Any] | None:
    return None if effect is None else {"total": sum(effect.values()), "products": dict(effect)}


def _figures(study: Study) -> dict[str, Any]:
    effects = study[Effects]
    tables = {name: _plain(effect) for name, effect in effects.tables.items()}
    content = {
        "discounting": "curve" if effects.on_curve else "guaranteed_rates",
        "previous": tables and {"tables": tables, "joint": _plain(effects.joint), "all": _plain(effects.together)},
        "overrides": {name: list(map(_plain, each)) for name, each in effects.overrides.items()},
        "alternatives": {
            name: {formula: _plain(effect) for formula, effect in each.items()}
            for name, each in effects.alternatives.items()
        },
    }
    return {"effects": {key: value for key, value in content.items() if value}}


EFFECTS = Section(
    name="effects",
    needs=(AssumptionSection, PortfolioSection, BestEstimates, Portfolio, Bases, MarketInputs, StandardSection),
    when=(Compared,),
    read=read_compared,
    stage=measure_effects,
    progress=say("Measuring the effect in euros"),
    figures=_figures,
    chapters=[
        Chapter("effects", say("The effect in euros"), chapter, within="assumptions", follows="assumptions", lead=None)
    ],
)
