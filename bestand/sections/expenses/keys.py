"""The keys of [expenses]."""

from bestand.assumptions import ExpenseModel
from bestand.study import FileSection


class ExpenseSection(FileSection, ExpenseModel):
    pass
