"""The report's tables and charts on expenses and on late claims."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from bestand.assumptions.expenses.unit_costs import Expenses
from bestand.assumptions.late_claims.chain_ladder import LateClaims
from bestand.common.words import Text, say, term
from bestand.reports import names
from bestand.reports.content import Block, Cell, Charts, Number, Table

_GROUP = Text("Cost group", "Kostengruppe")
_UNIT_COST = Text("Unit cost", "Kostensatz")
_DRIVERS = {
    "policy": (Text("per policy", "je Vertrag"), 1, "€"),
    "premium": (Text("of the premium", "des Beitrags"), 100, "%"),
    "sum": (Text("of the sum insured", "der Versicherungssumme"), 1000, "‰"),
    "case": (Text("per case", "je Vorfall"), 1, "€"),
    "new_policy": (Text("per new policy", "je Neuvertrag"), 1, "€"),
    "new_premium": (Text("of the new premium", "des Neubeitrags"), 100, "%"),
}
_INFLATION_BASES = {
    "given": Text("given", "Vorgabe"),
    "observed": Text("observed", "Beobachtung"),
    "none": Text("none", "keine"),
}
_STEPS_SHOWN = (1, 2, 3, 4, 5, 6, 9, 12, 18, 24, 36, 48, 60)


def _number(value: float | None, spec: str = ",.0f") -> Number:
    return Number(None if pd.isna(value) else value, spec)


def expense_blocks(expenses: Expenses) -> Iterator[Block]:
    yield say(
        "Each unit cost is a group's running costs{year} over the volume of its driver. One-off costs are left out and "
        "shown apart. The unit costs are in tables/expenses.csv.",
        "Jeder Kostensatz teilt die laufenden Kosten einer Kostengruppe{year} durch die Menge ihrer Bezugsgröße. "
        "Einmalkosten sind herausgerechnet und getrennt ausgewiesen. Die Kostensätze stehen in tables/expenses.csv.",
        year=say(" in {year}", " im Jahr {year}", year=expenses.year) if expenses.year else "",
    )
    yield from _unit_costs(expenses)
    sums = expenses.summary()
    rows: list[list[Cell]] = [[name, *map(Number, row)] for name, row in sums.iterrows()]
    rows.append([names.TOTAL, *map(Number, sums.sum())])
    headers = [_GROUP, Text("Running costs", "Laufende Kosten"), Text("One-off costs", "Einmalkosten"), names.TOTAL]
    yield Table(Text("Costs, in €", "Kosten, in €"), headers, rows, total=True)
    yield Charts(expenses.charts())


def _unit_costs(expenses: Expenses) -> Iterator[Block]:
    lines = [line for line in expenses.figures()["rates"] if line["volume"]]
    by_product = "product" in expenses.rates
    first = [_GROUP, *[Text("Product", "Produkt")] * by_product, _UNIT_COST, Text("Driver", "Bezugsgröße")]

    def cost(line: dict[str, Any], key: str) -> Number:
        _, scale, unit = _DRIVERS[line["driver"]]
        return Number(line[key] * scale, ",.3f" if unit == "‰" else ",.2f", unit)

    def start(line: dict[str, Any]) -> list[Cell]:
        product = [term(line["product"] or "all")] if by_product else []
        return [line["group"], *product, cost(line, "unit_cost"), _DRIVERS[line["driver"]][0]]

    headers = [
        Text("Volume", "Menge"),
        Text("Observed inflation", "Beobachtete Inflation"),
        Text("Assumed inflation", "Angesetzte Inflation"),
        Text("Basis", "Grundlage"),
    ]
    if rows := [
        [
            *start(line),
            Number(line["volume"]),
            Number(line["observed_inflation"], ".2%"),
            Number(line["inflation"], ".2%"),
            _INFLATION_BASES[line["inflation_basis"]],
        ]
        for line in lines
    ]:
        yield Table(
            Text("Unit costs and yearly inflation", "Kostensätze und jährliche Inflation"), first + headers, rows
        )
    if rows := [
        [*start(line), cost(line, "market"), Number(line["market_deviation"], ".1%")]
        for line in lines
        if line["market"]
    ]:
        headers = [Text("Market", "Markt"), Text("Deviation", "Abweichung")]
        yield Table(Text("Comparison with the market", "Marktvergleich"), first + headers, rows)


def late_claim_blocks(late: LateClaims) -> Iterator[Block]:
    yield say(
        "The chain ladder expects {late:,.1f} claims that have occurred but are not yet reported{error}. "
        "Its factors are "
        "weighted by volume, with no tail beyond the triangle.",
        "Das Chain-Ladder-Verfahren ergibt {late:,.1f} eingetretene, aber noch nicht gemeldete Schäden{error}. Die "
        "Abwicklungsfaktoren sind volumengewichtet; ein Nachlauf über das Dreieck hinaus ist nicht angesetzt.",
        late=late.late_events,
        error=""
        if late.standard_error is None
        else say(
            " (Mack's standard error: {se:,.1f})", " (Standardfehler nach Mack: {se:,.1f})", se=late.standard_error
        ),
    )
    years = late.summary()
    columns = {
        "reported": (Text("Reported", "Gemeldet"), ",.0f"),
        "late": (Text("Late claims", "Spätschäden"), ",.1f"),
        "ultimate": (Text("Ultimate", "Endstand"), ",.1f"),
        "gross_up": (Text("Gross-up factor", "Hochrechnungsfaktor"), ".4f"),
    }
    labelled: list[tuple[Cell, pd.Series]] = [(Number(year, ".0f"), row) for year, row in years.iterrows()]
    labelled.append((names.TOTAL, years.drop(columns="gross_up").sum()))
    yield Table(
        Text("Number of claims by year of origin", "Schadenanzahl nach Anfalljahr"),
        [Text("Year of origin", "Anfalljahr"), *(header for header, _ in columns.values())],
        [[label, *(_number(row.get(key), spec) for key, (_, spec) in columns.items())] for label, row in labelled],
        total=True,
    )
    yield Charts(late.charts())
    last, pattern = len(late.factors), late.pattern
    steps = [step for step in pattern.index if last <= 12 or step in (0, *_STEPS_SHOWN, last)]
    yield Table(
        Text("Development", "Abwicklung") if last <= 12 else Text("Development, in part", "Abwicklung, Auszug"),
        [names.capital(late.development_unit), Text("Factor", "Abwicklungsfaktor"), Text("Reported", "Gemeldet")],
        [[Number(step), _number(late.factors.get(step), ".4f"), Number(pattern[step], ".1%")] for step in steps],
    )
