"""The keys of [expenses]."""

from bestand.assumptions.expenses.unit_costs import ExpenseModel
from bestand.study.keys import FileSection


class ExpenseSection(FileSection, ExpenseModel):
    pass
