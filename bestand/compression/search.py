"""Points that meet the demands: for a given budget, or as few as can be found."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bestand.common import InputError, Text, say
from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.compression.constraints import Constraints
from bestand.compression.demands import Demands
from bestand.compression.loss import Part, parts_of
from bestand.compression.nnls import fit_weights, made_exact, solve_nnls
from bestand.compression.problem import Problem, named
from bestand.compression.recombination import recombine
from bestand.compression.selection import Choice, choose

_EVENNESS = (0.0, 1e-3, 3e-2, 1.0)  # the penalty on large weights, in each try
_FURTHEST = 1000  # points up to which the search for enough goes, or four times the budget
_NEAR_ENOUGH = 1.04
_DRAWN = 2 / 3  # of the candidates are open to an alternative


@dataclass(frozen=True, eq=False)
class Found:
    """`weights` are by candidate. They were chosen on the losses of `parts`; without any, all candidates stay."""

    weights: FloatArray
    constraints: Constraints
    parts: Sequence[Part]
    budget: int

    def alternative(self, random: np.random.Generator) -> FloatArray | None:
        """Other points, from a random part of the candidates."""
        if not self.parts:
            return None
        drawn = random.random(len(self.weights)) < _DRAWN
        chosen = _choose(self.parts, self.constraints, self.budget, random, drawn)
        return None if chosen is None else self.constraints.fit(self.parts, *chosen)


def find(problem: Problem, demands: Demands, seed: int) -> Found:
    found = _attempt(problem, demands, demands.budget, seed) if demands.budget else _fewest(problem, demands, 0, seed)
    if found is None:
        raise InputError(_conflict(problem, demands, seed))
    return found


def _attempt(problem: Problem, demands: Demands, budget: int, seed: int) -> Found | None:
    """Each further try weighs the targets more that have left their bands, and large weights if a bound is broken."""
    limits = Constraints.of(problem, demands)
    importance, broken = problem.importance.copy(), 0
    for name, factor in demands.importance.items():
        importance[named(problem.targets, name, "importance")] *= factor
    everyone = problem.candidates.weights
    if len(everyone) <= budget and limits.hold(everyone):
        return Found(everyone, limits, (), budget)
    if _least_for_bounds(problem, demands) > budget:
        return None
    for _ in _EVENNESS:
        parts = parts_of(problem, budget, importance, _EVENNESS[broken])
        chosen = _choose(parts, limits, budget, np.random.default_rng([seed, 1]), limits.eligible)
        if chosen is None:
            return None
        points, plain = chosen
        if (weights := limits.fit(parts, points, plain)) is not None:
            return Found(weights, limits, parts, budget)
        excess = limits.excess(plain)
        raised = np.maximum(importance, 0.1) * np.minimum(2 * excess, 30)
        importance = np.where(excess > 1, raised, importance)
        if demands.min_weight or demands.max_weight or not limits.bounded(plain):
            broken += 1
    return None


def _choose(
    parts: Sequence[Part], limits: Constraints, budget: int, random: np.random.Generator, open_to: BoolArray
) -> tuple[list[IntArray], FloatArray] | None:
    """Each part's points, and by candidate their best weights with the exact totals as the only constraint.

    If a part's points cannot meet those, it keeps the ones that it started from, which can.
    """
    starts = [_start(part, limits, random) for part in parts]
    known = [start for start in starts if start is not None]
    if len(known) < len(parts) or sum(map(np.count_nonzero, known)) > budget:
        return None
    stuck = np.zeros(len(parts), bool)
    while True:
        choices = []
        for part, start, keeps_start in zip(parts, known, stuck, strict=True):
            eligible = (open_to & limits.eligible)[part.members]
            pinned = start if keeps_start else limits.pinned[part.members]
            choices.append(Choice(part.loss, eligible, np.flatnonzero(start), np.flatnonzero(pinned)))
        chosen = choose(choices, budget)
        fits = [
            fit_weights(*part.loss.least_squares(points), part.basis[points], part.exact, part.loss.constant)
            for part, points in zip(parts, chosen, strict=True)
        ]
        failed = np.array([fit is None for fit in fits])
        if not (failed & ~stuck).any():
            break
        stuck |= failed
    weights = np.zeros(len(limits.lower))
    for part, points, fit, start in zip(parts, chosen, fits, known, strict=True):
        weights[part.members[points]] = start[points] if fit is None else fit
    return chosen, weights


def _start(part: Part, limits: Constraints, random: np.random.Generator) -> FloatArray | None:
    """By member: few weights that meet the exact totals. None if the eligible ones cannot."""
    pinned = limits.pinned[part.members]
    eligible = np.flatnonzero(limits.eligible[part.members])
    start = part.weights * pinned
    if len(eligible) == len(pinned):
        rows, weights = recombine(part.basis, part.weights - start, random)
        start[rows] = weights
        return start
    found = solve_nnls(part.basis[eligible], part.exact - start @ part.basis) if len(eligible) else None
    if found is None:
        return None
    start[eligible] += found
    return made_exact(start, part.basis, part.exact, part.weights * pinned)


def _least_for_totals(problem: Problem) -> int:
    return sum(part.basis.shape[1] for part in parts_of(problem, 0, problem.importance))


def _least_for_bounds(problem: Problem, demands: Demands) -> int:
    weights, most = problem.candidates.weights, demands.max_weight or np.inf
    return sum(int(np.ceil(weights[rows].sum() / most - 1e-9)) for rows in problem.candidates.by_segment.values())


def _furthest(problem: Problem, budget: int) -> int:
    return min(max(_FURTHEST, 4 * budget), len(problem.rows))


def _fewest(problem: Problem, demands: Demands, failed: int, seed: int) -> Found | None:
    """By doubling from the budget that has `failed`, and then by bisection."""
    furthest = _furthest(problem, failed)
    failed = max(failed, _least_for_totals(problem) - 1, _least_for_bounds(problem, demands) - 1)
    best, enough = None, furthest + 1
    while enough > max(failed + 1, _NEAR_ENOUGH * failed if best else 0):
        budget = (failed + enough) // 2 if best else min(2 * failed + 2, furthest)
        if found := _attempt(problem, demands, budget, seed):
            best, enough = found, budget
        else:
            failed = budget
    return best


def _conflict(problem: Problem, demands: Demands, seed: int) -> Text:
    """Constraints are left out one by one, for as long as the rest still fails. Those that stay are in conflict."""
    budget, furthest = demands.budget, _furthest(problem, demands.budget)
    if 0 < budget < (least := _least_for_totals(problem)):
        return say(
            "points = {budget} is too few: the exact totals of all segments need {least}. "
            "Raise it, or ask for fewer segments or exact totals."
        ).format(budget=budget, least=least)
    core, tried = demands, budget or furthest
    names = [name for name, _ in demands.constraints()]
    for name in names if len(names) > 1 else ():
        without = dict(core.constraints())[name]
        core = core if _attempt(problem, without, tried, seed) else without
    conflict = say("the exact totals")
    for name, _ in core.constraints():
        conflict = say("{one} and {other}", one=conflict, other=name)
    if budget and (found := _fewest(problem, demands, budget, seed)):
        cure = say("All constraints are met with points = {n}. Set that, or loosen one of these.", n=found.budget)
    elif (least := _least_for_bounds(problem, demands)) > furthest:
        cure = say("max_weight alone needs {n} points. Raise either.", n=least)
    elif budget:
        cure = say("Nor do up to {n} points meet all constraints. Loosen one of these.", n=furthest)
    else:
        cure = say("Loosen one of these.")
    return say("no {n} points were found that meet {conflict} together. {cure}", n=tried, conflict=conflict, cure=cure)
