"""The compression from end to end: thin the policies to candidates, choose the points, and check them."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from bestand.common import CheckError, InputError, listing, say
from bestand.common.arrays import FloatArray, IntArray
from bestand.compression.candidates import LARGEST_PART, choose_candidates
from bestand.compression.demands import Demands
from bestand.compression.problem import Policies, Problem, Totals, positions
from bestand.compression.result import Compression
from bestand.compression.search import find

_WIDER = 4
_EXACT = 1e-9  # of a gross total
_Summaries = Callable[[IntArray, FloatArray], FloatArray]


def one_thread() -> AbstractContextManager[object]:
    """The choice is discrete, so the last bit matters, and a threaded matrix product rounds as the threads fall."""
    return threadpool_limits(1, user_api="blas")


def thin(
    policies: Policies, summaries: FloatArray, demands: Demands, seed: int, costly: _Summaries | None = None
) -> tuple[IntArray, Policies]:
    """The candidates, with their positions.

    `costly` gives further summaries for some weighted rows. It is asked for a wider choice, which is thinned again.
    """
    ids, roles = policies.exact.index, None
    if demands.include or demands.exclude:
        for key, known in (("include", ids[policies.weights > 0]), ("exclude", ids)):
            wanted = getattr(demands, key)
            if unknown := sorted({*map(str, wanted)} - {*map(str, known[positions(known, wanted)])}):
                message = say("{key} names {ids}: no policy in force has that id. Correct it.")
                raise InputError(message.format(key=key, ids=listing(unknown)))
        roles = np.zeros(len(ids), np.int64)
        roles[positions(ids, demands.include)] = -1
        roles[positions(ids, demands.exclude)] = 1
    default_size = max(LARGEST_PART, min(10 * demands.budget, 6000 + 4 * demands.budget))
    size = max(demands.candidates or default_size, 2 * demands.budget)
    random = np.random.default_rng([seed, 0])
    twice = costly and len(ids) > size
    with one_thread():
        rows, weights = choose_candidates(policies, summaries, _WIDER * size if twice else size, random, roles)
    if costly and twice:
        wide = policies.take(rows, weights)
        both = np.hstack([summaries[rows], costly(rows, weights)])
        with one_thread():
            kept, weights = choose_candidates(wide, both, size, random, None if roles is None else roles[rows])
        rows = rows[kept]
    return rows, policies.take(rows, weights)


def solve(problem: Problem, policies: Policies, demands: Demands, seed: int) -> Compression:
    """`policies` are all of them, against which the exact totals are checked."""
    with one_thread():
        found = find(problem, demands, seed)
        others = [found.alternative(np.random.default_rng([seed, 2, at])) for at in range(demands.alternatives)]

    def result(weights: FloatArray) -> Compression:
        used = np.flatnonzero(weights)
        rows, values = problem.rows[used], problem.values[used]
        points = checked(policies, problem.totals, rows, weights[used], values, found.budget, seed)
        return replace(points, labels=problem.labels)

    best = replace(result(found.weights), candidates=len(problem.rows), tolerances=found.constraints.tolerances)
    return replace(best, alternatives=tuple(result(weights) for weights in others if weights is not None))


def checked(
    policies: Policies, totals: Totals, rows: IntArray, weights: FloatArray, values: FloatArray, budget: int, seed: int
) -> Compression:
    """The result for the points at `rows`, whose targets are `values`. No solver's word is taken for it."""
    if len(rows) > budget or not (weights > 0).all():
        raise CheckError(say("There are too many model points, or a weight is not positive."))
    points = policies.take(rows, weights)
    whole = policies.exact_totals
    gap = (points.exact_totals.net.reindex(whole.net.index) - whole.net).abs().to_numpy()
    met = (gap <= _EXACT * whole.gross.to_numpy()).all(axis=1)
    if not met.all():
        segment = whole.net.index[met.argmin()]
        raise CheckError(say("The model points of the segment {segment} miss an exact total.", segment=segment))
    segments = pd.DataFrame({"policies": policies.sizes, "points": points.sizes}).rename_axis("segment")
    fit = totals.beside(Totals.of(values, totals.net.columns, points))
    return Compression(rows, pd.Series(weights, points.exact.index, name="weight"), segments, fit, budget, seed, {})
