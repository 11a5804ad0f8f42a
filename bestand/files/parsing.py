"""One column's distinct texts as values of its kind."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.common import InputError, Text, listing, located, say
from bestand.common.arrays import BoolArray, DateArray, IntArray
from bestand.files import values
from bestand.files.bands import parse_bands, written
from bestand.files.cells import LONG, Cells, cell_text, column_text
from bestand.files.columns import Column

MISSING_VALUE, CORRECT = say("the value is missing"), say("Correct it.")


@dataclass(frozen=True)
class Parsed:
    """`faults` holds a mask over the texts, a reason and a cure for each rule."""

    values: pd.Series
    empty: pd.Series
    faults: tuple[tuple[pd.Series, Text, Text], ...] = ()


def recode(texts: pd.Series, codes: Mapping[str, str | bool]) -> pd.Series:
    """With the file's codes replaced by what the user says they mean."""
    meanings = {code.lower(): str(meaning) for code, meaning in codes.items()}
    return texts.str.lower().map(meanings).astype("str").fillna(texts) if meanings else texts


def parse(
    column: Column,
    texts: pd.Series,
    decimal: Callable[[pd.Series], str],
    date_order: str | None,
    date_format: str | None = None,
) -> Parsed:
    """`decimal` settles the decimal mark for the texts that it is given. A file may declare `date_format`."""
    if column.kind == "date":
        return _dates(texts, date_order, date_format)
    if column.bands and (bands := parse_bands(texts))["first"].notna().any():
        return _bands(column, texts, bands, decimal)
    if column.kind in ("number", "whole") or (column.kind == "attribute" and _all_numbers(texts)):
        return _numbers(column, texts, decimal(texts))
    empty = texts == ""
    texts = _unguarded(texts)
    texts = texts.mask(empty) if empty.any() else texts
    if column.kind == "text":
        return Parsed(texts, empty)
    if column.codes:
        meanings = texts.map(lambda text: column.codes.get(values.simplify(text)), na_action="ignore")
    if column.codes and column.kind == "code":
        ours = dict.fromkeys(column.codes.values())
        known = listing(str(meaning).lower() if isinstance(meaning, bool) else meaning for meaning in ours)
        message = say('Use one of {known}, or map yours with codes = {{ {name} = {{ "…" = "…" }} }}.')
        cure = message.format(known=known, name=column.name)
        return Parsed(meanings, empty, ((meanings.isna() & ~empty, say("the code is unknown"), cure),))
    labels = texts.groupby(texts.str.lower()).transform("first") if not empty.all() else texts
    return Parsed(meanings.astype("str").fillna(labels) if column.codes else labels, empty)


def parse_default(column: Column, value: object, date_order: str | None) -> object:
    def decimal_mark(texts: pd.Series) -> str:
        _, comma, doubtful = values.decimal_votes(texts)
        if doubtful.any():
            raise InputError(say("it is ambiguous. Write it as a number, without quotes."))
        return "," if comma.any() else "."

    with located(f"defaults.{column.name} = {value!r}:"):
        parsed = parse(column, pd.Series([cell_text(value)], dtype="str"), decimal_mark, date_order)
        for bad, reason, cure in [*parsed.faults, (parsed.empty, MISSING_VALUE, say("Give one."))]:
            if bad.any():
                raise InputError(reason + ". " + cure)
    return parsed.values[0]


def parse_days(texts: pd.Series, order: str | None, declared: str | None) -> DateArray:
    """By the user's `order`, else the format that the file has `declared`, else the order that the values prove."""
    if order is None and declared:
        days = pd.to_datetime(texts.where(texts.str.contains(r"\d")), format=declared, errors="coerce").to_numpy()
        iso = values.parse_dates(texts.where(texts.str.match(r"\d{4}-"), ""), "dmy")
        return np.where(np.isnat(days), iso, days.astype("datetime64[D]"))
    if order is None:
        order, doubtful = values.date_order(texts)
        if order is None and doubtful:
            message = say('day and month cannot be told apart in {value!r}. Set date_order = "dmy" or "mdy".')
            raise InputError(message.format(value=doubtful))
    return values.parse_dates(texts, order or "dmy")


