"""The GLM of a decrement, on a sample."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import orth

from bestand.assumptions.experience.experience import per_year
from bestand.assumptions.fit.empty_classes import imagined_exposure, separated_classes
from bestand.assumptions.fit.family import Family, deviance
from bestand.assumptions.fit.fitted import (
    Fit,
    Limits,
    check_events,
    check_reference,
    inputs_of,
    pearson_dispersion,
    trusted_range,
)
from bestand.assumptions.fit.formula import SHAPE, Formula
from bestand.assumptions.fit.sample import moments
from bestand.common import InputError, say
from bestand.common.arrays import FloatArray
from bestand.tables.table import RateTable


@dataclass(frozen=True, eq=False)
class Glm(Fit):
    """`support` has the limits within which each curve was fitted."""

    design: pd.DataFrame
    support: Limits

    @property
    def bic(self) -> float:
        """Up to a constant of the cells, with the events as the sample size."""
        sample_size = max(self.cells["_count"].sum(), 2)
        return self.deviance + len(self.coefficients) * float(np.log(sample_size))

    def classes(self) -> dict[str, pd.Series]:
        return self.formula.classes(self.design, inputs_of(self.cells, self.formula, self.family, self.limits))

    def design_at(self, inputs: pd.DataFrame) -> FloatArray:
        """Bands are fitted at their middles. From the outer ones to their ends, a curve runs on straight."""
        inside = inputs.assign(**{name: inputs[name].clip(*ends) for name, ends in self.support.items()})
        at_edge = self.formula.design_like(self.design, inside).to_numpy()
        design = at_edge
        for name in self.support:
            if (years_beyond := inputs[name] - inside[name]).any():
                year_within = inside.assign(**{name: inside[name] - np.sign(years_beyond)})
                slope = at_edge - self.formula.design_like(self.design, year_within).to_numpy()
                design = design + years_beyond.abs().to_numpy()[:, None] * slope
        return design


def fit_glm(cells: pd.DataFrame, formula: Formula, family: Family, prior: RateTable | None = None) -> Glm:
    """A curve that runs away over thin data is fitted again, held level there.

    `prior` gives the rates from which to start if there is no event at all.
    """
    check_reference(cells, formula, family)
    inputs = inputs_of(cells, formula, family, {})
    numbers = [name for name in inputs if pd.api.types.is_numeric_dtype(inputs[name])]
    observed = {name: (inputs[name].min(), inputs[name].max()) for name in numbers}
    trusted = observed | {name: trusted_range(cells, name) for name in numbers if name in formula.curved - {SHAPE}}
    for limits in [observed] if trusted == observed else [observed, trusted]:
        if fit := _fit(cells, formula, family, limits, prior or family.reference):
            return fit
    check_events(cells, family)
    message = say(
        "the fit of '{text}' does not converge. That happens where a term separates cells that have events from cells "
        "that have none. Use fewer terms, merge classes, or narrow the ages with ages = [from, to]."
    )
    raise InputError(message.format(text=formula.text))


def _fit(cells: pd.DataFrame, formula: Formula, family: Family, limits: Limits, prior: RateTable | None) -> Glm | None:
    inputs = inputs_of(cells, formula, family, limits)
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
    chance_covariance = inverse_information @ score_variance @ inverse_information
    dispersion = pearson_dispersion(cells, expected, variance, len(coefficients))
    return Glm(
        formula=formula,
        family=family,
        cells=cells,
        design=design,
        support={name: ends for name, ends in limits.items() if name in formula.curved},
        limits=limits,
        coefficients=pd.Series(coefficients, design.columns),
        freedom=len(coefficients),
        covariance=chance_covariance * dispersion,
        chance_covariance=chance_covariance,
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
