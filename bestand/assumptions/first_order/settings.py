"""How prudent a first-order table is, and how it mixes the sexes."""

from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    StrictStr,
    model_validator,
)

from bestand.assumptions.settings import Span, or_else
from bestand.common import say
from bestand.common.settings import Rate, Settings, Share, Whole

OWN_BOOK = "portfolio"
DEATH_AGES = (20, 65)
"""Of the model book for the risk of death."""


class Unisex(Settings):
    """The share of `men` among the lives of this `age`. With no age, it is their share at duration 0."""

    men: Share
    age: Whole | None = Field(default=None, ge=0, le=121)


def _stated(reason: str) -> str:
    if not reason.strip():
        raise ValueError(say("Say why error and change are enough"))
    return reason


_Year = Annotated[Whole, Field(ge=1900, le=2200)]
_Lives = Annotated[
    Annotated[Whole, Field(ge=1, le=10**9)] | Literal["portfolio"],
    or_else(say('Write the lives of a model book, such as 200000, or "portfolio"')),
]
_Mix = Annotated[
    Unisex | Literal["portfolio"] | None,
    or_else(say('Write the share of men and its age, as { men = 0.6, age = 35 }, or "portfolio"')),
]


class SafetyLoadings(Settings):
    """q₁ = q₂ · (1 ± s)(1 ± error)(1 ± change), with plus for the `risk` of death and minus for that of survival."""

    risk: Literal["death", "survival"]
    error: Rate = Field(ge=0, lt=1)
    """Irrtumszuschlag."""
    change: Rate = Field(ge=0, lt=1)
    """Änderungszuschlag."""
    reason: Annotated[StrictStr, AfterValidator(_stated)]
    level: Rate = Field(default=0.95, ge=0.5, lt=1)
    """The probability with which the Schwankungszuschlag s covers a year's chance."""
    lives: _Lives = "portfolio"
    """The size of a model book, or else the own book."""
    ages: Span | None = None
    """Of the model book."""
    year: _Year | None = None
    """In which the model book and the charts read a generation table. By default the last year of the experience."""
    weight: Literal["count", "amount", "reserve"] | None = None
    """What an event costs or releases. By default the count for death, and the reserve for survival."""
    interest: Rate = Field(default=0.01, gt=-0.05, le=0.1)
    """Of that reserve, and of the annuity that a capital buys."""
    trend_loading: Rate = Field(default=0.0, ge=0, le=0.05)
    """Added to the yearly fall of log q."""
    trend_from: _Year | None = None
    """After which `trend_loading` acts. By default the last year of the experience."""
    unisex: _Mix = None
    unisex_policies: Whole = Field(default=100, ge=1, le=10**9)
    """A share of men from the own book pools neighbouring ages until it rests on so many policies."""

    @property
    def sign(self) -> int:
        return 1 if self.risk == "death" else -1

    @property
    def weighted_by(self) -> str:
        return self.weight or ("count" if self.risk == "death" else "reserve")

    @property
    def by_amounts(self) -> bool:
        """Whether the amounts of the own book count."""
        return self.unisex == OWN_BOOK or (self.lives == OWN_BOOK and self.weighted_by != "count")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.model_fields_set
        unmet = {
            "ages": (self.ages and self.lives == OWN_BOOK, say("a number of lives")),
            "interest": (
                "interest" in given and self.weighted_by != "reserve" and not self.by_amounts,
                'weight = "reserve"',
            ),
            'weight = "reserve"': (self.weight == "reserve" and self.risk == "death", 'risk = "survival"'),
            'weight = "amount"': (self.weight == "amount" and self.lives != OWN_BOOK, 'lives = "portfolio"'),
            "trend_loading": (self.trend_loading and self.risk == "death", 'risk = "survival"'),
            "trend_from": (self.trend_from and "trend_loading" not in given, "trend_loading"),
            "unisex_policies": ("unisex_policies" in given and self.unisex != OWN_BOOK, 'unisex = "portfolio"'),
        }
        for key, (idle, needed) in unmet.items():
            if idle:
                raise ValueError(say("{key} goes only with {needed}. Remove it, or set that", key=key, needed=needed))
        return self
