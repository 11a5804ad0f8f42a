"""The part of the report for each stage."""

from collections.abc import Iterator

from bestand.common.words import Text, say
from bestand.reports import names
from bestand.reports.content import Block, Charts, Checks, Comment, Number, Table
from bestand.reports.results import Results
from bestand.valuation.projection.flows import BENEFITS

_YEARS_SHOWN = (1, 2, 3, 4, 5, 10, 15, 20, 30, 40, 50)
_YEAR = Text("Year", "Jahr")


def findings_of(results: Results, part: str) -> Iterator[Block]:
    """Of very many, the weightiest."""
    findings = results.findings.get(part, [])
    if (rest := len(findings) - names.MOST_FINDINGS) > 0:
        findings = sorted(findings, key=lambda entry: list(names.LEVELS).index(entry.level))[:-rest]
    if findings:
        yield Checks([(None, entry) for entry in findings])
    if rest > 0:
        yield say("Further findings, in the appendix: {n:,}.", "Weitere Feststellungen im Anhang: {n:,}.", n=rest)


def comment_on(results: Results, key: str) -> Iterator[Block]:
    if results.comments.get(key, "").strip():
        yield Comment(results.comments[key])


def projection(results: Results) -> Iterator[Block]:
    if not results.projection:
        return
    yield Text(
        "All policies are projected on the best estimates, with assets that earn the forward rates. "
        "Every holder follows the best estimates, in the use of options too.",
        "Alle Verträge sind mit den Grundlagen 2. "
        "Ordnung hochgerechnet, die Kapitalanlagen verdienen die Terminzinsen. "
        "Alle Kunden folgen diesen Grundlagen, auch bei der Ausübung von Optionen.",
    )
    yield from findings_of(results, "projection")
    yield Charts(results.projection.charts())
    flows = results.projection.flows
    flows = flows.assign(benefits=flows[list(BENEFITS)].sum(axis=1))
    columns = {
        "in_force": names.POLICIES,
        "premiums": Text("Premiums", "Beiträge"),
        "benefits": Text("Benefits", "Leistungen"),
        "bonuses": Text("Future bonuses on top", "Zuzüglich Überschüsse"),
        "expenses": Text("Expenses", "Kosten"),
        "gross_surplus": Text("Gross surplus", "Rohüberschuss"),
        "reserve": names.FIGURES["reserve"],
    }
    shown = flows.loc[flows.index.isin(_YEARS_SHOWN), list(columns)]
    caption = Text(
        "Selected years, in €; policies and reserve at the year's end",
        "Ausgewählte Jahre, in €; Verträge und Rückstellung zum Jahresende",
    )
    yield Table(
        caption,
        [_YEAR, *columns.values()],
        [[Number(year, ".0f"), *map(Number, row)] for year, row in shown.iterrows()],
    )
