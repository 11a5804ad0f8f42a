"""One sheet of a workbook as text."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from bestand.common import InputError, limits, listing, reason_of, say, suggest
from bestand.files.cells import cell_text
from bestand.files.markup import refuse_doctype
from bestand.files.opening import ZIP, refuse_large_archive

_ERROR_TYPE = re.compile(rb"""t=["']e["']""")
_FAR = re.compile(rb""" r=["'](?:[A-Za-z]{2}|[A-Za-z]\d{7})""")  # beyond column Z or the millionth row
_FILLED = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*\s)?r=["']([A-Za-z]{1,9})(\d{1,18})["'][^<>]*(?<!/)>""")


def read_sheet(name: str, data: bytes, sheet: str | None, usual_sheet: str | None) -> tuple[str, pd.DataFrame]:
    """What to call the sheet in messages, and its cells under their row numbers."""
    from python_calamine import CalamineWorkbook

    with _damage():
        _check_parts(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))

        @lru_cache(maxsize=1)
        def load(title: str) -> tuple[Any, bytes]:
            _check_extent(xml := _sheet_xml(data, title), title)
            return book.get_sheet_by_name(title), xml

        sheets = {title.casefold(): title for title in book.sheet_names}
        if sheet is None and usual_sheet and usual_sheet.casefold() in sheets:
            sheet = usual_sheet
        if sheet is None:
            filled = [title for title in book.sheet_names if load(title)[0].height]
            if len(filled) > 1:
                message = say('the workbook has the sheets {sheets}. Pick one with sheet = "…".')
                raise InputError(message.format(sheets=listing(filled)))
            sheet = (filled or book.sheet_names)[0]
        if sheet.casefold() not in sheets:
            hint = suggest(sheet, book.sheet_names)
            raise InputError(say("there is no sheet '{sheet}'. {hint}", sheet=sheet, hint=hint))
        title = sheets[sheet.casefold()]
        page, xml = load(title)
        last_row, last_column = page.end or (0, 0)
        _refuse_extent(last_row + 1, last_column + 1, title)
        rows = [list(map(cell_text, row)) for row in page.to_python(skip_empty_area=False)]
        for row, column, error in _error_cells(xml):
            rows[row][column] = error
    cells = pd.DataFrame(rows, dtype="str")
    return name if len(sheets) == 1 else f"{name}, sheet {sheet}", cells.set_axis(cells.index + 1)


@contextmanager
def _damage() -> Iterator[None]:
    """Calamine also panics at some damaged files, which arrives as a BaseException that cannot be imported."""
    from python_calamine import CalamineError

    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        usual = (CalamineError, ElementTree.ParseError, LookupError, ValueError, OverflowError)
        if isinstance(error, usual) or type(error).__name__ == "PanicException":
            message = say("the workbook is damaged or locked ({error}). Save it again.")
            raise InputError(message.format(error=reason_of(error))) from None
        raise


def _check_parts(data: bytes) -> None:
    if data.startswith(ZIP):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            refuse_large_archive(archive, limits.WORKBOOK_BYTES)
            if damaged := archive.testzip():
                raise ValueError(say("{part} fails its checksum", part=damaged))
            for part in archive.infolist():
                if not part.filename.lower().endswith(".svg"):  # a picture, which nothing reads
                    with archive.open(part) as stream:
                        refuse_doctype(stream)


def _check_extent(xml: bytes, title: str) -> None:
    """Calamine reserves the whole rectangle, and ends the process if it cannot."""
    if _FAR.search(xml):
        rows, letters = 0, set()
        for cell in _FILLED.finditer(xml):
            rows = max(rows, int(cell[2]))
            letters.add(cell[1])
        _refuse_extent(rows, max((_number(each.decode()) for each in letters), default=0), title)


def _refuse_extent(rows: int, columns: int, title: str) -> None:
    excess = say("the filled cells reach row {rows:,} and column {columns:,}, and so span more than {limit:,} cells")
    cure = say("Delete the stray ones in '{sheet}', or save it as CSV.", sheet=title)
    limits.at_most(rows * columns, limits.SHEET_CELLS, excess, cure, rows=rows, columns=columns)
    limits.check_table(rows, columns)


def _number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**at for at, letter in enumerate(letters.upper()[::-1]))


def _error_cells(xml: bytes) -> Iterator[tuple[int, int, str]]:
    """Row, column and text of the cells such as #N/A in an .xlsx sheet, which calamine hands over as empty."""
    if not _ERROR_TYPE.search(xml):
        return
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] == "row":
            row, column = int(element.get("r", row + 1)), 0
            for cell in element.iterfind("{*}c"):
                column = _number(cell.get("r", "").rstrip("0123456789")) or column + 1
                if cell.get("t") == "e" and (error := cell.findtext("{*}v")):
                    yield row - 1, column - 1, error
            element.clear()


def _sheet_xml(data: bytes, title: str) -> bytes:
    """Empty for a workbook of another kind than .xlsx."""
    if not data.startswith(ZIP):
        return b""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {part.lower().replace("\\", "/"): part for part in archive.namelist()}
        if "xl/workbook.xml" not in parts:
            return b""
        book, links = (
            ElementTree.fromstring(archive.read(parts[part]))
            for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        sheet = {sheet.get("name"): sheet for sheet in book.iterfind(".//{*}sheet")}[title]
        link = {key.rpartition("}")[2]: value for key, value in sheet.items()}["id"]
        target = {each.get("Id"): each.get("Target", "") for each in links}[link]
        return archive.read(parts["xl/" + target.lower().lstrip("/").removeprefix("xl/")])
