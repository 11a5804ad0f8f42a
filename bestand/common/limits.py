"""How large an input may be. Each limit lies far above real use, and is there to refuse a wrong file quickly."""

from bestand.common.errors import InputError
from bestand.common.words import Text, say

GB, MB = 10**9, 10**6

FILE_BYTES = 20 * GB
"""Of a table's file, as it is stored and when it is unpacked."""
PACKING_RATIO = 500
"""Unpacked over stored size. Whatever unpacks to at most `SMALL_BYTES` is exempt."""
SMALL_BYTES = 100 * MB
"""Of a file that is held whole: XML, last year's JSON, a list of quotes."""
WORKBOOK_BYTES = 4 * GB
"""Of a workbook, as it is stored and with all its parts unpacked."""
STUDY_BYTES = 10 * MB
LINE_CHARACTERS = 10_000_000
COLUMNS = 16_384
"""As many as Excel has."""
ROWS = 200_000_000
CELLS = 2_000_000_000
"""Rows times columns, empty cells included."""
SHEET_CELLS = 100_000_000

TABLE_RATES = 100_000_000
"""Combinations of the levels of a rate table's axes."""
WIDENED_RATES = 5_000_000
"""The same, where overrides or the mixing of the sexes make a table larger."""

SCENARIOS = 2_000_000
HORIZON = 500
"""Years of a scenario."""
SCENARIO_YEARS = 250_000_000
"""Scenarios times their horizon."""
FORMULA_TERMS, FORMULA_CHARACTERS, SPLINE_COLUMNS = 64, 1000, 100
COEFFICIENTS = 2000


def at_most(count: float, limit: int, excess: Text, cure: Text, **values: object) -> None:
    """`excess` is a clause with a place for the limit and `values`, such as "there are more than {limit:,} rows"."""
    if count > limit:
        message = say("{excess}, which is the limit. {cure}", excess=excess.format(limit=limit, **values), cure=cure)
        raise InputError(message)


def check_scenarios(count: int, years: int) -> None:
    cure = say("Use fewer.")
    at_most(count, SCENARIOS, say("there are more than {limit:,} scenarios"), cure)
    at_most(years, HORIZON, say("the scenarios run for more than {limit:,} years"), say("Use a shorter horizon."))
    at_most(count * years, SCENARIO_YEARS, say("the scenarios times their years come to more than {limit:,}"), cure)


def check_table(rows: int, columns: int) -> None:
    cure = say("Check its separator, or export fewer.")
    at_most(columns, COLUMNS, say("the file has more than {limit:,} columns"), cure)
    at_most(rows, ROWS, say("the file has more than {limit:,} rows"), say("Check that it is the right file."))
    cure = say("Look for an overlong row, or export fewer columns.")
    at_most(rows * columns, CELLS, say("the file has more than {limit:,} cells"), cure)
