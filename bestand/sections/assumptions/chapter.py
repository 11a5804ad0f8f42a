"""The report's part on the best-estimate assumptions."""

from collections.abc import Iterator
from dataclasses import replace

from bestand.assumptions import Estimate, LoebusTest
from bestand.assumptions.charts import RATIO, year_charts
from bestand.assumptions.checks.control import VERDICTS, Control, SegmentTest
from bestand.common import Text, joined, say, some_of, term
from bestand.common.charts import Chart
from bestand.reports.content import Block, Cell, Charts, Heading, Number, Table
from bestand.sections import names
from bestand.sections.assumptions.late_claims import late_claim_blocks
from bestand.sections.assumptions.model import BASES, description, model_tables, p_value
from bestand.sections.assumptions.overrides import override_blocks
from bestand.sections.assumptions.stage import best_estimates
from bestand.sections.tables.inputs import tables_of
from bestand.study import Decision, Study, Summary, area, comment_on, findings_of, first_charts

_TESTED = {
    "table": say("a given table"),
    "previous": say("last year's table"),
    "held_out_year": say("the model, on its last year"),
}
_OBSERVED, _EXPECTED = say("Observed"), say("Expected")
_VERDICT = say("Verdict")
_DECISIONS = {
    "table": say("Decide whether the newly fitted table replaces the one that the test rejects: {names}."),
    "model": say("Review the model, which misses the latest year: {names}."),
    "thin": say("Support with further evidence what rests on too few events: {names}."),
    "untested": say("Give reasons for the assumptions that are not tested against experience: {names}."),
}


def chapter(study: Study) -> Iterator[Block]:
    estimates = best_estimates(study)
    fitted = {name: entry for name, entry in estimates.items() if isinstance(entry, Estimate)}
    if len(fitted) > 1:
        yield _verdicts(fitted, len(estimates))
        yield _overview(study, fitted)
    for name, trend in tables_of(study).trends.items():
        yield Heading(say("Mortality trend {name}", name=name))
        yield say(
            "Mortality at age x falls by the factor exp(−F(x)) from each calendar year to the next."
            " A target trend, if there is one, takes over in the course of time."
        )
        yield from findings_of(study, f"trends.{name}")
        yield Charts(trend.charts())
    for name, entry in estimates.items():
        yield Heading(area(study, f"assumptions.{name}"))
        if isinstance(entry, Estimate):
            yield description(entry)
        yield from findings_of(study, f"assumptions.{name}")
        yield Charts(_charts(entry) if isinstance(entry, Estimate) else entry.charts())
        if isinstance(entry, Estimate):
            yield from _evidence(entry)
        yield from override_blocks(entry)
        yield from comment_on(study, name)


def summary(study: Study) -> Summary:
    groups: dict[str, list[Text]] = {key: [] for key in _DECISIONS}
    for name, entry in best_estimates(study).items():
        if not (isinstance(entry, Estimate) and entry.control):
            groups["untested"].append(term(name))
        elif entry.control.verdict == "revise":
            groups["model" if entry.control.tested == "held_out_year" else "table"].append(term(name))
        elif not entry.control.total.enough:
            groups["thin"].append(term(name))
    decisions = [
        Decision(20, _DECISIONS[key].format(names=some_of(group, 4))) for key, group in groups.items() if group
    ]
    charts = first_charts(*tables_of(study).trends.values(), *best_estimates(study).values())
    return Summary(decisions=decisions, charts=charts)


def _verdicts(fitted: dict[str, Estimate], count: int) -> Text:
    tested = {name: entry.control for name, entry in fitted.items() if entry.control}
    rejected = [term(name) for name, control in tested.items() if control.verdict == "revise"]
    return say(
        "{fitted} of {all} assumptions are fitted to the insurer's own experience. The Loebus test sets the events "
        "observed against those that a table expects, and rejects the table if chance does not explain the gap. "
        "{outcome}",
        fitted=len(fitted),
        all=count,
        outcome=say("To be revised: {names}.", names=joined(rejected))
        if rejected
        else say("None is to be revised.")
        if tested
        else say("None could be tested."),
    )


