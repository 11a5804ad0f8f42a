"""The inputs of the example on variable annuities: a law of mortality, lapse rates, and a synthetic portfolio."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bestand.files.output.writing import csv_bytes
from bestand.valuation.variable_annuity.behaviour import USUAL_LAPSE

_TARIFFS = pd.DataFrame(
    {
        "tariff": ["capital", "ratchet", "income", "withdrawal"],
        "fee": [0.008, 0.015, 0.012, 0.007],
        "death_benefit": ["return_of_premium", "greater_of", "roll_up", "none"],
        "accumulation_benefit": ["return_of_premium", "ratchet", "none", "none"],
        "income_benefit": ["none", "none", "roll_up", "none"],
        "roll_up_rate": [np.nan, 0.03, 0.03, np.nan],
        "annuity_ratio": [np.nan, np.nan, 0.9, np.nan],
        "take_up": [np.nan, np.nan, 0.8, np.nan],
        "withdrawal_rate": [np.nan, np.nan, np.nan, 0.07],
        "surrender_charge": 0.02,
    }
)


def variable_annuity_example(resource: Callable[[str], bytes]) -> dict[str, bytes]:
    ages = np.arange(18, 111)
    return {
        "study.toml": resource("variable-annuities.toml"),
        "published-fees.csv": resource("published-fees.csv"),
        "gompertz.csv": csv_bytes(pd.DataFrame({"age": ages, "q": (0.00128 * np.exp(0.059 * (ages - 40))).round(8)})),
        "lapse.csv": csv_bytes(pd.DataFrame({"duration": range(len(USUAL_LAPSE)), "q": USUAL_LAPSE})),
        "annuities.csv": csv_bytes(synthetic_policies(2000)),
    }


def synthetic_policies(count: int) -> pd.DataFrame:
    """Single premiums of the years 2014 to 2025, each in a fund with a past of its own, at the end of 2025."""
    random = np.random.default_rng(2006)
    terms = _TARIFFS.iloc[random.integers(len(_TARIFFS), size=count)].reset_index(drop=True)
    months = random.integers(1, 144, count)
    passed, premium = (months - 1) // 12, (100 * random.lognormal(5.5, 0.7, count)).round(-2)
    prices = np.exp(random.normal(0.02, 0.14, (count, 13)).cumsum(axis=1))
    highest = np.where(np.arange(13) < passed[:, None], prices, 1).max(axis=1)
    first = random.integers(1, 11, count)
    withdraws = terms["withdrawal_rate"].notna().to_numpy()
    taken = withdraws * np.maximum(passed - first + 1, 0) * 0.07
    state = {
        "account": premium * prices[np.arange(count), passed] * (1 - taken),
        "premium_base": np.where(terms["tariff"] == "capital", premium, np.nan),
        "roll_up_base": (premium * (1 + terms["roll_up_rate"]) ** passed).where(terms["roll_up_rate"].notna()),
        "ratchet_base": np.where(terms["tariff"] == "ratchet", premium * highest, np.nan),
        "withdrawal_total": np.where(withdraws, premium * (1 - taken), np.nan),
        "withdrawal_amount": premium * terms["withdrawal_rate"],
    }
    holders = {
        "policy_id": [f"VA{number:06d}" for number in range(1, count + 1)],
        "sex": random.choice(["M", "F"], count),
        "entry_age": random.integers(30, 61, count),
        "issue_date": (np.datetime64("2026-01") - months.astype("timedelta64[M]")).astype("datetime64[s]"),
        "term": np.where(withdraws, 25, random.integers(12, 26, count)),
    }
    policies = pd.concat([pd.DataFrame(holders), terms, pd.DataFrame(state).round(2)], axis=1)
    return policies.assign(first_withdrawal_year=np.where(withdraws, first, np.nan))
