"""The content of a report, free of any file format. Numbers stay numbers until they are rendered."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from bestand.common.charts import Chart
from bestand.common.words import Finding, Language, Text, show


@dataclass(frozen=True)
class Number:
    """`spec` is a format specification. None stands for a figure that does not exist."""

    value: float | None
    spec: str = ",.0f"
    unit: str = ""


Cell = Text | Number | str


@dataclass(frozen=True)
class Heading:
    text: Text


@dataclass(frozen=True)
class Table:
    """With `total`, the last row is one."""

    caption: Text
    headers: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    total: bool = False


@dataclass(frozen=True)
class KeyFigures:
    figures: Sequence[tuple[Text, Number]]


@dataclass(frozen=True)
class Checks:
    """Findings, each with the part that it comes from where that is not plain."""

    findings: Sequence[tuple[Text | None, Finding]]


@dataclass(frozen=True)
class Charts:
    charts: Sequence[Chart]


Block = Text | Heading | Table | KeyFigures | Checks | Charts


@dataclass(frozen=True)
class Part:
    key: str
    title: Text
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    title: Text
    subtitle: Text
    notice: Text | None
    language: Language
    parts: Sequence[Part]


def cell_text(cell: Cell, language: Language) -> str:
    if not isinstance(cell, Number):
        return (
            re.sub(r"(?<=\d) (?=€|%|bp\b)", "\N{NO-BREAK SPACE}", show(cell, language))
            if isinstance(cell, Text)
            else cell
        )
    if cell.value is None:
        return "–"
    return show(cell.value, language, cell.spec) + ("\N{NO-BREAK SPACE}" + cell.unit if cell.unit else "")
