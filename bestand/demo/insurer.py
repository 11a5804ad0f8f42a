"""The synthetic insurer: its tables, the rates that truly govern its lives, and its policies from issue to exit."""

from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bestand.common.arrays import DateArray, FloatArray
from bestand.common.dates import DAY, add_months, anniversary, as_days, year_of

VALUATION_DATE = date(2025, 12, 31)
PERIOD_START = date(2021, 1, 1)
CHANNELS = {"Vertreter": 0.0, "Makler": 0.15, "Bank": -0.10, "Direkt": 0.30}
"""Each with its effect on the log force of lapse."""

# The Höchstrechnungszins (§ 2 DeckRV), by the month from which it applied.
_GUARANTEES = {
    "1994-07": 0.04,
    "2000-07": 0.0325,
    "2004-01": 0.0275,
    "2007-01": 0.0225,
    "2012-01": 0.0175,
    "2015-01": 0.0125,
    "2017-01": 0.009,
    "2022-01": 0.0025,
    "2025-01": 0.01,
}
_FIRST_ORDER_MARGIN = 1.34
NEW_YEAR = np.datetime64(VALUATION_DATE) + DAY
SEED, _BATCH = 20251231, 50_000


def table_force(age: ArrayLike, male: ArrayLike, *, first_order: bool = False) -> FloatArray:
    """The insurer's tables, from Makeham's law."""
    makeham = np.where(male, 3e-4, 1.5e-4) + np.where(male, 1.7e-5, 0.9e-5) * np.exp(0.1 * np.asarray(age))
    return makeham * (_FIRST_ORDER_MARGIN if first_order else 1.0)


def mortality_force(age: ArrayLike, male: ArrayLike) -> FloatArray:
    """The truth: women fare better than the table in use says, and the old better than the young."""
    return table_force(age, male) * np.where(male, 0.92, 0.82) * np.exp(-0.004 * (np.asarray(age) - 55))


def lapse_force(duration: ArrayLike, channel_effect: ArrayLike) -> FloatArray:
    return 0.065 * (np.asarray(duration) + 1.0) ** -0.45 * np.exp(channel_effect)


def guaranteed_rate(issue: DateArray) -> FloatArray:
    starts = np.array(list(_GUARANTEES), dtype="datetime64[D]")
    return np.array(list(_GUARANTEES.values()))[np.searchsorted(starts, issue, side="right") - 1]


def simulate_lives(in_force: int, part: int = 0) -> pd.DataFrame:
    """Policies that were on the books in the period, until `in_force` of them are left at its end.

    `exit_date` is the first day without cover. A larger insurer begins with the same policies as a smaller one.
    Each `part` has lives of its own.
    """
    batches: list[pd.DataFrame] = []
    while sum(batch["cause"].isna().sum() for batch in batches) < in_force:
        random = np.random.default_rng([SEED, len(batches), part] if part else [SEED, len(batches)])
        lives = _live(_issue(random), random)
        batches.append(lives[~(lives["exit_date"] <= pd.Timestamp(PERIOD_START))])
    lives = pd.concat(batches, ignore_index=True)
    lives = lives.iloc[: int(np.searchsorted(lives["cause"].isna().cumsum(), in_force)) + 1]
    return lives.assign(policy_id=(lives.index + 1).astype("str").str.zfill(9))


def _issue(random: np.random.Generator) -> pd.DataFrame:
    """New business shrinks over the years, and turns from endowments to term policies."""
    months = np.arange(min(_GUARANTEES), NEW_YEAR, dtype="datetime64[M]")
    sales = np.linspace(2.5, 1.0, len(months))
    issue = random.choice(months, _BATCH, p=sales / sales.sum()).astype("datetime64[D]")
    year = year_of(issue)
    saves = random.random(_BATCH) < np.interp(year, [2004, 2025], [0.85, 0.45])
    entry_age = np.round(random.triangular(18, 33, 60, _BATCH)).astype(np.int64)
    to_retirement = random.choice([60, 63, 65, 67], _BATCH) - entry_age
    term = np.where(
        saves, to_retirement.clip(12, 45), random.choice([10, 15, 20, 25, 30], _BATCH).clip(max=75 - entry_age)
    )
    premium_term = np.where(
        saves, random.choice([45, 12, 5, 1], _BATCH, p=[0.85, 0.05, 0.05, 0.05]).clip(max=term), term
    )
    benefit = np.where(saves, 25_000, 110_000) * 1.015 ** (year - 1994) * random.lognormal(0, 0.65, _BATCH)
    paid_up = saves & (premium_term > 1) & (random.random(_BATCH) < 0.12 * (year < 2023))
    benefit = np.maximum(np.round(benefit * np.where(paid_up, 0.4, 1), -3), 2000)
    years_gone = VALUATION_DATE.year - year
    bonus = saves * benefit * years_gone**2 / term * np.interp(guaranteed_rate(issue), [0.01, 0.04], [0.006, 0.003])
    birth = add_months(issue, -12 * entry_age) + DAY * random.integers(-175, 176, _BATCH)
    return pd.DataFrame(
        {
            "product": np.where(saves, "endowment", "term"),
            "tariff": np.where(saves, np.where(year < 2015, "K94", "K15"), "R94"),
            "sex": random.choice(["M", "F"], _BATCH, p=[0.56, 0.44]),
            "birth_date": birth.astype("datetime64[s]"),
            "entry_age": entry_age,
            "issue_date": issue.astype("datetime64[s]"),
            "term": term,
            "premium_term": premium_term,
            "paid_up": paid_up,
            "benefit": benefit,
            "bonus": bonus.round(2),
            "guaranteed_rate": guaranteed_rate(issue),
            "guaranteed_surrender": saves & ((year >= 2008) | (random.random(_BATCH) < 0.5)),
            "channel": random.choice(list(CHANNELS), _BATCH, p=[0.45, 0.25, 0.2, 0.1]),
        }
    )


def _live(policies: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Death and lapse compete, each with a constant force within a policy year."""
    issue, term = as_days(policies["issue_date"]), policies["term"].to_numpy()
    duration = np.arange(term.max())[:, None]
    dying = mortality_force(policies["entry_age"].to_numpy() + duration, policies["sex"] == "M")
    leaving = dying + lapse_force(duration, policies["channel"].map(CHANNELS).to_numpy(dtype=float))
    wait = random.exponential(size=leaving.shape) / leaving
    exits = (wait < 1) & (duration < term)
    year, policy, early = exits.argmax(axis=0), np.arange(len(policies)), exits.any(axis=0)
    opens, closes = anniversary(issue, year), anniversary(issue, year + 1)
    days = (np.minimum(wait[year, policy], 1) * ((closes - opens) / DAY)).astype(np.int64) + 1
    exit_date = np.where(early, opens + DAY * days, anniversary(issue, term))
    died = random.random(len(policies)) < (dying / leaving)[year, policy]
    gone = exit_date <= NEW_YEAR
    cause = pd.Series(np.where(early, np.where(died, "Tod", "Storno"), "Ablauf"))
    return policies.assign(exit_date=pd.Series(exit_date.astype("datetime64[s]")).where(gone), cause=cause.where(gone))
