from bestand.common import say, say_as
from bestand.sections.compression.chapter import chapter, summary
from bestand.sections.compression.figures import figures, files, outputs
from bestand.sections.compression.inputs import read_outside
from bestand.sections.compression.keys import CompressionSection, conflicts
from bestand.sections.compression.stage import choose_points
from bestand.sections.market.inputs import MarketInputs
from bestand.sections.market.stage import MarketModel
from bestand.sections.names import evidence_for
from bestand.sections.portfolio.keys import PortfolioSection
from bestand.sections.standard.keys import StandardSection
from bestand.study import Chapter, Section
from bestand.valuation import Bases, Portfolio

COMPRESSION = Section(
    name="compression",
    keys={"compression": CompressionSection},
    conflicts=conflicts,
    needs=(PortfolioSection, Portfolio, Bases, MarketInputs, MarketModel, StandardSection),
    read=read_outside,
    stage=choose_points,
    progress=say("Choosing model points"),
    figures=figures,
    outputs=outputs,
    files=files,
    chapters=[Chapter("compression", say_as("chapter", "Model points"), chapter, evidence_for(2))],
    summary=summary,
)
