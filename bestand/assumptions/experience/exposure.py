"""Exposure from a history, in pieces that end at each anniversary and at each New Year."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from bestand.assumptions.experience.anniversaries import (
    Timing,
    anniversary_findings,
    loss_findings,
    whole_years,
)
from bestand.assumptions.experience.cover import EPOCH, Cover
from bestand.assumptions.experience.experience import BY_AMOUNT, BY_COUNT, Experience, collapse
from bestand.assumptions.experience.history import History
from bestand.assumptions.experience.months import MONTH, MONTHLY_STEPS, short_claim_findings, steps
from bestand.assumptions.experience.period_ends import bare_anniversaries, part_year_bias, quiet_ends
from bestand.common import Finding, InputError, Text, finding, say
from bestand.common.arrays import IntArray
from bestand.common.dates import day_numbers, year_of
from bestand.common.threads import in_order

_MOST_SUMS, _MOST_KINDS = 100_000_000, 30


def exposure(history: History, *, since: date | None = None) -> Experience:
    """Events, central and initial exposure by the history's attributes, age, duration and calendar year.

    A part year is its days over the days of that year of the clock. Initial exposure runs on to the end of the year
    in which the event falls, even past the period's end. Age is the entry age plus the duration. With `since`, the
    period begins no earlier than that; where only whole policy years count, they end no earlier than that.
    """
    observation, spells = history.observation, history.spells
    period = (max(observation.period[0], since or date.min), observed_until(history))
    cover = _cover(history, period[0])
    if not cover.days:
        raise InputError(_no_cover(history, cover).format(file=history.source.name, start=period[0], end=period[1]))

    outcome, count = observation.outcome, _count_by_month if observation.step == "month" else _count
    if outcome:
        by_kind = {kind: cover.event & (spells[outcome] == kind).to_numpy() for kind in _kinds(history, outcome)}
        parts = [
            count(history, replace(cover, event=event)).assign(**{outcome: kind}) for kind, event in by_kind.items()
        ]
        cells = pd.concat(parts)
    else:
        cells = count(history, cover)
    scales = ["age", "duration", *([MONTH] if observation.step == "month" else []), "year"]
    keys = [*history.by, *filter(None, [outcome]), *(axis for axis in scales if axis in cells)]
    findings = (*_date_findings(history, cover, period), *quiet_ends(cover))
    return Experience(
        collapse(cells, keys),
        history.source,
        observation,
        findings,
        period,
        on_anniversaries=cover.timing.on_anniversaries,
        whole_years=cover.whole,
    )


def observed_until(history: History) -> date:
    following = pd.Timestamp(history.observation.period[1] + timedelta(1))
    return (following - pd.DateOffset(months=history.observation.lag_months)).date() - timedelta(1)


def in_force_after(history: History, day: date) -> bool:
    """Is there any exposure that a period which ended on `day` has not counted?"""
    return _cover(history, day + timedelta(1)).days > 0


def _number(day: date) -> int:
    return (day - EPOCH).days


def _cover(history: History, since: date) -> Cover:
    """The timing is that of the whole period, so that its new part is counted in the same way as all of it."""
    observation, spells = history.observation, history.spells
    start, end = _number(observation.period[0]), _number(observed_until(history))
    origin, enters, leaves = (day_numbers(spells[name]) for name in ("issue_date", "first_day", "last_day"))
    event = spells["event"].to_numpy() & (leaves >= start) & (leaves <= end)
    covered = event & (enters <= leaves)
    timing = Timing.within(origin[covered], leaves[covered], start, end)

    def within(opens: IntArray | int, closes: IntArray | int) -> Cover:
        inside = event & (leaves >= opens) & (leaves <= closes)
        first, last = np.maximum(enters, opens), np.minimum(leaves, closes)
        return Cover(origin, first, last, inside & covered, timing, int((inside & ~covered).sum()))

    cover = within(max(start, _number(since)), end)
    whole = timing.on_anniversaries if observation.part_years is None else not observation.part_years
    if not whole or not cover.days:
        return cover
    years = within(*whole_years(origin, start, _number(since), end))
    return replace(years, unexposed=cover.unexposed, with_part_years=cover)


def _no_cover(history: History, cover: Cover) -> Text:
    if cover.whole:
        message = say(
            "{file}: no whole policy year lies within {start} to {end}. Widen the period, or set part_years = true."
        )
        warning = say(" Part years distort the rates here, because the events fall on anniversaries.")
        return message + warning if cover.timing.on_anniversaries else message
    if history.observation.lag_months:
        return say("{file}: no policy is in force from {start} to {end}. Correct the period or lag_months.")
    return say("{file}: no policy is in force from {start} to {end}. Correct the period.")


def _kinds(history: History, outcome: str) -> list[object]:
    """The kinds of event in the whole period."""
    spells = history.spells
    start, end = pd.Timestamp(history.observation.period[0]), pd.Timestamp(observed_until(history))
    kinds = sorted(spells[outcome][spells["event"] & spells["last_day"].between(start, end)].unique())
    if len(kinds) > _MOST_KINDS:
        message = say("outcome = '{outcome}' takes {count:,} values. Name a column with at most {most}.")
        raise InputError(message.format(outcome=outcome, count=len(kinds), most=_MOST_KINDS))
    if not kinds:
        message = say("{file}: there is no event in the period, and so no {outcome}. Widen it.")
        raise InputError(message.format(file=history.source.name, outcome=outcome))
    return kinds


def _count_by_month(history: History, cover: Cover) -> pd.DataFrame:
    """Initial exposure still runs on to the end of the year: it serves to test yearly tables."""
    parts = []
    for month, rows, first, last in steps(cover.origin, cover.first, cover.last):
        event = cover.event[rows] & (last == cover.last[rows])
        step = replace(cover, origin=cover.origin[rows], first=first, last=last, event=event)
        cells = _count(replace(history, spells=history.spells.iloc[rows]), step)
        cells[MONTH] = month if month < MONTHLY_STEPS else 12 * cells["duration"]
        parts.append(cells)
    return pd.concat(parts)


def _count(history: History, cover: Cover) -> pd.DataFrame:
    """Spells with the same attributes and year of origin share every cell.

    A whole policy year stays in one calendar year, so that its exposure is where its events are.
    """
    from bestand.assumptions.experience.day_count import count_days

    spells, first, last, event = history.spells, cover.first, cover.last, cover.event
    origin = np.minimum(cover.origin, last.max())
    low, high = year_of(np.array([origin.min(), last.max()], "datetime64[D]")).tolist()
    new_years = (np.arange(low - 1, high + 4) - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)
    years = np.repeat(np.arange(len(new_years) - 1), np.diff(new_years))
    first_year, last_year = years[np.array([min(first.min(), last.max()), last.max()]) - new_years[0]].tolist()

    names = list(dict.fromkeys([*history.by, *spells.columns.intersection(["entry_age"])]))
    origin_year = years[origin - new_years[0]]
    in_next_year = (origin > new_years[origin_year]) & (cover.whole and not cover.timing.opens_the_year)
    cohort, sample = _cohorts(2 * origin_year + in_next_year, [spells[name] for name in names])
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
    by_calendar = history.observation.clock == "calendar" and not cover.whole
    amount = spells["amount"].to_numpy(dtype=float, copy=True) if "amount" in spells else np.zeros(0)

    def count_half(half: int) -> None:
        rows = slice(half * len(spells) // 2, (half + 1) * len(spells) // 2)
        columns = origin[rows], first[rows], last[rows], event[rows], amount[rows], cohort[rows]
        count_days(*columns, new_years, years, first_year, by_calendar, halves[half])

    list(in_order(count_half, (0, 1)))  # always two, so that the sums are the same on any machine
    sums = halves.sum(axis=0)

    row, piece = np.nonzero(sums[:, :, 1])
    attributes = spells[names].iloc[sample]
    attributes = attributes.astype(dict.fromkeys(attributes.select_dtypes("category"), "str"))
    years_on, before_anniversary = np.divmod(piece, 2)
    year = first_year + years_on
    duration = year - before_anniversary - origin_year[sample][row]
    if cover.whole:
        year = (origin_year + in_next_year)[sample][row] + duration
    cells = attributes.iloc[row].assign(duration=duration, year=year + low - 1)
    cells[measures] = sums[row, piece]
    for name, step in history.moving.items():
        cells[name] = cells[name].astype(np.int64) + step * cells["duration"]
    if "entry_age" in cells:
        cells["age"] = cells["entry_age"].astype(np.int64) + cells["duration"]
    return cells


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


def _date_findings(history: History, cover: Cover, period: tuple[date, date]) -> Iterator[Finding]:
    """What the dates of the events say about the way in which the file dates them, and about the clock."""
    observation = history.observation
    if observation.lag_months:
        yield finding("note", "To allow for late reports, the observation ends on {end}.", end=period[1])
    if cover.unexposed:
        message = say("Exits on the first day of a spell, which had no day of cover and count as no event: {count:,}.")
        yield finding("note", message, count=cover.unexposed)
    yield from anniversary_findings(cover.timing, observation)
    if period[0] == observation.period[0]:
        if uncut := cover.with_part_years:
            events, kept = int(uncut.event.sum()), int(cover.event.sum())
            yield from loss_findings(cover.timing, observation, events, kept, cover.days / uncut.days)
        if cover.whole or cover.timing.on_anniversaries:
            yield from bare_anniversaries(cover)
        elif observation.step == "year":
            yield from part_year_bias(cover, _number(period[0]), _number(period[1]))
    if observation.clock == "claim" and observation.step == "year":
        leaves = day_numbers(history.spells["last_day"])
        yield from short_claim_findings(cover.origin, leaves, _number(period[0]), _number(period[1]))
