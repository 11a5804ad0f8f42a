"""Wide files, such as the DAV's: a row an age or a year, a column a sex, under any number of heading rows."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bestand.common import InputError, listing, say
from bestand.files.columns import AGE, Column, standard_name
from bestand.files.genesis import letter
from bestand.files.grid import Grid
from bestand.files.layout import Layout
from bestand.files.records import Records, Source
from bestand.files.values import is_missing, parse_either
from bestand.tables.headings import Headings
from bestand.tables.layout import Heading

TABLE_AGE = replace(AGE, aliases=AGE.aliases + " x", high=150)  # an age shift carries a table past 130
BIRTH_YEAR = Column("birth_year", "whole", "Geburtsjahr Geburtsjahrgang Jahrgang", low=1800, high=2150)
TWICE = say("an earlier row has a rate for the same case")
_TOP = 200  # rows in which the data must start
_SEX_OF = {"male": "M", "female": "F"}


def read_wide(
    grid: Grid, layout: Layout, chosen: Mapping[str, Heading], index: Column, value: Column, named: str | None = None
) -> tuple[pd.DataFrame, Source]:
    """The column `index`, which `named` may point to, and a column like `value` for each key of `chosen`.

    Rows at either end that have none of these values do not belong to the table. Elsewhere a gap is a bad row.
    """
    cells = grid.cells.astype("str")
    headings, at, places, start = _locate(grid.name, cells.head(_TOP), chosen, index, value, named)
    body = cells.iloc[start:]
    blank = np.all([is_missing(body[place]) for place in places.values()], axis=0)
    if blank.all():
        message = say("{file}: column {names} is empty. Name another.")
        raise InputError(message.format(file=grid.name, names=listing(map(letter, places.values()))))
    outside = np.minimum.accumulate(blank) | np.minimum.accumulate(blank[::-1])[::-1]
    spare = outside & ~np.isnan(parse_either(body[at]))
    keep = ~spare & ~(blank & (body[at] == "").to_numpy())

    labels = {index.name: named or index.name} | {key: _label(chosen[key]) for key in chosen}
    positions = {index.name: at} | places
    names = {place: labels[key] for key, place in reversed(positions.items())}
    header = pd.DataFrame([[names.get(column, "") for column in cells]], index=[0], dtype="str")
    widths = None
    if grid.widths is not None:
        kept = grid.widths[start:][keep]
        widths = np.append(np.median(kept), kept).astype(np.int64)
    mapping = {key: names[place] for key, place in positions.items()}
    defaults = {{"M": "male", "F": "female"}.get(key, key): value for key, value in layout.defaults.items()}
    records = Records(
        Grid(grid.name, pd.concat([header, body[keep]]), widths, findings=grid.findings),
        [replace(index, aliases="").needed(), *(replace(value, name=key, aliases="").needed() for key in places)],
        layout.model_copy(update={"columns": mapping, "defaults": defaults}),
    )
    records.reject(records.frame.duplicated(index.name), index.name, TWICE, say("Keep one table in the file."))
    for key, place in places.items():
        if not isinstance(chosen[key], str):
            records.report("note", say("{file}: {key} is column {column}."), key=key, column=headings.describe([place]))
        records.findings += headings.sex_warnings(key, place)
    if spare.any():
        message = say("{file}: the chosen columns are empty at {index} {values}, so the table does not reach there.")
        records.report("note", message, index=index.name, values=listing(body[at][spare]))
    frame, account = records.finish()
    return frame.astype({index.name: np.int64}), account


def by_sex(frame: pd.DataFrame, index: str, name: str = "q", prefix: str = "") -> pd.DataFrame:
    """A wide frame as rows of sex, `index` and `name`; with no sex if its column is `unisex`."""
    if f"{prefix}unisex" in frame:
        return pd.DataFrame({index: frame[index], name: frame[f"{prefix}unisex"]}).reset_index(drop=True)
    sexes = {prefix + key: sex for key, sex in _SEX_OF.items() if prefix + key in frame}
    return frame.rename(columns=sexes).melt(index, list(sexes.values()), "sex", name)[["sex", index, name]]


def _locate(
    file: str, top: pd.DataFrame, chosen: Mapping[str, Heading], index: Column, value: Column, named: str | None
) -> tuple[Headings, int, dict[str, int], int]:
    """The headings, and the positions of the index column, the chosen columns and the first row of data."""
    numbers = top.apply(parse_either)
    indexes = numbers.isin(range(int(index.low or 0), int(index.high or 0) + 1))
    full = (numbers.count(axis=1) >= 2) & indexes.any(axis=1) & (numbers <= 150).any(axis=1)
    if not full.any():
        message = say("{file}: no rows of {index} and {value} were found. Check the file and its sheet.")
        raise InputError(message.format(file=file, index=index.name, value=value.name))
    first = int(full.argmax())
    heading = top.iloc[:first]
    headed = [at for at in top if indexes[at].iloc[first] and any(standard_name(text, [index]) for text in heading[at])]
    headings = Headings(file, heading, [at for at in top if at not in headed and numbers[at].iloc[first:].count()])
    places = {key: headings.find(choice) for key, choice in chosen.items()}
    at = headings.find(named) if named else next(iter(headed), int(top.iloc[first:].ne("").any().argmax()))
    if at in places.values() and not (named or headed):
        counting = [other for other in top if indexes[other].iloc[first] and (numbers[other].diff() == 1).any()]
        at = counting[0] if len(counting) == 1 else at
    if at in places.values():
        message = say("{file}: column {column} holds the {index}, not the {value}. Name another.")
        raise InputError(message.format(file=file, column=letter(at), index=index.name, value=value.name))
    for key, place in places.items():
        beside = max((other for other in headed if other < place), default=at)
        if not named and (numbers[beside].iloc[first:] - numbers[at].iloc[first:]).abs().max() > 0:
            message = say(
                "{file}: the {index} in column {near}, beside {key}, differs from that in column {far}. Bring the "
                "rows into line."
            )
            raise InputError(message.format(file=file, index=index.name, near=letter(beside), key=key, far=letter(at)))

    # A row above the first full one may be data with a damaged age or rate: then it must be read, and refused.
    picked = numbers[list(places.values())]
    damaged = indexes[at] | ((picked > value.low) & (picked < value.high)).all(axis=1)
    return headings, at, places, int((damaged | full).argmax())


def _label(choice: Heading) -> str:
    return choice if isinstance(choice, str) else " / ".join(choice)
