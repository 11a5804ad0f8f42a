"""The keys of [variable_annuity.NAME] and [variable_annuity_portfolio.NAME]."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictStr, model_validator

from bestand.common.errors import suggest
from bestand.common.settings import Flag, Names, Rate, Share, Whole
from bestand.files.columns import SEXES
from bestand.files.values import simplify
from bestand.valuation.contracts.portfolio import PortfolioLayout
from bestand.valuation.variable_annuity import Contract, Numerics, Strategy
from bestand.valuation.variable_annuity.fund import Rates

if TYPE_CHECKING:
    from bestand.study.sections import Study

CONTRACTS, PORTFOLIOS = "variable_annuity", "variable_annuity_portfolio"


class Basis(Rates):
    """Without a `rate`, the curve and what else is left out come from [market]."""

    volatility: Share | None = None
    mortality: StrictStr | None = None
    """The name of an assumption, or else of a table. Likewise `lapse`."""
    lapse: StrictStr | None = None
    greeks: Flag = False


class VariableAnnuitySection(Contract, Strategy, Basis, Numerics):
    age: Whole | None = Field(default=None, ge=0, le=121)
    sex: Annotated[Literal["M", "F", "D"], BeforeValidator(lambda word: SEXES.get(simplify(str(word)), word))] = "M"
    issue_year: Whole | None = Field(default=None, ge=1800, le=2300)
    attributes: dict[str, Annotated[str, BeforeValidator(str)]] = {}
    """Whatever else the tables depend on."""
    fee: Rate | None = Field(default=None, ge=-1, le=1)
    variants: StrictStr | None = None

    @model_validator(mode="after")
    def _one_lapse(self) -> Self:
        if self.lapse and self.lapse_rates:
            raise ValueError("Give either lapse or lapse_rates")
        if self.lapse and self.behaviour == "hold":
            raise ValueError('A lapse table has no effect under "hold". Set behaviour = "lapse_table"')
        return self


class VariableAnnuityPortfolioSection(PortfolioLayout, Basis):
    file: StrictStr
    paths: Whole = Field(default=10_000, ge=100, le=1_000_000)
    segments: Names = ()
    points: Whole | None = Field(default=None, ge=1)


def points_file(name: str) -> str:
    return f"model-points-{name}.csv"


def input_files(study: "Study") -> Iterator[str]:
    yield from (section.variants for section in study.variable_annuity.values() if section.variants)
    yield from (section.file for section in study.variable_annuity_portfolio.values())


def output_files(study: "Study") -> list[str]:
    return [points_file(name) for name, section in study.variable_annuity_portfolio.items() if section.points]


def conflicts(study: "Study") -> Iterator[tuple[tuple[str, ...], str]]:
    for kind in (CONTRACTS, PORTFOLIOS):
        for name, section in getattr(study, kind).items():
            yield from (((kind, name, *keys), problem) for keys, problem in basis_conflicts(study, section))
    portfolios = study.variable_annuity_portfolio
    for name in portfolios:
        if not study.valuation_date:
            yield (PORTFOLIOS, name), "this needs the key valuation_date. Add it above the first section."
        if not re.fullmatch(r"\w[\w -]{0,79}", name) or [other.lower() for other in portfolios].count(name.lower()) > 1:
            yield (
                (PORTFOLIOS, name),
                "the name becomes that of a file. Use letters, digits, - and _, and no name twice.",
            )


def basis_conflicts(study: "Study", basis: Basis) -> Iterator[tuple[tuple[str, ...], str]]:
    for key, example in (("rate", 0.04), ("volatility", 0.15)):
        if getattr(basis, key) is None and not study.market:
            yield (), f"the key {key} is missing. Add it, as in {key} = {example}, or add a section [market]."
    known = [*study.assumptions, *study.tables]
    for key in ("mortality", "lapse"):
        name = getattr(basis, key)
        if name is not None and name not in known:
            yield (key,), f"there is no section [assumptions.{name}] or [tables.{name}]. {suggest(name, known)}"
        elif name in study.assumptions and {key, study.decrement(name)} == {"mortality", "lapse"}:
            yield (key,), f"[assumptions.{name}] is one of {study.decrement(name)}. Name one of {key}."
