"""The GLM of a decrement, on a sample."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.linalg import orth
from scipy.special import expit, logit, xlogy

from bestand.assumptions.experience.experience import force, per_year, probability
from bestand.assumptions.fit.empty_classes import ClassName, imagined_exposure, separated_classes
from bestand.assumptions.fit.formula import SHAPE, Formula
from bestand.assumptions.fit.sample import moments
from bestand.assumptions.settings import Basis, Link
from bestand.common import InputError, listing, say
from bestand.common.arrays import FloatArray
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

    def force_at(self, eta: FloatArray) -> FloatArray:
        exp_eta = np.exp(np.where(eta == np.inf, eta, np.minimum(eta, 50)))
        return np.log1p(exp_eta) if self.link == "logit" else exp_eta

    def rate_at(self, eta: FloatArray) -> FloatArray:
        return probability(self.force_at(eta))

    def slope(self, eta: FloatArray) -> FloatArray:
        """Of the events for each year of exposure, with respect to η."""
        mu = self.force_at(eta)
        if self.link == "logit":
            return expit(eta) * expit(-eta)
        return mu if self.basis == "central" else mu * np.exp(-mu)

    def offset(self, cells: pd.DataFrame) -> FloatArray:
        if self.reference is None:
            return np.zeros(len(cells))
        q = np.broadcast_to(self.reference.rates(cells), len(cells))
        with np.errstate(divide="ignore"):
            return logit(q) if self.link == "logit" else np.log(force(q))


@dataclass(frozen=True, eq=False)
class Fit:
    """η = offset + design · coefficients. `covariance` includes the `dispersion`.

    The formula is never extrapolated: it sees each number clamped to its `limits`. `separated` names the classes that
    have no events (False), or nothing else (True). `inverse_information` counts amounts in `unit`, their weighted mean.
    """

    formula: Formula
    family: Family
    cells: pd.DataFrame
    design: pd.DataFrame
    limits: Limits
    coefficients: pd.Series
    covariance: FloatArray
    inverse_information: FloatArray
    unit: float
    expected: FloatArray
    deviance: float
    dispersion: float
    separated: Mapping[ClassName, bool]

    @property
    def bic(self) -> float:
        """Up to a constant of the cells, with the events as the sample size."""
        sample_size = max(self.cells["_count"].sum(), 2)
        return self.deviance + len(self.coefficients) * float(np.log(sample_size))

    def classes(self) -> dict[str, pd.Series]:
        return self.formula.classes(self.design, _inputs(self.cells, self.formula, self.family, self.limits))

    def within(self, limits: Limits) -> "Fit":
        return replace(self, limits={**self.limits, **limits})

    def predictor(self, cells: pd.DataFrame) -> tuple[FloatArray, FloatArray]:
        """η at `cells`, and the design matrix there."""
        inputs = _inputs(cells, self.formula, self.family, self.limits)
        design = self.formula.design_like(self.design, inputs).to_numpy()
        return self.family.offset(cells) + design @ self.coefficients.to_numpy(), design

    def rates(self, cells: pd.DataFrame) -> FloatArray:
        return self.family.rate_at(self.predictor(cells)[0])


def fit_glm(cells: pd.DataFrame, formula: Formula, family: Family, prior: RateTable | None = None) -> Fit:
    """A curve that runs away over thin data is fitted again, held level there.

    `prior` gives the rates from which to start if there is no event at all.
    """
    _check_reference(cells, formula, family)
    inputs = _inputs(cells, formula, family, {})
    numbers = [name for name in inputs if pd.api.types.is_numeric_dtype(inputs[name])]
    observed = {name: (inputs[name].min(), inputs[name].max()) for name in numbers}
    trusted = observed | {name: trusted_range(cells, name) for name in numbers if name in formula.curved - {SHAPE}}
    for limits in [observed] if trusted == observed else [observed, trusted]:
        if fit := _fit(cells, formula, family, limits, prior or family.reference):
            return fit
    weighted = (cells["events"] != cells["_count"]).any()
    if family.basis == "initial" and weighted and (cells["events"] > 1.01 * cells["exposure"]).any():
        message = say("with their amounts or late reports, the events exceed the lives. Check those, and late_factor.")
        raise InputError(message)
    message = say(
        "the fit of '{text}' does not converge. That happens where a term separates cells that have events from cells "
        "that have none. Use fewer terms, merge classes, or narrow the ages with ages = [from, to]."
    )
    raise InputError(message.format(text=formula.text))


def trusted_range(cells: pd.DataFrame, axis: str) -> tuple[float, float]:
    """A curve is trusted where either side has enough evidence: events, or exposure that has stayed free of them."""
    sums = cells.groupby(axis)[["_count", "exposure"]].sum()
    evidence = sums * (sums["_count"].sum() / sums.sum())  # exposure counts by its events at the mean rate
    below = evidence.cumsum().max(axis=1)
    above = evidence[::-1].cumsum()[::-1].max(axis=1)
    supported = sums.index[(below >= _EDGE_EVENTS) & (above >= _EDGE_EVENTS)]
    levels = supported if len(supported) > 1 else sums.index
    return levels.min(), levels.max()


def deviance(events: FloatArray, exposure: FloatArray, expected: FloatArray, basis: Basis) -> float:
    """Poisson's on central exposure, the binomial on initial. Late reports may leave fewer than 0 survivors."""
    of_events = xlogy(events, events / expected)
    if basis == "central":
        return 2 * float((of_events - events + expected).sum())
    survivors = np.maximum(exposure - events, 0)
    excess_events = np.maximum(events - exposure, 0)
    expected_survivors = np.maximum(exposure - expected, 1e-300)
    of_survivors = xlogy(survivors, survivors / expected_survivors)
    of_survivors += excess_events * np.log(expected_survivors / exposure)
    return 2 * float((of_events + of_survivors).sum())


