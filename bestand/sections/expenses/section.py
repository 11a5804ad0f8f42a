from bestand.assumptions import ExpenseModel, Expenses, estimate_expenses
from bestand.assumptions.expenses.ledger import Ledger, read_ledger
from bestand.common import located, say
from bestand.files.output.writing import csv_bytes
from bestand.sections.expenses.chapter import chapter
from bestand.sections.expenses.keys import ExpenseSection
from bestand.sections.names import evidence_for
from bestand.study import Chapter, Given, Reading, Section, Summary, first_charts, part_of

_FILE = "tables/expenses.csv"


def _read(reading: Reading) -> Ledger | None:
    section = reading[ExpenseSection]
    with reading.problems.gather("[expenses]"):
        ledger = read_ledger(reading.locate(section.file), section)
        reading.sources["expenses"] = ledger.source
        return ledger
    return None


def _estimate(given: Given) -> Expenses:
    with located("[expenses]"):
        expenses = estimate_expenses(given[Ledger], part_of(given[ExpenseSection], ExpenseModel))
    given.note("expenses", *expenses.findings)
    return expenses


EXPENSES = Section(
    name="expenses",
    keys={"expenses": ExpenseSection},
    read=_read,
    check=_estimate,
    stage=_estimate,
    figures=lambda study: {"expenses": study[Expenses].figures()},
    outputs=lambda _: [_FILE],
    files=lambda study: {_FILE: csv_bytes(study[Expenses].rates)},
    chapters=[Chapter("expenses", say("Expenses"), chapter, evidence_for(3, 4), within="assumptions")],
    summary=lambda study: Summary(charts=first_charts(study[Expenses])),
)
