"""The report's part on the best-estimate assumptions."""

import re
from collections.abc import Iterator
from dataclasses import replace

from bestand.assumptions.charts import RATIO, axis_name, year_charts
from bestand.assumptions.checks.control import VERDICTS, Control, SegmentTest
from bestand.assumptions.checks.loebus import LoebusTest
from bestand.assumptions.checks.residuals import shared_level
from bestand.assumptions.estimation import Estimate
from bestand.assumptions.experience.experience import totals
from bestand.assumptions.fit.choice import CRITERIA
from bestand.common.charts import Chart
from bestand.common.words import Text, formula_words, joined, say, term
from bestand.reports import names
from bestand.reports.content import Block, Cell, Charts, Heading, Number, Table
from bestand.reports.expenses import expense_blocks, late_claim_blocks
from bestand.reports.margins import margin_blocks
from bestand.reports.results import Results
from bestand.reports.stages import comment_on, findings_of

_BASES = {"central": Text("central", "Verweildauer"), "initial": Text("initial", "Anfangsbestand")}
_TESTED = {
    "table": Text("a given table", "vorgegebene Tafel"),
    "previous": Text("last year's table", "Tafel des Vorjahres"),
    "held_out_year": Text("the model, on its last year", "Modell, am letzten Jahr"),
}
_OBSERVED, _EXPECTED = Text("Observed", "Beobachtet"), Text("Expected", "Erwartet")
_VERDICT = Text("Verdict", "Urteil")


def assumptions(results: Results) -> Iterator[Block]:
    fitted = {name: entry for name, entry in results.assumptions.items() if isinstance(entry, Estimate)}
    if len(fitted) > 1:
        yield _verdicts(results, fitted)
        yield _overview(fitted)
    for name, trend in results.trends.items():
        yield Heading(say("Mortality trend {name}", "Sterblichkeitstrend {name}", name=name))
        yield Text(
            "Mortality at age x falls by the factor exp(−F(x)) from each calendar year to the next."
            " A target trend, if there is one, takes over in the course of time.",
            "Die Sterblichkeit im Alter x sinkt von Kalenderjahr zu Kalenderjahr mit dem Faktor exp(−F(x))."
            " Ein Zieltrend löst, wo es ihn gibt, den Starttrend mit der Zeit ab.",
        )
        yield from findings_of(results, f"trends.{name}")
        yield Charts(trend.charts())
    for name, entry in results.assumptions.items():
        yield Heading(names.part_name(f"assumptions.{name}"))
        if isinstance(entry, Estimate):
            yield _fitted(entry)
        yield from findings_of(results, f"assumptions.{name}")
        yield Charts(_charts(entry) if isinstance(entry, Estimate) else entry.charts())
        if isinstance(entry, Estimate):
            yield from _evidence(entry)
        yield from comment_on(results, name)
    yield from margin_blocks(results)
    yield from comment_on(results, "margins") if results.margins else ()
    if results.expenses:
        yield Heading(names.PARTS["expenses"])
        yield from findings_of(results, "expenses")
        yield from expense_blocks(results.expenses)
        yield from comment_on(results, "expenses")


def _verdicts(results: Results, fitted: dict[str, Estimate]) -> Text:
    tested = {name: entry.control for name, entry in fitted.items() if entry.control}
    rejected = [term(name) for name, control in tested.items() if control.verdict == "revise"]
    return say(
        "{fitted} of {all} assumptions are fitted to the insurer's own experience. The Loebus test sets the events "
        "observed against those that a table expects, and rejects the table if chance does not explain the gap. "
        "{outcome}",
        "{fitted} von {all} Rechnungsgrundlagen sind aus dem eigenen Bestand geschätzt. Der Loebus-Test stellt die "
        "beobachteten Ereignisse den nach einer Tafel erwarteten gegenüber und verwirft die Tafel, wenn der Zufall den "
        "Abstand nicht erklärt. {outcome}",
        fitted=len(fitted),
        all=len(results.assumptions),
        outcome=say("To be revised: {names}.", "Anzupassen: {names}.", names=joined(rejected))
        if rejected
        else Text("None is to be revised.", "Keine ist anzupassen.")
        if tested
        else Text("None could be tested.", "Keine ließ sich prüfen."),
    )


