"""The report as a PDF, set by Typst in the fonts that come with Typst and Matplotlib."""

import json
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bestand.common import CheckError, say
from bestand.reports.pages import Pages

if TYPE_CHECKING:
    from typst import Fonts

# In points, as report.typ has them.
_TEXT_WIDTH, _INSET, _SIZES = 476.0, 8.0, (9.0, 8.5, 8.0, 7.5)
_LONG_WORD = 32  # letters; a longer one may break anywhere


def pdf_of(pages: Pages) -> bytes:
    """The same bytes in every run. The pages reach the template as data, never as source."""
    import typst

    parts = [
        part | {"blocks": [piece for block in part["blocks"] for piece in _fitted(block)]} for part in pages["parts"]
    ]
    template = files("bestand.reports").joinpath("report.typ").read_bytes()
    inputs = {"pages": json.dumps(pages | {"parts": parts, "long_word": _LONG_WORD})}
    try:
        document = typst.Compiler(template, font_paths=_fonts(), sys_inputs=inputs).compile(
            format="pdf", pdf_tags=False
        )
    except typst.TypstError as error:
        raise CheckError(
            say('The PDF could not be set: {error}. With formats = ["html", "xlsx"] it is left out.', error=error)
        ) from None
    assert isinstance(document, bytes)
    return document


@cache
def _fonts() -> "Fonts":
    import matplotlib
    import typst

    return typst.Fonts(include_system_fonts=False, font_paths=[Path(matplotlib.get_data_path(), "fonts", "ttf")])


def _fitted(block: Pages) -> Iterator[Pages]:
    """A table gets the largest type in which no word breaks. If it is still too wide, its columns are dealt out."""
    if block["kind"] != "table":
        yield block
        return
    columns = list(zip(block["headers"], *block["rows"], strict=True))
    least = np.array(
        [max(_ems(word[:_LONG_WORD]) for cell in column for word in cell.split(" ")) for column in columns]
    )
    body = np.maximum(least, [max(map(_ems, column[1:]), default=0) for column in columns])
    most = np.maximum(body, [_ems(column[0]) for column in columns])
    halves = np.array([_halved(column[0]) for column in columns])
    runs = [[0]]
    for at in range(1, len(columns)):
        if len(runs[-1]) > 1 and (least[[*runs[-1], at]] * _SIZES[-1] + _INSET).sum() > _TEXT_WIDTH:
            runs.append([0])
        runs[-1].append(at)
    for number, run in enumerate(runs):
        size = next((size for size in _SIZES if (least[run] * size + _INSET).sum() <= _TEXT_WIDTH), _SIZES[-1])
        widths = least[run] * size + _INSET
        for wanted in (halves, body, most):  # headers on two lines, then cells on one, then headers on one
            lack = np.maximum(wanted[run] * size + _INSET - widths, 0)
            widths = widths + lack * np.clip((_TEXT_WIDTH - widths.sum()) / max(lack.sum(), 1e-9), 0, 1)
        yield block | {
            **{key: [block[key][at] for at in run] for key in ("headers", "numeric")},
            "rows": [[row[at] for at in run] for row in block["rows"]],
            "continued": number > 0,
            "size": size,
            "widths": widths.round(1).tolist(),
        }


def _halved(text: str) -> float:
    """The least width on two lines."""
    words = text.split(" ")
    return min(max(_ems(" ".join(words[:at])), _ems(" ".join(words[at:]))) for at in range(len(words)))


def _ems(text: str) -> float:
    """A little more than the width in bold Libertinus Serif."""
    return 1.04 * sum(map(_em, text))


@cache
def _em(letter: str) -> float:
    if letter in "iljftr.,:;()/-'’ \N{NO-BREAK SPACE}":
        return 0.33 if letter.isalpha() else 0.3
    if letter in "mwMW%‰&@…" or ord(letter) > 0x2500:
        return 0.95
    return 0.72 if letter.isupper() else 0.54
