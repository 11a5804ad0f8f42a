"""The valuation from a table, in the report's chapter on options and guarantees and on its first page."""

from collections.abc import Iterator

from bestand.common import say, term
from bestand.reports.content import Block, Cell, Heading, Number, Table
from bestand.sections import names
from bestand.sections.standard.keys import StandardSection
from bestand.sections.standard.summary import MAIN, zusatzreserve_decision
from bestand.study import KeyFigure, Study, Summary
from bestand.valuation.zinsabschlag.tabulated import TableValue


def chapter(study: Study) -> Iterator[Block]:
    value = study[TableValue]
    yield Heading(say("Valuation from a table of Zinsabschläge"))
    yield say(
        "Each policy's guaranteed cash flows are discounted on the curve less its Zinsabschlag from {file}. Nothing is "
        "simulated, so the result holds as far as this portfolio and market are like those behind that table.",
        file=value.table.source.name,
    )
    rows: list[list[Cell]] = [[term(name), *map(Number, row)] for name, row in value.segments.iterrows()]
    rows.append([names.TOTAL, *map(Number, value.total)])
    headers = [names.SEGMENT, *(names.FIGURES[key] for key in value.segments)]
    yield Table(say("Reserves, in €"), headers, rows, total=True)


def summary(study: Study) -> Summary:
    """The standard procedure's figures take precedence."""
    if study.get(StandardSection):
        return Summary()
    value = study[TableValue]
    figures = [
        KeyFigure(names.FIGURES[key], Number(value.total[key], unit="€"), ("zinsabschlag", "total", key))
        for key in MAIN
        if key in value.total
    ]
    return Summary(figures, decisions=zusatzreserve_decision(value.segments["additional_reserve"].to_dict(), 0))
