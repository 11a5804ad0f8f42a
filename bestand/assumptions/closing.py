"""From a fit to a whole table: the model where there are data, and a stated rule beyond them."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from bestand.assumptions.experience import force, per_year, probability
from bestand.assumptions.glm import Fit
from bestand.common.arrays import BoolArray, FloatArray
from bestand.common.errors import InputError, listing
from bestand.common.words import Finding, Text, finding, term
from bestand.tables.table import TIME_AXES, RateTable, grid_of

LAST_AGE = 121
_EDGE_EVENTS = 10
_POOL_EVENTS = 30
_MOST_RATES = 3_000_000
_Z = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True, eq=False)
class ClosedTable:
    """`rates` has the axes, q, its 95 % interval (lower, upper), and basis: "fitted", or "closed" beyond the data."""

    table: RateTable
    rates: pd.DataFrame
    findings: tuple[Finding, ...]


def close_table(fit: Fit, name: str, *, mortality: bool, hold: bool) -> ClosedTable:
    variables = fit.formula.variables
    axes = _axes(fit, hold)
    grid = grid_of(axes)
    limits = {axis: _trusted(fit, axis) for axis in variables if axis in ("age", "duration")}
    known = np.ones(len(grid), bool)
    if fit.reference:
        known = _covered(fit.reference, grid)
    mu, error = np.full((2, len(grid)), np.nan)
    mu[known], error[known] = fit.predict(grid[known], limits)
    shape = [len(levels) for levels in axes.values()]
    mu, error = mu.reshape(shape), error.reshape(shape)

    findings = []
    if "duration" in variables and hold:
        findings.append(_hold_durations(fit, axes, mu, error, limits["duration"][1]))
    elif "duration" in variables and limits["duration"][1] < axes["duration"].max():
        en, de = (
            "After duration {last} the data are thin, and its rate is kept.",
            "Nach der Dauer {last} sind die Daten dünn; dort gilt deren Wert.",
        )
        findings.append(finding("note", en, de, last=limits["duration"][1]))
    if "age" in variables:
        findings.append(_close_ages(fit, axes, mu, limits["age"], mortality))
    held = set()
    for axis in TIME_AXES:
        if (
            fit.reference
            and axis in fit.reference.axes
            and not (axis == "duration" and axis in variables)
            and (hold or axis in fit.reference.hold)
        ):
            held.add(axis)
            en, de = "Beyond {axis} {last}, the last rate is kept.", "Über {axis} {last} hinaus gilt der letzte Wert."
            findings.append(finding("note", en, de, axis=term(axis), last=axes[axis].max()))
    if "year" in variables and not (fit.reference and "year" in fit.reference.axes):
        held.add("year")
        findings.append(
            finding(
                "note",
                "The rates of {year} apply to all later years.",
                "Die Werte von {year} gelten für alle späteren Jahre.",
                year=axes["year"].max(),
            )
        )

    observed = np.ones(len(grid), bool)
    for axis in set(TIME_AXES) & set(axes):
        observed &= grid[axis].between(*limits.get(axis, (fit.cells[axis].min(), fit.cells[axis].max()))).to_numpy()
    spread = np.exp(np.minimum(_Z * error, 50))
    rates = grid.assign(
        q=probability(mu).ravel(),
        lower=probability(mu / spread).ravel(),
        upper=probability(mu * spread).ravel(),
        basis=np.where(observed, "fitted", "closed"),
    )
    table = RateTable(name, axes, np.asarray(probability(mu)), frozenset(held))
    return ClosedTable(table, rates.dropna().reset_index(drop=True), tuple(findings))


def _axes(fit: Fit, hold_durations: bool) -> dict[str, pd.Index]:
    """Attributes first, then age, duration and year."""
    axes = dict(fit.reference.axes) if fit.reference else {}
    for name in fit.formula.variables:
        seen = fit.cells[name]
        if name == "age":
            axes[name] = axes.get(name, pd.RangeIndex(LAST_AGE + 1)).union(pd.RangeIndex(seen.min(), seen.max() + 1))
        elif name == "duration":
            axes[name] = pd.RangeIndex(seen.min(), max(LAST_AGE * hold_durations, seen.max()) + 1)
        elif name == "year":
            axes.setdefault(name, pd.RangeIndex(seen.min(), seen.max() + 1))
        else:
            axes[name] = pd.Index(seen.unique()).sort_values()
    if (size := np.prod([float(len(levels)) for levels in axes.values()])) > _MOST_RATES:
        widest = max(axes, key=lambda name: len(axes[name]))
        raise InputError(
            f"the table would have {size:,.0f} rates, because {widest} takes {len(axes[widest]):,} values. "
            "Group them into classes in the file."
        )
    return dict(sorted(axes.items(), key=lambda item: TIME_AXES.index(item[0]) if item[0] in TIME_AXES else -1))


def _covered(reference: RateTable, grid: pd.DataFrame) -> BoolArray:
    return np.broadcast_to(~np.isnan(reference.find(grid)), len(grid))


def _trusted(fit: Fit, axis: str) -> tuple[float, float]:
    """A curve is trusted where either side has enough evidence: events, or exposure that has stayed free of them."""
    sums = fit.cells.groupby(axis)[["events", f"{fit.basis}_exposure"]].sum()
    if axis in fit.formula.curved:
        evidence = sums * (sums["events"].sum() / sums.sum())  # exposure counts by its events at the mean rate
        below, above = evidence.cumsum().max(axis=1), evidence[::-1].cumsum()[::-1].max(axis=1)
        solid = sums[(below >= _EDGE_EVENTS) & (above >= _EDGE_EVENTS)]
        sums = solid if len(solid) > 1 else sums
    return sums.index.min(), sums.index.max()


def _close_ages(
    fit: Fit, axes: dict[str, pd.Index], mu: FloatArray, ages: tuple[float, float], mortality: bool
) -> Finding:
    """`mu` already has the edge values beyond `ages`. Mortality with no reference goes on by Kannisto's law."""
    if fit.reference and "age" in fit.reference.axes:
        rule = Text(
            "the ratio to the reference at the nearer edge is kept",
            "gilt das Verhältnis zur Referenztafel am jeweiligen Rand",
        )
    elif mortality:
        first, last = int(max(ages[0], ages[1] - 10)), int(ages[1])
        by_age = np.moveaxis(mu, list(axes).index("age"), -1)
        edge = by_age[..., last, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = np.nan_to_num(np.log(edge / by_age[..., first, None]) / (last - first)).clip(0.08, 0.15)
        growth = np.exp(slope * np.arange(1, by_age.shape[-1] - last))
        by_age[..., last + 1 :] = np.maximum(edge, edge * growth / (1 + np.minimum(edge, 1) * (growth - 1)))
        by_age[..., -1] = np.inf
        rule = Text(
            "the youngest rate is kept below; above, Kannisto's law goes on with the slope of the last ten ages, "
            "held between 8 % and 15 % a year",
            "gilt darunter der jüngste Wert, darüber das Gesetz von Kannisto mit dem Anstieg der letzten zehn Alter, "
            "begrenzt auf 8 % bis 15 % pro Jahr",
        )
    else:
        rule = Text("the rate at the nearer edge is kept", "gilt der Wert am jeweiligen Rand")
    return finding(
        "note",
        "The model covers ages {low} to {high}. Beyond them {rule}.",
        "Das Modell deckt die Alter {low} bis {high} ab. Außerhalb {rule}.",
        low=ages[0],
        high=ages[1],
        rule=rule,
    )


def _hold_durations(fit: Fit, axes: dict[str, pd.Index], mu: FloatArray, error: FloatArray, last: float) -> Finding:
    """Fill the later durations with the pooled observed rate, spread over the attributes as the model spreads it."""
    sums = (
        fit.cells.assign(expected=fit.expected)
        .groupby("duration")[["events", "expected", f"{fit.basis}_exposure"]]
        .sum()
    )
    pool = sums[sums["events"] >= _POOL_EVENTS].tail(3)
    if pool.empty:
        raise InputError(
            f'beyond = "hold" needs a duration with {_POOL_EVENTS} events or more, and there is none. '
            "Take duration out of the formula, or widen the period."
        )
    events, expected, exposure = pool.sum()
    along = list(axes).index("duration")
    pooled = np.moveaxis(mu, along, -1)[..., axes["duration"].get_indexer(pool.index)]
    rate = per_year(probability(pooled), fit.basis) @ (pool.iloc[:, 2].to_numpy() / exposure) * events / expected
    later = axes["duration"] > last
    np.moveaxis(mu, along, -1)[..., later] = np.asarray(rate if fit.basis == "central" else force(np.minimum(rate, 1)))[
        ..., None
    ]
    np.moveaxis(error, along, -1)[..., later] = np.sqrt(fit.dispersion / events)
    return finding(
        "warning",
        "There are few or no data beyond duration {last}. "
        "From there on, the pooled rate of the durations {pool} is used: "
        "{rate:.2%} a year.",
        "Nach der Dauer {last} gibt es wenige oder keine Daten. Dort gilt der zusammengefasste Wert der Dauern {pool}: "
        "{rate:.2%} pro Jahr.",
        last=last,
        pool=listing(pool.index),
        rate=float(probability(events / exposure) if fit.basis == "central" else events / exposure),
    )
