"""The section [published]: figures from elsewhere, such as a paper or another system, set beside ours."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bestand.common.words import Finding, finding, say
from bestand.files.columns import Column
from bestand.files.grid import Tabular, read_grid
from bestand.files.layout import Layout
from bestand.files.records import Records, Source

_COLUMNS = (
    *(Column(name, "text", required=True) for name in ("row", "column", "key")),
    Column("published", "number", required=True),
    *(Column(name, "text") for name in ("table", "per_cent_of", "study")),
    Column("decimals", "whole", low=0, high=10),
)
Figures = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Published:
    """`rows` has table, row, column, key, per_cent_of, study, decimals and published."""

    rows: pd.DataFrame
    source: Source

    @property
    def studies(self) -> list[str]:
        return [name for name in self.rows["study"].unique() if name]


def read_published(source: Tabular, layout: Layout) -> Published:
    records = Records(read_grid(source, layout), _COLUMNS, layout)
    frame = records.frame
    for name, blank in {"table": "", "per_cent_of": "", "study": "", "decimals": 2}.items():
        frame[name] = records.optional(name, blank).fillna(blank)
    reason = say("an earlier row has the same place")
    records.reject(frame.duplicated(["table", "row", "column"]), "row", reason, "Rename one.")
    return Published(*records.finish())


def beside_ours(published: Published, figures_of: Callable[[str], Figures]) -> tuple[pd.DataFrame, list[Finding]]:
    """The rows with a column `ours`. `figures_of` gives the results of a study by its file, and of this one for ""."""
    rows = published.rows
    figures = {name: figures_of(name) for name in rows["study"].unique()}
    ours = [
        _at(figures[study], key) * (100 / (_at(figures[study], base) or np.nan) if base else 1)
        for study, key, base in zip(rows["study"], rows["key"], rows["per_cent_of"], strict=True)
    ]
    rows = rows.assign(ours=ours)
    message = say("The results have no figure for {count} published ones, such as {key}.")
    missing = rows["key"][rows["ours"].isna()]
    return rows, [finding("warning", message, count=len(missing), key=missing.iloc[0])] if len(missing) else []


def published_figures(rows: pd.DataFrame) -> list[dict[str, Any]]:
    shown = rows[["table", "row", "column", "published", "ours"]]
    return shown.astype(object).where(shown.notna(), None).to_dict("records")


def _at(figures: object, key: str) -> float:
    """A key is a path with points between its steps, and a step may hold points itself."""
    if not isinstance(figures, Mapping):
        return float(figures) if not key and isinstance(figures, int | float) else np.nan
    name = max((name for name in figures if key == name or key.startswith(f"{name}.")), key=len, default=None)
    return np.nan if name is None else _at(figures[name], key[len(name) + 1 :])
