"""The synthetic insurer's policies a year before the valuation date."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import softmax

from bestand.common.arrays import FloatArray
from bestand.common.dates import DAY, as_days, year_of
from bestand.demo import in_force, insurer

DAY_BEFORE = insurer.VALUATION_DATE.replace(year=insurer.VALUATION_DATE.year - 1)
_NEW_YEAR = pd.Timestamp(np.datetime64(DAY_BEFORE) + DAY)
_IMPORTANCE = {"term": 0.2, "disability": 0.5}  # for the reserve, against a policy of another product
_IN_CLAIM = 10.0


def book_before(book: pd.DataFrame, lives: pd.DataFrame, disability: pd.DataFrame, care: pd.DataFrame) -> pd.DataFrame:
    """Today's `book` without its new business, and with those who have left in the year or changed their state."""
    random = np.random.default_rng([insurer.SEED, DAY_BEFORE.year])
    stayed = book[(book["issue_date"] < _NEW_YEAR) & ~book["product"].isin(["disability", "care"])]
    last = book["policy_id"][book["product"].isin(["endowment", "term", "deferred_annuity"])].max()
    left = lives[_covered(lives, "issue_date") & lives["cause"].notna() & (lives["policy_id"] < last)]
    parts = [in_force.life(left, random), _died(stayed[stayed["product"] == "annuity"], random)]
    for product, spells in (("disability", disability), ("care", care)):
        parts.append(in_force.health_policies(_insured(spells, (book["product"] == product).sum()), product))
    before = pd.concat([stayed, in_force.completed(parts, random)], ignore_index=True)
    years = insurer.VALUATION_DATE.year - year_of(as_days(before["issue_date"]))
    return before.assign(
        bonus=(before["bonus"] * (1 - 1 / years) ** 2).round(2),
        claim_date=before["claim_date"].mask(before["claim_date"] >= _NEW_YEAR, pd.Timestamp(DAY_BEFORE)),
    )


def weighted_sample(book: pd.DataFrame, size: int) -> pd.DataFrame:
    """About `size` policies, the large ones more likely, whose weights give each product's count and sum exactly."""
    if len(book) <= size:
        return book
    book = book.assign(in_claim=book["claim_date"].notna(), ends=year_of(as_days(book["issue_date"])) + book["term"])
    book = book.sort_values(["product", "in_claim", "guaranteed_rate", "ends", "birth_date"], kind="stable")
    relative = book["benefit"] / book.groupby("product")["benefit"].transform("mean")
    chance = (0.2 + relative) * book["product"].map(_IMPORTANCE).fillna(1) * np.where(book["in_claim"], _IN_CLAIM, 1)
    chance = (chance * size / chance.sum()).clip(upper=1)
    drawn = np.diff(np.floor(chance.cumsum() + 0.5), prepend=0) > 0
    sample = book[drawn].assign(weight=1 / chance[drawn])
    for product, group in sample.groupby("product"):
        benefits = book["benefit"][book["product"] == product]
        shares = _tilted(group["weight"].to_numpy(), group["benefit"].to_numpy() / benefits.mean() - 1)
        sample.loc[group.index, "weight"] = len(benefits) * shares
    return sample.sort_index().reset_index(drop=True)


def _tilted(weights: FloatArray, gaps: FloatArray) -> FloatArray:
    """The shares nearest to `weights` under which `gaps` have the mean 0."""

    def shares(tilt: float) -> FloatArray:
        return softmax(np.log(weights) + tilt * gaps)

    return shares(brentq(lambda tilt: shares(tilt) @ gaps, -50, 50, xtol=1e-15))


def _covered(spells: pd.DataFrame, start: str) -> pd.Series:
    begun = (spells["issue_date"] < _NEW_YEAR) & (spells[start] <= _NEW_YEAR)
    return begun & ~(spells["exit_date"] <= _NEW_YEAR)


def _insured(spells: pd.DataFrame, today: int) -> pd.DataFrame:
    """The spells of a year ago of those lives that `today` policies are taken from, each as often."""
    running, then = spells[spells["cause"].isna()], spells[_covered(spells, "spell_start")]
    copies, rest = divmod(today, len(running))
    part = (then["policy_id"] < running["policy_id"].iloc[rest]).sum() if rest else 0
    return in_force.repeated(then, copies * len(then) + part)


def _died(annuities: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Annuitants have no history, so each survivor has a twin who died in the year, by the odds of that."""
    age = DAY_BEFORE.year - year_of(as_days(annuities["birth_date"]))
    twins = annuities[random.random(len(annuities)) < np.expm1(insurer.mortality_force(age, annuities["sex"] == "M"))]
    return twins.assign(policy_id=twins["policy_id"] + "-1")
