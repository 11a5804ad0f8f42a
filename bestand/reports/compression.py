"""The part of the report on the model points."""

from collections.abc import Iterator

import pandas as pd

from bestand.common.terms import term
from bestand.common.words import say
from bestand.compression.result import Compression
from bestand.reports import names
from bestand.reports.content import Block, Cell, Charts, Number, Table
from bestand.reports.proof import STRESS_NAMES, Comparison, Proof, cost_gap
from bestand.reports.results import Results
from bestand.reports.stages import findings_of
from bestand.reports.summary import cents, figure

_ALL = say("All policies")
_GAP = say("Difference")
_ERROR = say("Largest error")
_CHECK_ERROR = say("Largest error of a check")


def compression(results: Results) -> Iterator[Block]:
    chosen, proof = results.compression, results.proof
    if not (chosen and proof):
        return
    yield say(
        "{points:,} weighted policies stand for {policies:,.0f}. {exact} They are in model-points.csv, and every "
        "target's total is in model-point-errors.csv.",
        points=len(chosen.rows),
        policies=chosen.weights.sum(),
        exact=say(
            "In each segment they have exactly the same number of policies, sum insured, reserve and guarantee value."
        )
        if proof.points is None
        else say("The targets come from another system. In each segment, the number of policies is met exactly."),
    )
    yield from findings_of(results, "compression")
    yield Charts(chosen.charts())
    yield _size(chosen)
    yield from _errors(chosen, proof.tolerance)
    if results.comparison:
        yield say(
            "Where the model points need money on few paths, the comparisons use mostly those, and weight each by how "
            "frequent its kind is. On fewer paths, their amounts may differ from those of the valuation."
        )
        yield _compared(results.comparison)
    if proof.stresses:
        yield _stresses(proof)
    if chosen.alternatives:
        yield _alternatives(chosen, proof, results.comparison)


def _size(chosen: Compression) -> Table:
    counts = chosen.segments[["policies", "points"]]
    rows: list[list[Cell]] = [[term(name), *map(Number, row)] for name, row in counts.iterrows()]
    rows.append([names.TOTAL, *map(Number, counts.sum())])
    headers = [names.SEGMENT, say("Rows in force"), names.POINTS]
    return Table(say("Size"), headers, rows, total=True)


def _largest(errors: pd.Series) -> pd.Series:
    return errors.abs().groupby(level=0, sort=False).max()


def _errors(chosen: Compression, limit: float) -> Iterator[Table]:
    limits = chosen.tolerances.groupby(level=0).max() if len(chosen.tolerances) else pd.Series(dtype=float)
    yield Table(
        say("Errors of the targets, as a share of the largest total of their kind"),
        [say("Target"), _ERROR, *[say("Tolerance")] * bool(len(limits))],
        [
            [
                chosen.labels.get(name, name),
                Number(error, ".3%"),
                *[Number(limits.get(name), ".3%")] * bool(len(limits)),
            ]
            for name, error in _largest(chosen.errors).items()
        ],
    )
    if chosen.checks is not None:
        yield Table(
            say("Errors of the checks, which were not fitted"),
            [say("Check"), _ERROR, say("Limit")],
            [
                [name, Number(error, ".3%"), Number(limit, ".3%")]
                for name, error in _largest(chosen.check_errors).items()
            ],
        )


def _compared(comparison: Comparison) -> Table:
    rows: list[list[Cell]] = []
    digits = cents(comparison.policies.total)
    for key in ("reserve", "guarantee_value", "option_cost", "additional_reserve", "zinsabschlag_bp"):
        whole, few = (
            figure(value.total, key, euros="€", digits=digits) for value in (comparison.policies, comparison.points)
        )
        gap = few.value / whole.value - 1 if whole.value and few.value is not None else None
        rows.append([names.FIGURES[key], whole, few, Number(gap, ".3%")])
    caption = say(
        "Model points against all policies, on the same {paths:,} paths", paths=len(comparison.points.path_costs)
    )
    return Table(caption, [names.QUANTITY, _ALL, names.POINTS, _GAP], rows)


def _stresses(proof: Proof) -> Table:
    valued = any(own.values for own in proof.stresses.values())
    headers = [say("Stress"), say("Largest error of a yearly flow")]
    if not proof.against_all:
        headers[1] = say("Largest error of a present value")
    if valued:
        headers += [say("Option cost, €"), say("Model points, €"), _GAP, say("Difference in Zinsabschlag, bp")]
    rows = []
    for name, own in proof.stresses.items():
        row: list[Cell] = [STRESS_NAMES[name], Number(own.flow_error, ".3%")]
        if both := own.values:
            row += [Number(value.total.option_cost) for value in (both.policies, both.points)]
            row += [Number(both.gap, ".3%"), Number(both.gap_bp, ".3f")]
        rows.append(row + [Number(None)] * (len(headers) - len(row)))
    whose = say("all policies")
    if not proof.against_all:
        whose = say("the {n:,} candidates", n=proof.reference)
    message = say("Stresses that were no targets, against {whose}")
    return Table(message.format(whose=whose), headers, rows)


def _alternatives(chosen: Compression, proof: Proof, comparison: Comparison | None) -> Table:
    headers = [say("Choice"), names.POINTS]
    rows: list[list[Cell]] = [
        [say("Alternative {n}", n=at) if at else say("In use"), Number(len(own.rows))]
        for at, own in enumerate((chosen, *chosen.alternatives))
    ]
    if comparison:
        headers += [say("Option cost, €"), say("Against all policies")]
        headers += [say("Zinsabschlag, bp")]
        for row, total in zip(rows, (own.total for own in (comparison.points, *proof.alternatives)), strict=True):
            gap = cost_gap(total, comparison.policies.total)
            row += [Number(total.option_cost), Number(gap, ".3%"), Number(total.zinsabschlag_bp, ".2f")]
    else:
        headers += [_ERROR, *[_CHECK_ERROR] * (chosen.checks is not None)]
        for row, own in zip(rows, (chosen, *chosen.alternatives), strict=True):
            row += [Number(errors.abs().max(), ".3%") for errors in (own.errors, own.check_errors) if len(errors)]
    return Table(say("Other choices of model points"), headers, rows)
