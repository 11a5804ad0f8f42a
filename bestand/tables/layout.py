"""What a user can say about a table's file, and about what is built on it."""

from collections.abc import Collection
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictStr, TypeAdapter, field_validator, model_validator

from bestand.common import InputError, Text, listing, say
from bestand.common.settings import Names, Rate, Whole
from bestand.files.layout import Layout


def _heading(value: object) -> object:
    words = value if isinstance(value, list | tuple) else [value]
    if not words or not all(isinstance(word, str) for word in words):
        message = say('Give a letter or a header in quotes, or a list of headings such as ["2. Ordnung", "Männer"]')
        raise ValueError(message)
    return value


Heading = Annotated[str | tuple[str, ...], BeforeValidator(_heading)]
"""A column's letter, its header, or words from several heading rows."""
Factor = Annotated[Rate, Field(ge=0, le=20)]


class WideLayout(Layout):
    """The columns of a file that has one for each sex, or one for both."""

    male: Heading | None = None
    female: Heading | None = None
    unisex: Heading | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.unisex and (self.male or self.female):
            raise ValueError(say("Give unisex, or male and female, but not both"))
        return self

    def headings(self, prefix: str = "") -> dict[str, Heading]:
        """Internal: the columns that are named, by their keys."""
        keys = [prefix + key for key in ("male", "female", "unisex")]
        return {key: getattr(self, key) for key in keys if getattr(self, key)}


class FurtherFile(WideLayout):
    """A wide file of selection factors or age shifts."""

    file: StrictStr
    bad_rows: Literal["stop"] = "stop"

    @model_validator(mode="after")
    def _named(self) -> Self:
        if not self.headings():
            raise ValueError(say("Name the file's columns with male and female, or unisex"))
        return self


class TableLayout(WideLayout):
    """How to read a table, and what to build on it."""

    age: str | None = None
    by: Names = ()
    """Columns of a plain file that the rates depend on, besides sex, age, duration and year."""
    beyond: Literal["hold"] | None = None
    """Continue the last rate past the table's last age, duration and year."""
    part: Whole | None = Field(default=None, ge=1)
    """Which table of an XTbML file, counted from 1."""
    female_file: StrictStr | None = None
    """The women's XTbML file; the table's own file is then the men's."""
    period: StrictStr | None = None
    """Which life table of a GENESIS export, such as "2022/24"."""
    factor: Factor = 1.0
    factors: dict[str, Annotated[dict[str, Factor], Field(min_length=1)]] = {}
    """By attribute, a factor for each class."""
    selection: tuple[Factor, ...] | FurtherFile | None = None
    """Factors for the first years."""
    age_shift: FurtherFile | None = None
    """Years to add to the age, by birth year."""

    @field_validator("selection", mode="before")
    @classmethod
    def _list_or_file(cls, value: object) -> object:
        """Validates one form only, so that a slip gets one message."""
        if value is None or isinstance(value, dict | FurtherFile):
            return None if value is None else FurtherFile.model_validate(value)
        return _FACTORS.validate_python(value)

    def further_files(self) -> list[str]:
        """The files that the keys name, as they are written."""
        named = [key.file for key in (self.selection, self.age_shift) if isinstance(key, FurtherFile)]
        return [self.female_file, *named] if self.female_file else named


_FACTORS: TypeAdapter[tuple[float, ...]] = TypeAdapter(
    Annotated[tuple[Factor, ...], Field(min_length=1, max_length=130)]
)
_ANY_FILE = {"beyond", "factor", "factors", "selection", "age_shift", "encoding", "bad_rows"}


def refuse_other_keys(layout: TableLayout, file: str, kind: Text | str, keys: Collection[str]) -> None:
    """A key that this kind of file has no use for would be ignored in silence."""
    defaults = TableLayout()
    others = [key for key in TableLayout.model_fields if key not in _ANY_FILE and key not in keys]
    if idle := [key for key in others if getattr(layout, key) != getattr(defaults, key)]:
        message = say("{file} is read as {kind}, for which {keys} has no meaning. Remove that.")
        raise InputError(message.format(file=file, kind=kind, keys=listing(idle)))
