"""The part of the report on the model points."""

from collections.abc import Iterator

import pandas as pd

from bestand.common import say, term
from bestand.compression import Compression
from bestand.reports.content import Block, Cell, Charts, Number, Table
from bestand.sections import names
from bestand.sections.compression.inputs import OutsideTargets
from bestand.sections.compression.keys import CompressionSection
from bestand.sections.compression.stage import ModelPoints
from bestand.study import KeyFigure, Study, Summary, findings_of, first_charts
from bestand.valuation import Portfolio

_ERROR = say("Largest error")


def chapter(study: Study) -> Iterator[Block]:
    chosen = study[ModelPoints].compression
    yield say(
        "{points:,} weighted policies stand for {policies:,.0f}. {exact} They are in model-points.csv, and every "
        "target's total is in model-point-errors.csv.",
        points=len(chosen.rows),
        policies=chosen.weights.sum(),
        exact=say(
            "In each segment they have exactly the same number of policies, sum insured, reserve and guarantee value."
        )
        if not study.get(OutsideTargets)
        else say("The targets come from another system. In each segment, the number of policies is met exactly."),
    )
    yield from findings_of(study, "compression")
    yield Charts(chosen.charts())
    yield _size(chosen)
    yield from _errors(chosen, study[CompressionSection].check_tolerance)


def summary(study: Study) -> Summary:
    chosen = study[ModelPoints].compression
    count = KeyFigure(names.POINTS, Number(len(chosen.rows)), ("compression", "points"))
    return Summary([count] if study.get(Portfolio) else [], charts=first_charts(chosen))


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
