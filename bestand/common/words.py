"""Sentences in English and German, and the findings that results carry."""

from dataclasses import dataclass
from datetime import date
from numbers import Real
from string import Formatter
from typing import Any, Literal

Language = Literal["de", "en"]
_GERMAN_MARKS = str.maketrans(",.", ".,")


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


def finding(level: Level, en: str, de: str, /, **values: object) -> Finding:
    return Finding(level, say(en, de, **values))


_TERMS = {
    "age": Text("age", "Alter"),
    "duration": Text("duration", "abgelaufene Dauer"),
    "year": Text("calendar year", "Kalenderjahr"),
    "sex": Text("sex", "Geschlecht"),
    "M": Text("men", "Männer"),
    "F": Text("women", "Frauen"),
    "mortality": Text("mortality", "Sterblichkeit"),
    "lapse": Text("lapse", "Storno"),
    "endowment": Text("endowment", "Kapitalversicherung"),
    "term": Text("term", "Risikoversicherung"),
    "active": Text("active", "aktiv"),
    "paid_up": Text("paid up", "beitragsfrei"),
    "True": Text("yes", "ja"),
    "False": Text("no", "nein"),
    "all": Text("all", "alle"),
}


def term(name: str) -> Text:
    """One of our fixed names in the reader's language. The user's own names stay as they are."""
    parts = [_TERMS.get(part, Text(part, part)) for part in name.split("/")]
    return Text("/".join(part.en for part in parts), "/".join(part.de for part in parts))