def _overview(fitted: dict[str, Estimate]) -> Table:
    rows: list[list[Cell]] = [
        [
            names.part_name(f"assumptions.{name}"),
            _TESTED[entry.control.tested] if entry.control else Text("not tested", "nicht geprüft"),
            Number(_events_tested(entry)),
            Number(entry.loebus.observed / entry.loebus.expected if entry.loebus else None, ".1%"),
            term(str(entry.control.total.enough)) if entry.control else "–",
            VERDICTS[entry.control.verdict] if entry.control else "–",
        ]
        for name, entry in fitted.items()
    ]
    headers = [Text("Assumption", "Grundlage"), Text("Tested", "Geprüft"), Text("Events tested", "Geprüfte Ereignisse")]
    return Table(
        Text("The control cycle", "Kontrollzyklus"),
        [*headers, RATIO, Text("Enough data", "Daten ausreichend"), _VERDICT],
        rows,
    )


def _events_tested(entry: Estimate) -> float | None:
    return (entry.control.by_count or entry.control.total.loebus).observed if entry.control else None


def _fitted(entry: Estimate) -> Text:
    model, basis = entry.model, entry.model.exposure or "central"
    sums = totals(entry.cells, (), entry.experience.outcome).iloc[0]
    base = say(
        "{years:,.0f} choices" if entry.experience.choices else "{years:,.0f} years of {basis} exposure",
        "{years:,.0f} Entscheidungen" if entry.experience.choices else "{years:,.0f} Bestandsjahren ({basis})",
        years=sums[f"{basis}_exposure"],
        basis=_BASES[basis],
    )
    start, end = entry.period or (None, None)
    return say(
        "A {family} GLM with the formula “{formula}”{offset} is fitted{weight} to {events:,.0f} events in "
        "{base}{period}. Its deviance is {deviance:,.1f}. The table is in tables/{name}.csv.",
        "Ein {family}-GLM mit der Formel „{formula}“{offset} ist{weight} an {events:,.0f} Ereignisse in "
        "{base}{period} angepasst. Seine Devianz beträgt {deviance:,.1f}. Die Tafel steht in tables/{name}.csv.",
        family="Poisson" if basis == "central" else Text("binomial", "Binomial"),
        offset=Text(", relative to the reference table,", ", relativ zur Referenztafel,")
        if "reference" in entry.cells
        else "",
        weight=Text(" by amount", " summengewichtet") if model.weight == "amount" else "",
        formula=formula_words(model.formula or ""),
        events=sums["events"],
        base=base,
        period=say(" from {start} to {end}", " vom {start} bis {end}", start=start, end=end) if start else "",
        deviance=entry.deviance,
        name=entry.name,
    )


def _charts(entry: Estimate) -> list[Chart]:
    """Actual over expected by calendar year takes the place of those residuals."""
    by_year = year_charts(entry.cells, entry.model)
    residuals = {name: own for name, own in entry.residuals.items() if name != "year" or not by_year}
    return [*replace(entry, residuals=residuals).charts(), *by_year]


