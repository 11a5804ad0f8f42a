"""NNLS by recombination: few non-negative weights that keep the column totals of a tall matrix."""

import numpy as np
from scipy.optimize import nnls

from bestand.common.arrays import FloatArray, IntArray

_EXACT = 1e-11


def recombine(matrix: FloatArray, weights: FloatArray) -> tuple[IntArray, FloatArray]:
    """At most as many rows as `matrix` has columns, and positive weights that give them the same totals.

    With m columns, the rows are put into 2m groups, of which NNLS on the groups' sums needs m at most. So each round
    halves the rows, and the work is linear in their number.
    """
    rows, most = np.flatnonzero(weights > 0), matrix.shape[1]
    weights = weights[rows]
    while len(rows) > most:
        groups = min(2 * most, len(rows))
        starts = np.arange(groups) * len(rows) // groups
        factors = _reduce(np.add.reduceat(matrix[rows] * weights[:, None], starts))
        weights = weights * np.repeat(factors, np.diff(starts, append=len(rows)))
        rows, weights = rows[weights > 0], weights[weights > 0]
    return rows, weights


def solve_nnls(rows: FloatArray, total: FloatArray) -> FloatArray | None:
    """Non-negative weights that bring `rows` nearest to `total`, or None if the solver gives up."""
    norms = np.linalg.norm(rows, axis=1)
    norms[norms == 0] = 1
    try:
        return nnls((rows / norms[:, None]).T, total, maxiter=30 * len(rows))[0] / norms
    except RuntimeError:
        return None


def _reduce(sums: FloatArray) -> FloatArray:
    """The solver's answer counts only if its residual, recomputed here, is nil."""
    total, gross = sums.sum(axis=0), np.abs(sums).sum(axis=0).max()
    factors = solve_nnls(sums, total)
    if (
        factors is None
        or np.count_nonzero(factors) > sums.shape[1]
        or np.abs(factors @ sums - total).max() > _EXACT * gross
    ):
        return eliminate(sums)
    return factors


def eliminate(sums: FloatArray) -> FloatArray:
    """Carathéodory's method, slower but sure: move along a null vector until a factor reaches 0, and repeat."""
    factors = np.ones(len(sums))
    null = np.linalg.qr(sums, mode="complete")[0][:, sums.shape[1] :].T.copy()
    for step, vector in enumerate(null):
        moving = np.flatnonzero(np.abs(vector) > 1e-14 * np.abs(vector).max())
        gone = moving[np.argmin(factors[moving] / np.abs(vector[moving]))]
        factors = np.maximum(factors - vector * (factors[gone] / vector[gone]), 0)
        factors[gone] = 0
        # A Householder reflection clears that row from the later vectors and keeps them orthonormal.
        rest, mirror = null[step:], null[step:, gone].copy()
        mirror[0] += np.copysign(np.linalg.norm(mirror), mirror[0])
        rest -= np.outer(mirror, mirror @ rest) * (2 / (mirror @ mirror))
        rest[1:, gone] = 0
    return factors
