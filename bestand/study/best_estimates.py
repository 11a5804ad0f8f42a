"""The stage that sets the assumptions."""

from collections.abc import Iterator
from difflib import get_close_matches

from bestand.assumptions.adoption import Adoption
from bestand.assumptions.decrements import KINDS
from bestand.assumptions.estimation import Estimate, estimate
from bestand.assumptions.expenses.unit_costs import ExpenseModel, Expenses, estimate_expenses
from bestand.assumptions.settings import Model
from bestand.common.errors import Problems, located
from bestand.common.terms import term
from bestand.common.words import Finding, finding, say
from bestand.study.evidence import Evidence, Observed
from bestand.study.sections import part_of


def set_assumptions(evidence: Evidence) -> dict[str, Estimate | Adoption]:
    """In the study's order, so that one may be the reference of a later one."""
    problems, assumptions = Problems(), dict[str, Estimate | Adoption]()
    for name, observed in evidence.assumptions.items():
        section = evidence.study.assumptions[name]
        if isinstance(observed, Adoption):
            assumptions[name] = observed
            continue
        tables = {
            other: own if isinstance(own, Estimate) else own.table for other, own in assumptions.items()
        } | evidence.tables
        if section.reference and section.reference not in tables:
            continue  # its reference has failed, and says why
        with problems.gather(f"[assumptions.{name}]"):
            assumptions[name] = estimate(
                observed.experience,
                part_of(section, Model),
                decrement=evidence.study.decrement(name),
                name=name,
                reference=tables.get(section.reference or ""),
                test=evidence.table(section.test),
                previous=observed.last_year,
                late=observed.late,
                spreads=observed.spreads,
                trend=evidence.trends.get(section.trend or ""),
            )
    problems.stop_if_any()
    return assumptions


def set_expenses(evidence: Evidence) -> Expenses | None:
    if not (evidence.ledger and evidence.study.expenses):
        return None
    with located("[expenses]"):
        return estimate_expenses(evidence.ledger, part_of(evidence.study.expenses, ExpenseModel))


def remarks(evidence: Evidence, name: str, entry: Estimate | Adoption) -> Iterator[Finding]:
    """What only the study as a whole shows about one assumption."""
    section, decrement = evidence.study.assumptions[name], evidence.study.decrement(name)
    if isinstance(observed := evidence.assumptions[name], Observed):
        yield from observed.findings
        if section.products and "product" not in entry.table.axes and not (section.where or section.where_not):
            yield finding(
                "warning",
                "The table is used for {products} alone, but fitted to every row of its file. "
                "If that holds other products too, pick the rows with where.",
                products=term("/".join(section.products)),
            )
    ours = [kind.name for kind in KINDS]
    if decrement not in ours and (near := get_close_matches(decrement, ours, n=1, cutoff=0.8)):
        message = say(
            'The decrement {given} is taken as one of your own. If you mean {near}, set decrement = "{near}".'
        )
        yield finding("warning", message, given=decrement, near=near[0])
