"""Model points, and how well they meet their targets."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.common.arrays import IntArray
from bestand.common.charts import Chart, Charted, Series
from bestand.common.words import Text
from bestand.compression.directions import reciprocal

_BARS = 12


@dataclass(frozen=True, eq=False)
class Compression(Charted):
    """`rows` are the positions of the model points, and `weights` has their weights under their ids.

    `fit` has, by segment and target, the totals of `all_policies` and of the `model_points`, and the `scale` on which
    errors are measured: the largest total of absolute values in the target's family. So a target that nets to zero
    has a sensible error too.
    """

    rows: IntArray
    weights: pd.Series
    segments: pd.DataFrame
    fit: pd.DataFrame
    budget: int
    seed: int
    labels: Mapping[str, Text]

    @property
    def errors(self) -> pd.Series:
        """Of the whole portfolio, by target, as a share of the target's scale."""
        return _errors(self.fit.groupby(level=list(range(1, self.fit.index.nlevels)), sort=False).sum())

    def summary(self) -> pd.DataFrame:
        """By segment: the policies, the points and the largest error of any target."""
        return self.segments.assign(largest_error=_errors(self.fit).abs().groupby(level=0).max())

    def charts(self) -> list[Chart]:
        worst = (100 * self.errors.abs()).groupby(level=0, sort=False).max().nlargest(_BARS)
        names = [self.labels.get(name, Text(str(name), str(name))) for name in worst.index]
        errors = Chart(
            Text("Largest error of a target", "Größter Fehler einer Zielgröße"),
            Text("", ""),
            Text("% of the largest total of its kind", "% der größten Summe ihrer Art"),
            [Series(None, np.arange(len(worst)), worst, "bars")],
            categories=names,
        )
        weights = Chart(
            Text("Weights", "Gewichte"),
            Text("model points by weight", "Modellpunkte nach Gewicht"),
            Text("policies", "Verträge"),
            [Series(None, np.arange(len(self.rows)) + 1, np.sort(self.weights)[::-1], "points")],
            log=True,
        )
        return [errors, weights]


def _errors(fit: pd.DataFrame) -> pd.Series:
    return (fit["model_points"] - fit["all_policies"]) * reciprocal(fit["scale"].to_numpy())
