"""What is observed, and how it is modelled."""

from datetime import date
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, Field

from bestand.common.dates import AgeRule
from bestand.common.settings import Day, Names, Rate, Settings, Whole

Basis = Literal["central", "initial"]
_End = TypeVar("_End")


def _ordered(ends: tuple[_End, _End]) -> tuple[_End, _End]:
    if tuple(sorted(ends)) != ends:  # type: ignore[type-var]
        raise ValueError("Put the start before the end")
    return ends


def _closed(period: tuple[date, date]) -> tuple[date, date]:
    if period[1].year > 2200:
        raise ValueError("End the period on the last day that the records cover")
    return period


Period = Annotated[tuple[Day, Day], AfterValidator(_ordered), AfterValidator(_closed)]


class Observation(Settings):
    """Which exits of a history are studied, and over which days (both ends count)."""

    event: Names = Field(min_length=1)
    period: Period
    exit_day: Literal["included", "excluded"] = "included"
    """"excluded": the exit date is the first day without cover."""
    age_rule: AgeRule = "nearest"
    overlaps: Literal["reject", "keep"] = "reject"


class Model(Settings):
    """The GLM, the closing of its table and the level of its test."""

    formula: str | None = None
    """Chosen by BIC if not given."""
    exposure: Basis | None = None
    """"central" fits a Poisson model, "initial" a binomial one.

    A history has both. By default it is fitted on central exposure and tested on initial exposure.
    """
    ages: Annotated[tuple[Whole, Whole], AfterValidator(_ordered)] | None = None
    """Use the experience at these ages only."""
    beyond: Literal["hold"] | None = None
    significance: Rate = Field(default=0.05, gt=0, lt=0.5)
