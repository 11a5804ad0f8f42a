"""The GLM of a decrement, on a sample."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.linalg import orth
from scipy.special import expit, logit, xlogy

from bestand.assumptions.experience.experience import force, per_year, probability
from bestand.assumptions.fit.empty_classes import barren_classes, imagined_exposure
from bestand.assumptions.fit.formula import SHAPE, Formula
from bestand.assumptions.fit.sample import moments
from bestand.assumptions.settings import Basis, Link
from bestand.common.arrays import FloatArray
from bestand.common.errors import InputError, listing
from bestand.tables.table import RateTable

Limits = Mapping[str, tuple[float, float]]
_EDGE_EVENTS = 10


@dataclass(frozen=True)
class Family:
    """Poisson on central exposure, or binomial on initial exposure. `reference` is the offset.

    With the complementary log-log link, the predictor η is the log force on either basis.
    """

    basis: Basis
    link: Link = "cloglog"
    reference: RateTable | None = None

    def predictor(self, q: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return logit(q) if self.link == "logit" else np.log(force(q))

    def force_at(self, eta: FloatArray) -> FloatArray:
        odds = np.exp(np.where(eta == np.inf, eta, np.minimum(eta, 50)))
        return np.log1p(odds) if self.link == "logit" else odds

    def slope(self, eta: FloatArray) -> FloatArray:
        """Of the events for each year of exposure, with respect to η."""
        mu = self.force_at(eta)
        if self.link == "logit":
            return expit(eta) * expit(-eta)
        return mu if self.basis == "central" else mu * np.exp(-mu)

    def offset(self, cells: pd.DataFrame) -> FloatArray:
        if self.reference is None:
            return np.zeros(len(cells))
        return self.predictor(np.broadcast_to(self.reference.rates(cells), len(cells)))


@dataclass(frozen=True, eq=False)
class Fit:
    """η = offset + design · coefficients. `covariance` includes the `dispersion`.

    The formula is never extrapolated: it sees each number clamped to its `limits`. `flagged` names the classes that
    have no events, or nothing else. `bread` is the inverse of the information, with amounts counted in `unit`.
    """

    formula: Formula
    family: Family
    cells: pd.DataFrame
    design: pd.DataFrame
    limits: Limits
    coefficients: pd.Series
    covariance: FloatArray
    bread: FloatArray
    unit: float
    expected: FloatArray
    deviance: float
    dispersion: float
    flagged: Mapping[str, bool] = field(default_factory=dict)

    @property
    def bic(self) -> float:
        """Up to a constant of the cells, with the events as the sample size."""
        return self.deviance + len(self.coefficients) * float(np.log(max(self.cells["_count"].sum(), 2)))

    @property
    def inputs(self) -> pd.DataFrame:
        """The fitted cells as the formula sees them."""
        return _inputs(self.cells, self.formula, self.family, self.limits)

    def within(self, limits: Limits) -> "Fit":
        return replace(self, limits={**self.limits, **limits})

    def design_at(self, cells: pd.DataFrame) -> FloatArray:
        inputs = _inputs(cells, self.formula, self.family, self.limits)
        return self.formula.design_like(self.design, inputs).to_numpy()

    def predictor(self, cells: pd.DataFrame) -> tuple[FloatArray, FloatArray]:
        """η at `cells`, and the design matrix there."""
        design = self.design_at(cells)
        return self.family.offset(cells) + design @ self.coefficients.to_numpy(), design

    def errors(self, design: FloatArray) -> FloatArray:
        """The standard errors of η."""
        return np.sqrt(np.maximum(((design @ self.covariance) * design).sum(axis=1), 0))


def fit_glm(cells: pd.DataFrame, formula: Formula, family: Family, prior: RateTable | None = None) -> Fit:
    """A curve that runs away over thin data is fitted again, held level there.

    `prior` gives the rates from which to start if there is no event at all.
    """
    _check_reference(cells, formula, family)
    inputs = _inputs(cells, formula, family, {})
    numbers = [name for name in [*formula.variables, *[SHAPE] * formula.shaped] if _is_number(inputs[name])]
    observed = {name: (inputs[name].min(), inputs[name].max()) for name in numbers}
    solid = observed | {name: trusted(cells, name) for name in numbers if name in formula.curved - {SHAPE}}
    for limits in [observed] if solid == observed else [observed, solid]:
        if fit := _fit(cells, formula, family, limits, prior or family.reference):
            return fit
    if (
        family.basis == "initial"
        and (cells["events"] > 1.01 * cells["exposure"]).any()
        and (cells["events"] != cells["_count"]).any()
    ):
        raise InputError(
            "with their amounts or late reports, the events exceed the lives. Check those, and late_factor."
        )
    raise InputError(
        f"the fit of '{formula.text}' does not converge. That happens where a term separates cells that have events "
        "from cells that have none. Use fewer terms, merge classes, or narrow the ages with ages = [from, to]."
    )


def trusted(cells: pd.DataFrame, axis: str) -> tuple[float, float]:
    """A curve is trusted where either side has enough evidence: events, or exposure that has stayed free of them."""
    sums = cells.groupby(axis)[["_count", "exposure"]].sum()
    evidence = sums * (sums["_count"].sum() / sums.sum())  # exposure counts by its events at the mean rate
    below, above = evidence.cumsum().max(axis=1), evidence[::-1].cumsum()[::-1].max(axis=1)
    solid = sums[(below >= _EDGE_EVENTS) & (above >= _EDGE_EVENTS)]
    sums = solid if len(solid) > 1 else sums
    return sums.index.min(), sums.index.max()


def deviance(events: FloatArray, exposure: FloatArray, expected: FloatArray, basis: Basis) -> float:
    if basis == "central":
        return 2 * float((xlogy(events, events / expected) - events + expected).sum())
    stayed, due = exposure - events, np.maximum(exposure - expected, 1e-300)
    rest = xlogy(np.maximum(stayed, 0), np.maximum(stayed, 0) / due) - np.minimum(stayed, 0) * np.log(due / exposure)
    return 2 * float((xlogy(events, events / expected) + rest).sum())


def _fit(cells: pd.DataFrame, formula: Formula, family: Family, limits: Limits, prior: RateTable | None) -> Fit | None:
    inputs = _inputs(cells, formula, family, limits)
    held = any(limits[name] != (cells[name].min(), cells[name].max()) for name in limits if name != SHAPE)
    # Cells that are held at a limit would pile the spline's knots up there.
    design = formula.design_like(formula.design(inputs.drop_duplicates()), inputs) if held else formula.design(inputs)
    _check_identified(formula, design)
    matrix, offset = design.to_numpy(), family.offset(cells)
    unit = float(cells["_square"].sum() / cells["exposure"].sum())
    events, exposure = cells["events"].to_numpy() / unit, cells["exposure"].to_numpy() / unit

    barren, kept = barren_classes(formula.classes(design, inputs), design, events, exposure, family.basis)
    guess = np.zeros(len(cells))
    if not events.any() or (family.basis == "initial" and (events >= exposure).all()):
        if not (prior or events.any()):
            raise InputError("there are no events to fit. Check the event and the period, or name a reference.")
        guess = per_year(np.broadcast_to(prior.rates(cells) if prior else 0.5, len(cells)), family.basis)
        barren = barren or {"": np.ones(len(cells), bool)}
    elif barren:
        rest = orth(np.column_stack([np.ones(len(cells)), matrix[:, kept]]), rcond=1e-10) * np.sqrt(len(cells))
        if (pooled := _solve(events, exposure, rest, offset, family)) is None:
            return None
        guess = per_year(probability(family.force_at(offset + rest @ pooled)), family.basis)
    added = imagined_exposure(barren, events, exposure, guess)
    if (coefficients := _solve(events + added * guess, exposure + added, matrix, offset, family)) is None:
        return None

    eta = offset + matrix @ coefficients
    q = np.minimum(probability(family.force_at(eta)), 1 - 1e-15)
    expected, variance = moments(cells, q, family.basis)
    information = (exposure + added) * family.slope(eta) ** 2 * cells["_square"].to_numpy() / variance
    bread = np.linalg.inv(matrix.T @ (matrix * information[:, None]))
    # The sandwich: a cell of large or unequal amounts varies more than its weight in the fit supposes.
    meat = matrix.T @ (matrix * (information * (cells["_square"] / cells["exposure"]).to_numpy() / unit)[:, None])
    dispersion = _dispersion(events * unit, expected, variance, cells, len(coefficients))
    return Fit(
        formula,
        family,
        cells,
        design,
        limits,
        pd.Series(coefficients, design.columns),
        bread @ meat @ bread * dispersion,
        bread,
        unit,
        expected,
        deviance(events, exposure, expected / unit, family.basis),
        dispersion,
        {name: bool(events[rows].any()) for name, rows in barren.items()},
    )


def _solve(
    events: FloatArray, exposure: FloatArray, matrix: FloatArray, offset: FloatArray, family: Family
) -> FloatArray | None:
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    # From one level for all, the first step would overshoot wherever the rate is many times that level.
    base = exposure * np.exp(np.minimum(offset, 0))
    level = np.log(events.sum() / base.sum())
    halfway = (events + base * np.exp(level)) / 2
    target, root = np.log(halfway / base) + events / halfway - 1, np.sqrt(halfway)
    start = np.linalg.lstsq(matrix * root[:, None], target * root)[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # what statsmodels warns of is checked here, and said in plain words
        if family.basis == "central":
            model = GLM(events, matrix, families.Poisson(), offset=offset + np.log(exposure))
        else:
            link = families.links.Logit() if family.link == "logit" else families.links.CLogLog()
            model = GLM(events / exposure, matrix, families.Binomial(link), offset=offset, var_weights=exposure)
        try:
            result = model.fit(start_params=start, maxiter=100, atol=1e-9, rtol=1e-9, tol_criterion="params")
        except (ValueError, np.linalg.LinAlgError):
            return None
    return result.params if result.converged and np.abs(matrix @ result.params - level).max() <= 30 else None


def _inputs(cells: pd.DataFrame, formula: Formula, family: Family, limits: Limits) -> pd.DataFrame:
    inputs = cells[list(formula.variables)]
    if formula.shaped:
        inputs = inputs.assign(**{SHAPE: replace(family, link="cloglog").offset(cells)})
    return inputs.assign(**{name: inputs[name].clip(*ends) for name, ends in limits.items()})


def _is_number(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column)


def _check_reference(cells: pd.DataFrame, formula: Formula, family: Family) -> None:
    if (reference := family.reference) is None:
        if formula.shaped:
            raise InputError(f"the formula uses {SHAPE}, and there is no reference. Name one.")
        return
    q = np.broadcast_to(reference.rates(cells), len(cells))
    if (unusable := (q == 0) | (q == 1)).any():
        cell = listing(f"{axis} {cells[axis].to_numpy()[unusable][0]}" for axis in reference.axes)
        raise InputError(
            f"the reference {reference.name} has the rate {q[unusable][0]:g} at {cell}, where there is exposure. "
            "Leave that out with ages = [from, to]."
        )


def _check_identified(formula: Formula, design: pd.DataFrame) -> None:
    matrix = design.to_numpy()
    own_part = np.zeros(matrix.shape[1])  # of each column, what the columns before it do not explain
    own_part[: min(matrix.shape)] = np.abs(np.diag(np.linalg.qr(matrix, mode="r")))
    if (aliased := own_part <= 1e-9 * np.linalg.norm(matrix, axis=0)).any():
        raise InputError(
            f"in '{formula.text}', the data cannot tell {design.columns[aliased.argmax()]} from the terms before "
            "it: they say the same, or that class has no exposure. Use fewer terms."
        )


def _dispersion(
    events: FloatArray, expected: FloatArray, variance: FloatArray, cells: pd.DataFrame, terms: int
) -> float:
    """Pearson's estimate, at least 1, from the cells that expect an event or more: emptier ones make it erratic."""
    solid = (expected * cells["exposure"] >= cells["_square"]).to_numpy() & (variance > 0)
    if solid.sum() <= terms:
        return 1.0
    return max(1.0, float(((events - expected)[solid] ** 2 / variance[solid]).sum() / (solid.sum() - terms)))
