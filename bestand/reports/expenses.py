"""The report's tables and charts on expenses and on late claims."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from bestand.assumptions.expenses.unit_costs import Expenses
from bestand.assumptions.late_claims.chain_ladder import LateClaims
from bestand.common.terms import term
from bestand.common.words import say, say_as
from bestand.reports import names
from bestand.reports.content import Block, Cell, Charts, Number, Table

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
_STEPS_SHOWN = (1, 2, 3, 4, 5, 6, 9, 12, 18, 24, 36, 48, 60)


def _number(value: float | None, spec: str = ",.0f") -> Number:
    return Number(None if pd.isna(value) else value, spec)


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


def late_claim_blocks(late: LateClaims) -> Iterator[Block]:
    yield say(
        "The chain ladder expects {late:,.1f} claims that have occurred but are not yet reported{error}. "
        "Its factors are "
        "weighted by volume, with no tail beyond the triangle.",
        late=late.late_events,
        error="" if late.standard_error is None else say(" (Mack's standard error: {se:,.1f})", se=late.standard_error),
    )
    years = late.summary()
    columns = {
        "reported": (say("Reported"), ",.0f"),
        "late": (say("Late claims"), ",.1f"),
        "ultimate": (say("Ultimate"), ",.1f"),
        "gross_up": (say("Gross-up factor"), ".4f"),
    }
    labelled: list[tuple[Cell, pd.Series]] = [(Number(year, ".0f"), row) for year, row in years.iterrows()]
    labelled.append((names.TOTAL, years.drop(columns="gross_up").sum()))
    yield Table(
        say("Number of claims by year of origin"),
        [say("Year of origin"), *(header for header, _ in columns.values())],
        [[label, *(_number(row.get(key), spec) for key, (_, spec) in columns.items())] for label, row in labelled],
        total=True,
    )
    yield Charts(late.charts())
    last, pattern = len(late.factors), late.pattern
    steps = [step for step in pattern.index if last <= 12 or step in (0, *_STEPS_SHOWN, last)]
    yield Table(
        say("Development") if last <= 12 else say("Development, in part"),
        [names.capital(late.development_unit), say("Factor"), say("Reported")],
        [[Number(step), _number(late.factors.get(step), ".4f"), Number(pattern[step], ".1%")] for step in steps],
    )
