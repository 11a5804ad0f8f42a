"""From a fit to rates: their intervals, credibility, and the factors on the reference."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from bestand.assumptions.experience.experience import probability
from bestand.assumptions.fit.glm import Fit
from bestand.assumptions.fit.sample import moments
from bestand.assumptions.settings import Model
from bestand.common.arrays import FloatArray
from bestand.tables.table import TIME_AXES

Z95 = NormalDist().inv_cdf(0.975)
FULL_CREDIBILITY = 1082
"""Events that put a rate within 5 % of the truth nine times in ten."""


def forces(fit: Fit, cells: pd.DataFrame, model: Model) -> tuple[FloatArray, FloatArray]:
    """The force at `cells` with the two ends of its 95 % interval, as three rows; and its credibility.

    Credibility is that of limited fluctuation, Z = min(1, √(n / full)), where n = 1 / (standard error of log μ)² are
    the events that the rate rests on. The interval stays that of the data alone, stretched to hold the blended rate.
    """
    eta, design = fit.predictor(cells)
    error = np.sqrt(np.maximum(((design @ fit.covariance) * design).sum(axis=1), 0))  # the standard error of η
    mu, lower, upper = (fit.family.force_at(eta + side * Z95 * error) for side in (0, -1, 1))
    if not model.credibility:
        return np.array([mu, lower, upper]), np.ones(len(cells))
    full = FULL_CREDIBILITY if model.credibility is True else model.credibility
    if fit.family.link == "logit":  # from the error of the log odds to that of log μ
        error = error * np.divide(probability(mu), mu, out=np.ones_like(mu), where=mu > 0)
    z = 1 / np.maximum(error * np.sqrt(full), 1)  # min(1, √(n / full))
    reference_mu = fit.family.force_at(fit.family.offset(cells))
    mu = z * mu + (1 - z) * np.where(np.isfinite(reference_mu), reference_mu, 0)
    return np.array([mu, np.minimum(lower, mu), np.maximum(upper, mu)]), z


def reference_factors(fit: Fit, model: Model) -> pd.DataFrame | None:
    """Actual against expected on the reference, for each class of the formula, and the factor that is used."""
    if fit.family.reference is None:
        return None
    cells, basis = fit.cells, fit.family.basis
    (mu, lower, upper), credibility = forces(fit, cells, model)
    reference = fit.family.rate_at(fit.family.offset(cells))
    rates = {"expected": reference, "factor": probability(mu), "lower": probability(lower), "upper": probability(upper)}
    frame = pd.DataFrame({name: moments(cells, q, basis)[0] for name, q in rates.items()})
    frame = frame.assign(actual=cells["events"].to_numpy(), credibility=frame["expected"] * credibility)
    classes = [labels.array for labels in fit.classes().values()]
    table = frame.groupby(classes or np.full(len(frame), "all"), observed=True).sum()
    table.index = ["/".join(key) if isinstance(key, tuple) else key for key in table.index]
    shares = table[["actual", "credibility", "factor", "lower", "upper"]].div(table["expected"], axis=0)
    return pd.concat([table[["actual", "expected"]], shares.rename(columns={"actual": "ratio"})], axis=1)


def rates_at(rates: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """The row of a finished table for each cell. Where the table holds its last rate, that is the row."""
    if not (axes := [name for name in rates if name in cells]):
        return rates.loc[[0] * len(cells)].reset_index(drop=True)
    last = {axis: cells[axis].clip(upper=rates[axis].max()) for axis in axes if axis in TIME_AXES}
    return cells[axes].assign(**last).merge(rates, how="left")
