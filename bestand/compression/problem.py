"""What is to be compressed: a matrix with a row for each policy, which need not fit into memory."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bestand.common.arrays import FloatArray, IntArray
from bestand.common.errors import InputError
from bestand.common.words import Text


@dataclass(frozen=True, eq=False)
class Problem:
    """`values(rows)` gives the targets of the policies at those positions, for weight 1, with the columns `targets`.

    Targets that share all but the last level of a MultiIndex form a family, such as the premiums by year. A family
    has one scale, so that its small members count for little. `exact` holds the columns whose totals must be met.
    """

    values: Callable[[IntArray], FloatArray]
    targets: pd.Index
    exact: pd.DataFrame
    weights: FloatArray
    segments: pd.Series
    importance: FloatArray | float = 1.0
    labels: Mapping[str, Text] = field(default_factory=dict)
    """For the first level of `targets`, in charts."""
    strata: IntArray | None = None
    """Classes of like policies, counted from 0. A sample takes about as many from a rare class as from a common one."""

    @property
    def families(self) -> IntArray:
        if self.targets.nlevels == 1:
            return np.arange(len(self.targets))
        return pd.factorize(self.targets.droplevel(-1))[0]

    def scale(self, gross: FloatArray) -> FloatArray:
        """For each target, the largest of `gross` in its family."""
        return pd.Series(gross).groupby(self.families).transform("max").to_numpy()

    def checked_values(self, rows: IntArray) -> FloatArray:
        values = self.values(rows)
        refuse_gaps(values, self.exact.index[rows], self.targets)
        return values


def refuse_gaps(values: FloatArray, policies: pd.Index, columns: pd.Index) -> None:
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"policy {policies[row]} has no finite value for {columns[column]}. Fill it in, if need be with 0."
        )
