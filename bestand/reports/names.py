"""The names of the report's parts and figures, in both languages."""

from collections.abc import Mapping

from bestand.common.terms import term
from bestand.common.words import Level, Text, in_each_language, say, say_as, verbatim

PARTS = {
    "summary": say("Summary"),
    "data": say("Data"),
    "assumptions": say("Best-estimate assumptions"),
    "expenses": say("Expenses"),
    "margins": say("Safety margins"),
    "projection": say("Projection"),
    "compression": say_as("chapter", "Model points"),
    "market": say_as("chapter", "Market"),
    "standard": say("Options and guarantees"),
    "company": say("Company model"),
    "approximations": say("Approximations"),
    "variable_annuities": say("Variable annuities"),
    "definitions": say("Two definitions of the option value"),
    "solvency": say("Solvency in closed form"),
    "published": say("Beside published figures"),
    "change": say("Change from last year"),
    "method": say("Method and audit trail"),
}
FILES = {"html": "report.html", "pdf": "report.pdf", "xlsx": "results.xlsx"}
APPENDICES = {"checks": say("Appendix: all checks"), "tables": say("Appendix: tables in full")}
MOST_FINDINGS = 12
"""That a part lists. The appendix has the rest."""
WORDS = {
    "contents": say("Contents"),
    "table": say("Table"),
    "continued": say("continued"),
    "comment": say("The actuary's comment"),
    "place": say("Place and date"),
    "signature": say("Read by the Verantwortlicher Aktuar"),
    "page": say("Page"),
    "of": say("of"),
    "synthetic": say("Synthetic data"),
}
LEVELS: dict[Level, Text] = {
    "failed": say("failed"),
    "warning": say("warning"),
    "passed": say("passed"),
    "note": say("note"),
}
FIGURES = {
    "reserve": say("Reserve"),
    "guarantee_value": say("Guarantee value"),
    "option_cost": say("Option cost"),
    "option_cost_at_maturity": say("At maturity or death"),
    "option_cost_on_surrender": say("On surrender"),
    "option_cost_on_lump_sum": say("For lump sums"),
    "option_cost_in_payment": say("For annuities"),
    "option_cost_ratio": say("Of the guarantee value"),
    "option_cost_se": say("Standard error"),
    "minimum_reserve": say("Mindestreserve"),
    "additional_reserve": say("Zusatzreserve"),
    "zinsabschlag_bp": say("Zinsabschlag"),
}
BUSINESS = {"savings": say("Savings and annuities"), "risk": say("Risk products")}
POLICIES = say("Policies")
POINTS = say("Model points")
BENEFIT = say("Sum insured or yearly annuity")
SEGMENT = say("Segment")
TOTAL = say("Total")
FILE = say("File")
VALUE = say("Value")
AREA = say("Area")
LAST_YEAR = say("Last year")
QUANTITY = say("Figure")


def part_name(key: str) -> Text:
    """Of the part that a finding belongs to."""
    part, _, name = key.partition(".")
    if not name:
        return PARTS[part]
    return term(name) if term(name) == verbatim(name) else capital(term(name))


def passed_of(counts: Mapping[Level, int]) -> Text:
    message = say("{passed:,} of {all:,} passed")
    return message.format(passed=counts.get("passed", 0), all=sum(counts.values()))


def capital(text: Text) -> Text:
    return in_each_language(lambda language: text.to(language)[:1].upper() + text.to(language)[1:])
