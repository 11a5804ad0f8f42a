"""Joins the tariffs and the best estimates into the actuarial bases (Rechnungsgrundlagen)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bestand.assumptions import Expenses
from bestand.files.output.archive import CACHE
from bestand.sections.assumptions.keys import AssumptionSection
from bestand.sections.assumptions.stage import best_estimates
from bestand.sections.first_order.stage import first_orders
from bestand.sections.portfolio.inputs import tariffs_of
from bestand.study import Given
from bestand.valuation import Bases, Decrement, Portfolio
from bestand.valuation.contracts.cohort import EXPECTED
from bestand.valuation.contracts.schedule import chunks


def assemble_bases(given: Given) -> Bases:
    decrements, expenses = [], given.get(Expenses)
    for name, entry in best_estimates(given).items():
        section = given.named(AssumptionSection)[name]
        response = (entry.response.spreads, entry.response.factors) if entry.response else None
        decrements.append(Decrement(section.kind(name).name, entry.table, section.products, response))
    tariffs = tariffs_of(given, {name: entry.table for name, entry in first_orders(given).items()})
    return Bases(tariffs, decrements, _UnitCosts(expenses) if expenses else None)


def check_coverage(given: Given) -> None:
    """Every policy must find its rates in every year. Only the fit tells how far a table reaches."""
    for _ in chunks(given[Portfolio], assemble_bases(given), EXPECTED):
        pass


@dataclass(frozen=True, eq=False)
class _UnitCosts:
    """Unlike a cached function, it can be stored and sent to a worker."""

    expenses: Expenses
    _known: dict[tuple[int, str], Mapping[str, float]] = field(default_factory=dict, metadata=CACHE)

    def __call__(self, year: int, product: str) -> Mapping[str, float]:
        if (year, product) not in self._known:
            self._known[year, product] = self.expenses.unit_costs(year, product).to_dict()
        return self._known[year, product]
