"""The synthetic insurer's policies of all six products at the valuation date."""

import numpy as np
import pandas as pd

from bestand.common.dates import anniversary, as_days, year_of
from bestand.demo import health, insurer

_SHARES = {"disability": 0.13, "annuity": 0.07, "care": 0.03}
_DEFERRED = 0.25  # of the savings policies
_LAST_PREMIUM_AGE = 85
_COLUMNS = [
    *("policy_id", "product", "tariff", "sex", "birth_date", "entry_age", "channel", "issue_date", "term"),
    *("premium_term", "status", "benefit", "bonus", "guaranteed_surrender", "lump_sum_option", "guarantee_period"),
    *("minimum_rate", "occupation", "care_level", "claim_date"),
]


def in_force(
    policies: int, lives: pd.DataFrame, disability: pd.DataFrame, care: pd.DataFrame, random: np.random.Generator
) -> pd.DataFrame:
    """From the histories as far as they go; a large book has several policies on some of their lives."""
    counts = {product: int(policies * share) for product, share in _SHARES.items()}
    expiry = anniversary(as_days(disability["issue_date"]), disability["term"].to_numpy())
    running = disability["cause"].isna() & (expiry > insurer.NEW_YEAR)  # an unreported claim leaves its spell open
    parts = [
        life(lives[lives["cause"].isna()].head(policies - sum(counts.values())), random),
        _annuities(counts["annuity"], random),
        health_policies(repeated(disability[running], counts["disability"]), "disability"),
        health_policies(repeated(care[care["cause"].isna()], counts["care"]), "care"),
    ]
    return completed(parts, random)


def completed(parts: list[pd.DataFrame], random: np.random.Generator) -> pd.DataFrame:
    """One book, with the columns that all products have."""
    book = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True).reindex(columns=_COLUMNS)
    book["claim_date"] = pd.to_datetime(book["claim_date"])
    channels = pd.Series(random.choice(list(insurer.CHANNELS), len(book)))
    paying = book["premium_term"].gt(1) & book["status"].eq("aktiv")
    return book.assign(
        channel=book["channel"].fillna(channels),
        guaranteed_rate=insurer.guaranteed_rate(as_days(book["issue_date"])),
        frequency=pd.Series(random.choice(["jährlich", "monatlich"], len(book))).where(paying),
        premium_increase=pd.Series(0.05, book.index).where(paying & (random.random(len(book)) < 0.15)),
    )


def life(lives: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Some savers have a deferred annuity, and the younger of those a capital-efficient guarantee."""
    deferred = (lives["product"] == "endowment") & (random.random(len(lives)) < _DEFERRED)
    return lives.assign(
        product=lives["product"].mask(deferred, "deferred_annuity"),
        tariff=lives["tariff"].mask(deferred, "RV"),
        status=np.where(lives["paid_up"], "beitragsfrei", "aktiv"),
        lump_sum_option=pd.Series(random.random(len(lives)) < 0.8, lives.index).where(deferred),
        guarantee_period=pd.Series(10, lives.index).where(deferred),
        minimum_rate=pd.Series(0.0, lives.index).where(deferred & (year_of(as_days(lives["issue_date"])) >= 2015)),
    )


def _annuities(count: int, random: np.random.Generator) -> pd.DataFrame:
    lives = health.issue(random, count, (58, 65, 72), "R")
    return lives.assign(
        product="annuity",
        tariff="RV",
        status="aktiv",
        premium_term=1,
        benefit=lives["benefit"] / 5,
        guarantee_period=random.choice([0, 5, 10], count),
    )


def repeated(spells: pd.DataFrame, count: int) -> pd.DataFrame:
    """`count` rows. When the spells run out they begin again, under new ids."""
    copy, row = np.divmod(np.arange(count), len(spells))
    lives = spells.iloc[row].reset_index(drop=True)
    suffix = pd.Series(copy).map(lambda number: f"-{number}" if number else "").astype("str")
    return lives.assign(policy_id=lives["policy_id"] + suffix)


def health_policies(spells: pd.DataFrame, product: str) -> pd.DataFrame:
    in_claim = spells["state"] != health.ACTIVE
    policies = spells.assign(product=product, status=spells["state"], claim_date=spells["spell_start"].where(in_claim))
    if product == "disability":
        return policies.assign(tariff="BU", premium_term=policies["term"])
    return policies.assign(tariff="PV", term=np.nan, premium_term=_LAST_PREMIUM_AGE - policies["entry_age"])
