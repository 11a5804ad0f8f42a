"""The keys of [assumptions.NAME]."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StrictStr, model_validator

from bestand.assumptions.decrements import Kind, kind_of
from bestand.assumptions.judgement import Overrides
from bestand.assumptions.settings import Clock, Model, Observation, Period, Step
from bestand.common import say, suggest
from bestand.common.dates import AgeRule
from bestand.common.settings import Flag, Names, Rate, Whole
from bestand.files.columns import ALL_PRODUCTS
from bestand.files.layout import Layout
from bestand.files.values import simplify
from bestand.sections.expenses.keys import ExpenseSection
from bestand.sections.tables.keys import TableSection, TrendSection, repeated_name, unknown_link
from bestand.study import Conflict, Known, NamedFile, Study, no_use_for, part_of

_FITTING = {*Layout.model_fields, *Model.model_fields, "reference", "test", "triangle", "spreads", "trend"}
_KEYS_BY_SOURCE = {
    "history": {*_FITTING, *Observation.model_fields},
    "cells": {*_FITTING, "bands"},
    "choices": {*_FITTING, "period", "age_rule"} - {"exposure", "triangle", "trend"},
    "table": {"factor", "beyond"},
}
_NEEDED_BY_SOURCE = {
    "history": {
        "event": say('the cause that is studied, as in event = "death"'),
        "period": say("as in period = [2021-01-01, 2025-12-31]"),
    },
    "cells": {"exposure": say('"central" for years lived, or "initial" for lives at the start')},
}


def _products(names: tuple[str, ...]) -> tuple[str, ...]:
    for name in names:
        if simplify(name) not in ALL_PRODUCTS:
            raise ValueError(
                say("'{name}' is no product. {hint}", name=name, hint=suggest(name, map(str, ALL_PRODUCTS.values())))
            )
    return tuple(str(ALL_PRODUCTS[simplify(name)]) for name in names)


Products = Annotated[Names, AfterValidator(_products)]


class AssumptionSection(Layout, Model):
    history: StrictStr | None = None
    cells: StrictStr | None = None
    choices: StrictStr | None = None
    table: StrictStr | None = None
    factor: Rate = Field(default=1.0, ge=0, le=20)
    decrement: StrictStr | None = None
    products: Products = ()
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
    part_years: Flag | None = None
    step: Step = "year"
    bands: Flag | None = None
    overrides: Overrides = ()

    @property
    def source(self) -> str:
        return next(key for key in _KEYS_BY_SOURCE if getattr(self, key) is not None)

    @property
    def keys_in_use(self) -> set[str]:
        return {self.source, "decrement", "products", "overrides", *_KEYS_BY_SOURCE[self.source]}

    @property
    def overridden_by(self) -> list[str]:
        """The columns that the overrides name."""
        return list(dict.fromkeys(column for override in self.overrides for column in override.where))

    def kind(self, name: str) -> Kind:
        """The decrement of the section with this name."""
        return kind_of(self.decrement or name)

    def observation(self, name: str) -> Observation:
        """What befalls those in claim runs on the claim's clock."""
        clock = self.clock or ("claim" if self.kind(name).in_claim else "policy")
        return part_of(self.model_copy(update={"clock": clock}), Observation)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(self.model_fields_set & set(_KEYS_BY_SOURCE)) != 1:
            raise ValueError(say("Give exactly one of history, cells, choices and table"))
        if idle := self.model_fields_set - self.keys_in_use:
            raise no_use_for(idle, self.source)
        needed = _NEEDED_BY_SOURCE.get(self.source, {})
        if missing := [f"{key} (" + hint + ")" for key, hint in needed.items() if key not in self.model_fields_set]:
            keys = missing[0] if len(missing) == 1 else say("{a} and {b}", a=missing[0], b=missing[1])
            raise ValueError(say("With {source}, add {keys}", source=self.source, keys=keys))
        return self


def decrements_of(known: Known) -> dict[str, str]:
    """By the assumption's name."""
    return {name: section.kind(name).name for name, section in known.named(AssumptionSection).items()}


def conflicts(study: Study) -> Iterator[Conflict]:
    sections, tables, trends = study.named(AssumptionSection), study.named(TableSection), study.named(TrendSection)
    for at, (name, section) in enumerate(sections.items()):
        references = [*tables, *list(sections)[:at]]  # a reference may also be an assumption further up
        yield from unknown_link(("assumptions", name, "table"), section.table, "tables", tables)
        yield from unknown_link(("assumptions", name, "reference"), section.reference, "tables", references)
        yield from unknown_link(("assumptions", name, "test"), section.test, "tables", tables)
        yield from unknown_link(("assumptions", name, "trend"), section.trend, "trends", trends)
    written = [*sections, *trends, *(["expenses"] if study.get(ExpenseSection) else [])]
    for kind, names in (("assumptions", sections), ("trends", trends)):
        for name in names:
            yield from repeated_name(kind, name, written)
            if not re.fullmatch(r"\w[\w -]{0,79}", name):
                yield (kind, name), say("the name becomes that of a file. Use letters, digits, - and _.")


def settings(study: Study) -> dict[str, object]:
    filled = {}
    for name, section in study.named(AssumptionSection).items():
        filled[name] = section.model_dump(mode="json", include=section.keys_in_use)
        filled[name]["decrement"] = section.kind(name).name
        if "choose" in filled[name] and "choose" not in section.model_fields_set:
            filled[name]["choose"] = None
        if section.history:
            filled[name]["clock"] = section.observation(name).clock
    return {"assumptions": filled}
