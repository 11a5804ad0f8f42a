"""The keys of [first_order.NAME]."""

import re
from collections.abc import Iterator

from pydantic import StrictStr

from bestand.assumptions.first_order.settings import OWN_BOOK, SafetyLoadings, Unisex
from bestand.common import say
from bestand.sections.assumptions.keys import AssumptionSection, Products
from bestand.sections.expenses.keys import ExpenseSection
from bestand.sections.tables.keys import TableSection, TrendSection, repeated_name, unknown_link
from bestand.study import Conflict, Study


class FirstOrderSection(SafetyLoadings):
    of: StrictStr
    products: Products = ()
    """Their policies are the own book. By default it has those whose tariff names this table."""

    @property
    def uses_policies(self) -> bool:
        return OWN_BOOK in (self.lives, self.unisex)


def conflicts(study: Study) -> Iterator[Conflict]:
    sections, assumptions = study.named(FirstOrderSection), study.named(AssumptionSection)
    taken = [*sections, *assumptions, *study.named(TrendSection), *study.named(TableSection)]
    taken += ["expenses"] if study.get(ExpenseSection) else []
    for name, section in sections.items():
        place = ("first_order", name)
        yield from unknown_link((*place, "of"), section.of, "assumptions", assumptions)
        yield from repeated_name(*place, taken)
        if not re.fullmatch(r"\w[\w -]{0,79}", name):
            yield place, say("the name becomes that of a file. Use letters, digits, - and _.")
        if section.products and not section.uses_policies:
            yield (*place, "products"), say("products picks the own book, which this section does not use. Remove it.")
        in_claim = section.of in assumptions and assumptions[section.of].kind(section.of).in_claim
        if in_claim and isinstance(section.unisex, Unisex) and section.unisex.age is not None:
            message = say("lives in claim are no cohort by age. Give the share at the claim's start: { men = 0.6 }.")
            yield (*place, "unisex"), message
