"""Cells as a model sees them: on one basis, by count or by amount, and grossed up for late reports.

A sample has the attributes and four sums. `events` and `exposure` carry the weights. `_square` is the exposure times
the square of its weight, so that the variance of `events` is about the rate times `_square`. `_count` has no weights.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bestand.assumptions.experience.experience import MEASURES, collapse, force
from bestand.assumptions.settings import Basis
from bestand.common.arrays import FloatArray

SUMS = ("events", "exposure", "_square", "_count")


def weigh(cells: pd.DataFrame, basis: Basis, *, by_amount: bool = False) -> pd.DataFrame:
    """Where the cells have a column `gross_up`, the events are multiplied by it, and so is their relative variance.

    A column `year_weight` counts as an amount does.
    """
    if by_amount:
        events, exposure, square = cells["event_amount"], cells[f"{basis}_amount"], cells[f"{basis}_square"]
    else:
        events, exposure, square = cells["events"], cells[f"{basis}_exposure"], cells[f"{basis}_exposure"]
    gross_up, weight = cells.get("gross_up", 1.0), cells.get("year_weight", 1.0)
    sample = cells.drop(columns=[*MEASURES, "gross_up", "year_weight"], errors="ignore").assign(
        events=events * gross_up * weight,
        exposure=exposure * weight,
        _square=square * gross_up * weight**2,
        _count=cells["events"],
    )
    return sample[sample["exposure"] > 0]


def sums(sample: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    return collapse(sample, by, SUMS)


def years_held_out(sample: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """For each calendar year: all the others, and itself."""
    for year, rows in sample.groupby("year"):
        yield sample[sample["year"] != year], rows


def attributes_of(sample: pd.DataFrame) -> list[str]:
    return [name for name in sample if name not in SUMS]


def moments(sample: pd.DataFrame, q: FloatArray, basis: Basis) -> tuple[FloatArray, FloatArray]:
    """Mean and variance of each cell's events, if the one-year probabilities `q` are right."""
    exposure, square = sample["exposure"].to_numpy(), sample["_square"].to_numpy()
    q = np.minimum(q, 1 - 1e-15)
    if basis == "initial":
        return exposure * q, square * q * (1 - q)
    mu = force(q)
    return exposure * mu, square * mu
