"""The control cycle: what the Loebus test judges, in total and by segment, and whether to keep or revise it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from bestand.assumptions.checks.loebus import LoebusTest, loebus_test
from bestand.assumptions.experience.experience import per_year, probability
from bestand.assumptions.fit.dynamic_lapse import SPREAD
from bestand.assumptions.fit.glm import Fit
from bestand.assumptions.fit.sample import weigh
from bestand.assumptions.settings import Basis, Model
from bestand.common.arrays import FloatArray, IntArray
from bestand.common.errors import InputError
from bestand.common.terms import term
from bestand.common.words import Finding, Text, finding, joined, listed, say
from bestand.files.cells import cell_text
from bestand.tables.table import TIME_AXES

Verdict = Literal["keep", "revise"]
Tested = Literal["table", "previous", "held_out_year"]
VERDICTS = {"keep": say("keep"), "revise": say("revise")}
_FEW = 10  # expected events, below which the test can hardly reject


@dataclass(frozen=True)
class SegmentTest:
    """`events_needed` must be expected for the test to show the deviation `Model.detect`."""

    loebus: LoebusTest
    verdict: Verdict
    enough: bool
    events_needed: int


@dataclass(frozen=True, eq=False)
class Control:
    """`by_count` is the test of the total by count, where the others go by amount."""

    tested: Tested
    subject: Text
    total: SegmentTest
    segments: Mapping[str, SegmentTest]
    verdict: Verdict
    by_count: LoebusTest | None = None

    def summary(self) -> pd.DataFrame:
        """A row for each segment, and the total."""
        rows = {
            name: vars(own.loebus) | {"verdict": own.verdict, "enough": own.enough, "events_needed": own.events_needed}
            for name, own in [*self.segments.items(), ("total", self.total)]
        }
        return pd.DataFrame.from_dict(rows, orient="index")


@dataclass(frozen=True, eq=False)
class Trial:
    """Rates `q` that were not fitted to `cells`. If they are estimates, `refit` is the fit that they come from."""

    tested: Tested
    subject: Text
    cells: pd.DataFrame
    q: FloatArray
    classes: Sequence[str]
    refit: Fit | None = None


def held_out(cells: pd.DataFrame, refit: Callable[[pd.DataFrame], Fit], findings: list[Finding]) -> Trial | None:
    """The model without the last calendar year that is more than a stub, on that year."""
    by_year = cells.groupby("year")[_basis(cells, None) + "_exposure"].sum() if "year" in cells else pd.Series([1.0])
    last = int(by_year.index[by_year >= by_year.mean() / 10].max())
    if last == by_year.index.min():
        message = say("Not tested: there is no table to test and no second calendar year.")
        findings.append(finding("warning", message))
        return None
    later = cells[cells["year"] >= last]
    try:
        fit = refit(cells[cells["year"] < last])
        if SPREAD in fit.limits and SPREAD not in fit.formula.curved:  # the last year often brings a new high or low
            fit = fit.within({SPREAD: (-1, 1)})
        q = probability(fit.family.force_at(fit.predictor(later)[0]))
    except InputError:
        message = say("Not tested: the years before {year} do not support the model.")
        findings.append(finding("warning", message, year=last))
        return None
    message = say("The model of the years before {year}, tested on {year},")
    return Trial("held_out_year", message.format(year=last), later, q, fit.formula.variables, fit)


def judge(trial: Trial, model: Model) -> Control:
    """Revise if the total is rejected, or one of m segments at a level m times as strict.

    The test counts lives wherever it can: unlike a force, a probability holds however the exits spread over the year.
    """
    basis, by_amount = _basis(trial.cells, model.exposure), model.weight == "amount"
    cells = trial.cells.assign(_q=np.broadcast_to(trial.q, len(trial.cells)), _lives=trial.cells[f"{basis}_exposure"])
    sample = weigh(cells, basis, by_amount=by_amount).reset_index(drop=True)
    slopes = _slopes(trial.refit, sample, basis) if trial.refit else np.zeros((len(sample), 0))

    def test(rows: IntArray) -> SegmentTest:
        own = sample.iloc[rows]
        # Without the variance of refitted rates, a true model would be rejected too often.
        slope = slopes[rows].sum(axis=0)
        doubt = float(slope @ trial.refit.covariance @ slope) / trial.refit.dispersion if trial.refit else 0.0
        result = _test(own, basis, model, doubt)
        expected = own["_lives"] @ per_year(own["_q"].to_numpy(), basis)
        verdict: Verdict = "revise" if result.best_p_value < model.significance else "keep"
        needed = int(np.ceil(expected * (result.margin / model.detect) ** 2))
        return SegmentTest(result, verdict, result.margin <= model.detect, needed)

    by = model.segments if model.segments is not None else [name for name in trial.classes if _is_class(cells, name)]
    segments = {name: test(rows) for name, rows in _segments(sample, by).items() if _testable(sample.iloc[rows])}
    total = test(np.arange(len(sample)))
    telling = any(own.loebus.best_p_value < model.significance / len(segments) for own in segments.values())
    by_count = _test(weigh(cells, basis), basis, model) if by_amount and not trial.refit else None
    return Control(trial.tested, trial.subject, total, segments, "revise" if telling else total.verdict, by_count)


def verdict_findings(control: Control, model: Model) -> Iterator[Finding]:
    test, by_amount = control.total.loebus, model.weight == "amount"
    few = test.expected < _FEW and not by_amount
    rejected = [name for name, own in control.segments.items() if own.verdict == "revise"]
    remarks = [say(" With so few, the test says little.")] * few
    if test.accepted != (control.total.verdict == "keep"):
        message = say(" The exact p-value, {p:.3f}, says otherwise.")
        remarks.append(message.format(p=test.best_p_value))
    if rejected:
        message = say(" Segments rejected: {names}.")
        remarks.append(message.format(names=_named(rejected)))
        if control.verdict == "keep":
            message = say(" Among {count} segments, that may be chance.")
            remarks.append(message.format(count=len(control.segments)))
    yield finding(
        "passed" if control.verdict == "keep" and test.accepted and not few else "warning",
        "{subject} is {outcome} by the Loebus test: "
        "{t.observed:,.0f} {unit} against {lower:,.0f} to {t.upper:,.0f} expected.{remarks} Verdict: {verdict}.",
        subject=control.subject,
        outcome=say("accepted") if test.accepted else say("rejected"),
        t=test,
        unit="€" if by_amount else say("events"),
        lower=max(test.lower, 0.0),
        remarks=joined(remarks, ""),
        verdict=VERDICTS[control.verdict],
    )
    if not control.total.enough and control.verdict == "keep":
        yield finding(
            "warning",
            "The test cannot show a deviation below {t.loebus.margin:.0%}. To show {detect:.0%}, it needs "
            "{t.events_needed:,} expected events.",
            t=control.total,
            detect=model.detect,
        )
    elif thin := [name for name, own in control.segments.items() if not own.enough and own.verdict == "keep"]:
        yield finding(
            "note",
            "Segments with too few events to show a deviation of {detect:.0%}: {names}. Each needs about {needed:,}.",
            detect=model.detect,
            names=_named(thin),
            needed=max(control.segments[name].events_needed for name in thin),
        )


def _named(segments: Sequence[str]) -> Text:
    return listed([term(name) for name in segments])


def _basis(cells: pd.DataFrame, given: Basis | None) -> Basis:
    return given or ("initial" if "initial_exposure" in cells else "central")


def _test(sample: pd.DataFrame, basis: Basis, model: Model, extra_variance: float = 0.0) -> LoebusTest:
    events, exposure, q, squares = (sample[name] for name in ("events", "exposure", "_q", "_square"))
    return loebus_test(
        events,
        exposure,
        q,
        basis=basis,
        significance=model.significance,
        extra_variance=extra_variance,
        squares=squares,
    )


def _testable(sample: pd.DataFrame) -> bool:
    return bool(sample["_q"].between(0, 1, inclusive="neither").any())


def _slopes(fit: Fit, sample: pd.DataFrame, basis: Basis) -> FloatArray:
    """How each cell's expected events move with the coefficients."""
    eta, design = fit.predictor(sample)
    return design * (sample["exposure"].to_numpy() * replace(fit.family, basis=basis).slope(eta))[:, None]


def _is_class(cells: pd.DataFrame, name: str) -> bool:
    return name in cells and name not in (*TIME_AXES, SPREAD) and 1 < cells[name].nunique() <= 12


def _segments(sample: pd.DataFrame, by: Sequence[str]) -> dict[str, IntArray]:
    if not (by := [name for name in dict.fromkeys(by) if name in sample]):
        return {}
    groups = sample.groupby(by).indices
    return {"/".join(map(cell_text, key if isinstance(key, tuple) else [key])): rows for key, rows in groups.items()}
