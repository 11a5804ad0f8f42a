"""What changed between two results folders."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bestand.common import Language, Problems, Text, joined, say, verbatim
from bestand.study.differences import ABSENT, Difference, differences
from bestand.study.manifest import MANIFEST, Manifest, read_manifest
from bestand.study.previous import Previous, intact

_FIRST = ("valuation_date", "portfolio", "standard")
_MOST = 10  # lines on one topic in the short summary


@dataclass(frozen=True, eq=False)
class _Side:
    folder: Path
    figures: dict[str, Any]
    findings: list[tuple[str, str, str]]
    manifest: Manifest | None


@dataclass(frozen=True, eq=False)
class Diff:
    """The differences between two results folders."""

    _old: _Side
    _new: _Side

    @property
    def same(self) -> bool:
        """Whether the two results.json agree in every figure and finding."""
        return not any(differences(self._old.figures, self._new.figures)) and self._old.findings == self._new.findings

    @property
    def figures(self) -> pd.DataFrame:
        """A row for each value of results.json that differs: `old`, `new`, `change` and `relative`."""
        found = list(differences(self._old.figures, self._new.figures, leaves=True))
        rows = [[None if side is ABSENT else side for side in (each.old, each.new)] for each in found]
        frame = pd.DataFrame(rows, pd.Index([each.name for each in found], name="key"), ["old", "new"], dtype=object)
        amounts = {key: [getattr(each, key) for each in found] for key in ("change", "relative")}
        return frame.assign(**amounts).astype(dict.fromkeys(amounts, float))

    def summary(self, *, complete: bool = False, language: Language = "en") -> str:
        """What `bestand diff` prints: the first few differences of each kind, or with `complete` all, to the bit."""
        lines: list[Text | str] = [say("Old: {path}", path=self._old.folder), say("New: {path}", path=self._new.folder)]
        for title, entries in [*self._causes(), *self._effects(complete)]:
            if not complete and len(entries) > _MOST + 1:
                entries = [*entries[:_MOST], say("and {count:,} more; --all lists them", count=len(entries) - _MOST)]
            lines += ["", title, *("  " + line for line in entries)] if entries else []
        if self.same:
            lines += ["", say("Every figure and finding is the same.")]
        return joined(lines, "\n").to(language).replace("\N{NO-BREAK SPACE}", " ")

    def _causes(self) -> Iterator[tuple[Text, list[Text]]]:
        old, new = self._old.manifest, self._new.manifest
        if not (old and new):
            lacking = [side.folder for side in (self._old, self._new) if not side.manifest]
            lines = [say("{folder} has no {file}", folder=folder, file=MANIFEST) for folder in lacking]
            yield say("Inputs, settings and versions cannot be compared"), lines
            return
        yield say("Inputs"), list(_files(old.inputs, new.inputs))
        yield say("Settings"), [found.line() for found in _ranked(list(differences(old.settings, new.settings)))]
        yield say("Versions"), [found.line() for found in differences(old.versions, new.versions)]
        data = [{name: mark for name, mark in side.outputs.items() if name.endswith(".csv")} for side in (old, new)]
        yield say("Tables and other data written"), list(_files(*data))

    def _effects(self, complete: bool) -> Iterator[tuple[Text, list[Text]]]:
        """Findings are quoted from results.json, and so are English."""
        sections: dict[str, list[Difference]] = {name: [] for name in _FIRST}
        for difference in differences(self._old.figures, self._new.figures, leaves=complete):
            sections.setdefault(difference.keys[0], []).append(difference)
        for name, found in sections.items():
            yield say("Figures: {name}", name=name), [each.line() for each in found] if complete else _short(found)
        sides = (say("Findings: new"), self._new, self._old), (say("Findings: gone"), self._old, self._new)
        for title, side, other in sides:
            only = [entry for entry in side.findings if entry not in other.findings]
            only.sort(key=lambda entry: (entry[1] != "failed", entry[1] != "warning"))
            yield title, [verbatim(f"{level}, {part}: {text}") for part, level, text in only]


def diff(old: str | PathLike[str], new: str | PathLike[str]) -> Diff:
    """Compare two results folders, of any years and releases. Nothing is computed anew."""
    problems, sides = Problems(), []
    for folder in map(Path, (old, new)):
        with problems.gather():
            sides.append(_open(folder.parent if folder.name == "results.json" else folder))
    problems.stop_if_any()
    return Diff(*sides)


def _open(folder: Path) -> _Side:
    figures = Previous(folder).figures
    with intact(folder / "results.json"):
        findings = [(entry["part"], entry["level"], entry["text"]) for entry in figures.pop("findings", [])]
    return _Side(folder, figures, findings, read_manifest(folder) if (folder / MANIFEST).is_file() else None)


def _files(old: dict[str, str], new: dict[str, str]) -> Iterator[Text]:
    """A file that has only moved is named once, and last."""
    gone, came = [name for name in old if name not in new], [name for name in new if name not in old]
    yield from (say("{file}: changed", file=name) for name in new if old.get(name, new[name]) != new[name])
    moved = {}
    for name in came:
        if source := next((other for other in gone if old[other] == new[name]), None):
            gone.remove(source)
            moved[name] = source
    yield from (say("{file}: removed", file=name) for name in gone)
    yield from (say("{file}: added", file=name) for name in came if name not in moved)
    yield from (say("{file}: the same as {other}", file=name, other=source) for name, source in moved.items())


def _ranked(found: Sequence[Difference]) -> list[Difference]:
    """First any verdict that has turned, and last a path that has moved. Between them, totals before their parts."""

    def rank(each: Difference) -> tuple[bool, bool, int, int]:
        verdict = type(each.old) is type(each.new) and type(each.old) in (bool, str)
        moved = verdict and Path(str(each.old)).name == Path(str(each.new)).name
        return moved, not verdict, len(each.keys), max(each.keys[-1].count("_"), 1)

    return sorted(found, key=rank)


def _short(found: Sequence[Difference]) -> list[Text]:
    """A series by year or term is shown by the entry that moves most."""
    groups: dict[tuple[tuple[str, ...], bool], list[Difference]] = {}
    for each in _ranked(found):
        in_series = each.keys[-1].isdigit()
        groups.setdefault((each.keys[:-1] if in_series else each.keys, in_series), []).append(each)
    return [
        max(group, key=lambda each: abs(each.change or 0)).line(exact=False)
        + (say(", the largest of {count}", count=len(group)) if len(group) > 1 else "")
        for group in groups.values()
    ]
