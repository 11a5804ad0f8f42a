"""Bands that have years in common: an end that two share is given to the later one, and anything else is refused."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from bestand.common import InputError, listing, say, term
from bestand.files.bands import ends_of


def without_shared_ends(first: pd.Series, last: pd.Series) -> tuple[pd.Series, pd.Series]:
    """If the bands are written as 20-25, 25-30, each ends a year earlier. After 70-80, `>80` then begins at 80."""
    closed = np.isfinite(first) & np.isfinite(last) & (first < last)
    below, above = np.isneginf(first), np.isposinf(last)
    top = last[closed].max()
    shares = last.isin(first[closed | above])
    adjoins = closed & ~shares & (last < top) & (last + 1).isin(first)
    if adjoins.any() or not (closed & shares).any():
        return first, last
    follows_top = (first == top + 1) & (first < last) & (not (first == top).any())
    return first - follows_top, last - (closed | (below & shares))


def refuse_overlaps(
    file: str, bands: pd.DataFrame, classes: pd.DataFrame, every_column: Callable[[], pd.DataFrame]
) -> None:
    """`bands` has a column for each axis, and the file's row numbers. Rows with the very same bands are summed.

    Columns that the study does not use tell classes apart too, if their values recur as those of a class do.
    """
    if all(pd.api.types.is_numeric_dtype(bands[axis]) for axis in bands) or not _overlap(bands, classes):
        return
    others = every_column().loc[bands.index].drop(columns=[*bands, *classes], errors="ignore")
    labels = others.loc[:, others.nunique() <= len(others) / 2]
    if rows := _overlap(bands, classes.join(labels)):
        axis = next(axis for axis in bands if bands.loc[rows, axis].nunique() > 1)
        one, other = map(_name, *ends_of(bands.loc[rows, axis]))
        message = say(
            "{file}, rows {rows}: the bands {one} and {other} of {axis} overlap within one class, so lives would count "
            "twice. Correct the bands, or remove the rows that are totals."
        )
        raise InputError(message.format(file=file, rows=listing(rows), one=one, other=other, axis=term(axis)))


def _overlap(bands: pd.DataFrame, classes: pd.DataFrame) -> Sequence[int]:
    """Two rows that overlap, if there are any. Then both hold the later of their first years."""
    group = classes.groupby(list(classes), dropna=False).ngroup() if len(classes.columns) else 0
    distinct = bands.assign(group=group).drop_duplicates()
    held = distinct[["group"]]
    for axis in bands:
        first, last = ends_of(distinct[axis])
        starts = np.unique(first)
        row, start = np.nonzero((first.to_numpy()[:, None] <= starts) & (starts <= last.to_numpy()[:, None]))
        held = held.join(pd.Series(start, distinct.index[row], name=axis))
    twice = held[held.duplicated(keep=False)]
    return list(twice.index[(twice == twice.iloc[0]).all(axis=1)][:2]) if len(twice) else []


def _name(first: float, last: float) -> str:
    if np.isinf(first) or np.isinf(last):
        return f"≤{last:g}" if np.isinf(first) else f"{first:g}+"
    return f"{first:g}-{last:g}" if first < last else f"{first:g}"
