"""The parts of a graduation: curves, effects of classes, and their products. Each is scaled to a mean variance of 1."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.linalg import helmert

from bestand.common import InputError, say
from bestand.common.arrays import FloatArray

DURATIONS = ("duration", "month", "policy_duration", "remaining_term")
"""Their rates peak at single values, and change fastest near 0."""
_AGES = ("age", "entry_age")
_CURVE, _CURVE_IN_PRODUCT, _CURVE_BY_CURVE = 30, 10, 6  # columns
_MOST_KNOTS = 150
_MOST_CURVES = 12  # a class with more levels gets no curve for each


@dataclass(frozen=True, eq=False)
class Factor:
    """Functions of one column, with a row of `values` for each of its `levels`. A scale is linear between them."""

    column: str
    shape: str
    levels: pd.Index
    values: FloatArray

    @property
    def name(self) -> str:
        return self.column if self.shape in ("class", "slope") else f"{self.shape}({self.column})"

    def leading(self, count: int) -> "Factor":
        return replace(self, values=_scaled(self.values[:, :count]))

    def at(self, cells: pd.DataFrame) -> FloatArray:
        given = cells[self.column]
        if self.shape != "class":
            distinct, where = np.unique(given.to_numpy(dtype=float), return_inverse=True)
            return np.column_stack([np.interp(distinct, self.levels, values) for values in self.values.T])[where]
        if ((where := self.levels.get_indexer(given)) < 0).any():
            message = say("{name} {value} has no exposure in the fit, and so no rate. Merge it with codes.")
            raise InputError(message.format(name=self.column, value=str(given[where < 0].iloc[0])))
        return self.values[where]


@dataclass(frozen=True, eq=False)
class Part:
    """The product of some factors. Its coefficients are normal, with one σ for all."""

    factors: tuple[Factor, ...]

    @property
    def name(self) -> str:
        return ":".join(factor.name for factor in self.factors)

    @property
    def columns(self) -> set[str]:
        return {factor.column for factor in self.factors}

    @property
    def width(self) -> int:
        return int(np.prod([factor.values.shape[1] for factor in self.factors]))

    def at(self, cells: pd.DataFrame) -> FloatArray:
        def product(left: FloatArray, right: FloatArray) -> FloatArray:
            return (left[:, :, None] * right[:, None, :]).reshape(len(cells), -1)

        return reduce(product, (factor.at(cells) for factor in self.factors))


def class_factor(column: str, values: pd.Series) -> Factor:
    """Effects of the levels that sum to 0."""
    levels = pd.Index(np.asarray(values.unique())).sort_values()
    return Factor(column, "class", levels, _scaled(helmert(len(levels)).T))


def knots_of(column: str, values: pd.Series) -> pd.Index:
    """Every whole year in the range of the values. On other scales the values themselves, or their quantiles."""
    distinct = np.unique(values)
    if column != "month" and (distinct % 1 == 0).all() and distinct[-1] - distinct[0] < _MOST_KNOTS:
        return pd.Index(np.arange(distinct[0], distinct[-1] + 1))
    if len(distinct) > _MOST_KNOTS:
        return pd.Index(np.quantile(distinct, np.linspace(0, 1, _MOST_KNOTS)))
    return pd.Index(distinct)


def penalised_parts(
    axes: Mapping[str, pd.Index], classes: Sequence[Factor], steps: Mapping[str, pd.Series], peaked: Collection[str]
) -> list[Part]:
    """`axes` has the knots of each scale. Where a duration comes in bands, `steps` gives each value's band."""
    products: list[tuple[Factor | None, ...]] = []
    for axis, knots in axes.items():
        slope, curve = _slope(axis, knots), _curve(axis, knots)
        single = _single(axis, knots, steps.get(axis)) if axis in peaked else None
        products += [(curve,), (single,)]
        if axis in (*_AGES, *DURATIONS):
            products.append((_curve(axis, knots, log=True),))
        for levels in classes:
            products.append((levels, slope))
            if len(levels.levels) <= _MOST_CURVES:
                products += [(levels, curve and curve.leading(_CURVE_IN_PRODUCT)), (levels, single)]
    products += [(levels,) for levels in classes if len(levels.levels) > 2]
    products += combinations(classes, 2)
    for first, second in combinations(axes, 2):
        products += _surface(first, axes[first], second, axes[second])
    return [Part(tuple(filter(None, factors))) for factors in products if all(factors)]


def _surface(first: str, first_knots: pd.Index, second: str, knots: pd.Index) -> Iterator[tuple[Factor | None, ...]]:
    """The four products of slope and curve. Durations are on the log scale."""

    def along(make: Callable[..., Factor | None]) -> tuple[Factor | None, Factor | None]:
        return make(first, first_knots, log=first in DURATIONS), make(second, knots, log=second in DURATIONS)

    (first_slope, second_slope), (first_curve, second_curve) = along(_slope), along(_curve)
    yield first_slope, second_slope
    yield first_slope, second_curve and second_curve.leading(_CURVE_IN_PRODUCT)
    yield first_curve and first_curve.leading(_CURVE_IN_PRODUCT), second_slope
    yield tuple(curve and curve.leading(_CURVE_BY_CURVE) for curve in (first_curve, second_curve))


def _positions(knots: pd.Index, log: bool) -> FloatArray:
    x = knots.to_numpy(dtype=float)
    return np.log1p(x - min(x[0], 0)) if log else x


def _slope(axis: str, knots: pd.Index, *, log: bool = False) -> Factor:
    x = _positions(knots, log)
    return Factor(axis, "log" if log else "slope", knots, _scaled((x - x.mean())[:, None]))


def _curve(axis: str, knots: pd.Index, *, log: bool = False) -> Factor | None:
    """Whittaker-Henderson's of order 2: independent normal coefficients make the second differences so too."""
    if len(knots) < 3:
        return None
    x = _positions(knots, log)
    first_differences = np.diff(np.eye(len(x)), axis=0) / np.diff(x)[:, None]
    second_differences = np.diff(first_differences, axis=0) / (x[2:] - x[:-2])[:, None]
    _, roughness, shapes = np.linalg.svd(second_differences, full_matrices=False)
    smoothest_first = (shapes.T / roughness)[:, ::-1]  # the singular vectors of the pseudo-inverse, times their values
    return Factor(axis, "log_curve" if log else "curve", knots, smoothest_first).leading(_CURVE)


def _single(axis: str, knots: pd.Index, steps: pd.Series | None) -> Factor | None:
    """An effect of its own for each duration, or for each band of them."""
    step = pd.factorize(knots if steps is None else steps.reindex(knots).ffill())[0]
    return Factor(axis, "single", knots, np.eye(step.max() + 1)[step]) if step.max() >= 2 else None


def _scaled(values: FloatArray) -> FloatArray:
    return values / np.sqrt((values**2).sum(axis=1).mean())
