"""Model points for targets that are given as a table, a row for each policy."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import ValidationError

from bestand.common import InputError, Text, joined, say, say_as
from bestand.common.arrays import FloatArray
from bestand.common.cures import cure_for, with_full_stop
from bestand.compression.candidates import lost_in_thinning
from bestand.compression.demands import Demands
from bestand.compression.likeness import directions, places_of, shapes
from bestand.compression.method import checked, one_thread, solve, thin
from bestand.compression.problem import Policies, Problem, Totals, by_family, discounted, named, reciprocal
from bestand.compression.recombination import merged, recombine
from bestand.compression.result import Compression

_ROOMY = 0.8  # all targets are met exactly if that takes no more than this share of the points
_SUMMARIES = 24


def compress(
    targets: pd.DataFrame,
    points: int | Literal["fewest"],
    *,
    exact: Sequence[Hashable] = (),
    segments: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    seed: int = 1,
    attributes: pd.DataFrame | None = None,
    checks: pd.DataFrame | None = None,
    tolerances: Mapping[Hashable, float | Mapping[str, float]] | None = None,
    importance: Mapping[Hashable, float] | None = None,
    discount: float | None = None,
    min_weight: float | None = None,
    max_weight: float | None = None,
    include: Sequence[Hashable] = (),
    exclude: Sequence[Hashable] = (),
    candidates: int | None = None,
    alternatives: int = 0,
) -> Compression:
    """At most `points` rows of `targets`, weighted so that their columns sum to about those of all rows.

    The number of policies and the targets or attributes named in `exact` are met exactly, in each of the `segments`.
    `segments` and `weights` have an entry for each row, in the rows' order. `attributes` and `checks` have the index of
    `targets`. The first tell which policies are alike; the second are measured, and never fitted. Columns that share
    all but the last level of a MultiIndex are measured on one scale. The other arguments are the study's keys.
    """
    asked = {
        "points": int(points) if isinstance(points, np.integer) else points,
        "exact": exact if isinstance(exact, str) else list(exact),
        "tolerances": dict(tolerances or {}),
        "importance": dict(importance or {}),
        "discount": discount,
        "min_weight": min_weight,
        "max_weight": max_weight,
        "include": include if isinstance(include, str) else list(include),
        "exclude": exclude if isinstance(exclude, str) else list(exclude),
        "candidates": candidates,
        "alternatives": alternatives,
    }
    try:
        demands = Demands.model_validate(asked)
    except ValidationError as error:
        problems = [
            joined([*map(str, fault["loc"][:2]), with_full_stop(cure_for(fault))], " ") for fault in error.errors()
        ]
        raise InputError(*problems) from None
    return compress_frames(targets, demands, seed, segments, weights, attributes, checks)


def compress_frames(
    targets: pd.DataFrame,
    demands: Demands,
    seed: int,
    segments: ArrayLike | None,
    weights: ArrayLike | None,
    attributes: pd.DataFrame | None,
    checks: pd.DataFrame | None,
) -> Compression:
    values = _numbers(targets, say_as("of a compression", "target"))
    attributes = _aligned(attributes, targets, "attributes")
    checks = _aligned(checks, targets, "checks")
    held_out = None if checks is None else _numbers(checks, say_as("of a compression", "check"))
    policies = _policies(targets, segments, weights)
    with one_thread():
        totals = Totals.of(values, targets.columns, policies)
        policies = replace(policies, exact=_exact(values, attributes, demands, totals, policies))
        demands = demands.model_copy(update={"exact": ()})
        result = _without_choice(policies, values, totals, demands, seed)
        if result is None:
            factors = reciprocal(totals.scale())
            places = shapes(values, factors) if attributes is None else attributes
            policies = replace(policies, places=places_of(places))
            summaries = np.zeros((len(values), 0))
            if policies.exact.shape[1] <= np.count_nonzero(factors):
                summaries = values @ directions(values, factors, _SUMMARIES)
            rows, pool = thin(policies, summaries, demands, seed)
            importance = discounted(targets.columns, demands.discount or 0.0) * by_family(targets.columns)
            stressed = lost_in_thinning(policies, values, rows, pool)
            result = solve(Problem(pool, rows, values[rows], totals, importance, {}, stressed), policies, demands, seed)
        if checks is None or held_out is None:
            return result
        whole = Totals.of(held_out, checks.columns, policies)

    def measured(points: Compression) -> Compression:
        few = Totals.of(held_out[points.rows], checks.columns, policies.take(points.rows, points.weights.to_numpy()))
        return replace(points, checks=whole.beside(few), alternatives=tuple(map(measured, points.alternatives)))

    return measured(result)


def _numbers(frame: pd.DataFrame, kind: Text) -> FloatArray:
    if texts := [name for name, dtype in frame.dtypes.items() if not pd.api.types.is_numeric_dtype(dtype)]:
        message = say("the {kind} {column} does not hold numbers. Make it the index, or leave it out.")
        raise InputError(message.format(kind=kind, column=str(texts[0])))
    if not frame.shape[1]:
        raise InputError(say("there is no {kind}. Give at least one column.", kind=kind))
    values = np.ascontiguousarray(frame.to_numpy(dtype=float))
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        message = say("policy {id} has no finite value for {column}. Fill it in, if need be with 0.")
        raise InputError(message.format(id=str(frame.index[row]), column=str(frame.columns[column])))
    return values


def _aligned(frame: pd.DataFrame | None, targets: pd.DataFrame, name: str) -> pd.DataFrame | None:
    if frame is None or frame.index.equals(targets.index):
        return frame
    if not frame.index.is_unique or len(frame.index.symmetric_difference(targets.index)):
        message = say("the {argument} must have one row for each policy of the targets, under the same index.")
        raise InputError(message.format(argument=name))
    return frame.loc[targets.index]


def _policies(targets: pd.DataFrame, segments: ArrayLike | None, weights: ArrayLike | None) -> Policies:
    counts = np.ones(len(targets)) if weights is None else np.asarray(weights, dtype=float)
    names = pd.Categorical.from_codes(np.zeros(len(targets), np.int8), ["all"])
    if segments is not None:
        names = pd.Categorical(pd.Series(np.asarray(segments)).astype("str"))
    if len(names) != len(targets) or names.isna().any():
        raise InputError(say("segments must name a segment for each row of the targets."))
    if counts.shape != (len(targets),) or not (np.isfinite(counts) & (counts >= 0)).all() or not counts.any():
        raise InputError(say("there must be a policy, and weights must give each row a number that is not negative."))
    return Policies(pd.DataFrame(index=targets.index), counts, names, pd.DataFrame(index=range(len(targets))))


def _exact(
    values: FloatArray, attributes: pd.DataFrame | None, demands: Demands, totals: Totals, policies: Policies
) -> pd.DataFrame:
    """The number of policies, and the columns that are asked for or that the points have room for."""
    wanted = np.zeros(values.shape[1], bool)
    columns = [np.ones((len(values), 1))]
    for name in demands.exact:
        if attributes is not None and name in attributes.columns and name not in totals.net.columns:
            columns.append(_numbers(attributes[[name]], say("exact attribute")))
        else:
            wanted[named(totals.net.columns, name, "exact")] = True
    needed = np.minimum((totals.gross > 0).sum(axis=1) + len(columns), pd.Series(policies.sizes)).sum()
    free = not any(demands.model_copy(update={"exact": ()}).constraints())
    if free and needed <= _ROOMY * demands.budget:
        wanted[:] = True
    columns.append(values if wanted.all() else values[:, wanted])
    return pd.DataFrame(np.hstack(columns), policies.exact.index, copy=False)


def _without_choice(
    policies: Policies, values: FloatArray, totals: Totals, demands: Demands, seed: int
) -> Compression | None:
    """Where the exact totals take all the points, recombination over all policies is all there is to do."""
    segments, exact, points = policies.by_segment.values(), policies.exact.to_numpy(), demands.budget
    if not 0 < points <= len(segments) * exact.shape[1] or any(demands.constraints()) or demands.alternatives:
        return None
    random = np.random.default_rng(seed)
    rows, weights = merged([recombine(exact, policies.weights, random, rows) for rows in segments])
    return checked(policies, totals, rows, weights, values[rows], points, seed) if len(rows) == points else None
