"""The keys of the sections that set assumptions: [tables], [trends], [assumptions] and [expenses]."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictStr, model_validator

from bestand.assumptions.expenses.unit_costs import ExpenseModel
from bestand.assumptions.fit.trend import TrendModel
from bestand.assumptions.settings import Clock, Model, Observation, Period
from bestand.common.dates import AgeRule
from bestand.common.errors import listing, suggest
from bestand.common.settings import Names, Rate, Whole
from bestand.files.columns import ALL_PRODUCTS
from bestand.files.layout import Layout
from bestand.files.values import simplify
from bestand.tables.layout import TableLayout
from bestand.tables.trend_reading import TrendLayout

_FITTING = {*Layout.model_fields, *Model.model_fields, "reference", "test", "triangle", "spreads", "trend"}
_KEYS_BY_SOURCE = {
    "history": {*_FITTING, *Observation.model_fields},
    "cells": _FITTING,
    "choices": {*_FITTING, "period", "age_rule"} - {"exposure", "triangle", "trend"},
    "table": {"factor", "beyond"},
}
_NEEDED_BY_SOURCE = {
    "history": {
        "event": 'the cause that is studied, as in event = "death"',
        "period": "as in period = [2021-01-01, 2025-12-31]",
    },
    "cells": {"exposure": '"central" for years lived, or "initial" for lives at the start'},
}


def _products(names: tuple[str, ...]) -> tuple[str, ...]:
    for name in names:
        if simplify(name) not in ALL_PRODUCTS:
            raise ValueError(f"'{name}' is no product. {suggest(name, map(str, ALL_PRODUCTS.values()))}")
    return tuple(str(ALL_PRODUCTS[simplify(name)]) for name in names)


class FileSection(Layout):
    file: StrictStr


def _named_file(value: object) -> object:
    if not isinstance(value, str) and not (isinstance(value, dict) and "file" in value):
        raise ValueError('Name a file: "name.csv", or { file = "name.xlsx", sheet = "…" }')
    return {"file": value} if isinstance(value, str) else value


NamedFile = Annotated[FileSection, BeforeValidator(_named_file)]
"""A path, or a path with the keys for reading it."""


class TableSection(TableLayout):
    file: StrictStr
    trend: StrictStr | None = None
    base_year: Whole | None = Field(default=None, ge=1900, le=2100)

    @model_validator(mode="after")
    def _dated(self) -> Self:
        if (self.trend is None) != (self.base_year is None):
            raise ValueError("Give trend together with base_year, the year for which the file's rates hold")
        return self


class TrendSection(TrendLayout, TrendModel):
    file: StrictStr | None = None
    deaths: StrictStr | None = None
    population: StrictStr | None = None

    @property
    def keys_in_use(self) -> set[str]:
        return {"file", *TrendLayout.model_fields} if self.file else {"deaths", "population", *TrendModel.model_fields}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if not (self.file or (self.deaths and self.population)):
            raise ValueError("Give file, or else deaths and population")
        if idle := sorted(self.model_fields_set - self.keys_in_use):
            raise ValueError(
                f"With {'file' if self.file else 'deaths'}, there is no use for {listing(idle)}. Remove that"
            )
        return self


class AssumptionSection(Layout, Model):
    history: StrictStr | None = None
    cells: StrictStr | None = None
    choices: StrictStr | None = None
    table: StrictStr | None = None
    factor: Rate = Field(default=1.0, ge=0, le=20)
    decrement: StrictStr | None = None
    products: Annotated[Names, AfterValidator(_products)] = ()
    reference: StrictStr | None = None
    test: StrictStr | None = None
    trend: StrictStr | None = None
    triangle: NamedFile | None = None
    spreads: NamedFile | None = None
    event: Names = Field(default=(), min_length=1)
    period: Period | None = None
    exit_day: Literal["included", "excluded"] = "included"
    age_rule: AgeRule = "nearest"
    overlaps: Literal["reject", "keep"] = "reject"
    state: Names = ()
    clock: Clock | None = None
    outcome: StrictStr | None = None
    lag_months: Whole = Field(default=0, ge=0, le=120)

    @property
    def source(self) -> str:
        return next(key for key in _KEYS_BY_SOURCE if getattr(self, key) is not None)

    @property
    def keys_in_use(self) -> set[str]:
        return {self.source, "decrement", "products", *_KEYS_BY_SOURCE[self.source]}

    def files(self) -> Iterator[str]:
        yield from filter(None, (self.history, self.cells, self.choices))
        yield from (named.file for named in (self.triangle, self.spreads) if named)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(self.model_fields_set & set(_KEYS_BY_SOURCE)) != 1:
            raise ValueError("Give exactly one of history, cells, choices and table")
        if idle := sorted(self.model_fields_set - self.keys_in_use):
            raise ValueError(f"With {self.source}, there is no use for {listing(idle)}. Remove that")
        needed = _NEEDED_BY_SOURCE.get(self.source, {})
        if missing := [f"{key} ({hint})" for key, hint in needed.items() if key not in self.model_fields_set]:
            raise ValueError(f"With {self.source}, add {' and '.join(missing)}")
        return self


class ExpenseSection(FileSection, ExpenseModel):
    pass
