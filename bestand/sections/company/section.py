from bestand.common import say
from bestand.sections.company.chapter import chapter, summary
from bestand.sections.company.figures import figures
from bestand.sections.company.keys import CompanySection, conflicts, settings
from bestand.sections.company.stage import project_company
from bestand.sections.names import evidence_for
from bestand.sections.standard.stage import VALUATION
from bestand.study import Chapter, Section

COMPANY = Section(
    name="company",
    keys={"company": CompanySection},
    conflicts=conflicts,
    settings=settings,
    needs=VALUATION,
    stage=project_company,
    progress=say("Projecting the company"),
    figures=figures,
    chapters=[Chapter("company", say("Company model"), chapter, evidence_for(7))],
    summary=summary,
)
