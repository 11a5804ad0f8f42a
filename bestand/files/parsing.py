"""One column's distinct texts as values of its kind."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.common.errors import InputError, listing
from bestand.common.words import Text, say
from bestand.files import values
from bestand.files.columns import Column

_FORMULA_GUARD = r"^'('*[=+\-@])"  # undoes the apostrophe that we write before text that could start a formula


@dataclass(frozen=True)
class Parsed:
    """`faults` holds a mask over the texts, a reason and a cure for each rule."""

    values: pd.Series
    empty: pd.Series
    faults: tuple[tuple[pd.Series, Text, str], ...] = ()


def parse(column: Column, texts: pd.Series, decimal: Callable[[pd.Series], str], date_order: str | None) -> Parsed:
    """`decimal` settles the decimal mark for the texts that it is given."""
    if column.kind == "date":
        return _dates(texts, date_order)
    if column.kind in ("number", "whole") or (column.kind == "attribute" and _all_numbers(texts)):
        return _numbers(column, texts, decimal(texts))
    empty = texts == ""
    texts = texts.str.replace(_FORMULA_GUARD, r"\1", regex=True).mask(empty)
    if column.kind == "text":
        return Parsed(texts, empty)
    meanings = (
        texts.map(lambda text: column.codes.get(values.simplify(text)), na_action="ignore") if column.codes else None
    )
    if column.kind == "code" and meanings is not None:
        known = listing(
            str(meaning).lower() if isinstance(meaning, bool) else meaning
            for meaning in dict.fromkeys(column.codes.values())
        )
        cure = f'Use one of {known}, or map yours with codes = {{ {column.name} = {{ "…" = "…" }} }}.'
        return Parsed(
            meanings, empty, ((meanings.isna() & ~empty, Text("the code is unknown", "der Code ist unbekannt"), cure),)
        )
    labels = texts.groupby(texts.str.lower()).transform("first") if not empty.all() else texts
    return Parsed(labels if meanings is None else meanings.astype("str").fillna(labels), empty)


def _all_numbers(texts: pd.Series) -> bool:
    given = texts[~values.is_missing(texts)]
    if given.empty or given.str.match(r"0\d").any():
        return False
    return bool((~np.isnan(values.parse_numbers(given, ".")) | ~np.isnan(values.parse_numbers(given, ","))).all())


def _numbers(column: Column, texts: pd.Series, decimal: str) -> Parsed:
    empty = values.is_missing(texts)
    numbers = pd.Series(values.parse_numbers(texts, decimal))
    example = "1234.56" if decimal == "." else "1.234,56"
    faults = [
        (
            numbers.isna() & ~empty,
            Text("this is no number", "keine Zahl"),
            f"Write it like the column's others: {example}.",
        )
    ]
    if column.kind == "whole":
        faults.append((numbers % 1 > 0, Text("this is no whole number", "keine ganze Zahl"), "Give whole years."))
    if column.low is not None:
        faults.append(
            (numbers < column.low, say("it is below {low:g}", "kleiner als {low:g}", low=column.low), "Correct it.")
        )
    if column.high is not None:
        cure = 'Write a rate as a decimal (0.0275) or with its sign ("2,75 %").' if column.high <= 1 else "Correct it."
        faults.append(
            (numbers > column.high, say("it is above {high:g}", "größer als {high:g}", high=column.high), cure)
        )
    return Parsed(numbers.mask(np.any([bad for bad, _, _ in faults], axis=0)), empty, tuple(faults))


def _dates(texts: pd.Series, order: str | None) -> Parsed:
    if order is None:
        order, doubtful = values.date_order(texts)
        if order is None and doubtful:
            raise InputError(f'day and month cannot be told apart in {doubtful!r}. Set date_order = "dmy" or "mdy".')
    days = values.parse_dates(texts, order or "dmy")
    open_end = days >= np.datetime64("9999-01-01")
    empty = values.is_missing(texts) | open_end
    dates = pd.Series(days.astype("datetime64[s]")).mask(open_end)
    cure = "Write a day that exists, with the year in full: 31.12.2025 or 2025-12-31."
    return Parsed(dates, empty, ((dates.isna() & ~empty, Text("this is no date", "kein Datum"), cure),))
