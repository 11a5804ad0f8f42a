"""The report's chapter on the projection."""

from collections.abc import Iterator

from bestand.common import say, some_of, term
from bestand.reports.content import Block, Charts, Number, Table
from bestand.sections import names
from bestand.sections.projection.stage import Projected
from bestand.study import Decision, Study, Summary, findings_of, first_charts
from bestand.valuation.projection.flows import BENEFITS

_YEARS_SHOWN = (1, 2, 3, 4, 5, 10, 15, 20, 30, 40, 50)
_YEAR = say("Year")


def chapter(study: Study) -> Iterator[Block]:
    projection = study[Projected].projection
    yield say(
        "All policies are projected on the best estimates, with assets that earn the forward rates. "
        "Every holder follows the best estimates, in the use of options too."
    )
    yield from findings_of(study, "projection")
    yield Charts(projection.charts())
    flows = projection.flows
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


def summary(study: Study) -> Summary:
    projected, decisions = study[Projected], []
    if projected.margins and (short := projected.margins.short):
        areas = [say("{a} ({b})", a=term(decrement), b=term(product)) for product, decrement, *_ in short]
        message = say(
            "Decide whether reserves must be strengthened where the first order has no safety margin: {areas}."
        )
        decisions.append(Decision(30, message.format(areas=some_of(areas, 4))))
    return Summary(decisions=decisions, charts=first_charts(projected.projection))
