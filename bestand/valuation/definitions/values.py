"""What the three models share: their result, and the bounds of their settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field, Strict

from bestand.common.settings import Whole

Amount = Annotated[float, Strict(), Field(gt=0, le=1e15)]
Years = Annotated[Whole, Field(ge=1, le=100)]


@dataclass(frozen=True)
class Values:
    """Present values as shares of `volume`, the premium or reserve. A closed form has no standard error.

    `details` holds the figures that only one model has.
    """

    volume: float
    og1: float
    shareholder_ce: float
    shareholder_mean: float
    og1_se: float = 0.0
    og2_se: float = 0.0
    details: Mapping[str, float | None] = field(default_factory=dict)

    @property
    def og2(self) -> float:
        return self.shareholder_ce - self.shareholder_mean

    def figures(self) -> dict[str, float | None]:
        names = ("og1", "og2", "og1_se", "og2_se", "shareholder_ce", "shareholder_mean")
        amounts = {"og1_amount": self.og1 * self.volume, "og2_amount": self.og2 * self.volume}
        return {**{name: getattr(self, name) for name in names}, **amounts, **self.details}
