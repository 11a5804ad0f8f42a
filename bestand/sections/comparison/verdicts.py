"""The verdicts on the model points."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bestand.common import Finding, Text, finding, joined, say, say_as, term
from bestand.compression import Compression
from bestand.sections.comparison.results import STRESS_NAMES, Comparison, Proof, cost_gap

_SAMPLED = ("path_cost", "excess")  # targets that only steer the choice


def judge_points(compression: Compression, proof: Proof, today: float, *, outside: bool) -> Iterator[Finding]:
    """`today` is the option cost, and `outside` tells whether the targets come from another system."""
    yield from _fit(compression, proof.tolerance, outside)
    if proof.comparison:
        yield from _value(proof.comparison, proof)
    yield from _stresses(proof, today)
    if compression.checks is not None:
        yield _judged(
            say(
                "In the checks, which were not fitted, the model points miss no total by more than {error:.2%} ({name})"
            ),
            *_worst(compression.check_errors, proof.tolerance),
        )
    elif not proof.stresses:
        yield finding(
            "warning",
            "The model points were tried under no stress. A fit to the targets alone proves little: {cure}.",
            cure=say("add checks") if outside else say("set stress_test"),
        )


def _worst(errors: pd.Series, limit: float) -> tuple[float, float, str]:
    name = errors.abs().idxmax()
    return float(errors.abs().max()), limit, " ".join(map(str, name)).strip()


def _judged(message: Text, error: float, limit: float, name: Text | str = "", **values: object) -> Finding:
    measured = message.format(error=error, name=name, **values)
    if error <= limit:
        return Finding("passed", measured + ".")
    return Finding("warning", measured + say(". That is over the limit of {limit:.2%}: use more points.", limit=limit))


def _fit(compression: Compression, limit: float, outside: bool) -> Iterator[Finding]:
    """A target with a tolerance of its own has met that, or there would be no points."""
    if len(compression.tolerances):
        yield finding(
            "passed",
            "All {count:,} targets that have a tolerance meet it, in total and in each segment.",
            count=len(compression.tolerances),
        )
    errors = compression.errors
    errors = errors[~errors.index.isin(compression.tolerances.index)] if len(compression.tolerances) else errors
    errors = errors if outside else errors[~errors.index.get_level_values(0).isin(_SAMPLED)]
    if len(errors):
        error, _, name = _worst(errors, limit)
        yield _judged(
            say("The model points miss no target by more than {error:.2%} of the largest total of its kind ({name})"),
            error,
            limit,
            name if outside else compression.labels[errors.abs().idxmax()[0]],
        )


def _value(comparison: Comparison, proof: Proof) -> Iterator[Finding]:
    """The total, and each segment whose cost is not negligible in it."""
    points, policies, limit = comparison.points, comparison.policies, proof.tolerance
    yield _judged(
        say(
            "On {paths:,} paths that were no targets, the option cost of the model points differs from that of all "
            "policies by {error:.2%}"
        ),
        abs(comparison.gap),
        limit,
        paths=len(points.path_costs),
    )
    gaps = {
        name: abs(cost_gap(points.segments[name], whole))
        for name, whole in policies.segments.items()
        if 0.01 * policies.total.option_cost < whole.option_cost < 0.99 * policies.total.option_cost
    }
    if gaps and gaps[worst := max(gaps, key=gaps.__getitem__)] > limit:
        message = say("The option cost differs most in the segment “{name}”, by {error:.2%}")
        yield _judged(message, gaps[worst], limit, term(worst))
    if proof.alternatives:
        costs = [value.total.option_cost for value in (points, *proof.alternatives)]
        yield _judged(
            say("Over {count} choices of model points, the highest and the lowest option cost lie {error:.2%} apart"),
            float(np.ptp(costs) / (max(costs) or 1.0)),
            limit,
            count=len(costs),
        )


def _stress_error(values: Comparison, today: float) -> float:
    """A stress may leave next to no cost. A miss then counts as a share of today's."""
    few, whole = values.points.total.option_cost, values.policies.total.option_cost
    return abs(few - whole) / (max(whole, today) or few or 1.0)


def _stresses(proof: Proof, today: float) -> Iterator[Finding]:
    if not proof.stresses:
        return
    whose = (
        say_as("genitive", "all policies")
        if proof.against_all
        else say_as("genitive", "the {n:,} candidates", n=proof.reference)
    )
    flows = {name: stressed.flow_error for name, stressed in proof.stresses.items()}
    costs = {
        name: _stress_error(stressed.values, today) for name, stressed in proof.stresses.items() if stressed.values
    }
    kind = say("yearly flows") if proof.against_all else say("present values")
    measure = say(" of the larger of their and today's cost")
    for errors, what, of in ((flows, kind, ""), (costs, say("option costs"), measure)):
        if errors:
            yield _judged(
                say(
                    "Under {count} stresses that were no targets, the {what} differ from those of {whose} by at most "
                    "{error:.2%}{of} ({name})"
                ),
                max(errors.values()),
                proof.tolerance,
                STRESS_NAMES[max(errors, key=errors.__getitem__)],
                count=len(errors),
                what=what,
                whose=whose,
                of=of,
            )
    if costs and (missing := [STRESS_NAMES[name] for name in flows if name not in costs]):
        yield finding(
            "note",
            "Scenarios from a file cannot be shifted, so the option cost is not compared under: {names}.",
            names=joined(missing),
        )
