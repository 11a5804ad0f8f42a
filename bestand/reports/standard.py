"""The report's part on options and guarantees."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

from bestand.common.words import Text, say, term
from bestand.reports import names
from bestand.reports.content import Block, Cell, Charts, Heading, Number, Table
from bestand.reports.results import Results
from bestand.reports.stages import findings_of
from bestand.reports.summary import cents, figure
from bestand.valuation.standard.procedure import EXITS, Figures, OptionValue
from bestand.valuation.standard.sensitivities import CASES, STEPS, Sensitivities
from bestand.valuation.zinsabschlag.tabulated import TableValue

_CUTS = {
    "constant_zinsabschlag_bp": Text("Constant Zinsabschlag", "Konstanter Zinsabschlag"),
    "rational_zinsabschlag_bp": Text("All holders rational", "Alle finanzrational"),
    "optionless_zinsabschlag_bp": Text("No holder options", "Ohne Kundenoptionen"),
    "blended_zinsabschlag_bp": Text("Blend", "Mischung"),
}
_BY_EXIT = Text(
    "Option cost by the benefits of the years in which it falls due, in €",
    "Optionskosten nach den Leistungen der Jahre mit Einschuss, in €",
)
_FEW = 12  # segments; a longer table is cut to its largest rows, among which a sum would mislead
_Row = TypeVar("_Row")


def standard(results: Results) -> Iterator[Block]:
    if value := results.standard:
        yield Text(
            "Each segment has one pool of assets, which takes in the premiums and pays costs and benefits with their "
            "bonuses. The option cost is the mean deflated amount that the insurer must pay into it. With the "
            "guarantee value it makes the Mindestreserve. The Zusatzreserve is what the reserve lacks of that, segment "
            "by segment.",
            "Jeder Teilbestand hat gemeinsame Kapitalanlagen, denen die Beiträge zufließen und aus denen Kosten und "
            "Leistungen samt Überschüssen gezahlt werden. Die Optionskosten sind der mittlere deflationierte Betrag, "
            "den der Versicherer dort einschießen muss. Mit dem Marktwert der Garantien ergeben sie die "
            "Mindestreserve. Die Zusatzreserve ist, was der Deckungsrückstellung je Teilbestand dazu fehlt.",
        )
        if results.sensitivities or results.tabulated:
            yield Heading(Text("Results by segment", "Ergebnisse je Teilbestand"))
        yield from _largest(value)
        yield from _main_tables(value)
        yield from findings_of(results, "standard")
        yield Charts([*value.charts(), *(results.sensitivities.charts() if results.sensitivities else ())])
    if results.sensitivities:
        yield from _analysis(results.sensitivities)
    if results.tabulated:
        yield from _tabulated(results.tabulated)


def _largest(value: OptionValue) -> Iterator[Text]:
    name, own = max(value.segments.items(), key=lambda item: item[1].option_cost)
    if len(value.segments) > 1 and own.option_cost > 0:
        yield say(
            "The segment “{name}” has the largest share of the option cost, {share:.0%}. Segments that need a "
            "Zusatzreserve: {short:,} of {all:,}.",
            "Den größten Anteil an den Optionskosten hat mit {share:.0%} der Teilbestand „{name}“. Teilbestände, die "
            "eine Zusatzreserve brauchen: {short:,} von {all:,}.",
            name=term(name),
            share=own.option_cost / value.total.option_cost,
            short=sum(own.additional_reserve > 0 for own in value.segments.values()),
            all=len(value.segments),
        )


def _named(segments: Mapping[str, _Row], business: Mapping[str, _Row], total: _Row) -> list[tuple[Text, _Row]]:
    """The segments; the sums of both lines of business, if those are not just two segments; and the total."""
    sums = business if 1 < len(business) < len(segments) <= _FEW else {}
    return [
        *((term(name), own) for name, own in segments.items()),
        *((say("Sum: {it}", "Summe: {it}", it=names.BUSINESS[name]), own) for name, own in sums.items()),
        (names.TOTAL, total),
    ]


def _main_tables(value: OptionValue) -> Iterator[Table]:
    named, digits = _named(value.segments, value.business, value.total), cents(value.total)
    exits = [key for key in EXITS if getattr(value.total, key)]
    tables = {
        Text("Reserves, in €", "Rückstellungen, in €"): (
            "reserve",
            "guarantee_value",
            "minimum_reserve",
            "additional_reserve",
        ),
        Text("Option cost, in €, and Zinsabschlag", "Optionskosten, in €, und Zinsabschlag"): (
            "option_cost",
            "option_cost_se",
            "option_cost_ratio",
            "zinsabschlag_bp",
        ),
        _BY_EXIT: exits * (len(exits) > 1),
    }
    for caption, keys in tables.items():
        rows: list[list[Cell]] = [[name, *(figure(own, key, digits=digits) for key in keys)] for name, own in named]
        if keys:
            yield Table(caption, [names.SEGMENT, *(names.FIGURES[key] for key in keys)], rows, total=True)


def _analysis(more: Sensitivities) -> Iterator[Block]:
    named = _named(more.segments, more.business, more.total)
    digits, steps = (
        cents(more.base.total),
        [name for name, cost in more.total.options.items() if cost or name == "guarantee"],
    )
    yield Heading(Text("Options and sensitivities", "Optionen und Sensitivitäten"))
    yield say(
        "All of these runs use the same random numbers. The options are added one by one, so each one's share depends "
        "on their order. The constant Zinsabschlag is the mean of those at 0, + 25 and − 25 bp. The blend weighs the "
        "two before it with {share:.0%} rational holders, and is left out where their options lower the cost.",
        "Alle diese Läufe verwenden dieselben Zufallszahlen. Die Optionen kommen nacheinander hinzu; ihr Beitrag hängt "
        "daher von der Reihenfolge ab. Der konstante Zinsabschlag ist das Mittel der Werte bei 0, + 25 und − 25 bp. "
        "Die Mischung gewichtet die beiden Werte davor mit {share:.0%} finanzrationalen Kunden; sie entfällt, wo deren "
        "Optionen die Kosten senken.",
        share=more.base.rules.rational_share,
    )
    rows: list[list[Cell]] = [
        [name, *(Number(own.options[step], f",.{digits}f") for step in steps)] for name, own in named
    ]
    caption = Text("What each option adds to the cost, in €", "Beitrag der einzelnen Optionen, in €")
    yield Table(caption, [names.SEGMENT, *map(STEPS.__getitem__, steps)], rows, total=True)
    rows = [[name, *(Number(getattr(own, key), ",.1f") for key in _CUTS)] for name, own in named]
    caption = Text("Constant Zinsabschlag, in bp", "Konstanter Zinsabschlag, in bp")
    yield Table(caption, [names.SEGMENT, *_CUTS.values()], rows, total=True)
    keys = ("guarantee_value", "option_cost", "additional_reserve", "zinsabschlag_bp")
    caption = Text("Sensitivities of the total, in €", "Sensitivitäten des Gesamtbestands, in €")
    yield _by_case(caption, more.total.sensitivities, keys, digits)
    if len(more.segments) > 1:
        cases = list(more.total.sensitivities)
        rows = [
            [name, *(Number(own.sensitivities[case].zinsabschlag_bp, ",.1f") for case in cases)] for name, own in named
        ]
        caption = Text("Sensitivities of the Zinsabschlag, in bp", "Sensitivitäten des Zinsabschlags, in bp")
        yield Table(caption, [names.SEGMENT, *map(CASES.__getitem__, cases)], rows, total=True)


def _by_case(caption: Text, cases: Mapping[str, Figures], keys: Sequence[str], digits: int) -> Table:
    rows: list[list[Cell]] = [
        [CASES[case], *(figure(own, key, digits=digits) for key in keys)] for case, own in cases.items()
    ]
    return Table(caption, [Text("Case", "Fall"), *(names.FIGURES[key] for key in keys)], rows)


def _tabulated(value: TableValue) -> Iterator[Block]:
    yield Heading(Text("Valuation from a table of Zinsabschläge", "Bewertung mit vorgegebenen Zinsabschlägen"))
    yield say(
        "Each policy's guaranteed cash flows are discounted on the curve less its Zinsabschlag from {file}. Nothing is "
        "simulated, so the result holds as far as this portfolio and market are like those behind that table.",
        "Die garantierten Zahlungsströme jedes Vertrags sind mit der Zinskurve abzüglich seines "
        "Zinsabschlags aus {file} "
        "diskontiert. Es wird nicht simuliert; das Ergebnis gilt, soweit Bestand und Markt denen der Tabelle gleichen.",
        file=value.table.source.name,
    )
    rows: list[list[Cell]] = [[term(name), *map(Number, row)] for name, row in value.segments.iterrows()]
    rows.append([names.TOTAL, *map(Number, value.total)])
    headers = [names.SEGMENT, *(names.FIGURES[key] for key in value.segments)]
    yield Table(Text("Reserves, in €", "Rückstellungen, in €"), headers, rows, total=True)
