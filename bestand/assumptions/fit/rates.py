"""From a fit to rates: their intervals, credibility, and the factors on the reference."""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bestand.assumptions.experience.experience import probability
from bestand.assumptions.fit.fitted import Fit
from bestand.assumptions.fit.formula import is_scale, label
from bestand.assumptions.fit.graduation.graduate import Graduation
from bestand.assumptions.fit.sample import moments, weigh
from bestand.assumptions.settings import Basis, Model
from bestand.common.arrays import FloatArray, IntArray
from bestand.tables.groups import regrouped
from bestand.tables.table import TIME_AXES, RateTable

Z95 = NormalDist().inv_cdf(0.975)
_PORTION = 20_000
FULL_CREDIBILITY = 1082
"""Events that put a rate within 5 % of the truth nine times in ten."""


def forces(fit: Fit, cells: pd.DataFrame, model: Model) -> tuple[FloatArray, FloatArray]:
    """The force at `cells` with the two ends of its 95 % interval, as three rows; and its credibility.

    Credibility is that of limited fluctuation, Z = min(1, √(n / full)), where n = 1 / (standard error of log μ)² are
    the events that the rate rests on. A graduation already leans on the reference's shape, so there the error is that
    of the class's level. The interval stays that of the data alone, stretched to hold the blended rate.
    """
    eta, error = _predicted(fit, cells)
    mu, lower, upper = (fit.family.force_at(eta + side * Z95 * error) for side in (0, -1, 1))
    if not model.credibility:
        return np.array([mu, lower, upper]), np.ones(len(cells))
    full = FULL_CREDIBILITY if model.credibility is True else model.credibility
    if isinstance(fit, Graduation):
        error = _error_of_class(fit, cells, error)
    if fit.family.link == "logit":  # from the error of the log odds to that of log μ
        error = error * np.divide(probability(mu), mu, out=np.ones_like(mu), where=mu > 0)
    z = 1 / np.maximum(error * np.sqrt(full), 1)  # min(1, √(n / full))
    reference_mu = fit.family.force_at(fit.family.offset(cells))
    mu = z * mu + (1 - z) * np.where(np.isfinite(reference_mu), reference_mu, 0)
    return np.array([mu, np.minimum(lower, mu), np.maximum(upper, mu)]), z


def _predicted(fit: Fit, cells: pd.DataFrame) -> FloatArray:
    """η and its standard error, as two rows. A large table's design would not fit into memory at once."""
    portions = (fit.predict(cells.iloc[first : first + _PORTION]) for first in range(0, len(cells), _PORTION))
    return np.hstack([[prediction.eta, prediction.errors(fit.covariance)] for prediction in portions])


def _level_errors(fit: Fit, group: IntArray) -> FloatArray:
    """For each fitted cell, the standard error of its group's mean η, in which each cell counts by its events."""
    prediction = fit.predict(fit.cells)
    slopes = fit.cells["exposure"].to_numpy() * fit.family.slope(prediction.eta)
    gradients = prediction.sums(slopes / np.bincount(group, slopes)[group], group)
    return np.sqrt(((gradients @ fit.covariance) * gradients).sum(axis=1))[group]


def _error_of_class(fit: Graduation, cells: pd.DataFrame, own_error: FloatArray) -> FloatArray:
    """Of the level of each cell's combination of classes. One that has no exposure keeps its `own_error`."""
    if not (columns := [each.column for each in fit.terms.classes]):
        return np.full(len(cells), _level_errors(fit, np.zeros(len(fit.cells), np.int64))[0])
    group = fit.cells.groupby(columns).ngroup().to_numpy()
    known = fit.cells[columns].assign(_error=_level_errors(fit, group)).drop_duplicates(columns)
    error = cells[columns].merge(known, how="left")["_error"].to_numpy()
    return np.where(np.isnan(error), own_error, error)


def total_error(fit: Fit) -> float:
    """The standard error of all the events that the fit expects, as a share of them."""
    prediction = fit.predict(fit.cells)
    slopes = fit.cells["exposure"].to_numpy() * fit.family.slope(prediction.eta)
    gradient = prediction.sums(slopes, np.zeros(len(slopes), np.int64))[0]
    return float(np.sqrt(gradient @ fit.covariance @ gradient) / fit.expected.sum())


def reference_factors(fit: Fit, model: Model) -> pd.DataFrame | None:
    """Actual against expected on the reference, for each class of the formula, and the factor that is used."""
    if fit.family.reference is None:
        return None
    cells, family = fit.cells, fit.family
    (mu, _, _), credibility = forces(fit, cells, model)
    eta = fit.predict(cells).eta
    rates = {"expected": family.rate_at(family.offset(cells)), "factor": probability(mu)}
    tables = []
    for classes in _groupings(fit, [labels.array for labels in fit.classes().values()], len(cells)):
        error = _level_errors(fit, cells.groupby(classes, observed=True).ngroup().to_numpy())
        rates["lower"] = probability(np.minimum(family.force_at(eta - Z95 * error), mu))
        rates["upper"] = probability(np.maximum(family.force_at(eta + Z95 * error), mu))
        tables.append(_factors(cells, rates, family.basis, credibility, classes))
    return pd.concat(tables)


def _groupings(fit: Fit, classes: list[ArrayLike], size: int) -> list[list[ArrayLike]]:
    """A graduation chooses its own classes, and so has a row for all of them as well."""
    everything: list[ArrayLike] = [np.full(size, "all")]
    if not classes:
        return [everything]
    return [classes, everything] if isinstance(fit, Graduation) else [classes]


def yearly_factors(
    fit: Fit, cells: pd.DataFrame, closed: pd.DataFrame, reference: RateTable, model: Model
) -> pd.DataFrame:
    """The same for cells by month. A yearly reference holds for lives, and so meets the compounded rates `closed`."""
    sample = weigh(cells, "initial", by_amount=model.weight == "amount")
    own = rates_at(closed, sample).rename(columns={"q": "factor"})
    rates = {name: own[name].to_numpy() for name in ("factor", "lower", "upper")}
    rates["expected"] = np.broadcast_to(reference.rates(sample), len(sample))
    columns = [name for name in closed if name in sample and not is_scale(sample[name])]
    classes = [sample[name].map(label).array for name in columns]
    groupings = _groupings(fit, classes, len(sample))
    return pd.concat([_factors(sample, rates, "initial", np.ones(len(sample)), each) for each in groupings])


def _factors(
    cells: pd.DataFrame,
    rates: Mapping[str, FloatArray],
    basis: Basis,
    credibility: FloatArray,
    classes: list[ArrayLike],
) -> pd.DataFrame:
    frame = pd.DataFrame({name: moments(cells, q, basis)[0] for name, q in rates.items()})
    frame = frame.assign(actual=cells["events"].to_numpy(), credibility=frame["expected"] * credibility)
    table = frame.groupby(classes, observed=True).sum()
    table.index = ["/".join(key) if isinstance(key, tuple) else key for key in table.index]
    shares = table[["actual", "credibility", "factor", "lower", "upper"]].div(table["expected"], axis=0)
    return pd.concat([table[["actual", "expected"]], shares.rename(columns={"actual": "ratio"})], axis=1)


def rates_at(rates: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """The row of a finished table for each cell. Where the table holds its last rate, that is the row."""
    if not (axes := [name for name in rates if name in cells]):
        return rates.loc[[0] * len(cells)].reset_index(drop=True)
    cells = regrouped(cells, rates)
    last = {axis: cells[axis].clip(upper=rates[axis].max()) for axis in axes if axis in TIME_AXES}
    return cells[axes].assign(**last).merge(rates, how="left")
