"""Curves from Svensson parameters, and the Bundesbank's daily series of them."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field, StrictFloat

from bestand.common import InputError, finding, listing, say
from bestand.common.settings import Rate, Settings
from bestand.files.columns import Column
from bestand.files.grid import Grid, read_grid
from bestand.files.layout import Layout
from bestand.files.records import Records, Source
from bestand.valuation.market.curves import FORMULA_TERMS, Curve, formula_curve

_SERIES = {"B0": "beta0", "B1": "beta1", "B2": "beta2", "B3": "beta3", "T1": "tau1", "T2": "tau2"}
_KEY = re.compile(r"BBSIS\.D\.I\.ZST\.(B[0-3]|T[12])\.EUR\.S1311\.[\w.]+(?<!_FLAGS)", re.IGNORECASE)
_COLUMNS = (Column("day", "date", required=True), Column("value", "number", low=-1000, high=1000))
_STALE = timedelta(days=7)


class Svensson(Settings):
    """The betas are rates, so a published 2.5 is 0.025 or "2.5 %". The taus are in years."""

    beta0: Rate
    beta1: Rate
    beta2: Rate
    beta3: Rate
    tau1: StrictFloat = Field(gt=0)
    tau2: StrictFloat = Field(gt=0)
    compounding: Literal["annual", "continuous"]
    """Of the formula's rates: annual for the Bundesbank's parameters, continuous for the ECB's."""

    def curve(self) -> Curve:
        first = FORMULA_TERMS / self.tau1
        second = FORMULA_TERMS / self.tau2
        slope = -np.expm1(-first) / first
        first_hump = slope - np.exp(-first)
        second_hump = -np.expm1(-second) / second - np.exp(-second)
        rates = self.beta0 + self.beta1 * slope + self.beta2 * first_hump + self.beta3 * second_hump
        with np.errstate(over="ignore"):
            rates = np.expm1(rates) if self.compounding == "continuous" else rates
        return formula_curve(rates, say('The betas are published in percent: write 2.5 as "2.5 %" or as 0.025.'))


def read_bundesbank(files: str | PathLike[str] | Sequence[str | PathLike[str]], day: date) -> Svensson:
    """The parameters of `day`, or of the last trading day in the week before it, from a folder or from files."""
    named = [files] if isinstance(files, str | PathLike) else files
    return load_bundesbank([file for name in named for file in series_files(Path(name))], day)[0]


def series_files(path: Path) -> list[Path]:
    """The file itself, or a folder's CSV files."""
    return sorted(path.glob("[!.]*.[cC][sS][vV]")) if path.is_dir() else [path]


def load_bundesbank(files: Sequence[Path], day: date) -> tuple[Svensson, date, Source]:
    """The key at the head of a column tells its parameter, whatever the file is called."""
    series: dict[str, pd.Series] = {}
    for file in files:
        for name, values in _columns(read_grid(file, Layout())):
            if name in series:
                message = say("{file}: an earlier file has {name} too. Keep one series for each parameter.")
                raise InputError(message.format(file=file.name, name=name))
            series[name] = values
    if missing := [f"{name} (BBSIS.D.I.ZST.{code})" for code, name in _SERIES.items() if name not in series]:
        message = say("the Bundesbank's daily series is missing for {names}. Add its CSV file.")
        raise InputError(message.format(names=listing(missing)))
    days = pd.DataFrame(series).dropna().sort_index()
    recent = days.loc[pd.Timestamp(day - _STALE) : pd.Timestamp(day)]
    if recent.empty:
        span = say("; they run from {first} to {last}", first=days.index[0], last=days.index[-1]) if len(days) else ""
        message = say(
            "the Bundesbank's files have no full set of parameters for {day} or the week before it{span}. "
            "Download them again, or correct the valuation date."
        )
        raise InputError(message.format(day=day, span=span))
    row = recent.iloc[-1]
    found = row.name.date()
    if min(row["tau1"], row["tau2"]) <= 0:
        message = say("the Bundesbank's files have a tau of 0 or less on {day}. Download them again.")
        raise InputError(message.format(day=found))
    message = say("The Bundesbank's files have no parameters for {day}. Those of {found} are used.")
    outdated = pd.Timestamp(day) > min(values.index.max() for values in series.values())
    notes = (finding("warning" if outdated else "note", message, day=day, found=found),) if found != day else ()
    parameters = {name: float(value) / (100 if name.startswith("beta") else 1) for name, value in row.items()}
    return Svensson(**parameters, compounding="annual"), found, Source("Bundesbank BBSIS", len(days), findings=notes)


def _columns(grid: Grid) -> Iterator[tuple[str, pd.Series]]:
    """Each parameter in a file, by day. Below the keys come some rows about the series, and then a row a day."""
    keys = {at: key[1].upper() for row in grid.top for at, text in enumerate(row) if (key := _KEY.fullmatch(text))}
    if not keys:
        message = say(
            "{file}: no column is headed by the key of a daily Svensson parameter, such as BBSIS.D.I.ZST.B0.… "
            "Use the Bundesbank's file as it is published, and keep other files elsewhere."
        )
        raise InputError(message.format(file=grid.name))
    left = max(min(keys) - 1, 0)
    rows = grid.cells[grid.cells[left].str.fullmatch(r"\d[\d./: T-]{4,}").cummax()]
    if rows.empty:
        message = say("{file}: no row has a day such as 2025-12-31 left of its value. Use the file as it is published.")
        raise InputError(message.format(file=grid.name))
    for at, code in keys.items():
        cells = rows.loc[rows[left].str.match(r"\d") | rows[at].str.fullmatch(r"[-+\d.,]+"), [left, at]]
        marked = cells[at].str.contains(",").any()  # the series never group their thousands
        plain = Grid(grid.name, cells, heading=["day", "value"])
        records = Records(plain, _COLUMNS, Layout(decimal="," if marked else "."))
        twice = say("an earlier row has the same day")
        records.reject(records.frame["day"].duplicated(), "day", twice, say("Remove one."))
        yield _SERIES[code], records.finish()[0].set_index("day")["value"]
