"""The insured person's entry age, as histories and portfolios give it."""

import numpy as np
import pandas as pd

from bestand.common import say
from bestand.common.arrays import DateArray, FloatArray
from bestand.common.dates import DAY, AgeRule, as_days
from bestand.files.records import FILL_IN, MISSING_VALUE, Records

_BLOCK = 1 << 16


def entry_ages(records: Records, issue: DateArray, rule: AgeRule, otherwise: pd.Series | None = None) -> pd.Series:
    """Row by row: entry_age as given, else from birth_date, else from `otherwise`. A row with none is bad."""
    ages = records.optional("entry_age")
    if "birth_date" in records.frame:
        birth = as_days(records.frame["birth_date"])
        use, found = ages.isna().to_numpy(), _ages_at(birth, issue, rule)
        np.copyto(found, ages.to_numpy(), where=~use)
        ages = pd.Series(found, ages.index, name=ages.name, copy=False)
        reason = say("the birth lies after the issue or over 121 years before it")
        records.reject(use & ((birth > issue) | (found > 121)), "birth_date", reason)
    if otherwise is not None:
        ages = ages.fillna(otherwise)
    column = next(name for name in ("entry_age", "birth_date", "age") if name in records.frame)
    records.reject(ages.isna(), column, MISSING_VALUE, FILL_IN)
    records.reject(ages < 0, "age", say("the policy is older than its holder"))
    return ages


def _ages_at(birth: DateArray, issue: DateArray, rule: AgeRule) -> FloatArray:
    """`dates.entry_age`, with NaN where a date is missing. Looking days up is quicker than converting them."""
    ages = np.full(len(birth), np.nan)
    known = ~(np.isnat(birth) | np.isnat(issue))
    if not known.any():
        return ages
    days = birth.view(np.int64), issue.astype("datetime64[D]", copy=False).view(np.int64)
    first = min(each.min(where=known, initial=2**62) for each in days)
    calendar = np.arange(first, max(each.max() for each in days) + 1).astype("datetime64[D]")
    months = calendar.astype("datetime64[M]")
    month, day = months.astype(np.int32), (calendar - months).astype(np.int32)
    reached = np.where((calendar + DAY).astype(months.dtype) > months, 31, day)  # a month's end reaches every day
    for start in range(0, len(ages), _BLOCK):
        rows = slice(start, start + _BLOCK)
        born, begun = (np.where(known[rows], each[rows], first) - first for each in days)
        if rule == "calendar":
            ages[rows] = month[begun] // 12 - month[born] // 12
        else:
            ages[rows] = (month[begun] - month[born] - (day[born] > reached[begun]) + 6) // 12
    ages[~known] = np.nan
    return ages
