"""Delimited text: its separator and its cells."""

import csv
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from bestand.common import InputError, limits, say
from bestand.files.cells import Cells, Integers, Rows
from bestand.files.decoding import decode

__all__ = ["decode", "split_rows"]

_SEPARATORS = ";\t|,"  # the comma last, because it may be a decimal mark
_Part = tuple[Integers, pd.Series]  # one column of one block: codes, and the texts that they stand for


def split_rows(texts: Iterable[str], separator: str | None) -> tuple[Rows, str]:
    """The trimmed cells of a text that comes in blocks, and its separator."""
    blocks = _whole_rows(texts)
    first = next(blocks).lstrip("\ufeff")
    if not first or first.isspace():
        raise InputError(say("the file is empty. Export it again."))
    if first[:4].lower() == "sep=" and first[4:5].isascii() and first[4:5].strip("\r\n") and first[5:6] in "\r\n":
        separator, first = separator or first[4], first[5:] or "\n"
    lines = [line for line in first[:200_000].splitlines()[:300] if line.strip()]
    separator = separator or _find_separator(lines)
    width, _ = _usual_width(lines, separator)
    limits.check_table(1, width)

    parts: list[list[_Part]] = []
    widths: list[Integers] = []
    for block in filter(None, chain([first], blocks)):
        columns, counts = _split(block, separator, width)
        if '"' in block:
            _refuse_swallowed_rows(columns, separator, width, first_row=1 + sum(map(len, widths)))
        parts.append(columns)
        widths.append(counts)
        limits.check_table(sum(map(len, widths)), max(map(len, parts)))
    joined = [
        Cells.join([part.pop(0) if part else _empty(len(counts)) for part, counts in zip(parts, widths, strict=True)])
        for _ in range(max(map(len, parts)))
    ]
    return Rows(joined, pd.RangeIndex(1, 1 + sum(map(len, widths))), np.concatenate(widths)), separator


def _whole_rows(texts: Iterable[str]) -> Iterator[str]:
    """The same text, cut only at the end of a line and outside quotation marks.

    A mark that stays open for longer than any row is none: it is part of a value, or is refused when that is split.
    """
    held = ""
    for text in texts:
        cut = max(held.rfind("\n"), held.rfind("\r", 0, -1)) + 1
        excess = say("a line has more than {limit:,} characters")
        limits.at_most(len(held) - cut, limits.LINE_CHARACTERS, excess, say("Save it as CSV."))
        if cut and (held.count('"', 0, cut) % 2 == 0 or cut > limits.LINE_CHARACTERS):
            yield held[:cut]
            held = held[cut:]
        held += text
    yield held.rstrip("\x1a")


def _split(text: str, separator: str, width: int) -> tuple[list[_Part], Integers]:
    """The columns of one block, and the number of fields in each row."""
    odd_rows: dict[int, list[str]] = {}

    def keep(row: Any) -> str:
        odd_rows[row.number - 1] = _fields(row.text, separator)
        return "skip"

    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 25),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=keep
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowException:
        raise InputError(say("the text cannot be split into rows. Check its quotation marks.")) from None

    widths = np.full(table.num_rows + len(odd_rows), width, np.int32)
    widths[list(odd_rows)] = [len(fields) for fields in odd_rows.values()]
    usual = np.ones(len(widths), bool)
    usual[list(odd_rows)] = False
    limits.check_table(len(widths), most := max(width, int(widths.max(initial=0))))
    columns: list[_Part] = []
    for at in range(most):
        odd_rows = {row: fields for row, fields in odd_rows.items() if at < len(fields)}
        odd = pa.array([*(fields[at] for fields in odd_rows.values()), ""], pa.string())
        coded = pa.concat_arrays([*(table.column(at).chunks if at < width else ()), odd]).dictionary_encode()
        found = coded.indices.to_numpy()
        codes = np.full(len(widths), found[-1], np.min_scalar_type(len(coded.dictionary)))
        codes[list(odd_rows)] = found[-len(odd) : -1]
        if at < width:
            codes[usual] = found[: table.num_rows]
        columns.append((codes, pd.Series(coded.dictionary, dtype="str").str.strip()))
    return columns, widths


def _empty(rows: int) -> _Part:
    return np.zeros(rows, np.uint8), pd.Series([""], dtype="str")


def _fields(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator), [])
    except (csv.Error, ValueError):
        return [line]


def _usual_width(lines: list[str], separator: str) -> tuple[int, set[int]]:
    """The most frequent number of fields above one, and the lines that have it."""
    widths = [len(_fields(line, separator)) for line in lines]
    usual = Counter(width for width in widths if width > 1).most_common(1)
    return (usual[0][0], {at for at, width in enumerate(widths) if width == usual[0][0]}) if usual else (1, set())


def _find_separator(lines: list[str]) -> str:
    """A mark is only text if another splits the same lines, and the header above them, into more fields."""
    found = {separator: _usual_width(lines, separator) for separator in _SEPARATORS}
    support = {
        separator: len(fits)
        for separator, (width, fits) in found.items()
        if not any(fits and more > width and {min(fits) - 1, *fits} <= others for more, others in found.values())
    }
    return next(separator for separator, count in support.items() if count >= 0.6 * max(support.values()))


def _refuse_swallowed_rows(columns: list[_Part], separator: str, width: int, first_row: int) -> None:
    """A quotation mark that is never closed would hide the rows after it inside one cell."""
    for codes, texts in columns:
        for code, value in texts[texts.str.contains("[\r\n]")].items():
            if any(line.count(separator) >= width - 1 for line in value.splitlines()[1:]):
                row = first_row + np.argmax(codes == code)
                raise InputError(say("a quotation mark in row {row} is not closed. Close or remove it.", row=row))
