"""Plain files: a row a rate."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bestand.common import InputError, listing, say
from bestand.files.columns import DURATION, SEX, YEAR, Column, attribute, standard_name
from bestand.files.grid import Grid
from bestand.files.layout import Layout
from bestand.files.records import Records, Source
from bestand.files.values import simplify
from bestand.tables.groups import LAST_BAND, OTHER
from bestand.tables.layout import TableLayout
from bestand.tables.wide import BIRTH_YEAR, TABLE_AGE, TWICE

Q = Column(
    "q", "number", "qx rate probability Wahrscheinlichkeit Sterbewahrscheinlichkeit", required=True, low=0, high=1
)
_CLAIM_DURATION = Column("claim_duration", "whole", "Leistungsdauer", low=0, high=130)
_WRITTEN = ["q", "lower", "upper", "basis"]
_MARKED = ["q", "basis"]  # a given table with overrides
_SEX_OR_OTHER = replace(SEX, codes={**SEX.codes, simplify(OTHER): OTHER})
_WIDE = say('In a wide file, name the columns with male = "…" and female = "…".')


def plain_records(
    grid: Grid, columns: Sequence[Column], layout: Layout, age: str | None, idle: Collection[str]
) -> Records:
    """The last of `columns` is the value. Any other column that is not read, and not one of `idle`, gets a warning."""
    if age:
        layout = layout.model_copy(update={"columns": {**layout.columns, "age": age}})
    try:
        records = Records(grid, columns, layout)
    except InputError as error:
        missing = f"column {columns[-1].name} is missing"
        raise InputError(*(text + " " + _WIDE if missing in text.en else text for text in error.texts)) from None
    unused = [header for header in records.unused if header not in idle]
    if twin := next((header for header in unused if simplify(header) in ("qy", "fy")), None):
        message = say("{file}: the column {column} would be ignored. {cure}")
        raise InputError(message.format(file=grid.name, column=twin, cure=_WIDE))
    if unused:
        records.report("warning", say("{file}: the table ignores the columns {names}."), names=listing(unused))
    return records


def plain_rows(grid: Grid, layout: TableLayout) -> tuple[pd.DataFrame, Source]:
    """The axes and q. A time in claim becomes `duration` and a birth year `year`, unless `by` names them."""
    written = _written_axes(grid, layout)
    by = [*written, *layout.by]
    turned = [
        column for column in (_CLAIM_DURATION, BIRTH_YEAR) if not any(standard_name(name, [column]) for name in by)
    ]
    keys = {column.name: column for column in [_SEX_OR_OTHER, TABLE_AGE, DURATION, YEAR, *turned]}
    keys |= {name: (keys.get(name) or _axis(name, grid)).needed() for name in by}
    records = plain_records(grid, [*keys.values(), Q], layout, layout.age, _WRITTEN)
    axes = [name for name in records.frame if name != "q"]
    records.reject_gaps(axes)
    twice = records.frame.duplicated(axes) if axes else np.arange(len(records.frame)) > 0
    records.reject(twice, "q", TWICE, say('Remove one, or name the column that tells them apart with by = ["…"].'))
    claims, births = (column in turned and column.name in axes for column in (_CLAIM_DURATION, BIRTH_YEAR))
    if claims:
        _check_claims(records)
    if births:
        _check_births(records)
    frame, account = records.finish()
    if claims:
        frame = frame.rename(columns={"claim_duration": "duration"})
    if births:
        frame = frame.assign(year=frame["birth_year"] + frame["age"]).drop(columns="birth_year")
    order = dict.fromkeys(name for name in (*written, *frame) if name in frame)
    return frame[list(order)], account


def _axis(name: str, grid: Grid) -> Column:
    """A column that is usually one of numbers may hold bands, or the class of all others."""
    column = attribute(name)
    if column.kind in ("whole", "number"):
        texts = pd.Series(pd.unique(grid.cells.to_numpy().ravel())).astype("str")
        if (texts.str.fullmatch(LAST_BAND) | (texts == OTHER)).any():
            return replace(column, kind="attribute", low=None, high=None)
    return column


def _written_axes(grid: Grid, layout: TableLayout) -> list[str]:
    """In a fitted or an overridden table that a run wrote, every column before q is an axis."""
    rows = [list(filter(None, row)) for row in grid.cells.head(20).astype("str").to_numpy().tolist()]
    ending = _MARKED if rows and rows[-1][-1:] in (["given"], ["overridden"]) else _WRITTEN
    for headers in rows:
        if headers[-len(_WRITTEN) :] == _WRITTEN or headers[-len(ending) :] == ending:
            mapped = {*layout.columns.values(), layout.age}
            axes = [header for header in headers[: headers.index("q")] if header not in mapped]
            return [standard_name(header, [SEX, TABLE_AGE, DURATION, YEAR]) or header for header in axes]
    return []


def _check_claims(records: Records) -> None:
    header = records.header("claim_duration")
    if "duration" in records.frame:
        message = say("{first} and {second} would both be the duration. Remove one.")
        records.refuse(message.format(first=records.header("duration"), second=header))
    elif records.frame["claim_duration"].min() == 1:
        message = say("{file}: {column} starts at 1, but is read as completed years, which start at 0.")
        records.report("warning", message, column=header)


def _check_births(records: Records) -> None:
    frame = records.frame
    if "age" not in frame:
        records.refuse(say("{header} needs a column age beside it. Add that.", header=records.header("birth_year")))
    elif "year" in frame:
        differs = frame["birth_year"] != frame["year"] - frame["age"]
        records.reject(differs, "birth_year", say("it is not the year less the age"), say("Remove one column."))
