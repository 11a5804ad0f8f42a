"""Blocks as plain text, for the console."""

from collections.abc import Iterable, Iterator, Sequence

from bestand.common import Language, Text
from bestand.reports.content import Block, Cell, Checks, Heading, KeyFigures, Number, Table, cell_text
from bestand.reports.names import LEVELS

_PLAIN = str.maketrans("\N{NO-BREAK SPACE}₁₂", " 12")  # some consoles lack subscripts


def text_of(blocks: Iterable[Block], language: Language) -> str:
    """An empty line follows each table."""
    return "\n".join(line for block in blocks for line in _lines(block, language)).translate(_PLAIN).strip()


def _lines(block: Block, language: Language) -> Iterator[str]:
    match block:
        case Text():
            yield block.to(language)
        case Heading():
            yield block.text.to(language)
        case KeyFigures():
            width = max(22, *(len(label.to(language)) for label, _ in block.figures))
            for label, number in block.figures:
                amount, _, unit = cell_text(number, language).partition("\N{NO-BREAK SPACE}")
                yield f"{label.to(language):<{width}}{amount:>18} {unit}".rstrip()
            yield ""
        case Table():
            columns = [_column(cells, language) for cells in zip(block.headers, *block.rows, strict=True)]
            yield block.caption.to(language)
            yield from ("  ".join(row).rstrip() for row in zip(*columns, strict=True))
            yield ""
        case Checks():
            width = max((len(LEVELS[entry.level].to(language)) for _, entry in block.findings), default=0)
            for area, entry in block.findings:
                level, title = LEVELS[entry.level].to(language), area.to(language) if area else ""
                yield f"{level:<{max(width, 8)}} {title}: {entry.text.to(language)}"
        case _:
            raise TypeError(f"The console cannot show {type(block).__name__}.")


def _column(cells: Sequence[Cell], language: Language) -> list[str]:
    """Padded to one width: figures to the right, and words to the left. The first cell is the header."""
    texts = [cell_text(cell, language) for cell in cells]
    figures = any(isinstance(cell, Number) for cell in cells) or any(_is_figure(text) for text in texts[1:])
    width = max(map(len, texts))
    return [text.rjust(width) if figures else text.ljust(width) for text in texts]


def _is_figure(text: str) -> bool:
    return any(map(str.isdecimal, text)) and not any(map(str.isalpha, text))
