"""The keys of a study file. Each section extends the settings of its stage by the names of files and tables."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, StrictStr, model_validator

from bestand.assumptions.settings import Model, Observation, Period
from bestand.common.dates import AgeRule
from bestand.common.errors import listing, suggest
from bestand.common.settings import Day, Flag, Names, Rate, Settings, Whole
from bestand.common.words import Language
from bestand.files.columns import PRODUCTS
from bestand.files.layout import Layout
from bestand.files.values import simplify
from bestand.tables.reading import TableLayout
from bestand.valuation.bases import Loadings
from bestand.valuation.curves import HIGHEST_RATE, LOWEST_RATE, CurveLayout
from bestand.valuation.portfolio import PortfolioLayout
from bestand.valuation.scenarios import Market
from bestand.valuation.standard.rules import Rules

FORMAT = 1
"""Of the study file and of the results folder."""

_Part = TypeVar("_Part", bound=Settings)
_GERMAN_DECREMENTS = {"sterblichkeit": "mortality", "storno": "lapse"}
_FITTING = {*Layout.model_fields, *Model.model_fields, "reference", "test"}
_KEYS_BY_SOURCE = {"history": {*_FITTING, *Observation.model_fields}, "cells": _FITTING, "table": {"factor", "beyond"}}
_NEEDED_BY_SOURCE = {
    "history": {
        "event": 'the cause that is studied, as in event = "death"',
        "period": "as in period = [2021-01-01, 2025-12-31]",
    },
    "cells": {"exposure": '"central" for years lived, or "initial" for lives at the start'},
}


def part_of(section: Settings, kind: type[_Part]) -> _Part:
    """The settings of `kind` among those of a section."""
    return kind(**{key: getattr(section, key) for key in section.model_fields_set if key in kind.model_fields})


def _products(names: tuple[str, ...]) -> tuple[str, ...]:
    for name in names:
        if simplify(name) not in PRODUCTS:
            raise ValueError(f"'{name}' is no product. {suggest(name, map(str, PRODUCTS.values()))}")
    return tuple(str(PRODUCTS[simplify(name)]) for name in names)


class TableSection(TableLayout):
    file: StrictStr


class AssumptionSection(Layout, Model):
    history: StrictStr | None = None
    cells: StrictStr | None = None
    table: StrictStr | None = None
    factor: Rate = Field(default=1.0, ge=0, le=20)
    decrement: StrictStr | None = None
    products: Annotated[Names, AfterValidator(_products)] = ()
    reference: StrictStr | None = None
    test: StrictStr | None = None
    event: Names = Field(default=(), min_length=1)
    period: Period | None = None
    exit_day: Literal["included", "excluded"] = "included"
    age_rule: AgeRule = "nearest"
    overlaps: Literal["reject", "keep"] = "reject"

    @property
    def source(self) -> str:
        return next(key for key in _KEYS_BY_SOURCE if getattr(self, key) is not None)

    @property
    def keys_in_use(self) -> set[str]:
        return {self.source, "decrement", "products", *_KEYS_BY_SOURCE[self.source]}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(self.model_fields_set & set(_KEYS_BY_SOURCE)) != 1:
            raise ValueError("Give exactly one of history, cells and table")
        if idle := sorted(self.model_fields_set - self.keys_in_use):
            raise ValueError(f"With {self.source}, there is no use for {listing(idle)}. Remove that")
        needed = _NEEDED_BY_SOURCE.get(self.source, {})
        if missing := [f"{key} ({hint})" for key, hint in needed.items() if key not in self.model_fields_set]:
            raise ValueError(f"With {self.source}, add {' and '.join(missing)}")
        return self


class TariffSection(Loadings):
    table: StrictStr | None = None


class PortfolioSection(PortfolioLayout):
    file: StrictStr


class CompressionSection(Settings):
    points: Whole = Field(default=300, ge=1)
    segments: Names = ("product",)


class MarketSection(CurveLayout, Market):
    curve: StrictStr | None = None
    rate: Rate | None = Field(default=None, ge=LOWEST_RATE, le=HIGHEST_RATE)

    @property
    def keys_in_use(self) -> set[str]:
        return {*Market.model_fields, *(["rate"] if self.curve is None else ["curve", *CurveLayout.model_fields])}

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        if (self.curve is None) == (self.rate is None):
            raise ValueError('Give either curve = "file" or a flat rate, as in rate = 0.03')
        if idle := sorted(self.model_fields_set - self.keys_in_use):
            raise ValueError(f"With a flat rate, there is no use for {listing(idle)}. Remove that")
        return self


class StandardSection(Rules):
    seriatim: Flag = False


class Study(Settings):
    format: Literal[1] = 1
    title: StrictStr | None = None
    synthetic: Flag = False
    valuation_date: Day | None = None
    language: Language = "de"
    seed: Whole = Field(default=1, ge=0)
    tables: dict[str, TableSection] = {}
    assumptions: dict[str, AssumptionSection] = {}
    tariffs: dict[str, TariffSection] = {}
    portfolio: dict[str, PortfolioSection] = {}
    compression: CompressionSection | None = None
    market: MarketSection | None = None
    standard: StandardSection | None = None

    @property
    def rules(self) -> Rules:
        return part_of(self.standard, Rules) if self.standard else Rules()

    @property
    def segments(self) -> tuple[str, ...]:
        """The columns by which the model points are kept apart."""
        return tuple(
            dict.fromkeys(name for section in (self.standard, self.compression) if section for name in section.segments)
        )

    def decrement(self, name: str) -> str:
        given = (self.assumptions[name].decrement or name).lower()
        return _GERMAN_DECREMENTS.get(given, given)

    def files(self) -> Iterator[str]:
        """Every input, as the study names it."""
        yield from (section.file for section in self.tables.values())
        yield from filter(None, (section.history or section.cells for section in self.assumptions.values()))
        yield from (section.file for section in self.portfolio.values())
        if self.market and self.market.curve:
            yield self.market.curve

    def conflicts(self) -> Iterator[tuple[tuple[str, ...], str]]:
        """The places at which sections do not fit together, each with its problem."""
        if not (self.assumptions or self.portfolio or self.market or self.compression or self.standard):
            yield (), "there is nothing to do. Add [assumptions.NAME], [portfolio.NAME] or [market]."
        if self.portfolio and not self.valuation_date:
            yield (
                (),
                "a portfolio needs the key valuation_date. Add it above the first section: "
                "valuation_date = 2025-12-31.",
            )
        for name in ("compression", "standard"):
            if getattr(self, name) and not self.portfolio:
                yield (name,), "there are no policies. Add a section [portfolio.NAME] with a file."
        if self.standard and not self.market:
            yield ("standard",), "there is no market. Add a section [market] with a curve or a rate."
        for kind, keys in (("assumptions", ("table", "reference", "test")), ("tariffs", ("table",))):
            sections = getattr(self, kind)
            for name, section in sections.items():
                if sum(other.casefold() == name.casefold() for other in sections) > 1:
                    yield (kind, name), "another name differs from this in letter case alone. Rename one."
                for key in keys:
                    if (table := getattr(section, key)) is not None and table not in self.tables:
                        yield (kind, name, key), f"there is no section [tables.{table}]. {suggest(table, self.tables)}"
        for name in self.assumptions:
            if not re.fullmatch(r"\w[\w -]{0,79}", name):
                yield ("assumptions", name), "the name becomes that of a file. Use letters, digits, - and _."

    def settings(self) -> dict[str, object]:
        """Every key that has an effect, with the defaults filled in."""
        filled = self.model_dump(mode="json")
        for name, section in self.assumptions.items():
            own = filled["assumptions"][name] | {"decrement": self.decrement(name)}
            filled["assumptions"][name] = {key: value for key, value in own.items() if key in section.keys_in_use}
        if self.market:
            filled["market"] = {key: value for key, value in filled["market"].items() if key in self.market.keys_in_use}
        return filled
