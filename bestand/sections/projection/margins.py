"""The report's section on the safety margins."""

from collections.abc import Iterator

from bestand.common import say, term
from bestand.reports.content import Block, Cell, Charts, Number, Table
from bestand.sections import names
from bestand.sections.projection.stage import Projected
from bestand.study import Study, findings_of

_YEARS = (0, 5, 10, 20)


def margin_blocks(study: Study) -> Iterator[Block]:
    if not (found := study[Projected].margins):
        return
    margins = found.summary()
    yield say(
        "The margin is the gap between the sums insured that the first order and the best estimate expect to be hit, "
        "as a share of the latter. It is positive where the first order is prudent: above the best estimate for death "
        "cover and new claims, below it for annuities and for the end of claims. Its trend follows today's policies as "
        "they age, with the trends that the tables have and with no lapses."
    )
    yield from findings_of(study, "margins")
    years = [year for year in _YEARS if year in margins]
    before = {key: study.figure_of_last_year("margins", *key, "0") for key in margins.index}
    compared = any(value is not None for value in before.values())
    rows: list[list[Cell]] = [
        [
            term(key[0]),
            term(key[1]),
            key[2],
            *[Number(before[key], ".1%")] * compared,
            *(Number(value, ".1%") for value in row),
        ]
        for key, row in margins[years].iterrows()
    ]
    headers = [say("Product"), say("Decrement"), say("Tariff")]
    headers += [names.LAST_YEAR] * compared
    headers += [say("In {n} years", n=year) if year else say("Today") for year in years]
    yield Table(say("Margin of the first over the second order"), headers, rows)
    yield Charts(found.charts())
