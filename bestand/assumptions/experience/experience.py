"""Experience as cells: events and exposure by attributes."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from bestand.assumptions.settings import Basis, Observation
from bestand.common import Finding, finding, say, term, verbatim
from bestand.common.arrays import BoolArray, FloatArray
from bestand.common.charts import Chart, Charted, Series
from bestand.files.records import Records, Source
from bestand.tables.table import TIME_AXES

BY_COUNT = ("events", "central_exposure", "initial_exposure")
BY_AMOUNT = ("event_amount", "central_amount", "initial_amount", "central_square", "initial_square")
"""The same times each policy's amount, and the exposures times its square, which the variance needs."""
MEASURES = (*BY_COUNT, *BY_AMOUNT)


@dataclass(frozen=True, eq=False)
class Experience(Charted):
    """`cells` has the attributes, `events`, and `central_exposure` or `initial_exposure` or both, in years.

    `period` has the first and last day observed, where they are known. With `choices`, the initial exposure counts
    those who had a choice. With `on_anniversaries`, so many events fall there that no force is constant over the year.
    With `whole_years`, the cells hold whole policy years, each in one calendar year. Along the axes in
    `open_ended`, the last band has no end.
    """

    cells: pd.DataFrame
    source: Source
    observation: Observation | None = None
    findings: tuple[Finding, ...] = ()
    period: tuple[date, date] | None = None
    choices: bool = False
    on_anniversaries: bool = False
    whole_years: bool = False
    open_ended: frozenset[str] = frozenset()

    @property
    def basis(self) -> Basis:
        """The exposure that is fitted unless the model names one."""
        if self.on_anniversaries and "initial_exposure" in self.cells and not self.by_month:
            return "initial"
        return "central" if "central_exposure" in self.cells else "initial"

    @property
    def by_month(self) -> bool:
        """Is the column `month` the clock? Otherwise, one of that name is the user's own, like any attribute."""
        return self.observation is not None and self.observation.step == "month"

    @property
    def outcome(self) -> str | None:
        return self.observation.outcome if self.observation else None

    def summary(self, by: Sequence[str] = ()) -> pd.DataFrame:
        """Events and exposure in total, or by some of the attributes."""
        return totals(self.cells, by, self.outcome)

    def after(self, day: date) -> "Experience":
        """Internal: the calendar years that begin after `day`."""
        cells = self.cells[self.cells["year"] > day.year]
        period = self.period and (max(self.period[0], date(day.year + 1, 1, 1)), self.period[1])
        return replace(self, cells=cells, period=period)

    def charts(self) -> list[Chart]:
        years, title = say("years of exposure"), say("Exposure")
        column = f"{self.basis}_exposure"
        sums = {axis: self.summary([axis]) for axis in TIME_AXES if axis in self.cells}
        charts = [
            Chart(title, term(axis), years, [Series(None, rows[axis], rows[column], "bars")])
            for axis, rows in sums.items()
        ]
        total = Series(None, [0], self.summary()[column], "bars")
        return charts or [Chart(title, verbatim(""), years, [total], categories=[say("total")])]


def collapse(cells: pd.DataFrame, by: Sequence[str], measures: Sequence[str] = MEASURES) -> pd.DataFrame:
    present = [name for name in measures if name in cells]
    return cells.groupby(list(by), as_index=False)[present].sum() if len(by) else cells[present].sum().to_frame().T


def totals(cells: pd.DataFrame, by: Sequence[str], outcome: str | None) -> pd.DataFrame:
    """Each kind of outcome has the whole exposure in its cells, and a sum over the kinds counts that once."""
    sums = collapse(cells, by)
    if outcome and outcome not in by:
        for weight in ("exposure", "amount", "square"):
            if f"central_{weight}" in sums:
                repeated = sums[f"central_{weight}"] * (1 - 1 / cells[outcome].nunique())
                for name in sums.columns.intersection([f"central_{weight}", f"initial_{weight}"]):
                    sums[name] -= repeated
    return sums


def for_table(cells: pd.DataFrame, outcome: str | None, axes: Collection[str]) -> pd.DataFrame:
    """A table that does not tell the kinds of outcome apart has the rate of all of them together."""
    if not outcome or outcome in axes:
        return cells
    return totals(cells, [name for name in cells if name not in (*MEASURES, outcome)], outcome)


def force(q: FloatArray) -> FloatArray:
    """The constant force of decrement that gives the one-year probability `q`."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-q)


def probability(mu: FloatArray) -> FloatArray:
    return -np.expm1(-mu)


def per_year(q: FloatArray, basis: Basis) -> FloatArray:
    """Expected events for each year of exposure."""
    return force(q) if basis == "central" else q


def drop_incomplete(records: Records, names: Iterable[str], rows: BoolArray | bool = True) -> None:
    """An attribute that nobody has asked for is left out if it has gaps. Sex and the scales of time must have none."""
    for name in records.frame.columns.intersection(list(names)).difference(["sex", *TIME_AXES]):
        if (records.frame[name].isna() & rows).any():
            del records.frame[name]
            message = say(
                "{file}: {name} has empty cells, and is not used. If it is the kind of an event, name it as outcome."
            )
            records.findings.append(finding("warning", message, file=records.name, name=name))
