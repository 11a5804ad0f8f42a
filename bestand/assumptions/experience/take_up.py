"""Experience of an option: who had the choice, and who took it."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from bestand.assumptions.experience.experience import Experience, collapse, drop_incomplete
from bestand.common import finding, say
from bestand.common.dates import AgeRule, as_days, completed_months
from bestand.files.columns import AMOUNT, BIRTH_DATE, ISSUE_DATE, YES_NO, Column, attribute, spellings
from bestand.files.grid import Tabular, read_grid
from bestand.files.layout import Layout
from bestand.files.lives import entry_ages
from bestand.files.records import Records
from bestand.tables.table import TIME_AXES

_DATE = Column("date", "date", "choice_date Datum Termin Rentenbeginn Erhöhungstermin")
_TAKEN = Column(
    "taken",
    "code",
    "accepted exercised gewählt angenommen ausgeübt",
    required=True,
    codes=YES_NO | spellings({True: "taken accepted angenommen gewählt", False: "declined abgelehnt widersprochen"}),
)
_FROM_DATES = {"age": BIRTH_DATE, "duration": ISSUE_DATE, "year": _DATE}


def read_choices(
    source: Tabular,
    layout: Layout | None = None,
    *,
    period: tuple[date, date] | None = None,
    age_rule: AgeRule = "nearest",
    by: Sequence[str] = (),
    optional: Sequence[str] = TIME_AXES,
    amounts: bool = False,
) -> Experience:
    """A row for each time that a holder had the choice. Age, duration and year are given, or follow from the dates."""
    layout = layout or Layout()
    wanted = list(dict.fromkeys([*by, *optional, "year"]))
    columns = [attribute(name).needed() if name in by and name not in TIME_AXES else attribute(name) for name in wanted]
    columns += [_TAKEN, *(_FROM_DATES[axis] for axis in TIME_AXES if axis in wanted)]
    if amounts:
        columns.append(AMOUNT.needed())
    one_of = [[axis, _FROM_DATES[axis].name] for axis in TIME_AXES if axis in by]
    if period:
        one_of.append(["date"])
    records = Records(read_grid(source, layout), columns, layout, one_of=one_of)
    frame = records.frame
    if "date" in frame:
        _derive(records, age_rule)
    elif lacking := [axis for axis in TIME_AXES if axis in by and axis not in frame]:
        records.refuse(say("the {column} needs the day of the choice. Add the column date.", column=lacking[0]))
    drop_incomplete(records, set(optional) - set(by))
    records.reject_gaps(wanted)
    inside = frame["date"].between(*map(pd.Timestamp, period)) if period else pd.Series(True, frame.index)
    if not inside.any():
        records.refuse(say("no choice lies in the period. Correct it."))
    if outside := int((records.sound & ~inside).sum()):
        message = say("{file}: choices outside the period, which are left out: {count:,}.")
        records.findings.append(finding("note", message, file=records.name, count=outside))

    frame, account = records.finish()
    frame = frame[inside[frame.index]].astype({axis: np.int64 for axis in TIME_AXES if axis in frame})
    frame = frame.assign(events=frame["taken"].eq(True).astype(float), initial_exposure=1.0)
    if amounts:
        amount = frame["amount"]
        frame = frame.assign(event_amount=frame["events"] * amount, initial_amount=amount, initial_square=amount**2)
    if not period and "year" in frame:
        period = (date(frame["year"].min(), 1, 1), date(frame["year"].max(), 12, 31))
    return Experience(collapse(frame, [name for name in wanted if name in frame]), account, period=period, choices=True)


def _derive(records: Records, age_rule: AgeRule) -> None:
    frame = records.frame
    records.reject_gaps(["date"])
    frame["year"] = frame["date"].dt.year
    if "birth_date" in frame and "age" not in frame:
        frame["age"] = entry_ages(records, as_days(frame["date"]), age_rule)
    if "issue_date" in frame and "duration" not in frame:
        records.reject_gaps(["issue_date"])
        reason = say("the choice lies before the issue")
        records.reject(frame["date"] < frame["issue_date"], "date", reason, say("Correct it."))
        dated = frame[records.sound]
        months = completed_months(as_days(dated["issue_date"]), as_days(dated["date"]))
        frame["duration"] = pd.Series(months // 12, dated.index)
