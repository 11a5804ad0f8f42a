"""What is known of a study, by type: the keys of its sections, their inputs and their results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

from bestand.common import Advance, Finding, Problems, Text
from bestand.files.records import Source
from bestand.study.keys import GeneralKeys
from bestand.study.previous import Previous

_Value = TypeVar("_Value")


class Figures(dict[str, Any]):
    """The content of results.json. A section that needs it gets the figures of all sections above it."""


@dataclass(eq=False)
class Known:
    values: dict[type, Any]

    def get(self, kind: type[_Value]) -> _Value | None:
        """None if the study has no such section, input or result."""
        return self.values.get(kind)

    def __getitem__(self, kind: type[_Value]) -> _Value:
        if (value := self.get(kind)) is None:
            raise KeyError(kind.__name__)
        return value

    def named(self, kind: type[_Value]) -> Mapping[str, _Value]:
        """The sections [key.NAME] of this kind, by name."""
        sections: Any = self.get(kind)
        return sections or {}


@dataclass(eq=False)
class Study(Known):
    """A study, as far as it has been read and run.

    `titles` are those of the chapters, by key. `sources` is by place in the study, and `findings` by chapter. `files`
    names the inputs of each section, and `hashes` has those of all inputs, by name as the study gives it.
    """

    path: Path
    keys: GeneralKeys
    titles: Mapping[str, Text]
    previous: Previous | None = None
    sources: dict[str, Source] = field(default_factory=dict)
    files: dict[str, list[str]] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)
    origins: dict[type, str] = field(default_factory=dict)
    """The name of the section that gave each input and result."""
    findings: dict[str, list[Finding]] = field(default_factory=dict)

    def figure_of_last_year(self, *keys: str) -> float | None:
        found: Any = self.previous.figures if self.previous else None
        for key in keys:
            found = found.get(key) if isinstance(found, Mapping) else None
        return found if isinstance(found, int | float) else None


@dataclass(eq=False)
class Given(Known):
    """All that a stage sees: its section's keys and inputs, and what it needs. Its reuse depends on no more."""

    valuation_date: date | None
    seed: int
    advance: Advance = field(default=lambda _: None, kw_only=True)
    findings: dict[str, list[Finding]] = field(default_factory=dict, kw_only=True)

    def get(self, kind: type[_Value]) -> _Value | None:
        if kind not in self.values:
            raise KeyError(f"{kind.__name__} is not among the section's needs.")
        return self.values[kind]

    def note(self, chapter: str, *findings: Finding) -> None:
        self.findings.setdefault(chapter, []).extend(findings)


@dataclass(eq=False)
class Reading(Given):
    """All that a section sees while it reads its files. It adds its `problems`, and the `sources` that it has read.

    `read_other` reads a further study, and returns the function that runs it. It is None within such a study.
    """

    folder: Path
    previous: Previous | None
    problems: Problems
    sources: dict[str, Source]
    files: list[str]
    read_other: Callable[[str], Callable[[], Figures]] | None

    def locate(self, name: str) -> Path:
        """The path of a file that the study names. From now on it counts as an input of the section."""
        self.files.append(name)
        return self.folder / name
