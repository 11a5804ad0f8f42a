"""The report's part on the best-estimate assumptions."""

import re
from collections.abc import Iterator
from dataclasses import replace

from bestand.assumptions import Estimate, LoebusTest
from bestand.assumptions.charts import RATIO, axis_name, year_charts
from bestand.assumptions.checks.control import VERDICTS, Control, SegmentTest
from bestand.assumptions.checks.residuals import shared_level
from bestand.assumptions.experience.experience import totals
from bestand.assumptions.fit.choice import CRITERIA
from bestand.common import Text, capital, formula_words, joined, say, some_of, term
from bestand.common.charts import Chart
from bestand.reports.content import Block, Cell, Charts, Heading, Number, Table
from bestand.sections import names
from bestand.sections.assumptions.late_claims import late_claim_blocks
from bestand.sections.assumptions.stage import best_estimates
from bestand.sections.tables.inputs import tables_of
from bestand.study import Decision, Study, Summary, area, comment_on, findings_of, first_charts

_BASES = {"central": say("central"), "initial": say("initial")}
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
            yield _fitted(entry)
        yield from findings_of(study, f"assumptions.{name}")
        yield Charts(_charts(entry) if isinstance(entry, Estimate) else entry.charts())
        if isinstance(entry, Estimate):
            yield from _evidence(entry)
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


def _fitted(entry: Estimate) -> Text:
    model, basis = entry.model, entry.model.exposure or "central"
    sums = totals(entry.cells, (), entry.experience.outcome).iloc[0]
    counted = say("{years:,.0f} choices") if entry.experience.choices else say("{years:,.0f} years of {basis} exposure")
    base = counted.format(years=sums[f"{basis}_exposure"], basis=_BASES[basis])
    start, end = entry.period or (None, None)
    return say(
        "A {family} GLM with the formula “{formula}”{offset} is fitted{weight} to {events:,.0f} events in "
        "{base}{period}. Its deviance is {deviance:,.1f}. The table is in tables/{name}.csv.",
        family="Poisson" if basis == "central" else say("binomial"),
        offset=say(", relative to the reference table,") if "reference" in entry.cells else "",
        weight=say(" by amount") if model.weight == "amount" else "",
        formula=formula_words(model.formula or ""),
        events=sums["events"],
        base=base,
        period=say(" from {start} to {end}", start=start, end=end) if start else "",
        deviance=entry.deviance,
        name=entry.name,
    )


def _charts(entry: Estimate) -> list[Chart]:
    """Actual over expected by calendar year takes the place of those residuals."""
    by_year = year_charts(entry.cells, entry.model)
    residuals = {name: residual for name, residual in entry.residuals.items() if name != "year" or not by_year}
    return [*replace(entry, residuals=residuals).charts(), *by_year]


def _term(name: str) -> Text:
    """A column of the design in words, where it has one of the usual forms."""
    if name == "Intercept":
        return say("constant")
    if re.search(r"(?<=[\w)\]]):(?![^\[]*\])", name):
        return joined([_term(part) for part in re.split(r":(?![^\[]*\])", name)], " × ")
    if match := re.fullmatch(r"(?:bs|cr)\((\w+)[^\[]*\)\[(\d+)\]", name):
        return say("{axis}: spline {n}", axis=term(match[1]), n=int(match[2]) + 1)
    if match := re.fullmatch(r"select\(duration, \d+\)\[T\.(\d+)\]", name):
        return say("selection: year {n}", n=int(match[1]) + 1)
    if match := re.fullmatch(r"(?:C\()?(\w+)\)?\[(?:T\.)?(.*)\]", name):
        return joined([term(match[1]), term(match[2])], ": ")
    return formula_words(name)


def _evidence(entry: Estimate) -> Iterator[Block]:
    if entry.control:
        yield _loebus(entry.control, by_amount=entry.model.weight == "amount")
    if entry.factors is not None:
        yield _factors(entry)
    if entry.late:
        yield from late_claim_blocks(entry.late)
    if tested := {name: residual for name, residual in entry.residuals.items() if residual.p_values}:
        headers: list[Cell] = [say("By"), say("Groups"), "χ²", say("Degrees of freedom")]
        headers += ["p (χ²)", say("p (signs)"), say("p (runs)")]
        rows: list[list[Cell]] = [
            [
                capital(axis_name(name, entry.experience)),
                Number(len(residual.groups)),
                Number(residual.chi_square, ",.1f"),
                Number(residual.freedom),
                *map(_p_value, (residual.chi_square_p, residual.signs_p, residual.runs_p)),
            ]
            for name, residual in tested.items()
        ]
        caption = say(
            "Tests of the residuals; a pattern is a p-value below {level:.4f}",
            level=shared_level(tested, entry.model.significance),
        )
        yield Table(caption, headers, rows)
    if len(entry.candidates) > 1:
        behind = say("Behind the best, by {name}", name=CRITERIA[entry.model.choose])
        rows = [[formula_words(text), Number(gap, ",.1f")] for text, gap in entry.candidates.head(6).items()]
        yield Table(say("The best formulas"), [say("Formula"), behind], rows)
    headers = [say("Term"), say("Coefficient"), names.FIGURES["option_cost_se"]]
    rows = [[_term(name), *(Number(value, ".4f") for value in row)] for name, row in entry.summary().iterrows()]
    caption = say("Coefficients of the log force")
    odds = say("Coefficients of the log odds")
    yield Table(odds if entry.model.link == "logit" else caption, headers, rows)


def _loebus(control: Control, *, by_amount: bool) -> Table:
    def row(name: Cell, test: LoebusTest, segment: SegmentTest | None) -> list[Cell]:
        spec = ",.0f" if by_amount and segment else ",.1f"
        return [
            name,
            Number(test.observed),
            *(Number(value, spec) for value in (test.expected, max(test.lower, 0), test.upper)),
            _p_value(test.best_p_value),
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
        basis=_BASES[control.total.loebus.basis],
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


def _p_value(p: float | None) -> Cell:
    return Number(p, ".4f", least=1e-4)
