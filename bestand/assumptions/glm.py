"""The GLM for the logarithm of the force of decrement."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.experience import force, per_year, probability
from bestand.assumptions.formula import Formula
from bestand.assumptions.settings import Basis
from bestand.common.arrays import FloatArray
from bestand.common.errors import InputError, listing
from bestand.tables.table import RateTable


@dataclass(frozen=True, eq=False)
class Fit:
    """log μ = log μ(reference) + design · coefficients. `covariance` includes the `dispersion`."""

    formula: Formula
    basis: Basis
    reference: RateTable | None
    cells: pd.DataFrame
    design: pd.DataFrame
    coefficients: pd.Series
    covariance: FloatArray
    expected: FloatArray
    deviance: float
    dispersion: float

    @property
    def bic(self) -> float:
        """Up to a constant of the cells, with the events as the sample size."""
        return self.deviance + len(self.coefficients) * float(np.log(max(self.cells["events"].sum(), 2)))

    def design_at(self, cells: pd.DataFrame, limits: dict[str, tuple[float, float]] | None = None) -> FloatArray:
        """The formula is never extrapolated: it sees each number clamped to the observed range, or to `limits`."""
        numeric = [name for name in self.formula.variables if pd.api.types.is_numeric_dtype(self.cells[name])]
        limits = {name: (self.cells[name].min(), self.cells[name].max()) for name in numeric} | (limits or {})
        clamped = cells.assign(**{name: cells[name].clip(*limits[name]) for name in numeric})
        return self.formula.design_like(self.design, clamped).to_numpy()

    def predict(
        self, cells: pd.DataFrame, limits: dict[str, tuple[float, float]] | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The force at `cells`, and the standard error of its logarithm."""
        design = self.design_at(cells, limits)
        mu = np.exp(np.minimum(design @ self.coefficients.to_numpy(), 50))
        if self.reference:
            mu = mu * force(self.reference.rates(cells))
        return mu, np.sqrt(np.maximum(((design @ self.covariance) * design).sum(axis=1), 0))


def fit_glm(cells: pd.DataFrame, formula: Formula, basis: Basis, reference: RateTable | None) -> Fit:
    """Poisson on central exposure, or binomial with the complementary log-log link on initial exposure."""
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    events, exposure = cells["events"].to_numpy(), cells[f"{basis}_exposure"].to_numpy()
    design = formula.design(cells)
    _check_identified(cells, formula, design)
    offset = _offset(cells, reference)
    level = np.log(events.sum() / (exposure * np.exp(offset)).sum())
    start = np.linalg.lstsq(design.to_numpy(), np.full(len(cells), level))[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # what statsmodels warns of is checked here, and said in plain words
        if basis == "central":
            model = GLM(events, design.to_numpy(), families.Poisson(), offset=offset + np.log(exposure))
        else:
            family = families.Binomial(families.links.CLogLog())
            model = GLM(events / exposure, design.to_numpy(), family, offset=offset, var_weights=exposure)
        try:
            result = model.fit(start_params=start, maxiter=100, atol=1e-9, rtol=1e-9, tol_criterion="params")
        except (ValueError, np.linalg.LinAlgError):
            result = None
    if result is None or not result.converged or np.abs(design.to_numpy() @ result.params - level).max() > 30:
        raise InputError(
            f"the fit of '{formula.text}' does not converge, as happens where a class has no events or "
            "nothing but events. "
            "Use fewer terms, merge classes, or narrow the ages with ages = [from, to]."
        )

    q = probability(np.exp(offset + design.to_numpy() @ result.params))
    expected = exposure * per_year(q, basis)
    dispersion = _dispersion(
        events, expected, expected * (1 - q) if basis == "initial" else expected, len(result.params)
    )
    coefficients = pd.Series(result.params, design.columns)
    return Fit(
        formula,
        basis,
        reference,
        cells,
        design,
        coefficients,
        result.cov_params() * dispersion,
        expected,
        float(result.deviance),
        dispersion,
    )


def _offset(cells: pd.DataFrame, reference: RateTable | None) -> FloatArray:
    if reference is None:
        return np.zeros(len(cells))
    q = np.broadcast_to(reference.rates(cells), len(cells))
    if (unusable := (q == 0) | (q == 1)).any():
        cell = listing(f"{axis} {cells[axis].to_numpy()[unusable][0]}" for axis in reference.axes)
        raise InputError(
            f"the reference {reference.name} has the rate {q[unusable][0]:g} at {cell}, where there is exposure. "
            "Leave that out with ages = [from, to]."
        )
    return np.log(force(q))


def _check_identified(cells: pd.DataFrame, formula: Formula, design: pd.DataFrame) -> None:
    if not cells["events"].any():
        raise InputError("there are no events to fit. Check the event and the period.")
    for name in formula.variables:
        if not pd.api.types.is_numeric_dtype(cells[name]):
            events = cells.groupby(name)["events"].sum()
            if barren := events.index[events == 0].tolist():
                raise InputError(
                    f"{name} {listing(barren)} has no events, so its rate cannot be estimated. "
                    f"Merge it into another class with codes, or take {name} out of the formula."
                )
    matrix = design.to_numpy()
    own_part = np.zeros(matrix.shape[1])  # of each column, what the columns before it do not explain
    own_part[: min(matrix.shape)] = np.abs(np.diag(np.linalg.qr(matrix, mode="r")))
    if (aliased := own_part <= 1e-9 * np.linalg.norm(matrix, axis=0)).any():
        raise InputError(
            f"in '{formula.text}', the data cannot tell {design.columns[aliased.argmax()]} from the terms before "
            "it. Use fewer terms."
        )


def _dispersion(events: FloatArray, expected: FloatArray, variance: FloatArray, terms: int) -> float:
    """Pearson's estimate, at least 1, from the cells that expect an event or more: emptier ones make it erratic."""
    solid = (expected >= 1) & (variance > 0)
    if solid.sum() <= terms:
        return 1.0
    return max(1.0, float(((events - expected)[solid] ** 2 / variance[solid]).sum() / (solid.sum() - terms)))
