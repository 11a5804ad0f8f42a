"""The content of a report, free of any file format. Numbers stay numbers until they are rendered."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bestand.common import Finding, Language, Level, Text, show
from bestand.common.charts import Chart


@dataclass(frozen=True)
class Number:
    """`spec` is a format specification. None stands for a figure that does not exist.

    A value below `least` is written as less than that.
    """

    value: float | None
    spec: str = ",.0f"
    unit: str = ""
    least: float | None = None


Cell = Text | Number | str


@dataclass(frozen=True)
class Heading:
    text: Text


@dataclass(frozen=True)
class Table:
    """With `total`, the last row is one. The workbook has `in_workbook` instead, where that is given."""

    caption: Text
    headers: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    total: bool = False
    in_workbook: "Table | None" = None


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


@dataclass(frozen=True)
class Tally:
    """How many checks of each area have each level."""

    areas: Sequence[tuple[Text, Mapping[Level, int]]]


@dataclass(frozen=True)
class Steps:
    """A numbered list."""

    items: Sequence[Text]


@dataclass(frozen=True)
class Comment:
    """The actuary's own words. An empty line starts a paragraph."""

    text: str

    @property
    def paragraphs(self) -> list[str]:
        return [" ".join(part.split()) for part in re.split(r"\n\s*\n", self.text) if part.strip()]


Block = Text | Heading | Table | KeyFigures | Checks | Charts | Tally | Steps | Comment


@dataclass(frozen=True)
class Part:
    """`basis` names the regulation for which the part is evidence."""

    key: str
    title: Text
    blocks: Sequence[Block]
    basis: Text | None = None
    appendix: bool = False


@dataclass(frozen=True)
class Report:
    """`facts` stand on the title page."""

    title: Text
    subtitle: Text
    notice: Text | None
    language: Language
    parts: Sequence[Part]
    facts: Sequence[tuple[Text, Cell]] = ()


def cell_text(cell: Cell, language: Language) -> str:
    if not isinstance(cell, Number):
        return (
            re.sub(
                r"(?<=\d) (?=€|%|bp\b)|(?<=[§−+×]) (?=\d)|(?<=\b[12]\.) (?=Ordnung)",
                "\N{NO-BREAK SPACE}",
                show(cell, language),
            )
            if isinstance(cell, Text)
            else cell
        )
    if cell.value is None or math.isnan(cell.value):
        return "–"
    if cell.least is not None and cell.value < cell.least:
        return "<\N{NO-BREAK SPACE}" + cell_text(Number(cell.least, cell.spec, cell.unit), language)
    return show(cell.value, language, cell.spec) + ("\N{NO-BREAK SPACE}" + cell.unit if cell.unit else "")
