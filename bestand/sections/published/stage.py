"""Reading the published figures, and finding ours for each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bestand.common import finding, say
from bestand.files.columns import Column
from bestand.files.grid import Tabular, read_grid
from bestand.files.layout import Layout
from bestand.files.records import Records, Source
from bestand.study import FileSection
from bestand.study.known import Figures, Given, Reading

_COLUMNS = (
    *(Column(name, "text", required=True) for name in ("row", "column", "key")),
    Column("published", "number", required=True),
    *(Column(name, "text") for name in ("table", "per_cent_of", "study")),
    Column("decimals", "whole", low=0, high=10),
)


class PublishedSection(FileSection):
    pass


@dataclass(frozen=True, eq=False)
class Published:
    """`rows` has table, row, column, key, per_cent_of, study, decimals and published.

    `others` runs each further study that the rows name.
    """

    rows: pd.DataFrame
    source: Source
    others: Mapping[str, Callable[[], Figures]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class SideBySide:
    """The published rows, with a column `ours`."""

    rows: pd.DataFrame


def read_section(reading: Reading) -> Published | None:
    if reading.read_other:
        with reading.problems.gather("[published]"):
            section = reading[PublishedSection]
            published = read_published(reading.locate(section.file), section)
            reading.sources["published"] = published.source
            others = {name: reading.read_other(name) for name in published.rows["study"].unique() if name}
            return replace(published, others=others)
    return None


def read_published(source: Tabular, layout: Layout) -> Published:
    records = Records(read_grid(source, layout), _COLUMNS, layout)
    frame = records.frame
    for name, blank in {"table": "", "per_cent_of": "", "study": "", "decimals": 2}.items():
        frame[name] = records.optional(name, blank).fillna(blank)
    reason = say("an earlier row has the same place")
    records.reject(frame.duplicated(["table", "row", "column"]), "row", reason, say("Rename one."))
    return Published(*records.finish())


def beside_ours(given: Given) -> SideBySide:
    rows = given[Published].rows
    figures = {"": given[Figures]} | {name: run() for name, run in given[Published].others.items()}
    ours = [
        _at(figures[study], key) * (100 / (_at(figures[study], base) or np.nan) if base else 1)
        for study, key, base in zip(rows["study"], rows["key"], rows["per_cent_of"], strict=True)
    ]
    rows = rows.assign(ours=ours)
    if len(missing := rows["key"][rows["ours"].isna()]):
        message = say("The results have no figure for {count} published ones, such as {key}.")
        given.note("published", finding("warning", message, count=len(missing), key=missing.iloc[0]))
    return SideBySide(rows)


def _at(figures: object, key: str) -> float:
    """A key is a path with points between its steps, and a step may hold points itself."""
    if not isinstance(figures, Mapping):
        return float(figures) if not key and isinstance(figures, int | float) else np.nan
    name = max((name for name in figures if key == name or key.startswith(f"{name}.")), key=len, default=None)
    return np.nan if name is None else _at(figures[name], key[len(name) + 1 :])
