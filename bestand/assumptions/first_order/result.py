"""A first-order table with its evidence, and its charts."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from bestand.assumptions.first_order.settings import SafetyLoadings
from bestand.common import Finding, Text, say, term
from bestand.common.charts import Chart, Charted, Series
from bestand.tables.table import RateTable

_FIRST, _SECOND, _INTERVAL = say("first order"), say("best estimate"), say("95 % interval")


@dataclass(frozen=True, eq=False)
class FirstOrder(Charted):
    """`table` is the one to price with. `loadings` are the settings with their defaults filled in.

    `rates` has the axes of the best estimate, the loaded `q` before any mixing, `best_estimate`, and for a fit its
    interval (`lower`, `upper`). With unisex it also has the mixed rate `unisex` and the share of `men`.
    `fluctuation` is the Schwankungszuschlag s, on a book of `lives` that expects `events` a year. `fit_error` is the
    fit's own one-sided error of the total, and `inside` counts the rates that do not reach the edge of its interval.
    `margins` are those of the unisex table, if the share of men is `lower`, as `given`, or `higher`.
    """

    name: str
    table: RateTable
    rates: pd.DataFrame
    loadings: SafetyLoadings
    fluctuation: float
    lives: float
    events: float
    book_ages: tuple[int, int] | None
    fit_error: float | None
    inside: int | None
    margins: Mapping[str, float]
    findings: tuple[Finding, ...]

    @property
    def factor(self) -> float:
        """q₁ / q₂, before the loading on the trend and the mixing."""
        return float(self.summary()["compounded"].iloc[-1])

    def summary(self) -> pd.DataFrame:
        """Each loading, its factor, and the product of the factors so far."""
        sizes = {"fluctuation": self.fluctuation, "error": self.loadings.error, "change": self.loadings.change}
        factors = 1 + self.loadings.sign * pd.Series(sizes)
        return pd.DataFrame({"loading": sizes, "factor": factors, "compounded": factors.cumprod()})

    def charts(self) -> list[Chart]:
        """Along age or else duration, in `year`, as a plain mean over any other axes. By age, they show the book's."""
        rates, year = self.rates, self.loadings.year
        if "year" in rates and year:
            rates = rates[rates["year"] == min(max(year, rates["year"].min()), rates["year"].max())]
        axis = next((axis for axis in ("age", "duration") if axis in rates), None)
        if axis is None:
            return [self._bars(rates)]
        rates = rates[rates["best_estimate"] < 1] if (rates["best_estimate"] < 1).any() else rates
        columns = rates.columns.intersection(["q", "best_estimate", "lower", "upper", "unisex", "men"])
        groups = rates.groupby("sex") if "sex" in rates else [("all", rates)]
        means = {sex: 100 * rows.groupby(axis)[columns].mean() for sex, rows in groups}
        low, high = self.book_ages if self.book_ages and self.book_ages[0] < self.book_ages[1] else (None, None)
        charts = [_rates(self._title(sex), axis, shown.loc[low:high]) for sex, shown in means.items()]
        charts.append(_ratios(axis, means))
        if "men" in rates:
            men = next(iter(means.values()))["men"]
            charts.append(Chart(say("Share of men"), term(axis), say("%"), [Series(None, men.index, men)]))
        return charts

    def _title(self, sex: str) -> Text:
        title = say("Rates: {name}", name=term(self.name))
        return title if sex == "all" else title + ", " + term(sex)

    def _bars(self, rates: pd.DataFrame) -> Chart:
        heights = 100 * rates[["best_estimate", "q"]].mean()
        bars = [Series(None, [0, 1], heights, "bars")]
        return Chart(self._title("all"), term(""), say("% a year"), bars, categories=[_SECOND, _FIRST])


def _rates(title: Text, axis: str, shown: pd.DataFrame) -> Chart:
    series = [Series(_FIRST, shown.index, shown["q"], style=1), Series(_SECOND, shown.index, shown["best_estimate"])]
    if "upper" in shown:
        series.append(Series(_INTERVAL, shown.index, shown["upper"], "band", lower=shown["lower"]))
    if "unisex" in shown:
        series.append(Series(say("first order, unisex"), shown.index, shown["unisex"], style=2))
    return Chart(title, term(axis), say("% a year"), series, log=axis == "age" and bool((shown["q"] > 0).all()))


def _ratios(axis: str, means: Mapping[str, pd.DataFrame]) -> Chart:
    series = []
    for style, (sex, shown) in enumerate(means.items()):
        ratio = 100 * shown.div(shown["best_estimate"], axis=0)[shown["best_estimate"] > 0]
        label = _FIRST if sex == "all" else term(sex)
        series.append(Series(label, ratio.index, ratio.get("unisex", ratio["q"]), style=style))
        if "upper" in ratio:
            series.append(
                Series(None if style else _INTERVAL, ratio.index, ratio["upper"], "band", style, ratio["lower"])
            )
    title = say("Unisex table over best estimate") if "unisex" in shown else say("First order over best estimate")
    return Chart(title, term(axis), say("% of the best estimate"), series)
