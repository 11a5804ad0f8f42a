from typing import Any

from bestand.assumptions import Expenses
from bestand.reports.content import Number
from bestand.sections import names
from bestand.sections.assumptions.inputs import Evidence
from bestand.sections.assumptions.keys import AssumptionSection
from bestand.sections.assumptions.stage import BestEstimates
from bestand.sections.first_order.keys import FirstOrderSection
from bestand.sections.first_order.stage import FirstOrders
from bestand.sections.names import whole_if_possible
from bestand.sections.portfolio.inputs import read_policies
from bestand.sections.portfolio.keys import PortfolioSection, TariffSection, conflicts
from bestand.sections.portfolio.stage import assemble_bases, check_coverage
from bestand.sections.tables.inputs import Tables
from bestand.study import KeyFigure, Section, Study, Summary
from bestand.valuation import Portfolio


def _figures(study: Study) -> dict[str, Any]:
    portfolio = study[Portfolio]
    totals = portfolio.summary(()).iloc[0]
    content = {
        "policies": whole_if_possible(totals["policies"]),
        "benefit": float(totals["benefit"]),
        "rows": len(portfolio),
        "ended": portfolio.ended,
        "skipped_rows": sum(source.skipped_rows for source in portfolio.sources),
    }
    return {"portfolio": content}


def _summary(study: Study) -> Summary:
    return Summary([KeyFigure(names.POLICIES, Number(study[Portfolio].weights.sum()), ("portfolio", "policies"))])


PORTFOLIO = Section(
    name="portfolio",
    named={"tariffs": TariffSection, "portfolio": PortfolioSection},
    conflicts=conflicts,
    needs=(Tables, AssumptionSection, Evidence, FirstOrderSection),
    when=(PortfolioSection,),
    read=read_policies,
    figures=_figures,
    summary=_summary,
)
BASES = Section(
    name="bases",
    needs=(Tables, AssumptionSection, BestEstimates, Expenses, TariffSection, Portfolio, FirstOrders),
    when=(PortfolioSection,),
    check=check_coverage,
    stage=assemble_bases,
)
"""Apart from the policies, because the first-order tables stand between the two."""
