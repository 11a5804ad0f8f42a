"""An override as the actuary writes it, and the record of what it did to a table."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictStr, ValidationError, model_validator

from bestand.assumptions.checks.loebus import LoebusTest
from bestand.common import Text, joined, listing, say, suggest
from bestand.common.arrays import BoolArray
from bestand.common.cures import cure_for, with_full_stop
from bestand.common.settings import Day, Rate, Settings, Share
from bestand.files.columns import standard_name
from bestand.tables.groups import BANDED
from bestand.tables.table import TIME_AXES, RateTable

SCALES = (*TIME_AXES, *BANDED)
"""The columns that take a range. All others are classes."""
_RANGE = say('{name} takes a whole number, a range such as [60, 70], or an open one such as "85+"')


def _range(name: str, given: object) -> tuple[int, int | None]:
    ends: list[Any] = list(given) if isinstance(given, list | tuple) else [given, given]
    if isinstance(given, str) and (match := re.fullmatch(r"\s*(\d{1,4})\s*(?:(\+)|[-–]\s*(\d{1,4}))?\s*", given)):
        ends = [int(match[1]), None if match[2] else int(match[3] or match[1])]
    if len(ends) != 2 or not all(type(end) is int and 0 <= end <= 9999 for end in ends[: 1 + (ends[1] is not None)]):
        raise ValueError(_RANGE.format(name=name))
    if ends[1] is not None and ends[0] > ends[1]:
        raise ValueError(say("Put the start before the end"))
    return ends[0], ends[1]


def _classes(name: str, given: object) -> tuple[str, ...]:
    levels = given if isinstance(given, list | tuple) else [given]
    if not levels or not all(isinstance(level, str | int | float) for level in levels):
        raise ValueError(say("{name} takes a class, or a list of classes", name=name))
    return tuple(map(str, levels))


def _conditions(given: object) -> object:
    if not isinstance(given, dict):
        raise ValueError(say('Write it like { sex = "M", age = [60, 70] }, or { } for the whole table'))
    named = {standard_name(str(name)) or name: value for name, value in given.items()}
    if len(named) < len(given):
        raise ValueError(say("A column is named twice. Remove one"))
    return {name: (_range if name in SCALES else _classes)(name, value) for name, value in named.items()}


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError(say("Fill it in."))
    return " ".join(text.split())


class Override(Settings):
    """The rates at `where` are multiplied by `factor`, or set to `q`."""

    where: Annotated[dict[str, tuple[Any, ...]], BeforeValidator(_conditions)]
    """By column: some classes, or the two ends of a range. Both ends count, and None leaves the upper one open."""
    factor: Rate | None = Field(default=None, ge=0, le=20)
    q: Share | None = None
    reason: Annotated[StrictStr, AfterValidator(_not_blank)]
    by: Annotated[StrictStr, AfterValidator(_not_blank)]
    date: Day

    @model_validator(mode="after")
    def _one_change(self) -> Self:
        if (self.factor is None) == (self.q is None):
            raise ValueError(say("Give exactly one of factor and q"))
        return self


def _numbered(given: object) -> object:
    """A fault is named with the number of its override."""
    if not isinstance(given, list | tuple) or not all(isinstance(entry, dict | Override) for entry in given):
        raise ValueError(say("Start each override with [[assumptions.NAME.overrides]], in double brackets"))
    overrides, faults = [], []
    for number, entry in enumerate(given, start=1):
        try:
            overrides.append(Override.model_validate(entry))
        except ValidationError as error:
            faults += [say("Override {number}:", number=number), *_faults(error)]
    if faults:
        raise ValueError(joined(faults, " "))
    return overrides


def _faults(error: ValidationError) -> list[Text]:
    faults, missing = [], []
    for fault in error.errors():
        key = str(fault["loc"][0]) if fault["loc"] else ""
        if fault["type"] == "missing":
            missing.append(key)
        elif fault["type"] == "extra_forbidden":
            faults.append(f"{key}: " + say("this key is unknown. {offer}", offer=suggest(key, Override.model_fields)))
        else:
            faults.append((f"{key}: " if key else "") + with_full_stop(cure_for(fault)))
    if len(missing) > 1:
        return [say("the keys {keys} are missing. Add them.", keys=listing(missing)), *faults]
    return [*(say("the key {key} is missing. Add it.", key=key) for key in missing), *faults]


Overrides = Annotated[tuple[Override, ...], BeforeValidator(_numbered)]
Conditions = tuple[tuple[str, tuple[Any, ...]], ...]
"""Those of `where`, each with the axis of the table on which it falls."""


@dataclass(frozen=True, eq=False)
class Applied:
    """An override between the tables `before` and `after` it, which have the same axes. `met` marks its rates.

    `events` are those known in the cells that it touches, by count, and None if nothing was exposed there. `loebus`
    tests the table as it is used on these cells. It is None too if their rates leave nothing to chance.
    """

    override: Override
    conditions: Conditions
    before: RateTable
    after: RateTable
    met: BoolArray
    events: float | None = None
    loebus: LoebusTest | None = None

    @property
    def accepted(self) -> bool | None:
        """By the exact p-value, where there is one."""
        return self.loebus.best_p_value >= self.loebus.significance if self.loebus else None
