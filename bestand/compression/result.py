"""Model points, and how well they meet their targets."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bestand.common import Text, say, verbatim
from bestand.common.arrays import IntArray
from bestand.common.charts import Chart, Charted, Series
from bestand.compression.problem import reciprocal, scale_of

_BARS = 12


@dataclass(frozen=True, eq=False)
class Compression(Charted):
    """`rows` are the positions of the model points, and `weights` has their weights under their ids.

    `fit` has, by segment and target, the totals of `all_policies` and of the `model_points`, and the `scale` on which
    errors are measured: the largest total in the target's family, or a tenth of the largest `gross` total of absolute
    values if that is more. So a target that nets to zero has a sensible error too. `checks` is the same for the columns
    that were not fitted. `tolerances` are shares of the scale, and `alternatives` are other choices of points.
    """

    rows: IntArray
    weights: pd.Series
    segments: pd.DataFrame
    fit: pd.DataFrame
    budget: int
    seed: int
    labels: Mapping[str, Text]
    candidates: int | None = None
    tolerances: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    checks: pd.DataFrame | None = None
    alternatives: tuple["Compression", ...] = ()

    @property
    def errors(self) -> pd.Series:
        """Of the whole portfolio, by target, as a share of the target's scale."""
        return _errors(_summed(self.fit))

    @property
    def check_errors(self) -> pd.Series:
        """Likewise, by column of the checks."""
        return pd.Series(dtype=float) if self.checks is None else _errors(_summed(self.checks))

    def summary(self) -> pd.DataFrame:
        """By segment: the policies, the points and the largest error of any target, and of any check."""
        frames = {"largest_error": self.fit, "largest_check_error": self.checks}
        errors = {key: _errors(fit).abs().groupby(level=0).max() for key, fit in frames.items() if fit is not None}
        return self.segments.assign(**errors)

    def charts(self) -> list[Chart]:
        worst = (100 * self.errors.abs()).groupby(level=0, sort=False).max().nlargest(_BARS)
        names = [self.labels.get(name, verbatim(str(name))) for name in worst.index]
        bars = [Series(None, np.arange(len(worst)), worst, "bars")]
        weights = [Series(None, np.arange(len(self.rows)) + 1, np.sort(self.weights)[::-1], "points")]
        share = say("% of the largest total of its kind")
        return [
            Chart(say("Largest error of a target"), verbatim(""), share, bars, categories=names),
            Chart(say("Weights"), say("model points by weight"), say("policies"), weights, log=True),
        ]


def _summed(fit: pd.DataFrame) -> pd.DataFrame:
    """Over the segments."""
    count = fit.index.get_level_values(0).nunique()
    sums = fit.to_numpy().reshape(count, -1, fit.shape[1]).sum(axis=0)
    total = pd.DataFrame(sums, fit.index[: len(sums)].droplevel(0), fit.columns)
    return total.assign(scale=scale_of(total["all_policies"], total["gross"]))


def _errors(fit: pd.DataFrame) -> pd.Series:
    return (fit["model_points"] - fit["all_policies"]) * reciprocal(fit["scale"].to_numpy())
