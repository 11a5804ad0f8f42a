"""Delimited text: its encoding, its separator and its cells."""

import codecs
import csv
import io
import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from bestand.common.arrays import IntArray
from bestand.common.errors import InputError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_UMLAUT = re.compile(rb"\xc3[\x84\x96\x9c\x9f\xa4\xa9\xb6\xbc]")
_SEPARATORS = ";\t|,"  # the comma last, because it may be a decimal mark


def decode(data: bytes, encoding: str | None = None) -> str:
    """Use `encoding`, else the byte-order mark, else UTF-8 where the bytes allow it, else Windows-1252."""
    if encoding:
        candidates = [encoding]
    elif marked := [name for mark, name in _MARKS if data.startswith(mark)]:
        candidates = marked[:1]
    elif data[:200].count(0) > len(data[:200]) // 3:
        candidates = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    else:
        candidates = ["utf-8", "cp1252"]
    for name in candidates:
        try:
            text = data.decode(name)
        except UnicodeError as error:
            if name == "utf-8" and not encoding and isinstance(error, UnicodeDecodeError) and _UTF8_UMLAUT.search(data):
                line = data.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"line {line} is not UTF-8, though others are. Save the file in one encoding."
                ) from None
            continue
        except LookupError:
            raise InputError(f"encoding = '{name}' is unknown. Use a name such as 'cp1252' or 'utf-8'.") from None
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise InputError(f'this is not text in {" or ".join(candidates)}. Save it as CSV, or set encoding = "…".')


def split_cells(text: str, separator: str | None) -> tuple[pd.DataFrame, IntArray]:
    """The trimmed cells under their row numbers, and the number of fields in each row."""
    if not text or text.isspace():
        raise InputError("the file is empty. Export it again.")
    if text[:4].lower() == "sep=" and text[5:6] in "\r\n":
        separator, text = separator or text[4], text[5:]
    lines = [line for line in text[:200_000].splitlines()[:300] if line.strip()]
    separator = separator or _find_separator(lines)
    width, _ = _usual_width(lines, separator)
    odd_rows: dict[int, list[str]] = {}

    def keep(row: Any) -> str:
        odd_rows[row.number] = _fields(row.text, separator)
        return "skip"

    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            io.BytesIO(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=keep
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowException:
        raise InputError("the text cannot be split into rows. Check its quotation marks.") from None

    widths = np.full(table.num_rows + len(odd_rows), width)
    numbers = np.arange(1, len(widths) + 1)
    cells = table.to_pandas().set_axis(range(width), axis=1).set_axis(numbers[~np.isin(numbers, list(odd_rows))])
    if odd_rows:
        widths[np.array(list(odd_rows)) - 1] = [len(fields) for fields in odd_rows.values()]
        odd_cells = pd.DataFrame([dict(enumerate(fields)) for fields in odd_rows.values()], list(odd_rows), dtype="str")
        cells = pd.concat([cells, odd_cells]).sort_index().astype("str").fillna("")
    if '"' in text:
        _refuse_swallowed_rows(cells, separator, width)
    return cells.apply(lambda column: column.str.strip()), widths


def _fields(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator), [])
    except csv.Error:
        return [line]


def _usual_width(lines: list[str], separator: str) -> tuple[int, int]:
    """The most frequent number of fields above one, and how many lines have it."""
    counts = Counter(width for line in lines if (width := len(_fields(line, separator))) > 1)
    return counts.most_common(1)[0] if counts else (1, 0)


def _find_separator(lines: list[str]) -> str:
    support = {separator: _usual_width(lines, separator)[1] for separator in _SEPARATORS}
    return next(separator for separator, count in support.items() if count >= 0.6 * max(support.values()))


def _refuse_swallowed_rows(cells: pd.DataFrame, separator: str, width: int) -> None:
    """A quotation mark that is never closed would hide the rows after it inside one cell."""
    for _, column in cells.items():
        for row, value in column[column.str.contains("[\r\n]")].items():
            if any(line.count(separator) >= width - 1 for line in value.splitlines()[1:]):
                raise InputError(f"a quotation mark in row {row} is not closed. Close or remove it.")
