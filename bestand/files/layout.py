"""What a user can say about a file."""

from datetime import date
from typing import Literal

from pydantic import Field, StrictBool, StrictFloat, StrictInt, StrictStr

from bestand.common.settings import Settings


class Layout(Settings):
    """How to read one file. Whatever is not set is worked out from its content."""

    columns: dict[str, str] = {}
    """Our column names, mapped to the file's headers."""
    defaults: dict[str, StrictBool | StrictInt | StrictFloat | StrictStr | date] = {}
    """Values for columns that the file lacks, and for their empty cells."""
    codes: dict[str, dict[str, StrictBool | StrictStr]] = {}
    """By column, the file's codes mapped to ours."""
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = Field(default=None, min_length=1, max_length=1, pattern=r"^[\t -~]$")
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    bad_rows: Literal["stop", "skip"] = "stop"
