"""Finding the header row, the columns that a reader asks for, and the rows that hold no data."""

from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from functools import reduce

import numpy as np
import pandas as pd

from bestand.common import InputError, Problems, Text, joined, listing, say, suggest, verbatim
from bestand.common.arrays import BoolArray
from bestand.files.cells import Rows
from bestand.files.columns import Column, standard_name
from bestand.files.grid import Grid
from bestand.files.layout import Layout
from bestand.files.values import simplify

_TOTAL = r"(?i)(?:summe|gesamt|gesamtsumme|gesamtergebnis|insgesamt|total|grand total|sum)\s*:?"


def find_header(grid: Grid, columns: Sequence[Column], layout: Layout) -> int:
    """Position of the first of the top rows that has the most known headers."""
    if not grid.top:
        raise InputError(say("{file}: the file is empty. Export it again.", file=grid.name))
    known = {simplify(name) for column in columns for name in (column.name, *column.aliases.split())}
    known |= {simplify(header) for header in layout.columns.values()}
    simple = {text: simplify(text) for text in set().union(*grid.top)}
    scores = [(len(known & {simple[text] for text in row}), any(row)) for row in grid.top]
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
            message = say(
                "{file}: the columns {twins} could each be {name}. Rename one, or choose with "
                'columns = {{ {name} = "…" }}.'
            )
            problems.add(message.format(file=file, twins=twins, name=name))
        found[name] = positions[0]

    for name, header in layout.columns.items():
        positions = [at for at, text in enumerate(headers) if text == header]
        if positions := positions or [at for at, text in enumerate(simple) if text and text == simplify(header)]:
            take(name, positions)
        else:
            message = say("{file}: there is no column '{header}', which columns.{name} names. {hint}")
            hint = suggest(header, filter(None, headers))
            problems.add(message.format(file=file, header=header, name=name, hint=hint))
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
                message = say("{key}.{name} must use our name for that column: write {usual}.")
                problems.add(message.format(key=key, name=name, usual=usual))
            elif near := get_close_matches(name.casefold(), ours, n=1, cutoff=0.85):
                problems.add(say("{key}.{name} is unknown. Did you mean '{near}'?", key=key, name=name, near=near[0]))
            elif key == "codes" and name not in layout.columns and name not in headers:
                problems.add(say("codes.{name} names no column. {hint}", name=name, hint=suggest(name, ours)))


def require(
    headers: list[str],
    found: Collection[str],
    columns: Sequence[Column],
    layout: Layout,
    one_of: Sequence[Sequence[str]],
) -> Iterator[Text]:
    """A problem for each required column, and each group in `one_of`, that neither the file nor a default gives."""
    present = {*found, *layout.columns, *layout.defaults}
    for names in [*([column.name] for column in columns if column.required), *one_of]:
        if present.isdisjoint(names):
            either = reduce(lambda a, b: say("{first} or {second}", first=a, second=b), map(verbatim, names))
            sentences = [say("the column {names} is missing.", names=either)]
            if found:  # without a single known header, the top row may well be a person's data
                sentences.append(say("It has: {headers}.", headers=listing(filter(None, headers), 25)))
            for key, header in layout.columns.items():
                if standard_name(header, columns) in names:
                    sentences.append(say("columns.{key} takes '{header}'.", key=key, header=header))
            cure = say('Add it, or name its header with columns = {{ {name} = "…" }}.', name=names[0])
            yield joined([*sentences, cure], " ")


def non_data_rows(body: Rows, required: list[int], labels: Collection[str] = ()) -> tuple[BoolArray, BoolArray]:
    """The empty rows, and the totals and footers: rows that say so and lack something that a record must have.

    `labels`, in lower case, never mark a total.
    """
    empty = body.blank()
    if len(required) > 1:
        suspects = np.flatnonzero(~empty & ~np.all([body.columns[at].filled() for at in required], axis=0))
    else:
        suspects = np.flatnonzero(~empty)[-20:]
    count, first = np.zeros(len(suspects), int), np.full(len(suspects), "", object)
    for column in body.take(suspects).columns if len(suspects) else ():
        filled = column.filled()
        if len(leading := np.flatnonzero(filled & (count == 0))):
            first[leading] = column.take(leading).text()
        count += filled
    words = pd.Series(first, dtype="str")
    sentence = words.str.contains(r"^[^;,\t|]*\pL[\s:]|^[_*#©=-]{2}|^[*#©]") & ~words.str.contains(r"[;\t|].*[;\t|]")
    total, remark = np.zeros((2, len(body)), bool)
    total[suspects] = words.str.fullmatch(_TOTAL) & ~words.str.lower().isin(labels)
    remark[suspects] = sentence & (count == 1) & (len(body.columns) > 1)
    at_the_end = np.logical_and.accumulate((remark | total | empty)[::-1])[::-1]
    return empty, total | (remark & at_the_end)


def misaligned(body: Rows, headers: list[str], header_width: int) -> BoolArray:
    """The rows of a delimited file that end before the last header, or have a value beyond the header's row."""
    assert body.widths is not None
    named = len(np.trim_zeros(np.array(headers) != "", "b"))
    return (body.widths < named) | ~Rows(body.columns[header_width:], body.numbers).blank()
