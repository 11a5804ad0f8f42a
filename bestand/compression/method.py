"""Compression, segment by segment: choose directions, recombine on them, refit the weights, check the result."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bestand.common.arrays import FloatArray, IntArray
from bestand.common.errors import CheckError, InputError, suggest
from bestand.common.progress import Advance, scaled
from bestand.compression.directions import Directions, exact_basis, leading_directions, reciprocal, share_points
from bestand.compression.problem import Problem, refuse_gaps
from bestand.compression.recombination import recombine, solve_nnls
from bestand.compression.result import Compression

_CHUNK = 4000  # policies whose targets are in memory at once
_POOL = 8_000_000  # coordinates that pile up before they are recombined
_EXACT = 1e-9  # of a gross total
_HEAVY = 1e5  # the weight of an exact total in the refit


@dataclass(frozen=True, eq=False)
class _Segment:
    """`rows` are in random order, and `basis` holds their exact columns."""

    rows: IntArray
    basis: FloatArray
    factors: FloatArray
    directions: Directions


def compress(
    targets: pd.DataFrame,
    points: int,
    *,
    exact: Sequence[Hashable] = (),
    segments: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    seed: int = 1,
) -> Compression:
    """At most `points` rows of `targets`, weighted so that their columns sum to about those of all rows.

    The number of policies and the columns named in `exact` are met exactly, in each of the `segments`. `segments` and
    `weights` have an entry for each row, in the rows' order. Columns that share all but the last level of a MultiIndex
    are measured on one scale.
    """
    for name in exact:
        if name not in targets.columns:
            raise InputError(f"exact names {name}, which is no target. {suggest(str(name), map(str, targets.columns))}")
    if texts := [name for name, kind in targets.dtypes.items() if not pd.api.types.is_numeric_dtype(kind)]:
        raise InputError(f"the target {texts[0]} does not hold numbers. Make it the index, or leave it out.")
    matrix = targets.to_numpy(dtype=float, na_value=np.nan)
    names = pd.Series(["all"] * len(targets) if segments is None else np.asarray(segments))
    counts = np.ones(len(targets)) if weights is None else np.asarray(weights, dtype=float)
    if len(names) != len(targets) or names.isna().any():
        raise InputError("segments must name a segment for each row of the targets.")
    if counts.shape != (len(targets),) or not (np.isfinite(counts) & (counts >= 0)).all() or not counts.any():
        raise InputError("there must be a policy, and weights must give each row a number that is not negative.")
    columns = [np.ones(len(targets)), *(targets[name].to_numpy(dtype=float, na_value=np.nan) for name in exact)]
    totals = pd.DataFrame(np.column_stack(columns), targets.index)
    refuse_gaps(matrix, targets.index, targets.columns)
    return solve(Problem(matrix.__getitem__, targets.columns, totals, counts, names.astype("str")), points, seed=seed)


def solve(
    problem: Problem,
    points: int,
    *,
    seed: int,
    sample: int | None = None,
    advance: Advance | None = None,
) -> Compression:
    """With `sample`, a segment's directions come from that many of its policies. Its totals always come from all."""
    segments = _survey(problem, np.random.default_rng(seed), sample)
    everyone = sum(len(segment.rows) for segment in segments.values())
    if everyone <= points:
        counts: dict[str, int | None] = dict.fromkeys(segments)
    else:
        fixed = {name: segment.basis.shape[1] for name, segment in segments.items()}
        counts = {**share_points(points, fixed, {name: segment.directions.need for name, segment in segments.items()})}

    progress = scaled(advance, 1 / everyone)
    parts = {name: _compress_segment(problem, segment, counts[name], progress) for name, segment in segments.items()}
    rows = np.concatenate([part[0] for part in parts.values()])
    weights = np.concatenate([part[1] for part in parts.values()])
    order = np.argsort(rows)
    return Compression(
        rows=rows[order],
        weights=pd.Series(weights[order], problem.exact.index[rows[order]], name="weight"),
        segments=pd.DataFrame(
            {
                "policies": [len(segment.rows) for segment in segments.values()],
                "points": [len(part[0]) for part in parts.values()],
            },
            pd.Index(parts, name="segment"),
        ),
        fit=pd.concat({name: part[2] for name, part in parts.items()}, names=["segment"]),
        budget=points,
        seed=seed,
        labels=problem.labels,
    )


