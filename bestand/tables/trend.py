"""A mortality trend, and the generation table that it makes of a base table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.common import Finding, InputError, finding, say, term
from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Charted, Series
from bestand.files.records import Source
from bestand.tables.building import from_rows, mesh, scale, spread, warn
from bestand.tables.table import RateTable

_NORMAL_95 = 1.959963984540054
_OLD_AGE = 60


@dataclass(frozen=True, eq=False)
class Trend(Charted):
    """q(x, t) = q(x, t₀)·exp(−F(x)·(t − t₀)). Outside the trend's ages, F of the nearest age holds.

    `rates` has sex (unless the trend is unisex), age, F as `trend`, and perhaps `target` or `standard_error`. With
    `transition` = (T₁, T₂), the yearly fall moves linearly from `trend` to `target` between T₁ and T₂ years after
    `transition_from`, or else after t₀, as in DAV 2004 R.
    """

    name: str
    rates: pd.DataFrame
    transition: tuple[int, int] | None = None
    transition_from: int | None = None
    findings: tuple[Finding, ...] = ()
    sources: tuple[Source, ...] = ()

    def summary(self) -> pd.DataFrame:
        """A row for each sex and age. Written to a file, it is a plain trend."""
        return self.rates.copy()

    def apply(self, table: RateTable, base_year: float, years: range) -> RateTable:
        """`table`, which holds for `base_year`, in each of `years`; the last of them is held. A rate of 1 stays 1."""
        projected, findings = self.project(table, base_year, years)
        warn(findings)
        return projected

    def project(self, table: RateTable, base_year: float, years: range) -> tuple[RateTable, tuple[Finding, ...]]:
        """Like `apply`, with the findings: ages that the trend lacks, and rates capped at 1."""
        factors = self.factors(table.axes, base_year, years)
        q, findings = scale(table.name, table.q[..., None], factors)
        ages, low, high = table.axes["age"], self.rates["age"].min(), self.rates["age"].max()
        if ages.min() < low or ages.max() > high:
            message = say(
                "{table}: the trend {name} covers ages {low} to {high}. Other ages take that of the nearest one."
            )
            findings.append(finding("warning", message, table=table.name, name=self.name, low=low, high=high))
        axes = {**table.axes, "year": pd.Index(np.asarray(years))}
        return RateTable(table.name, axes, q, table.hold | {"year"}), tuple(findings)

    def factors(self, axes: Mapping[str, pd.Index], base_year: float, years: range) -> FloatArray:
        """q(x, t) / q(x, t₀), with a dimension for each of `axes` and a last one for `years`."""
        self._check(axes, base_year, years)
        keys = mesh({**axes, "year": pd.Index(years)})
        keys["age"] = np.clip(keys["age"].astype(np.int64), self.rates["age"].min(), self.rates["age"].max())
        start_trend = self._at("trend", keys)
        elapsed = keys["year"] - base_year
        if self.transition is None:
            return np.exp(-start_trend * elapsed)
        target_trend = self._at("target", keys)
        origin = base_year if self.transition_from is None else self.transition_from
        before_base_year = _years_at_start_trend(base_year - origin, *self.transition)
        start_years = _years_at_start_trend(keys["year"] - origin, *self.transition) - before_base_year
        target_years = elapsed - start_years
        return np.exp(-start_trend * start_years - target_trend * target_years)

    def charts(self) -> list[Chart]:
        series = []
        groups = self.rates.groupby("sex") if "sex" in self.rates else [("all", self.rates)]
        for style, (sex, rows) in enumerate(groups):
            name = term(sex) if len(groups) > 1 or "target" in rows else None
            series.append(Series(name, rows["age"], 100 * rows["trend"], style=style))
            if "target" in rows:
                label = say("{sex}, target trend", sex=term(sex))
                series.append(Series(label, rows["age"], 100 * rows["target"], style=style + 2))
            if "standard_error" in rows:
                half_width = _NORMAL_95 * rows["standard_error"]
                lower, upper = 100 * (rows["trend"] - half_width), 100 * (rows["trend"] + half_width)
                series.append(Series(None, rows["age"], upper, "band", style, lower))
        title = say("Mortality trend: {name}", name=self.name)
        return [Chart(title, term("age"), say("F(x), % a year"), series)]

    def _at(self, column: str, keys: Mapping[str, np.ndarray]) -> FloatArray:
        rows = self.rates.filter(["sex", "age"]).assign(q=self.rates[column])
        return spread(from_rows(self.name, rows), keys, say("the trend {name}", name=self.name))

    def _check(self, axes: Mapping[str, pd.Index], base_year: float, years: range) -> None:
        if "year" in axes:
            message = say("the table already depends on the calendar year. Remove the trend {name} from it.")
            raise InputError(message.format(name=self.name))
        for axis in self.rates.columns.intersection(["sex", "age"]):
            if axis not in axes:
                cure = say("Use a table by age.") if axis == "age" else say("Use a table by sex, or a unisex trend.")
                message = say("the trend {name} depends on {axis}, but the table does not. {cure}")
                raise InputError(message.format(name=self.name, axis=axis, cure=cure))
        if not 1800 <= base_year <= 2300:
            message = say("base_year = {year} is no calendar year. Give the year that the table holds for.")
            raise InputError(message.format(year=f"{base_year:g}"))
        if not years or years.step != 1 or years[0] < 1800 or years[-1] > 2300:
            message = say("the years {years} must follow one another, within 1800 to 2300. Correct them.")
            raise InputError(message.format(years=years))


def old_ages(rates: pd.DataFrame) -> pd.DataFrame:
    """The rows from age 60 on, which have most deaths and most annuities; all rows if the trend ends before that."""
    old = rates[rates["age"] >= _OLD_AGE]
    return rates if old.empty else old


def sign_findings(rates: pd.DataFrame) -> Iterator[Finding]:
    """A mean trend below 0, over the old ages or else over all."""
    message = say(
        "For {sex}, the mean {which} at the ages {low} to {high} is negative, {mean:.2%} a year. Projected "
        "mortality then rises from year to year, which is imprudent for annuities. Check its sign and its years."
    )
    kinds = {"trend": say("trend"), "target": say("target trend")}
    for sex, rows in rates.groupby("sex") if "sex" in rates else [("all", rates)]:
        for column in rates.columns.intersection(list(kinds)):
            if rising := [part for part in (old_ages(rows), rows) if part[column].mean() < 0]:
                ages, mean = rising[0]["age"], rising[0][column].mean()
                place = {"sex": term(sex), "low": ages.min(), "high": ages.max()}
                yield finding("warning", message, which=kinds[column], mean=mean, **place)


def _years_at_start_trend(elapsed: FloatArray | float, first: int, last: int) -> FloatArray:
    """How many of the years `elapsed` count at the start trend: the DAV's G(t)·(t − 1999)."""
    weights = np.append(np.ones(first), np.linspace(1, 0, last - first, endpoint=False))
    since_origin = np.interp(elapsed, np.arange(len(weights) + 1), np.append(0, weights.cumsum()))
    return np.minimum(elapsed, 0) + since_origin
