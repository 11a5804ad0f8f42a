"""The part of the report for each stage."""

from collections.abc import Iterator

from bestand.common.words import say
from bestand.reports import names
from bestand.reports.content import Block, Charts, Checks, Comment, Number, Table
from bestand.reports.results import Results
from bestand.valuation.projection.flows import BENEFITS

_YEARS_SHOWN = (1, 2, 3, 4, 5, 10, 15, 20, 30, 40, 50)
_YEAR = say("Year")


def findings_of(results: Results, part: str) -> Iterator[Block]:
    """Of very many, the weightiest."""
    findings = results.findings.get(part, [])
    if (rest := len(findings) - names.MOST_FINDINGS) > 0:
        findings = sorted(findings, key=lambda entry: list(names.LEVELS).index(entry.level))[:-rest]
    if findings:
        yield Checks([(None, entry) for entry in findings])
    if rest > 0:
        yield say("Further findings, in the appendix: {n:,}.", n=rest)


def comment_on(results: Results, key: str) -> Iterator[Block]:
    if results.comments.get(key, "").strip():
        yield Comment(results.comments[key])


def projection(results: Results) -> Iterator[Block]:
    if not results.projection:
        return
    yield say(
        "All policies are projected on the best estimates, with assets that earn the forward rates. "
        "Every holder follows the best estimates, in the use of options too."
    )
    yield from findings_of(results, "projection")
    yield Charts(results.projection.charts())
    flows = results.projection.flows
    flows = flows.assign(benefits=flows[list(BENEFITS)].sum(axis=1))
    columns = {
        "in_force": names.POLICIES,
        "premiums": say("Premiums"),
        "benefits": say("Benefits"),
        "bonuses": say("Future bonuses on top"),
        "expenses": say("Expenses"),
        "gross_surplus": say("Gross surplus"),
        "reserve": names.FIGURES["reserve"],
    }
    shown = flows.loc[flows.index.isin(_YEARS_SHOWN), list(columns)]
    caption = say("Selected years, in €; policies and reserve at the year's end")
    yield Table(
        caption,
        [_YEAR, *columns.values()],
        [[Number(year, ".0f"), *map(Number, row)] for year, row in shown.iterrows()],
    )
