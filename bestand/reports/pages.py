"""The report as it is read: numbered, in one language, with its charts drawn. HTML and PDF both show these pages."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress, count
from string import ascii_uppercase
from typing import Any

import numpy as np

from bestand.common import Finding, Text, printable, say
from bestand.common.charts import Series
from bestand.reports import names
from bestand.reports.content import (
    Block,
    Cell,
    Charts,
    Checks,
    Comment,
    Heading,
    KeyFigures,
    Number,
    Part,
    Report,
    Steps,
    Table,
    Tally,
    cell_text,
)

Pages = dict[str, Any]
"""Only text, flags and lists of them, so that a template cannot take the user's words for markup."""
_MOST_ROWS, _ROWS_KEPT = 32, 15
_SHORT = 14  # letters


def pages_of(report: Report) -> Pages:
    writer, chapters, appendices = _Writer(report), count(1), iter(ascii_uppercase)
    parts = [
        writer.part(part, next(appendices) if part.appendix else str(next(chapters)))
        for part in _abridged(report.parts)
    ]
    return {
        "language": report.language,
        "title": writer.text(report.title),
        "subtitle": writer.text(report.subtitle),
        "notice": writer.text(report.notice or ""),
        "facts": [[writer.text(label), writer.text(value)] for label, value in report.facts],
        "words": {key: writer.text(word) for key, word in [*names.WORDS.items(), *names.LEVELS.items()]},
        "parts": parts,
    }


def numeric_columns(table: Table) -> list[bool]:
    """Also those of single words, such as "none", that follow a column of numbers. The first column is a label."""
    columns = (list(zip(*table.rows, strict=True)) or [()] * len(table.headers))[1:]
    numeric = [bool(table.in_workbook) or any(isinstance(cell, Number) for cell in column) for column in columns]
    short = [all(len(cell_text(cell, "de")) <= _SHORT for cell in column) for column in columns]
    return [False, *(figures or (short[at] and any(numeric[:at])) for at, figures in enumerate(numeric))]


def _without_blanks(blocks: Sequence[Block]) -> Iterator[Block]:
    """A chart with nothing but zeros becomes a sentence."""
    for block in blocks:
        if not isinstance(block, Charts):
            yield block
            continue
        blank = [not any(_shows(series) for series in chart.series) for chart in block.charts]
        if not all(blank):
            yield Charts([chart for chart, empty in zip(block.charts, blank, strict=True) if not empty])
        for chart in compress(block.charts, blank):
            yield say("{title}: all values are zero.", title=chart.title)


def _shows(series: Series) -> bool:
    return any(np.nan_to_num(np.asarray(values, dtype=float)).round(8).any() for values in (series.y, series.lower))


def _abridged(parts: Sequence[Part]) -> Iterator[Part]:
    """A long table with a total shows its largest rows, and stands whole in an appendix."""
    whole: list[Block] = []
    for part in parts:
        blocks, moved = list(_without_blanks(part.blocks)), []
        for at, block in enumerate(blocks):
            if isinstance(block, Table) and block.total and len(block.rows) > _MOST_ROWS and not part.appendix:
                blocks[at] = _largest(block)
                moved.append(block)
        whole += [Heading(part.title), *moved] if moved else []
        yield replace(part, blocks=blocks)
    if whole:
        yield Part("tables", names.APPENDICES["tables"], whole, appendix=True)


def _largest(table: Table) -> Table:
    *rows, total = table.rows
    by = next((at for at, cell in enumerate(total) if isinstance(cell, Number)), 0)

    def size(row: Sequence[Cell]) -> float:
        cell = row[by]
        return abs(cell.value or 0) if isinstance(cell, Number) else 0

    caption = say(
        "{caption}. The {kept} largest of {count:,} rows, by “{column}”; all are in the appendix",
        caption=table.caption,
        kept=_ROWS_KEPT,
        count=len(rows),
        column=table.headers[by],
    )
    kept = sorted(rows, key=size, reverse=True)[:_ROWS_KEPT]
    return replace(table, caption=caption, rows=[*kept, ["…", *[""] * (len(total) - 1)], total])


class _Writer:
    def __init__(self, report: Report) -> None:
        self.language, self.tables = report.language, count(1)

    def text(self, cell: Cell) -> str:
        return printable(cell_text(cell, self.language))

    def part(self, part: Part, number: str) -> Pages:
        blocks, sections = [self.block(block) for block in part.blocks], count(1)
        for block in blocks:
            if block["kind"] == "heading":
                block["number"] = "" if part.key == "summary" else f"{number}.{next(sections)}"
        return {
            "key": part.key,
            "number": number,
            "title": self.text(part.title),
            "basis": self.text(part.basis or ""),
            "blocks": blocks,
        }

    def block(self, block: Block) -> Pages:
        match block:
            case Text():
                return {"kind": "text", "text": self.text(block)}
            case Heading():
                return {"kind": "heading", "text": self.text(block.text)}
            case Steps():
                return {"kind": "steps", "steps": list(map(self.text, block.items))}
            case Comment():
                return {"kind": "comment", "paragraphs": list(map(self.text, block.paragraphs))}
            case KeyFigures():
                return {"kind": "figures", "figures": [[self.text(a), self.text(b)] for a, b in block.figures]}
            case Checks():
                return {"kind": "checks", "checks": [self.check(*entry) for entry in block.findings]}
            case Tally():
                areas = [
                    {
                        "level": next(level for level in names.LEVELS if counts.get(level)),
                        "area": self.text(area),
                        "counts": self.text(names.passed_of(counts)),
                    }
                    for area, counts in block.areas
                ]
                return {"kind": "tally", "areas": areas}
            case Charts():
                from bestand.common.drawing import svg_of

                drawn = [
                    {"title": self.text(chart.title), "svg": svg_of(chart, self.language)} for chart in block.charts
                ]
                if len(drawn) % 2:  # the last would stand beside a gap
                    drawn[-1]["wide"] = svg_of(block.charts[-1], self.language, wide=True)
                return {"kind": "charts", "charts": drawn}
            case Table():
                return {
                    "kind": "table",
                    "number": str(next(self.tables)),
                    "caption": self.text(block.caption),
                    "headers": list(map(self.text, block.headers)),
                    "rows": [list(map(self.text, row)) for row in block.rows],
                    "numeric": numeric_columns(block),
                    "total": block.total,
                }

    def check(self, origin: Text | None, found: Finding) -> Pages:
        return {"level": found.level, "origin": self.text(origin or ""), "text": self.text(found.text)}
