"""The graduation of a sample: the fit, its covariance, and what each part and each column contributes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from threadpoolctl import threadpool_limits

from bestand.assumptions.experience.experience import per_year
from bestand.assumptions.fit.empty_classes import ClassName
from bestand.assumptions.fit.family import Family, deviance
from bestand.assumptions.fit.fitted import Fit, check_events, check_reference, pearson_dispersion
from bestand.assumptions.fit.formula import Formula, label
from bestand.assumptions.fit.graduation.likelihood import Likelihood
from bestand.assumptions.fit.graduation.reml import Curvature, Mode, NoMaximumError, Smoothing
from bestand.assumptions.fit.graduation.terms import Terms
from bestand.assumptions.fit.sample import moments
from bestand.common import InputError, say
from bestand.common.arrays import FloatArray, IntArray

NOISE = "noise"
_LEVEL_SIGMA = 100.0
_SECOND_CHANCE = 1.0  # what Akaike charges for one more parameter


@dataclass(frozen=True, eq=False)
class Graduation(Fit):
    """`parts` has each part's sigma and its effective degrees of freedom. `gains` is the evidence for each column."""

    terms: Terms
    parts: pd.DataFrame
    gains: Mapping[str, float]

    @property
    def free(self) -> int:
        return len(self.coefficients) - len(self.terms.part_numbers)

    def classes(self) -> dict[str, pd.Series]:
        found = {each.column: self.cells[each.column].map(label).astype("category") for each in self.terms.classes}
        if self.terms.given:
            formula, design = self.terms.given
            found |= formula.classes(design, self.cells)
        return found

    def design_at(self, inputs: pd.DataFrame) -> FloatArray:
        return np.hstack([self.terms.free(inputs).to_numpy(), *self.terms.penalised(inputs)])


def graduate(
    cells: pd.DataFrame, formula: Formula, family: Family, steps: Mapping[str, pd.Series], peaked: Collection[str]
) -> Graduation:
    """`steps` has the band of each value, for the axes that come in bands. `peaked` axes get single effects."""
    check_reference(cells, formula, family)
    if not can_graduate(cells, family):
        raise InputError(say('a graduation needs both events and survivors. Set formula = "1", with a reference.'))
    try:
        with threadpool_limits(1, user_api="blas"):  # the result must not depend on the number of cores
            return _graduate(cells, formula, family, Terms.of(cells, formula, steps, peaked))
    except (NoMaximumError, np.linalg.LinAlgError):
        check_events(cells, family)
        message = say(
            "the graduation does not converge. Check events and exposure for gross errors, or give a formula."
        )
        raise InputError(message) from None


def can_graduate(cells: pd.DataFrame, family: Family) -> bool:
    survivors = family.basis == "central" or (cells["events"] < cells["exposure"]).any()
    return bool(cells["events"].any() and survivors)


def _graduate(cells: pd.DataFrame, formula: Formula, family: Family, terms: Terms) -> Graduation:
    free, offset = terms.free(cells), family.offset(cells)
    centres = free.mean().to_numpy() * (free.columns != "Intercept")  # so that the level is that of the middle
    design = np.hstack([free.to_numpy() - centres, *terms.penalised(cells)])
    free_sigma = np.append(_LEVEL_SIGMA, terms.free_sigma(free)[1:])
    cell_unit = (cells["_square"] / cells["exposure"]).to_numpy()

    def smoothing(unit: float) -> Smoothing:
        likelihood = Likelihood(cells["events"].to_numpy() / unit, cells["exposure"].to_numpy() / unit, family)
        return Smoothing(likelihood, offset, design, free_sigma, terms.part_numbers, terms.with_noise)

    start = np.zeros(design.shape[1])
    start[0] = _balancing_shift(cells, offset, family)
    unit = float(np.average(cell_unit, weights=cells["exposure"]))
    if np.ptp(cell_unit) > 1e-9 * unit:  # Σ amount²·μ / Σ amount·μ, with the μ of a first fit
        pilot = smoothing(unit).mode(smoothing(unit).first_log_sigmas, start)
        pilot_events, _ = moments(cells, family.rate_at(offset + design @ pilot.b), family.basis)
        unit = float(np.average(cell_unit, weights=pilot_events))
    mode = smoothing(unit).best(start)

    coefficients = mode.b.copy()
    if mode.noise:  # without the noise, η is a median. A best estimate is a mean
        coefficients[0] += _balancing_shift(cells, offset + design @ coefficients, family)
    expected, variance = moments(cells, family.rate_at(offset + design @ coefficients), family.basis)
    freedom = 1 - np.diag(mode.curvature.inverse) / mode.sigma**2  # of each coefficient
    dispersion = pearson_dispersion(cells, expected, variance, freedom.sum())
    by_chance = Curvature.of(design, mode.derivatives.weight, mode.sigma, 0.0) if mode.noise else mode.curvature
    chance_covariance = _sandwich(design, by_chance, cell_unit / unit)
    covariance = _sandwich(design, mode.curvature, cell_unit / unit) if mode.noise else chance_covariance * dispersion

    def uncentred(values: FloatArray) -> FloatArray:
        """From the level in the middle to that at 0, along the first dimension."""
        return np.concatenate([[values[0] - centres @ values[: len(centres)]], values[1:]])

    names = [*free, *(f"{part.name}[{at}]" for part in terms.parts for at in range(part.width))]
    class_names = [each.column for each in terms.classes]
    numbers = [name for name in formula.variables if pd.api.types.is_numeric_dtype(cells[name])]
    return Graduation(
        formula=formula,
        family=family,
        cells=cells,
        limits={name: (cells[name].min(), cells[name].max()) for name in numbers if name not in class_names},
        coefficients=pd.Series(uncentred(coefficients), names),
        freedom=float(freedom.sum()),
        covariance=uncentred(uncentred(covariance).T),
        chance_covariance=uncentred(uncentred(chance_covariance).T),
        inverse_information=uncentred(uncentred(by_chance.inverse).T),
        unit=unit,
        expected=expected,
        deviance=deviance(cells["events"].to_numpy(), cells["exposure"].to_numpy(), expected, family.basis) / unit,
        dispersion=dispersion,
        separated=_separated(cells, terms, family),
        terms=terms,
        parts=_parts(terms, mode, freedom),
        gains={name: _gain(terms, mode, name) for name in [*terms.axes, *class_names]},
    )


