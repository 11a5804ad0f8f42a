"""The parts of an XTbML file as one table of yearly rates, by attained age and completed years."""

import re

import numpy as np
import pandas as pd

from bestand.common import Finding, InputError, Level, Text, finding, joined, listing, say
from bestand.files.records import Source
from bestand.files.xtbml import Document, Part
from bestand.tables.building import from_rows, mesh
from bestand.tables.table import RateTable

_NO_RATES = ("18", "22", "50", "86")  # premium persistency, projection scales, claim costs, selection factors
_POPULATION = ("57", "84")
_AXES = {"age": "age", "duration": "duration", "year": "year", "years": "year", "month": "month", "months": "month"}


def xtbml_table(document: Document, number: int | None, name: str) -> tuple[RateTable, Source]:
    """The part `number`, counted from 1, or the only one, or a select part with its ultimate part."""
    return _Reading(document).table(number, name)


def both_sexes(men: RateTable, women: RateTable) -> RateTable:
    if (list(men.axes), men.hold) != (list(women.axes), women.hold):
        message = say(
            "the men's table depends on {men}, that in female_file on {women}, or only one has an ultimate part. Name "
            "two files of one kind."
        )
        raise InputError(message.format(men=listing(men.axes), women=listing(women.axes)))
    axes = {axis: levels.union(women.axes[axis]) for axis, levels in men.axes.items()}
    q = np.stack([table.find(mesh(axes)) for table in (women, men)])
    return RateTable(men.name, {"sex": pd.Index(["F", "M"]), **axes}, q, men.hold)


def sex_warnings(document: Document, sex: str) -> list[Finding]:
    """Warns if the title names only the other sex."""
    words = {"M": r"(?i)\b(?:males?|men|männer)\b", "F": r"(?i)\b(?:females?|women|frauen)\b"}
    named = [other for other, pattern in words.items() if re.search(pattern, document.title)]
    message = say("{file} is used for sex {sex}, but its title is '{title}'.")
    warning = finding("warning", message, file=document.name, sex=sex, title=document.title)
    return [warning] if named and sex not in named else []


def _axes(part: Part) -> set[str]:
    return {_AXES.get(axis, axis) for axis in part.steps}


