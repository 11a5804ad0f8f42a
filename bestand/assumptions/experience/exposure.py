"""Exposure from a history, in pieces that end at each anniversary and at each New Year."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import pandas as pd

from bestand.assumptions.experience.experience import BY_AMOUNT, BY_COUNT, Experience, collapse
from bestand.assumptions.experience.history import History
from bestand.common import Finding, InputError, finding, say
from bestand.common.arrays import BoolArray, IntArray
from bestand.common.dates import day_numbers, year_of
from bestand.common.threads import in_order

_QUIET_DAYS, _QUIET_EVENTS = 60, 10  # how long a gap must be, and how many events it should have had
_EPOCH = date(1970, 1, 1)
_MOST_SUMS, _MOST_KINDS = 100_000_000, 30


def exposure(history: History, *, since: date | None = None) -> Experience:
    """Events, central and initial exposure by the history's attributes, age, duration and calendar year.

    A part year is its days over the days of that year of the clock. Initial exposure runs on to the end of the year
    in which the event falls, even past the period's end. Age is the entry age plus the duration. With `since`, the
    period begins no earlier than that.
    """
    observation, spells = history.observation, history.spells
    period = (max(observation.period[0], since or date.min), observed_until(history))
    start, end = ((day - _EPOCH).days for day in period)
    leaves = day_numbers(spells["last_day"])
    first = np.maximum(day_numbers(spells["first_day"]), start)
    last = np.minimum(leaves, end)
    if not (first <= last).any():
        message = say("{file}: no policy is in force from {start} to {end}. Correct the period.")
        if observation.lag_months:
            message = say("{file}: no policy is in force from {start} to {end}. Correct the period or lag_months.")
        raise InputError(message.format(file=history.source.name, start=period[0], end=period[1]))
    event_by_end = spells["event"].to_numpy() & (leaves <= end)
    event = event_by_end & (leaves >= start)
    unexposed = int((event & (last < first)).sum())
    event &= first <= last

    outcome = observation.outcome
    in_whole_period = event_by_end & (leaves >= (observation.period[0] - _EPOCH).days)
    kinds = sorted(spells[outcome][in_whole_period].unique()) if outcome else []
    if len(kinds) > _MOST_KINDS:
        message = say("outcome = '{outcome}' takes {count:,} values. Name a column with at most {most}.")
        raise InputError(message.format(outcome=outcome, count=len(kinds), most=_MOST_KINDS))
    counted = [_count(history, first, last, event & (spells[outcome] == kind).to_numpy()) for kind in kinds]
    if outcome and not counted:
        message = say("{file}: there is no event in the period, and so no {outcome}. Widen it.")
        raise InputError(message.format(file=history.source.name, outcome=outcome))
    for (part, _), kind in zip(counted, kinds, strict=True):
        part[outcome] = kind
    counted = counted or [_count(history, first, last, event)]
    cells = pd.concat([part for part, _ in counted])
    keys = [*history.by, *filter(None, [outcome]), *(axis for axis in ("age", "duration", "year") if axis in cells)]
    on_anniversary = sum(count for _, count in counted)
    findings = (
        *_date_findings(history, period, int(event.sum()), on_anniversary, unexposed),
        *_quiet_ends(first, last, event),
    )
    return Experience(collapse(cells, keys), history.source, observation, findings, period)


def observed_until(history: History) -> date:
    following = pd.Timestamp(history.observation.period[1] + timedelta(1))
    return (following - pd.DateOffset(months=history.observation.lag_months)).date() - timedelta(1)


def in_force_after(history: History, day: date) -> bool:
    first = max(history.observation.period[0], day + timedelta(1))
    start, end = pd.Timestamp(first), pd.Timestamp(observed_until(history))
    return bool((history.spells["first_day"].clip(lower=start) <= history.spells["last_day"].clip(upper=end)).any())


def _count(history: History, first: IntArray, last: IntArray, event: BoolArray) -> tuple[pd.DataFrame, int]:
    """Spells with the same attributes and year of origin share every cell."""
    from bestand.assumptions.experience.day_count import count_days

    spells = history.spells
    origin = np.minimum(day_numbers(spells["issue_date"]), last.max())
    low, high = year_of(np.array([origin.min(), last.max()], "datetime64[D]")).tolist()
    new_years = (np.arange(low - 1, high + 4) - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)
    years = np.repeat(np.arange(len(new_years) - 1), np.diff(new_years))
    first_year, last_year = years[np.array([min(first.min(), last.max()), last.max()]) - new_years[0]].tolist()

    names = list(dict.fromkeys([*history.by, *spells.columns.intersection(["entry_age"])]))
    origin_year = years[origin - new_years[0]]
    cohort, sample = _cohorts(origin_year, [spells[name] for name in names])
    measures = [*BY_COUNT, *BY_AMOUNT] if "amount" in spells else list(BY_COUNT)
    shape = (len(sample), 2 * (last_year - first_year + 1), len(measures))
    if np.prod(shape) > _MOST_SUMS:
        widest = max(names, key=lambda name: spells[name].nunique())
        message = say(
            "{file}: the exposure would have too many cells, because {widest} takes {count:,} values. Group them "
            "into classes in the file, or shorten the period."
        )
        raise InputError(message.format(file=history.source.name, widest=widest, count=spells[widest].nunique()))
    halves = np.zeros((2, *shape))
    by_calendar = history.observation.clock == "calendar"
    amount = spells["amount"].to_numpy(dtype=float, copy=True) if "amount" in spells else np.zeros(0)

    def count_half(half: int) -> int:
        rows = slice(half * len(spells) // 2, (half + 1) * len(spells) // 2)
        columns = origin[rows], first[rows], last[rows], event[rows], amount[rows], cohort[rows]
        return count_days(*columns, new_years, years, first_year, by_calendar, halves[half])

    on_anniversary = sum(in_order(count_half, (0, 1)))  # always two, so that the sums are the same on any machine
    sums = halves.sum(axis=0)

    row, piece = np.nonzero(sums[:, :, 1])
    attributes = spells[names].iloc[sample]
    attributes = attributes.astype(dict.fromkeys(attributes.select_dtypes("category"), "str"))
    years_on, before_anniversary = np.divmod(piece, 2)
    year = first_year + years_on
    duration = year - before_anniversary - origin_year[sample][row]
    cells = attributes.iloc[row].assign(duration=duration, year=year + low - 1)
    cells[measures] = sums[row, piece]
    for name, step in history.moving.items():
        cells[name] = cells[name].astype(np.int64) + step * cells["duration"]
    if "entry_age" in cells:
        cells["age"] = cells["entry_age"].astype(np.int64) + cells["duration"]
    return cells, on_anniversary


def _cohorts(key: IntArray, columns: list[pd.Series]) -> tuple[IntArray, IntArray]:
    """A number for each combination of `key` and the columns, and one row of each."""
    for column in columns:
        coded = isinstance(column.dtype, pd.CategoricalDtype)
        codes, levels = (column.cat.codes.to_numpy(), column.cat.categories) if coded else pd.factorize(column)
        key = (pd.factorize(key)[0] if key.max() > 2**31 else key) * len(levels) + codes
    cohort, distinct = pd.factorize(key, size_hint=1024)
    sample = np.zeros(len(distinct), np.int64)
    sample[cohort] = np.arange(len(cohort))
    return cohort, sample


def _date_findings(
    history: History, period: tuple[date, date], events: int, on_anniversary: int, unexposed: int
) -> Iterator[Finding]:
    """What the dates of the events say about the way in which the file dates them."""
    if history.observation.lag_months:
        yield finding("note", "To allow for late reports, the observation ends on {end}.", end=period[1])
    if unexposed:
        message = say("Exits on the first day of a spell, which had no day of cover and count as no event: {count:,}.")
        yield finding("note", message, count=unexposed)
    if history.observation.exit_day == "included" and events >= 20 and on_anniversary > events / 4:
        message = say(
            "{share:.0%} of the events fall on an anniversary. "
            'If the file dates an exit on the first day without cover, set exit_day = "excluded".'
        )
        yield finding("warning", message, share=on_anniversary / events)


def _quiet_ends(first: IntArray, last: IntArray, event: BoolArray) -> Iterator[Finding]:
    """A period that reaches beyond the records has exposure there and no events, which dilutes every rate."""
    if not event.any():
        return
    dates, exposed = last[event], first <= last
    opens, closes = int(dates.min()), int(dates.max())
    before_first_event = (int(np.where(exposed, first, opens).min()), opens - 1)
    after_last_event = (closes + 1, int(np.where(exposed, last, closes).max()))

    def days(start: int, end: int) -> int:
        return int(np.maximum(np.minimum(last, end) - np.maximum(first, start) + 1, 0).sum())

    for start, end in (before_first_event, after_last_event):
        if end - start >= _QUIET_DAYS and len(dates) * days(start, end) >= _QUIET_EVENTS * days(opens, closes):
            message = say(
                "From {start} to {end} there is exposure but no event. "
                "If the records do not cover that time, the rates are too low: narrow the period."
            )
            yield finding("warning", message, start=_EPOCH + timedelta(start), end=_EPOCH + timedelta(end))