def _balancing_shift(cells: pd.DataFrame, eta: FloatArray, family: Family) -> float:
    """Of the level, so that as many events are expected as there were."""
    events, exposure = cells["events"].sum(), cells["exposure"].to_numpy()
    if family.basis == "central":
        return float(np.log(events / (exposure @ family.force_at(eta))))
    if events >= exposure.sum():
        raise NoMaximumError
    return float(brentq(lambda shift: exposure @ per_year(family.rate_at(eta + shift), "initial") - events, -80, 80))


def _sandwich(design: FloatArray, curvature: Curvature, relative_unit: FloatArray) -> FloatArray:
    """H⁻¹, corrected for the cells whose amounts are larger or smaller than the unit that the fit supposes."""
    inverse = curvature.inverse
    if np.allclose(relative_unit, 1, rtol=1e-9, atol=0):
        return inverse
    excess_variance = curvature.weight * curvature.kept**2 * (relative_unit - 1)  # of each cell's score
    return inverse + inverse @ (design.T @ (design * excess_variance[:, None])) @ inverse


def _parts(terms: Terms, mode: Mode, freedom: FloatArray) -> pd.DataFrame:
    part = terms.part_numbers
    free = len(freedom) - len(part)
    rows = {"free": (np.nan, freedom[:free].sum())}
    for number, each in enumerate(terms.parts):
        rows[each.name] = (mode.sigma[free:][part == number][0], freedom[free:][part == number].sum())
    if mode.noise:
        rows[NOISE] = (mode.noise, np.nan)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["sigma", "freedom"])


def _gain(terms: Terms, mode: Mode, column: str) -> float:
    """By how much `column` raises the restricted log-likelihood: with all its terms, or with its main effect alone.

    On few events, idle products can cost more than a clear main effect gains. So it gets a second chance, at a charge.
    Nothing more is charged for the σ: an idle column that stays is shrunk to almost nothing, while a real one that is
    dropped leaves wrong rates with narrow intervals.
    """

    def rows_of(parts: Sequence[bool]) -> IntArray:
        return len(mode.b) - len(terms.part_numbers) + np.flatnonzero(np.array(parts, dtype=bool)[terms.part_numbers])

    all_terms = rows_of([column in part.columns for part in terms.parts])
    products = rows_of([part.columns > {column} for part in terms.parts])
    if column in terms.free_columns:
        all_terms = np.append(1 + terms.free_columns.index(column), all_terms)
    gain_of_all = _savage_dickey(mode, all_terms)
    gain_of_main_effect = gain_of_all - _savage_dickey(mode, products)
    return max(gain_of_all, gain_of_main_effect - _SECOND_CHANCE)


def _savage_dickey(mode: Mode, rows: IntArray) -> float:
    """By how much the restricted log-likelihood falls if the coefficients in `rows` are 0."""
    b = mode.b[rows] / mode.sigma[rows]
    root = mode.curvature.inverse_root[:, rows] / mode.sigma[rows]
    covariance = root.T @ root
    return float(b @ np.linalg.solve(covariance, b) / 2 + np.linalg.slogdet(covariance)[1] / 2)


def _separated(cells: pd.DataFrame, terms: Terms, family: Family) -> dict[ClassName, bool]:
    found: dict[ClassName, bool] = {}
    for each in terms.classes:
        for level, events, exposure in cells.groupby(each.column)[["events", "exposure"]].sum().itertuples():
            if events == 0 or (family.basis == "initial" and events >= exposure):
                found[(f"{each.column} {label(level)}",)] = bool(events)
    return found
