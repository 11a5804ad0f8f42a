"""Levels that stand for many values: the bands of a scale, and all classes that a table does not name.

Their labels say what they are, so a table's file needs nothing beside it.
"""

import re
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from bestand.common.arrays import IntArray

OTHER = "(other)"
"""The class of all values that no other level names."""
BANDED = ("remaining_term", "policy_duration", "entry_age", "issue_year")
"""The scales that may go in bands, such as <2010, 2010..2021 and 2022+."""
LAST_BAND = r"\d+\+"
_BAND = re.compile(r"(<)?(\d+)(?:\.\.\d+|\+)?")


def bands(cuts: Iterable[int]) -> pd.Index:
    """A band begins at each cut. The first and the last are open."""
    starts = sorted(set(cuts))
    closed = [str(low) if after == low + 1 else f"{low}..{after - 1}" for low, after in pairwise(starts)]
    return pd.Index([f"<{starts[0]}", *closed, f"{starts[-1]}+"])


def cuts_of(axis: str, levels: pd.Index) -> list[int]:
    """Empty unless the levels are bands that hold every number once."""
    if axis not in BANDED or pd.api.types.is_numeric_dtype(levels):
        return []
    cuts = sorted({int(band[2]) for level in levels if (band := _BAND.fullmatch(str(level)))})
    return cuts if cuts and set(bands(cuts)) == set(levels) else []


def numbers_of(values: Iterable[object]) -> np.ndarray:
    """A band counts as its first number, or as its last if it has no first. What is neither gives NaN."""
    numbers = [
        int(band[2]) - bool(band[1]) if isinstance(value, str) and (band := _BAND.fullmatch(value)) else value
        for value in values
    ]
    return np.asarray(pd.to_numeric(pd.Series(numbers, dtype=object), errors="coerce"), dtype=float)


def is_grouped(axis: str, levels: pd.Index) -> bool:
    return OTHER in levels or bool(cuts_of(axis, levels))


def places_of(axis: str, levels: pd.Index, values: np.ndarray) -> IntArray:
    """Among levels that are words or bands, and -1 for a value that has none."""
    codes, distinct = pd.factorize(values.ravel())
    other = levels.get_loc(OTHER) if OTHER in levels else -1
    if cuts := cuts_of(axis, levels):
        numbers = numbers_of(distinct)
        in_order = levels.get_indexer(bands(cuts))
        found = np.where(np.isnan(numbers), -1, in_order[np.searchsorted(cuts, numbers, side="right")])
    else:
        found = levels.str.lower().get_indexer([str(value).removesuffix(".0").lower() for value in distinct])
    return np.append(np.where(found < 0, other, found), other)[codes].reshape(values.shape)


def regrouped(cells: pd.DataFrame, rates: pd.DataFrame) -> pd.DataFrame:
    """`cells` with each value replaced by the group under which the rows of a table have it."""
    groups = {}
    for axis in rates.columns.intersection(cells.columns):
        if is_grouped(axis, levels := pd.Index(rates[axis].unique())):
            groups[axis] = levels[places_of(axis, levels, cells[axis].to_numpy())]
    return cells.assign(**groups)
