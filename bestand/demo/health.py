"""The synthetic insurer's disability and care policies: the rates that truly govern them, and their spells."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bestand.common.arrays import DateArray, FloatArray, IntArray
from bestand.common.dates import DAY, add_months, anniversary, as_days, completed_months, entry_age, year_of
from bestand.demo.insurer import NEW_YEAR, PERIOD_START, VALUATION_DATE, mortality_force

OCCUPATIONS = {"A": 0.55, "B": 1.0, "C": 1.9}
"""Each with its factor on the force of disability."""
CARE_LEVELS = {"PG 2": (1.0, 1.0), "PG 3": (0.6, 1.3), "PG 4": (0.35, 1.8)}
"""Each with its factor on the force of entering it, and on the force of dying in it."""
ACTIVE = "aktiv"
_LAPSE, _TRIANGLE_YEARS = 0.025, 10
Forces = Callable[[pd.DataFrame], Mapping[str, ArrayLike]]
"""From the lives' columns, with age and duration, to the force of each cause of exit."""


def disability_force(lives: pd.DataFrame) -> FloatArray:
    return 0.003 * np.exp(0.06 * (lives["age"] - 40)) * lives["occupation"].map(OCCUPATIONS).to_numpy(dtype=float)


def active_mortality_force(lives: pd.DataFrame) -> FloatArray:
    return 0.8 * mortality_force(lives["age"], lives["sex"] == "M")


def reactivation_force(lives: pd.DataFrame) -> FloatArray:
    return 0.05 * np.exp(-0.04 * (lives["age"] - 45)) * np.array([3.0, 2.0, 1.0])[lives["duration"].clip(upper=2)]


def disabled_mortality_force(lives: pd.DataFrame) -> FloatArray:
    return 0.015 * np.exp(0.04 * (lives["age"] - 45)) * np.where(lives["duration"] == 0, 2.5, 1.0)


def care_force(lives: pd.DataFrame) -> FloatArray:
    entering = lives["care_level"].map({level: factors[0] for level, factors in CARE_LEVELS.items()})
    return 0.006 * np.exp(0.12 * (lives["age"] - 75)) * entering.to_numpy(dtype=float)


def care_mortality_force(lives: pd.DataFrame) -> FloatArray:
    dying = lives["care_level"].map({level: factors[1] for level, factors in CARE_LEVELS.items()}).to_numpy(dtype=float)
    return 0.13 * np.exp(0.035 * (lives["age"] - 80)) * np.where(lives["duration"] == 0, 1.8, 1.0) * dying


