from bestand.common import say
from bestand.sections.assumptions.chapter import chapter, summary
from bestand.sections.assumptions.figures import figures, files, outputs
from bestand.sections.assumptions.inputs import read_evidence
from bestand.sections.assumptions.keys import AssumptionSection, conflicts, settings
from bestand.sections.assumptions.stage import set_assumptions
from bestand.sections.names import evidence_for
from bestand.sections.tables.inputs import Tables
from bestand.sections.tables.keys import TrendSection
from bestand.study import Chapter, Section

ASSUMPTIONS = Section(
    name="assumptions",
    named={"assumptions": AssumptionSection},
    conflicts=conflicts,
    settings=settings,
    needs=(Tables,),
    when=(AssumptionSection, TrendSection),
    read=read_evidence,
    check=set_assumptions,
    stage=set_assumptions,
    progress=say("Fitting the assumptions"),
    figures=figures,
    outputs=outputs,
    files=files,
    chapters=[
        Chapter("assumptions", say("Best-estimate assumptions"), chapter, evidence_for(3, 4), topics=AssumptionSection)
    ],
    summary=summary,
)
