"""Observed against fitted rates, and the residuals."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bestand.assumptions.checks.residuals import Residuals
from bestand.assumptions.experience.bands import MIDDLES
from bestand.assumptions.experience.experience import Experience, per_year, probability
from bestand.assumptions.experience.months import MONTH, MONTHLY_STEPS
from bestand.assumptions.fit.dynamic_lapse import SpreadResponse
from bestand.assumptions.fit.rates import Z95, rates_at
from bestand.assumptions.fit.sample import weigh
from bestand.assumptions.settings import Model
from bestand.common import Text, say, term
from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Series
from bestand.tables.table import RateTable

_OBSERVED, _FITTED = say("observed"), say("best estimate")
_INTERVAL = say("95 % interval")
_BESIDE = (("reference", say("reference"), 3), ("last_year", say("last year's table"), 2))
_CHANCE = say("chance (95 %)")
RATIO = say("Actual over expected")
_MOST_BARS = 20


def axis_name(axis: str, experience: Experience) -> Text:
    in_claim = experience.observation and experience.observation.clock == "claim"
    return say("time in claim") if axis == "duration" and in_claim else term(axis)


def rate_charts(
    name: str,
    cells: pd.DataFrame,
    rates: pd.DataFrame,
    model: Model,
    experience: Experience,
    last_year: RateTable | None = None,
) -> list[Chart]:
    """The rates along each scale of the table, averaged over the other attributes by exposure."""
    basis = model.exposure or "central"
    if experience.by_month:  # the yearly table holds for lives
        basis = "initial"
        cells = cells.assign(fitted=cells["initial_exposure"] * rates_at(rates, cells)["q"].to_numpy())
    if last_year and set(last_year.axes) <= set(cells):
        q = np.minimum(last_year.find(cells), 1 - 1e-12)
        cells = cells.assign(last_year=cells[f"{basis}_exposure"] * per_year(q, basis))
    sample = weigh(cells.assign(_lives=cells[f"{basis}_exposure"]), basis, by_amount=model.weight == "amount")
    axes = [axis for axis in rates if axis in cells]
    table = rates_at(rates, sample)
    events = sample[["events", "exposure"]].copy()
    for column in sample.columns.intersection(["fitted", "reference", "last_year"]):
        events[column] = sample[column] * sample["exposure"] / sample["_lives"]
    for column in ("lower", "upper"):
        events[column] = events["fitted"] * (table[column] / table["q"]).to_numpy()

    title = say("Rates: {name}", name=term(name))
    unit = say("%") if experience.choices else say("% a year")

    def percent_by(groups: pd.Series | FloatArray) -> pd.DataFrame:
        sums = events.groupby(groups).sum().mask(events.isna().groupby(groups).any())
        crude = sums.div(sums["exposure"], axis=0)
        return 100 * (crude.apply(probability) if basis == "central" else crude.clip(upper=1))

    charts: list[Chart] = []
    for axis in [axis for axis in ("age", "duration", "remaining_term") if axis in axes]:
        shown = percent_by(sample[axis])
        if MIDDLES.get(axis) in sample:  # what was observed in a band stands at its middle
            shown["events"] = percent_by(sample[MIDDLES[axis]])["events"]
        log = axis == "age" and shown["fitted"].max() > 5 * shown["fitted"].min()
        scale = axis_name(axis, experience)
        heading = say("Rates by {scale}", scale=scale) if charts else title
        charts.append(Chart(heading, scale, unit, _curves(shown, log), log=bool(log)))
    if charts:
        return charts
    by = next((axis for axis in axes if 1 < sample[axis].nunique() <= _MOST_BARS), "")
    shown = percent_by(sample[by] if by else np.zeros(len(sample)))
    kinds = (("events", _OBSERVED, 1), ("fitted", _FITTED, 0), *_BESIDE)
    whole = shown.dropna(axis=1)
    bars = [Series(label, range(len(shown)), whole[key], "bars", style) for key, label, style in kinds if key in whole]
    names = [term(str(label).removesuffix(".0")) for label in shown.index] if by else [say("total")]
    return [Chart(title, term(by), unit, bars, categories=names)]


def _curves(shown: pd.DataFrame, log: bool) -> list[Series]:
    seen = shown["events"][shown["events"] > 0] if log else shown["events"].dropna()
    series = [
        Series(_OBSERVED, seen.index, seen, "points", 1),
        Series(_FITTED, shown.index, shown["fitted"]),
        Series(_INTERVAL, shown.index, shown["upper"], "band", lower=shown["lower"]),
    ]
    beside = [(shown[key].dropna(), label, style) for key, label, style in _BESIDE if key in shown]
    return series + [Series(label, q.index, q, style=style) for q, label, style in beside if len(q)]


def month_charts(cells: pd.DataFrame) -> list[Chart]:
    """The months of the first two years, by count."""
    early = cells[cells[MONTH] < MONTHLY_STEPS]
    sums = early.assign(events=early["events"] * early.get("gross_up", 1.0)).groupby(MONTH).sum(numeric_only=True)
    observed, fitted = (100 * probability(sums[name] / sums["central_exposure"] / 12) for name in ("events", "fitted"))
    series = [Series(_OBSERVED, sums.index, observed, "points", 1), Series(_FITTED, sums.index, fitted)]
    return (
        [Chart(say("Rates by {scale}", scale=term(MONTH)), term(MONTH), say("% a month"), series)] if len(sums) else []
    )


def year_charts(cells: pd.DataFrame, model: Model) -> list[Chart]:
    """Actual over expected, by count and with the late reports, if there are several calendar years."""
    if "year" not in cells:
        return []
    gross_up = cells.get("gross_up", 1.0)
    variance = cells["fitted"]
    if model.exposure == "initial":
        variance = variance * (1 - cells["fitted"] / cells["initial_exposure"]).clip(lower=0)
    parts = {"events": cells["events"] * gross_up, "fitted": cells["fitted"], "variance": variance * gross_up}
    sums = pd.DataFrame(parts).groupby(cells["year"]).sum().query("fitted > 0")
    chance = 100 * Z95 * np.sqrt(sums["variance"]) / sums["fitted"]
    observed = say("with late reports") if "gross_up" in cells else _OBSERVED
    series = [
        Series(observed, sums.index, 100 * sums["events"] / sums["fitted"], "points", 1),
        Series(_FITTED, sums.index, np.full(len(sums), 100)),
        Series(_CHANCE, sums.index, 100 + chance, "band", lower=np.maximum(100 - chance, 0)),
    ]
    return [Chart(RATIO, term("year"), say("% by count"), series)] if len(sums) > 1 else []


def residual_charts(residuals: Mapping[str, Residuals], experience: Experience) -> list[Chart]:
    """For each attribute that the formula does not fit exactly. Of many classes, the largest."""
    charts = []
    for name, along in residuals.items():
        if not along.freedom:
            continue
        groups = along.groups
        scale = "centre" in groups
        if not scale:
            groups = groups.loc[groups["fitted"].rank(ascending=False, method="first") <= _MOST_BARS]
        label = axis_name(name, experience)
        percent = 100 if name in ("spread", "guaranteed_rate") else 1
        x = percent * groups["centre"].to_numpy() if scale else np.arange(len(groups))
        ends = [x.min(), x.max()] if scale else [-0.5, len(x) - 0.5]
        series = [Series(_CHANCE, ends, [Z95] * 2, "band", lower=[-Z95] * 2), Series(None, x, groups["z"], "points", 1)]
        title = say("Residuals by {name}", name=label)
        x_label = say("{name}, %", name=label) if percent > 1 else label
        categories = [] if scale else list(map(term, groups.index))
        charts.append(Chart(title, x_label, say("standard deviations"), series, categories=categories))
    return charts


def spread_chart(response: SpreadResponse) -> Chart:
    curve = Series(None, 1e4 * np.array(response.spreads), response.factors)
    return Chart(say("Dynamic term"), say("market rate less credited rate, bp"), say("factor on the force"), [curve])