def identify(cells: Cells) -> IntArray:
    """Numbers that are equal for equal texts, and −1 for an empty one. Ids of digits need no lookup table."""
    given = cells.values
    if isinstance(given.dtype, np.dtype) and given.dtype.kind == "i" and given.min() >= 0:
        return cells.spread(given.to_numpy(np.int64, copy=True))
    texts = column_text(given)
    digits = texts.str.fullmatch("[0-9]{1,17}").to_numpy()
    numbers = np.empty(len(texts), np.int64)
    numbers[digits] = ("1" + texts[digits]).astype("int64[pyarrow]")  # the 1 keeps 007 and 7 apart
    others = texts[~digits] if digits.any() else texts
    del texts  # ten million of them are worth not holding twice
    others = _unguarded(others)
    numbers[~digits] = np.where(others == "", -1, 10**18 + pd.factorize(others)[0])
    return cells.spread(numbers)


def repeated(ids: pd.Series) -> BoolArray:
    """The rows whose id an earlier row has. Many ids are compared in groups by their ends, to keep the table small."""
    groups = pd.factorize(ids.str[-2:])[0] % 16 if len(ids) > LONG else np.zeros(len(ids), int)
    twice = np.zeros(len(ids), bool)
    for group in pd.unique(groups):
        rows = groups == group
        twice[rows] = pd.Series(ids.array[rows]).duplicated()
    return twice & ids.notna().to_numpy()


def _unguarded(texts: pd.Series) -> pd.Series:
    """Without the apostrophe that keeps our text from being a formula."""
    guard = r"(^|[;\t\r\n][\s\"]*)'('*[=+\-@])"
    return texts.str.replace(guard, r"\1\2", regex=True) if texts.str.contains("'", regex=False).any() else texts


def _all_numbers(texts: pd.Series) -> bool:
    given = texts[~values.is_missing(texts) & ~values.is_error(texts)]
    if given.empty or given.str.match(r"0\d|\D*$").any():
        return False
    return not np.isnan(values.parse_either(given)).any()


def _numbers(column: Column, texts: pd.Series, decimal: str) -> Parsed:
    empty = values.is_missing(texts)
    numbers = pd.Series(values.parse_numbers(texts, decimal))
    cure = say("Write it like the column's others: {example}.", example="1234.56" if decimal == "." else "1.234,56")
    faults = [(numbers.isna() & ~empty, say("this is no number"), cure)]
    if column.kind == "whole":
        faults.append((numbers % 1 > 0, say("this is no whole number"), say("Give whole years.")))
    if column.low is not None:
        faults.append((numbers < column.low, say("it is below {low:g}", low=column.low), CORRECT))
    if column.high is not None:
        cure = say('Write a rate as a decimal (0.0275) or with its sign ("2,75 %").') if column.high <= 1 else CORRECT
        faults.append((numbers > column.high, say("it is above {high:g}", high=column.high), cure))
    return Parsed(numbers.mask(np.any([bad for bad, _, _ in faults], axis=0)), empty, tuple(faults))


def _bands(column: Column, texts: pd.Series, bands: pd.DataFrame, decimal: Callable[[pd.Series], str]) -> Parsed:
    """Single years may stand among them."""
    is_band = bands["first"].notna()
    single = _numbers(column, texts.mask(is_band, ""), decimal(texts[~is_band]))
    first, last = bands["first"].fillna(single.values), bands["last"].fillna(single.values)
    highest = last.where(np.isfinite(last), first)
    impossible = is_band & ((first > last) | (last < 0) | (highest > (column.high or np.inf)))
    fault = impossible, say("this is no possible band"), say("Write it like 20-24 or 85+.")
    return Parsed(written(first.mask(impossible), last), single.empty & ~is_band, (*single.faults, fault))


def _dates(texts: pd.Series, order: str | None, declared: str | None) -> Parsed:
    days = parse_days(texts, order, declared)
    open_end = days >= np.datetime64("9999-01-01")
    empty = values.is_missing(texts) | open_end
    dates = pd.Series(days.astype("datetime64[s]")).mask(open_end)
    cure = say("Write a day that exists, with the year in full: 31.12.2025 or 2025-12-31.")
    if order is None and declared:
        cure = say("Write a day that exists, in the format that VARIABLE_TYPES gives, or set date_order.")
    return Parsed(dates, empty, ((dates.isna() & ~empty, say("this is no date"), cure),))
