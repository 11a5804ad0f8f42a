"""The benefits of an own book in one unit: all of them sums, or all of them yearly annuities."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bestand.assumptions.decrements import Kind
from bestand.common import InputError, Text, joined, located, say, suggest, term
from bestand.common.arrays import FloatArray
from bestand.files.cells import cell_text
from bestand.sections.portfolio.keys import TariffSection
from bestand.tables import RateTable
from bestand.tables.building import since_first_year
from bestand.valuation import Portfolio
from bestand.valuation.contracts.bases import mortality_of
from bestand.valuation.contracts.products import ANNUITIES, LAST_AGE, WITH_CLAIMS
from bestand.valuation.contracts.transitions import LEVEL

_YEARLY = {"annuity", *WITH_CLAIMS}
"""Their benefit is a yearly annuity. That of the others is a sum."""
_AT_ONCE = 10_000  # policies


def benefits(portfolio: Portfolio, tariffs: Mapping[str, TariffSection], *, in_claim: bool) -> FloatArray:
    """With the bonus. Those in care draw the share that their level pays."""
    benefit = portfolio.policies["benefit"].to_numpy() + np.nan_to_num(portfolio.optional("bonus"))
    return benefit * _care_shares(portfolio.policies, tariffs) if in_claim else benefit


def capitals_to_convert(portfolio: Portfolio, kind: Kind, *, by_reserve: bool) -> np.ndarray:
    """The rows of the deferred annuities, if the book goes by yearly annuities. One that has no unit is refused."""
    product = portfolio.policies["product"]
    products = set(product)
    annuities = products if kind.in_claim else products.intersection(ANNUITIES)
    if by_reserve and (others := products - annuities):
        message = say(
            "the own book is weighted by the reserve of annuities, but these policies draw none: {products}. Pick the "
            'annuities with products, or set weight = "count".'
        )
        raise InputError(message.format(products=_named(others)))
    if not (by_reserve or products & _YEARLY):
        return np.array([], np.int64)
    convertible = {"deferred_annuity"} if kind.mortality else set()
    if sums := products - _YEARLY - convertible:
        message = say(
            "the amounts of the own book cannot be added: they are sums for {sums}, and yearly annuities for "
            "{annuities}. Pick one kind with products, or go by count and give the share of men as a number."
        )
        raise InputError(message.format(sums=_named(sums), annuities=_named(products - sums)))
    return np.flatnonzero(product == "deferred_annuity")


def annuity_factors(deferred: Portfolio, mortality: RateTable, interest: float) -> FloatArray:
    """ä at the end of each policy's deferment: the price of 1 a year for life, in advance."""
    table = since_first_year(mortality)
    v = 1 / (1 + interest)
    factors = []
    for first in range(0, len(deferred), _AT_ONCE):
        some = deferred.take(np.arange(first, min(first + _AT_ONCE, len(deferred))))
        deferment = some.policies["term"].to_numpy()
        age = some.policies["entry_age"].to_numpy() + deferment
        k = np.arange(max(LAST_AGE - age.min(), 1))[:, None]
        with located(say("Turning capitals into annuities:")):
            q = mortality_of(table, some, deferment + k, np.ones((len(k), len(some)), bool))
        survival = np.cumprod(1 - q, axis=0)
        factors.append(1 + (v ** (k + 1) * survival).sum(axis=0))
    return np.concatenate(factors)


def _care_shares(policies: pd.DataFrame, tariffs: Mapping[str, TariffSection]) -> FloatArray:
    shares = np.ones(len(policies))
    if LEVEL not in policies or "tariff" not in policies:
        return shares
    by_tariff = {name.lower(): keys.care_levels for name, keys in tariffs.items()}
    for (product, tariff, level), rows in policies.groupby(["product", "tariff", LEVEL]).indices.items():
        if product == "care" and (paid := {name.lower(): share for name, share in by_tariff[tariff.lower()].items()}):
            if (text := cell_text(level)).lower() not in paid:
                message = say("policy {policy} is in care, and its tariff has no {column} '{level}'. {hint}")
                policy = policies["policy_id"].iloc[rows[0]]
                raise InputError(message.format(policy=policy, column=LEVEL, level=text, hint=suggest(text, paid)))
            shares[rows] = paid[text.lower()]
    return shares


def _named(products: set[str]) -> Text:
    return joined([term(product) for product in sorted(products)])
