"""Recombination: few non-negative weights that keep the column totals of a tall matrix.

With m columns, the rows are put into 2m groups or more, of which m suffice. So each round halves the rows, and the
work is linear in their number.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from bestand.common.arrays import FloatArray, IntArray
from bestand.compression.nnls import EXACT, solve_nnls

_SPLIT = 5  # groups for each column, where NNLS reduces them
_WIDEST = 100  # columns beyond which elimination is too slow, and NNLS does its work
_BATCH = 2_000_000  # numbers in the null vectors of the blocks that are worked on together


def recombine(
    matrix: FloatArray, weights: FloatArray, random: np.random.Generator, rows: IntArray | None = None
) -> tuple[IntArray, FloatArray]:
    """At most as many of the `rows` as `matrix` has columns, and positive weights with the same totals, by NNLS."""
    rows = random.permutation(np.flatnonzero(weights > 0) if rows is None else rows)
    matrix = np.ascontiguousarray(matrix)
    weights = weights[rows]
    while len(rows) > matrix.shape[1]:
        sums, sizes = _grouped(matrix, rows, weights, _SPLIT)
        rows, weights = _kept(rows, weights, np.repeat(_reduce(sums, random), sizes))
    return rows, weights


def sample(
    matrix: FloatArray, weights: FloatArray, blocks: Sequence[IntArray], random: np.random.Generator
) -> tuple[IntArray, FloatArray]:
    """Like `recombine`, within each block, and at random so that a row's mean weight is its own.

    So the total of any other column is right on average. NNLS would favour the extreme rows.
    """
    matrix = np.ascontiguousarray(matrix)
    columns = matrix.shape[1]
    parts = [(rows, weights[rows]) for rows in map(random.permutation, blocks)]
    if columns > _WIDEST:
        parts = [recombine(matrix, weights, random, rows) for rows in blocks]
    at_once = _BATCH // (2 * columns**2) + 1
    while busy := [at for at, (rows, _) in enumerate(parts) if len(rows) > columns][:at_once]:
        grouped = [_grouped(matrix, *parts[at]) for at in busy]
        sums = np.zeros((len(busy), 2 * columns, columns))
        for padded, (found, _) in zip(sums, grouped, strict=True):
            padded[: len(found)] = found
        for at, factors, (_, sizes) in zip(busy, _eliminate(sums, random), grouped, strict=True):
            parts[at] = _kept(*parts[at], np.repeat(factors[: len(sizes)], sizes))
    return merged(parts)


def merged(parts: Sequence[tuple[IntArray, FloatArray]]) -> tuple[IntArray, FloatArray]:
    """The rows of all parts in ascending order, and their weights."""
    rows, weights = map(np.concatenate, zip(*parts, strict=True))
    return np.sort(rows), weights[np.argsort(rows)]


def _grouped(matrix: FloatArray, rows: IntArray, weights: FloatArray, split: int = 2) -> tuple[FloatArray, IntArray]:
    """Each group's weighted sum, and its number of rows."""
    groups = min(split * matrix.shape[1], len(rows))
    ends = np.arange(groups + 1) * len(rows) // groups
    return csr_array((weights, rows, ends), (groups, len(matrix))) @ matrix, np.diff(ends)


def _kept(rows: IntArray, weights: FloatArray, factors: FloatArray) -> tuple[IntArray, FloatArray]:
    return rows[factors > 0], (weights * factors)[factors > 0]


def _balanced(sums: FloatArray) -> FloatArray:
    gross = np.abs(sums).sum(axis=-2, keepdims=True)
    return sums / np.where(gross > 0, gross, 1)


def _reduce(sums: FloatArray, random: np.random.Generator) -> FloatArray:
    """The solver's answer counts only if its residual, recomputed here, is nil."""
    sums = _balanced(sums)
    total = sums.sum(axis=0)
    factors = solve_nnls(sums, total)
    if factors is None or np.count_nonzero(factors) > sums.shape[1] or np.abs(factors @ sums - total).max() > EXACT:
        return _eliminate(sums[None], random)[0]
    return factors


def _eliminate(sums: FloatArray, random: np.random.Generator) -> FloatArray:
    """Carathéodory's method on a stack of matrices: move along a null vector until a factor reaches 0, and repeat.

    The direction is drawn so that the mean move is 0.
    """
    count, rows, columns = sums.shape
    factors = np.ones((count, rows))
    each = np.arange(count)
    null = np.linalg.qr(_balanced(sums), mode="complete")[0][:, :, columns:].transpose(0, 2, 1).copy()
    for step in range(rows - columns):
        vector = null[:, step]
        moving = np.abs(vector) > 1e-14 * np.abs(vector).max(axis=1, keepdims=True)
        speed = np.where(moving, vector, 0) / np.maximum(factors, 1e-200)
        down = np.maximum(speed.max(axis=1), 0)
        up = np.maximum(-speed.min(axis=1), 0)
        gone = np.where(random.random(count) * (down + up) < down, speed.argmax(axis=1), speed.argmin(axis=1))
        length = factors[each, gone] / vector[each, gone]
        factors = np.maximum(factors - vector * length[:, None], 0)
        factors[each, gone] = 0
        # A Householder reflection clears that row from the later vectors and keeps them orthonormal.
        rest, mirror = null[:, step:], null[each, step:, gone]
        mirror[:, 0] += np.copysign(np.linalg.norm(mirror, axis=1), mirror[:, 0])
        mirror *= np.sqrt(2) / np.linalg.norm(mirror, axis=1, keepdims=True)
        rest -= mirror[:, :, None] * (mirror[:, None] @ rest)
        null[each, step + 1 :, gone] = 0
    return factors
