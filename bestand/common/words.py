"""Sentences for the reader, and the findings that results carry.

The code speaks English. `say` looks each sentence up in the German catalogue, and returns it in both languages.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from importlib.resources import files
from numbers import Real
from string import Formatter
from typing import Any, Literal

Language = Literal["de", "en"]
_GERMAN_MARKS = str.maketrans(",.", ".,")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Text:
    """Words in both languages. As a string they are English."""

    en: str
    de: str

    def to(self, language: Language) -> str:
        return self.de if language == "de" else self.en

    def format(self, /, **values: object) -> "Text":
        """Fill the placeholders, with each language's number and date format."""
        return in_each_language(lambda language: _Local(language).vformat(self.to(language), (), values))

    def __str__(self) -> str:
        return self.en

    def __add__(self, other: "Text | str") -> "Text":
        return joined([self, other], "")

    def __radd__(self, other: str) -> "Text":
        return joined([other, self], "")


def in_each_language(write: Callable[[Language], str]) -> Text:
    return Text(write("en"), write("de"))


def verbatim(words: str) -> Text:
    """What is the same in every language, such as the user's own names."""
    return Text(words, words)


@cache
def _german() -> dict[tuple[str | None, str], str]:
    from babel.messages.pofile import read_po

    with files("bestand").joinpath("locale/de/bestand.po").open("rb") as file:
        return {(entry.context, str(entry.id)): str(entry.string) for entry in read_po(file)}


def say(message: str, /, **values: object) -> Text:
    """`message` must be a literal, so that it can be extracted. Without `values`, its placeholders stay open."""
    return say_as(None, message, **values)


def say_as(context: str | None, message: str, /, **values: object) -> Text:
    """For English words that have several translations. `context` tells the translator which is meant."""
    text = Text(message, _german().get((context, message)) or message)
    return text.format(**values) if values else text


def formatted(value: object, spec: str) -> Text:
    return in_each_language(lambda language: show(value, language, spec))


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


Level = Literal["passed", "note", "warning", "failed"]


@dataclass(frozen=True)
class Finding:
    """The outcome of a check, or a fact about the input that the reader must know."""

    level: Level
    text: Text
    minor: bool = False
    """A passed check that the summary only counts."""


def finding(level: Level, message: Text | str, /, **values: object) -> Finding:
    text = say(message) if isinstance(message, str) else message
    return Finding(level, text.format(**values) if values else text)


def minor(found: Finding) -> Finding:
    return replace(found, minor=found.level == "passed")


def joined(texts: Sequence[Text | str], between: str = ", ") -> Text:
    return in_each_language(lambda language: between.join(show(text, language) for text in texts))


def listed(texts: Sequence[Text | str], most: int = 12) -> Text:
    return joined([*texts[:most], "…"] if len(texts) > most else texts)


def capital(text: Text) -> Text:
    return in_each_language(lambda language: text.to(language)[:1].upper() + text.to(language)[1:])


def some_of(texts: Sequence[Text], named: int) -> Text:
    """The first `named`, and how many more there are. A single further one is named too."""
    if len(texts) <= named + 1:
        return joined(texts)
    return say("{some} and {n:,} more", some=joined(texts[:named]), n=len(texts) - named)
