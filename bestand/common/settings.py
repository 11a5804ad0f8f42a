"""The base of all settings, shared by the study file and the Python API."""

import re
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, Strict

from bestand.common.words import say


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _rate(value: object) -> object:
    if not isinstance(value, str):
        return value
    match = re.fullmatch(r"\s*([+-]?\d+(?:[.,]\d+)?)\s*(%|‰|bp|)\s*", value.replace("−", "-"))
    if not match:
        raise ValueError(say('Write a decimal such as 0.0275, or text such as "2,75 %"'))
    return float(Decimal(match[1].replace(",", ".")) / {"": 1, "%": 100, "‰": 1000, "bp": 10_000}[match[2]])


def _day(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        return datetime.strptime(value, "%d.%m.%Y" if "." in value else "%Y-%m-%d").date()
    except ValueError:
        raise ValueError(say("Write a date such as 2025-12-31")) from None


def _names(value: object) -> object:
    values = value if isinstance(value, list | tuple) else [value]
    return [str(item) if type(item) is int else item for item in values]


Rate = Annotated[float, Strict(), BeforeValidator(_rate)]
Share = Annotated[Rate, Field(ge=0, le=1)]
Whole = Annotated[int, Strict()]
Flag = Annotated[bool, Strict()]
Day = Annotated[date, Strict(), BeforeValidator(_day)]
Names = Annotated[tuple[str, ...], BeforeValidator(_names)]
ONE_OR_MORE = BeforeValidator(lambda value: [value] if isinstance(value, str | int | float) else value)
"""For a list of which a single value may stand alone."""
