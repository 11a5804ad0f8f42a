"""Synthetic policies, tables and bases for tests and benchmarks."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from bestand.tables import read_table
from bestand.valuation import Bases, Curve, Decrement, Tariff, read_portfolio

ROOT = Path(__file__).parents[1]
TODAY = date(2025, 12, 31)
CURVE = Curve(np.array([1, 5, 10, 20, 30]), np.array([0.0266, 0.0307, 0.0329, 0.0355, 0.0371]))


def makeham(age, factor=1.0):
    return -np.expm1(-factor * (4e-4 + 2e-5 * np.exp(0.1 * np.asarray(age))))


def mortality_table(factor=1.0):
    ages = np.arange(111)
    return read_table(pd.DataFrame({"age": ages, "q": makeham(ages, factor)}), name="makeham")


def flat_table(q):
    return read_table(pd.DataFrame({"q": [q]}), name="flat")


def bases(lapse=0.04, **loadings):
    tariff = Tariff(table=mortality_table(1.3), **{"alpha": 0.025, "beta": 0.03, "gamma": 0.0015} | loadings)
    return Bases(
        {"classic": tariff}, [Decrement("mortality", mortality_table()), Decrement("lapse", flat_table(lapse))]
    )


def random_policies(count, seed=0, **columns):
    """A mixed book, with anniversaries all through the year."""
    random = np.random.default_rng(seed)
    term = random.integers(5, 41, count)
    saves = random.random(count) < 0.7
    benefit = random.lognormal(10.5, 0.8, count).round()
    frame = pd.DataFrame(
        {
            "product": np.where(saves, "endowment", "term"),
            "tariff": "classic",
            "sex": random.choice(["M", "F"], count),
            "entry_age": random.integers(20, 51, count),
            "issue_date": pd.Timestamp(TODAY) - pd.to_timedelta((random.random(count) * term * 365).astype(int), "D"),
            "term": term,
            "premium_term": np.minimum(term, random.choice([0, 1, 10, 99], count, p=[0.1, 0.1, 0.2, 0.6])),
            "benefit": benefit,
            "bonus": (saves * benefit * random.random(count) / 10).round(),
            "guaranteed_rate": random.choice([0.0025, 0.0125, 0.0275, 0.04], count),
            "guaranteed_surrender": random.random(count) < 0.6,
        }
    )
    return frame.assign(**columns)


def random_portfolio(count, seed=0, **columns):
    return read_portfolio(random_policies(count, seed, **columns), TODAY)


def one_policy(**columns):
    """By default a paid-up endowment with a reserve of 100 and 20 years to run."""
    policy = {"product": "endowment", "sex": "M", "entry_age": 40, "duration": 0, "term": 20, "premium_term": 0}
    return read_portfolio(
        pd.DataFrame([policy | {"benefit": 100 * 1.035**20, "guaranteed_rate": 0.035} | columns]), TODAY
    )
