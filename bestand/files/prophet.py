"""Prophet's model-point files and .fac tables: the header is marked `!`, and each row of data `*`."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.common import Finding, InputError, finding, say
from bestand.common.arrays import BoolArray
from bestand.files.cells import Cells, Rows

_HEADER_MARK = r"!\d*"
_TOP = 300  # rows among which the header is looked for


@dataclass(frozen=True, eq=False)
class ProphetTable:
    """The header and the data under their own row numbers. The column of the marks stays, but is empty."""

    rows: Rows
    date_formats: dict[int, str]
    findings: tuple[Finding, ...]


def prophet_table(name: str, rows: Rows) -> ProphetTable | None:
    """None, unless a row marked `!` has one marked `*` below it, or NUMLINES or VARIABLE_TYPES above."""
    marks = rows.columns[0].take(slice(_TOP)).text().tolist()
    at = next((at for at, mark in enumerate(marks) if re.fullmatch(_HEADER_MARK, mark)), None)
    if at is None or len(rows.columns) < 2:
        return None
    *above, headers = rows.take(slice(at + 1)).lists()
    keys = {key.upper(): _trimmed(values) for key, *values in above}
    if "*" not in marks[at:] and keys.keys().isdisjoint({"NUMLINES", "VARIABLE_TYPES"}):
        return None
    named = len(_trimmed(headers))
    data, findings = _data_rows(name, rows.take(slice(at + 1, None)), named, keys.get("NUMLINES"))
    table = rows.keep(np.concatenate([np.zeros(at, bool), [True], data]))
    columns = [
        Cells(pd.Series([""], dtype="str"), np.zeros(len(table), np.uint8)),
        # A quotation mark that follows a space is not taken off when the line is split.
        *(Cells(c.values.str.replace(r'^"\s*(.*?)\s*"$', r"\1", regex=True), c.codes) for c in table.columns[1:]),
    ]
    formats = _date_formats(keys.get("VARIABLE_TYPES", []), named)
    return ProphetTable(Rows(columns, table.numbers, table.widths), formats, findings)


def _trimmed(fields: list[str]) -> list[str]:
    return fields[: max((at + 1 for at, field in enumerate(fields) if field), default=0)]


def _data_rows(name: str, body: Rows, named: int, numlines: list[str] | None) -> tuple[BoolArray, tuple[Finding, ...]]:
    """The footer begins at the first row that is not marked as data, or that is short and follows an empty one."""
    assert body.widths is not None
    marks, blank = body.columns[0].text(), body.blank()
    starred, full = (marks == "*").to_numpy(), (body.widths >= named) & body.columns[1].filled()
    begun = np.cumsum(starred) > starred
    apart = begun & np.append(False, blank)[:-1]
    second_header = (marks == "&").to_numpy() & ~begun
    footer = np.logical_or.accumulate(~blank & ~second_header & (~starred | (apart & ~full)))
    data, end = starred & ~footer, int(np.count_nonzero(~footer))

    if numlines is not None and [text.lstrip("0") or "0" for text in numlines[:1]] != [str(data.sum())]:
        marked = say("the rows marked *")
        if footer.any():
            marked = say("the rows marked * before row {row}", row=body.numbers[end])
        message = say("NUMLINES is {given!r}, but {marked} number {count}. Export the file again, or correct NUMLINES.")
        raise InputError(message.format(given="".join(numlines[:1])[:20], marked=marked, count=data.sum()))
    if not footer.any():
        return data, ()
    if (again := footer & full & marks.str.fullmatch(_HEADER_MARK).to_numpy()).any():
        message = say("a second table begins in row {row}. Keep one table in the file.")
        raise InputError(message.format(row=body.numbers[again][0]))
    doubtful = footer & full & starred
    ended = numlines is not None or apart[end] or marks[end].upper() == "##END##"
    if not ended and (full[end] or doubtful.any()):
        message = say("row {row} lacks the mark *. Mark it, or put an empty row before it if it begins a footer.")
        raise InputError(message.format(row=body.numbers[end]))
    message = say("{file}: read as a footer, not as data: all from row {row} on.")
    if doubtful.any():
        message += " " + say("Rows among them that look like data: {count:,}.")
    facts = {"file": name, "row": int(body.numbers[end]), "count": int(doubtful.sum())}
    return data, (finding("warning" if doubtful.any() else "note", message, **facts),)


def _date_formats(types: list[str], named: int) -> dict[int, str]:
    """By position, a type such as Dmm/dd/yyyy as a format for strptime. The marks' column may have a type or none."""
    dates = {at: kind[1:].lower() for at, kind in enumerate(types) if re.fullmatch("(?i)D[dmy./ -]+", kind)}
    if dates and len(types) not in (named, named - 1):
        message = say("VARIABLE_TYPES has {count} entries for {columns} columns. Give each column one.")
        raise InputError(message.format(count=len(types), columns=named))
    formats = {}
    for at, pattern in dates.items():
        for letters, directive in (("dd?", "%d"), ("mmm", "%b"), ("mm?", "%m"), ("yyyy", "%Y")):
            pattern = re.sub(letters, directive, pattern)
        if sorted(re.findall("[a-zY]", pattern.replace("b", "m"))) == ["Y", "d", "m"]:
            formats[at + named - len(types)] = pattern
    return formats
