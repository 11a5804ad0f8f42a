"""Our fixed names, such as those of decrements, columns and products, in the reader's language."""

import re

from bestand.common.words import Text, joined, say, say_as, verbatim

_TERMS = {
    "age": say("age"),
    "duration": say("duration"),
    "month": say("month"),
    "year": say("calendar year"),
    "sex": say("sex"),
    "M": say("men"),
    "F": say("women"),
    "mortality": say("mortality"),
    "lapse": say("lapse"),
    "active_mortality": say("mortality of active lives"),
    "annuitant_mortality": say("mortality of annuitants"),
    "disability": say("disability"),
    "reactivation": say("reactivation"),
    "disabled_mortality": say("mortality of disabled lives"),
    "care": say("care"),
    "care_mortality": say("mortality in care"),
    "lump_sum": say("lump-sum take-up"),
    "premium_increase": say("premium increases"),
    "remaining_term": say("remaining term"),
    "policy_duration": say("policy duration"),
    "entry_age": say("entry age"),
    "issue_year": say("year of issue"),
    "guaranteed_rate": say("guaranteed rate"),
    "spread": say("spread"),
    "occupation": say("occupation class"),
    "care_level": say("care level"),
    "channel": say("channel"),
    "smoker": say("smoker"),
    "tariff": say("tariff"),
    "guaranteed_surrender": say("guaranteed surrender value"),
    "lump_sum_option": say("lump-sum option"),
    "premium_term": say("premium term"),
    "frequency": say("payments a year"),
    "product": say("product"),
    "endowment": say("endowment"),
    "term": say_as("product", "term"),
    "deferred_annuity": say("deferred annuity"),
    "annuity": say("annuity in payment"),
    "in_claim": say("in claim"),
    "active": say("active"),
    "paid_up": say("paid up"),
    "True": say("yes"),
    "False": say("no"),
    "all": say("all"),
    "(other)": say("all others"),
}


def term(name: str) -> Text:
    """One of our fixed names in the reader's language. The user's own names stay as they are."""
    return joined([_TERMS.get(part, verbatim(part)) for part in name.split("/")], "/")


def formula_words(formula: str) -> Text:
    """A model's formula with our names for its variables and functions in the reader's language."""
    splines = re.sub(r"\b(?:bs|cr)\(", "Spline(", formula)
    pieces = re.split(r"(\w+)", re.sub(r"\bselect\(duration, ", "select(", re.sub(r"\bC\((\w+)\)", r"\1", splines)))
    functions = {"graduate": say("graduation"), "select": say("select"), "Spline": say("spline"), "term": say("term")}
    return joined([functions.get(piece) or term(piece) for piece in pieces], "")
