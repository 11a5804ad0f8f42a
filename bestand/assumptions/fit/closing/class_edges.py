"""Classes whose data end before the table's do, such as smokers who are observed only up to age 64.

Beyond its data, a class with a slope or a curve of its own keeps its ratio to the classes that go on. A graduation
does much the same by itself, because it draws each class towards the common shape.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.fit.closing.old_ages import ENOUGH_AGE
from bestand.assumptions.fit.fitted import Fit, trusted_range
from bestand.assumptions.fit.formula import is_scale, label
from bestand.common import Finding, Level, Text, finding, joined, say, term
from bestand.common.arrays import BoolArray, FloatArray

_NOTABLE_YEARS, _MOST_NAMED = 5, 4


@dataclass(frozen=True, eq=False)
class ClassEdges:
    """For each combination of some classes, the `low` and the `high` end of its data along `axis`, and its `events`."""

    axis: str
    classes: list[str]
    ends: pd.DataFrame

    def at(self, grid: pd.DataFrame) -> pd.DataFrame:
        return grid[self.classes].merge(self.ends, how="left")


def class_edges(fit: Fit, axis: str, limits: tuple[float, float], steps: pd.Series | None) -> list[ClassEdges]:
    """One for each set of classes that the model crosses with `axis`. `steps` has the band of each of its years.

    The class that reaches furthest goes on to the `limits` of the table.
    """
    found = []
    for classes in _crossed_classes(fit, axis):
        groups = fit.cells.groupby(classes, observed=True)
        ends = groups["_count"].sum().rename("events").reset_index()
        low, high = np.array(
            [_reach(cells, axis, curved=axis in fit.formula.curved) for _, cells in groups], dtype=float
        ).T
        if steps is not None:  # from the middles of the bands to their ends
            years = steps.index.to_series().groupby(steps)
            low, high = years.min()[low].to_numpy(), years.max()[high].to_numpy()
        ends["low"] = np.where(low == low.min(), limits[0], np.clip(low, *limits))
        ends["high"] = np.where(high == high.max(), limits[1], np.clip(high, *limits))
        found.append(ClassEdges(axis, classes, ends))
    return found


def _reach(cells: pd.DataFrame, axis: str, *, curved: bool) -> tuple[float, float]:
    return trusted_range(cells, axis) if curved else (cells[axis].min(), cells[axis].max())


def _crossed_classes(fit: Fit, axis: str) -> list[list[str]]:
    formula = fit.formula
    terms: Sequence[Sequence[str]] = [names for _, names in formula.crossed if axis in names]
    if axis in (formula.graduated or ()):
        terms = [[name] for name in formula.graduated or ()]
    sets = dict.fromkeys(tuple(name for name in names if not is_scale(fit.cells[name])) for names in terms)
    return [list(classes) for classes in sets if classes]


def follow_others(
    forces: FloatArray,
    reference_mu: FloatArray,
    grid: pd.DataFrame,
    edges: Sequence[ClassEdges],
    limits: tuple[float, float],
) -> tuple[FloatArray, BoolArray]:
    """The forces with each class beyond its edges replaced, and where that is.

    `forces` has a table for μ and one for each end of its interval. `grid` has their axes as columns, in their order.

        μ(x) / reference(x) = μ(edge) / reference(edge) · exp(shape(x) − shape(edge))

    From year to year, the shape rises as log(μ / reference) does in the classes that have data, by their events.
    """
    axis, table_shape = edges[0].axis, reference_mu.shape
    along = list(grid).index(axis)
    classes = tuple({list(grid).index(name) for each in edges for name in each.classes})
    ends = [each.at(grid) for each in edges]
    years = grid[axis].to_numpy()
    low = np.fmax.reduce([each["low"] for each in ends])
    high = np.fmin.reduce([each["high"] for each in ends])
    events = np.prod([each["events"].fillna(0) + 0.5 for each in ends], axis=0).reshape(table_shape)
    within_table = np.clip(years, *limits)
    edge = np.fmax(np.fmin(within_table, high), low)
    beyond = (edge != within_table).reshape(table_shape)

    with np.errstate(divide="ignore", invalid="ignore"):
        factors = forces / reference_mu
        rise = np.diff(np.log(factors[0]), axis=along, prepend=np.nan)
    has_data = ~beyond & ~np.roll(beyond, 1, axis=along) & np.isfinite(rise)
    weight = events * has_data
    total_rise = (weight * np.where(has_data, rise, 0)).sum(axis=classes, keepdims=True)
    mean_rise = total_rise / np.maximum(weight.sum(axis=classes, keepdims=True), 1e-300)
    shape = np.broadcast_to(mean_rise.cumsum(axis=along), table_shape)

    place = np.searchsorted(np.unique(years), edge).reshape(table_shape)
    at_edge = np.take_along_axis(factors, place[None], axis=1 + along)
    followed = at_edge * np.exp(shape - np.take_along_axis(shape, place, axis=along)) * reference_mu
    beyond &= np.isfinite(at_edge[0])
    return np.where(beyond, followed, forces), beyond


def class_edge_findings(edges: ClassEdges, limits: tuple[float, float], *, old_ages: bool) -> Iterator[Finding]:
    """With `old_ages`, it is a warning if only some classes reach them."""
    ends = edges.ends
    short = ends[(ends["low"] >= limits[0] + _NOTABLE_YEARS) | (ends["high"] <= limits[1] - _NOTABLE_YEARS)]
    if short.empty:
        return
    named = [
        say("{name} from {low:g} to {high:g}", name=_class_name(row, edges.classes), low=row["low"], high=row["high"])
        for _, row in short.sort_values("high", kind="stable").head(_MOST_NAMED).iterrows()
    ]
    named += [say("{count} more", count=len(short) - _MOST_NAMED)] if len(short) > _MOST_NAMED else []
    message = say(
        "Along {axis}, the data carry some classes only in part: {classes}. Beyond that, their rates follow the shape "
        "of the other classes."
    )
    level: Level = "note"
    if old_ages and short["high"].min() < ENOUGH_AGE <= limits[1]:
        level = "warning"
        message += say(" Where their old ages matter, as for annuities, name a reference.")
    yield finding(level, message, axis=term(edges.axis), classes=joined(named, "; "))


def _class_name(row: pd.Series, classes: Sequence[str]) -> Text:
    return joined([term(name) + " " + term(label(row[name])) for name in classes], ", ")