def _term(name: str) -> Text:
    """A column of the design in words, where it has one of the usual forms."""
    if name == "Intercept":
        return Text("constant", "Konstante")
    if re.search(r"(?<=[\w)\]]):(?![^\[]*\])", name):
        return joined([_term(part) for part in re.split(r":(?![^\[]*\])", name)], " × ")
    if match := re.fullmatch(r"(?:bs|cr)\((\w+)[^\[]*\)\[(\d+)\]", name):
        return say("{axis}: spline {n}", "{axis}: Spline {n}", axis=term(match[1]), n=int(match[2]) + 1)
    if match := re.fullmatch(r"select\(duration, \d+\)\[T\.(\d+)\]", name):
        return say("selection: year {n}", "Selektion: Jahr {n}", n=int(match[1]) + 1)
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
    if tested := {name: own for name, own in entry.residuals.items() if own.p_values}:
        headers: list[Cell] = [
            Text("By", "Nach"),
            Text("Groups", "Gruppen"),
            "χ²",
            Text("Degrees of freedom", "Freiheitsgrade"),
        ]
        headers += ["p (χ²)", Text("p (signs)", "p (Vorzeichen)"), Text("p (runs)", "p (Iterationen)")]
        rows: list[list[Cell]] = [
            [
                names.capital(axis_name(name, entry.experience)),
                Number(len(own.groups)),
                Number(own.chi_square, ",.1f"),
                Number(own.freedom),
                *map(_p_value, (own.chi_square_p, own.signs_p, own.runs_p)),
            ]
            for name, own in tested.items()
        ]
        caption = say(
            "Tests of the residuals; a pattern is a p-value below {level:.4f}",
            "Tests der Residuen; als Muster gilt ein p-Wert unter {level:.4f}",
            level=shared_level(tested, entry.model.significance),
        )
        yield Table(caption, headers, rows)
    if len(entry.candidates) > 1:
        behind = say("Behind the best, by {name}", "Abstand zur besten, nach {name}", name=CRITERIA[entry.model.choose])
        rows = [[formula_words(text), Number(gap, ",.1f")] for text, gap in entry.candidates.head(6).items()]
        yield Table(Text("The best formulas", "Die besten Formeln"), [Text("Formula", "Formel"), behind], rows)
    headers = [Text("Term", "Term"), Text("Coefficient", "Koeffizient"), names.FIGURES["option_cost_se"]]
    rows = [[_term(name), *(Number(value, ".4f") for value in row)] for name, row in entry.summary().iterrows()]
    caption = Text("Coefficients of the log force", "Koeffizienten der logarithmierten Intensität")
    odds = Text("Coefficients of the log odds", "Koeffizienten des Logits")
    yield Table(odds if entry.model.link == "logit" else caption, headers, rows)


def _loebus(control: Control, *, by_amount: bool) -> Table:
    def row(name: Cell, test: LoebusTest, own: SegmentTest | None) -> list[Cell]:
        spec = ",.0f" if by_amount and own else ",.1f"
        return [
            name,
            Number(test.observed),
            *(Number(value, spec) for value in (test.expected, max(test.lower, 0), test.upper)),
            _p_value(test.best_p_value),
            Number(test.margin, ".1%"),
            Number(None if not own or own.enough else own.events_needed),
            VERDICTS[control.verdict if own is control.total else own.verdict] if own else "–",
        ]

    rows = [row(term(name), own.loebus, own) for name, own in control.segments.items()]
    if control.by_count:
        rows.append(row(Text("Total, by count", "Gesamt, nach Anzahl"), control.by_count, None))
    rows.append(row(names.TOTAL, control.total.loebus, control.total))
    bounds = [Text("Lower bound", "Untere Schranke"), Text("Upper bound", "Obere Schranke")]
    power = [Text("Deviation that shows", "Erkennbare Abweichung"), Text("Events needed", "Nötige Ereignisse")]
    caption = say(
        "Loebus test of {tested} at {t.significance:.1%}, on {basis} exposure{weight}",
        "Loebus-Test zum Niveau {t.significance:.1%}: {tested} ({basis}{weight})",
        tested=_TESTED[control.tested],
        t=control.total.loebus,
        basis=_BASES[control.total.loebus.basis],
        weight=", in €" if by_amount else "",
    )
    headers = [names.SEGMENT, _OBSERVED, _EXPECTED, *bounds, Text("p-value", "p-Wert"), *power, _VERDICT]
    return Table(caption, headers, rows, total=len(rows) > 1)


def _factors(entry: Estimate) -> Table:
    assert entry.factors is not None
    shares = {
        "ratio": RATIO,
        **({"credibility": Text("Credibility", "Kredibilität")} if entry.model.credibility else {}),
        "factor": Text("Factor used", "Angesetzter Faktor"),
        "lower": Text("From (95 %)", "Von (95 %)"),
        "upper": Text("To (95 %)", "Bis (95 %)"),
    }
    rows: list[list[Cell]] = [
        [term(name), Number(row["actual"]), Number(row["expected"]), *(Number(row[key], ".1%") for key in shares)]
        for name, row in entry.factors.iterrows()
    ]
    headers = [Text("Class", "Klasse"), _OBSERVED, _EXPECTED, *shares.values()]
    return Table(Text("Against the reference table", "Vergleich mit der Referenztafel"), headers, rows)


def _p_value(p: float | None) -> Cell:
    return Number(p, ".4f", least=1e-4)
