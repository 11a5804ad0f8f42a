"""The report's tables as an Excel workbook: a sheet for each part, and one with every figure of results.json."""

import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from bestand.common import Language, Text, printable, say, verbatim
from bestand.reports import names
from bestand.reports.content import (
    Block,
    Cell,
    Checks,
    Comment,
    Heading,
    KeyFigures,
    Number,
    Report,
    Steps,
    Table,
    Tally,
    cell_text,
)
from bestand.reports.pages import numeric_columns

_BLUE, _WIDTH, _FIRST_WIDTH, _PROSE_COLUMNS = "#16436B", 21, 42, 6
_TITLE = {"bold": True, "font_size": 14, "font_color": _BLUE}
_HEADER = {"bold": True, "font_color": _BLUE, "bg_color": "#F1F4F8", "bottom": 1, "text_wrap": True}
_PROSE = {"text_wrap": True, "valign": "top"}
_MOST_LETTERS, _MOST_ROWS = 2_500, 1_000_000  # that a row can show; that a sheet can hold
_FIGURES = say("All figures")


def workbook_of(report: Report, figures: Mapping[str, Any]) -> bytes:
    """The same bytes in every run. No cell holds a formula or a link."""
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"title": report.title.to(report.language), "created": datetime(2000, 1, 1)})
        formats: dict[object, Any] = {}
        for at, part in enumerate(report.parts):
            sheet = _Sheet(book, part.title, report.language, formats)
            for line in filter(None, (report.subtitle, report.notice)) if at == 0 else ():
                sheet.prose(line)
            for block in part.blocks:
                sheet.block(block)
        leaves = list(_leaves({key: value for key, value in figures.items() if key != "findings"}, ""))
        for start in range(0, len(leaves), _MOST_ROWS):
            sheet = _Sheet(book, _FIGURES, report.language, formats)
            sheet.worksheet.set_column(0, 0, 80)
            sheet.line([say("Key in results.json"), names.VALUE], _HEADER)
            for key, value in leaves[start : start + _MOST_ROWS]:
                sheet.line([key, value], {})
    return stream.getvalue()


def number_format(number: Number) -> str:
    """Excel's form of a format specification. Excel puts in the reader's own marks for decimals and thousands."""
    match = re.fullmatch(r"(\+?)(,?)(?:\.(\d+))?([fd%e])", number.spec)
    unit = f' "{number.unit}"' if number.unit else ""
    if not match:
        return "General" + unit
    sign, thousands, digits, kind = match.groups()
    decimals = "." + "0" * int(digits) if int(digits or 0) else ""
    form = ("#,##0" if thousands else "0") + decimals + {"%": " %", "e": "E+00"}.get(kind, "") + unit
    return f"+{form};-{form};{form}" if sign else form


def _leaves(content: Any, key: str) -> Iterator[tuple[str, Cell]]:
    if isinstance(content, Mapping | list | tuple):
        for name, value in content.items() if isinstance(content, Mapping) else enumerate(content):
            yield from _leaves(value, f"{key}.{name}" if key else str(name))
    elif isinstance(content, bool):
        yield key, str(content).lower()
    else:
        yield key, content if isinstance(content, str) else Number(content, "")


class _Sheet:
    def __init__(self, book: Any, title: Text, language: Language, formats: dict[object, Any]) -> None:
        self.book, self.language, self.formats, self.row = book, language, formats, 0
        name = re.sub(r"[\[\]:*?/\\']", " ", title.to(language))
        name = name if len(name) <= 31 else name[:32].rpartition(" ")[0]
        self.worksheet = book.add_worksheet(None if book.get_worksheet_by_name(name) else name)
        self.worksheet.hide_gridlines(2)
        self.worksheet.set_landscape()
        self.worksheet.set_paper(9)
        self.worksheet.fit_to_pages(1, 0)
        self.worksheet.set_column(0, 0, _FIRST_WIDTH)
        self.worksheet.set_column(1, 40, _WIDTH)
        self.line([title], _TITLE)
        self.row += 1

    def block(self, block: Block) -> None:
        start = self.row
        match block:
            case Text():
                self.prose(block)
            case Heading():
                self.line([block.text], _TITLE | {"font_size": 12})
            case Steps():
                for item in block.items:
                    self.prose(item)
            case Comment():
                self.line([names.WORDS["comment"]], {"bold": True})
                for paragraph in block.paragraphs:
                    self.prose(paragraph)
            case KeyFigures():
                for pair in block.figures:
                    self.line(pair, {})
            case Checks():
                for origin, found in block.findings:
                    self.cell(0, names.LEVELS[found.level], {"valign": "top", "bold": found.level == "failed"})
                    lead = f"{origin.to(self.language)}: " if origin else ""
                    self.prose(lead + found.text.to(self.language), column=1)
            case Tally():
                levels = [level for level in names.LEVELS if level != "note"]
                rows: list[list[Cell]] = [
                    [area, *(Number(counts.get(level, 0)) for level in levels)] for area, counts in block.areas
                ]
                self.table(Table(verbatim(""), [names.AREA, *map(names.LEVELS.__getitem__, levels)], rows))
            case Table():
                self.table(block.in_workbook or block)
        self.row += self.row > start

    def table(self, table: Table) -> None:
        numeric = numeric_columns(table)
        if table.caption.en:
            self.line([table.caption], {"bold": True})
        self.line(table.headers, _HEADER, numeric)
        for number, row in enumerate(table.rows, start=1):
            self.line(
                row, _PROSE | ({"bold": True, "top": 1} if table.total and number == len(table.rows) else {}), numeric
            )

    def line(self, cells: Sequence[Cell], look: Mapping[str, Any], right: Sequence[bool] = ()) -> None:
        for column, cell in enumerate(cells):
            self.cell(column, cell, {**look, "align": "right" if right[column] else "left"} if right else look)
        self.row += 1

    def prose(self, text: Text | str, column: int = 0) -> None:
        words = cell_text(text, self.language)
        room = _WIDTH * (_PROSE_COLUMNS - 1) + _FIRST_WIDTH * (column == 0)
        for start in range(0, len(words), _MOST_LETTERS):
            piece = words[start : start + _MOST_LETTERS]
            self.worksheet.merge_range(self.row, column, self.row, _PROSE_COLUMNS - 1, "", self.format(_PROSE))
            self.worksheet.set_row(self.row, 15 * math.ceil(len(piece) / room))
            self.cell(column, piece, _PROSE)
            self.row += 1

    def cell(self, column: int, cell: Cell, look: Mapping[str, Any]) -> None:
        if isinstance(cell, Number) and cell.value is not None and math.isfinite(cell.value):
            form = self.format({**look, "num_format": number_format(cell)})
            self.worksheet.write_number(self.row, column, float(cell.value), form)
        elif isinstance(cell, Number) or not (
            text := printable(cell if isinstance(cell, str) else cell.to(self.language))
        ):
            self.worksheet.write_blank(self.row, column, None, self.format(look))
        elif text.startswith("<r>"):  # XlsxWriter would take this for its own XML
            self.worksheet.write_rich_string(self.row, column, text[0], self.format({}), text[1:], self.format(look))
        else:
            guard = {"quote_prefix": True} if text[0] in "=+-@" else {}  # still text after someone edits the cell
            self.worksheet.write_string(self.row, column, text, self.format({**look, **guard}))

    def format(self, look: Mapping[str, Any]) -> Any:
        if (key := tuple(look.items())) not in self.formats:
            self.formats[key] = self.book.add_format(dict(look))
        return self.formats[key]
