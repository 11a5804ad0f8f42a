"""The synthetic insurer's other records: its holders' choices and its costs."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from bestand.common.arrays import FloatArray, IntArray
from bestand.demo.insurer import NEW_YEAR, PERIOD_START, VALUATION_DATE

LEDGER_TOTAL_PER_POLICY = 157.5
"""The costs of the last year in the accounts, for each policy in force."""
# Group, item, driver, the driver's volume for each policy in force, unit cost in the last year, yearly growth.
_COSTS = (
    ("Verwaltung", "Personal", "Vertrag", 1.0, 21.0, 0.03),
    ("Verwaltung", "IT und Gebäude", "Vertrag", 1.0, 14.0, 0.02),
    ("Inkasso", "Zahlungsverkehr und Bestandspflege", "Beitrag", 1000.0, 0.018, 0.0),
    ("Regulierung", "Leistungsbearbeitung", "Vorfall", 0.05, 110.0, 0.025),
    ("Abschluss", "Provision und Antragsprüfung", "Neuvertrag", 0.05, 1900.0, 0.015),
)
_ONE_OFF = 4.0


def lump_sum_rate(age: ArrayLike) -> FloatArray:
    """The truth: the later the annuity begins, the fewer take the capital instead."""
    return expit(0.4 - 0.08 * (np.asarray(age) - 63))


def increase_rate(age: ArrayLike) -> FloatArray:
    """The truth: older holders decline an increase more often."""
    return expit(1.0 - 0.04 * (np.asarray(age) - 40))


def lump_sum_choices(count: int, random: np.random.Generator) -> pd.DataFrame:
    return _choices(random.integers(60, 71, count), lump_sum_rate, random)


def increase_choices(count: int, random: np.random.Generator) -> pd.DataFrame:
    return _choices(random.integers(20, 66, count), increase_rate, random)


def _choices(age: IntArray, rate: Callable[[ArrayLike], FloatArray], random: np.random.Generator) -> pd.DataFrame:
    months = np.arange(np.datetime64(PERIOD_START), NEW_YEAR, dtype="datetime64[M]")
    day = np.sort(random.choice(months, len(age))).astype("datetime64[s]")
    return pd.DataFrame({"date": day, "age": age, "taken": random.random(len(age)) < rate(age)})


def costs(policies: int, last: int = VALUATION_DATE.year) -> pd.DataFrame:
    """The ledger of the three years up to `last`."""
    rows = [
        (
            year,
            group,
            item,
            driver,
            policies * volume * cost * (1 + growth) ** (year - VALUATION_DATE.year),
            policies * volume,
            False,
        )
        for year in range(last - 2, last + 1)
        for group, item, driver, volume, cost, growth in _COSTS
    ]
    if last == VALUATION_DATE.year:
        rows.append((last, "Verwaltung", "Migration", "Vertrag", policies * _ONE_OFF, policies, True))
    return pd.DataFrame(rows, columns=["year", "group", "item", "driver", "amount", "volume", "one_off"])
