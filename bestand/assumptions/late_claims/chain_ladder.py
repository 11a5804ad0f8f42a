"""Claims that have occurred but are not yet reported (Spätschäden), by the chain ladder."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from bestand.assumptions.late_claims.triangle import Triangle
from bestand.common.arrays import BoolArray, FloatArray
from bestand.common.charts import Chart, Charted, Series
from bestand.common.errors import InputError, listing
from bestand.common.words import Finding, Text, finding, say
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
            raise InputError(
                f"{self.source.name}: the claims of {listing(factors.index[factors.isna()])} cannot be grossed up, "
                "because no claim has ever been reported so early. Leave that year out of the triangle and the period."
            )
        return factors

    def within(self, first: date, last: date) -> "LateClaims":
        """Internal: with only the origins that meet these days."""
        periods = self.origins.index
        meets = (periods.end_time.date >= first) & (periods.start_time.date <= last)
        return replace(self, origins=self.origins[meets])

    @property
    def pattern(self) -> pd.Series:
        """The share of all claims that is reported by the end of each development period, from 0."""
        return pd.Series(_shares(self.factors.to_numpy()), name="share").rename_axis("development")

    def summary(self) -> pd.DataFrame:
        """By calendar year of origin. `gross_up` follows the pattern where nothing is reported, and may be NaN."""
        years = self.origins.groupby("year")
        sums, share = years[["reported", "late", "ultimate"]].sum(), years["share"].mean()
        by_counts = sums["ultimate"] / sums["reported"].where(sums["reported"] > 0)
        return sums.assign(gross_up=by_counts.fillna(1 / share.where(share > 0)))

    def charts(self) -> list[Chart]:
        years, pattern = self.summary(), self.pattern
        return [
            Chart(
                say("Reported and late claims"),
                say("year of origin"),
                say("claims"),
                [
                    Series(say("reported"), years.index, years["reported"], "bars"),
                    Series(say("with late claims"), years.index, years["ultimate"], "bars", 1),
                ],
            ),
            Chart(
                say("Development pattern"),
                self.development_unit,
                say("% reported"),
                [Series(None, pattern.index, 100 * pattern), Series(None, pattern.index, 100 * pattern, "points")],
            ),
        ]


def chain_ladder(triangle: Triangle) -> LateClaims:
    """Develop each origin to the triangle's last column with volume-weighted factors.

    Zeros count like any number. A step from 0 to 0 has the factor 1. A step from 0 to more has no factor: there each
    younger origin gains the mean count of the older ones.
    """
    counts, periods = triangle.counts.to_numpy(dtype=float), triangle.counts.index
    known = ~np.isnan(counts)
    before, after = np.where(known[:, 1:], counts[:, :-1], 0), np.nan_to_num(counts[:, 1:])
    base, grown = before.sum(axis=0), after.sum(axis=0)
    factors = np.divide(grown, base, out=np.where(grown > 0, np.nan, 1.0), where=base > 0)
    if not (counts > 0).any():
        raise InputError(f"{triangle.source.name}: every count is 0. Check the file.")
    if (factors == 0).any():
        raise InputError(
            f"{triangle.source.name}: all claims vanish in development step {np.argmin(factors != 0) + 1}. "
            "Give cumulative counts, and leave the future empty; or end the triangle before that step."
        )
    full = counts.copy()
    for step, factor in enumerate(factors):
        seen = known[:, step + 1]
        full[~seen, step + 1] = (
            full[~seen, step] + grown[step] / seen.sum() if np.isnan(factor) else full[~seen, step] * factor
        )
    latest = known.sum(axis=1) - 1
    reported = counts[np.arange(len(counts)), latest]
    origins = pd.DataFrame(
        {
            "origin": periods.astype("str"),
            "year": periods.year,
            "reported": reported,
            "ultimate": full[:, -1],
            "late": full[:, -1] - reported,
            "share": _shares(factors)[latest],
        },
        periods.rename(None),
    )
    periods_a_year = {"Y": 1, "Q": 4, "M": 12}[periods.freqstr[0]]
    needed = ~known[-1, 1:]
    error = _mack(before, after, factors, np.where(known[:, 1:], 0, full[:, :-1]).sum(axis=0), needed)
    steps = pd.Series(factors, pd.RangeIndex(1, len(factors) + 1, name="development"), name="factor")
    findings = (
        *triangle.findings,
        *_zero_doubts(steps[needed], base[needed] == 0, origins),
        *_range_doubts(factors, origins, periods_a_year),
        *([_NO_ERROR] if error is None else []),
    )
    total = float(origins["late"].sum())
    return LateClaims(total, error, steps, origins, _UNITS[periods_a_year], triangle.source, findings)


def _shares(factors: FloatArray) -> FloatArray:
    return np.append(np.cumprod(np.nan_to_num(1 / factors)[::-1])[::-1], 1.0)


def _mack(
    before: FloatArray, after: FloatArray, factors: FloatArray, ahead: FloatArray, needed: BoolArray
) -> float | None:
    """Mack (1993), summed by step: σ²·(P + P²/S), carried to the end. P is `ahead` of the step, S was seen in it.

    A step with one origin takes its σ² from the two before it. In the model no claims can grow out of none.
    """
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
    sigma2, shares = np.array(variances)[needed], _shares(factors)[1:][needed]
    if np.isnan(sigma2).any():
        return None
    ahead, seen = ahead[needed], before.sum(axis=0)[needed]
    return float(np.sqrt(np.sum(sigma2 * (ahead + ahead**2 / seen) / shares**2)))


_NO_ERROR = finding(
    "note",
    "The late claims have no standard error. Mack's model needs more origins with claims, and none whose claims grow "
    "out of 0.",
)


def _zero_doubts(factors: pd.Series, empty: BoolArray, origins: pd.DataFrame) -> Iterator[Finding]:
    if factors.isna().any():
        yield finding(
            "warning",
            "In the development steps {steps}, claims grow out of none, so there is no factor. Each younger origin "
            "gains the mean count of the older ones instead, which assumes a book of constant size.",
            steps=listing(factors.index[factors.isna()]),
        )
    if (idle := empty & factors.notna()).any():
        yield finding(
            "warning",
            "No claim has passed through the development steps {steps}. Their factor is taken as 1.",
            steps=listing(factors.index[idle]),
        )
    if (blind := (origins["ultimate"] == 0) & (origins["share"] < 1 - _SETTLED)).any():
        yield finding(
            "warning",
            "Nothing is reported yet for the origins {names}. The chain ladder gives them no late claims, so the total "
            "may be too low.",
            names=listing(origins["origin"][blind]),
        )


def _range_doubts(factors: FloatArray, origins: pd.DataFrame, periods_a_year: int) -> Iterator[Finding]:
    """The end of the development is judged on its last year, or its last quarter of all steps if that is shorter."""
    growth = np.prod(factors[-max(1, min(periods_a_year, len(factors) // 4)) :]) - 1
    if not growth <= _SETTLED:
        yield finding(
            "warning",
            "The counts still grow{by} at the end of the triangle. "
            "No claims are expected beyond it, so the late claims "
            "are too low. A longer triangle would show them.",
            by="" if np.isnan(growth) else say(" by {growth:.1%}", growth=growth),
        )
    sizes = origins.groupby("year").size()
    if (part := sizes < periods_a_year).any():
        yield finding(
            "note",
            "The origins cover only a part of {years}. The gross-up factor holds for that part.",
            years=listing(sizes.index[part]),
        )
