"""Finding the header row, the columns that a reader asks for, and the rows that hold no data."""

from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd

from bestand.common.errors import Problems, listing, suggest
from bestand.files.columns import Column, standard_name
from bestand.files.grid import Grid
from bestand.files.layout import Layout
from bestand.files.values import simplify

_TOTAL = r"(?i)(?:summe|gesamt|gesamtsumme|gesamtergebnis|insgesamt|total|grand total|sum)\s*:?"


def find_header(grid: Grid, columns: Sequence[Column], layout: Layout) -> int:
    """Position of the first of the top rows that has the most known headers."""
    known = {simplify(name) for column in columns for name in (column.name, *column.aliases.split())}
    known |= {simplify(header) for header in layout.columns.values()}
    top = grid.cells.head(60).to_numpy()
    scores = [(len(known & set(map(simplify, row))), any(row)) for row in top]
    return scores.index(max(scores))


def match_headers(
    headers: list[str], columns: Sequence[Column], layout: Layout, file: str, problems: Problems
) -> dict[str, int]:
    """Position of each column that the file has: by the user's mapping, by our name, or by a usual header."""
    simple = [simplify(header) for header in headers]
    found: dict[str, int] = {}

    def take(name: str, positions: list[int]) -> None:
        if len(positions) > 1:
            twins = listing(f"'{headers[position]}'" for position in positions)
            problems.add(
                f"{file}: the columns {twins} could each be {name}. "
                f'Rename one, or choose with columns = {{ {name} = "…" }}.'
            )
        found[name] = positions[0]

    for name, header in layout.columns.items():
        positions = [at for at, text in enumerate(headers) if text == header]
        if positions := positions or [at for at, text in enumerate(simple) if text and text == simplify(header)]:
            take(name, positions)
        else:
            problems.add(
                f"{file}: there is no column '{header}', which columns.{name} names. "
                f"{suggest(header, filter(None, headers))}"
            )
    for by_alias in (False, True):
        for column in columns:
            wanted = {simplify(name) for name in (column.aliases.split() if by_alias else [column.name])}
            positions = [at for at, text in enumerate(simple) if text in wanted and at not in found.values()]
            if positions and column.name not in found and column.name not in layout.columns:
                take(column.name, positions)
    return found


def check_names(columns: Sequence[Column], layout: Layout, headers: list[str], problems: Problems) -> None:
    """A new name makes an attribute, but one that is nearly ours is a slip that would go unnoticed."""
    ours = [column.name for column in columns]
    for key, names in (("columns", layout.columns), ("defaults", layout.defaults), ("codes", layout.codes)):
        for name in names:
            if name in ours:
                continue
            if usual := standard_name(name, columns):
                problems.add(f"{key}.{name} must use our name for that column: write {usual}.")
            elif near := get_close_matches(name.casefold(), ours, n=1, cutoff=0.85):
                problems.add(f"{key}.{name} is unknown. Did you mean '{near[0]}'?")
            elif key == "codes" and name not in layout.columns and name not in headers:
                problems.add(f"codes.{name} names no column. {suggest(name, ours)}")


def non_data_rows(body: pd.DataFrame, required: list[int]) -> tuple[pd.Series, pd.Series]:
    """The empty rows, and the totals and footers: rows that say so and lack something that a record must have."""
    filled = body.ne("")
    count = filled.sum(axis=1)
    sparse = body[(count > 0) & ~filled[required].all(axis=1)] if len(required) > 1 else body[count > 0].tail(20)
    first = pd.Series(
        sparse.to_numpy()[np.arange(len(sparse)), sparse.ne("").to_numpy().argmax(axis=1)], sparse.index, dtype="str"
    )
    total = first.str.fullmatch(_TOTAL).reindex(body.index, fill_value=False)
    sentence = first.str.contains(r"^[^;,\t|]*\pL[\s:]|^[_*#©=-]{2}|^[*#©]") & ~first.str.contains(r"[;\t|].*[;\t|]")
    remark = sentence.reindex(body.index, fill_value=False) & (count == 1) & (body.shape[1] > 1)
    at_the_end = (remark | total | (count == 0))[::-1].cummin()[::-1]
    return count == 0, total | (remark & at_the_end)
