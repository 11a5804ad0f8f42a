"""A table for another system: as a workbook, or as a model-point file in Prophet's layout."""

import io
from datetime import datetime

import pandas as pd

from bestand.common import InputError, say
from bestand.files.output.writing import harmless_text

_MOST_ROWS = 1_048_575


def workbook_bytes(frame: pd.DataFrame) -> bytes:
    """Text stays text, whatever it begins with. The same table gives the same bytes."""
    import xlsxwriter

    if len(frame) > _MOST_ROWS:
        raise InputError(say("{count:,} rows do not fit on a sheet. Use the CSV file.", count=len(frame)))
    out = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(out, options | {"default_date_format": "yyyy-mm-dd"}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        sheet, bold = book.add_worksheet("model points"), book.add_format({"bold": True})
        sheet.freeze_panes(1, 1)
        for at, (name, column) in enumerate(frame.items()):
            sheet.set_column(at, at, max(12, len(str(name)) + 2))
            sheet.write_string(0, at, str(name), bold)
            for row, value in enumerate(column.tolist(), 1):
                if not pd.isna(value):
                    (sheet.write_string if isinstance(value, str) else sheet.write)(row, at, value)
    return out.getvalue()


def prophet_bytes(frame: pd.DataFrame) -> bytes:
    """Under our own column names. Flags are 1 and 0."""
    types, columns = [], []
    for _, column in frame.items():
        column = column.astype(int) if column.dtype.kind == "b" else column
        text = harmless_text(column)
        kind = {"i": "I", "u": "I", "f": "N", "M": "Dyyyy-mm-dd"}.get(column.dtype.kind)
        types.append(kind or f"T{max(1, text.str.len().max())}")
        columns.append(text if kind else _quoted(text))
    headers = harmless_text(pd.Series(frame.columns, dtype=object))
    headers = headers.where(headers.str.fullmatch(r"\w+"), _quoted(headers))
    lines = [f"NUMLINES,{len(frame)}", ",".join(["VARIABLE_TYPES", "T1", *types]), ",".join(["!", *headers])]
    lines += [",".join(["*", *row]) for row in zip(*columns, strict=True)]
    return "\r\n".join([*lines, "##END##", ""]).encode()


def _quoted(text: pd.Series) -> pd.Series:
    return '"' + text.str.replace('"', '""') + '"'
