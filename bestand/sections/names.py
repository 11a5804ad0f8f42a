"""The words that the chapters of several sections share."""

from bestand.common import Text, in_each_language, say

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
JOINT = say("Joint rest")
FILE = say("File")
VALUE = say("Value")
LAST_YEAR = say("Last year")
QUANTITY = say("Figure")


def evidence_for(*paragraphs: int) -> Text:
    """Of § 4 AktuarV. Each language has its own way to cite them."""
    *first, last = map(str, paragraphs)
    english = ", ".join(f"({number})" for number in paragraphs)
    german = " und ".join(filter(None, (", ".join(first), last)))
    numbers = in_each_language(lambda language: german if language == "de" else english)
    return say("Evidence for § 4 {numbers} AktuarV", numbers=numbers)


def whole_if_possible(value: float) -> float:
    return int(value) if float(value).is_integer() else float(value)
