"""Other formulas beside the model in use: how well they fit, how well they predict, and which rates they give."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.checks.precision import Precision
from bestand.assumptions.fit.formula import parse_formula
from bestand.assumptions.fit.procedure import Procedure
from bestand.assumptions.fit.sample import SUMS, years_held_out
from bestand.common import InputError, located
from bestand.tables.table import RateTable

_SEED = 0


@dataclass(frozen=True, eq=False)
class Comparison:
    """A row for each formula, the one in use first. `tables` are the others' tables.

    `scores` has freedom, aic and held_out_deviance, which is by calendar year if `by_year`, and else on random halves.
    `rates` has a column for some values of `axis`, each with the mean rate of the exposure there.
    """

    scores: pd.DataFrame
    by_year: bool
    axis: str | None
    rates: pd.DataFrame
    tables: dict[str, RateTable]


def compare(
    cells: pd.DataFrame, in_use: str, formulas: Sequence[str], procedure: Procedure, precision: Precision
) -> Comparison:
    """All are judged on the same cells: those by every column that any of them has."""
    texts = list(dict.fromkeys([in_use, *formulas]))
    columns = [name for text in texts for name in parse_formula(text).variables]
    by_year = "year" in cells and procedure.sample(cells)["year"].nunique() > 1
    keys = _key_cells(cells, precision)
    scores, rates = {}, {}
    tables = {}
    for text in texts:
        with located(f"compare, '{text}':"):
            fit, fitted_cells = procedure.settle(
                cells, procedure.fit(procedure.sample(procedure.at_middles(cells)), text)
            )
            finished = procedure.finish(fit)
        sample = procedure.sample(fitted_cells)
        common = procedure.summed(sample, columns)
        unit = float(np.average(common["_square"] / common["exposure"], weights=common["events"] + 1e-300))
        if by_year:
            yearly = procedure.summed(sample, [*columns, "year"])
            splits = years_held_out(yearly)
        else:
            splits = _halves(common, procedure)
        scores[text] = {
            "freedom": fit.freedom,
            "aic": fit.deviance_on(common) / unit + 2 * fit.freedom,
            "held_out_deviance": _held_out_deviance(splits, text, procedure) / unit,
        }
        tables[text] = finished.closed.table
        rates[text] = {key: _mean_rate(tables[text], rows, procedure) for key, rows in keys.items()}
    del tables[in_use]
    return Comparison(pd.DataFrame(scores).T, by_year, precision.axis, pd.DataFrame(rates).T, tables)


def _key_cells(cells: pd.DataFrame, precision: Precision) -> dict[int | str, pd.DataFrame]:
    """Those at the two ends of the key ages and in their middle."""
    if not precision.axis or precision.low is None or precision.high is None:
        return {"all": cells}
    values = np.unique(cells[precision.axis])
    wanted = np.linspace(precision.low, precision.high, 3)
    nearest = values[np.abs(values[:, None] - wanted).argmin(axis=0)]
    return {int(value): cells[cells[precision.axis] == value] for value in nearest}


def _mean_rate(table: RateTable, cells: pd.DataFrame, procedure: Procedure) -> float:
    q = np.broadcast_to(table.rates(cells), len(cells))
    return float(np.average(q, weights=cells[f"{procedure.family.basis}_exposure"]))


def _held_out_deviance(splits: Iterator[tuple[pd.DataFrame, pd.DataFrame]], text: str, procedure: Procedure) -> float:
    """NaN if a part of the experience does not support the formula."""
    try:
        return sum(procedure.fit(training, text, summed=True).deviance_on(test) for training, test in splits)
    except InputError:
        return np.nan


def _halves(sample: pd.DataFrame, procedure: Procedure) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Each event falls into either half by the toss of a coin. On initial exposure, it takes its life along."""
    count = sample["_count"].round().to_numpy(dtype=np.int64)
    drawn = np.random.default_rng(_SEED).binomial(count, 0.5)
    share = np.divide(drawn, count, out=np.full(len(count), 0.5), where=count > 0)

    def half(share_of_events: pd.Series) -> pd.DataFrame:
        ended = np.minimum(sample["events"] / sample["exposure"], 1) if procedure.family.basis == "initial" else 0
        share_of_exposure = ended * share_of_events + (1 - ended) / 2
        shares = dict(zip(SUMS, (share_of_events, share_of_exposure, share_of_exposure, share_of_events), strict=True))
        part = sample.assign(**{name: sample[name] * shares[name] for name in SUMS})
        return part[part["exposure"] > 0]

    first, second = half(pd.Series(share, sample.index)), half(pd.Series(1 - share, sample.index))
    yield from ((first, second), (second, first))
