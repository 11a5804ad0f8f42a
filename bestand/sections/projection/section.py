from typing import Any

from bestand.common import say
from bestand.sections.market.inputs import MarketInputs
from bestand.sections.names import evidence_for
from bestand.sections.portfolio.keys import PortfolioSection
from bestand.sections.projection.chapter import chapter, summary
from bestand.sections.projection.margins import margin_blocks
from bestand.sections.projection.stage import Projected, project_policies
from bestand.sections.standard.keys import StandardSection
from bestand.study import Chapter, Section, Study
from bestand.valuation import Bases, Portfolio


def _figures(study: Study) -> dict[str, Any]:
    projection, margins = study[Projected].projection, study[Projected].margins
    flows = {name: by_year.rename(str).to_dict() for name, by_year in projection.flows.items()}
    content: dict[str, Any] = {"portfolio": {"reserve": projection.reserve}, "projection": flows}
    for (product, decrement, tariff), row in margins.summary().iterrows() if margins else ():
        by_tariff = content.setdefault("margins", {}).setdefault(product, {}).setdefault(decrement, {})
        by_tariff[tariff] = row.dropna().rename(str).to_dict()
    return content


PROJECTION = Section(
    name="projection",
    needs=(Portfolio, Bases, MarketInputs, StandardSection),
    when=(PortfolioSection,),
    stage=project_policies,
    progress=say("Projecting the policies"),
    figures=_figures,
    chapters=[
        Chapter("projection", say("Projection"), chapter),
        Chapter(
            "margins",
            say("Safety margins"),
            margin_blocks,
            evidence_for(3, 4),
            within="assumptions",
            follows="assumptions",
        ),
    ],
    summary=summary,
)
