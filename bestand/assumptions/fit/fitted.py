"""What a GLM and a graduation have in common. The closing and the checks need no more of either."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from bestand.assumptions.fit.empty_classes import ClassName
from bestand.assumptions.fit.family import Family, deviance
from bestand.assumptions.fit.formula import SHAPE, Formula
from bestand.assumptions.fit.sample import moments
from bestand.common import InputError, listing, say
from bestand.common.arrays import FloatArray, IntArray

Limits = Mapping[str, tuple[float, float]]
EDGE_EVENTS = 10


@dataclass(frozen=True, eq=False)
class Prediction:
    """η at some cells. Cells that the model cannot tell apart share a `row` of the `design`."""

    eta: FloatArray
    design: FloatArray
    row: IntArray

    def errors(self, covariance: FloatArray) -> FloatArray:
        """The standard error of each η."""
        variance = ((self.design @ covariance) * self.design).sum(axis=1)
        return np.sqrt(np.maximum(variance, 0))[self.row]

    def sums(self, weights: FloatArray, group: IntArray) -> FloatArray:
        """For each group of cells, their rows of the design times their `weights`, summed."""
        return sparse.csr_array((weights, (group, self.row)), (group.max() + 1, len(self.design))) @ self.design


@dataclass(frozen=True, eq=False)
class Fit(ABC):
    """η = offset + design · coefficients, of which the fit uses `freedom` degrees.

    `covariance` allows for over-dispersion, and `chance_covariance` does not. `inverse_information` counts amounts in
    `unit`, their weighted mean. The model is never extrapolated: it sees each number clamped to its `limits`.
    `separated` names the classes that have no events (False), or nothing else (True).
    """

    formula: Formula
    family: Family
    cells: pd.DataFrame
    limits: Limits
    coefficients: pd.Series
    freedom: float
    covariance: FloatArray
    chance_covariance: FloatArray
    inverse_information: FloatArray
    unit: float
    expected: FloatArray
    deviance: float
    dispersion: float
    separated: Mapping[ClassName, bool]

    @abstractmethod
    def classes(self) -> dict[str, pd.Series]:
        """Each cell's class, for each term that makes classes."""

    @abstractmethod
    def design_at(self, inputs: pd.DataFrame) -> FloatArray: ...

    @property
    def free(self) -> int:
        """So many of the coefficients, from the first on, mean something each by itself."""
        return len(self.coefficients)

    def within(self, limits: Limits) -> Self:
        return replace(self, limits={**self.limits, **limits})

    def predict(self, cells: pd.DataFrame) -> Prediction:
        inputs = inputs_of(cells, self.formula, self.family, self.limits)
        row = np.zeros(len(cells), np.int64)
        if len(inputs.columns):
            row = inputs.groupby(list(inputs), sort=False, dropna=False).ngroup().to_numpy()
        design = self.design_at(inputs.iloc[np.unique(row, return_index=True)[1]])
        return Prediction(self.family.offset(cells) + (design @ self.coefficients.to_numpy())[row], design, row)

    def rates(self, cells: pd.DataFrame) -> FloatArray:
        return self.family.rate_at(self.predict(cells).eta)

    def deviance_on(self, sample: pd.DataFrame) -> float:
        """Of any sample, in its own weights."""
        expected, _ = moments(sample, self.rates(sample), self.family.basis)
        return deviance(sample["events"].to_numpy(), sample["exposure"].to_numpy(), expected, self.family.basis)


def inputs_of(cells: pd.DataFrame, formula: Formula, family: Family, limits: Limits) -> pd.DataFrame:
    inputs = cells[list(formula.variables)]
    if formula.shaped:
        inputs = inputs.assign(**{SHAPE: replace(family, link="cloglog").offset(cells)})
    return inputs.assign(**{name: inputs[name].clip(*ends) for name, ends in limits.items()})


def trusted_range(cells: pd.DataFrame, axis: str, usual_force: FloatArray | float = 0.0) -> tuple[float, float]:
    """A curve is trusted where either side has enough evidence: events, or exposure that has stayed free of them.

    Exposure counts by the events that it would have at the mean rate, or at each cell's `usual_force` if they are more.
    """
    events_by_weight = cells["_count"].sum() / max(cells["events"].sum(), 1e-300)
    mean_rate = cells["_count"].sum() / cells["exposure"].sum()
    could_have = cells["exposure"] * np.maximum(mean_rate, usual_force * events_by_weight)
    evidence = pd.DataFrame({"had": cells["_count"], "could_have": could_have}).groupby(cells[axis]).sum()
    below = evidence.cumsum().max(axis=1)
    above = evidence[::-1].cumsum()[::-1].max(axis=1)
    supported = evidence.index[(below >= EDGE_EVENTS) & (above >= EDGE_EVENTS)]
    levels = supported if len(supported) > 1 else evidence.index
    return levels.min(), levels.max()


def pearson_dispersion(cells: pd.DataFrame, expected: FloatArray, variance: FloatArray, freedom: float) -> float:
    """At least 1, from the cells that expect an event or more: emptier ones make it erratic."""
    used = (expected * cells["exposure"] >= cells["_square"]).to_numpy() & (variance > 0)
    freedom_left = used.sum() - freedom
    pearson = ((cells["events"].to_numpy() - expected)[used] ** 2 / variance[used]).sum()
    return max(1.0, float(pearson / freedom_left)) if freedom_left >= 1 else 1.0


def check_events(cells: pd.DataFrame, family: Family) -> None:
    """For a fit that has failed."""
    weighted = (cells["events"] != cells["_count"]).any()
    if family.basis == "initial" and weighted and (cells["events"] > 1.01 * cells["exposure"]).any():
        message = say("with their amounts or late reports, the events exceed the lives. Check those, and late_factor.")
        raise InputError(message)


def check_reference(cells: pd.DataFrame, formula: Formula, family: Family) -> None:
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
