"""Experience as cells: events and exposure by attributes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.settings import Basis, Observation
from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Charted, Series
from bestand.common.words import Finding, Text, finding, say, term
from bestand.files.columns import Column, attribute
from bestand.files.grid import Tabular, read_grid
from bestand.files.layout import Layout
from bestand.files.records import Records, Source
from bestand.tables.table import TIME_AXES

MEASURES = ("events", "central_exposure", "initial_exposure")
_EXPOSURE = Column("exposure", "number", "lives Bestand Bestandsjahre Verweildauer", required=True, low=0)
_EVENTS = Column("events", "number", "deaths exits Ereignisse Abgänge Tote Todesfälle", required=True, low=0)


@dataclass(frozen=True, eq=False)
class Experience(Charted):
    """`cells` has the attributes, `events`, and `central_exposure` or `initial_exposure` or both, in years."""

    cells: pd.DataFrame
    source: Source
    observation: Observation | None = None
    findings: tuple[Finding, ...] = ()

    @property
    def basis(self) -> Basis:
        return "central" if "central_exposure" in self.cells else "initial"

    def summary(self, by: Sequence[str] = ()) -> pd.DataFrame:
        """Events and exposure in total, or by some of the attributes."""
        return collapse(self.cells, by)

    def charts(self) -> list[Chart]:
        years, title = Text("years of exposure", "Bestandsjahre"), Text("Exposure", "Bestand unter Risiko")
        column = f"{self.basis}_exposure"
        sums = {axis: self.summary([axis]) for axis in TIME_AXES if axis in self.cells}
        charts = [
            Chart(title, term(axis), years, [Series(None, rows[axis], rows[column], "bars")])
            for axis, rows in sums.items()
        ]
        total = Series(None, [0], self.summary()[column], "bars")
        return charts or [Chart(title, say("", ""), years, [total], categories=[Text("total", "gesamt")])]


def collapse(cells: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    measures = [name for name in MEASURES if name in cells]
    return cells.groupby(list(by), as_index=False)[measures].sum() if len(by) else cells[measures].sum().to_frame().T


def force(q: FloatArray) -> FloatArray:
    """The constant force of decrement that gives the one-year probability `q`."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-q)


def probability(mu: FloatArray) -> FloatArray:
    return -np.expm1(-mu)


def per_year(q: FloatArray, basis: Basis) -> FloatArray:
    """Expected events for each year of exposure."""
    return force(q) if basis == "central" else q


def read_cells(
    source: Tabular,
    exposure: Basis,
    layout: Layout | None = None,
    *,
    by: Sequence[str] = (),
    optional: Sequence[str] = TIME_AXES,
) -> Experience:
    """Cells made elsewhere. They keep the columns `by` and, where they have them, those in `optional`."""
    layout = layout or Layout()
    keys = {column.name: column for column in [*map(attribute, optional), *(attribute(name).needed() for name in by)]}
    records = Records(read_grid(source, layout), [*keys.values(), _EXPOSURE, _EVENTS], layout)
    frame = records.frame
    records.reject_gaps(optional)
    reason = Text("there are events but no exposure", "Ereignisse ohne Bestand")
    records.reject((frame["events"] > 0) & (frame["exposure"] == 0), "exposure", reason, "Correct it.")
    if exposure == "initial":
        reason = Text("there are more events than lives", "mehr Ereignisse als Risiken")
        records.reject(
            frame["events"] > frame["exposure"], "events", reason, 'Correct it, or set exposure = "central".'
        )
    if empty := int((frame["exposure"] == 0)[records.sound].sum()):
        records.findings.append(
            finding(
                "note",
                "{file}: cells with neither exposure nor events, which take no part in the fit: {count:,}.",
                "{file}: Zellen ohne Bestand und ohne Ereignisse, die nicht in die Schätzung eingehen: {count:,}.",
                file=records.name,
                count=empty,
            )
        )
    frame, account = records.finish()
    cells = frame[frame["exposure"] > 0].astype({axis: np.int64 for axis in TIME_AXES if axis in frame})
    return Experience(cells.rename(columns={"exposure": f"{exposure}_exposure"}).reset_index(drop=True), account)
