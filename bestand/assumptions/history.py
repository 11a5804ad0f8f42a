"""A policy history, read and checked."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.settings import Observation
from bestand.common.dates import DAY, as_days
from bestand.common.errors import listing, suggest
from bestand.common.words import Text, finding
from bestand.files.columns import BIRTH_DATE, ENTRY_AGE, ISSUE_DATE, POLICY_ID, Column, attribute
from bestand.files.grid import Tabular, read_grid
from bestand.files.layout import Layout
from bestand.files.lives import entry_ages
from bestand.files.records import Records, Source
from bestand.tables.table import TIME_AXES

_EXIT_DATE = Column("exit_date", "date", "termination_date end_date Abgang Abgangsdatum Austritt Austrittsdatum")
_CAUSE = Column("cause", "label", "exit_cause exit_reason exit_status Abgangsgrund Abgangsart Ursache Grund")
_AGES = {"age", "entry_age"}
_OPEN = np.datetime64("9999-12-31")


@dataclass(frozen=True, eq=False)
class History:
    """`spells` has issue_date, last_day (of cover), event, the attributes `by` and, where known, entry_age."""

    spells: pd.DataFrame
    by: tuple[str, ...]
    observation: Observation
    source: Source


def read_history(
    source: Tabular,
    observation: Observation,
    layout: Layout | None = None,
    *,
    by: Sequence[str] = (),
    optional: Sequence[str] = ("sex", "age"),
) -> History:
    """A history with a row for each policy.

    Its exposure will be split by duration and year, by the names in `by`, and by those in `optional` that the file has.
    """
    layout = layout or Layout()
    wanted = [name for name in dict.fromkeys([*by, *optional]) if name not in TIME_AXES]
    columns = [POLICY_ID, ISSUE_DATE.needed(), _EXIT_DATE.needed(may_be_empty=True), _CAUSE.needed(may_be_empty=True)]
    ages = [BIRTH_DATE, ENTRY_AGE] * (not _AGES.isdisjoint([*by, *optional]))
    columns += [
        *ages,
        *(
            attribute(name).needed() if name in by else attribute(name)
            for name in wanted
            if name not in ("policy_id", "entry_age")
        ),
    ]
    records = Records(
        read_grid(source, layout), columns, layout, one_of=[("birth_date", "entry_age")] * (not _AGES.isdisjoint(by))
    )
    frame = records.frame
    needs_age = any(column.name in frame for column in ages)
    attributes = tuple(name for name in wanted if name in frame or (name == "entry_age" and needs_age))
    records.reject_gaps(name for name in wanted if name != "entry_age")
    studied = {name.lower() for name in observation.event}
    _check_causes(records, observation)

    event = frame["cause"].str.lower().isin(studied)
    issue, exit_date = as_days(frame["issue_date"]), as_days(frame["exit_date"])
    records.reject(
        exit_date < issue,
        "exit_date",
        Text("the exit lies before the issue", "der Abgang liegt vor dem Beginn"),
        'Correct it, or set bad_rows = "skip".',
    )
    records.reject(
        event & np.isnat(exit_date),
        "exit_date",
        Text("the event has no date", "das Ereignis hat kein Datum"),
        "Fill it in.",
    )
    last_day = np.where(np.isnat(exit_date), _OPEN, exit_date - DAY * (observation.exit_day == "excluded"))
    frame["last_day"], frame["event"] = last_day.astype("datetime64[s]"), event
    if needs_age:
        frame["entry_age"] = entry_ages(records, issue, observation.age_rule)
    if "policy_id" in frame:
        _check_overlaps(records, observation)

    frame, account = records.finish()
    kept = dict.fromkeys(["issue_date", "last_day", "event", *attributes, *["entry_age"] * needs_age])
    return History(frame[list(kept)], attributes, observation, account)


def _check_causes(records: Records, observation: Observation) -> None:
    """Every cause is listed, so that a second spelling of the studied one shows."""
    causes = records.frame["cause"].value_counts()
    absent = [name for name in observation.event if name.lower() not in set(causes.index.str.lower())]
    if len(absent) == len(observation.event):
        records.refuse(f"no row has the cause '{absent[0]}', which event names. {suggest(absent[0], causes.index)}")
    found = listing((f"{name} ({count})" for name, count in causes.items()), most=30)
    records.findings.append(
        finding(
            "note",
            "{file}: causes of exit: {found}.",
            "{file}: Abgangsgründe: {found}.",
            file=records.name,
            found=found,
        )
    )
    for name in absent:
        en, de = "{file}: no row has the cause '{name}'.", "{file}: Keine Zeile hat den Abgangsgrund „{name}“."
        records.findings.append(finding("warning", en, de, file=records.name, name=name))
    start, end = map(pd.Timestamp, observation.period)
    if blank := int(
        (records.frame["exit_date"].between(start, end, inclusive="left") & records.frame["cause"].isna()).sum()
    ):
        en = "{file}: exits in the period that have no cause, and count as no event: {count:,}."
        de = "{file}: Abgänge im Zeitraum, die keinen Grund haben und nicht als Ereignis zählen: {count:,}."
        records.findings.append(finding("warning", en, de, file=records.name, count=blank))


def _check_overlaps(records: Records, observation: Observation) -> None:
    spells = records.frame.loc[records.sound, ["policy_id", "issue_date", "last_day"]].dropna()
    spells = spells[spells["policy_id"].duplicated(keep=False)].sort_values("issue_date", kind="stable")
    covered_until = spells.groupby("policy_id")["last_day"].cummax().groupby(spells["policy_id"]).shift()
    overlapping = (spells["issue_date"] <= covered_until).reindex(records.frame.index, fill_value=False)
    if observation.overlaps == "reject":
        reason = Text(
            "the spell overlaps another of the same policy", "der Zeitraum überlappt einen anderen desselben Vertrags"
        )
        records.reject(
            overlapping, "policy_id", reason, 'Correct it, or count it as a life of its own with overlaps = "keep".'
        )
    elif overlapping.any():
        records.findings.append(
            finding(
                "note",
                "{file}: rows that overlap another of the same policy, each counted as a life of its own: {count:,}.",
                "{file}: Zeilen, die eine andere desselben Vertrags überlappen und als eigenes Risiko "
                "zählen: {count:,}.",
                file=records.name,
                count=int(overlapping.sum()),
            )
        )
