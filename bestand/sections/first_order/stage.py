"""The stage that loads the best estimates."""

from dataclasses import dataclass

from bestand.assumptions import Estimate, FirstOrder, SafetyLoadings, derive_first_order
from bestand.assumptions.decrements import Kind
from bestand.assumptions.first_order.settings import OWN_BOOK
from bestand.common import Problems, finding, say
from bestand.common.arrays import FloatArray
from bestand.sections.assumptions.keys import AssumptionSection
from bestand.sections.assumptions.stage import best_estimates
from bestand.sections.first_order.amounts import annuity_factors, benefits, capitals_to_convert
from bestand.sections.first_order.book import book_of, own_policies
from bestand.sections.first_order.keys import FirstOrderSection
from bestand.sections.portfolio.keys import TariffSection
from bestand.sections.tables.keys import TableSection
from bestand.study import Given, Known, part_of
from bestand.tables import RateTable
from bestand.valuation import Portfolio
from bestand.valuation.contracts.transitions import LEVEL


@dataclass(frozen=True, eq=False)
class FirstOrders:
    by_name: dict[str, FirstOrder]


def first_orders(known: Known) -> dict[str, FirstOrder]:
    return (known.get(FirstOrders) or FirstOrders({})).by_name


def derive_tables(given: Given) -> FirstOrders:
    problems, found = Problems(), {}
    for name in given.named(FirstOrderSection):
        with problems.gather(f"[first_order.{name}]"):
            found[name] = _derive(given, name)
            given.note(f"first_order.{name}", *found[name].findings)
    problems.stop_if_any()
    return FirstOrders(found)


def _derive(given: Given, name: str) -> FirstOrder:
    section = given.named(FirstOrderSection)[name]
    assumption, entry = given.named(AssumptionSection)[section.of], best_estimates(given)[section.of]
    kind = assumption.kind(section.of)
    outcome = assumption.outcome or (LEVEL if kind.name == "care" else None)
    adopted = given.named(TableSection).get(assumption.table or "")
    is_annuity = kind.mortality and not kind.in_claim  # a table of claims alone does not give their reserve
    from_study = {
        "year": section.year or (given.valuation_date and given.valuation_date.year),
        "trend_from": section.trend_from or (adopted and adopted.base_year),
        "weight": section.weight or (None if is_annuity or "interest" in section.model_fields_set else "count"),
    }
    loadings = part_of(section, SafetyLoadings).model_copy(update=from_study)
    book = None
    if section.uses_policies:
        policies = own_policies(given, name, in_claim=kind.in_claim)
        book = book_of(policies, entry.table, outcome, in_claim=kind.in_claim)
        if loadings.by_amounts:
            book["amount"] = _amounts(given, name, policies, entry.table, kind, loadings)
    best_estimate = entry if isinstance(entry, Estimate) else entry.table
    return derive_first_order(best_estimate, loadings, name=name, book=book, outcome=outcome)


def _amounts(
    given: Given, name: str, policies: Portfolio, table: RateTable, kind: Kind, loadings: SafetyLoadings
) -> FloatArray:
    amounts = benefits(policies, given.named(TariffSection), in_claim=kind.in_claim)
    by_reserve = loadings.lives == OWN_BOOK and loadings.weighted_by == "reserve"
    if len(rows := capitals_to_convert(policies, kind, by_reserve=by_reserve)):
        amounts[rows] /= annuity_factors(policies.take(rows), table, loadings.interest)
        message = say(
            "A deferred annuity counts with the yearly annuity that its capital buys, on the best estimate and at "
            "{interest:.2%}."
        )
        given.note(f"first_order.{name}", finding("note", message, interest=loadings.interest))
    return amounts
