"""The report's part on the change from last year."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bestand.common.charts import Chart, Series, money_axis
from bestand.common.words import Text, joined, say, term
from bestand.reports import names
from bestand.reports.change_results import Change, Split
from bestand.reports.content import Block, Cell, Charts, Heading, Number, Table, cell_text
from bestand.reports.market import parameters
from bestand.reports.method import RULES
from bestand.reports.results import Results
from bestand.reports.stages import findings_of
from bestand.reports.summary import cents
from bestand.valuation.market.curves import Curve
from bestand.valuation.market.scenario_file import FileScenarios
from bestand.valuation.projection.rules import Rules

_STEPS = {
    "opening": Text("Last year", "Vorjahr"),
    "portfolio": Text("Portfolio", "Bestand"),
    "method": Text("Method", "Methode"),
    "assumptions": Text("Assumptions", "Annahmen"),
    "market": Text("Market", "Markt"),
    "rules": Text("Rules", "Regeln"),
    "unsplit": Text("Change", "Veränderung"),
    "new_business": Text("New business", "Neuzugang"),
    "other": Text("Exits and alterations", "Abgang und Änderungen"),
    "rounding": Text("Rounding", "Rundung"),
    "closing": Text("This year", "Berichtsjahr"),
}
_CAUSES = {
    "portfolio": Text("the portfolio", "den Bestand"),
    "method": Text("the change of method", "die Änderung der Methode"),
    "assumptions": Text("the assumptions", "die Annahmen"),
    "market": Text("the market", "den Kapitalmarkt"),
    "rules": Text("the rules", "die Regeln"),
}
_REVISIONS = {
    (True, True): ("Best estimates that are revised: {names}.", "Geänderte Grundlagen 2. Ordnung: {names}."),
    (False, True): ("Best estimates that are new: {names}.", "Neue Grundlagen 2. Ordnung: {names}."),
    (True, False): ("Best estimates that are dropped: {names}.", "Entfallene Grundlagen 2. Ordnung: {names}."),
}
_COVER = Text("Cover", "Überdeckung")
_STEP = Text("Step", "Schritt")
_TERMS = (1, 10, 20, 30)
_Walk = tuple[Text, Mapping[str, float | None], int]
"""Its name, its amounts by step, and their decimals."""


def change(results: Results) -> Iterator[Block]:
    if not (found := results.change):
        return
    if found.total and results.standard:
        digits = cents(results.standard.total)
        yield _meaning(found, digits)
        yield Heading(Text("From last year to this", "Überleitung"))
        yield from _method(found.split, results) if found.split else ()
        yield from (Charts([chart]) for chart in waterfalls(found))
        yield from _tables(found, digits)
        yield from _errors(found.split, digits) if found.split else ()
    yield from findings_of(results, "change")
    if found.split or found.movement:
        yield Heading(Text("What has changed", "Was sich geändert hat"))
    if found.movement:
        columns = {names.POLICIES: "policies", say("{it}, €", "{it}, €", it=names.BENEFIT): "benefit"}
        walks: list[_Walk] = [(label, found.movement[key], 0) for label, key in columns.items()]
        yield _by_step(Text("Movement of the portfolio", "Bestandsbewegung"), walks)
    if found.split:
        yield from _revisions(found.split)
        yield from _parameters(found.split, results)


def change_lines(results: Results) -> list[str]:
    """For the terminal."""
    if not (results.change and results.change.total and results.standard):
        return []
    digits, (name, levels) = cents(results.standard.total), _headline(results.change)
    lines = [
        f"  {_STEPS[step].en:<20}{cell_text(_amount(step, amount, digits), 'en'):>18} €"
        for step, amount in _rounded(results.change.walk(levels), digits).items()
        if amount or step != "rounding"
    ]
    return ["", f"{name.en} since last year", *lines]


def waterfalls(found: Change) -> list[Chart]:
    charts = []
    for name, given in (_headline(found), (names.FIGURES["option_cost"], found.total["option_cost"])):
        levels = np.array(given, dtype=float)
        unit, label = money_axis(levels.max())
        starts, ends = np.r_[0, levels[:-1], 0] / unit, np.r_[levels, levels[-1]] / unit
        bars = Series(None, np.arange(len(ends)), ends, "waterfall", lower=starts)
        title = say("{name} since last year", "{name} seit dem Vorjahr", name=name)
        charts.append(
            Chart(title, Text("", ""), label, [bars], categories=[_STEPS[step] for step in found.walk(given)])
        )
    return charts


def _headline(found: Change) -> tuple[Text, Sequence[float | None]]:
    """The Zusatzreserve; or if no step has one, the amount by which the reserve exceeds the Mindestreserve."""
    if any(found.total["additional_reserve"]):
        return names.FIGURES["additional_reserve"], found.total["additional_reserve"]
    return _COVER, np.subtract(*(np.array(found.total[key]) for key in ("reserve", "minimum_reserve"))).tolist()


def _meaning(found: Change, digits: int) -> Text:
    name, levels = _headline(found)
    walk = {step: amount or 0.0 for step, amount in found.walk(levels).items()}
    sentences, subject = [], Text("The Zusatzreserve", "Die Zusatzreserve")
    if name == _COVER:
        sentences.append(Text("Neither year has a Zusatzreserve.", "In beiden Jahren ist keine Zusatzreserve nötig."))
        subject = Text(
            "The cover, by which the reserve exceeds the Mindestreserve,",
            "Die Überdeckung der Mindestreserve durch die Deckungsrückstellung",
        )
    en, de = "{subject} is {closing} €, as it was {since}.", "{subject} beträgt wie {since} {closing} €."
    if gap := round(walk["closing"], digits) - round(walk["opening"], digits):
        en = "{subject} has {moved} from {opening} € {since} to {closing} €."
        de = "{subject} ist von {opening} € {since} auf {closing} € {moved}."
    amounts = {step: _text(_amount(step, amount, digits)) for step, amount in walk.items()}
    moved = Text("risen", "gestiegen") if gap > 0 else Text("fallen", "gesunken")
    since = say("on {day}", "zum {day}", day=found.since) if found.since else Text("last year", "im Vorjahr")
    sentences.append(say(en, de, subject=subject, moved=moved, since=since, **amounts))
    if found.split and round(walk[largest := max(found.split.errors, key=lambda step: abs(walk[step]))], digits):
        en = "The largest effect, {amount} €, is due to {cause}."
        de = "Der größte Effekt, {amount} €, geht auf {cause} zurück."
        sentences.append(say(en, de, amount=amounts[largest], cause=_CAUSES[largest]))
    if "method" in walk:
        en = "Last year's figures rest on the former method; the change of method accounts for {method} €."
        de = "Die Vorjahreswerte beruhen auf der früheren Methode; der Wechsel ergibt {method} €."
        sentences.append(say(en, de, method=amounts["method"]))
    return joined(sentences, " ")


def _tables(found: Change, digits: int) -> Iterator[Table]:
    tables = {
        Text("Reserves, in €", "Rückstellungen, in €"): ("reserve", "minimum_reserve", "additional_reserve"),
        Text(
            "Guarantees and options, in €; Zinsabschlag, in bp", "Garantien und Optionen, in €; Zinsabschlag, in bp"
        ): (
            "guarantee_value",
            "option_cost",
            "zinsabschlag_bp",
        ),
    }
    for caption, keys in tables.items():
        walks = [
            (names.FIGURES[key], found.walk(found.total[key]), 1 if key.endswith("_bp") else digits) for key in keys
        ]
        yield _by_step(caption, walks)
    named = [(term(name), own["additional_reserve"]) for name, own in found.segments.items()]
    if len(named) > 1 and (shown := [(name, levels) for name, levels in named if any(levels)]):
        shown.append((names.TOTAL, found.total["additional_reserve"]))
        caption = Text(
            "Zusatzreserve of the segments that have one, in €", "Zusatzreserve der betroffenen Teilbestände, in €"
        )
        yield _by_step(caption, [(name, found.walk(levels), digits) for name, levels in shown], across=True)


def _by_step(caption: Text, walks: Sequence[_Walk], *, across: bool = False) -> Table:
    """A column for each walk, or `across` a row. The workbook has all digits, and so no step for rounding."""

    def table(steps: Sequence[str]) -> Table:
        lines: list[Sequence[Cell]] = [[names.SEGMENT if across else _STEP, *map(_STEPS.__getitem__, steps)]]
        lines += [[name, *(_amount(step, walk[step], digits) for step in steps)] for name, walk, digits in rounded]
        headers, *rows = lines if across else zip(*lines, strict=True)
        return Table(caption, headers, rows, total=True)

    rounded = [(name, _rounded(walk, digits), digits) for name, walk, digits in walks]
    exact = table(list(walks[0][1]))
    if not any(walk["rounding"] for _, walk, _ in rounded):
        return exact
    return replace(table(list(rounded[0][1])), in_workbook=exact)


def _rounded(walk: Mapping[str, float | None], digits: int) -> dict[str, float | None]:
    """With one more step, by which the amounts add up as they are printed."""
    printed = [round(amount, digits) for amount in walk.values() if amount is not None]
    rest = round(printed[-1] - sum(printed[:-1]), digits) if len(printed) == len(walk) else None
    before = {step: amount for step, amount in walk.items() if step != "closing"}
    return before | {"rounding": rest, "closing": walk["closing"]}


def _amount(step: str, amount: float | None, digits: int) -> Number:
    signed = step not in ("opening", "closing") and round(amount or 0, digits)
    return Number(amount, f"{'+' if signed else ''},.{digits}f")


def _text(number: Number) -> Text:
    return Text(cell_text(number, "en"), cell_text(number, "de"))


def _revisions(split: Split) -> Iterator[Text]:
    """The products are named where an assumption has come or gone."""
    if not split.revisions:
        yield Text("The best estimates are last year's.", "Die Rechnungsgrundlagen 2. Ordnung sind die des Vorjahres.")
    for (then, now), (en, de) in _REVISIONS.items():
        products: dict[Text, list[Text]] = {}
        for own in split.revisions:
            if (own.then, own.now) == (then, now):
                products.setdefault(term(own.name), []).append(term(own.product))
        named = [
            name if then and now else say("{a} ({b})", "{a} ({b})", a=name, b=joined(own))
            for name, own in products.items()
        ]
        if named:
            yield say(en, de, names=joined(named))


def _parameters(split: Split, results: Results) -> Iterator[Table]:
    """Some spot rates, and each parameter and rule that differs."""
    scenarios, value = results.scenarios, results.standard
    assert scenarios
    assert value
    rows: list[list[Cell]] = [
        [
            say("{years}-year spot rate", "{years}-jähriger Kassazins", years=years),
            *(Number(float(curve.spot(years)), ".3%") for curve in (split.curve, scenarios.curve)),
        ]
        for years in _TERMS
    ]
    labels = parameters(scenarios) | RULES
    labels |= {
        "segments": Text("Segments by", "Teilbestände nach"),
        "assets": Text("Assets given", "Vorgegebene Kapitalanlagen"),
    }
    then, now = _rules(split.rules, split.curve), _rules(value.rules, scenarios.curve)
    if split.market and not isinstance(scenarios, FileScenarios):
        for own, market in ((then, split.market), (now, scenarios.market)):
            own |= {key: _cell(given) for key, given in market if isinstance(given, float)}
    rows += [[label, then[key], now[key]] for key, label in labels.items() if then.get(key) != now.get(key)]
    headers = [Text("Parameter", "Parameter"), _STEPS["opening"], _STEPS["closing"]]
    yield Table(
        Text(
            "The curve, and what else differs in market and rules",
            "Zinskurve und weitere Änderungen bei Markt und Regeln",
        ),
        headers,
        rows,
    )


def _rules(rules: Rules, curve: Curve) -> dict[str, Cell]:
    return {key: _cell(given) for key, given in rules if isinstance(given, int | float)} | {
        "declared_rate": _cell(rules.first_declared_rate(curve)),
        "dynamic_lapse": Number(rules.dynamic_lapse, ".1f"),
        "segments": joined([term(name) for name in rules.segments or ["all"]]),
        "assets": Number(sum(rules.assets.values()) if rules.assets else None, unit="€"),
    }


def _cell(value: float) -> Cell:
    if isinstance(value, bool):
        return term(str(value))
    return Number(value) if isinstance(value, int) else Number(value, ".2%")


def _method(split: Split, results: Results) -> Iterator[Text]:
    yield say(
        "{valued} are valued on last year's assumptions, market and rules. The gap to last year's report is the "
        "portfolio step: new business, exits and a year's ageing{noise}. Then assumptions, market and rules are "
        "replaced in turn, on the same random numbers. Each step is the difference of two valuations, so nothing is "
        "left unexplained; where causes act together, the later step bears the joint effect.",
        "{valued} sind mit Annahmen, Kapitalmarkt und Regeln des Vorjahres bewertet. Der Abstand zum Vorjahresbericht "
        "ist der Schritt Bestand: Zugang, Abgang und Fortschreibung um ein Jahr{noise}. Danach werden Annahmen, "
        "Kapitalmarkt und Regeln nacheinander ersetzt, bei gleichen Zufallszahlen. Jeder Schritt ist die Differenz "
        "zweier Bewertungen, sodass kein Rest bleibt; Wechselwirkungen trägt der spätere Schritt.",
        valued=Text("This year's model points", "Die Modellpunkte des Berichtsjahres")
        if results.compression
        else Text("This year's policies", "Die Verträge des Berichtsjahres"),
        noise=Text(", and the errors of the model points", " sowie die Fehler der Verdichtung")
        if results.compression
        else "",
    )
    if "method" in split.errors:
        yield Text(
            "The portfolio step is valued by last year's method, with assets by contract. The step Method then values "
            "the same policies on the same basis with one pool for each segment.",
            "Der Schritt Bestand ist nach der Methode des Vorjahres bewertet, mit Kapitalanlagen je Vertrag. Der "
            "Schritt Methode bewertet dieselben Verträge bei gleichen Grundlagen mit gemeinsamen Kapitalanlagen je "
            "Teilbestand.",
        )


def _errors(split: Split, digits: int) -> Iterator[Text]:
    errors = [
        say(
            "{step}\N{NO-BREAK SPACE}{error} €",
            "{step}\N{NO-BREAK SPACE}{error} €",
            step=_STEPS[step],
            error=_text(Number(error, f",.{digits}f")),
        )
        for step, error in split.errors.items()
    ]
    yield say(
        "Standard errors of the steps in the option cost: {errors}.",
        "Standardfehler der Schritte bei den Optionskosten: {errors}.",
        errors=joined(errors, "; "),
    )