def _survey(problem: Problem, random: np.random.Generator, sample: int | None) -> dict[str, _Segment]:
    """A segment's scale is the geometric mean of its own and the portfolio's, so that small ones count, but less."""
    present = np.flatnonzero(problem.weights > 0)
    groups = sorted(pd.Series(present).groupby(problem.segments.to_numpy()[present]).indices.items())
    members, weights = {}, {}
    for name, at in groups:
        members[name], weights[name] = _draw(problem, present[at], random, sample)
    values = {name: problem.checked_values(rows[:sample]) for name, rows in members.items()}
    gross = {name: weights[name] @ np.abs(values[name]) for name in members}
    overall = np.sqrt(problem.scale(np.sum(list(gross.values()), axis=0)))
    exact = problem.exact.to_numpy(dtype=float)
    segments = {}
    for name, rows in members.items():
        basis = exact_basis(exact[rows], problem.weights[rows])
        factors = np.multiply(problem.importance, reciprocal(np.sqrt(problem.scale(gross[name])) * overall))
        directions = leading_directions(values.pop(name), basis[:sample], weights[name], factors)
        segments[name] = _Segment(rows, basis, factors, directions)
    return segments


def _draw(
    problem: Problem, rows: IntArray, random: np.random.Generator, sample: int | None
) -> tuple[IntArray, FloatArray]:
    """`rows` in a random order that favours small strata, and weights with which the first `sample` stand for all."""
    strata = np.zeros(len(rows), np.int64) if problem.strata is None else problem.strata[rows]
    sizes = np.bincount(strata)
    order = np.argsort(random.random(len(rows)) * sizes[strata])
    taken = strata[order[:sample]]
    return rows[order], problem.weights[rows[order[:sample]]] * sizes[taken] / np.bincount(taken)[taken]


def _compress_segment(
    problem: Problem, segment: _Segment, count: int | None, progress: Advance
) -> tuple[IntArray, FloatArray, pd.DataFrame]:
    """The points, their weights and their fit, on `count` directions. With None, every policy stays."""
    original = problem.weights[segment.rows]
    total, gross = np.zeros((2, len(problem.targets)))
    pool: list[tuple[IntArray, FloatArray, FloatArray]] = []
    for start in range(0, len(original), _CHUNK):
        at = np.arange(start, min(start + _CHUNK, len(original)))
        values, basis = problem.checked_values(segment.rows[at]), segment.basis[at]
        total, gross = total + original[at] @ values, gross + original[at] @ np.abs(values)
        pool.append((at, original[at], np.hstack([basis, segment.directions.coordinates(values, basis, count or 0)])))
        if at[-1] == len(original) - 1 or sum(part[2].size for part in pool) > _POOL:
            at, weights, matrix = map(np.concatenate, zip(*pool, strict=True))
            kept, weights = (np.arange(len(at)), weights) if count is None else recombine(matrix, weights)
            pool = [(at[kept], weights, matrix[kept])]
        progress(len(values))

    at, weights, _ = pool[0]
    values = problem.checked_values(segment.rows[at])
    if len(at) < len(original):
        weights = _refit(
            weights, values * segment.factors, total * segment.factors, segment.basis[at], original @ segment.basis
        )
    rows, exact = segment.rows[at], problem.exact.to_numpy(dtype=float)
    gap = np.abs(weights @ exact[rows] - original @ exact[segment.rows])
    if not (gap <= _EXACT * (original @ np.abs(exact[segment.rows]))).all():
        raise CheckError(f"The model points of the segment {problem.segments.iloc[rows[0]]} miss an exact total.")
    fit = pd.DataFrame(
        {"all_policies": total, "model_points": weights @ values, "scale": problem.scale(gross)}, problem.targets
    )
    return rows[weights > 0], weights[weights > 0], fit


def _refit(
    weights: FloatArray, values: FloatArray, total: FloatArray, basis: FloatArray, exact: FloatArray
) -> FloatArray:
    """Least squares on all targets, with the exact totals as constraints. `weights` stay unless that is better."""
    better = solve_nnls(np.hstack([_HEAVY * basis, values]), np.concatenate([_HEAVY * exact, total]))
    if better is None:
        return weights
    better = better * (1 + np.linalg.lstsq(basis.T * better, exact - better @ basis)[0])
    sound = (better >= 0).all() and np.abs(better @ basis - exact).max() <= _EXACT / 100
    return (
        better
        if sound and np.linalg.norm(better @ values - total) < np.linalg.norm(weights @ values - total)
        else weights
    )
