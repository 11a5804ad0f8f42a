"""The design of a graduation: a few free terms, and the penalised parts."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.fit.formula import Formula, is_scale, label, parse_formula
from bestand.assumptions.fit.graduation.parts import Factor, Part, class_factor, knots_of, penalised_parts
from bestand.common import InputError, say
from bestand.common.arrays import FloatArray, IntArray
from bestand.common.limits import COEFFICIENTS
from bestand.tables.table import TIME_AXES

_WIDE, _CLASS_SIGMA = 10.0, 2.0
_MOST_NUMBERS = 50_000_000  # in the design


class TooLargeError(InputError):
    pass


@dataclass(frozen=True, eq=False)
class Terms:
    """`given` are the further terms of the formula, with their design on the cells that were fitted."""

    axes: Mapping[str, pd.Index]
    classes: Sequence[Factor]
    parts: Sequence[Part]
    given: tuple[Formula, pd.DataFrame] | None
    with_noise: bool

    @classmethod
    def of(
        cls, cells: pd.DataFrame, formula: Formula, steps: Mapping[str, pd.Series], peaked: Collection[str]
    ) -> "Terms":
        """`steps` has the band of each value, for the axes that come in bands."""
        columns = [name for name in formula.graduated or () if cells[name].nunique() > 1]
        values = {name: steps[name].index.to_series() if name in steps else cells[name] for name in columns}
        axes = {name: knots_of(name, values[name]) for name in columns if is_scale(cells[name])}
        classes = [class_factor(name, cells[name]) for name in columns if name not in axes]
        _check_size(sum(len(each.levels) for each in classes), cells, columns)
        parts = penalised_parts(axes, classes, steps, peaked)
        _check_size(sum(part.width for part in parts), cells, columns)
        given = parse_formula(formula.beside) if formula.beside else None
        with_noise = list(axes) == ["age"] and "age" not in peaked
        return cls(axes, classes, parts, (given, given.design(cells)) if given else None, with_noise)

    def free(self, cells: pd.DataFrame) -> pd.DataFrame:
        """The level, each class of two values, a slope along each axis, and the given terms. Named as in a GLM."""
        columns = {"Intercept": np.ones(len(cells))}
        for pair in self._pairs:
            is_second = pair.at(cells)[:, 0] == pair.values[1, 0]
            columns[f"{pair.column}[T.{label(pair.levels[1])}]"] = is_second.astype(float)
        columns |= {axis: cells[axis].to_numpy(dtype=float) for axis in self.axes}
        if self.given:
            formula, design = self.given
            columns |= {name: values.to_numpy() for name, values in formula.design_like(design, cells).items()}
        return pd.DataFrame(columns)

    def free_sigma(self, free: pd.DataFrame) -> FloatArray:
        """So wide that it tells only where the data do not: a class with no events gets about one."""
        is_class = free.isin([0, 1]).all() & ~free.columns.isin(self.axes)
        return np.where(is_class, _CLASS_SIGMA, _WIDE / free.std(ddof=0).where(~is_class & (free.nunique() > 1), 1))

    def penalised(self, cells: pd.DataFrame) -> list[FloatArray]:
        return [part.at(cells) for part in self.parts]

    @property
    def part_numbers(self) -> IntArray:
        """Of each penalised coefficient."""
        return np.repeat(np.arange(len(self.parts)), np.array([part.width for part in self.parts], dtype=np.int64))

    @property
    def free_columns(self) -> list[str]:
        """Of the free terms after the level, short of the given ones."""
        return [*(pair.column for pair in self._pairs), *self.axes]

    @property
    def _pairs(self) -> list[Factor]:
        return [each for each in self.classes if len(each.levels) == 2]


def _check_size(coefficients: int, cells: pd.DataFrame, columns: Sequence[str]) -> None:
    if coefficients > COEFFICIENTS or coefficients * len(cells) > _MOST_NUMBERS:
        widest = max(columns, key=lambda name: cells[name].nunique() * (name not in TIME_AXES))
        message = say(
            "the graduation would be too large, with {cells:,} cells and {coefficients:,} coefficients or more; "
            "{widest} takes {count:,} values. Group them into classes, or give the formula of a GLM."
        )
        sizes = {"cells": len(cells), "coefficients": coefficients, "count": cells[widest].nunique()}
        raise TooLargeError(message.format(widest=widest, **sizes))
