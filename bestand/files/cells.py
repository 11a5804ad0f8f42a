"""Cells held so that a long file stays small, and turned into text only where it is asked for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from bestand.common.arrays import BoolArray, DateArray, IntArray
from bestand.common.dates import as_days

Integers: TypeAlias = NDArray[np.integer[Any]]
_FEW = 1 << 13  # a lookup table that starts this small stays in the processor's cache
LONG = 1 << 18
"""More texts than this are worked through in blocks."""
_FLOATS = float, np.floating
_NO_TIME = np.iinfo(np.int64).min
_FIRST_DAY, _OPEN_END = np.array(["1000-01-01", "9999-01-01"], "datetime64[D]").view(np.int64)


def cell_text(value: object) -> str:
    """A typed value as text that reads back to the same value, with no doubt about its format."""
    if isinstance(value, _FLOATS):
        if math.isnan(value):
            return ""
        text = str(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and text[0] != "0" else text  # 1.125 could mean 1125; 1.1250 cannot
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return value.isoformat() if isinstance(value, date) else str(value).strip()


def column_text(column: pd.Series) -> pd.Series:
    """`cell_text` of each value."""
    if column.dtype == "str":
        return column.str.strip().fillna("")
    plain = pa.array(column) if column.dtype.kind in "iu" and not isinstance(column.dtype, pd.SparseDtype) else None
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        days = as_days(column)
        plain = pa.array(days, from_pandas=True) if np.array_equal(days, column, equal_nan=True) else None
    if plain is not None:
        return pd.Series(plain.cast(pa.string()).fill_null(""), column.index, "str")
    codes, values = pd.factorize(column)
    typed = values.to_numpy() if values.dtype == np.float32 else values  # keeps their shortest spelling
    texts = pd.array([*map(cell_text, typed), ""], dtype="str")
    return pd.Series(texts.take(codes), index=column.index)


@dataclass(frozen=True, eq=False)
class Cells:
    """A column. Row i holds `values[codes[i]]`, or with no codes `values[i]`. Values may be typed, and may repeat."""

    values: pd.Series
    codes: Integers | None = None

    @staticmethod
    def join(parts: Sequence[tuple[Integers, pd.Series]]) -> "Cells":
        """One column from the codes and values of its blocks."""
        starts = np.cumsum([0, *(len(values) for _, values in parts)])
        kind = np.min_scalar_type(starts[-1])
        codes = [(codes + start).astype(kind) for (codes, _), start in zip(parts, starts, strict=False)]
        return Cells(pd.concat([values for _, values in parts], ignore_index=True), np.concatenate(codes))

    @property
    def typed(self) -> bool:
        """Whether it holds numbers, dates or truth values, and so no words."""
        return self.values.dtype.kind in "iufbM"

    def take(self, rows: slice | Integers) -> "Cells":
        if self.codes is None:
            return Cells(self.values.iloc[rows])
        codes = self.codes[rows]
        return Cells(self.values.iloc[codes]) if 2 * len(codes) < len(self.values) else Cells(self.values, codes)

    def spread(self, each: Any) -> Any:
        """An array with an entry for each of `values`, as one with an entry for each row."""
        return each if self.codes is None else each[self.codes]

    def text(self) -> pd.Series:
        return pd.Series(self.spread(column_text(self.values).array), copy=False)

    def days(self) -> DateArray | None:
        """The column as it is, if it holds typed dates and no open end. The time of day is dropped."""
        if self.codes is not None or not (isinstance(kind := self.values.dtype, np.dtype) and kind.kind == "M"):
            return None
        ticks = self.values.to_numpy().view(np.int64)
        per_second = np.timedelta64(1, "s") // np.timedelta64(1, self.values.dt.unit)
        days, given = ticks // (86_400 * per_second), ticks != _NO_TIME
        seconds = np.where(given, days * 86_400, _NO_TIME)
        plain = days.min(where=given, initial=0) >= _FIRST_DAY and days.max() < _OPEN_END
        return seconds.view("datetime64[s]") if plain else None

    def filled(self) -> BoolArray:
        return self.spread((self.values.notna() if self.typed else column_text(self.values) != "").to_numpy())

    def distinct(self) -> tuple[IntArray, pd.Series]:
        """Each row's place among the texts that occur, and those texts in the order of the rows."""
        if self.codes is not None:
            where, used = pd.factorize(self.codes, size_hint=_FEW)
            values = self.values.iloc[used]
        elif isinstance(kind := self.values.dtype, np.dtype) and self.typed and kind.itemsize <= 8:
            where, bits = pd.factorize(self.values.to_numpy().view(f"u{kind.itemsize}"), size_hint=_FEW)
            values = pd.Series(bits.view(kind))
        else:
            where, found = pd.factorize(self.values, use_na_sentinel=False)
            values = pd.Series(found, dtype=found.dtype)
        merged, texts = pd.factorize(column_text(values))
        return where if len(texts) == len(values) else merged[where], pd.Series(texts, dtype="str")

    def occurring(self) -> tuple[Integers, pd.Series]:
        """Like `distinct`, but the texts of a long column may repeat, which spares a table of them all."""
        if self.codes is None or len(self.values) <= LONG:
            return self.distinct()
        used = np.zeros(len(self.values), bool)
        used[self.codes] = True
        places = np.cumsum(used, dtype=np.int32) - 1
        return places[self.codes], column_text(pd.Series(self.values.array[used], copy=False))

    def only(self, rows: BoolArray) -> "Cells":
        """With every other row emptied."""
        if rows.all():
            return self
        texts = pd.concat([column_text(self.values), pd.Series([""], dtype="str")], ignore_index=True)
        return Cells(texts, np.where(rows, self.spread(np.arange(len(self.values))), len(self.values)))


@dataclass(frozen=True, eq=False)
class Rows:
    """Columns under row numbers. `widths` counts each row's fields in a delimited file."""

    columns: Sequence[Cells]
    numbers: pd.Index
    widths: Integers | None = None

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, rows: slice | Integers) -> "Rows":
        widths = None if self.widths is None else self.widths[rows]
        return Rows([column.take(rows) for column in self.columns], self.numbers[rows], widths)

    def keep(self, rows: BoolArray) -> "Rows":
        """The rows in the mask. An unbroken run of them is not copied."""
        first, count = int(rows.argmax()) if len(rows) else 0, np.count_nonzero(rows)
        return self.take(slice(first, first + count) if rows[first : first + count].all() else np.flatnonzero(rows))

    def blank(self) -> BoolArray:
        """The rows with nothing in any column."""
        blank = np.ones(len(self), bool)
        for column in self.columns:
            if blank.all():
                blank = ~column.filled()
            elif blank.any():
                blank[blank] = ~column.take(np.flatnonzero(blank)).filled()
        return blank

    def lists(self) -> list[list[str]]:
        """Each row's texts. For a few rows only."""
        texts = [column.spread(np.array([*map(cell_text, column.values)], object)) for column in self.columns]
        return [list(row) for row in zip(*texts, strict=True)]
