"""Events that fall on anniversaries, and the whole policy years in which they are counted. Days are numbers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bestand.assumptions.settings import Observation
from bestand.common import Finding, finding, say
from bestand.common.arrays import BoolArray, IntArray
from bestand.common.dates import add_months, completed_months

NEAR = 7  # days on either side of an anniversary; exits that are dated by month have one date in twelve there
_SHARE, _FEWEST = 0.25, 6  # of the events; fewer may fall there by chance, if exits are dated by month
_ENOUGH = 50  # events in whole policy years, to measure their timing


@dataclass(frozen=True)
class Timing:
    """How many `events` there are, and how many have their last day of cover in a policy year's last or first week.

    Those `on_first_day` are among the latter.
    """

    events: int
    in_last_week: int
    in_first_week: int
    on_first_day: int

    @classmethod
    def of(cls, origin: IntArray, last_day: IntArray) -> "Timing":
        """The day of the issue is no anniversary."""
        duration = completed_years(origin, last_day)
        in_last_week = completed_years(origin, last_day + NEAR) > duration
        in_first_week = completed_years(origin, last_day - NEAR) < duration
        on_first_day = completed_years(origin, last_day - 1) < duration
        return cls(len(origin), int(in_last_week.sum()), int(in_first_week.sum()), int(on_first_day.sum()))

    @classmethod
    def within(cls, origin: IntArray, last_day: IntArray, start: int, end: int) -> "Timing":
        """In whole policy years, if they have enough events: the part years of a growing book hide anniversaries."""
        of_all, whole = cls.of(origin, last_day), in_whole_years(origin, last_day, start, end)
        if whole.sum() < _ENOUGH:
            return of_all
        of_whole = cls.of(origin[whole], last_day[whole])
        return of_all if of_all.on_anniversaries and not of_whole.on_anniversaries else of_whole

    @property
    def share(self) -> float:
        return (self.in_last_week + self.in_first_week) / max(self.events, 1)

    @property
    def on_anniversaries(self) -> bool:
        return self.share > _SHARE and self.in_last_week + self.in_first_week >= _FEWEST

    @property
    def opens_the_year(self) -> bool:
        return self.on_anniversaries and self.in_first_week > self.in_last_week


def months_after(origin: IntArray, months: IntArray | int) -> IntArray:
    return add_months(origin.astype("datetime64[D]"), months).astype(np.int64)


def completed_years(origin: IntArray, day: IntArray | int) -> IntArray:
    """0 before the origin, too."""
    months = completed_months(origin.astype("datetime64[D]"), np.asarray(day).astype("datetime64[D]"))
    return np.maximum(months // 12, 0)


def whole_years(origin: IntArray, start: int, since: int, end: int) -> tuple[IntArray, IntArray]:
    """The first and last day of the policy years that lie within `start` to `end`, and do not end before `since`."""
    begun_before_start = completed_years(origin, start - 1) + (origin < start)
    ended_before_since = completed_years(origin, since)
    ended_by_end = completed_years(origin, end + 1)
    first = months_after(origin, 12 * np.maximum(begun_before_start, ended_before_since))
    last = months_after(origin, 12 * ended_by_end) - 1
    return first, last


def in_whole_years(origin: IntArray, day: IntArray, start: int, end: int) -> BoolArray:
    first, last = whole_years(origin, start, start, end)
    return (first <= day) & (day <= last)


def anniversary_findings(timing: Timing, observation: Observation) -> Iterator[Finding]:
    if not timing.on_anniversaries:
        return
    if observation.exit_day == "included" and timing.on_first_day > _SHARE * timing.events:
        message = say(
            "{share:.0%} of the events fall on an anniversary, and count in the policy year that begins there. If the "
            'file dates an exit on the first day without cover, that is a year too late: set exit_day = "excluded".'
        )
        yield finding("warning", message, share=timing.on_first_day / timing.events)
    elif timing.in_first_week > _SHARE * timing.events:
        message = say(
            "{share:.0%} of the events fall in the week after an anniversary, and count in the policy year that begins "
            "there. If they took effect on the anniversary and were only booked later, that is a year too late: date "
            "them on the day on which they took effect."
        )
        yield finding("warning", message, share=timing.in_first_week / timing.events)
    if observation.part_years:
        message = say(
            "{share:.0%} of the events fall within a week of an anniversary. The part years at the period's ends do "
            "not have their share of these, which distorts the rates and the tests. Remove part_years = true."
        )
        yield finding("warning", message, share=timing.share)
    if observation.step == "month":
        message = say(
            "{share:.0%} of the events fall within a week of an anniversary, but monthly steps take the force as "
            "constant within each step. That distorts high rates. Check whether yearly steps serve better."
        )
        yield finding("warning", message, share=timing.share)


def loss_findings(
    timing: Timing, observation: Observation, events: int, kept: int, days_kept: float
) -> Iterator[Finding]:
    """Whole policy years have `kept` of the period's `events`, and the share `days_kept` of its days of cover."""
    reason = say("Part years are switched off.")
    if observation.part_years is None:
        reason = say("{share:.0%} of the events fall within a week of an anniversary.", share=timing.share)
    message = say(
        "{reason} So only policy years that lie wholly within the period count, in the tests too. That leaves out "
        "{lost:.0%} of the exposure and {count:,} of {events:,} events. Each policy year belongs to the calendar year "
        "in which it {falls}."
    )
    falls = say("begins") if timing.opens_the_year else say("ends")
    lost, count = 1 - days_kept, events - kept
    yield finding("note", message, reason=reason, lost=lost, count=count, events=events, falls=falls)
    if days_kept < 0.5:
        message = say(
            "Whole policy years hold less than half of the exposure, and may not stand for the book. Widen the period."
        )
        yield finding("warning", message)
    if observation.clock == "calendar":
        yield finding("note", 'Whole policy years are measured on the policy\'s clock, despite clock = "calendar".')