def _fit(cells: pd.DataFrame, formula: Formula, family: Family, limits: Limits, prior: RateTable | None) -> Fit | None:
    inputs = _inputs(cells, formula, family, limits)
    held = any(limits[name] != (cells[name].min(), cells[name].max()) for name in limits if name != SHAPE)
    # Cells that are held at a limit would pile the spline's knots up there.
    design = formula.design_like(formula.design(inputs.drop_duplicates()), inputs) if held else formula.design(inputs)
    _check_identified(formula, design)
    matrix = design.to_numpy()
    offset = family.offset(cells)
    unit = float(cells["_square"].sum() / cells["exposure"].sum())
    events, exposure = cells["events"].to_numpy() / unit, cells["exposure"].to_numpy() / unit

    separated, estimable = separated_classes(formula.classes(design, inputs), design, events, exposure, family.basis)
    prior_rate = np.zeros(len(cells))
    if not events.any() or (family.basis == "initial" and (events >= exposure).all()):
        if not (prior or events.any()):
            raise InputError(say("there are no events to fit. Check the event and the period, or name a reference."))
        prior_rate = per_year(np.broadcast_to(prior.rates(cells) if prior else 0.5, len(cells)), family.basis)
        separated = separated or {(): np.ones(len(cells), bool)}
    elif separated:  # as if these classes were like the others
        rest = orth(np.column_stack([np.ones(len(cells)), matrix[:, estimable]]), rcond=1e-10) * np.sqrt(len(cells))
        if (pooled := _solve(events, exposure, rest, offset, family)) is None:
            return None
        prior_rate = per_year(family.rate_at(offset + rest @ pooled), family.basis)
    added_exposure = imagined_exposure(separated, events, exposure, prior_rate)
    added_events = added_exposure * prior_rate
    coefficients = _solve(events + added_events, exposure + added_exposure, matrix, offset, family)
    if coefficients is None:
        return None

    eta = offset + matrix @ coefficients
    expected, variance = moments(cells, family.rate_at(eta), family.basis)
    weights = (exposure + added_exposure) * family.slope(eta) ** 2 * cells["_square"].to_numpy() / variance
    inverse_information = np.linalg.inv(matrix.T @ (matrix * weights[:, None]))
    # The sandwich estimator: a cell of large or unequal amounts varies more than its weight in the fit supposes.
    cell_unit = (cells["_square"] / cells["exposure"]).to_numpy()
    score_variance = matrix.T @ (matrix * (weights * cell_unit / unit)[:, None])
    dispersion = _dispersion(events * unit, expected, variance, cells, len(coefficients))
    covariance = inverse_information @ score_variance @ inverse_information * dispersion
    return Fit(
        formula=formula,
        family=family,
        cells=cells,
        design=design,
        limits=limits,
        coefficients=pd.Series(coefficients, design.columns),
        covariance=covariance,
        inverse_information=inverse_information,
        unit=unit,
        expected=expected,
        deviance=deviance(events, exposure, expected / unit, family.basis),
        dispersion=dispersion,
        separated={name: bool(events[rows].any()) for name, rows in separated.items()},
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
    working_response = np.log(halfway / base) + events / halfway - 1
    start = np.linalg.lstsq(matrix * np.sqrt(halfway)[:, None], working_response * np.sqrt(halfway))[0]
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


def _check_reference(cells: pd.DataFrame, formula: Formula, family: Family) -> None:
    if (reference := family.reference) is None:
        if formula.shaped:
            raise InputError(say("the formula uses {shape}, and there is no reference. Name one.", shape=SHAPE))
        return
    q = np.broadcast_to(reference.rates(cells), len(cells))
    if (unusable := (q == 0) | (q == 1)).any():
        cell = listing(f"{axis} {cells[axis].to_numpy()[unusable][0]}" for axis in reference.axes)
        message = say(
            "the reference {name} has the rate {q:g} at {cell}, where there is exposure. Leave that out with ages = "
            "[from, to]."
        )
        raise InputError(message.format(name=reference.name, q=q[unusable][0], cell=cell))


def _check_identified(formula: Formula, design: pd.DataFrame) -> None:
    matrix = design.to_numpy()
    unexplained = np.zeros(matrix.shape[1])  # of each column, what the columns before it do not explain
    unexplained[: min(matrix.shape)] = np.abs(np.diag(np.linalg.qr(matrix, mode="r")))
    aliased = unexplained <= 1e-9 * np.linalg.norm(matrix, axis=0)
    if aliased.any():
        message = say(
            "in '{text}', the data cannot tell {term} from the terms before it: they say the same, or that class "
            "has no exposure. Use fewer terms."
        )
        raise InputError(message.format(text=formula.text, term=design.columns[aliased.argmax()]))


def _dispersion(
    events: FloatArray, expected: FloatArray, variance: FloatArray, cells: pd.DataFrame, terms: int
) -> float:
    """Pearson's estimate, at least 1, from the cells that expect an event or more: emptier ones make it erratic."""
    used = (expected * cells["exposure"] >= cells["_square"]).to_numpy() & (variance > 0)
    freedom = used.sum() - terms
    pearson = ((events - expected)[used] ** 2 / variance[used]).sum()
    return max(1.0, float(pearson / freedom)) if freedom > 0 else 1.0
