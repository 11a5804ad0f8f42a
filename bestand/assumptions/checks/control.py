"""The control cycle: what the Loebus test judges, in total and by segment, and whether to keep or revise it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from bestand.assumptions.checks.loebus import LoebusTest, loebus_test
from bestand.assumptions.experience.bands import MIDDLES
from bestand.assumptions.experience.experience import per_year
from bestand.assumptions.experience.months import MONTH
from bestand.assumptions.fit.dynamic_lapse import SPREAD
from bestand.assumptions.fit.fitted import Fit
from bestand.assumptions.fit.sample import weigh
from bestand.assumptions.settings import Basis, Model
from bestand.common import Finding, InputError, Text, finding, joined, listed, say, term
from bestand.common.arrays import FloatArray, IntArray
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
        rows = [vars(test.loebus) | vars(test) for test in (*self.segments.values(), self.total)]
        return pd.DataFrame(rows, [*self.segments, "total"]).drop(columns="loebus")


@dataclass(frozen=True, eq=False)
class Trial:
    """Rates `q` that were not fitted to `cells`. If they are estimates, `refit` is the fit that they come from."""

    tested: Tested
    subject: Text
    cells: pd.DataFrame
    q: FloatArray
    classes: Sequence[str]
    refit: Fit | None = None
    by_month: bool = False


def held_out(cells: pd.DataFrame, refit: Callable[[pd.DataFrame], Fit], findings: list[Finding]) -> Trial | None:
    """The model without the last calendar year that is more than a stub, on that year."""
    exposure = cells[_basis(cells, None) + "_exposure"] * (cells.get("year_weight", 1) > 0)
    by_year = exposure.groupby(cells["year"]).sum().loc[lambda sums: sums > 0] if "year" in cells else pd.Series([1.0])
    last = int(by_year.index[by_year >= by_year.mean() / 10].max())
    if last == by_year.index.min():
        findings.append(finding("warning", "Not tested: there is no table to test and no second calendar year."))
        return None
    later = cells[cells["year"] >= last]
    try:
        fit = refit(cells[cells["year"] < last])
        if SPREAD in fit.limits and SPREAD not in fit.formula.curved:  # the last year often brings a new high or low
            fit = fit.within({SPREAD: (-1, 1)})
        q = fit.rates(later)
    except InputError:
        findings.append(finding("warning", "Not tested: the years before {year} do not support the model.", year=last))
        return None
    subject = say("The model of the years before {year}, tested on {year},", year=last)
    return Trial("held_out_year", subject, later, q, fit.formula.variables, fit)


def judge(trial: Trial, model: Model) -> Control:
    """Revise if the total is rejected, or one of m segments at a level m times as strict.

    The test counts lives wherever it can: unlike a force, a probability holds however the exits spread over the year.
    """
    basis = _basis(trial.cells, model.exposure)
    if trial.by_month:  # within a year the force falls steeply, so a yearly rate can be tested on lives alone
        basis = "central" if trial.refit else "initial"
    by_amount = model.weight == "amount"
    cells = trial.cells.assign(_q=np.broadcast_to(trial.q, len(trial.cells)), _lives=trial.cells[f"{basis}_exposure"])
    sample = weigh(cells, basis, by_amount=by_amount).reset_index(drop=True)
    if trial.refit:
        prediction = trial.refit.predict(sample)
        slopes = sample["exposure"].to_numpy() * replace(trial.refit.family, basis=basis).slope(prediction.eta)

    def test(rows: IntArray) -> SegmentTest:
        segment = sample.iloc[rows]
        refit_variance = 0.0
        if trial.refit:  # without the variance of the refitted E, a true model is rejected too often
            gradient = prediction.sums(slopes, 1 - np.isin(np.arange(len(sample)), rows))[0]
            refit_variance = float(gradient @ trial.refit.chance_covariance @ gradient)
        loebus = _test(segment, basis, model.significance, refit_variance)
        verdict: Verdict = "revise" if loebus.best_p_value < model.significance else "keep"
        expected_count = segment["_lives"] @ per_year(segment["_q"].to_numpy(), basis)
        events_needed = int(np.ceil(expected_count * (loebus.margin / model.detect) ** 2))
        return SegmentTest(loebus, verdict, loebus.margin <= model.detect, events_needed)

    by = model.segments if model.segments is not None else [name for name in trial.classes if _is_class(trial, name)]
    segments = {name: test(rows) for name, rows in _segments(sample, by).items() if _testable(sample.iloc[rows])}
    total = test(np.arange(len(sample)))
    segment_rejected = any(each.loebus.best_p_value < model.significance / len(segments) for each in segments.values())
    verdict: Verdict = "revise" if segment_rejected else total.verdict
    by_count = _test(weigh(cells, basis), basis, model.significance) if by_amount and not trial.refit else None
    return Control(trial.tested, trial.subject, total, segments, verdict, by_count)


def verdict_findings(control: Control, model: Model) -> Iterator[Finding]:
    test = control.total.loebus
    few = test.expected < _FEW and model.weight == "count"
    remarks = [say(" With so few, the test says little.")] if few else []
    if test.accepted != (control.total.verdict == "keep"):
        remarks.append(say(" The exact p-value, {p:.3f}, says otherwise.", p=test.best_p_value))
    if rejected := [name for name, segment in control.segments.items() if segment.verdict == "revise"]:
        remarks.append(say(" Segments rejected: {names}.", names=_named(rejected)))
        if control.verdict == "keep":
            remarks.append(say(" Among {count} segments, that may be chance.", count=len(control.segments)))
    yield finding(
        "passed" if control.verdict == "keep" and test.accepted and not few else "warning",
        "{subject} is {outcome} by the Loebus test: "
        "{t.observed:,.0f} {unit} against {lower:,.0f} to {t.upper:,.0f} expected.{remarks} Verdict: {verdict}.",
        subject=control.subject,
        outcome=say("accepted") if test.accepted else say("rejected"),
        t=test,
        unit="€" if model.weight == "amount" else say("events"),
        lower=max(test.lower, 0.0),
        remarks=joined(remarks, ""),
        verdict=VERDICTS[control.verdict],
    )
    if not control.total.enough and control.verdict == "keep":
        message = say(
            "The test cannot show a deviation below {t.loebus.margin:.0%}. To show {detect:.0%}, it needs "
            "{t.events_needed:,} expected events."
        )
        yield finding("warning", message, t=control.total, detect=model.detect)
    elif thin := [name for name, each in control.segments.items() if not each.enough and each.verdict == "keep"]:
        needed = max(control.segments[name].events_needed for name in thin)
        message = say(
            "Segments with too few events to show a deviation of {detect:.0%}: {names}. Each needs about {needed:,}."
        )
        yield finding("note", message, detect=model.detect, names=_named(thin), needed=needed)


def _named(segments: Sequence[str]) -> Text:
    return listed([term(name) for name in segments])


def _basis(cells: pd.DataFrame, given: Basis | None) -> Basis:
    return given or ("initial" if "initial_exposure" in cells else "central")


def _test(sample: pd.DataFrame, basis: Basis, significance: float, extra_variance: float = 0.0) -> LoebusTest:
    events, exposure, q, squares = (sample[name] for name in ("events", "exposure", "_q", "_square"))
    return loebus_test(
        events, exposure, q, basis=basis, significance=significance, extra_variance=extra_variance, squares=squares
    )


def _testable(sample: pd.DataFrame) -> bool:
    return bool(sample["_q"].between(0, 1, inclusive="neither").any())


def _is_class(trial: Trial, name: str) -> bool:
    is_scale = name in (*TIME_AXES, SPREAD) or (name == MONTH and trial.by_month)
    return name in trial.cells and not is_scale and 1 < trial.cells[name].nunique() <= 12


def _segments(sample: pd.DataFrame, by: Sequence[str]) -> dict[str, IntArray]:
    if not (by := [name for name in dict.fromkeys(by) if name in sample]):
        return {}
    by = [MIDDLES[name] if MIDDLES.get(name) in sample else name for name in by]  # a band's years were not observed
    groups = sample.groupby(by).indices
    return {"/".join(map(cell_text, key if isinstance(key, tuple) else [key])): rows for key, rows in groups.items()}
