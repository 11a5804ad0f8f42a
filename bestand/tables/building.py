"""Rate tables from rows, and a table's values on other axes."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bestand.common import Finding, InputError, Text, finding, limits, listed, listing, say
from bestand.common.arrays import FloatArray
from bestand.tables.table import FIRST_YEAR, TIME_AXES, RateTable, shape_of


def from_rows(name: str, frame: pd.DataFrame, hold: Iterable[str] = ()) -> RateTable:
    """Every column but `q` is an axis."""
    frame = frame.astype({axis: np.int64 for axis in TIME_AXES if axis in frame})
    axes = {axis: pd.Index(frame[axis].unique()).sort_values() for axis in frame if axis != "q"}
    q = np.full(shape_of(axes), np.nan)
    places = tuple(levels.get_indexer(frame[axis]) for axis, levels in axes.items())
    q[places] = frame["q"] if axes else frame["q"].item()
    return RateTable(name, axes, q, frozenset(hold))


def gaps_in(years: pd.Index | pd.Series) -> list[int]:
    """The whole numbers that are missing between the least and the greatest."""
    return sorted(set(range(years.min(), years.max())) - set(years))


def mesh(axes: Mapping[str, pd.Index]) -> dict[str, np.ndarray]:
    """Each axis's levels, along a dimension of their own."""
    return {
        axis: levels.to_numpy().reshape([-1 if other == axis else 1 for other in axes]) for axis, levels in axes.items()
    }


def on_axes(table: RateTable, axes: Mapping[str, pd.Index]) -> RateTable:
    """The same rates on other levels, or on further axes."""
    shape = shape_of(axes)
    return replace(table, axes=dict(axes), q=np.broadcast_to(table.find(mesh(axes)), shape).copy())


def since_first_year(table: RateTable) -> RateTable:
    """A table that holds its last year, with the rates of its first in the years before."""
    if "year" not in table.hold.intersection(table.axes) or (years := table.axes["year"]).min() <= FIRST_YEAR:
        return table
    earlier = pd.RangeIndex(FIRST_YEAR, years.min())
    places = np.append(np.full(len(earlier), years.argmin()), np.arange(len(years)))
    axes = {**table.axes, "year": earlier.append(years)}
    return replace(table, axes=axes, q=table.q.take(places, axis=list(axes).index("year")))


def check_growth(table: RateTable, axes: Mapping[str, pd.Index], cure: Text) -> None:
    """Before `table` is written out on `axes`."""
    if (count := math.prod(map(len, axes.values()))) > table.q.size:
        sizes = listed([say("{axis} has {count:,}", axis=axis, count=len(levels)) for axis, levels in axes.items()])
        excess = say("the table would grow to {rates:,} rates ({sizes}), more than {limit:,}")
        limits.at_most(count, limits.WIDENED_RATES, excess, cure, rates=count, sizes=sizes)


def spread(values: RateTable, keys: Mapping[str, np.ndarray], called: Text | None = None) -> FloatArray:
    """`values` at a mesh of `keys`. Factors and trends must cover the whole table, so a miss is an error."""
    found = values.find(keys)
    if np.isnan(found).any():
        first = tuple(np.argwhere(np.isnan(found))[0])
        case = listing(f"{axis} {np.broadcast_to(keys[axis], found.shape)[first]}" for axis in values.axes)
        message = say("{name} has no value for {case}, which the table has. Add one.")
        raise InputError(message.format(name=called or values.name, case=case))
    return found


def scale(name: str, q: FloatArray, factors: FloatArray | float) -> tuple[FloatArray, list[Finding]]:
    """A rate of 1 closes a table and stays 1. No other rate rises above 1."""
    scaled = np.where(q == 1, 1.0, q * factors)
    message = say("{name}: rates that would rise above 1, and that are set to 1: {count:,}.")
    capped = int((scaled > 1).sum())
    return np.asarray(np.minimum(scaled, 1)), [finding("warning", message, name=name, count=capped)] if capped else []


def warn(findings: Iterable[Finding]) -> None:
    """For the functions that return a bare table, which has no place for findings."""
    for found in findings:
        if found.level == "warning":
            warnings.warn(found.text.en, stacklevel=3)
