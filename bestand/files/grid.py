"""Any tabular file as a grid of text cells, numbered as a spreadsheet would number them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import IO, TypeAlias

import pandas as pd
import pyarrow as pa

from bestand.common import Finding, InputError, finding, limits, located, reason_of, say
from bestand.files.cells import Cells, Integers, Rows, cell_text, column_text
from bestand.files.decoding import text_blocks
from bestand.files.delimited import split_rows
from bestand.files.layout import Layout
from bestand.files.opening import ZIP, opened, read_bytes, read_whole, start_of, unpack, unpacked
from bestand.files.prophet import prophet_table
from bestand.files.workbook import read_sheet

__all__ = ["Grid", "Tabular", "cell_text", "column_text", "read_bytes", "read_grid", "unpack"]

Tabular: TypeAlias = str | PathLike[str] | pd.DataFrame
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_TOP = 60  # rows among which the header is looked for
_BLOCK = 500_000  # rows of a Parquet column whose texts are held once each


class Grid:
    """`cells` holds trimmed text under row numbers. `widths` counts each row's fields in a delimited file.

    A typed table has its `heading` apart, as row 0. `decimal`, and `date_formats` by position, are what the file
    itself declares.
    """

    def __init__(
        self,
        name: str,
        cells: pd.DataFrame | Rows,
        widths: Integers | None = None,
        *,
        findings: Sequence[Finding] = (),
        heading: Sequence[str] = (),
        decimal: str | None = None,
        date_formats: Mapping[int, str] | None = None,
    ) -> None:
        if not isinstance(cells, Rows):
            cells = Rows([Cells(column) for _, column in cells.items()], cells.index, widths)
        self.name, self.widths, self.findings = name, cells.widths, tuple(findings)
        self.decimal, self.date_formats = decimal, date_formats or {}
        self._rows, self._heading = cells, [list(heading)] if heading else []

    @cached_property
    def cells(self) -> pd.DataFrame:
        """All of it as text, which is costly for a long file."""
        cells = pd.DataFrame({at: column.text() for at, column in enumerate(self._rows.columns)})
        cells = cells.reindex(range(len(self._rows))).set_axis(self._rows.numbers)
        return pd.concat([pd.DataFrame(self._heading, dtype="str"), cells]) if self._heading else cells

    @cached_property
    def top(self) -> list[list[str]]:
        """The first rows."""
        return self._heading + self._rows.take(slice(_TOP - len(self._heading))).lists()

    def below(self, at: int) -> Rows:
        """The rows after `top[at]`."""
        return self._rows.take(slice(at + 1 - len(self._heading), None))


def read_grid(source: Tabular, layout: Layout, usual_sheet: str | None = None) -> Grid:
    """Read delimited text, a workbook, Parquet or a DataFrame. The content tells the format, not the file's name."""
    if isinstance(source, pd.DataFrame):
        return _typed("DataFrame", _frame_columns(source), len(source), layout)
    path = Path(source)
    with located(f"{path.name}:"), opened(path) as file, unpacked(file) as stream:
        start = start_of(stream)
        if start.startswith((ZIP, _OLD_EXCEL)):
            name, cells = read_sheet(path.name, read_whole(stream, limits.WORKBOOK_BYTES), layout.sheet, usual_sheet)
            return Grid(name, cells, findings=_idle_keys(name, layout, "separator", "encoding"))
        if start.startswith(b"PAR1"):
            return _typed(path.name, *_parquet_columns(stream), layout)
        rows, separator = split_rows(text_blocks(stream, layout.encoding), layout.separator)
        findings = _idle_keys(path.name, layout, "sheet")
        if table := prophet_table(path.name, rows):
            decimal = "." if separator == "," else None
            findings += table.findings
            return Grid(path.name, table.rows, findings=findings, decimal=decimal, date_formats=table.date_formats)
        return Grid(path.name, rows, findings=findings)


def _idle_keys(name: str, layout: Layout, *keys: str) -> list[Finding]:
    message = say(
        "{file}: the key {key} has no effect on this kind of file. Remove it, or check that the right file is named."
    )
    return [finding("warning", message, file=name, key=key) for key in keys if getattr(layout, key) is not None]


def _typed(name: str, columns: list[tuple[object, Cells]], length: int, layout: Layout) -> Grid:
    """The header is row 0, so that the first record is row 1."""
    return Grid(
        name,
        Rows([cells for _, cells in columns], pd.RangeIndex(1, length + 1)),
        heading=[cell_text(header) for header, _ in columns],
        findings=_idle_keys(name, layout, "sheet", "separator", "encoding"),
    )


def _frame_columns(frame: pd.DataFrame) -> list[tuple[object, Cells]]:
    """A named index counts as the first column."""
    frame = frame.reset_index(drop=frame.index.name is None or frame.index.name in frame.columns)
    return [(header, Cells(column)) for header, column in frame.items()]


def _parquet_columns(stream: IO[bytes]) -> tuple[list[tuple[object, Cells]], int]:
    """One column at a time, so that the texts of only one are ever spelled out."""
    import pyarrow.parquet

    def packed(cells: Cells) -> Cells:
        if cells.values.dtype != "str" or cells.values.empty:
            return cells
        starts = range(0, len(cells.values), _BLOCK)
        return Cells.join([cells.take(slice(start, start + _BLOCK)).distinct() for start in starts])

    try:
        file = pyarrow.parquet.ParquetFile(stream, pre_buffer=False)
        limits.check_table(file.metadata.num_rows, file.metadata.num_columns)
        if nested := [field.name for field in file.schema_arrow if pa.types.is_nested(field.type)]:
            raise TypeError(say("the column {column} is nested", column=nested[0]))
        columns: list[tuple[object, Cells]] = []
        indices = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        names = [name for name in file.schema_arrow.names if name not in indices]
        for name in names:
            table = file.read([name], use_threads=False, use_pandas_metadata=not columns)
            exact = {pa.int64(): pd.Int64Dtype()} if table.column(name).null_count else {}
            frame = table.to_pandas(date_as_object=False, types_mapper=exact.get, use_threads=False)
            if columns or frame.index.name in names:  # the index comes with the first column
                frame = frame.reset_index(drop=True)
            columns += [(header, packed(cells)) for header, cells in _frame_columns(frame)]
        return columns, file.metadata.num_rows
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, pa.ArrowException) as error:
        message = say("the Parquet file cannot be read ({error}). Save it again, with flat columns.")
        raise InputError(message.format(error=reason_of(error))) from None
