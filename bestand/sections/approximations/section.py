from bestand.common import say
from bestand.sections.approximations.chapter import chapter, summary
from bestand.sections.approximations.figures import figures
from bestand.sections.approximations.keys import ApproximationsSection, conflicts
from bestand.sections.approximations.stage import approximate
from bestand.sections.company.stage import CompanyResult
from bestand.sections.standard.stage import VALUATION
from bestand.study import Chapter, Section

APPROXIMATIONS = Section(
    name="approximations",
    keys={"approximations": ApproximationsSection},
    conflicts=conflicts,
    needs=(*VALUATION, CompanyResult),
    stage=approximate,
    progress=say("Fitting the approximations"),
    figures=figures,
    chapters=[Chapter("approximations", say("Approximations"), chapter)],
    summary=summary,
)
