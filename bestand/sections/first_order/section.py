from bestand.common import say
from bestand.sections.assumptions.keys import AssumptionSection
from bestand.sections.assumptions.stage import BestEstimates
from bestand.sections.first_order.chapter import chapter, summary
from bestand.sections.first_order.figures import figures, files, outputs
from bestand.sections.first_order.keys import FirstOrderSection, conflicts
from bestand.sections.first_order.stage import derive_tables
from bestand.sections.portfolio.keys import TariffSection
from bestand.sections.tables.keys import TableSection
from bestand.study import Chapter, Section
from bestand.valuation import Portfolio

FIRST_ORDER = Section(
    name="first_order",
    named={"first_order": FirstOrderSection},
    conflicts=conflicts,
    needs=(TableSection, AssumptionSection, BestEstimates, TariffSection, Portfolio),
    check=derive_tables,
    stage=derive_tables,
    progress=say("Deriving the first-order tables"),
    figures=figures,
    outputs=outputs,
    files=files,
    chapters=[Chapter("first_order", say("First-order tables"), chapter, topics=FirstOrderSection)],
    summary=summary,
)
