"""Trends from wide files, such as that of DAV 2004 R, and from plain ones."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from bestand.common import Finding, InputError, finding, say
from bestand.common.settings import Whole
from bestand.files.columns import SEX, Column
from bestand.files.grid import Grid, Tabular, read_grid
from bestand.files.records import Source
from bestand.tables.building import warn
from bestand.tables.layout import Heading, WideLayout
from bestand.tables.plain import plain_records
from bestand.tables.trend import Trend, sign_findings
from bestand.tables.wide import TABLE_AGE, TWICE, by_sex, read_wide

_TREND = Column("trend", "number", "F Fx start_trend Starttrend", required=True, low=-0.2, high=0.2)
_TARGET = replace(_TREND, name="target", aliases="target_trend Zieltrend", required=False)
_Years = Annotated[Whole, Field(ge=0, le=200)]


class TrendLayout(WideLayout):
    """How to read a trend. `male`, `female` and `unisex` name a wide file's columns of the (start) trend."""

    age: str | None = None
    target_male: Heading | None = None
    target_female: Heading | None = None
    target_unisex: Heading | None = None
    transition: tuple[_Years, _Years] | None = None
    """T₁ and T₂: the years after which the move to the target trend begins and ends."""
    transition_from: Whole | None = Field(default=None, ge=1800, le=2300)
    """The year from which T₁ and T₂ count, if not the table's base year."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        targets = {key.removeprefix("target_") for key in self.headings("target_")}
        if targets and targets != set(self.headings()):
            message = say("Give target_male with male, target_female with female, and target_unisex with unisex")
            raise ValueError(message)
        if self.transition and self.transition[0] >= self.transition[1]:
            raise ValueError(say("In transition = [T1, T2], make T1 less than T2"))
        if self.transition_from and not self.transition:
            raise ValueError(say("Give transition = [T1, T2] with transition_from"))
        if self.columns and self.headings():
            raise ValueError(say("Remove columns, which is for plain files"))
        return self


def read_trend(source: Tabular, layout: TrendLayout | None = None, *, name: str = "trend") -> Trend:
    """A trend from a file or a DataFrame. What a study would report as a warning is a Python warning here."""
    trend, account = load_trend(source, layout or TrendLayout(), name)
    warn([*account.findings, *trend.findings])
    return trend


def load_trend(source: Tabular, layout: TrendLayout, name: str) -> tuple[Trend, Source]:
    grid = read_grid(source, layout)
    frame, account = (_wide if layout.headings() else _plain)(grid, layout)
    if "target" in frame and not layout.transition:
        message = say("{file}: there is a target trend. Say when it takes over with transition = [T1, T2].")
        raise InputError(message.format(file=grid.name))
    if layout.transition and "target" not in frame:
        message = say("{file}: there is no target trend. Name its columns, or remove transition.")
        raise InputError(message.format(file=grid.name))
    axes = [axis for axis in ("sex", "age") if axis in frame]
    frame = frame.astype({"age": np.int64}).sort_values(axes, ignore_index=True)
    ages = set(range(frame["age"].min(), frame["age"].max() + 1))
    for sex, rows in frame.groupby("sex") if "sex" in frame else [("", frame)]:
        if missing := ages - set(rows["age"]):
            case = f"sex {sex}, age {min(missing)}" if sex else f"age {min(missing)}"
            raise InputError(say("{file}: there is no trend for {case}. Add it.", file=grid.name, case=case))
    frame = frame.filter([*axes, "trend", "target"])
    findings = (*_notes(layout, name), *sign_findings(frame))
    return Trend(name, frame, layout.transition, layout.transition_from, findings, (account,)), account


def _wide(grid: Grid, layout: TrendLayout) -> tuple[pd.DataFrame, Source]:
    targets = layout.headings("target_")
    frame, account = read_wide(grid, layout, layout.headings() | targets, TABLE_AGE, _TREND, layout.age)
    rows = by_sex(frame, "age", "trend")
    return (rows.merge(by_sex(frame, "age", "target", "target_")) if targets else rows), account


def _plain(grid: Grid, layout: TrendLayout) -> tuple[pd.DataFrame, Source]:
    records = plain_records(grid, [SEX, TABLE_AGE.needed(), _TARGET, _TREND], layout, layout.age, ["standard_error"])
    records.reject_gaps(["sex", "target"])
    records.reject(records.frame.filter(["sex", "age"]).duplicated(), "trend", TWICE, say("Remove one."))
    return records.finish()


def _notes(layout: TrendLayout, name: str) -> tuple[Finding, ...]:
    if not layout.transition:
        return ()
    origin = layout.transition_from or say("the table's base year")
    message = say(
        "{name}: the start trend gives way to the target trend between {first} and {last} years after {origin}."
    )
    return (finding("note", message, name=name, first=layout.transition[0], last=layout.transition[1], origin=origin),)
