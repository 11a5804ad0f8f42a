"""What a user can say about a file."""

from datetime import date
from typing import Annotated, Literal, TypeAlias

from pydantic import BeforeValidator, Field, StrictBool, StrictFloat, StrictInt, StrictStr

from bestand.common import say
from bestand.common.settings import Settings

Value: TypeAlias = StrictBool | StrictInt | StrictFloat | StrictStr | date


def _values(given: object) -> object:
    values = given if isinstance(given, list | tuple) else [given]
    if not values or not all(isinstance(value, int | float | str | date) for value in values):
        raise ValueError(say('Give a value or a list of values, such as "KLV" or ["KLV", "FLV"]'))
    return values


Values: TypeAlias = Annotated[tuple[Value, ...], BeforeValidator(_values)]


class Layout(Settings):
    """How to read one file. Whatever is not set is worked out from its content."""

    columns: dict[str, str] = {}
    """Our column names, mapped to the file's headers."""
    defaults: dict[str, Value] = {}
    """Values for columns that the file lacks, and for their empty cells."""
    codes: dict[str, dict[str, StrictBool | StrictStr]] = {}
    """By column, the file's codes mapped to ours."""
    where: dict[str, Values] = {}
    """Keep only the rows that have one of the given values in each of these columns."""
    where_not: dict[str, Values] = {}
    """Leave out the rows that have one of the given values in any of these columns."""
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = Field(default=None, min_length=1, max_length=1, pattern=r"^[\t -~]$")
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    bad_rows: Literal["stop", "skip"] = "stop"
