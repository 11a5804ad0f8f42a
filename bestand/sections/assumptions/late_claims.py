"""The report's tables and charts on late claims."""

from collections.abc import Iterator

import pandas as pd

from bestand.assumptions import LateClaims
from bestand.common import capital, say
from bestand.reports.content import Block, Cell, Charts, Number, Table
from bestand.sections import names

_STEPS_SHOWN = (1, 2, 3, 4, 5, 6, 9, 12, 18, 24, 36, 48, 60)


def late_claim_blocks(late: LateClaims) -> Iterator[Block]:
    yield say(
        "The chain ladder expects {late:,.1f} claims that have occurred but are not yet reported{error}. Its factors "
        "are weighted by volume, with no tail beyond the triangle.",
        late=late.late_events,
        error="" if late.standard_error is None else say(" (Mack's standard error: {se:,.1f})", se=late.standard_error),
    )
    years = late.summary()
    columns = {
        "reported": (say("Reported"), ",.0f"),
        "late": (say("Late claims"), ",.1f"),
        "ultimate": (say("Ultimate"), ",.1f"),
        "gross_up": (say("Gross-up factor"), ".4f"),
    }
    labelled: list[tuple[Cell, pd.Series]] = [(Number(year, ".0f"), row) for year, row in years.iterrows()]
    labelled.append((names.TOTAL, years.drop(columns="gross_up").sum()))
    yield Table(
        say("Number of claims by year of origin"),
        [say("Year of origin"), *(header for header, _ in columns.values())],
        [[label, *(Number(row.get(key), spec) for key, (_, spec) in columns.items())] for label, row in labelled],
        total=True,
    )
    yield Charts(late.charts())
    last, pattern = len(late.factors), late.pattern
    steps = [step for step in pattern.index if last <= 12 or step in (0, *_STEPS_SHOWN, last)]
    yield Table(
        say("Development") if last <= 12 else say("Development, in part"),
        [capital(late.development_unit), say("Factor"), say("Reported")],
        [[Number(step), Number(late.factors.get(step), ".4f"), Number(pattern[step], ".1%")] for step in steps],
    )
