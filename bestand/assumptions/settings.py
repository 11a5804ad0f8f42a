"""What is observed, and how it is modelled."""

from datetime import date
from typing import Annotated, Literal, TypeVar

from pydantic import (
    AfterValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from bestand.common import Text, say
from bestand.common.dates import AgeRule
from bestand.common.settings import Day, Flag, Names, Rate, Settings, Share, Whole

Basis = Literal["central", "initial"]
Link = Literal["cloglog", "logit"]
Clock = Literal["policy", "calendar", "claim"]
Step = Literal["year", "month"]
_End = TypeVar("_End")


def _ordered(ends: tuple[_End, _End]) -> tuple[_End, _End]:
    if tuple(sorted(ends)) != ends:  # type: ignore[type-var]
        raise ValueError(say("Put the start before the end"))
    return ends


def _closed(period: tuple[date, date]) -> tuple[date, date]:
    if period[1].year > 2200:
        raise ValueError(say("End the period on the last day that the records cover"))
    return period


def or_else(cure: Text) -> WrapValidator:
    """One message for all forms of a key. Unlike a plain validator, it leaves a nested model fit to be dumped."""

    def validate(value: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(cure) from None

    return WrapValidator(validate)


Period = Annotated[tuple[Day, Day], AfterValidator(_ordered), AfterValidator(_closed)]
Span = Annotated[tuple[Whole, Whole], AfterValidator(_ordered)]
_GrossUp = Annotated[Rate, Field(ge=1, le=20)]
_LateFactor = Annotated[
    _GrossUp | dict[int, _GrossUp],
    or_else(say("Write a factor from 1 to 20, as 1.04 or { 2025 = 1.04 }")),
]
_Credibility = Annotated[
    Flag | Annotated[Whole, Field(ge=1)], or_else(say("Write true, or the events for full credibility"))
]
YearWeights = Annotated[
    dict[int, Share],
    or_else(say("Write calendar years with weights from 0 to 1, as { 2020 = 0, 2021 = 0.5 }")),
]


class Observation(Settings):
    """Which exits of a history are studied, and over which days (both ends count)."""

    event: Names = Field(min_length=1)
    period: Period
    exit_day: Literal["included", "excluded"] = "included"
    """"excluded": the exit date is the first day without cover."""
    age_rule: AgeRule = "nearest"
    overlaps: Literal["reject", "keep"] = "reject"
    state: Names = ()
    """In a history of spells, only those in these states are exposed."""
    clock: Clock = "policy"
    """The years in which exposure is measured. With "claim", duration is the time in claim."""
    outcome: str | None = None
    """A column that sorts the events into kinds, such as care levels. Each kind gets its own rate."""
    lag_months: Whole = Field(default=0, ge=0, le=120)
    """The last months of the period are left out, because their events are not all reported yet."""
    part_years: Flag | None = None
    """False counts whole policy years only. By default, so it is if over a quarter of events fall on anniversaries."""
    step: Step = "year"
    """"month" splits the first two years of the clock by month."""


class Model(Settings):
    """The graduation or the GLM, the closing of its table and the level of its test."""

    formula: str | None = None
    """Of a GLM. With neither this nor `choose`, the rates are graduated."""
    exposure: Basis | None = None
    """"central" fits a Poisson model, "initial" a binomial one.

    A history has both. By default it is tested on initial exposure, and fitted on central exposure unless its
    events fall on anniversaries.
    """
    ages: Span | None = None
    """Use the experience at these ages only."""
    beyond: Literal["hold"] | None = None
    significance: Rate = Field(default=0.05, gt=0, lt=0.5)
    link: Link | None = None
    """Of the binomial model. By default the logit for choices, else the complementary log-log."""
    weight: Literal["count", "amount"] = "count"
    choose: Literal["bic", "years"] = "bic"
    """If it is given, a formula is searched for: by BIC, or by the deviance on held-out calendar years."""
    attributes: Names = ()
    """Further columns. The residuals are tested by them, and a graduation or a search tries them."""
    selection: Whole = Field(default=0, ge=0, le=25)
    """Each of the first so many years gets a factor of its own."""
    credibility: _Credibility = False
    """Draw a rate that rests on few events towards the reference. A number gives the events for full credibility."""
    late_factor: _LateFactor = 1.0
    """On the events, or on those of some calendar years, for those that are not reported yet."""
    anti_selection: Rate = Field(default=1.0, gt=0, le=2)
    """On the finished table, for a selection that the experience does not show."""
    segments: Names | None = None
    """The Loebus test is run for each combination of these. By default, of the classes in the tested table."""
    detect: Rate = Field(default=0.1, gt=0, lt=1)
    """A segment has enough data if its test can show a deviation of this size."""
    precision: Rate = Field(default=0.25, gt=0, le=10)
    """How far the 95 % interval of a rate may reach from it, as a share of it."""
    key_ages: Span | None = None
    """Where `precision` must hold. By default, the ages that have the middle 80 % of the events."""
    year_weights: YearWeights = Field(default_factory=dict)
    """On the experience of some calendar years, in the fit and in the tests."""
    compare: Names = ()
    """Formulas to set beside the model in use. They change no table."""
