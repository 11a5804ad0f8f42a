"""The proof of the model points, in the report's chapter on them."""

from collections.abc import Iterator

from bestand.common import say
from bestand.compression import Compression
from bestand.reports.content import Block, Cell, Number, Table
from bestand.sections import names
from bestand.sections.comparison.results import STRESS_NAMES, Comparison, Proof, cost_gap
from bestand.sections.compression.stage import ModelPoints
from bestand.sections.standard.words import cents, figure
from bestand.study import Study

_ALL = say("All policies")
_GAP = say("Difference")
_ERROR = say("Largest error")
_CHECK_ERROR = say("Largest error of a check")


def chapter(study: Study) -> Iterator[Block]:
    chosen, proof = study[ModelPoints].compression, study[Proof]
    if proof.comparison:
        yield say(
            "Where the model points need money on few paths, the comparisons use mostly those, and weight each by how "
            "frequent its kind is. On fewer paths, their amounts may differ from those of the valuation."
        )
        yield _compared(proof.comparison)
    if proof.stresses:
        yield _stresses(proof)
    if chosen.alternatives:
        yield _alternatives(chosen, proof, proof.comparison)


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
    valued = any(stressed.values for stressed in proof.stresses.values())
    headers = [say("Stress"), say("Largest error of a yearly flow")]
    if not proof.against_all:
        headers[1] = say("Largest error of a present value")
    if valued:
        headers += [say("Option cost, €"), say("Model points, €"), _GAP, say("Difference in Zinsabschlag, bp")]
    rows = []
    for name, stressed in proof.stresses.items():
        row: list[Cell] = [STRESS_NAMES[name], Number(stressed.flow_error, ".3%")]
        if both := stressed.values:
            row += [Number(value.total.option_cost) for value in (both.policies, both.points)]
            row += [Number(both.gap, ".3%"), Number(both.gap_bp, ".3f")]
        rows.append(row + [Number(None)] * (len(headers) - len(row)))
    whose = say("all policies")
    if not proof.against_all:
        whose = say("the {n:,} candidates", n=proof.reference)
    return Table(say("Stresses that were no targets, against {whose}", whose=whose), headers, rows)


def _alternatives(chosen: Compression, proof: Proof, comparison: Comparison | None) -> Table:
    headers = [say("Choice"), names.POINTS]
    rows: list[list[Cell]] = [
        [say("Alternative {n}", n=at) if at else say("In use"), Number(len(choice.rows))]
        for at, choice in enumerate((chosen, *chosen.alternatives))
    ]
    if comparison:
        headers += [say("Option cost, €"), say("Against all policies")]
        headers += [say("Zinsabschlag, bp")]
        for row, total in zip(rows, (value.total for value in (comparison.points, *proof.alternatives)), strict=True):
            gap = cost_gap(total, comparison.policies.total)
            row += [Number(total.option_cost), Number(gap, ".3%"), Number(total.zinsabschlag_bp, ".2f")]
    else:
        headers += [_ERROR, *[_CHECK_ERROR] * (chosen.checks is not None)]
        for row, choice in zip(rows, (chosen, *chosen.alternatives), strict=True):
            row += [Number(errors.abs().max(), ".3%") for errors in (choice.errors, choice.check_errors) if len(errors)]
    return Table(say("Other choices of model points"), headers, rows)
