"""One-year probabilities by age, sex, duration, calendar year or any attribute."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bestand.common import InputError, Text, limits, listed, listing, say
from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.tables.groups import places_of

TIME_AXES = ("age", "duration", "year")
FIRST_YEAR = 1950
"""A table that is meant for all calendar years begins here."""


@dataclass(frozen=True, eq=False)
class RateTable:
    """`q` has one dimension for each of `axes`, and NaN where the table has no rate.

    A rate at age x covers exact ages x to x + 1; duration counts completed policy years. Along the axes named in
    `hold`, the last rate goes on for ever. The class `(other)` has the rates of all classes that are not named, and
    the scales of a policy may go in bands. Any other look-up that misses is an error.
    """

    name: str
    axes: Mapping[str, pd.Index]
    q: FloatArray
    hold: frozenset[str] = frozenset()

    def rates(
        self, keys: Mapping[str, ArrayLike], *, where: ArrayLike = True, policies: Sequence[str] = ()
    ) -> FloatArray:
        """The rates at `keys`, whose arrays broadcast; 0 outside the mask `where`.

        `policies` names the entries along the last dimension, for the error message.
        """
        q = np.where(np.asarray(where), self.find(keys), 0.0)
        if (misses := np.isnan(q)).any():
            raise InputError(self._explain(keys, misses, policies))
        return q

    def find(self, keys: Mapping[str, ArrayLike]) -> FloatArray:
        """Internal: like `rates`, but NaN where the table has none."""
        if missing := [axis for axis in self.axes if axis not in keys]:
            message = say("the table {name} depends on {columns}, which is not given. Add that column.")
            raise InputError(message.format(name=self.name, columns=listing(missing)))
        positions = [self._positions(axis, np.asarray(keys[axis])) for axis in self.axes]
        q = self.q[tuple(positions)]
        for position in positions:
            q = np.where(position < 0, np.nan, q)
        return q

    def to_frame(self) -> pd.DataFrame:
        """A row for each rate."""
        return grid_of(self.axes).assign(q=self.q.ravel()).dropna().reset_index(drop=True)

    def _positions(self, axis: str, values: np.ndarray) -> IntArray:
        levels = self.axes[axis]
        if axis in TIME_AXES and values.dtype.kind == "i":
            places = np.full(int(levels.max()) + 3, -1)  # the first stands for all below 0, and the last for all beyond
            places[levels.to_numpy(dtype=np.int64) + 1] = np.arange(len(levels))
            places[-1] = len(levels) - 1 if axis in self.hold else -1
            return places.take(values + 1, mode="clip")
        if not pd.api.types.is_numeric_dtype(levels):
            return places_of(axis, levels, values)
        codes, distinct = pd.factorize(values.ravel())
        numbers = np.asarray(pd.to_numeric(distinct, errors="coerce"), dtype=float)
        found = levels.get_indexer(np.minimum(numbers, levels.max()) if axis in self.hold else numbers)
        return np.append(found, -1)[codes].reshape(values.shape)

    def _explain(self, keys: Mapping[str, ArrayLike], misses: BoolArray, policies: Sequence[str]) -> Text:
        first = tuple(np.argwhere(misses)[0])
        key = {axis: np.broadcast_to(np.asarray(keys[axis]), misses.shape)[first] for axis in self.axes}
        case = listing(f"{axis} {value}" for axis, value in key.items())
        place = say("the table {name} has no rate for {case}", name=self.name, case=case)
        if len(policies):
            place += ", " + say("needed by policy {policy}", policy=str(policies[first[-1]]))
            if (count := int(misses.reshape(-1, misses.shape[-1]).any(axis=0).sum())) > 1:
                place = say("{some} and {n:,} more", some=place, n=count - 1)
        return place + ". " + self._cure(key)

    def _cure(self, key: Mapping[str, Any]) -> Text:
        """For the last axis that lacks its value in `key`."""
        for axis, value in reversed(list(key.items())):
            levels = self.axes[axis]
            if self._positions(axis, np.array([value]))[0] >= 0:
                continue
            if axis not in TIME_AXES:
                message = say("It knows {axis} {levels}. Correct the value, or map it with codes.")
                return message.format(axis=axis, levels=listing(levels))
            reach = say("It covers {axis} {first} to {last}.", axis=axis, first=levels.min(), last=levels.max())
            if value > levels.max():
                return reach + " " + say('Set beyond = "hold" for it.')
            return reach + " " + say("Use a table that reaches further.")
        return say("Add the rate to the table.")


def in_table_order(axes: Mapping[str, pd.Index]) -> dict[str, pd.Index]:
    """Attributes first, then age, duration and year."""
    return dict(sorted(axes.items(), key=lambda item: TIME_AXES.index(item[0]) if item[0] in TIME_AXES else -1))


def shape_of(axes: Mapping[str, pd.Index]) -> list[int]:
    """Of a table with these axes, unless it would be too large."""
    shape = [len(levels) for levels in axes.values()]
    sizes = listed([say("{axis} has {count:,}", axis=axis, count=len(levels)) for axis, levels in axes.items()])
    cure = say("Drop an axis, or group its values: {sizes}.", sizes=sizes)
    limits.at_most(math.prod(shape), limits.TABLE_RATES, say("the table would have more than {limit:,} rates"), cure)
    return shape


def grid_of(axes: Mapping[str, pd.Index]) -> pd.DataFrame:
    """Every combination of the axes' levels, in the order of a table's `q.ravel()`."""
    if not axes:
        return pd.DataFrame(index=range(1))
    shape_of(axes)
    return pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
