"""From a fit to a whole table: the model where there are data, and a stated rule beyond them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.experience.experience import force, per_year, probability
from bestand.assumptions.fit.glm import Fit, trusted_range
from bestand.assumptions.fit.rates import Z95, forces
from bestand.assumptions.settings import Model
from bestand.common import Finding, InputError, finding, listing, say, term
from bestand.common.arrays import FloatArray
from bestand.tables.table import TIME_AXES, RateTable, grid_of

LAST_AGE = 121
_MOVING = ("remaining_term", "policy_duration")
_POOL_EVENTS = 30
_MOST_RATES = 3_000_000


@dataclass(frozen=True, eq=False)
class ClosedTable:
    """`rates` has the axes, q, its 95 % interval (lower, upper), and basis: "fitted", or "closed" beyond the data."""

    table: RateTable
    rates: pd.DataFrame
    findings: tuple[Finding, ...]


def close_table(fit: Fit, name: str, model: Model, *, mortality: bool, at: Mapping[str, float]) -> ClosedTable:
    """The variables in `at` are no axes: the table holds for these values of theirs."""
    variables = [variable for variable in fit.formula.variables if variable not in at]
    reference = fit.family.reference
    hold = model.beyond == "hold"
    axes = _axes(fit, variables, hold)
    grid = grid_of(axes)
    limits = {
        axis: trusted_range(fit.cells, axis) if axis in fit.formula.curved else fit.limits[axis]
        for axis in variables
        if axis in ("age", "duration", *_MOVING) and axis in fit.limits
    }
    known = np.broadcast_to(~np.isnan(reference.find(grid)) if reference else True, len(grid))
    values = np.full((3, len(grid)), np.nan)
    values[:, known] = forces(fit.within(limits), grid[known].assign(**at), model)[0]
    values = values.reshape(3, *(len(levels) for levels in axes.values()))
    mu = values[0, ...]
    band = np.divide(values[1:], mu, out=np.ones_like(values[1:]), where=(mu > 0) & np.isfinite(mu))  # bounds over μ

    findings, held = [], set()
    if "duration" in variables and not fit.formula.selection:
        if hold:
            findings.append(_hold_durations(fit, axes, mu, band, limits["duration"][1]))
        elif limits["duration"][1] < axes["duration"].max():
            message = say("After duration {last} the data are thin, and its rate is kept.")
            findings.append(finding("note", message, last=limits["duration"][1]))
    elif fit.formula.selection and not (reference and "duration" in reference.axes):
        held.add("duration")
        if (last := fit.limits["duration"][1]) < fit.formula.selection:
            message = say(
                "The data end at duration {last}, within the select period. Its rate is kept for all later durations."
            )
            findings.append(finding("warning", message, last=last))
    if "age" in variables:
        findings.append(_close_ages(fit, axes, mu, limits["age"], mortality))
    for axis in (axis for axis in _MOVING if axis in limits):
        message = say("The model covers {axis} {low:g} to {high:g}. Beyond that, the rate at the nearer edge is kept.")
        findings.append(finding("note", message, axis=term(axis), low=limits[axis][0], high=limits[axis][1]))
    for axis in TIME_AXES:
        closed_above = axis == "duration" and axis in variables and not fit.formula.selection
        if reference and axis in reference.axes and not closed_above and (hold or axis in reference.hold):
            held.add(axis)
            message = say("Beyond {axis} {last}, the last rate is kept.")
            findings.append(finding("note", message, axis=term(axis), last=axes[axis].max()))
    if "year" in variables and not (reference and "year" in reference.axes):
        held.add("year")
        findings.append(finding("note", "The rates of {year} apply to all later years.", year=axes["year"].max()))

    observed = np.ones(len(grid), bool)
    for axis in {*TIME_AXES, *limits} & set(axes):
        observed &= grid[axis].between(*limits.get(axis, (fit.cells[axis].min(), fit.cells[axis].max()))).to_numpy()
    q, lower, upper = probability(mu), probability(mu * band[0]), probability(mu * band[1])
    basis = np.where(observed, "fitted", "closed")
    rates = grid.assign(q=q.ravel(), lower=lower.ravel(), upper=upper.ravel(), basis=basis)
    table = RateTable(name, axes, np.asarray(q), frozenset(held))
    return ClosedTable(table, rates.dropna().reset_index(drop=True), tuple(findings))


def _axes(fit: Fit, variables: Sequence[str], hold_durations: bool) -> dict[str, pd.Index]:
    """Attributes first, then age, duration and year."""
    axes = dict(fit.family.reference.axes) if fit.family.reference else {}
    for name in variables:
        seen = fit.cells[name]
        if name in TIME_AXES and f"C({name})" in fit.formula.text and seen.nunique() <= seen.max() - seen.min():
            message = say(
                "C({name}) gives no rate for the {name}s between those in the data. Use band({name}, …) for steps, or "
                "bs({name}, df=4) for a curve."
            )
            raise InputError(message.format(name=name))
        if name == "age":
            axes[name] = axes.get(name, pd.RangeIndex(LAST_AGE + 1)).union(pd.RangeIndex(seen.min(), seen.max() + 1))
        elif name == "duration" and (years := fit.formula.selection):
            axes[name] = pd.RangeIndex(min(seen.min(), years), max([years, *axes.get(name, ())]) + 1)
        elif name == "duration":
            axes[name] = pd.RangeIndex(seen.min(), max(LAST_AGE if hold_durations else 0, seen.max()) + 1)
        elif name == "year":
            axes.setdefault(name, pd.RangeIndex(seen.min(), seen.max() + 1))
        elif name in _MOVING and name in fit.limits:
            axes[name] = pd.Index(seen.unique()).union(pd.RangeIndex(LAST_AGE + 1))
        else:
            axes[name] = pd.Index(seen.unique()).sort_values()
    size = np.prod([float(len(levels)) for levels in axes.values()])
    if size > _MOST_RATES:
        widest = max(axes, key=lambda name: len(axes[name]))
        message = say(
            "the table would have {size:,.0f} rates, because {widest} takes {count:,} values. Group them into classes "
            "in the file."
        )
        raise InputError(message.format(size=size, widest=widest, count=len(axes[widest])))
    return dict(sorted(axes.items(), key=lambda item: TIME_AXES.index(item[0]) if item[0] in TIME_AXES else -1))


def _close_ages(
    fit: Fit, axes: dict[str, pd.Index], mu: FloatArray, ages: tuple[float, float], mortality: bool
) -> Finding:
    """`mu` already has the edge values beyond `ages`. Mortality with no reference goes on by Kannisto's law."""
    if fit.family.reference and "age" in fit.family.reference.axes:
        rule = say("the ratio to the reference at the nearer edge is kept")
    elif mortality:
        _kannisto(np.moveaxis(mu, list(axes).index("age"), -1), int(max(ages[0], ages[1] - 10)), int(ages[1]))
        rule = say(
            "the youngest rate is kept below; above, Kannisto's law goes on with the slope of the last ten ages, "
            "held between 8 % and 15 % a year"
        )
    else:
        rule = say("the rate at the nearer edge is kept")
    message = say("The model covers ages {low} to {high}. Beyond them {rule}.")
    return finding("note", message, low=ages[0], high=ages[1], rule=rule)


