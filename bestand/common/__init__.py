"""What every stage needs. Internal. The names here load no numerical library: errors, sentences and progress."""

from bestand.common.errors import CheckError, InputError, Problems, listing, located, reason_of, suggest
from bestand.common.progress import Advance, scaled
from bestand.common.terms import formula_words, term
from bestand.common.words import (
    Finding,
    Language,
    Level,
    Text,
    capital,
    finding,
    formatted,
    in_each_language,
    joined,
    listed,
    printable,
    say,
    say_as,
    show,
    some_of,
    verbatim,
)

__all__ = [
    "Advance",
    "CheckError",
    "Finding",
    "InputError",
    "Language",
    "Level",
    "Problems",
    "Text",
    "capital",
    "finding",
    "formatted",
    "formula_words",
    "in_each_language",
    "joined",
    "listed",
    "listing",
    "located",
    "printable",
    "reason_of",
    "say",
    "say_as",
    "scaled",
    "show",
    "some_of",
    "suggest",
    "term",
    "verbatim",
]
