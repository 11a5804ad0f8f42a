"""Our figures beside published ones, in the report and in the terminal."""

from collections.abc import Iterator

import pandas as pd

from bestand.common import Text, formatted, say, verbatim
from bestand.reports.content import Block, Cell, Number, Table
from bestand.sections.published.stage import SideBySide
from bestand.study import Study, Summary, findings_of

_PUBLISHED = say("Published")
_LEGEND = say("Our figure, and in brackets the published one.")


def chapter(study: Study) -> Iterator[Block]:
    yield _LEGEND
    yield from findings_of(study, "published")
    yield from _tables(study[SideBySide].rows)


def summary(study: Study) -> Summary:
    return Summary(console=[_LEGEND, *_tables(study[SideBySide].rows)])


def _tables(rows: pd.DataFrame) -> Iterator[Table]:
    for caption, group in rows.groupby("table", sort=False):
        cells = {(row["row"], row["column"]): _pair(row) for _, row in group.iterrows()}
        columns = group["column"].unique().tolist()
        body: list[list[Cell]] = [
            [row, *(cells.get((row, column), "") for column in columns)] for row in group["row"].unique()
        ]
        numbers: list[list[Cell]] = [
            [row["row"], row["column"], *(Number(row[key], _spec(row)) for key in ("ours", "published"))]
            for _, row in group.iterrows()
        ]
        long = Table(verbatim(caption), ["", "", say("Ours"), _PUBLISHED], numbers)
        yield Table(long.caption, ["", *columns], body, in_workbook=long)


def _spec(row: pd.Series) -> str:
    return f",.{int(row['decimals'])}f"


def _pair(row: pd.Series) -> Text:
    spec = _spec(row)
    ours = "–" if pd.isna(row["ours"]) else formatted(row["ours"], spec)
    return ours + ("\N{NO-BREAK SPACE}(" + formatted(row["published"], spec) + ")")
