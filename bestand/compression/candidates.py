"""Step 1 (Vorverdichtung): from any number of policies to a few thousand weighted candidates."""

from functools import reduce
from math import ceil

import numpy as np

from bestand.common.arrays import FloatArray, IntArray
from bestand.compression.likeness import blocks, effects
from bestand.compression.problem import Policies, reciprocal
from bestand.compression.recombination import merged, sample

LARGEST_PART = 4000
"""Candidates among which points are chosen together. The work and the memory grow with the square of this."""
_PIECE = 20_000


def choose_candidates(
    policies: Policies, summaries: FloatArray, size: int, random: np.random.Generator, roles: IntArray | None = None
) -> tuple[IntArray, FloatArray]:
    """About `size` rows, and weights that keep the exact totals and those of `summaries` among like policies.

    Policies of different `roles` do not stand for each other, and those of a negative role all stay.
    """
    groups = list(policies.by_segment.values())
    exact = policies.exact.to_numpy(dtype=float)
    parts = []
    if roles is not None:
        parts = [(rows, policies.weights[rows]) for rows in (group[roles[group] < 0] for group in groups)]
        groups = [rows[roles[rows] == role] for rows in groups for role in np.unique(roles[rows]) if role >= 0]
    volume = np.zeros(len(exact))
    for column in (*exact.T, *summaries.T):  # one at a time, to spare the memory
        amounts = policies.weights * np.abs(column)
        volume += amounts * reciprocal(amounts.sum())
    volume += 0.2 * (volume.sum() or 1.0) * policies.weights / policies.weights.sum()
    claims = np.sqrt([volume[rows].sum() for rows in groups])
    shares = _shares(np.array([len(rows) for rows in groups]), claims, size)
    for rows, share in zip(groups, shares, strict=True):
        if len(rows) <= share:
            parts.append((rows, policies.weights[rows]))
            continue
        columns = [column for column in (*exact.T, *summaries.T) if column[rows].any()]
        matrix = np.empty((len(rows), len(columns)))
        for at, column in enumerate(columns):
            matrix[:, at] = column[rows]
        alike = blocks(policies.places.iloc[rows], volume[rows], int(share) // len(columns), len(columns))
        kept, weights = sample(matrix, policies.weights[rows], alike, random)
        parts.append((rows[kept], weights))
    return merged(parts)


def lost_in_thinning(policies: Policies, values: FloatArray, rows: IntArray, pool: Policies) -> dict[str, FloatArray]:
    """By segment: the totals of all policies less those of the candidates, for each target times each effect."""
    dropped, lost = policies.weights.copy(), {}
    dropped[rows] -= pool.weights
    for name, members in policies.by_segment.items():
        among = pool.places.iloc[pool.by_segment[name]]
        pieces = np.array_split(members, ceil(len(members) / _PIECE))
        sums = (values[at].T @ (dropped[at, None] * effects(policies.places.iloc[at], among)) for at in pieces)
        lost[name] = reduce(np.add, sums)
    return lost


def _shares(counts: IntArray, claims: FloatArray, size: int) -> FloatArray:
    """In proportion to the claims. What a small group cannot use goes to the others."""
    full = np.zeros(len(counts), bool)
    while True:
        shares = np.where(full, counts, (size - counts[full].sum()) * claims * reciprocal(claims[~full].sum()))
        if (full == (shares >= counts)).all():
            return shares
        full = shares >= counts