def _overview(study: Study, fitted: dict[str, Estimate]) -> Table:
    rows: list[list[Cell]] = [
        [
            area(study, f"assumptions.{name}"),
            _TESTED[entry.control.tested] if entry.control else say("not tested"),
            Number(_events_tested(entry)),
            Number(entry.loebus.observed / entry.loebus.expected if entry.loebus else None, ".1%"),
            term(str(entry.control.total.enough)) if entry.control else "–",
            VERDICTS[entry.control.verdict] if entry.control else "–",
        ]
        for name, entry in fitted.items()
    ]
    headers = [say("Assumption"), say("Tested"), say("Events tested")]
    return Table(say("The control cycle"), [*headers, RATIO, say("Enough data"), _VERDICT], rows)


def _events_tested(entry: Estimate) -> float | None:
    return (entry.control.by_count or entry.control.total.loebus).observed if entry.control else None


def _charts(entry: Estimate) -> list[Chart]:
    """Actual over expected by calendar year takes the place of those residuals."""
    by_year = year_charts(entry.cells, entry.model)
    residuals = {name: residual for name, residual in entry.residuals.items() if name != "year" or not by_year}
    return [*replace(entry, residuals=residuals).charts(), *by_year]


def _evidence(entry: Estimate) -> Iterator[Block]:
    if entry.control:
        yield _loebus(entry.control, by_amount=entry.model.weight == "amount")
    if entry.factors is not None:
        yield _factors(entry)
    if entry.late:
        yield from late_claim_blocks(entry.late)
    yield from model_tables(entry)


def _loebus(control: Control, *, by_amount: bool) -> Table:
    def row(name: Cell, test: LoebusTest, segment: SegmentTest | None) -> list[Cell]:
        spec = ",.0f" if by_amount and segment else ",.1f"
        return [
            name,
            Number(test.observed),
            *(Number(value, spec) for value in (test.expected, max(test.lower, 0), test.upper)),
            p_value(test.best_p_value),
            Number(test.margin, ".1%"),
            Number(None if not segment or segment.enough else segment.events_needed),
            VERDICTS[control.verdict if segment is control.total else segment.verdict] if segment else "–",
        ]

    rows = [row(term(name), segment.loebus, segment) for name, segment in control.segments.items()]
    if control.by_count:
        rows.append(row(say("Total, by count"), control.by_count, None))
    rows.append(row(names.TOTAL, control.total.loebus, control.total))
    bounds = [say("Lower bound"), say("Upper bound")]
    power = [say("Deviation that shows"), say("Events needed")]
    caption = say(
        "Loebus test of {tested} at {t.significance:.1%}, on {basis} exposure{weight}",
        tested=_TESTED[control.tested],
        t=control.total.loebus,
        basis=BASES[control.total.loebus.basis],
        weight=", in €" if by_amount else "",
    )
    headers = [names.SEGMENT, _OBSERVED, _EXPECTED, *bounds, say("p-value"), *power, _VERDICT]
    return Table(caption, headers, rows, total=len(rows) > 1)


def _factors(entry: Estimate) -> Table:
    assert entry.factors is not None
    shares = {
        "ratio": RATIO,
        **({"credibility": say("Credibility")} if entry.model.credibility else {}),
        "factor": say("Factor used"),
        "lower": say("From (95 %)"),
        "upper": say("To (95 %)"),
    }
    rows: list[list[Cell]] = [
        [term(name), Number(row["actual"]), Number(row["expected"]), *(Number(row[key], ".1%") for key in shares)]
        for name, row in entry.factors.iterrows()
    ]
    headers = [say("Class"), _OBSERVED, _EXPECTED, *shares.values()]
    return Table(say("Against the reference table"), headers, rows)
