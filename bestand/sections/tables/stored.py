"""The tables in the results folder of an earlier run, and what its figures say of them."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from bestand.assumptions.fit.dynamic_lapse import SpreadResponse
from bestand.files.grid import read_bytes
from bestand.files.output.exchange import settle
from bestand.files.records import Source
from bestand.study.previous import Previous, intact
from bestand.tables import TableLayout
from bestand.tables.building import scale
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


def facts_beside(folder: Path, name: str) -> tuple[Facts | None, list[str]]:
    """Of the table in the file `name`, if it lies where a run wrote it; and the files that were read, as `name` is."""
    table = folder / name
    if table.parent.name != "tables":
        return None, []
    settle(table.parents[1])
    if not (table.parents[1] / "results.json").is_file():
        return None, []
    results = Previous(table.parents[1])
    facts = stored_facts(results, table.stem) or _first_order_facts(results, table.stem)
    above = Path(name).parents[1] if Path(name).parent.name == "tables" else Path(name).parent / ".."
    return facts, [(above / file).as_posix() for file in results.files]


def stored_facts(previous: Previous, name: str) -> Facts | None:
    with intact(previous.folder / "results.json"):
        if (entry := previous.figures.get("assumptions", {}).get(name)) is None:
            return None
        entry = entry if "held" in entry else _from_manifest(previous, name) | entry
        period, dynamic = entry.get("period"), entry.get("dynamic")
        return Facts(
            "table" not in entry,
            period and (date.fromisoformat(period[0]), date.fromisoformat(period[1])),
            frozenset(entry["held"]),
            float(entry.get("anti_selection", 1)),
            dynamic and SpreadResponse(dynamic["base"], tuple(dynamic["spreads"]), tuple(dynamic["factors"])),
        )


def _first_order_facts(previous: Previous, name: str) -> Facts | None:
    with intact(previous.folder / "results.json"):
        entry = previous.figures.get("first_order", {}).get(name)
        return entry and Facts(False, None, frozenset(entry["held"]), 1.0, None)


def stored_table(previous: Previous, name: str) -> StoredTable | None:
    """Without its factor for anti-selection, which is for what the experience does not show."""
    if not (facts := stored_facts(previous, name)):
        return None
    table, source = stored_rates(previous, name)
    table = replace(table, q=scale(name, table.q, 1 / facts.anti_selection)[0], hold=facts.held)
    until = facts.period[1] if facts.period else None if facts.fitted else date.min
    return StoredTable(table, until, facts.response, source)


def stored_rates(previous: Previous, name: str) -> tuple[RateTable, Source]:
    """A table as its file has it."""
    path = previous.locate(f"tables/{name}.csv")
    headers = read_bytes(path).partition(b"\n")[0].decode(errors="replace").strip().split(",")
    layout = TableLayout(by=tuple(header for header in headers if header not in _NOT_AXES and header.isidentifier()))
    return load_table(path, layout, f"{name} of last year")


def _from_manifest(previous: Previous, name: str) -> dict[str, Any]:
    """Results that do not state the period and the held axes have them in the settings."""
    settings = previous.json("manifest.json")["settings"]["assumptions"][name]
    return {"period": settings.get("period"), "held": TIME_AXES if settings.get("beyond") else ["year"]}
