"""The rows that `where` and `where_not` choose, and the subtotals that must not be added to their details."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from bestand.common import InputError, Problems, listing, say, suggest
from bestand.common.arrays import BoolArray
from bestand.files import values
from bestand.files.cells import Rows, cell_text, column_text
from bestand.files.columns import YES_NO, Column, attribute, standard_name
from bestand.files.layout import Layout, Value
from bestand.files.parsing import parse_days, recode

_SUBTOTAL = (
    r"(?i)[(\[<_* -]*(?:all|alle|total|totals|sub-?total|grand total|overall|sum|zusammen|gesamtergebnis|gesamtbestand"
    r"|(?:gesamt|zwischen)?summe(?: .+)?|(?:.+ )?(?:ins)?gesamt|.+ (?:total|ergebnis|summe))[)\]>_* :-]*"
)
_OFFERED = 2000  # distinct values among which a suggestion is looked for


class Selection:
    """`positions` has the place among `headers` of each of the `columns` that the file has."""

    def __init__(
        self, headers: list[str], positions: Mapping[str, int], columns: Sequence[Column], layout: Layout
    ) -> None:
        self._headers, self._positions, self._columns, self._layout = headers, positions, columns, layout
        self.used: set[int] = set()
        self._named: dict[int, set[str]] = {}

    def choose(self, rows: Rows, date_formats: Mapping[int, str]) -> BoolArray:
        """The rows that match in every column of `where`, and in no column of `where_not`."""
        chosen, problems = np.ones(len(rows), bool), Problems()
        for key, conditions in (("where", self._layout.where), ("where_not", self._layout.where_not)):
            for name, wanted in conditions.items():
                with problems.gather(f"{key}.{name}:"):
                    at = self._position(name)
                    self.used.add(at)
                    places, texts = rows.columns[at].distinct()
                    matches = [self._matches(self._column(at), texts, value, date_formats.get(at)) for value in wanted]
                    for value in (value for value, found in zip(wanted, matches, strict=True) if not found.any()):
                        word, header = cell_text(value), self._headers[at]
                        hint = suggest(word, filter(None, texts.head(_OFFERED)))
                        message = say("{key}.{name}: no row has '{value}' in the column '{header}'. {hint}")
                        problems.add(message.format(key=key, name=name, value=word, header=header, hint=hint))
                    found = np.any(matches, axis=0)
                    chosen &= (found if key == "where" else ~found)[places]
                    if key == "where":
                        self._named[at] = set(texts[found])
        problems.stop_if_any()
        if not chosen.any():
            raise InputError(say("no row meets all of where and where_not. Loosen them."))
        return chosen

    def refuse_subtotals(self, rows: Rows) -> None:
        """Stop at a label such as Gesamt beside others, unless `where` asks for it."""
        problems = Problems()
        for at, cells in enumerate(rows.columns):
            if cells.typed or not column_text(cells.values).str.fullmatch(_SUBTOTAL).any():
                continue
            places, texts = cells.distinct()
            total = (texts.str.fullmatch(_SUBTOTAL) & ~texts.isin(self._named.get(at, ()))).to_numpy()
            if total.any() and texts.str.lower().nunique() > 1:
                header, labels = self._headers[at], [f'"{text}"' for text in texts[total]]
                key = header if header.isascii() and header.isidentifier() else f'"{header}"'
                choice = labels[0] if len(labels) == 1 else f"[{listing(labels)}]"
                row = rows.numbers[total[places].argmax()]
                message = say(
                    "the column '{header}' holds {labels} beside other values, first in row {row}, so totals "
                    "would be added to their details. Keep the details with where_not = {{ {key} = {choice} }}, "
                    "or the totals with where = {{ {key} = {choice} }}."
                )
                problems.add(message.format(header=header, labels=listing(labels), row=row, key=key, choice=choice))
        problems.stop_if_any()

    def _position(self, name: str) -> int:
        if name in self._positions:
            return self._positions[name]
        word, ours = values.simplify(name), standard_name(name, self._columns)
        found = (
            [at for at, header in enumerate(self._headers) if header == name]
            or [at for at, header in enumerate(self._headers) if word and values.simplify(header) == word]
            or [at for key, at in self._positions.items() if key == ours or values.simplify(key) == word]
            or [at for at, header in enumerate(self._headers) if standard_name(header) == word]
        )
        if len(found) > 1:
            raise InputError(say("{count} columns have that name. Rename one.", count=len(found)))
        if not found:
            raise InputError(say("there is no such column. {hint}", hint=suggest(name, filter(None, self._headers))))
        return found[0]

    def _column(self, at: int) -> Column:
        """What we know about the column, also if it is not read."""
        header = self._headers[at]
        name = next((name for name, place in self._positions.items() if place == at), standard_name(header) or header)
        return next((column for column in self._columns if column.name == name), attribute(name))

    def _matches(self, column: Column, texts: pd.Series, value: Value, date_format: str | None) -> BoolArray:
        """The texts that are spelled like `value` or mean the same."""
        layout, word = self._layout, cell_text(value)
        meant = recode(texts, layout.codes.get(column.name, {}))
        if column.name in layout.defaults:
            meant = meant.mask(meant == "", cell_text(layout.defaults[column.name]))
        same = ((texts.str.lower() == word.lower()) | (meant.str.lower() == word.lower())).to_numpy()
        codes = column.codes or (YES_NO if isinstance(value, bool) else {})
        if (meaning := codes.get(values.simplify(word))) is not None:
            return same | np.array([codes.get(values.simplify(text)) == meaning for text in meant])
        if column.kind == "date" or isinstance(value, date):
            day = parse_days(pd.Series([word], dtype="str"), layout.date_order or values.date_order(meant)[0], None)
            return same | (parse_days(meant, layout.date_order, date_format) == day)
        if column.kind in ("number", "whole") or (column.kind != "text" and type(value) in (int, float)):
            return same | _same_number(meant, value, layout.decimal)
        return same


def _same_number(texts: pd.Series, value: Value, decimal: str | None) -> BoolArray:
    point, comma, _ = values.decimal_votes(texts)
    marks = decimal or ("." if point.sum() > comma.sum() else "," if comma.any() else ".,")
    word, readings = pd.Series([cell_text(value)], dtype="str"), []
    for mark in marks:
        wanted, other = (values.parse_numbers(word, each)[0] for each in (mark, "," if mark == "." else "."))
        readings.append(values.parse_numbers(texts, mark) == (other if np.isnan(wanted) else wanted))
    if (doubtful := readings[0] != readings[-1]).any():
        raise InputError(values.AMBIGUOUS.format(value=texts[doubtful].iloc[0]))
    return readings[0]
