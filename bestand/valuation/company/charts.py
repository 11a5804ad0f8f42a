"""The company's buffers and its declared rate over time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bestand.common import say
from bestand.common.charts import Chart, Series, money_axis
from bestand.valuation.market.scenarios import YEARS_AHEAD

FANS = {"zzr": say("Zinszusatzreserve"), "free_rfb": say("Free RfB"), "declared_rate": say("Declared rate")}
LEVELS = [5, 25, 50, 75, 95]
_RESULTS = {
    "gross_surplus": say("gross surplus"),
    "allocation": say("allocation to the RfB"),
    "shareholder": say("to the shareholder"),
    "tax": say("tax"),
}
_SPENT = 0.05  # of the reserve's peak: the charts end there


def company_charts(ledger: pd.DataFrame, fans: Mapping[str, pd.DataFrame]) -> list[Chart]:
    reserve = ledger["reserve"].to_numpy()
    shown = ledger.iloc[: np.flatnonzero(reserve >= _SPENT * reserve.max()).max(initial=0) + 2]
    charts = []
    for name, title in FANS.items():
        if fans[name].to_numpy().any():
            fan = fans[name].loc[shown.index]
            unit, label = (0.01, say("%")) if name == "declared_rate" else money_axis(fan.max(axis=None))
            fan = fan / unit
            series = [
                Series(say("certainty equivalent"), fan.index, shown[name] / unit, style=1),
                Series(say("median"), fan.index, fan[50]),
                Series(say("5 % to 95 %"), fan.index, fan[95], "band", 3, fan[5]),
                Series(say("25 % to 75 %"), fan.index, fan[75], "band", 0, fan[25]),
            ]
            charts.append(Chart(title, YEARS_AHEAD, label, series))
    flows = shown[list(_RESULTS)].iloc[1:]
    unit, label = money_axis(flows.abs().to_numpy().max(initial=0))
    series = [
        Series(text, flows.index, flows[name].round(2) / unit, style=at)
        for at, (name, text) in enumerate(_RESULTS.items())
    ]
    return [*charts, Chart(say("Surplus, certainty equivalent"), YEARS_AHEAD, label, series)]
