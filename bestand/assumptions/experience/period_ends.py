"""What can go wrong at the ends of a period: events that the records lack, and part years that lack their share."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from bestand.assumptions.experience.anniversaries import NEAR, completed_years, in_whole_years, months_after
from bestand.assumptions.experience.cover import EPOCH, Cover
from bestand.common import Finding, finding, say
from bestand.common.arrays import FloatArray, IntArray
from bestand.common.dates import completed_months

_QUIET_DAYS, _QUIET_EVENTS = 60, 10  # how long a gap must be, and how many events it should have had
_MANY, _HARDLY_ANY = 15, 0.2  # events that an anniversary expects, and the share of them that stray exits may make up
_BIAS, _ERRORS, _FEWEST = 0.02, 4.0, 50  # a bias worth a warning, its standard errors, and the events to measure it


def quiet_ends(cover: Cover) -> Iterator[Finding]:
    """A period that reaches beyond the records has exposure there and no events, which dilutes every rate."""
    first, last, event = cover.first, cover.last, cover.event
    if not event.any():
        return
    dates, exposed = last[event], first <= last
    opens, closes = int(dates.min()), int(dates.max())
    before_first_event = (int(np.where(exposed, first, opens).min()), opens - 1)
    after_last_event = (closes + 1, int(np.where(exposed, last, closes).max()))

    def chances(start: int, end: int) -> int:
        """The days of cover; or the anniversaries among them, if the events wait for those."""
        before, until = np.maximum(first, start) - 1, np.minimum(last, end)
        if cover.timing.on_anniversaries:
            eve = not cover.timing.opens_the_year
            before, until = completed_years(cover.origin, before + eve), completed_years(cover.origin, until + eve)
        return int(np.maximum(until - before, 0).sum())

    near = NEAR - 1 if cover.timing.on_anniversaries else 0  # an anniversary so near to an event may be that event's
    for start, end in (before_first_event, after_last_event):
        if end - start < _QUIET_DAYS:
            continue
        missed = chances(start, end - near) if end < opens else chances(start + near, end)
        if len(dates) * missed >= _QUIET_EVENTS * chances(opens - near, closes + near):
            message = say(
                "From {start} to {end} there is exposure but no event. "
                "If the records do not cover that time, the rates are too low: narrow the period."
            )
            yield finding("warning", message, start=_date(start), end=_date(end))


def bare_anniversaries(cover: Cover) -> Iterator[Finding]:
    """An extract of 31 December lacks the exits that are dated 1 January, though their policy year counts.

    So the first and the last anniversary that count are set against all others, duration by duration.
    """
    origin, period = cover.origin, cover.with_part_years or cover
    eve = int(not cover.timing.opens_the_year)
    year_of_event, near_to = (completed_years(origin, period.last + by) for by in (NEAR * (eve - 1), NEAR * eve))
    happened = period.event & (near_to > year_of_event)
    anniversary_of_event = months_after(origin[happened], 12 * near_to[happened])

    def anniversaries(days: Cover) -> tuple[IntArray, IntArray]:
        """The numbers of each spell's first and last one. With none, the last is one less than the first."""
        before = completed_years(origin, days.first + eve - 1)
        until = np.where(days.event & happened, near_to, completed_years(origin, days.last + eve))
        return before + 1, np.maximum(until, before)

    low, high = anniversaries(period)
    size = int(high.max()) + 2
    chances = (np.bincount(low, minlength=size) - np.bincount(high + 1, minlength=size)).cumsum()
    events = np.bincount(near_to[happened], minlength=size)
    low, high = anniversaries(cover)
    counts = np.flatnonzero(low <= high)
    if not len(counts):
        return
    for number, is_last in ((low[counts], False), (high[counts], True)):
        days = months_after(origin[counts], 12 * number)
        day = int(days.max() if is_last else days.min())
        own_chances = np.bincount(number[days == day], minlength=size)
        own_events = np.bincount(near_to[happened][anniversary_of_event == day], minlength=size)
        q = (events - own_events) / np.maximum(chances - own_chances, 1)
        expected, count = own_chances @ q, int(own_events.sum())
        if expected < _MANY or count > _HARDLY_ANY * expected:
            continue
        rows = counts[days == day]
        if is_last:
            end = cover.last[rows].max() if cover.whole else day - eve
            cure = say("use a later extract, or let the observation end on {day}", day=_date(end - 1))
        else:
            start = cover.first[rows].min() if cover.whole else day - eve
            cure = say("add them, or let the period begin on {day}", day=_date(start + 1))
        message = say(
            "The anniversary on {day} has {count:,} events, where the other anniversaries suggest {expected:,.0f}. "
            "If the file lacks the exits of that date, the rates are too low: {cure}."
        )
        yield finding("warning", message, day=_date(day), count=count, expected=expected, cure=cure)


def part_year_bias(cover: Cover, start: int, end: int) -> Iterator[Finding]:
    """If events crowd at the year's end, a part year has more or fewer of them than its length gives it.

    Whole policy years show when events come. Each of theirs stands for one at the same time of every part year.
    """
    origin, day = cover.origin[cover.event], cover.last[cover.event]
    whole = in_whole_years(origin, day, start, end)
    time = _part_of_year(origin[whole], day[whole]) + 0.5 / 366
    if len(time) < _FEWEST or time.mean() <= 0.5 + 1 / np.sqrt(12 * len(time)):
        return
    exposed = cover.first <= cover.last
    at_start = np.sort(_part_of_year(cover.origin[exposed & (cover.first == start)], start))
    at_end = np.sort(_part_of_year(cover.origin[exposed & (cover.last == end)], end + 1))
    surplus_at_start = np.searchsorted(at_start, time) - (1 - at_start).sum()
    surplus_at_end = len(at_end) - np.searchsorted(at_end, time) - at_end.sum()
    surplus = (surplus_at_start + surplus_at_end) / (cover.days / 365.25)
    bias, standard_error = surplus.mean(), surplus.std() / np.sqrt(len(time))
    if abs(bias) > max(_BIAS, _ERRORS * standard_error):
        message = say(
            "The events crowd towards the end of the policy year, and the part years at the period's ends do not have "
            "their share of them. That moves the rates by about {bias:+.0%} of their size. Set part_years = false and "
            'exposure = "initial".'
        )
        yield finding("warning", message, bias=bias)


def _part_of_year(origin: IntArray, day: IntArray | int) -> FloatArray:
    """How much of its policy year has passed when `day` begins. Each month is a twelfth, to be alike in all years."""
    months = completed_months(origin.astype("datetime64[D]"), np.asarray(day).astype("datetime64[D]"))
    opens, closes = months_after(origin, months), months_after(origin, months + 1)
    return (months % 12 + (day - opens) / (closes - opens)) / 12


def _date(day: int) -> date:
    return EPOCH + timedelta(int(day))
