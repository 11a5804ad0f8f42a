"""From a fit to a whole table: the model where there are data, and a stated rule beyond them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.decrements import Kind
from bestand.assumptions.experience.experience import force, per_year, probability
from bestand.assumptions.experience.months import MONTH, MONTHLY_STEPS
from bestand.assumptions.fit.closing.class_edges import class_edge_findings, class_edges, follow_others
from bestand.assumptions.fit.closing.edges import last_events, trusted_limits
from bestand.assumptions.fit.closing.old_ages import ANCHOR_AGE, ANCHOR_FORCE, close_old_ages, old_age_findings
from bestand.assumptions.fit.fitted import Fit
from bestand.assumptions.fit.graduation.graduate import Graduation
from bestand.assumptions.fit.rates import Z95, forces
from bestand.assumptions.fit.sample import moments
from bestand.assumptions.settings import Model
from bestand.common import Finding, InputError, finding, say, term
from bestand.common.arrays import FloatArray
from bestand.tables.table import TIME_AXES, RateTable, grid_of, in_table_order

LAST_AGE = 121
_MOVING = ("remaining_term", "policy_duration")
_MOST_RATES = 3_000_000
_FIRST_YEARS = 3  # in which rates are mostly unlike the later ones


@dataclass(frozen=True, eq=False)
class ClosedTable:
    """`rates` has the axes, q, its 95 % interval (lower, upper), and basis: "fitted", or "closed" beyond the data."""

    table: RateTable
    rates: pd.DataFrame
    findings: tuple[Finding, ...]


def close_table(
    fit: Fit,
    name: str,
    model: Model,
    kind: Kind,
    *,
    clock: str,
    at: Mapping[str, float],
    steps: Mapping[str, pd.Series],
    open_ended: Collection[str],
) -> ClosedTable:
    """`clock` is the duration or the month. The variables in `at` are no axes: the table holds for these values.

    `steps` has the years of the axes that come in bands. Along those in `open_ended`, the last value of the data stands
    for all later ones.
    """
    variables = [variable for variable in fit.formula.variables if variable not in at]
    reference = fit.family.reference
    hold = model.beyond == "hold"
    axes = _axes(fit, variables, clock, hold, steps)
    grid = grid_of(axes)
    if clock == MONTH:
        grid["duration"] = grid[MONTH] // 12
    by_law = kind.mortality and not (reference and "age" in reference.axes)
    limits = {
        axis: trusted_limits(fit, axis, by_law=by_law and axis == "age")
        for axis in variables
        if axis in ("age", clock, *_MOVING) and axis in fit.limits
    }
    reference_mu = np.broadcast_to(force(reference.find(grid)) if reference else 1.0, len(grid))
    known = ~np.isnan(reference_mu)
    values = np.full((3, len(grid)), np.nan)
    values[:, known] = forces(fit.within(limits), grid[known].assign(**at), model)[0]
    values = values.reshape(3, *(len(levels) for levels in axes.values()))

    findings, held = list[Finding](), set[str]()
    observed = np.ones(len(grid), bool)
    for axis, ends in limits.items():
        edges = class_edges(fit, axis, ends, steps.get(axis))
        if edges and axis not in (fit.formula.graduated or ()):
            values, beyond = follow_others(values, reference_mu.reshape(values[0].shape), grid[list(axes)], edges, ends)
            observed &= ~beyond.ravel()
        for each in edges:
            findings += class_edge_findings(each, ends, old_ages=by_law and axis == "age" and not kind.in_claim)
    mu = values[0, ...]
    band = np.divide(values[1:], mu, out=np.ones_like(values[1:]), where=(mu > 0) & np.isfinite(mu))  # bounds over μ

    if clock in variables and not fit.formula.selection:
        last = limits[clock][1]
        if hold and "duration" not in open_ended:
            findings.append(_hold_durations(fit.within(limits), axes, clock, mu, band, last))
        elif "duration" in open_ended or clock == MONTH or _has_ultimate(fit, kind):
            held.add(clock)
            message = say("Beyond {axis} {last}, the last rate is kept.")
            findings.append(finding("note", message, axis=term(clock), last=last))
        elif last < axes[clock].max():
            findings.append(
                finding("note", "After duration {last} the data are thin, and its rate is kept.", last=last)
            )
        held |= {MONTH} if clock == MONTH else set()
    elif fit.formula.selection and not (reference and "duration" in reference.axes):
        held.add("duration")
        if (last := fit.limits["duration"][1]) < fit.formula.selection:
            message = say(
                "The data end at duration {last}, within the select period. Its rate is kept for all later durations."
            )
            findings.append(finding("warning", message, last=last))
    if "age" in variables:
        findings += _close_ages(fit, axes, mu, limits["age"], kind)
    for axis in (axis for axis in _MOVING if axis in limits):
        message = say("The model covers {axis} {low:g} to {high:g}. Beyond that, the rate at the nearer edge is kept.")
        findings.append(finding("note", message, axis=term(axis), low=limits[axis][0], high=limits[axis][1]))
    for axis in TIME_AXES:
        closed_above = axis == "duration" and clock in variables and not fit.formula.selection
        if reference and axis in reference.axes and not closed_above and (hold or axis in reference.hold):
            held.add(axis)
            message = say("Beyond {axis} {last}, the last rate is kept.")
            findings.append(finding("note", message, axis=term(axis), last=axes[axis].max()))
    if "year" in variables and not (reference and "year" in reference.axes):
        held.add("year")
        findings.append(finding("note", "The rates of {year} apply to all later years.", year=axes["year"].max()))

    for axis in {*TIME_AXES, *limits} & set(axes):
        observed &= grid[axis].between(*limits.get(axis, (fit.cells[axis].min(), fit.cells[axis].max()))).to_numpy()
    q, lower, upper = probability(mu), probability(mu * band[0]), probability(mu * band[1])
    basis = np.where(observed, "fitted", "closed")
    rates = grid[list(axes)].assign(q=q.ravel(), lower=lower.ravel(), upper=upper.ravel(), basis=basis)
    table = RateTable(name, axes, np.asarray(q), frozenset(held))
    return ClosedTable(table, rates.dropna().reset_index(drop=True), tuple(findings))


def _has_ultimate(fit: Fit, kind: Kind) -> bool:
    """In a graduation, the last duration stands for the later ones if it is a selection, or makes no difference."""
    if not isinstance(fit, Graduation):
        return False
    return kind.in_claim or "age" in fit.formula.variables or fit.gains.get("duration", 0) <= 0


def _axes(
    fit: Fit, variables: Sequence[str], clock: str, hold_durations: bool, steps: Mapping[str, pd.Series]
) -> dict[str, pd.Index]:
    axes = dict(fit.family.reference.axes) if fit.family.reference else {}
    for name in variables:
        seen = fit.cells[name]
        if name in TIME_AXES and f"C({name})" in fit.formula.text and seen.nunique() <= seen.max() - seen.min():
            message = say(
                "C({name}) gives no rate for the {name}s between those in the data. Use band({name}, …) for steps, or "
                "bs({name}, df=4) for a curve."
            )
            raise InputError(message.format(name=name))
        if name in steps:  # bands reach beyond their middles
            seen = steps[name].index.to_series()
        if name == "age":
            axes[name] = axes.get(name, pd.RangeIndex(LAST_AGE + 1)).union(pd.RangeIndex(seen.min(), seen.max() + 1))
        elif name == "duration" and (years := fit.formula.selection):
            axes[name] = pd.RangeIndex(min(seen.min(), years), max([years, *axes.get(name, ())]) + 1)
        elif name == "duration":
            axes[name] = pd.RangeIndex(seen.min(), max(LAST_AGE if hold_durations else 0, seen.max()) + 1)
        elif name == clock == MONTH:
            last_year = max([seen.max() // 12 + hold_durations, 2, *axes.pop("duration", ())])
            months = pd.RangeIndex(MONTHLY_STEPS).union(pd.RangeIndex(MONTHLY_STEPS, 12 * last_year + 1, 12))
            axes[name] = months[months >= seen.min()]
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
    return in_table_order(axes)


def _close_ages(
    fit: Fit, axes: dict[str, pd.Index], mu: FloatArray, ages: tuple[float, float], kind: Kind
) -> Iterator[Finding]:
    """`mu` already has the edge values beyond `ages`."""
    message = say("The model covers ages {low} to {high}. Beyond them {rule}.")
    low, high = map(int, ages)
    if fit.family.reference and "age" in fit.family.reference.axes:
        rule = say("the ratio to the reference at the nearer edge is kept")
    elif not kind.mortality:
        rule = say("the rate at the nearer edge is kept")
    else:
        by_age = np.moveaxis(mu, list(axes).index("age"), -1)
        close_old_ages(by_age, high)
        rule = say("the youngest rate is kept below; above, a logistic law leads to a force of {force} at age {age}")
        yield finding("note", message, low=low, high=high, rule=rule.format(force=ANCHOR_FORCE, age=ANCHOR_AGE))
        yield from old_age_findings(by_age, high, in_claim=kind.in_claim)
        return
    yield finding("note", message, low=low, high=high, rule=rule)


def _hold_durations(
    fit: Fit, axes: dict[str, pd.Index], clock: str, mu: FloatArray, band: FloatArray, last: float
) -> Finding:
    """Fill the later durations with the pooled observed rate, spread over the attributes as the model spreads it."""
    cells = fit.cells.assign(expected=moments(fit.cells, fit.rates(fit.cells), fit.family.basis)[0])
    sums = cells.groupby(clock)[["events", "expected", "exposure", "_square", "_count"]].sum()
    pool = last_events(sums, first_years=_FIRST_YEARS * (12 if clock == MONTH else 1))
    events, expected, exposure, square, count = pool.sum()
    if not events:
        message = say('beyond = "hold" needs events, and there are none. Take duration out of the formula.')
        raise InputError(message)
    along = list(axes).index(clock)
    by_duration = np.moveaxis(mu, along, -1)
    pool_q = probability(by_duration[..., axes[clock].get_indexer(pool.index)])
    fitted_rate = per_year(pool_q, fit.family.basis) @ (pool["exposure"].to_numpy() / exposure)
    held_rate = fitted_rate * events / expected
    held_mu = held_rate if fit.family.basis == "central" else force(np.minimum(held_rate, 1))
    later = axes[clock] > last
    by_duration[..., later] = np.asarray(held_mu)[..., None]
    reach = np.exp(Z95 * np.sqrt(fit.dispersion * square / exposure / events))
    for side, ratio in zip(band, (1 / reach, reach), strict=True):
        np.moveaxis(side, along, -1)[..., later] = ratio
    crude_q = probability(events / exposure) if fit.family.basis == "central" else events / exposure
    message = say(
        "There are few or no data beyond {axis} {last}. From there on, the pooled rate from {axis} {first} on is "
        "used, which rests on {count:,.0f} events: {rate:.2%} a year."
    )
    return finding(
        "warning", message, axis=term(clock), last=last, first=pool.index[0], count=count, rate=float(crude_q)
    )
