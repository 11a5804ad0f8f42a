"""Sentences in English and German, and the findings that results carry."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from numbers import Real
from string import Formatter
from typing import Any, Literal

Language = Literal["de", "en"]
_GERMAN_MARKS = str.maketrans(",.", ".,")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Text:
    en: str
    de: str

    def to(self, language: Language) -> str:
        return self.de if language == "de" else self.en


def show(value: object, language: Language, spec: str = "") -> str:
    """`value` as a reader of `language` writes it. `spec` is a format specification for numbers."""
    if isinstance(value, Text):
        return value.to(language)
    if isinstance(value, date):
        return f"{value:%d.%m.%Y}" if language == "de" else f"{value:%Y-%m-%d}"
    if isinstance(value, Real):
        text = format(value, spec)
        if not text.strip("-0.,%"):
            text = text.lstrip("-")
        text = text.replace("%", "\N{NO-BREAK SPACE}%")
        return text.translate(_GERMAN_MARKS) if language == "de" else text
    return str(value)


def printable(text: str) -> str:
    """On one line, and without the characters that XML forbids or that reverse the direction of writing."""
    return _UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", re.sub(r"[\t\n\r]+", " ", text))


class _Local(Formatter):
    def __init__(self, language: Language) -> None:
        self.language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        return show(value, self.language, format_spec)


def say(en: str, de: str, /, **values: object) -> Text:
    """Fill both templates with `values`, with each language's number and date format."""
    return Text(_Local("en").format(en, **values), _Local("de").format(de, **values))


Level = Literal["passed", "note", "warning", "failed"]


@dataclass(frozen=True)
class Finding:
    """The outcome of a check, or a fact about the input that the reader must know."""

    level: Level
    text: Text
    minor: bool = False
    """A passed check that the summary only counts."""


def finding(level: Level, en: str, de: str, /, **values: object) -> Finding:
    return Finding(level, say(en, de, **values))


def minor(found: Finding) -> Finding:
    return replace(found, minor=found.level == "passed")


_TERMS = {
    "age": Text("age", "Alter"),
    "duration": Text("duration", "Dauer"),
    "year": Text("calendar year", "Kalenderjahr"),
    "sex": Text("sex", "Geschlecht"),
    "M": Text("men", "Männer"),
    "F": Text("women", "Frauen"),
    "mortality": Text("mortality", "Sterblichkeit"),
    "lapse": Text("lapse", "Storno"),
    "active_mortality": Text("mortality of active lives", "Aktivensterblichkeit"),
    "annuitant_mortality": Text("mortality of annuitants", "Rentnersterblichkeit"),
    "disability": Text("disability", "Berufsunfähigkeit"),
    "reactivation": Text("reactivation", "Reaktivierung"),
    "disabled_mortality": Text("mortality of disabled lives", "Invalidensterblichkeit"),
    "care": Text("care", "Pflege"),
    "care_mortality": Text("mortality in care", "Sterblichkeit der Pflegebedürftigen"),
    "lump_sum": Text("lump-sum take-up", "Kapitalwahl"),
    "premium_increase": Text("premium increases", "Beitragsdynamik"),
    "remaining_term": Text("remaining term", "Restlaufzeit"),
    "policy_duration": Text("policy duration", "Bestandsdauer"),
    "entry_age": Text("entry age", "Eintrittsalter"),
    "issue_year": Text("year of issue", "Beginnjahr"),
    "guaranteed_rate": Text("guaranteed rate", "Rechnungszins"),
    "spread": Text("spread", "Zinsdifferenz"),
    "occupation": Text("occupation class", "Berufsgruppe"),
    "care_level": Text("care level", "Pflegegrad"),
    "channel": Text("channel", "Vertriebsweg"),
    "smoker": Text("smoker", "Raucher"),
    "tariff": Text("tariff", "Tarif"),
    "guaranteed_surrender": Text("guaranteed surrender value", "garantierter Rückkaufswert"),
    "lump_sum_option": Text("lump-sum option", "Kapitalwahlrecht"),
    "premium_term": Text("premium term", "Beitragszahlungsdauer"),
    "frequency": Text("payments a year", "Zahlweise"),
    "product": Text("product", "Produkt"),
    "endowment": Text("endowment", "Kapitalversicherung"),
    "term": Text("term", "Risikoversicherung"),
    "deferred_annuity": Text("deferred annuity", "aufgeschobene Rente"),
    "annuity": Text("annuity in payment", "laufende Rente"),
    "in_claim": Text("in claim", "im Leistungsbezug"),
    "active": Text("active", "aktiv"),
    "paid_up": Text("paid up", "Beitragsfreistellung"),
    "True": Text("yes", "ja"),
    "False": Text("no", "nein"),
    "all": Text("all", "alle"),
}


def term(name: str) -> Text:
    """One of our fixed names in the reader's language. The user's own names stay as they are."""
    return joined([_TERMS.get(part, Text(part, part)) for part in name.split("/")], "/")


def formula_words(formula: str) -> Text:
    """A model's formula with our names for its variables and functions in the reader's language."""
    splines = re.sub(r"\b(?:bs|cr)\(", "Spline(", formula)
    pieces = re.split(r"(\w+)", re.sub(r"\bselect\(duration, ", "select(", re.sub(r"\bC\((\w+)\)", r"\1", splines)))
    own = {"select": Text("select", "Selektion"), "Spline": Text("spline", "Spline"), "term": Text("term", "Laufzeit")}
    return joined([own.get(piece) or term(piece) for piece in pieces], "")


def joined(texts: Sequence[Text], between: str = ", ") -> Text:
    return Text(between.join(text.en for text in texts), between.join(text.de for text in texts))


def some_of(texts: Sequence[Text], named: int) -> Text:
    """The first `named`, and how many more there are. A single further one is named too."""
    if len(texts) <= named + 1:
        return joined(texts)
    return say("{some} and {n:,} more", "{some} und {n:,} weitere", some=joined(texts[:named]), n=len(texts) - named)
