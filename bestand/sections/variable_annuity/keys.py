"""The keys of [variable_annuity.NAME] and [variable_annuity_portfolio.NAME]."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictStr, model_validator

from bestand.common import say, suggest
from bestand.common.settings import Flag, Names, Rate, Share, Whole
from bestand.files.columns import SEXES
from bestand.files.values import simplify
from bestand.sections.assumptions.keys import decrements_of
from bestand.sections.market.keys import MarketSection
from bestand.sections.tables.keys import TableSection
from bestand.study import Conflict, Known, Study
from bestand.valuation import PortfolioLayout
from bestand.valuation.variable_annuity import Contract, Numerics, Strategy
from bestand.valuation.variable_annuity.fund import Rates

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
            raise ValueError(say("Give either lapse or lapse_rates"))
        if self.lapse and self.behaviour == "hold":
            raise ValueError(say('A lapse table has no effect under "hold". Set behaviour = "lapse_table"'))
        return self


class VariableAnnuityPortfolioSection(PortfolioLayout, Basis):
    file: StrictStr
    paths: Whole = Field(default=10_000, ge=100, le=1_000_000)
    segments: Names = ()
    points: Whole | None = Field(default=None, ge=1)


def points_file(name: str) -> str:
    return f"model-points-{name}.csv"


def outputs(study: Study) -> list[str]:
    return [points_file(name) for name, keys in study.named(VariableAnnuityPortfolioSection).items() if keys.points]


def conflicts(study: Study) -> Iterator[Conflict]:
    contracts, portfolios = study.named(VariableAnnuitySection), study.named(VariableAnnuityPortfolioSection)
    for kind, sections in ((CONTRACTS, contracts), (PORTFOLIOS, portfolios)):
        for name, section in sections.items():
            yield from (((kind, name, *keys), problem) for keys, problem in basis_conflicts(study, section))
    for name in portfolios:
        if not study.keys.valuation_date:
            yield (PORTFOLIOS, name), say("this needs the key valuation_date. Add it above the first section.")
        if not re.fullmatch(r"\w[\w -]{0,79}", name) or [other.lower() for other in portfolios].count(name.lower()) > 1:
            yield (
                (PORTFOLIOS, name),
                say("the name becomes that of a file. Use letters, digits, - and _, and no name twice."),
            )


def basis_conflicts(study: Known, basis: Basis) -> Iterator[Conflict]:
    for key, example in (("rate", 0.04), ("volatility", 0.15)):
        if getattr(basis, key) is None and not study.get(MarketSection):
            yield (
                (),
                say(
                    "the key {key} is missing. Add it, as in {key} = {example}, or add a section [market].",
                    key=key,
                    example=example,
                ),
            )
    decrements = decrements_of(study)
    known = [*decrements, *study.named(TableSection)]
    for key in ("mortality", "lapse"):
        name = getattr(basis, key)
        if name is not None and name not in known:
            yield (
                (key,),
                say(
                    "there is no section [assumptions.{name}] or [tables.{name}]. {hint}",
                    name=name,
                    hint=suggest(name, known),
                ),
            )
        elif name in decrements and {key, decrements[name]} == {"mortality", "lapse"}:
            yield (
                (key,),
                say(
                    "[assumptions.{name}] is one of {decrement}. Name one of {key}.",
                    name=name,
                    decrement=decrements[name],
                    key=key,
                ),
            )
