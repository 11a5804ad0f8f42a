"""The insured person's entry age, as histories and portfolios give it."""

import numpy as np
import pandas as pd

from bestand.common.arrays import DateArray
from bestand.common.dates import AgeRule, as_days, entry_age
from bestand.common.words import Text
from bestand.files.records import MISSING_VALUE, Records


def entry_ages(records: Records, issue: DateArray, rule: AgeRule, otherwise: pd.Series | None = None) -> pd.Series:
    """Row by row: entry_age as given, else from birth_date, else from `otherwise`. A row with none is bad."""
    ages = records.optional("entry_age").copy()
    if "birth_date" in records.frame:
        birth = as_days(records.frame["birth_date"])
        use = ages.isna().to_numpy() & ~np.isnat(birth) & ~np.isnat(issue)
        ages[use] = entry_age(birth[use], issue[use], rule)
        reason = Text(
            "the birth lies after the issue or over 121 years before it",
            "die Geburt liegt nach dem Beginn oder über 121 Jahre davor",
        )
        records.reject(use & ((birth > issue) | (ages > 121)), "birth_date", reason, "Correct it.")
    if otherwise is not None:
        ages = ages.fillna(otherwise)
    column = next(name for name in ("entry_age", "birth_date", "age") if name in records.frame)
    records.reject(ages.isna(), column, MISSING_VALUE, "Fill it in.")
    records.reject(
        ages < 0,
        "age",
        Text("the policy is older than its holder", "der Vertrag ist älter als die versicherte Person"),
        "Correct it.",
    )
    return ages
