"""Claims that have occurred but are not yet reported (Spätschäden), by the chain ladder."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from bestand.assumptions.late_claims.triangle import Triangle
from bestand.common import Finding, InputError, Text, finding, listing, say
from bestand.common.arrays import BoolArray, FloatArray
from bestand.common.charts import Chart, Charted, Series
from bestand.files.records import Source

_SETTLED = 0.005  # growth in the last development steps that still counts as none
_UNITS = {
    1: say("years after the year of origin"),
    4: say("quarters after the quarter of origin"),
    12: say("months after the month of origin"),
}


@dataclass(frozen=True, eq=False)
class LateClaims(Charted):
    """The late claims of a triangle, with Mack's standard error of their total where his model gives one.

    `factors[k]` leads to the end of the k-th period after the origin; it is NaN where claims grew out of none.
    `origins` has `origin`, `year`, `reported`, `ultimate`, `late`, and `share`: what the development pattern expects to
    be reported by now.
    """

    late_events: float
    standard_error: float | None
    factors: pd.Series
    origins: pd.DataFrame
    development_unit: Text
    source: Source
    findings: tuple[Finding, ...]

    @property
    def gross_up(self) -> pd.Series:
        """By calendar year of origin, the factor from reported to all claims. An error if a year has none."""
        factors = self.summary()["gross_up"]
        if factors.isna().any():
            message = say(
                "{file}: the claims of {names} cannot be grossed up, because no claim has ever been reported so early. "
                "Leave that year out of the triangle and the period."
            )
            raise InputError(message.format(file=self.source.name, names=listing(factors.index[factors.isna()])))
        return factors

    def within(self, first: date, last: date) -> "LateClaims":
        """Internal: with only the origins that meet these days."""
        periods = self.origins.index
        meets = (periods.end_time.date >= first) & (periods.start_time.date <= last)
        return replace(self, origins=self.origins[meets])

    @property
    def pattern(self) -> pd.Series:
        """The share of all claims that is reported by the end of each development period, from 0."""
        return pd.Series(_reported_shares(self.factors.to_numpy()), name="share").rename_axis("development")

    def summary(self) -> pd.DataFrame:
        """By calendar year of origin. `gross_up` follows the pattern where nothing is reported, and may be NaN."""
        years = self.origins.groupby("year")
        sums = years[["reported", "late", "ultimate"]].sum()
        share = years["share"].mean()
        by_counts = sums["ultimate"] / sums["reported"].where(sums["reported"] > 0)
        by_pattern = 1 / share.where(share > 0)
        return sums.assign(gross_up=by_counts.fillna(by_pattern))

    def charts(self) -> list[Chart]:
        years, percent = self.summary(), 100 * self.pattern
        reported = Series(say("reported"), years.index, years["reported"], "bars")
        ultimate = Series(say("with late claims"), years.index, years["ultimate"], "bars", 1)
        pattern = [Series(None, percent.index, percent), Series(None, percent.index, percent, "points")]
        return [
            Chart(say("Reported and late claims"), say("year of origin"), say("claims"), [reported, ultimate]),
            Chart(say("Development pattern"), self.development_unit, say("% reported"), pattern),
        ]


def chain_ladder(triangle: Triangle) -> LateClaims:
    """Develop each origin to the triangle's last column with volume-weighted factors.

    Zeros count like any number. A step from 0 to 0 has the factor 1. A step from 0 to more has no factor: there each
    younger origin gains the mean count of the older ones.
    """
    counts, periods = triangle.counts.to_numpy(dtype=float), triangle.counts.index
    known = ~np.isnan(counts)
    step_known = known[:, 1:]
    before = np.where(step_known, counts[:, :-1], 0)  # C(i, k − 1), of the origins that have made the step k
    after = np.nan_to_num(counts[:, 1:])  # C(i, k)
    sum_before, sum_after = before.sum(axis=0), after.sum(axis=0)
    factors = np.divide(sum_after, sum_before, out=np.where(sum_after > 0, np.nan, 1.0), where=sum_before > 0)
    if not (counts > 0).any():
        raise InputError(say("{file}: every count is 0. Check the file.", file=triangle.source.name))
    if (factors == 0).any():
        message = say(
            "{file}: all claims vanish in development step {step}. Give cumulative counts, and leave the future "
            "empty; or end the triangle before that step."
        )
        raise InputError(message.format(file=triangle.source.name, step=np.argmin(factors != 0) + 1))

    projected = counts.copy()
    for step, factor in enumerate(factors):
        future = ~step_known[:, step]
        if np.isnan(factor):
            mean_count = sum_after[step] / step_known[:, step].sum()
            projected[future, step + 1] = projected[future, step] + mean_count
        else:
            projected[future, step + 1] = projected[future, step] * factor
    latest = known.sum(axis=1) - 1
    reported = counts[np.arange(len(counts)), latest]
    ultimate = projected[:, -1]
    origins = pd.DataFrame({"origin": periods.astype("str"), "year": periods.year}, periods.rename(None)).assign(
        reported=reported, ultimate=ultimate, late=ultimate - reported, share=_reported_shares(factors)[latest]
    )

    future_steps = ~step_known[-1]
    sum_to_come = np.where(step_known, 0, projected[:, :-1]).sum(axis=0)
    error = _mack_error(_mack_variances(before, after, factors), factors, sum_before, sum_to_come, future_steps)
    periods_a_year = {"Y": 1, "Q": 4, "M": 12}[periods.freqstr[0]]
    steps = pd.Series(factors, pd.RangeIndex(1, len(factors) + 1, name="development"), name="factor")
    findings = (
        *triangle.findings,
        *_zero_findings(steps[future_steps], sum_before[future_steps] == 0, origins),
        *_range_findings(factors, origins, periods_a_year),
        *([_NO_ERROR] if error is None else []),
    )
    total = float(origins["late"].sum())
    return LateClaims(total, error, steps, origins, _UNITS[periods_a_year], triangle.source, findings)


def _reported_shares(factors: FloatArray) -> FloatArray:
    """By development period: 1 over the product of the factors that follow it."""
    return np.append(np.cumprod(np.nan_to_num(1 / factors)[::-1])[::-1], 1.0)


def _mack_variances(before: FloatArray, after: FloatArray, factors: FloatArray) -> FloatArray:
    """σ² of each step. One with a single origin takes it from the two before. NaN where claims grow out of none."""
    variances: list[float] = []
    for start, end, factor in zip(before.T, after.T, factors, strict=True):
        used = start > 0
        if end[~used].any() or not used.any():
            variance = np.nan
        elif used.sum() > 1:
            variance = np.sum((end[used] - factor * start[used]) ** 2 / start[used]) / (used.sum() - 1)
        else:
            earlier, last = [np.nan, np.nan, *variances][-2:]
            variance = np.min([earlier, last, last**2 / earlier if earlier else 0.0])
        variances.append(variance)
    return np.array(variances)


def _mack_error(
    sigma2: FloatArray, factors: FloatArray, seen: FloatArray, to_come: FloatArray, steps: BoolArray
) -> float | None:
    """Mack (1993): √Σ σ²·(P + P²/S) / share², over `steps`. S claims were `seen` to enter a step; P are `to_come`."""
    if np.isnan(sigma2[steps]).any():
        return None
    share = _reported_shares(factors)[1:][steps]
    step_variance = sigma2[steps] * (to_come[steps] + to_come[steps] ** 2 / seen[steps])
    return float(np.sqrt(np.sum(step_variance / share**2)))


_NO_ERROR = finding(
    "note",
    "The late claims have no standard error. Mack's model needs more origins with claims, and none whose claims grow "
    "out of 0.",
)


def _zero_findings(factors: pd.Series, empty: BoolArray, origins: pd.DataFrame) -> Iterator[Finding]:
    if factors.isna().any():
        message = say(
            "In the development steps {steps}, claims grow out of none, so there is no factor. Each younger origin "
            "gains the mean count of the older ones instead, which assumes a book of constant size."
        )
        yield finding("warning", message, steps=listing(factors.index[factors.isna()]))
    if (unused := empty & factors.notna()).any():
        message = say("No claim has passed through the development steps {steps}. Their factor is taken as 1.")
        yield finding("warning", message, steps=listing(factors.index[unused]))
    unreported = (origins["ultimate"] == 0) & (origins["share"] < 1 - _SETTLED)
    if unreported.any():
        message = say(
            "Nothing is reported yet for the origins {names}. The chain ladder gives them no late claims, so the total "
            "may be too low."
        )
        yield finding("warning", message, names=listing(origins["origin"][unreported]))


def _range_findings(factors: FloatArray, origins: pd.DataFrame, periods_a_year: int) -> Iterator[Finding]:
    """The end of the development is judged on its last year, or its last quarter of all steps if that is shorter."""
    last_steps = max(1, min(periods_a_year, len(factors) // 4))
    growth = np.prod(factors[-last_steps:]) - 1
    if not growth <= _SETTLED:
        message = say(
            "The counts still grow{by} at the end of the triangle. No claims are expected beyond it, so the late "
            "claims are too low. A longer triangle would show them."
        )
        yield finding("warning", message, by="" if np.isnan(growth) else say(" by {growth:.1%}", growth=growth))
    sizes = origins.groupby("year").size()
    if (part := sizes < periods_a_year).any():
        message = say("The origins cover only a part of {years}. The gross-up factor holds for that part.")
        yield finding("note", message, years=listing(sizes.index[part]))
