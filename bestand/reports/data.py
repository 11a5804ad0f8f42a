"""The report's part on the data: the files, the portfolio by risk class, its reserves and its tariffs."""

from collections.abc import Iterator, Mapping
from math import fsum

import numpy as np
import pandas as pd

from bestand.common.charts import Chart, Series, money_axis
from bestand.common.words import Text, joined, say, term
from bestand.reports import names
from bestand.reports.content import Block, Cell, Charts, Heading, Number, Table
from bestand.reports.results import Results, RiskClasses
from bestand.reports.stages import findings_of
from bestand.valuation.contracts.bases import TARIFF_TABLES, Tariff

_USES = {
    "tables": Text("Table", "Tafel"),
    "trends": Text("Trend", "Trend"),
    "assumptions": Text("Experience", "Beobachtung"),
    "portfolio": Text("Portfolio", "Bestand"),
    "zinsabschlag": Text("Table of Zinsabschläge", "Tabelle der Zinsabschläge"),
    "variable_annuity": names.PARTS["variable_annuities"],
    "variable_annuity_portfolio": names.PARTS["variable_annuities"],
    "published": Text("Published figures", "Veröffentlichte Werte"),
}
_PREVIOUS = Text("last year's table", "Tafel des Vorjahres")
_KINDS = {
    "triangle": Text("run-off triangle", "Abwicklungsdreieck"),
    "spreads": Text("spreads", "Zinsdifferenzen"),
    "previous": _PREVIOUS,
    "deaths": Text("deaths", "Sterbefälle"),
    "population": Text("population", "Bevölkerung"),
    "curve": Text("curve", "Zinskurve"),
    "swaptions": Text("swaptions", "Swaptions"),
    "scenarios": Text("scenarios", "Szenarien"),
    "scenario_file": Text("scenarios", "Szenarien"),
    "variants": Text("variants", "Varianten"),
}
_CLASS, _ROWS = Text("Risk class", "Risikoklasse"), Text("Rows", "Zeilen")
_RATE = Text("Guaranteed rate", "Rechnungszins")
_SUMS = {
    "policies": names.POLICIES,
    "benefit": say("{it}, €", "{it}, €", it=names.BENEFIT),
    "reserve": say("{it}, €", "{it}, €", it=names.FIGURES["reserve"]),
}
_LOADINGS = {
    "alpha": (Text("α, of the sum of premiums", "α, der Beitragssumme"), 1000, "‰"),
    "beta": (Text("β, of the premium", "β, des Beitrags"), 100, "%"),
    "gamma": (Text("γ, of the benefit", "γ, der Leistung"), 1000, "‰"),
    "payout_cost": (Text("On annuities", "Auf Renten"), 100, "%"),
    "surrender_charge": (Text("Surrender charge", "Stornoabzug"), 100, "%"),
}
_MOST_BARS = 12


def data(results: Results) -> Iterator[Block]:
    if results.sources:
        yield from _files(results)
    yield from findings_of(results, "data")
    if classes := results.risk_classes:
        yield from _portfolio(classes)
        yield from _reserves(classes.segments)
        if classes.tariffs:
            yield Heading(Text("First-order bases", "Rechnungsgrundlagen 1. Ordnung"))
            yield _tariffs(classes.tariffs)


def _files(results: Results) -> Iterator[Block]:
    bad = sum(source.skipped_rows for source in results.sources.values())
    yield say(
        "Every row of the inputs has been checked. {outcome}",
        "Jede Zeile der Eingaben ist geprüft. {outcome}",
        outcome=say(
            "Rows left out as bad: {bad:,}. They are listed in skipped-rows.csv.",
            "Als fehlerhaft ausgelassene Zeilen: {bad:,}. Sie sind in skipped-rows.csv aufgeführt.",
            bad=bad,
        )
        if bad
        else Text("None is left out as bad.", "Keine ist als fehlerhaft ausgelassen."),
    )
    headers = [names.FILE, Text("Used for", "Verwendung"), _ROWS, Text("Skipped", "Fehlerhaft")]
    uses: dict[tuple[str, int, int], dict[Text, list[Text]]] = {}
    for section, source in sorted(results.sources.items(), key=lambda item: _use(item[0])[0] == _PREVIOUS):
        label, detail = _use(section)
        uses.setdefault((source.name, source.rows, source.skipped_rows), {}).setdefault(label, []).extend(detail)
    rows: list[list[Cell]] = [
        [name, joined([_headed(*use) for use in own.items()], "; "), *map(Number, counts)]
        for (name, *counts), own in uses.items()
    ]
    yield Table(Text("Files read", "Gelesene Dateien"), headers, rows)
    if bad:
        rows = [
            [source.name, fault.column, fault.reason, Number(len(fault.values))]
            for source in results.sources.values()
            for fault in source.skipped
        ]
        headers = [names.FILE, Text("Column", "Spalte"), Text("Reason", "Grund"), _ROWS]
        yield Table(Text("Rows left out", "Ausgelassene Zeilen"), headers, rows)


def _use(section: str) -> tuple[Text, list[Text]]:
    """The kind of file, and the user's name for its section if there is one. A further file is the last key."""
    kind, *rest = section.split(".")
    label = _USES.get(kind) or names.PARTS.get(kind) or term(kind)
    if rest and rest[-1] in _KINDS and (len(rest) > 1 or kind == "market"):
        label = _KINDS[rest.pop()]
    return label, [term(".".join(rest))] * bool(rest)


def _headed(label: Text, details: list[Text]) -> Text:
    return names.capital(joined([label, joined(details)], ": ") if details else label)


