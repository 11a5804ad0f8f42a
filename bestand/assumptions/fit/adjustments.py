"""What goes on top of a fitted table: a mortality trend, and a factor for anti-selection."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bestand.assumptions.fit.closing.close import LAST_AGE, ClosedTable
from bestand.common import Finding, InputError, finding, say
from bestand.common.arrays import FloatArray
from bestand.tables.building import scale
from bestand.tables.table import RateTable
from bestand.tables.trend import Trend


@dataclass(frozen=True, eq=False)
class TrendOffset:
    """A given trend, if there is one. The model is fitted as of the last observed year, and projected from there."""

    trend: Trend | None = None
    years: range = range(0)

    @classmethod
    def of(cls, trend: Trend | None, cells: pd.DataFrame) -> "TrendOffset":
        return cls(trend, range(cells["year"].min(), cells["year"].max() + 1)) if trend else cls()

    def factors(self, cells: pd.DataFrame) -> FloatArray:
        """The rates of each cell's year over those of the last."""
        if not self.trend:
            return np.ones(len(cells))
        axes = {axis: pd.Index(cells[axis].unique()).sort_values() for axis in ("sex", "age") if axis in cells}
        shape = [*map(len, axes.values()), len(self.years)]
        factors = np.broadcast_to(self.trend.factors(axes, self.years[-1], self.years), shape)
        return RateTable(self.trend.name, axes | {"year": pd.Index(self.years)}, factors).rates(cells)

    def removed(self, sample: pd.DataFrame) -> pd.DataFrame:
        """A year of exposure at a higher mortality counts for more."""
        factors = self.factors(sample)
        return sample.assign(exposure=sample["exposure"] * factors, _square=sample["_square"] * factors)

    def applied(self, closed: ClosedTable) -> ClosedTable:
        if not self.trend:
            return closed
        if "year" in closed.table.axes:
            message = say("the formula or the reference has the calendar year already. Remove that, or the trend.")
            raise InputError(message)
        if "sex" in self.trend.rates and "sex" not in closed.table.axes:  # the sexes start level, and then part
            sexes = pd.Index(self.trend.rates["sex"].unique(), name="sex").sort_values()
            q = np.array([closed.table.q] * len(sexes))
            table = replace(closed.table, axes={"sex": sexes, **closed.table.axes}, q=q)
            closed = replace(closed, table=table, rates=sexes.to_frame(index=False).merge(closed.rates, how="cross"))
        base = self.years[-1]
        years = range(self.years[0], base + LAST_AGE + 1)
        table, findings = self.trend.project(closed.table, base, years)
        rates = closed.rates.merge(pd.DataFrame({"year": years}), how="cross")
        rates["basis"] = rates["basis"].where(rates["year"] <= base, "closed")
        message = say(
            "The table is fitted as of {base}, and moves with the trend {name}. The intervals take the trend as known."
        )
        note = finding("note", message, base=base, name=self.trend.name)
        return ClosedTable(table, _following(rates, table), (*closed.findings, *findings, note))


def with_anti_selection(closed: ClosedTable, factor: float, findings: list[Finding]) -> ClosedTable:
    if factor == 1:
        return closed
    q, capped = scale(closed.table.name, closed.table.q, factor)
    findings += [finding("note", "For anti-selection, the rates are set to {factor:.1%}.", factor=factor), *capped]
    table = replace(closed.table, q=q)
    return ClosedTable(table, _following(closed.rates, table), closed.findings)


def _following(rates: pd.DataFrame, table: RateTable) -> pd.DataFrame:
    """`rates` with the table's values, and intervals that keep their proportions."""
    q = np.broadcast_to(table.rates(rates), len(rates))
    ratio = (q / rates["q"]).fillna(1.0)
    bounds = {side: np.minimum(rates[side] * ratio, 1) for side in ("lower", "upper")}
    return rates.assign(q=q, **bounds)[[*table.axes, "q", "lower", "upper", "basis"]]
