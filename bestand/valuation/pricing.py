"""First-order premiums, reserves and surrender values."""

from dataclasses import dataclass

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.common.errors import InputError, located
from bestand.valuation.bases import Bases, Loadings, look_up
from bestand.valuation.portfolio import Portfolio

_SPREAD_YEARS = 5  # § 169 (3) VVG


@dataclass(frozen=True, eq=False)
class Pricing:
    """Arrays of anniversary (0 is the issue) by policy, for the sum insured without its bonus.

    `premium` and `costs` fall due on the anniversary. `reserve` and `surrender` stand just before that, `funded` just
    after. `unit` is the single premium for a paid-up sum insured of 1. By policy alone are `tariff_premium`, and
    `surrender_share`, the part of its value that a leaver gets.
    """

    tariff_premium: FloatArray
    mortality: FloatArray
    premium: FloatArray
    costs: FloatArray
    reserve: FloatArray
    funded: FloatArray
    surrender: FloatArray
    unit: FloatArray
    surrender_share: FloatArray


def price(portfolio: Portfolio, bases: Bases) -> Pricing:
    """The premium by equivalence, unless the policy has its own. Death benefits are paid at the end of the year.

    Reserves and surrender values rest on the tariff's premium, so that a surcharge or a rebate in the policy's own
    emerges year by year. Only a policy with no tariff is reserved on its own premium.
    """
    policies = portfolio.policies
    n, t, benefit = (policies[name].to_numpy() for name in ("term", "premium_term", "benefit"))
    v = 1 / (1 + policies["guaranteed_rate"].to_numpy())
    saves, guaranteed = (policies["product"] == "endowment").to_numpy(), policies["guaranteed_surrender"].to_numpy()
    k = np.arange(n.max() + 1)[:, None]
    q, (alpha, beta, gamma, charge) = _first_order(portfolio, bases, len(k))

    def present_value(payments: FloatArray) -> FloatArray:
        values = payments.astype(float)
        for year in reversed(range(len(k) - 1)):
            values[year] += v * (1 - q[year]) * values[year + 1]
        return values

    unit = present_value(v * q + (k == n) * saves)
    outgo = benefit * (unit + gamma * present_value(1.0 * (k < n)))
    paying, spreading = present_value(1.0 * (k < t)), present_value(1.0 * (k < np.minimum(t, _SPREAD_YEARS)))
    income = np.where(t > 0, (1 - beta) * paying[0] - alpha * t, np.inf)
    if (income <= 0).any():
        policy = policies["policy_id"][income <= 0].iloc[0]
        raise InputError(
            f"policy {policy}: the tariff's alpha and beta use up all of its premiums. "
            "Correct them, or its premium_term."
        )
    tariff_premium = outgo[0] / income
    given = portfolio.optional("premium")
    premium = np.where(np.isnan(given), tariff_premium, given)

    reserved = np.where(policies["tariff"].notna(), tariff_premium, premium) if "tariff" in policies else premium
    zillmer = outgo - (1 - beta) * reserved * paying
    unpaid_alpha = alpha * t * reserved * spreading / np.maximum(spreading[0], 1)
    share = (1 - charge) * (saves | guaranteed)  # a term policy pays nothing on lapse unless that is guaranteed
    surrender = share * np.maximum(zillmer + unpaid_alpha, 0)
    reserve = np.maximum(zillmer, surrender * guaranteed)
    funded = np.zeros_like(reserve)
    funded[:-1] = v * (q * benefit + (1 - q) * np.roll(reserve, -1, axis=0))[:-1]
    due = premium * (k < t)
    return Pricing(
        tariff_premium, q, due, beta * due + gamma * benefit * (k < n), reserve, funded, surrender, unit, share
    )


def _first_order(portfolio: Portfolio, bases: Bases, years: int) -> tuple[FloatArray, FloatArray]:
    q, loadings = np.zeros((years, len(portfolio))), np.zeros((len(Loadings.model_fields), len(portfolio)))
    for name, tariff, mask in bases.by_tariff(portfolio):
        loadings[:, mask] = np.array([getattr(tariff, key) for key in Loadings.model_fields])[:, None]
        if tariff.table:
            own, duration = portfolio.take(np.flatnonzero(mask)), np.arange(years)[:, None]
            with located(f"Tariff {name}:"):
                q[:, mask] = look_up(tariff.table, own, duration, duration < own.policies["term"].to_numpy())
    return q, loadings
