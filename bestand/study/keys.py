"""The keys above the first section, and the kinds of key that many sections share."""

from collections.abc import Iterable
from typing import Annotated, Literal, TypeVar

from pydantic import BeforeValidator, Field, StrictStr

from bestand.common import Language, Text, listing, say
from bestand.common.settings import Day, Flag, Settings, Whole
from bestand.files.layout import Layout
from bestand.reports.names import FILES

FORMAT = 1
"""Of the study file and of the results folder."""
Conflict = tuple[tuple[str, ...], Text]
"""The keys that lead to a place at which sections do not fit together, and the problem."""
_Part = TypeVar("_Part", bound=Settings)


def _formats(value: object) -> object:
    given = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(name, str) and name in FILES for name in given):
        raise ValueError(say('Write a list of "html", "pdf" and "xlsx"'))
    return tuple(name for name in FILES if name in given)


class GeneralKeys(Settings):
    """`study_file.keys_of` adds those of the sections."""

    format: Literal[1] = 1
    title: StrictStr | None = None
    synthetic: Flag = False
    valuation_date: Day | None = None
    language: Language = "de"
    seed: Whole = Field(default=1, ge=0)
    previous: StrictStr | None = None
    formats: Annotated[tuple[str, ...], BeforeValidator(_formats)] = ("html", "pdf", "xlsx")
    comments: dict[str, StrictStr] = {}


class FileSection(Layout):
    file: StrictStr


def _named_file(value: object) -> object:
    if not isinstance(value, str) and not (isinstance(value, dict) and "file" in value):
        raise ValueError(say('Name a file: "name.csv", or { file = "name.xlsx", sheet = "…" }'))
    return {"file": value} if isinstance(value, str) else value


NamedFile = Annotated[FileSection, BeforeValidator(_named_file)]
"""A path, or a path with the keys for reading it."""


def part_of(section: Settings, kind: type[_Part]) -> _Part:
    """The settings of `kind` among those of a section."""
    return kind(**{key: getattr(section, key) for key in section.model_fields_set if key in kind.model_fields})


def no_use_for(keys: Iterable[str], cause: Text | str) -> ValueError:
    """For a validator that finds keys which have no effect."""
    message = say("With {cause}, there is no use for {keys}. Remove that")
    return ValueError(message.format(cause=cause, keys=listing(sorted(keys))))
