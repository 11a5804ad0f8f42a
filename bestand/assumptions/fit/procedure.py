"""How one assumption's cells become a sample, a fit and a table. The tests and comparisons take the same way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.decrements import Kind
from bestand.assumptions.experience.bands import MIDDLES
from bestand.assumptions.experience.experience import MEASURES, collapse, per_year
from bestand.assumptions.experience.months import MONTH
from bestand.assumptions.fit.adjustments import TrendOffset
from bestand.assumptions.fit.closing.close import ClosedTable, close_table
from bestand.assumptions.fit.dynamic_lapse import SPREAD, SpreadResponse, spread_response
from bestand.assumptions.fit.family import Family
from bestand.assumptions.fit.fitted import Fit
from bestand.assumptions.fit.formula import parse_formula
from bestand.assumptions.fit.glm import fit_glm
from bestand.assumptions.fit.graduation.graduate import graduate
from bestand.assumptions.fit.graduation.parts import DURATIONS
from bestand.assumptions.fit.months import compounded
from bestand.assumptions.fit.sample import sums, weigh
from bestand.assumptions.settings import Model
from bestand.common import InputError, say
from bestand.common.arrays import FloatArray
from bestand.tables.table import RateTable

_MOST_ROUNDS, _SETTLED = 8, 1e-3
_EXPOSURES = [name for name in MEASURES if not name.startswith("event")]


@dataclass(frozen=True, eq=False)
class Finished:
    """A fit's yearly table. `base` is the table before its trend, and by month where the fit is."""

    closed: ClosedTable
    base: ClosedTable
    response: SpreadResponse | None


@dataclass(frozen=True, eq=False)
class Procedure:
    """A GLM's sample is summed over all but its formula's columns and `kept`. With None, it is fitted as it comes.

    `prior` has the rates from which to start if there is no event. `steps` and `open_ended` describe bands.
    """

    name: str
    model: Model
    kind: Kind
    family: Family
    trend_offset: TrendOffset
    prior: RateTable | None
    kept: Sequence[str] | None
    with_spreads: bool
    steps: Mapping[str, pd.Series]
    open_ended: frozenset[str]
    choices: bool
    by_month: bool

    @property
    def peaked(self) -> tuple[str, ...]:
        """The axes along which rates peak at single values. Options are taken at certain ages, such as 65."""
        return (*DURATIONS, "age") if self.choices or self.kind.take_up else DURATIONS

    def sample(self, cells: pd.DataFrame) -> pd.DataFrame:
        return self.trend_offset.removed(weigh(cells, self.family.basis, by_amount=self.model.weight == "amount"))

    def summed(self, sample: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
        """Over all but `columns` and what the reference needs."""
        reference = self.family.reference
        return sums(sample, list(dict.fromkeys([*columns, *(self.kept or (reference.axes if reference else ()))])))

    def fit(self, sample: pd.DataFrame, text: str, *, summed: bool | None = None) -> Fit:
        formula = parse_formula(text)
        self._check_selection(formula.selection)
        if formula.graduated is not None:
            fit: Fit = graduate(self.summed(sample, formula.variables), formula, self.family, self.steps, self.peaked)
        else:
            summed = self.kept is not None if summed is None else summed
            fit = fit_glm(
                self.summed(sample, formula.variables) if summed else sample, formula, self.family, self.prior
            )
        return fit.within({axis: self._to_band_ends(fit, axis) for axis in self.steps if axis in fit.limits})

    def _check_selection(self, years: int) -> None:
        if (steps := self.steps.get("duration")) is None:
            return
        in_wide_bands = steps.index[steps.duplicated(keep=False)]
        if (in_wide_bands < years).any():
            message = say(
                "a select period of {years} years needs single durations, but from {first} on they come in bands. "
                "Shorten it, or graduate by duration."
            )
            raise InputError(message.format(years=years, first=in_wide_bands.min()))

    def _to_band_ends(self, fit: Fit, axis: str) -> tuple[float, float]:
        """The fit's limits, moved from the middles of the outer bands to their ends."""
        (low, high), middles, years = fit.limits[axis], fit.cells[axis], self.steps[axis].index
        return (years.min() if low <= middles.min() else low), (years.max() if high >= middles.max() else high)

    def finish(self, fit: Fit) -> Finished:
        response = spread_response(fit) if self.with_spreads else None
        at = {SPREAD: response.base} if response else {}
        clock = MONTH if self.by_month else "duration"
        base = close_table(
            fit, self.name, self.model, self.kind, clock=clock, at=at, steps=self.steps, open_ended=self.open_ended
        )
        yearly = compounded(base) if self.by_month else base
        return Finished(self.trend_offset.applied(yearly), base, response)

    def rates(self, finished: Finished, cells: pd.DataFrame) -> FloatArray:
        """Of the finished table, in each cell's own month and at its own spread."""
        if self.by_month:
            q = np.minimum(finished.base.table.rates(cells) * self.trend_offset.factors(cells), 1)
        else:
            q = np.broadcast_to(finished.closed.table.rates(cells), len(cells))
        return finished.response.applied(q, cells[SPREAD]) if finished.response else q

    def yearly_events(self, finished: Finished, cells: pd.DataFrame) -> FloatArray:
        """For each year of exposure."""
        return per_year(np.minimum(self.rates(finished, cells), 1 - 1e-12), self.family.basis)

    def at_middles(self, cells: pd.DataFrame, factors: FloatArray | float = 1.0) -> pd.DataFrame:
        """A cell for each band, at its middle. Each year's exposure is multiplied by its factor."""
        if not self.steps:
            return cells
        moved = self._moved(cells)
        exposures = moved.columns.intersection(_EXPOSURES)
        moved[exposures] = moved[exposures].mul(factors, axis=0)
        return collapse(moved, [name for name in moved if name not in MEASURES]).round({"events": 9})

    def settle(self, cells: pd.DataFrame, fit: Fit) -> tuple[Fit, pd.DataFrame]:
        """`fit` again, until each band is the sum of its years; and the cells that it was fitted to.

        A band is fitted at its middle. A year of it counts for as much more exposure as its rate is higher than there.
        """
        factors = np.ones(len(cells))
        for _ in range(_MOST_ROUNDS if self.steps else 0):
            finished = self.finish(fit)
            better = self.yearly_events(finished, cells) / self.yearly_events(finished, self._moved(cells))
            if np.allclose(better, factors, rtol=_SETTLED):
                break
            factors = better
            fit = self.fit(self.sample(self.at_middles(cells, factors)), fit.formula.text)
        return fit, self.at_middles(cells, factors)

    def _moved(self, cells: pd.DataFrame) -> pd.DataFrame:
        return cells.drop(columns=list(self.steps)).rename(columns={MIDDLES[axis]: axis for axis in self.steps})
