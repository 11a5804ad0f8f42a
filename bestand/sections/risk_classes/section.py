from typing import Any

from bestand.common import say
from bestand.sections.compression.keys import CompressionSection
from bestand.sections.names import evidence_for
from bestand.sections.portfolio.keys import PortfolioSection
from bestand.sections.projection.stage import Projected
from bestand.sections.risk_classes.chapter import chapter, summary
from bestand.sections.risk_classes.stage import RiskClasses, sum_by_class
from bestand.sections.standard.keys import StandardSection
from bestand.sections.zinsabschlag.keys import ZinsabschlagSection
from bestand.study import Chapter, Section, Study
from bestand.valuation import Bases, Portfolio


def _figures(study: Study) -> dict[str, Any]:
    classes = study[RiskClasses]
    segments, rates = classes.segments.to_dict("index"), classes.rates.rename(str).to_dict("index")
    return {"risk_classes": {"by": list(classes.by), "segments": segments, "guaranteed_rates": rates}}


RISK_CLASSES = Section(
    name="risk_classes",
    needs=(Portfolio, Bases, Projected, StandardSection, ZinsabschlagSection, CompressionSection),
    when=(PortfolioSection,),
    stage=sum_by_class,
    figures=_figures,
    chapters=[Chapter("data", say("Data"), chapter, evidence_for(1, 2, 3), lead=None)],
    summary=summary,
)
