"""Step 2: the loss that the model points keep small. Each part of the candidates has its loss and its exact totals."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from bestand.common.arrays import FloatArray, IntArray
from bestand.compression.candidates import LARGEST_PART
from bestand.compression.likeness import blocks, covariance, effects
from bestand.compression.problem import Problem, reciprocal

_STRESS = 0.1  # the size of an unknown stress, as a share of each target
_NOISE = 0.001  # likewise, of an effect that no attribute explains; it keeps the weights even
_PENALTY = 100.0  # on an exact total while the points are chosen, as a multiple of the loss with no points


@dataclass(frozen=True, eq=False)
class Loss:
    """Of the weights x, with y = x · `norms`: yᵀ gram y − 2 pull · y + constant. The diagonal of `gram` is 1."""

    gram: FloatArray
    pull: FloatArray
    constant: float
    norms: FloatArray

    def least_squares(self, points: IntArray) -> tuple[FloatArray, FloatArray]:
        """R and r such that the loss of the weights x of `points` is ‖x R − r‖², up to a constant."""
        factor = cholesky(self.gram[np.ix_(points, points)], lower=True)
        return factor * self.norms[points, None], solve_triangular(factor, self.pull[points], lower=True)


@dataclass(frozen=True, eq=False)
class Part:
    """A segment's candidates, or a block of them. `members` are their positions among the candidates.

    `exact` has the totals of `basis`, which fix all exact totals. `factors` put each target on its scale, and there
    `offset` is how far the totals of all policies lie above the members'. `evenness` is the penalty on large weights.
    """

    members: IntArray
    weights: FloatArray
    basis: FloatArray
    exact: FloatArray
    problem: Problem
    factors: FloatArray
    offset: FloatArray
    evenness: float
    stressed: FloatArray | None

    @cached_property
    def loss(self) -> Loss:
        """The squared error of the targets, plus its mean under a random stress. The large matrices change in place."""
        candidates, used = self.problem.candidates, np.flatnonzero(self.factors)
        places = candidates.places.iloc[self.members]
        targets = self.problem.values[np.ix_(self.members, used)] * self.factors[used]  # A
        stress = covariance(places)
        stress *= _STRESS**2  # C
        stress += 1
        gram = targets @ targets.T
        gram *= stress  # AAᵀ ∘ (1 + C)

        squared_sizes = gram.diagonal().copy()
        loss_without_points = max(float(self.weights @ np.sqrt(squared_sizes)) ** 2, 1e-6)
        penalised = self.basis * np.sqrt(_PENALTY * loss_without_points)
        gram += np.matmul(penalised, penalised.T, out=stress)
        ridge = _NOISE**2 * squared_sizes + 1e-12 * gram.diagonal() + self.evenness / candidates.weights.sum() ** 2
        gram[np.diag_indices_from(gram)] += ridge

        # So far the aim is the members' totals. What these miss of all policies' shifts it.
        pull = gram @ self.weights
        shift = targets @ self.offset[used]
        missed = self.offset @ self.offset
        if self.stressed is not None:
            gaps = _STRESS * self.stressed[used] * self.factors[used, None]
            shift += _STRESS * np.sum(targets @ gaps * effects(places, places), axis=1)
            missed += np.sum(gaps**2)
        constant = self.weights @ (pull + 2 * shift) + missed

        norms = np.sqrt(gram.diagonal())
        gram /= norms
        gram /= norms[:, None]
        return Loss(gram, (pull + shift) / norms, float(constant), norms)


def parts_of(problem: Problem, points: int, importance: FloatArray, evenness: float = 0.0) -> list[Part]:
    """A segment's scale is the geometric mean of its own and the portfolio's, so that small ones count, but less."""
    candidates, totals, parts = problem.candidates, problem.totals, []
    exact = candidates.exact.to_numpy(dtype=float)
    for name, rows in candidates.by_segment.items():
        scale = np.sqrt(totals.scale(name)) * np.sqrt(totals.scale())
        factors = importance * reciprocal(scale)
        offset = (totals.net.loc[name].to_numpy() - candidates.weights[rows] @ problem.values[rows]) * factors
        affordable = points * len(rows) // len(exact) // (2 * exact.shape[1])  # exact totals take half the points
        count = min(ceil(len(rows) / LARGEST_PART), affordable)
        alike = blocks(candidates.places.iloc[rows], np.ones(len(rows)), count, 1)
        offset /= len(alike)
        stressed = problem.stressed.get(name) if len(alike) == 1 else None
        for members in (rows[block] for block in alike):
            weights = candidates.weights[members]
            basis = _exact_basis(exact[members], weights)
            parts.append(Part(members, weights, basis, weights @ basis, problem, factors, offset, evenness, stressed))
    return parts


def _exact_basis(exact: FloatArray, weights: FloatArray) -> FloatArray:
    """Independent columns, each of gross total 1, whose totals fix those of `exact`."""
    scaled = exact * reciprocal(weights @ np.abs(exact))
    _, singular_values, axes = np.linalg.svd(scaled * weights[:, None], full_matrices=False)
    basis = scaled @ axes[singular_values > 1e-12 * singular_values.max()].T
    return basis / (weights @ np.abs(basis))
