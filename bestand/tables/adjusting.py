"""What a layout builds on a base table: an age shift, selection, and factors."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bestand.common import Finding, InputError, finding, located, say
from bestand.files.columns import Column, attribute, standard_name
from bestand.files.grid import read_grid
from bestand.files.records import Source
from bestand.files.values import simplify
from bestand.tables.building import from_rows, gaps_in, mesh, scale, spread
from bestand.tables.layout import FurtherFile, TableLayout
from bestand.tables.table import TIME_AXES, RateTable
from bestand.tables.wide import BIRTH_YEAR, by_sex, read_wide

_SELECT_YEAR = Column("duration", "whole", "year Jahr Dauer Versicherungsjahr Rentenbezugsjahr", low=0, high=130)
_FACTOR = Column("factor", "number", low=0, high=20)
_SHIFT = Column("shift", "whole", low=-25, high=25)


def adjust(table: RateTable, layout: TableLayout, folder: Path) -> tuple[RateTable, list[Finding]]:
    """The age shift comes first. Then all factors are multiplied, and their product is applied once."""
    findings: list[Finding] = []
    if layout.age_shift:
        with located("age_shift:"):
            shifts, account = _read(layout.age_shift, folder, BIRTH_YEAR, _SHIFT)
            table, note = _shifted(table, shifts)
        findings += [*account.findings, note]
    factors = [_class_factors(name, classes) for name, classes in layout.factors.items()]
    if layout.selection:
        with located("selection:"):
            factors.insert(0, _selection(table, layout.selection, folder, findings))
    if layout.factor != 1:
        message = say("{name}: the rates are {factor:.2%} of the file's.")
        findings.append(finding("note", message, name=table.name, factor=layout.factor))
    axes = dict(table.axes)
    for by_class in factors:
        axes |= {axis: levels for axis, levels in by_class.axes.items() if axis not in axes}
    keys, product = mesh(axes), np.asarray(layout.factor)
    for by_class in factors:
        product = product * spread(by_class, keys)
    base_rates = table.q.reshape(table.q.shape + (1,) * (len(axes) - len(table.axes)))
    q, capped = scale(table.name, base_rates, product)
    hold = table.hold.union(*(by_class.hold for by_class in factors))
    return RateTable(table.name, axes, q, hold), findings + capped


def _read(further: FurtherFile, folder: Path, index: Column, value: Column) -> tuple[pd.DataFrame, Source]:
    frame, account = read_wide(read_grid(folder / further.file, further), further, further.headings(), index, value)
    if missing := gaps_in(frame[index.name]):
        message = say("{file}: there is no row for {column} {value}. Add it.")
        raise InputError(message.format(file=account.name, column=index.name, value=missing[0]))
    return by_sex(frame, index.name), account


def _selection(
    table: RateTable, given: tuple[float, ...] | FurtherFile, folder: Path, findings: list[Finding]
) -> RateTable:
    if "duration" in table.axes:
        raise InputError(say("the table already depends on duration. Remove selection, or use the ultimate table."))
    if isinstance(given, FurtherFile):
        frame, account = _read(given, folder, _SELECT_YEAR, _FACTOR)
        findings += account.findings
        if (first := frame["duration"].min()) > 1:
            message = say("{file}: the factors start in year {first}. Give them from the first year on.")
            raise InputError(message.format(file=account.name, first=first))
        frame["duration"] -= first
    else:
        frame = pd.DataFrame({"duration": range(len(given)), "q": given})
    years = frame["duration"].max() + 1
    message = say("{name}: selection factors apply at durations 0 to {last}, and the base table after that.")
    findings.append(finding("note", message, name=table.name, last=years - 1))
    ultimate = frame[frame["duration"] == 0].assign(duration=years, q=1.0)
    return from_rows("selection", pd.concat([frame, ultimate]), ["duration"])


def _class_factors(name: str, classes: Mapping[str, float]) -> RateTable:
    column = attribute(standard_name(name) or name)
    if column.name in (*TIME_AXES, "q"):
        message = say("factors.{name}: factors go by class. For years use selection, or else a plain file.")
        raise InputError(message.format(name=name))
    levels = [str(column.codes.get(simplify(level), level)) for level in classes]
    if len({level.lower() for level in levels}) < len(levels):
        raise InputError(say("factors.{name} names a class twice. Remove one.", name=name))
    return from_rows(f"factors.{name}", pd.DataFrame({column.name: levels, "q": list(classes.values())}))


def _shifted(table: RateTable, rows: pd.DataFrame) -> tuple[RateTable, Finding]:
    """q(x, t) = q(x + shift(t − x)). Past the base table's last age, a closing 1 goes on."""
    if "age" not in table.axes or "year" in table.axes:
        raise InputError(say("the base table must depend on age, and not on the calendar year. Name such a table."))
    shifts = from_rows("age_shift", rows)
    first_born, last_born = shifts.axes["birth_year"][[0, -1]]
    youngest, oldest = table.axes["age"].min(), table.axes["age"].max()
    first_age = max(youngest - int(shifts.q.max()), 0)
    last_age = max(oldest - int(shifts.q.min()), oldest)
    ages = pd.Index(np.arange(first_age, last_age + 1))
    years = pd.Index(np.arange(first_born + first_age, last_born + last_age + 1))
    axes = {"sex": shifts.axes["sex"]} if "sex" in shifts.axes else {}
    axes |= {**table.axes, "age": ages, "year": years}
    keys = mesh(axes)
    birth_year = keys["year"] - keys["age"]
    shift = spread(shifts, keys | {"birth_year": np.clip(birth_year, first_born, last_born)}, say("the file"))
    shifted_age = keys["age"] + shift.astype(np.int64)
    q = replace(table, hold=table.hold | {"age"}).find(keys | {"age": shifted_age})
    has_shift = (birth_year >= first_born) & (birth_year <= last_born)
    has_rate = (shifted_age <= oldest) | (q == 1) | ("age" in table.hold)
    message = say(
        "{name}: ages are shifted for the birth years {first} to {last}. There is no rate for other birth years, or "
        "where the shifted age lies below {low}."
    )
    note = finding("note", message, name=table.name, first=first_born, last=last_born, low=youngest)
    return RateTable(table.name, axes, np.where(has_shift & has_rate, q, np.nan), table.hold - {"year"}), note