class _Reading:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.findings: list[Finding] = []

    def table(self, number: int | None, name: str) -> tuple[RateTable, Source]:
        if self.document.code in _NO_RATES:
            message = say("it holds '{content}', not probabilities. Name a table of rates.")
            raise self._error(message.format(content=self.document.content))
        parts = self._choose(number)
        self._say("note", say("{file} is the table '{title}'."), title=self.document.title)
        frames = [self._rows(part) for part in parts]
        held = len(parts) == 2 and "month" not in _axes(parts[0])
        if held:
            frames[1] = frames[1].assign(duration=frames[0]["duration"].max() + 1)
        frame = pd.concat(frames)
        axes = [axis for axis in ("age", "duration") if axis in frame]
        if frame.duplicated(axes).any():
            raise self._error(say("its monthly and yearly parts overlap. Pick the yearly one with part = …."))
        if frame.empty:
            raise self._error(say("no claim year has all of its months. Pick another part."))
        rows = sum(int(part.values.count()) for part in parts)
        account = Source(self.document.name, rows, findings=tuple(dict.fromkeys(self.findings)))
        return from_rows(name, frame[[*axes, "q"]], ["duration"] if held else []), account

    def _choose(self, number: int | None) -> list[Part]:
        """A monthly part goes on in the file's yearly part."""
        parts = self.document.parts
        kinds = [_axes(part) for part in parts]
        if number is None and len(parts) == 2 and self._select_and_ultimate(*parts):
            return list(parts)
        if number is None and (len(parts) == 1 or kinds == [{"month", "age"}, {"year", "age"}]):
            number = 1
        if number is None or number > len(parts):
            line = say("{number} (by {axes}): {description}")
            lines = [
                line.format(number=at, axes=listing(part.steps), description=part.description)
                for at, part in enumerate(parts, start=1)
            ]
            raise self._error(say("pick one of its tables with part = …. They are: {parts}", parts=joined(lines, "; ")))
        yearly = [part for part in parts if _axes(part) == {"year", "age"}]
        return [parts[number - 1], *(yearly if kinds[number - 1] == {"month", "age"} and len(yearly) == 1 else [])]

    @staticmethod
    def _select_and_ultimate(select: Part, ultimate: Part) -> bool:
        if _axes(select) != {"age", "duration"} or _axes(ultimate) - {"duration"} != {"age"}:
            return False
        after = select.values.index.unique("duration").max() + 1
        return "duration" not in ultimate.steps or list(ultimate.values.index.unique("duration")) == [after]

    def _rows(self, part: Part) -> pd.DataFrame:
        frame = self._checked(part)
        if "month" in frame:
            frame = self._compound(frame)
        elif time := next((axis for axis in ("duration", "year") if axis in frame), None):
            years = frame.pop(time)
            frame["duration"] = years - min(years.min(), 1)
            if years.min() > 0:
                self._say("note", say("{file}: the file counts years from 1, so its year 1 is duration 0."))
        if part.steps.get("age", 1) > 1:
            frame = self._interpolate(frame)
        if "age" in frame and "duration" in frame and not self._by_attained_age(part):
            frame["age"] += frame["duration"]
            message = say("{file}: the file's age is that at selection or onset; the table's is the attained age.")
            self._say("note", message)
        return frame.dropna()

    def _by_attained_age(self, part: Part) -> bool:
        """An ultimate part may state the one duration from which it holds. British select parts may say q[x-t]+t."""
        if "[x-t]+t" in part.description:
            return True
        parts = self.document.parts
        return len(parts) == 2 and part is parts[1] and self._select_and_ultimate(*parts)

    def _checked(self, part: Part) -> pd.DataFrame:
        frame = part.values.rename("q").reset_index().rename(columns=_AXES)
        axes = _axes(part)
        too_late = any(frame[axis].max() > (1800 if axis == "month" else 150) for axis in axes if axis in _AXES)
        if not axes <= set(_AXES) or len(axes - {"age"}) > 1 or len(axes) < len(part.steps) or too_late:
            message = say(
                "the table goes by {axes}. Only ages, and months or years since selection, are read: pick another "
                "part, or use a plain file."
            )
            raise self._error(message.format(axes=listing(part.steps)))
        if len(bad := frame[(frame["q"] < 0) | (frame["q"] > 1)]):
            place = listing(f"{axis} {bad[axis].iloc[0]}" for axis in sorted(axes))
            message = say("the value {value:g} at {place} is no probability. Check it and ScalingFactor.")
            raise self._error(message.format(value=bad["q"].iloc[0], place=place))
        abridged = self.document.code in _POPULATION or "abridged" in part.description.lower()
        if abridged and part.steps.get("age", 1) > 1:
            raise self._error(say("the table is abridged, so its rates cover several years. Use one with single ages."))
        if part.scaling:
            message = say("{file}: the values are divided by {divisor:,}, as ScalingFactor is {power}.")
            self._say("warning", message, divisor=10**part.scaling, power=part.scaling)
        return frame

    def _compound(self, frame: pd.DataFrame) -> pd.DataFrame:
        """1 − Π(1 − q) over a claim year. Only the first year may lack months: those of the elimination period."""
        months = np.unique(frame.dropna()["month"])
        first, last = int(months[0]), int(months[-1])
        if first < 1 or len(months) != last - first + 1 or last % 12:
            message = say("the months {months} do not run on, counted from 1, to the end of a year. Pick another part.")
            raise self._error(message.format(months=listing(months)))
        frame = frame[frame["month"].between(first, last)]
        frame = frame.assign(duration=(frame["month"] - 1) // 12, q=1 - frame["q"])
        monthly_survival = frame.groupby([axis for axis in ("age", "duration") if axis in frame])["q"]
        months_given = monthly_survival.count()
        last_month = 12 * (months_given.index.get_level_values("duration") + 1)
        months_needed = np.minimum(12, last_month - first + 1)
        yearly_rate = 1 - monthly_survival.prod()
        message = say(
            "{file}: the rates of months {first} to {last} are compounded to a rate for each year since onset. The "
            "first of these holds for those still in claim when month {first} begins."
        )
        self._say("note", message, first=first, last=last)
        return yearly_rate.where(months_given == months_needed).reset_index()

    def _interpolate(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Linear between neighbouring ages of the file, where both have a rate."""
        given = frame.assign(duration=frame.get("duration", 0)).pivot(index="age", columns="duration", values="q")
        ages = pd.RangeIndex(given.index[0], given.index[-1] + 1, name="age")
        low, high = (given.reindex(ages, method=way) for way in ("ffill", "bfill"))
        share = np.interp(ages, given.index, np.arange(len(given))) % 1
        rates = low + (high - low).mul(share, axis=0)
        message = say("{file}: rates between the ages {ages} are interpolated linearly; there are none outside them.")
        self._say("note", message, ages=listing(given.index))
        return rates.stack().rename("q").reset_index()[frame.columns]

    def _say(self, level: Level, message: Text, **values: object) -> None:
        self.findings.append(finding(level, message, file=self.document.name, **values))

    def _error(self, problem: Text) -> InputError:
        return InputError(f"{self.document.name}: " + problem)
