"""Tolerance bands and bounds on the weights: whether they hold, and the fit under them."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.compression.demands import Demands, Tolerance
from bestand.compression.loss import Part
from bestand.compression.nnls import made_exact
from bestand.compression.problem import Problem, named, positions, reciprocal

_NARROWEST = 1e-7  # of the scale: what a solver can promise for a tolerance of 0
_MARGIN = 0.99  # of a band is given to the solver
_PRUNINGS = 6


@dataclass(frozen=True, eq=False)
class Band:
    """Of the candidates at `rows`, one segment's or all: the totals of the targets, and by how much each may miss."""

    rows: IntArray
    totals: FloatArray
    widths: FloatArray


@dataclass(frozen=True, eq=False)
class Constraints:
    """`lower` and `upper` bound the weight of each candidate that is chosen. The first band is the portfolio's."""

    problem: Problem
    bands: Sequence[Band]
    lower: FloatArray
    upper: float
    pinned: BoolArray
    eligible: BoolArray

    @classmethod
    def of(cls, problem: Problem, demands: Demands) -> "Constraints":
        candidates, totals = problem.candidates, problem.totals
        pinned, excluded = np.zeros((2, len(problem.rows)), bool)
        pinned[positions(candidates.exact.index, demands.include)] = True
        excluded[positions(candidates.exact.index, demands.exclude)] = True
        asked = [(named(problem.targets, name, "tolerances"), limit) for name, limit in demands.tolerances.items()]
        asked += [(named(problem.targets, name, "exact"), Tolerance()) for name in demands.exact]
        groups: list[tuple[str | None, IntArray]] = [(None, np.arange(len(pinned)))]
        if asked and len(totals.net) > 1:
            groups += candidates.by_segment.items()
        bands = []
        for name, rows in groups:
            scale = totals.scale(name)
            widths = np.full(len(problem.targets), np.inf)
            for at, tolerance in asked:
                width = np.maximum(max(tolerance.relative, _NARROWEST) * scale[at], tolerance.absolute)
                widths[at] = np.minimum(widths[at], width)
            net = totals.net.sum() if name is None else totals.net.loc[name]
            bands.append(Band(rows, net.to_numpy(), np.where(scale > 0, widths, np.inf)))
        lower = np.maximum(candidates.weights * pinned, demands.min_weight or 0.0)
        return cls(problem, bands, lower, demands.max_weight or np.inf, pinned, ~excluded)

    @property
    def tolerances(self) -> pd.Series:
        """Of the portfolio's targets that have one, as a share of their scale."""
        widths = pd.Series(self.bands[0].widths, self.problem.targets)
        return (widths / self.problem.totals.scale())[np.isfinite(widths)]

    def excess(self, weights: FloatArray) -> FloatArray:
        """By target: the largest error in any band, as a multiple of its width."""
        ratios = []
        for band in self.bands:
            rows = band.rows[weights[band.rows] > 0]
            ratios.append(np.abs(weights[rows] @ self.problem.values[rows] - band.totals) / band.widths)
        return np.max(ratios, axis=0)

    def bounded(self, weights: FloatArray) -> bool:
        used = (weights > 0) | self.pinned
        inside = (weights >= self.lower * (1 - 1e-12)) & (weights <= self.upper * (1 + 1e-12)) & self.eligible
        return bool(inside[used].all())

    def hold(self, weights: FloatArray) -> bool:
        return self.bounded(weights) and bool((self.excess(weights) <= 1).all())

    def fit(self, parts: Sequence[Part], chosen: Sequence[IntArray], plain: FloatArray) -> FloatArray | None:
        """By candidate: the best weights of the `chosen` that meet all constraints, or None. `plain` are the NNLS ones.

        A least weight binds only the points that stay. So the lightest leave until the others can meet it.
        """
        if self.hold(plain):
            return plain
        for _ in range(_PRUNINGS):
            loose = self._solve(parts, chosen, self.lower * self.pinned)
            if loose is None or self.hold(loose):
                return loose
            if (weights := self._solve(parts, chosen, self.lower)) is not None and self.hold(weights):
                return weights
            light = (loose > 0) & (loose < self.lower) & ~self.pinned
            if not light.any():
                break
            stays = (loose > np.median(loose[light])) | self.pinned
            chosen = [points[stays[part.members[points]]] for part, points in zip(parts, chosen, strict=True)]
            if not all(map(len, chosen)):
                break
        return None

    def _solve(self, parts: Sequence[Part], chosen: Sequence[IntArray], lower: FloatArray) -> FloatArray | None:
        """The unknowns are multiples of a part's mean weight. The solver's answer is made exact, or refused."""
        import cvxpy  # late, because that takes a second

        pairs = list(zip(parts, chosen, strict=True))
        rows = np.concatenate([part.members[points] for part, points in pairs])
        unit = np.concatenate([np.full(len(points), part.weights.sum() / len(points)) for part, points in pairs])
        roots, goals = zip(*(part.loss.least_squares(points) for part, points in pairs), strict=True)
        root = block_diag(*roots).T * unit
        basis = block_diag(*(part.basis[points].T for part, points in pairs)) * unit
        x = cvxpy.Variable(len(rows))
        rules = [basis @ x == np.concatenate([part.exact for part in parts]), x >= lower[rows] / unit]
        if self.upper < np.inf:
            rules.append(x <= self.upper / unit)
        for band in self.bands:
            if len(at := np.flatnonzero(np.isfinite(band.widths))):
                values = self.problem.values[np.ix_(rows, at)].T * (unit * np.isin(rows, band.rows))
                scaling = reciprocal(np.abs(values).sum(axis=1) + band.widths[at])
                error = (values * scaling[:, None]) @ x - band.totals[at] * scaling
                width = _MARGIN * band.widths[at] * scaling
                rules += [error <= width, error >= -width]
        task = cvxpy.Problem(cvxpy.Minimize(cvxpy.norm(root @ x - np.concatenate(goals))), rules)
        try:
            with warnings.catch_warnings(action="ignore"):  # of an inaccurate answer, which the checks below judge
                task.solve(solver=cvxpy.CLARABEL)
        except cvxpy.SolverError:
            return None
        if x.value is None or not np.isfinite(x.value).all():
            return None
        found = x.value * unit
        at_bounds = [found < lower[rows] + 1e-7 * unit, found > self.upper - 1e-7 * unit]
        weights = np.zeros(len(lower))
        weights[rows] = np.select(at_bounds, [lower[rows], self.upper], found)
        for part, points in pairs:
            members = part.members[points]
            exactly = made_exact(weights[members], part.basis[points], part.exact, lower[members], self.upper)
            if exactly is None:
                return None
            weights[members] = exactly
        return weights
