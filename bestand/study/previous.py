"""Last year's results folder: its figures and its tables."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from bestand.assumptions.fit.dynamic_lapse import SpreadResponse
from bestand.common import limits
from bestand.common.errors import InputError, located
from bestand.files.delimited import decode
from bestand.files.grid import read_bytes
from bestand.files.output.exchange import settle
from bestand.files.records import Source
from bestand.study.sections import FORMAT
from bestand.tables.building import scale
from bestand.tables.layout import TableLayout
from bestand.tables.reading import load_table
from bestand.tables.table import TIME_AXES, RateTable

_NOT_AXES = {"q", "lower", "upper", "basis", *TIME_AXES}


@dataclass(frozen=True, eq=False)
class StoredTable:
    """`until` is the last day of the experience behind the table: date.min if it was set, None if that is not known."""

    table: RateTable
    until: date | None
    response: SpreadResponse | None
    source: Source


@dataclass(frozen=True)
class Facts:
    """What a results folder says of a table. One that was not `fitted` there has the period of the fit it keeps."""

    fitted: bool
    period: tuple[date, date] | None
    held: frozenset[str]
    anti_selection: float
    response: SpreadResponse | None


def stored_facts(table: Path) -> Facts | None:
    """Of a table's file, if it lies where a run wrote it."""
    return Previous(table.parents[1]).facts(table.stem) if _is_stored(table) else None


def files_beside(folder: Path, name: str) -> list[str]:
    """The files that `stored_facts` reads for the table `name`, relative to `folder` as that is."""
    if not _is_stored(table := folder / name):
        return []
    results = Previous(table.parents[1])
    results.facts(table.stem)
    above = Path(name).parents[1] if Path(name).parent.name == "tables" else Path(name).parent / ".."
    return [(above / file).as_posix() for file in results.files]


def _is_stored(table: Path) -> bool:
    if table.parent.name != "tables":
        return False
    settle(table.parents[1])
    return (table.parents[1] / "results.json").is_file()


def read_json(path: Path) -> dict[str, Any]:
    """A file that a run wrote, and that an editor may have saved in another encoding since."""
    with located(f"{path.name}:"):
        data = read_bytes(path, limits.SMALL_BYTES)
    try:
        if isinstance(content := json.loads(decode(data), parse_constant=int), dict):  # int refuses NaN
            return content
    except (ValueError, RecursionError):
        pass
    raise InputError(f"{path} is damaged. Restore it, or run that study again.")


@contextmanager
def intact(path: Path) -> Iterator[None]:
    """Around code that relies on the form of a file that a run wrote."""
    try:
        yield
    except InputError:
        raise
    except (AttributeError, KeyError, IndexError, TypeError, ValueError):
        raise InputError(f"{path} is damaged. Restore it, or run that study again.") from None


class Previous:
    """`files` lists what has been read, relative to the folder."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.files = folder, list[str]()
        settle(folder)
        self._rates: dict[str, tuple[RateTable, Source]] = {}
        if not (folder / "results.json").is_file():
            raise InputError(f"{folder} holds no results.json. Name the results folder of an earlier run.")
        self.figures = self.json("results.json")
        if type(version := self.figures.get("format")) is not int or version > FORMAT:
            raise InputError(f"{folder} holds no results that this bestand can read. Check the path, or upgrade.")

    def facts(self, name: str) -> Facts | None:
        with intact(self.folder / "results.json"):
            if (entry := self.figures.get("assumptions", {}).get(name)) is None:
                return None
            entry = entry if "held" in entry else self._from_manifest(name) | entry
            period, dynamic = entry.get("period"), entry.get("dynamic")
            return Facts(
                "table" not in entry,
                period and (date.fromisoformat(period[0]), date.fromisoformat(period[1])),
                frozenset(entry["held"]),
                float(entry.get("anti_selection", 1)),
                dynamic and SpreadResponse(dynamic["base"], tuple(dynamic["spreads"]), tuple(dynamic["factors"])),
            )

    def table(self, name: str) -> StoredTable | None:
        """Without its factor for anti-selection, which is for what the experience does not show."""
        if not (facts := self.facts(name)):
            return None
        table, source = self.rates(name)
        table = replace(table, q=scale(name, table.q, 1 / facts.anti_selection)[0], hold=facts.held)
        until = facts.period[1] if facts.period else None if facts.fitted else date.min
        return StoredTable(table, until, facts.response, source)

    def rates(self, name: str) -> tuple[RateTable, Source]:
        """A table as its file has it."""
        if name not in self._rates:
            self.files.append(file := f"tables/{name}.csv")
            headers = read_bytes(self.folder / file).partition(b"\n")[0].decode(errors="replace").strip().split(",")
            layout = TableLayout(
                by=tuple(header for header in headers if header not in _NOT_AXES and header.isidentifier())
            )
            self._rates[name] = load_table(self.folder / file, layout, f"{name} of last year")
        return self._rates[name]

    def json(self, file: str) -> dict[str, Any]:
        self.files.append(file)
        return read_json(self.folder / file)

    def _from_manifest(self, name: str) -> dict[str, Any]:
        """Results that do not state the period and the held axes have them in the settings."""
        settings = self.json("manifest.json")["settings"]["assumptions"][name]
        return {"period": settings.get("period"), "held": TIME_AXES if settings.get("beyond") else ["year"]}
