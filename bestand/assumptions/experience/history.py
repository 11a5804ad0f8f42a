"""A history of policies, or of their spells in a state, read and checked."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bestand.assumptions.experience.experience import drop_incomplete
from bestand.assumptions.experience.months import MONTH
from bestand.assumptions.settings import Observation
from bestand.common import InputError, Text, finding, listed, listing, say, suggest
from bestand.common.arrays import BoolArray
from bestand.common.dates import as_days, completed_months
from bestand.files.columns import AMOUNT, BIRTH_DATE, ENTRY_AGE, ISSUE_DATE, POLICY_ID, TERM, Column, attribute
from bestand.files.grid import Tabular, read_grid
from bestand.files.layout import Layout
from bestand.files.lives import entry_ages
from bestand.files.records import MISSING_VALUE, Records, Source
from bestand.tables.table import TIME_AXES

_EXIT_DATE = Column("exit_date", "date", "termination_date end_date Abgang Abgangsdatum Austritt Austrittsdatum")
_CAUSE = Column("cause", "label", "exit_cause exit_reason exit_status Abgangsgrund Abgangsart Ursache Grund")
_STATE = Column("state", "label", "Zustand", required=True)
_SPELL_START = Column("spell_start", "date", "observed_from Zustandsbeginn Beobachtungsbeginn")
_CLAIM_DATE = Column("claim_date", "date", "onset onset_date Leistungsbeginn Schadendatum Eintritt_Leistungsfall")
_AGES = {"age", "entry_age"}
_DERIVED = {"remaining_term": (TERM, ISSUE_DATE), "policy_duration": (ISSUE_DATE,), "issue_year": (ISSUE_DATE,)}
_MOVING = {"remaining_term": -1, "policy_duration": 1}
_OPEN = pd.Timestamp("9999-12-31")
_SKIP = say('Correct it, or set bad_rows = "skip".')


@dataclass(frozen=True, eq=False)
class History:
    """`spells` has first_day and last_day (of cover), event, the attributes `by` and, where known, entry_age.

    Durations count from its issue_date; on the claim clock, that is the day on which the claim began. The attributes in
    `moving` have their value on that day, and change by so much a year.
    """

    spells: pd.DataFrame
    by: tuple[str, ...]
    observation: Observation
    source: Source
    moving: Mapping[str, int] = field(default_factory=dict)


def read_history(
    source: Tabular,
    observation: Observation,
    layout: Layout | None = None,
    *,
    by: Sequence[str] = (),
    optional: Sequence[str] = ("sex", "age"),
    amounts: bool = False,
) -> History:
    """A history with a row for each policy, or for each spell in a state.

    Its exposure will be split by duration and year, by the names in `by`, and by those in `optional` that the file has.
    With `amounts`, it is measured by amount as well as by count.
    """
    layout = layout or Layout()
    outcome = observation.outcome
    scales = (*TIME_AXES, MONTH) if observation.step == "month" else TIME_AXES
    if outcome in scales:
        raise InputError(say("outcome = '{outcome}' is a scale of time. Name another column.", outcome=outcome))
    wanted = [name for name in dict.fromkeys([*by, *optional]) if name not in (*scales, outcome)]
    with_ages = not _AGES.isdisjoint([*by, *optional])
    columns = {column.name: column for column in _columns(observation, wanted, by, with_ages, amounts)}
    origins = ["claim_date", "spell_start", "issue_date"] if observation.clock == "claim" else ["issue_date"]
    one_of = [origins] if observation.clock == "claim" else []
    if not _AGES.isdisjoint(by):
        one_of.append(["birth_date", "entry_age"])
    one_of += [[needed.name, name] for name in by for needed in _DERIVED.get(name, ())]
    records = Records(read_grid(source, layout), list(columns.values()), layout, one_of=one_of, compact=True)
    frame = records.frame

    exposed = _in_state(records, observation)
    event = _events(records, observation, exposed)
    origin = _origin(records, [name for name in origins if name in frame], exposed, observation)
    _set_cover(records, observation, origin, event)
    if "policy_id" in frame:
        _check_overlaps(records, observation)
    ages = ["entry_age"] if with_ages and not {"birth_date", "entry_age"}.isdisjoint(frame) else []
    if ages:
        frame["entry_age"] = _ages_at(records, origin, observation)
    drop_incomplete(records, set(wanted) - {*by, *_DERIVED, "entry_age"}, exposed)
    moving = _derive(records, wanted, origin)
    attributes = [name for name in wanted if name in frame]
    weights = ["amount"] if amounts else []
    for name in [*attributes, *weights]:
        records.reject(frame[name].isna() & exposed, name, MISSING_VALUE, say("Fill it in."))
    if outcome:
        records.reject(frame[outcome].isna() & event, outcome, MISSING_VALUE, say("Give it for every event."))
    frame["issue_date"], frame["event"], frame["_exposed"] = origin, event, exposed

    frame, account = records.finish()
    kept = ["issue_date", "first_day", "last_day", "event", *attributes, *ages, *weights, outcome]
    spells = frame[[name for name in dict.fromkeys(kept) if name]]
    spells = spells[frame["_exposed"]] if observation.state else spells
    return History(spells, tuple(attributes), observation, account, moving)


def _columns(
    observation: Observation, wanted: Sequence[str], by: Sequence[str], with_ages: bool, amounts: bool
) -> Iterator[Column]:
    for name in wanted:
        yield attribute(name).needed(may_be_empty=True) if name in by and name not in _DERIVED else attribute(name)
        yield from _DERIVED.get(name, ())
    yield from (POLICY_ID, _EXIT_DATE.needed(may_be_empty=True), _CAUSE.needed(may_be_empty=True), _SPELL_START)
    yield from (ISSUE_DATE, _CLAIM_DATE) if observation.clock == "claim" else [ISSUE_DATE.needed()]
    if with_ages:
        yield from (BIRTH_DATE, ENTRY_AGE)
    if amounts:
        yield AMOUNT.needed(may_be_empty=True)
    if observation.state:
        yield _STATE
    if observation.outcome:
        yield attribute(observation.outcome).needed(may_be_empty=True)


def _among(labels: pd.Series, names: Sequence[str]) -> BoolArray:
    labels = labels.astype("category")
    found = labels.cat.categories.astype("str").str.lower().isin([name.lower() for name in names])
    return np.append(found, False)[labels.cat.codes]


def _absent(names: Sequence[str], counts: pd.Series) -> list[str]:
    return [name for name in names if name.lower() not in {label.lower() for label in counts.index}]


def _counts(labels: pd.Series) -> pd.Series:
    counts = labels.value_counts()
    return counts[counts > 0].rename(str).sort_index().sort_values(ascending=False, kind="stable")


def _listed(counts: pd.Series) -> Text:
    return listed([say("{name} ({count:,})", name=name, count=count) for name, count in counts.items()], most=30)


def _in_state(records: Records, observation: Observation) -> BoolArray:
    if not observation.state:
        return np.ones(len(records.frame), bool)
    states = _counts(records.frame["state"])
    for name in _absent(observation.state, states):
        records.refuse(say("no row has the state '{name}'. {hint}", name=name, hint=suggest(name, states.index)))
    message = say("{file}: spells by state: {found}.")
    records.findings.append(finding("note", message, file=records.name, found=_listed(states)))
    return _among(records.frame["state"], observation.state)


def _events(records: Records, observation: Observation, exposed: BoolArray) -> BoolArray:
    """Every cause is listed, so that a second spelling of the studied one shows."""
    frame = records.frame
    causes = _counts(frame["cause"])
    absent = _absent(observation.event, causes)
    if len(absent) == len(observation.event):
        message = say("no row has the cause '{name}', which event names. {hint}")
        records.refuse(message.format(name=absent[0], hint=suggest(absent[0], causes.index)))
    message = say("{file}: causes of exit: {found}.")
    records.findings.append(finding("note", message, file=records.name, found=_listed(causes)))
    for name in absent:
        message = say("{file}: no row has the cause '{name}'.")
        records.findings.append(finding("warning", message, file=records.name, name=name))
    start, end = map(pd.Timestamp, observation.period)
    without_cause = frame["exit_date"][frame["cause"].isna() & exposed]
    if blank := int(without_cause.between(start, end, inclusive="left").sum()):
        message = say("{file}: exits in the period that have no cause, and count as no event: {count:,}.")
        records.findings.append(finding("warning", message, file=records.name, count=blank))
    return _among(frame["cause"], observation.event) & exposed


def _origin(records: Records, names: Sequence[str], exposed: BoolArray, observation: Observation) -> pd.Series:
    """The day from which durations count. A spell that is not exposed needs none of its own."""
    origin = records.frame[names[0]]
    if observation.clock != "claim":
        return origin
    cure = say("Fill it in, or leave out the rows that are no claims with state or where.")
    records.reject(origin.isna() & exposed, names[0], MISSING_VALUE, cure)
    message = say("{file}: the time in claim counts from the column {column}.")
    records.findings.append(finding("note", message, file=records.name, column=records.header(names[0])))
    for name in names[1:]:
        origin = origin.where(exposed, records.frame[name].fillna(origin))
    return origin


def _set_cover(records: Records, observation: Observation, origin: pd.Series, event: BoolArray) -> None:
    frame = records.frame
    exit_date, first = frame["exit_date"], origin
    if "issue_date" in frame:
        records.reject(exit_date < frame["issue_date"], "exit_date", say("the exit lies before the issue"), _SKIP)
        for name in frame.columns.intersection(["claim_date", "spell_start"]):
            records.reject(frame[name] < frame["issue_date"], name, say("the spell begins before the issue"), _SKIP)
    if "spell_start" in frame:
        first = origin.mask(frame["spell_start"] > origin, frame["spell_start"])
    if observation.clock == "claim" or "spell_start" in frame:
        records.reject(exit_date < first, "exit_date", say("the exit lies before the spell begins"), _SKIP)
    records.reject(event & exit_date.isna(), "exit_date", say("the event has no date"), say("Fill it in."))
    last = exit_date - np.timedelta64(1, "D") if observation.exit_day == "excluded" else exit_date
    frame["first_day"], frame["last_day"] = first, last.fillna(_OPEN)


def _check_overlaps(records: Records, observation: Observation) -> None:
    ids = records.frame["policy_id"]
    if (np.diff(ids.to_numpy()) > 0).all():
        return
    repeated = records.sound & (ids >= 0) & ids.duplicated(keep=False)
    spells = records.frame.loc[repeated, ["policy_id", "first_day", "last_day"]].dropna()
    spells = spells.sort_values(["first_day", "last_day"])
    covered_until = spells.groupby("policy_id")["last_day"].cummax().groupby(spells["policy_id"]).shift()
    overlapping = (spells["first_day"] <= covered_until).reindex(records.frame.index, fill_value=False)
    if observation.overlaps == "reject":
        reason = say("the spell overlaps another of the same policy")
        cure = say('Correct it, or count it as a life of its own with overlaps = "keep".')
        if observation.exit_day == "included" and (spells["first_day"] == covered_until).any():
            hint = say('If a spell ends on the day on which the next begins, set exit_day = "excluded". Else: {cure}')
            cure = hint.format(cure=cure)
        elif "spell_start" not in records.frame:
            cure += say(" If the rows are spells of one policy, give their first days as spell_start.")
        records.reject(overlapping, "policy_id", reason, cure)
    elif overlapping.any():
        message = say(
            "{file}: rows that overlap another of the same policy, each counted as a life of its own: {count:,}."
        )
        records.findings.append(finding("note", message, file=records.name, count=int(overlapping.sum())))


def _ages_at(records: Records, origin: pd.Series, observation: Observation) -> pd.Series:
    """A given entry_age is that at issue. For a claim, the years from the issue to the claim are added to it."""
    frame = records.frame
    if observation.clock == "claim" and "entry_age" in frame and "issue_date" in frame:
        nearest_years = (_months_in_force(frame, origin) + 6) // 12
        frame["entry_age"] = frame["entry_age"] + nearest_years
    return entry_ages(records, as_days(origin), observation.age_rule)


def _months_in_force(frame: pd.DataFrame, origin: pd.Series) -> pd.Series:
    known = frame["issue_date"].notna() & origin.notna()
    months = completed_months(as_days(frame["issue_date"][known]), as_days(origin[known]))
    return pd.Series(months, frame.index[known]).reindex(frame.index)


def _derive(records: Records, wanted: Sequence[str], origin: pd.Series) -> dict[str, int]:
    """Add the attributes that follow from the dates, and return those that move."""
    frame, moving = records.frame, dict[str, int]()
    for name in (name for name in wanted if name in _DERIVED):
        if all(column.name in frame for column in _DERIVED[name]):
            years = _months_in_force(frame, origin) // 12 if name in _MOVING else frame["issue_date"].dt.year
            frame[name] = frame["term"] - years if name == "remaining_term" else years
            moving |= {name: _MOVING[name]} if name in _MOVING else {}
        elif name in _MOVING and name in frame:
            message = say("{file}: {name} is taken as fixed. For it to move with time, give {needed}.")
            needed = listing(column.name for column in _DERIVED[name])
            records.findings.append(finding("warning", message, file=records.name, name=name, needed=needed))
    return moving
