"""Rate tables from files. The content tells the format: XTbML, a GENESIS export, or else a wide or a plain file."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from bestand.common import Finding, InputError, finding, listing, located, say, term
from bestand.files.genesis import read_export
from bestand.files.grid import Grid, Tabular, read_grid
from bestand.files.layout import Layout
from bestand.files.records import Source
from bestand.files.xtbml import Document, read_xtbml
from bestand.tables.adjusting import adjust
from bestand.tables.building import from_rows, gaps_in, warn
from bestand.tables.layout import TableLayout, WideLayout, refuse_other_keys
from bestand.tables.life_tables import life_table_rows
from bestand.tables.parts import both_sexes, sex_warnings, xtbml_table
from bestand.tables.plain import Q, plain_rows
from bestand.tables.table import TIME_AXES, RateTable
from bestand.tables.wide import TABLE_AGE, by_sex, read_wide

__all__ = ["TableLayout", "load_table", "read_table"]

_GENESIS_KEYS = ("male", "female", "unisex", "period", "sheet", "separator", "decimal")


def read_table(source: Tabular, layout: TableLayout | None = None, *, name: str = "table") -> RateTable:
    """A table from a file or a DataFrame. What a study would report as a warning is a Python warning here."""
    table, account = load_table(source, layout or TableLayout(), name)
    warn(account.findings)
    return table


def load_table(source: Tabular, layout: TableLayout, name: str, folder: Path = Path()) -> tuple[RateTable, Source]:
    """The layout's further files are relative to `folder`. The source carries the findings of all files."""
    if document := read_xtbml(source, layout.encoding):
        table, account = _from_xtbml(document, layout, name, folder)
    else:
        frame, account = _rows(read_grid(source, layout), layout)
        table = from_rows(name, frame)
    if layout.beyond:
        table = replace(table, hold=frozenset(TIME_AXES))
    gaps = _gaps(table, account.name)
    table, findings = adjust(table, layout, folder)
    return table, _with(account, *gaps, *findings)


def _with(account: Source, *findings: Finding) -> Source:
    return replace(account, findings=(*account.findings, *findings))


def _from_xtbml(document: Document, layout: TableLayout, name: str, folder: Path) -> tuple[RateTable, Source]:
    refuse_other_keys(layout, document.name, "XTbML", ("part", "female_file"))
    table, account = xtbml_table(document, layout.part, name)
    if layout.female_file is None:
        message = say("{file} does not tell the sexes apart, so its rates hold for everyone.")
        return table, _with(account, finding("note", message, file=document.name))
    with located("female_file:"):
        if (second := read_xtbml(folder / layout.female_file, layout.encoding)) is None:
            raise InputError(say("{file} is no XTbML. Name the women's XTbML file.", file=layout.female_file))
        women, theirs = xtbml_table(second, layout.part, name)
    account = replace(account, name=f"{account.name}, {theirs.name}", rows=account.rows + theirs.rows)
    warnings = [*sex_warnings(document, "M"), *sex_warnings(second, "F")]
    return both_sexes(table, women), _with(account, *theirs.findings, *warnings)


def _rows(grid: Grid, layout: TableLayout) -> tuple[pd.DataFrame, Source]:
    if export := read_export(grid):
        refuse_other_keys(layout, grid.name, say("a GENESIS export"), _GENESIS_KEYS)
        return life_table_rows(export, layout)
    if not layout.headings():
        refuse_other_keys(layout, grid.name, say("a plain table"), {*Layout.model_fields, "age", "by"})
        return plain_rows(grid, layout)
    refuse_other_keys(layout, grid.name, say("a wide table"), {*WideLayout.model_fields, "age", "by"})
    message = say("{file}: {key} has no meaning for a wide table.")
    idle = [finding("warning", message, file=grid.name, key=key) for key in ("by", "columns") if getattr(layout, key)]
    frame, account = read_wide(grid, layout, layout.headings(), TABLE_AGE, Q, layout.age)
    frame, closed = _close(frame.sort_values("age"), grid.name)
    return by_sex(frame, "age"), _with(account, *idle, *closed)


def _close(frame: pd.DataFrame, file: str) -> tuple[pd.DataFrame, list[Finding]]:
    """Past age 100, zeros that end a column after a rate above 10 % stand for the table's end: nobody lives on."""
    findings = []
    for key in frame.columns.drop("age"):
        zeros = (frame[key] == 0)[::-1].cummin()[::-1]
        rates_before = frame[key][~zeros]
        if zeros.any() and len(rates_before) and frame["age"][zeros].min() > 100 and rates_before.iloc[-1] > 0.1:
            frame = frame.assign(**{key: frame[key].mask(zeros, 1.0)})
            message = say(
                "{file}: the column for {key} ends in 0 at age {ages}. That is read as 1, which closes the table."
            )
            findings.append(finding("warning", message, file=file, key=key, ages=listing(frame["age"][zeros])))
    return frame, findings


def _gaps(table: RateTable, file: str) -> list[Finding]:
    message = say("{file}: there is no rate for {axis} {values}. A look-up there is an error.")
    return [
        finding("warning", message, file=file, axis=term(axis), values=listing(missing))
        for axis, levels in table.axes.items()
        if axis in TIME_AXES and (missing := gaps_in(levels))
    ]