def disability_spells(
    issued: int, random: np.random.Generator, *, delay: float = 300
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The spells as the insurer knows them at the valuation date, and the triangle of the claims reported by then.

    Reports take `delay` days on average. A life whose claim is not reported yet still looks active.
    """
    lives = issue(random, issued, (20, 30, 50), "B")
    lives = lives.assign(
        term=67 - lives["entry_age"], occupation=random.choice(list(OCCUPATIONS), issued, p=[0.35, 0.4, 0.25])
    )

    def while_active(at: pd.DataFrame) -> dict[str, ArrayLike]:
        return {"Invalidität": disability_force(at), "Tod": active_mortality_force(at), "Storno": _LAPSE}

    def while_disabled(at: pd.DataFrame) -> dict[str, ArrayLike]:
        return {"Reaktivierung": reactivation_force(at), "Tod": disabled_mortality_force(at)}

    spells, claims = [], []
    while len(lives):
        active = spell(lives, while_active, ACTIVE, random)
        claimed = active["cause"] == "Invalidität"
        onset = as_days(active["exit_date"]) - DAY
        report = onset + DAY * random.exponential(delay, len(active)).astype(np.int64)
        known = claimed & (report < NEW_YEAR)
        active.loc[claimed & ~known, ["exit_date", "cause"]] = None
        claims.append(pd.DataFrame({"origin": year_of(onset[known]), "reported": year_of(report[known])}))
        disabled = spell(_following(active[known]), while_disabled, "invalid", random)
        spells += [active, disabled]
        lives = _following(disabled[disabled["cause"] == "Reaktivierung"])
    return _in_period(spells), _triangle(pd.concat(claims))


def care_spells(issued: int, random: np.random.Generator) -> pd.DataFrame:
    """A life enters one level of care, and stays in it."""
    lives = issue(random, issued, (45, 64, 78), "P")
    lives = lives.assign(term=121 - lives["entry_age"])

    def while_active(at: pd.DataFrame) -> dict[str, ArrayLike]:
        entering = {level: care_force(at.assign(care_level=level)) for level in CARE_LEVELS}
        return {**entering, "Tod": active_mortality_force(at), "Storno": _LAPSE}

    active = spell(lives, while_active, ACTIVE, random)
    claimed = active["cause"].isin(list(CARE_LEVELS))
    active = active.assign(care_level=active["cause"].where(claimed), cause=active["cause"].mask(claimed, "Pflege"))
    in_care = spell(_following(active[claimed]), lambda at: {"Tod": care_mortality_force(at)}, "Pflege", random)
    return _in_period([active, in_care])


def issue(random: np.random.Generator, count: int, ages: tuple[int, int, int], prefix: str) -> pd.DataFrame:
    day = random.choice(np.arange("2000-01", NEW_YEAR, dtype="datetime64[M]"), count).astype("datetime64[D]")
    age = np.round(random.triangular(*ages, count)).astype(np.int64)
    return pd.DataFrame(
        {
            "policy_id": prefix + pd.Series(np.arange(1, count + 1)).astype("str").str.zfill(8),
            "sex": random.choice(["M", "F"], count),
            "birth_date": (add_months(day, -12 * age) + DAY * random.integers(-175, 176, count)).astype(
                "datetime64[s]"
            ),
            "entry_age": age,
            "issue_date": day.astype("datetime64[s]"),
            "spell_start": day.astype("datetime64[s]"),
            "benefit": np.maximum(np.round(12_000 * random.lognormal(0, 0.45, count) / 600), 1) * 600,
        }
    )


def spell(lives: pd.DataFrame, forces: Forces, state: str, random: np.random.Generator) -> pd.DataFrame:
    """Follow each life to its next exit. The forces are constant in each policy year, or in each year of a claim."""
    day = as_days(lives["spell_start"]).copy()
    origin = as_days(lives["issue_date"]) if state == ACTIVE else day.copy()
    first_age = entry_age(as_days(lives["birth_date"]), origin, "nearest")
    expiry = anniversary(as_days(lives["issue_date"]), lives["term"].to_numpy())
    cause = np.array([None, "Ablauf"])[(expiry <= NEW_YEAR).astype(np.int64)]
    stop = np.minimum(expiry, NEW_YEAR)
    going: IntArray = np.flatnonzero(day < stop)
    while len(going):
        duration = completed_months(origin[going], day[going]) // 12
        opens, closes = anniversary(origin[going], duration), anniversary(origin[going], duration + 1)
        by_cause = forces(lives.iloc[going].assign(duration=duration, age=first_age[going] + duration))
        waits = random.exponential(size=(len(by_cause), len(going))) / np.broadcast_arrays(*by_cause.values())
        exit_day: DateArray = day[going] + DAY * (waits.min(axis=0).clip(max=2) * ((closes - opens) / DAY)).astype(
            np.int64
        )
        ends = np.minimum(closes, stop[going])
        leaves = exit_day < ends
        cause[going[leaves]] = np.array(list(by_cause))[waits.argmin(axis=0)[leaves]]
        day[going] = np.where(leaves, exit_day + DAY, ends)
        going = going[~leaves & (ends < stop[going])]
    exit_date = pd.Series(day.astype("datetime64[s]"), lives.index)
    return lives.assign(state=state, cause=pd.array(cause, dtype="str"), exit_date=exit_date.where(pd.notna(cause)))


def _following(spells: pd.DataFrame) -> pd.DataFrame:
    return spells.assign(spell_start=spells["exit_date"])


def _in_period(spells: list[pd.DataFrame]) -> pd.DataFrame:
    rows = pd.concat(spells).sort_values("policy_id", kind="stable")
    return rows[~(rows["exit_date"] <= pd.Timestamp(PERIOD_START))].reset_index(drop=True)


def _triangle(claims: pd.DataFrame) -> pd.DataFrame:
    years = np.arange(VALUATION_DATE.year - _TRIANGLE_YEARS, VALUATION_DATE.year) + 1
    counts = pd.crosstab(claims["origin"].to_numpy(), (claims["reported"] - claims["origin"]).to_numpy())
    counts = counts.reindex(index=years, columns=range(_TRIANGLE_YEARS), fill_value=0).cumsum(axis=1)
    return counts.where(years[:, None] + counts.columns.to_numpy() <= VALUATION_DATE.year).astype("Int64")
