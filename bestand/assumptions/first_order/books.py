"""The lives L on which a loading is measured, and the amount V that each of their events costs or releases."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.fit.closing.close import LAST_AGE
from bestand.common import InputError, listing, say
from bestand.common.arrays import FloatArray
from bestand.tables.groups import OTHER, cuts_of, numbers_of
from bestand.tables.table import RateTable, grid_of

_OPTIONAL = {"lives": 1.0, "amount": 1.0, "deferment": 0, "years_left": LAST_AGE + 1}
_A_YEAR_ON = {"age": 1, "duration": 1, "year": 1, "policy_duration": 1, "remaining_term": -1}


@dataclass(frozen=True, eq=False)
class Book:
    """`cells` has a table's axes, `deferment` and `years_left`, and the sums of `lives`, `amount` and its `square`.

    Where the events are sorted into `outcomes` kinds, each life stands in a cell for each kind.
    """

    cells: pd.DataFrame
    outcomes: int = 1

    @property
    def lives(self) -> float:
        return float(self.cells["lives"].sum() / self.outcomes)

    def rates(self, table: RateTable) -> FloatArray:
        return np.broadcast_to(table.rates(self.cells), len(self.cells))

    def at_risk(self, table: RateTable, weight: str, interest: float) -> tuple[FloatArray, FloatArray]:
        """Σ L·V and Σ L·V² of each cell."""
        lives, amount, square = (self.cells[name].to_numpy(dtype=float) for name in ("lives", "amount", "square"))
        if weight == "count":
            return lives, lives
        unit = _annuity_reserve(table, self.cells, interest) if weight == "reserve" else 1.0
        return amount * unit, square * unit**2


def own_book(table: RateTable, policies: pd.DataFrame, outcome: str | None) -> Book:
    """`policies` has the table's axes, and any of the columns in `_OPTIONAL`."""
    axes = [axis for axis in table.axes if axis != outcome]
    if missing := [axis for axis in axes if axis not in policies]:
        message = say("the table {name} depends on {columns}, which is not given. Add that column.")
        raise InputError(message.format(name=table.name, columns=listing(missing)))
    rows = policies.assign(**{name: value for name, value in _OPTIONAL.items() if name not in policies})
    numbers = rows[list(_OPTIONAL)].apply(pd.to_numeric, errors="coerce").astype(float)
    if not (np.isfinite(numbers) & (numbers >= 0)).all(axis=None) or not numbers["lives"].sum():
        message = say("the book must have lives, and only numbers from 0 up in {columns}. Correct it.")
        raise InputError(message.format(columns=listing(_OPTIONAL)))
    lives, amount = numbers["lives"], numbers["amount"]
    rows = rows[axes].assign(**numbers).assign(amount=lives * amount, square=lives * amount**2)[lives > 0]
    cells = rows.groupby([*axes, "deferment", "years_left"], dropna=False, observed=True).sum().reset_index()
    if outcome is None or outcome not in table.axes:
        return Book(cells)
    return Book(cells.merge(pd.DataFrame({outcome: table.axes[outcome]}), how="cross"), len(table.axes[outcome]))


def model_book(
    table: RateTable, lives: int, ages: tuple[int, int] | None, year: int | None, outcome: str | None
) -> Book:
    """Spread evenly over the ages, and within an age over all classes, bands and durations that have a rate."""
    axes = {axis: pd.Index(numbers_of(own)) if cuts_of(axis, own) else own for axis, own in table.axes.items()}
    if "sex" in axes:
        axes["sex"] = axes["sex"].drop(OTHER, errors="ignore")
    if ages:
        axes["age"] = pd.RangeIndex(max(ages[0], -1), min(ages[1], LAST_AGE + 1) + 1)
    if year:
        axes["year"] = pd.Index([year])
    cells = grid_of(axes)
    known = pd.Series(np.broadcast_to(~np.isnan(table.find(cells)), len(cells)))
    age = cells["age"] if ages else pd.Series(0, cells.index)
    if cells.empty and ages:
        raise InputError(say("the ages of the model book must lie within 0 and {last}. Correct them.", last=LAST_AGE))
    table.rates(cells[~known.groupby(age).transform("any")] if axes else {})  # an age without any rate is an error
    share = (known / known.groupby(age).transform("sum") / age.nunique())[known]
    outcomes = len(axes[outcome]) if outcome in axes else 1
    each = lives * outcomes * share
    return Book(cells[known].assign(**_OPTIONAL | {"lives": each, "amount": each, "square": each}), outcomes)


def _annuity_reserve(table: RateTable, cells: pd.DataFrame, interest: float) -> FloatArray:
    """What a death in this year releases: the value at the year's end of 1 a year in advance, on the best estimate."""
    if "age" not in table.axes:
        raise InputError(say('the reserve of an annuity needs a table by age. Set weight = "count".'))
    start = {axis: cells[axis].to_numpy() for axis in table.axes}
    deferment, years_left = cells["deferment"].to_numpy(), cells["years_left"].to_numpy()
    v, reserve = 1 / (1 + interest), np.zeros(len(cells))
    alive = (table.rates(start) < 1).astype(float)
    for k in range(1, LAST_AGE + 1):
        keys = {axis: values + k * _A_YEAR_ON[axis] if axis in _A_YEAR_ON else values for axis, values in start.items()}
        if "duration" in keys:
            keys |= _selected_anew(table, keys, k, deferment)
        reserve += v ** (k - 1) * alive * (deferment <= k) * (k < years_left)
        goes_on = (alive > 0) & (k + 1 < years_left) & (keys["age"] < LAST_AGE)
        alive = alive * goes_on * (1 - table.rates(keys, where=goes_on))
    return reserve


def _selected_anew(
    table: RateTable, keys: dict[str, np.ndarray], k: int, deferment: np.ndarray
) -> dict[str, np.ndarray]:
    """As in the projection, the selection of a deferred annuity begins anew with its payments."""
    paying = (deferment > 0) & (deferment <= k)
    anew = {"duration": np.where(paying, k - deferment, keys["duration"]).astype(np.int64)}
    if "entry_age" in keys and not cuts_of("entry_age", table.axes["entry_age"]):
        anew["entry_age"] = np.where(paying, keys["age"] - anew["duration"], keys["entry_age"])
    return anew
