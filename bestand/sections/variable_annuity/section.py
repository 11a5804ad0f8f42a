from bestand.common import say
from bestand.sections.assumptions.keys import AssumptionSection
from bestand.sections.assumptions.stage import BestEstimates
from bestand.sections.market.inputs import MarketInputs
from bestand.sections.market.keys import MarketSection
from bestand.sections.tables.inputs import Tables
from bestand.sections.tables.keys import TableSection
from bestand.sections.variable_annuity.chapter import chapter, summary
from bestand.sections.variable_annuity.figures import figures, files
from bestand.sections.variable_annuity.inputs import read_variable_annuities
from bestand.sections.variable_annuity.keys import (
    CONTRACTS,
    PORTFOLIOS,
    VariableAnnuityPortfolioSection,
    VariableAnnuitySection,
    conflicts,
    outputs,
)
from bestand.sections.variable_annuity.stage import plan_variable_annuities, value_variable_annuities
from bestand.study import Chapter, Section

VARIABLE_ANNUITY = Section(
    name="variable_annuities",
    named={CONTRACTS: VariableAnnuitySection, PORTFOLIOS: VariableAnnuityPortfolioSection},
    conflicts=conflicts,
    needs=(TableSection, Tables, AssumptionSection, BestEstimates, MarketSection, MarketInputs),
    read=read_variable_annuities,
    check=plan_variable_annuities,
    stage=value_variable_annuities,
    progress=say("Valuing the variable annuities"),
    figures=figures,
    outputs=outputs,
    files=files,
    chapters=[Chapter("variable_annuities", say("Variable annuities"), chapter)],
    summary=summary,
)
