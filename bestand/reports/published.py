"""Our figures beside published ones, in the report and in the terminal."""

from collections.abc import Iterator

import pandas as pd

from bestand.common.words import Text, formatted, say, verbatim
from bestand.reports.content import Block, Cell, Number, Table, cell_text
from bestand.reports.results import Results
from bestand.reports.stages import findings_of

_PUBLISHED = say("Published")
_LEGEND = say("Our figure, and in brackets the published one.")


def published(results: Results) -> Iterator[Block]:
    if results.published is not None:
        yield _LEGEND
        yield from findings_of(results, "published")
        yield from _tables(results.published)


def published_lines(results: Results) -> Iterator[str]:
    if results.published is None:
        return
    yield _LEGEND.en
    for table in _tables(results.published):
        rows = [[cell_text(cell, "en") for cell in row] for row in (table.headers, *table.rows)]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        yield from ("", table.caption.en)
        for label, *cells in rows:
            yield "  ".join([label.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
    yield ""


def _tables(rows: pd.DataFrame) -> Iterator[Table]:
    for caption, own in rows.groupby("table", sort=False):
        cells = {(row["row"], row["column"]): _pair(row) for _, row in own.iterrows()}
        columns = own["column"].unique().tolist()
        body: list[list[Cell]] = [
            [row, *(cells.get((row, column), "") for column in columns)] for row in own["row"].unique()
        ]
        numbers: list[list[Cell]] = [
            [row["row"], row["column"], *(Number(row[key], _spec(row)) for key in ("ours", "published"))]
            for _, row in own.iterrows()
        ]
        long = Table(verbatim(caption), ["", "", say("Ours"), _PUBLISHED], numbers)
        yield Table(long.caption, ["", *columns], body, in_workbook=long)


def _spec(row: pd.Series) -> str:
    return f",.{int(row['decimals'])}f"


def _pair(row: pd.Series) -> Text:
    spec = _spec(row)
    ours = "–" if pd.isna(row["ours"]) else formatted(row["ours"], spec)
    return ours + ("\N{NO-BREAK SPACE}(" + formatted(row["published"], spec) + ")")
