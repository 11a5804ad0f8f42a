"""Any tabular file as a grid of text cells, numbered as a spreadsheet would number them."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from dataclasses import dataclass
from datetime import date, datetime, time
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from bestand.common.arrays import IntArray
from bestand.common.errors import InputError, listing, located, suggest
from bestand.files.delimited import decode, split_cells
from bestand.files.layout import Layout

Tabular: TypeAlias = str | PathLike[str] | pd.DataFrame
_UNPACKERS = {b"\x1f\x8b": gzip.decompress, b"\xfd7zXZ\x00": lzma.decompress, b"BZh91AY": bz2.decompress}


@dataclass(frozen=True)
class Grid:
    """`cells` holds trimmed text under row numbers. `widths` counts each row's fields in a delimited file."""

    name: str
    cells: pd.DataFrame
    widths: IntArray | None = None


def read_grid(source: Tabular, layout: Layout, usual_sheet: str | None = None) -> Grid:
    """Read delimited text, a workbook, Parquet or a DataFrame. The content tells the format, not the file's name."""
    if isinstance(source, pd.DataFrame):
        return _from_frame("DataFrame", source)
    path = Path(source)
    with located(f"{path.name}:"):
        data = _unpack(read_bytes(path))
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return _from_workbook(path.name, data, layout.sheet, usual_sheet)
        if data.startswith(b"PAR1"):
            return _from_parquet(path.name, data)
        return Grid(path.name, *split_cells(decode(data, layout.encoding), layout.separator))


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(
            f"there is no file {path}. Correct the path; in a study it is relative to the study file."
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read ({error}). Name a file that you may read.") from None


def cell_text(value: object) -> str:
    """A typed value as text that reads back to the same value, with no doubt about its format."""
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return ""
        text = str(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and text[0] != "0" else text  # 1.125 could mean 1125; 1.1250 cannot
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return value.isoformat() if isinstance(value, date) else str(value).strip()


def column_text(column: pd.Series) -> pd.Series:
    codes, values = pd.factorize(column)
    typed = values.to_numpy() if values.dtype == np.float32 else values  # keeps their shortest spelling
    texts = pd.array([*map(cell_text, typed), ""], dtype="str")
    return pd.Series(texts.take(codes), index=column.index)


def _unpack(data: bytes) -> bytes:
    try:
        for magic, unpack in _UNPACKERS.items():
            if data.startswith(magic):
                return unpack(data)
        if data.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
                if "[Content_Types].xml" in names or "mimetype" in names:
                    return data
                if len(names) != 1:
                    raise InputError(f"the archive holds {len(names)} files ({listing(names)}). Pack one alone.")
                return archive.read(names[0])
    except (OSError, EOFError, RuntimeError, lzma.LZMAError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"the file is damaged or locked ({error}). Save it again.") from None
    return data


def _from_workbook(name: str, data: bytes, sheet: str | None, usual_sheet: str | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {title.casefold(): title for title in book.sheet_names}
        if sheet is None and usual_sheet and usual_sheet.casefold() in sheets:
            sheet = usual_sheet
        if sheet is None:
            filled = [title for title in book.sheet_names if book.get_sheet_by_name(title).height]
            if len(filled) > 1:
                raise InputError(f'the workbook has the sheets {listing(filled)}. Pick one with sheet = "…".')
            sheet = (filled or book.sheet_names)[0]
        if sheet.casefold() not in sheets:
            raise InputError(f"there is no sheet '{sheet}'. {suggest(sheet, book.sheet_names)}")
        rows = book.get_sheet_by_name(sheets[sheet.casefold()]).to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(f"the workbook is damaged or locked ({error}). Save it again.") from None
    cells = pd.DataFrame([[cell_text(value) for value in row] for row in rows], dtype="str")
    return Grid(name if len(sheets) == 1 else f"{name}, sheet {sheet}", cells.set_axis(cells.index + 1))


def _from_parquet(name: str, data: bytes) -> Grid:
    try:
        return _from_frame(name, pd.read_parquet(io.BytesIO(data)))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"the Parquet file cannot be read ({error}). Save it again, with flat columns.") from None


def _from_frame(name: str, frame: pd.DataFrame) -> Grid:
    """The header is row 0, so that the first record is row 1."""
    frame = frame.reset_index(drop=frame.index.name is None or frame.index.name in frame.columns)
    columns = {
        position: pd.concat([pd.Series([cell_text(header)], dtype="str"), column_text(column)], ignore_index=True)
        for position, (header, column) in enumerate(frame.items())
    }
    return Grid(name, pd.DataFrame(columns))
