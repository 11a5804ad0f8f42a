"""Exposure from a history, by policy year split at each New Year."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bestand.assumptions.experience import Experience, collapse
from bestand.assumptions.history import History
from bestand.common.arrays import BoolArray, DateArray
from bestand.common.dates import DAY, anniversary, as_days, year_of
from bestand.common.errors import InputError
from bestand.common.words import Finding, finding

_QUIET_DAYS, _QUIET_EVENTS = 60, 10  # how long a gap must be, and how many events it should have had


def exposure(history: History) -> Experience:
    """Events, central and initial exposure by the history's attributes, age, duration and calendar year.

    A part year is its days over the days of that policy year. Initial exposure runs on to the end of the policy year
    in which the event falls, even past the period's end. Age is the entry age plus the duration.
    """
    start, end = (np.datetime64(day) for day in history.observation.period)
    spells = history.spells
    spells = spells[(as_days(spells["issue_date"]) <= end) & (as_days(spells["last_day"]) >= start)]
    if spells.empty:
        raise InputError(f"{history.source.name}: no policy is in force from {start} to {end}. Correct the period.")
    issue, last_day, event = as_days(spells["issue_date"]), as_days(spells["last_day"]), spells["event"].to_numpy()

    # Policies of one cohort share every cell, so each piece of a year needs one sum over the policies.
    traits = spells.drop(columns=["issue_date", "last_day", "event"]).assign(_issue_year=year_of(issue))
    cohort = traits.groupby(list(traits), sort=False).ngroup().to_numpy()
    cohorts = traits.drop_duplicates().reset_index(drop=True)
    pieces = []
    for year, back, opens, closes in _policy_years(issue, start, end):
        first = np.maximum(np.maximum(opens, issue), max(start, np.datetime64(f"{year:04}-01-01")))
        last = np.minimum(np.minimum(closes, last_day), min(end, np.datetime64(f"{year:04}-12-31")))
        length = (closes - opens).astype(np.int64) + 1
        central = np.maximum((last - first).astype(np.int64) + 1, 0) / length
        happened = event & (last == last_day) & (central > 0)
        initial = central + happened * (closes - last).astype(np.int64) / length
        measures = {"events": happened, "central_exposure": central, "initial_exposure": initial}
        piece = cohorts.assign(
            duration=year - back - cohorts["_issue_year"],
            year=year,
            **{name: np.bincount(cohort, values) for name, values in measures.items()},
        )
        pieces.append(piece[piece["central_exposure"] > 0])

    cells = pd.concat(pieces)
    if "entry_age" in cells:
        cells["age"] = cells["entry_age"].astype(np.int64) + cells["duration"]
    cells = collapse(cells, [*history.by, *(axis for axis in ("age", "duration", "year") if axis in cells)])
    studied = event & (last_day <= end)
    return Experience(
        cells,
        history.source,
        history.observation,
        (
            *_findings(history, issue[studied], last_day[studied]),
            *_quiet_ends(np.maximum(issue, start), np.minimum(last_day, end), studied),
        ),
    )


def _policy_years(
    issue: DateArray, start: np.datetime64, end: np.datetime64
) -> Iterator[tuple[int, int, DateArray, DateArray]]:
    """The two policy years that meet each calendar year: how many years back they begin, their first and last day."""
    where, dates = pd.factorize(issue.view(np.int64))
    distinct = dates.view("datetime64[D]")
    first_year, last_year = year_of(np.array([max(start, issue.min()), end])).tolist()
    for year in range(first_year, last_year + 1):
        for back in (1, 0):
            duration = year - back - year_of(distinct)
            yield year, back, anniversary(distinct, duration)[where], (anniversary(distinct, duration + 1) - DAY)[where]


def _findings(history: History, issue: DateArray, last_day: DateArray) -> Iterator[Finding]:
    """What the dates of the events say about the way in which the file dates them."""
    if unexposed := int((last_day < issue).sum()):
        yield finding(
            "note",
            "Exits on the issue date, which had no day of cover and count as no event: {count:,}.",
            "Abgänge am Beginndatum, die keinen Tag versichert waren und nicht als Ereignis zählen: {count:,}.",
            count=unexposed,
        )
    if history.observation.exit_day == "included" and len(issue) >= 20:
        share = float(np.mean(anniversary(issue, year_of(last_day) - year_of(issue)) == last_day))
        if share > 0.25:
            yield finding(
                "warning",
                "{share:.0%} of the events fall on an anniversary. "
                'If the file dates an exit on the first day without cover, set exit_day = "excluded".',
                "{share:.0%} der Ereignisse fallen auf einen Jahrestag. "
                'Nennt die Datei den ersten Tag ohne Schutz, setzen Sie exit_day = "excluded".',
                share=share,
            )


def _quiet_ends(first: DateArray, last: DateArray, event: BoolArray) -> Iterator[Finding]:
    """A period that reaches beyond the records has exposure there and no events, which dilutes every rate."""
    if not event.any():
        return
    opens, closes = last[event].min(), last[event].max()

    def days(start: np.datetime64, end: np.datetime64) -> int:
        return int(np.maximum((np.minimum(last, end) - np.maximum(first, start)).astype(np.int64) + 1, 0).sum())

    for start, end in ((first.min(), opens - DAY), (closes + DAY, last.max())):
        if end - start >= _QUIET_DAYS * DAY and event.sum() * days(start, end) >= _QUIET_EVENTS * days(opens, closes):
            yield finding(
                "warning",
                "From {start} to {end} there is exposure but no event. "
                "If the records do not cover that time, the rates are too low: narrow the period.",
                "Vom {start} bis {end} gibt es Bestand, aber kein Ereignis. "
                "Decken die Daten diese Zeit nicht ab, sind die Werte zu niedrig: Verkürzen Sie period.",
                start=start.item(),
                end=end.item(),
            )
