"""Observed against fitted rates."""

import numpy as np
import pandas as pd

from bestand.assumptions.experience import per_year, probability
from bestand.assumptions.settings import Basis
from bestand.common.charts import Chart, Series
from bestand.common.words import Text, say, term

_OBSERVED, _FITTED = Text("observed", "beobachtet"), Text("best estimate", "2. Ordnung")


def rate_charts(name: str, cells: pd.DataFrame, rates: pd.DataFrame, basis: Basis) -> list[Chart]:
    """The table's rates, averaged over the other attributes by exposure; then actual over fitted events by year."""
    exposure = cells[f"{basis}_exposure"].to_numpy()
    axes = [axis for axis in rates if axis in cells]
    table = cells[axes].merge(rates, how="left") if axes else rates.loc[[0] * len(cells)]
    events = cells[[column for column in ("events", "reference") if column in cells]].assign(
        exposure=exposure,
        **{column: exposure * per_year(table[column].to_numpy(), basis) for column in ("q", "lower", "upper")},
    )
    charts = []
    for axis in [axis for axis in ("age", "duration") if axis in axes] or [""]:
        sums = events.groupby(cells[axis] if axis else np.zeros(len(cells))).sum()
        shown: pd.DataFrame = sums.div(sums["exposure"], axis=0)
        shown = 100 * (shown.apply(probability) if basis == "central" else shown)
        seen = shown["events"][shown["events"] > 0] if axis == "age" else shown["events"]
        series = [Series(_OBSERVED, seen.index, seen, "points", 1), Series(_FITTED, shown.index, shown["q"])]
        if not axis:
            series = [Series(_OBSERVED, [0], seen, "bars", 1), Series(_FITTED, [0], shown["q"], "bars")]
        else:
            series.append(
                Series(
                    Text("95 % interval", "95-%-Intervall"), shown.index, shown["upper"], "band", lower=shown["lower"]
                )
            )
        if "reference" in shown:
            series.append(
                Series(
                    Text("reference", "Referenztafel"), shown.index, shown["reference"], "line" if axis else "bars", 3
                )
            )
        title = say("Rates: {name}", "Ausscheidewerte: {name}", name=term(name))
        categories = [] if axis else [Text("total", "gesamt")]
        charts.append(
            Chart(
                title,
                term(axis),
                Text("% a year", "% pro Jahr"),
                series,
                log=axis == "age",
                categories=categories,
            )
        )
    if "year" in cells and cells["year"].nunique() > 1:
        sums = cells.groupby("year")[["events", "fitted"]].sum()
        noise = 196 / np.sqrt(sums["fitted"])
        series = [
            Series(_OBSERVED, sums.index, 100 * sums["events"] / sums["fitted"], "points", 1),
            Series(_FITTED, sums.index, np.full(len(sums), 100)),
            Series(Text("chance (95 %)", "Zufall (95 %)"), sums.index, 100 + noise, "band", lower=100 - noise),
        ]
        charts.append(Chart(Text("Actual over fitted events", "Ist zu Soll"), term("year"), Text("%", "%"), series))
    return charts
