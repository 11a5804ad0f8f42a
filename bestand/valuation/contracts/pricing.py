"""First-order premiums, reserves and surrender values: what all products share, and the four that know only death."""

from dataclasses import dataclass

import numpy as np

from bestand.common import InputError, located, say
from bestand.common.arrays import FloatArray
from bestand.valuation.contracts.bases import Bases, mortality_of
from bestand.valuation.contracts.legs import following
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.products import ANNUITIES, SAVINGS, spans

SPREAD_YEARS = 5  # § 169 (3) VVG


@dataclass(frozen=True, eq=False)
class Premium:
    """By policy. Reserves rest on `reserved`, so that a surcharge in the premium `paid` emerges year by year.

    Only a policy with no tariff is reserved on its own premium. `spread_alpha` is the yearly part of the acquisition
    costs, for each unit of premium, over the first five years. A leaver gets the share `kept` of the value.
    """

    tariff: FloatArray
    paid: FloatArray
    reserved: FloatArray
    spread_alpha: FloatArray
    kept: FloatArray

    @property
    def reserved_share(self) -> FloatArray:
        return np.divide(self.reserved, self.paid, out=np.ones_like(self.paid), where=self.paid > 0)


def premium_by_equivalence(
    portfolio: Portfolio, loadings: dict[str, FloatArray], outgo: FloatArray, paying: FloatArray, spreading: FloatArray
) -> Premium:
    """From the values at issue of a benefit of 1 with its costs, of premiums of 1, and of the first five of those."""
    policies = portfolio.policies
    t, alpha = policies["premium_term"].to_numpy(), loadings["alpha"]
    income = np.where(t > 0, (1 - loadings["beta"]) * paying - alpha * t, np.inf)
    if (income <= 0).any():
        policy = policies["policy_id"][income <= 0].iloc[0]
        message = say(
            "policy {policy}: the tariff's alpha and beta use up all of its premiums. Correct them, or its "
            "premium_term."
        )
        raise InputError(message.format(policy=policy))
    tariff, given = policies["benefit"].to_numpy() * outgo / income, portfolio.optional("premium")
    paid = np.where(np.isnan(given), tariff, given)
    reserved = np.where(policies["tariff"].notna(), tariff, paid) if "tariff" in policies else paid
    # A risk policy pays nothing on lapse unless that is guaranteed.
    pays = policies["product"].isin(SAVINGS).to_numpy() | policies["guaranteed_surrender"].to_numpy()
    kept = (1 - loadings["surrender_charge"]) * pays
    return Premium(tariff, paid, reserved, alpha * t / np.maximum(spreading, 1), kept)


def floored(
    zillmer: FloatArray, unpaid_alpha: FloatArray, kept: FloatArray, guaranteed: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The reserve and the surrender value."""
    surrender = kept * np.maximum(zillmer + unpaid_alpha, 0)
    return np.maximum(zillmer, surrender * guaranteed), surrender


@dataclass(frozen=True, eq=False)
class Stream:
    """The benefits for a sum of 1, by anniversary (0 is the issue) and policy.

    `payment` falls due on the anniversary, and `value` stands just before that. `heirs` is the value of what goes on
    after a death, within the guarantee period.
    """

    payment: FloatArray
    value: FloatArray
    heirs: FloatArray


@dataclass(frozen=True, eq=False)
class LifeTerms:
    """`insured` includes the `costs` for the sum, and the `bonus` has none. `covered`: a death pays the sum.

    `paying` is the value of premiums of 1, and `spreading` that of the first five.
    """

    mortality: FloatArray
    covered: FloatArray
    costs: FloatArray
    insured: Stream
    bonus: Stream
    paying: FloatArray
    spreading: FloatArray
    premium: Premium


def price_life(portfolio: Portfolio, bases: Bases, loadings: dict[str, FloatArray]) -> LifeTerms:
    """For policies of one product. Death benefits are paid at the end of the year, and annuities in advance.

    A deferred annuity pays its reserve on death, so in its deferment it is priced without mortality. Its sum is the
    capital at the end of that, which buys the annuity.
    """
    policies, product = portfolio.policies, portfolio.policies["product"].iloc[0]
    n, t, span = policies["term"].to_numpy(), policies["premium_term"].to_numpy(), spans(policies)
    v, k = 1 / (1 + policies["guaranteed_rate"].to_numpy()), np.arange(span.max() + 1)[:, None]
    begins = n * (product == "deferred_annuity")
    paid_out = (k >= begins) & (k < span) & (product in ANNUITIES)
    period = np.nan_to_num(portfolio.optional("guarantee_period")) if product in ANNUITIES else 0
    certain = paid_out & (k > begins) & (k < begins + period)
    covered = 1.0 * ((k < n) & (product not in ANNUITIES))

    q = np.zeros(paid_out.shape)
    for name, tariff, mask in bases.by_tariff(portfolio):
        if tariff.table:
            at_risk = (k >= begins) & (k < span - (product in ANNUITIES))
            with located(say("Tariff {name}:", name=name)):
                q[:, mask] = mortality_of(tariff.table, portfolio.take(np.flatnonzero(mask)), k, at_risk[:, mask])

    def present_value(flows: FloatArray, survival: FloatArray) -> FloatArray:
        values = np.array(np.broadcast_to(flows, q.shape), dtype=float)
        for year in reversed(range(len(k) - 1)):
            values[year] += survival[year] * values[year + 1]
        return values

    def stream(payment: FloatArray, costs: FloatArray) -> Stream:
        heirs = present_value((payment + costs) * certain, v * certain) if certain.any() else np.zeros(q.shape)
        return Stream(
            payment, present_value(payment + costs + v * q * (covered + following(heirs)), v * (1 - q)), heirs
        )

    payment, on_payments = 1.0 * (paid_out | ((k == n) & (product == "endowment"))), loadings["payout_cost"]
    bought = np.ones(len(n))
    if product == "deferred_annuity":
        payment /= stream(payment, 0 * payment).value[n, np.arange(len(n))]
        bought /= 1 + on_payments
    costs = loadings["gamma"] * (k < n) + on_payments * bought * payment * paid_out
    insured = stream(bought * payment, costs)
    paying, spreading = (present_value(1.0 * (k < years), v * (1 - q)) for years in (t, np.minimum(t, SPREAD_YEARS)))
    premium = premium_by_equivalence(portfolio, loadings, insured.value[0], paying[0], spreading[0])
    return LifeTerms(q, covered, costs, insured, stream(payment, 0 * costs), paying, spreading, premium)
