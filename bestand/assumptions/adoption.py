"""A best estimate that is set, not fitted: a given table times a factor."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from bestand.assumptions.fit.dynamic_lapse import SpreadResponse
from bestand.assumptions.judgement import Applied
from bestand.common import Finding, finding, say, term
from bestand.common.charts import Chart, Charted, Series
from bestand.tables.building import scale
from bestand.tables.table import TIME_AXES, RateTable


@dataclass(frozen=True, eq=False)
class Adoption(Charted):
    name: str
    table: RateTable
    origin: str
    factor: float
    findings: tuple[Finding, ...]
    period: tuple[date, date] | None = None
    """With the two below, what is known of a table that an earlier run fitted."""
    anti_selection: float = 1.0
    response: SpreadResponse | None = None
    overrides: tuple[Applied, ...] = ()

    @property
    def rates(self) -> pd.DataFrame:
        """With overrides, `basis` tells their rates from the given ones."""
        if not self.overrides:
            return self.table.to_frame()
        met = np.any([step.met.ravel() for step in self.overrides], axis=0)[~np.isnan(self.table.q.ravel())]
        return self.table.to_frame().assign(basis=np.where(met, "overridden", "given"))

    def summary(self) -> pd.DataFrame:
        return self.rates

    def charts(self) -> list[Chart]:
        """Along the first time axis, for each sex, as a plain mean over any other axes."""
        rates = self.rates
        title, percent = say("Rates: {name}", name=term(self.name)), say("% a year")
        axis = next((axis for axis in TIME_AXES if axis in rates), None)
        if axis is None:
            bar = Series(None, [0], [100 * rates["q"].mean()], "bars")
            return [Chart(title, term(""), percent, [bar], categories=[say("mean")])]
        groups = rates.groupby("sex") if "sex" in rates else [(None, rates)]
        means = {sex: 100 * rows.groupby(axis)["q"].mean() for sex, rows in groups}
        series = [Series(term(sex) if sex else None, q.index, q, style=at) for at, (sex, q) in enumerate(means.items())]
        return [Chart(title, term(axis), percent, series, log=axis == "age" and bool((rates["q"] > 0).all()))]


def adopt(table: RateTable, name: str, factor: float = 1.0, *, hold: bool = False) -> Adoption:
    """A rate of 1 closes a table and stays 1. With `hold`, the last rate goes on along age, duration and year."""
    q, capped = scale(name, table.q, factor)
    message = say("The rates are set to {factor:.1%} of the table {origin}, and are not tested against experience.")
    note = finding("note", message, factor=factor, origin=term(table.name))
    scaled = RateTable(name, table.axes, q, frozenset(TIME_AXES) if hold else table.hold)
    return Adoption(name, scaled, table.name, factor, (note, *capped))
