"""Where two JSON documents differ. It knows no key, so that it serves every section and every release."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Any

from bestand.common import Text, formatted, joined, say, verbatim


class Absent(Enum):
    """Of a key that one side lacks. That is not the same as null."""

    ABSENT = "absent"


ABSENT = Absent.ABSENT


@dataclass(frozen=True)
class Difference:
    keys: tuple[str, ...]
    old: Any
    new: Any

    @property
    def name(self) -> str:
        return ".".join(self.keys)

    @property
    def change(self) -> float | None:
        return self.new - self.old if {type(self.old), type(self.new)} <= {int, float} else None

    @property
    def relative(self) -> float | None:
        return self.change / abs(self.old) if self.change is not None and self.old else None

    def line(self, *, exact: bool = True) -> Text:
        if ABSENT in (self.old, self.new):
            verb, value = (say("added"), self.new) if self.old is ABSENT else (say("removed"), self.old)
            return f"{self.name}: " + verb + ("" if _has_parts(value) else " (" + _shown(value, exact) + ")")
        label = self.keys[-1:] in (("year",), ("seed",))
        line = f"{self.name}: " + joined([_shown(value, exact or label) for value in (self.old, self.new)], " -> ")
        if self.change is None or label:
            return line
        moves = [("+" if self.change > 0 else "") + _shown(self.change, exact=False)]
        if self.relative is not None and abs(self.relative) < 9.99:
            moves.append(formatted(100 * self.relative, "+.3g") + " %")
        return line + " (" + joined(moves) + ")"


def differences(old: Any, new: Any, keys: tuple[str, ...] = (), *, leaves: bool = False) -> Iterator[Difference]:
    """In the order of `new`. What only one side has counts once, or with `leaves` once for each value in it."""
    if isinstance(old, list) and isinstance(new, list) and (_has_parts(old) or _has_parts(new)):
        old, new = _named(old, new)
    elif leaves and old is ABSENT and _has_parts(new):
        old, new = ({}, new) if isinstance(new, dict) else _named([], new)
    elif leaves and new is ABSENT and _has_parts(old):
        old, new = (old, {}) if isinstance(old, dict) else _named(old, [])
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**new, **old}:
            yield from differences(old.get(key, ABSENT), new.get(key, ABSENT), (*keys, key), leaves=leaves)
    elif old != new or isinstance(old, bool) != isinstance(new, bool):
        yield Difference(keys, old, new)


def _has_parts(value: Any) -> bool:
    """A short list of plain values, such as a period, is one value."""
    if isinstance(value, list):
        return len(value) > 6 or any(isinstance(item, dict | list) for item in value)
    return isinstance(value, dict) and bool(value)


def _named(*lists: list[Any]) -> list[dict[str, Any]]:
    """Records by as few of their first fields as tell them apart, if those are labels; else items by place, from 1."""
    items = [item for side in lists for item in side]
    if all(isinstance(item, dict) for item in items):
        labels: list[str] = []
        for field in items[0]:
            if not all(_is_label(item.get(field)) for item in items):
                break
            labels.append(field)
            named = [{"/".join(str(item[key]) for key in labels): item for item in side} for side in lists]
            if list(map(len, named)) == list(map(len, lists)):
                return named
    return [{str(place): item for place, item in enumerate(side, start=1)} for side in lists]


def _is_label(value: Any) -> bool:
    return type(value) in (str, int) or (type(value) is float and value.is_integer())


def _shown(value: Any, exact: bool) -> Text:
    """An exact value is written as its file has it."""
    if value is None or isinstance(value, bool):
        return verbatim(json.dumps(value))
    if _has_parts(value):
        return say("{count} entries", count=len(value))
    if isinstance(value, int | float) and not exact:
        return formatted(value, ",.0f" if abs(value) >= 1e5 else ",.6g")
    return verbatim(str(value))
