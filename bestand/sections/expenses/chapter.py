"""The report's tables and charts on expenses."""

from collections.abc import Iterator
from typing import Any

from bestand.assumptions import Expenses
from bestand.common import say, say_as, term
from bestand.reports.content import Block, Cell, Charts, Number, Table
from bestand.sections import names
from bestand.study import Study, findings_of

_GROUP = say("Cost group")
_UNIT_COST = say("Unit cost")
_DRIVERS = {
    "policy": (say("per policy"), 1, "€"),
    "premium": (say("of the premium"), 100, "%"),
    "sum": (say("of the sum insured"), 1000, "‰"),
    "case": (say("per case"), 1, "€"),
    "new_policy": (say("per new policy"), 1, "€"),
    "new_premium": (say("of the new premium"), 100, "%"),
}
_INFLATION_BASES = {"given": say("given"), "observed": say_as("source", "observed"), "none": say("none")}


def chapter(study: Study) -> Iterator[Block]:
    yield from findings_of(study, "expenses")
    yield from expense_blocks(study[Expenses])


def expense_blocks(expenses: Expenses) -> Iterator[Block]:
    yield say(
        "Each unit cost is a group's running costs{year} over the volume of its driver. One-off costs are left out and "
        "shown apart. The unit costs are in tables/expenses.csv.",
        year=say(" in {year}", year=expenses.year) if expenses.year else "",
    )
    yield from _unit_costs(expenses)
    sums = expenses.summary()
    rows: list[list[Cell]] = [[name, *map(Number, row)] for name, row in sums.iterrows()]
    rows.append([names.TOTAL, *map(Number, sums.sum())])
    headers = [_GROUP, say("Running costs"), say("One-off costs"), names.TOTAL]
    yield Table(say("Costs, in €"), headers, rows, total=True)
    yield Charts(expenses.charts())


def _unit_costs(expenses: Expenses) -> Iterator[Block]:
    lines = [line for line in expenses.figures()["rates"] if line["volume"]]
    by_product = "product" in expenses.rates
    first = [_GROUP, *[say("Product")] * by_product, _UNIT_COST, say("Driver")]

    def cost(line: dict[str, Any], key: str) -> Number:
        _, scale, unit = _DRIVERS[line["driver"]]
        return Number(line[key] * scale, ",.3f" if unit == "‰" else ",.2f", unit)

    def start(line: dict[str, Any]) -> list[Cell]:
        product = [term(line["product"] or "all")] if by_product else []
        return [line["group"], *product, cost(line, "unit_cost"), _DRIVERS[line["driver"]][0]]

    headers = [say("Volume"), say("Observed inflation"), say("Assumed inflation"), say("Basis")]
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
        yield Table(say("Unit costs and yearly inflation"), first + headers, rows)
    if rows := [
        [*start(line), cost(line, "market"), Number(line["market_deviation"], ".1%")]
        for line in lines
        if line["market"]
    ]:
        headers = [say("Market"), say("Deviation")]
        yield Table(say("Comparison with the market"), first + headers, rows)