def _portfolio(classes: RiskClasses) -> Iterator[Block]:
    segments, rates = classes.segments[list(_SUMS)], classes.rates
    yield Heading(Text("Portfolio by risk class", "Bestand nach Risikoklassen"))
    yield say(
        "Policies in force: {total[policies]:,.0f}, with a reserve of {total[reserve]:,.0f} €. {classes}",
        "Verträge im Bestand: {total[policies]:,.0f}, mit einer Deckungsrückstellung von {total[reserve]:,.0f} €. "
        "{classes}",
        total=segments.sum(),
        classes=say(
            "They fall into {count:,} risk classes by {by}. These are the segments of the later parts.",
            "Sie sind nach {by} in {count:,} Risikoklassen eingeteilt, die Teilbestände der folgenden Kapitel.",
            count=len(segments),
            by=joined([_column(name) for name in classes.by]),
        )
        if len(segments) > 1
        else Text("They form one risk class.", "Sie bilden eine Risikoklasse."),
    )
    yield _sums(Text("Policies in force", "Bestand zum Stichtag"), _CLASS, segments, list(map(term, segments.index)))
    labels = [say("{rate:.2%}", "{rate:.2%}", rate=rate) for rate in rates.index]
    charts = [
        _bars(
            Text("Reserve by risk class", "Rückstellung nach Risikoklasse"), segments, list(map(term, segments.index))
        ),
        _bars(Text("Reserve by guaranteed rate", "Rückstellung nach Rechnungszins"), rates, labels),
    ]
    if charts := [chart for chart in charts if len(chart.categories) > 1 and segments["reserve"].any()]:
        yield Charts(charts)
    cells = [Number(rate, ".2%") for rate in rates.index]
    yield _sums(Text("Policies by guaranteed rate", "Bestand nach Rechnungszins"), _RATE, rates, list(cells))


def _column(name: str) -> Text:
    return Text("term", "Laufzeit") if name == "term" else term(name)


def _sums(caption: Text, first: Text, sums: pd.DataFrame, labels: list[Cell]) -> Table:
    rows: list[list[Cell]] = [[label, *map(Number, row)] for label, row in zip(labels, sums.to_numpy(), strict=True)]
    rows += [[names.TOTAL, *map(Number, sums.apply(fsum))]] * (len(rows) > 1)
    return Table(caption, [first, *_SUMS.values()], rows, total=len(rows) > 1)


def _bars(title: Text, sums: pd.DataFrame, labels: list[Text]) -> Chart:
    reserves = sums["reserve"].to_numpy()
    shown = np.sort(np.argsort(-reserves, kind="stable")[:_MOST_BARS])
    unit, label = money_axis(np.abs(reserves).max())
    if len(shown) < len(reserves):
        title = say("{title}: the {n} largest", "{title}: die {n} größten", title=title, n=len(shown))
    bars = Series(None, range(len(shown)), reserves[shown] / unit, "bars")
    return Chart(title, Text("", ""), label, [bars], categories=[labels[at] for at in shown])


def _reserves(segments: pd.DataFrame) -> Iterator[Block]:
    yield Heading(Text("Reserves", "Deckungsrückstellung"))
    yield Text(
        "The reserve is computed for each policy, prospectively, on the first-order bases and with the tariff's cost "
        "loadings. Where the input has a policy's reserve, that is used, and the computed one checks it.",
        "Die Deckungsrückstellung ist einzelvertraglich und prospektiv berechnet, mit den Rechnungsgrundlagen "
        "1. Ordnung und den Kostenzuschlägen des Tarifs. Wo ein Wert geliefert ist, gilt dieser; der berechnete dient "
        "seiner Kontrolle.",
    )
    if "given_reserve" not in segments:
        yield Text(
            "The input has no reserves, so the computed ones are not reconciled with the administration system.",
            "Es sind keine Rückstellungen geliefert; ein Abgleich mit der Bestandsführung war daher nicht möglich.",
        )
        return
    columns = {
        "policies_with_reserve": names.POLICIES,
        "given_reserve": Text("In the input", "Geliefert"),
        "computed_reserve": Text("Computed", "Berechnet"),
        "absolute_difference": Text("Sum of absolute differences", "Summe der absoluten Abweichungen"),
    }
    own = segments.loc[segments["policies_with_reserve"] > 0, list(columns)]
    rows: list[list[Cell]] = [[term(name), *map(Number, row)] for name, row in own.iterrows()]
    rows.append([names.TOTAL, *map(Number, own.apply(fsum))])
    caption = Text("Reserves in the input against those computed, in €", "Gelieferte und berechnete Rückstellung, in €")
    yield Table(caption, [_CLASS, *columns.values()], rows, total=True)


def _tariffs(tariffs: Mapping[str, Tariff]) -> Table:
    used = {key: own for key, own in _LOADINGS.items() if any(getattr(tariff, key) for tariff in tariffs.values())}

    def tables(tariff: Tariff) -> Cell:
        found = [term(table.name) for key in TARIFF_TABLES if (table := getattr(tariff, key))]
        return joined(found) if found else Text("none", "keine")

    rows: list[list[Cell]] = [
        [
            name,
            tables(tariff),
            *(Number(scale * getattr(tariff, key), ".2f", unit) for key, (_, scale, unit) in used.items()),
        ]
        for name, tariff in tariffs.items()
    ]
    headers = [Text("Tariff", "Tarif"), Text("Tables", "Tafeln"), *(label for label, *_ in used.values())]
    return Table(Text("Tables and cost loadings", "Tafeln und Kostenzuschläge"), headers, rows)