def _kannisto(mu: FloatArray, first: int, last: int) -> None:
    """Fill the ages after `last`, along the last axis of `mu`, by the logistic law with the slope since `first`."""
    edge = mu[..., last, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = np.log(edge / mu[..., first, None]) / (last - first)
    slope = np.nan_to_num(slope).clip(0.08, 0.15)
    growth = np.exp(slope * np.arange(1, mu.shape[-1] - last))
    logistic = edge * growth / (1 + np.minimum(edge, 1) * (growth - 1))
    mu[..., last + 1 :] = np.maximum(edge, logistic)
    mu[..., -1] = np.inf


def _hold_durations(fit: Fit, axes: dict[str, pd.Index], mu: FloatArray, band: FloatArray, last: float) -> Finding:
    """Fill the later durations with the pooled observed rate, spread over the attributes as the model spreads it."""
    cells = fit.cells.assign(expected=fit.expected)
    sums = cells.groupby("duration")[["events", "expected", "exposure", "_square", "_count"]].sum()
    pool = sums[sums["_count"] >= _POOL_EVENTS].tail(3)
    if pool.empty:
        message = say(
            'beyond = "hold" needs a duration with {least} events or more, and there is none. Take duration out '
            "of the formula, or widen the period."
        )
        raise InputError(message.format(least=_POOL_EVENTS))
    events, expected, exposure, square, _ = pool.sum()
    along = list(axes).index("duration")
    by_duration = np.moveaxis(mu, along, -1)
    pool_q = probability(by_duration[..., axes["duration"].get_indexer(pool.index)])
    fitted_rate = per_year(pool_q, fit.family.basis) @ (pool["exposure"].to_numpy() / exposure)
    held_rate = fitted_rate * events / expected
    held_mu = held_rate if fit.family.basis == "central" else force(np.minimum(held_rate, 1))
    later = axes["duration"] > last
    by_duration[..., later] = np.asarray(held_mu)[..., None]
    reach = np.exp(Z95 * np.sqrt(fit.dispersion * square / exposure / events))
    for side, ratio in zip(band, (1 / reach, reach), strict=True):
        np.moveaxis(side, along, -1)[..., later] = ratio
    crude_q = probability(events / exposure) if fit.family.basis == "central" else events / exposure
    message = say(
        "There are few or no data beyond duration {last}. From there on, the pooled rate of the durations {pool} is "
        "used: {rate:.2%} a year."
    )
    return finding("warning", message, last=last, pool=listing(pool.index), rate=float(crude_q))
