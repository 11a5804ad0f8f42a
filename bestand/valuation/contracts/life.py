"""The cohorts of endowments, term policies and annuities."""

from typing import NamedTuple

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.cohort import Cohort, Conduct, increases, rates_ahead, sum_for_premium
from bestand.valuation.contracts.legs import Legs, following
from bestand.valuation.contracts.pricing import Stream, floored, price_life
from bestand.valuation.contracts.products import ANNUITIES, SAVINGS


class _Holdings(NamedTuple):
    """The share that still pays, its sum, its premium as a multiple of today's, and the others' paid-up sum."""

    payers: FloatArray
    insured: FloatArray
    growth: FloatArray
    paid_up: FloatArray


def life_cohort(legs: Legs, bases: Bases, conduct: Conduct) -> Cohort:
    """Holders go paid-up, and then raise their premiums, on an anniversary."""
    loadings, policies, policy = bases.loadings(legs.portfolio), legs.portfolio.policies, legs.policy
    terms, ahead, k = price_life(legs.portfolio, bases, loadings), legs.from_anniversaries, legs.anniversary
    n, v, beta = legs.column("term"), 1 / (1 + legs.column("guaranteed_rate")), loadings["beta"][policy]
    duration, running = legs.years
    q, first_order = rates_ahead(legs, bases, "mortality", running & _at_risk(legs)), ahead(terms.mortality)
    may_lapse = (duration < policies["term"].to_numpy() - 1) & (legs.product != "annuity")

    value, paying, reserved = ahead(terms.insured.value), ahead(terms.paying), terms.premium.reserved[policy]
    unpaid_alpha = terms.premium.spread_alpha[policy] * reserved * ahead(terms.spreading)
    kept, guaranteed = terms.premium.kept[policy], legs.column("guaranteed_surrender") & (k < n)
    owed = (1 - beta) * reserved * paying

    rises, conversions = increases(legs, bases, conduct), _conversions(legs, bases, conduct)
    bought, alpha = sum_for_premium(legs, loadings, value, paying)
    before = after = _Holdings(np.ones(1), legs.column("benefit"), np.ones(1), np.zeros(1))
    if rises.any() or conversions.any():
        states = [before]
        for t, (rise, converting) in enumerate(zip(rises, conversions, strict=True)):
            payers, insured, growth, paid_up = states[-1]
            worth = floored(insured * value[t] - growth * owed[t], unpaid_alpha[t], kept, guaranteed[t])[1]
            paid_up = paid_up + np.divide(payers * converting * worth, value[t], out=0 * worth, where=value[t] > 0)
            insured = insured + growth * rise * reserved * bought[t]
            states.append(_Holdings(payers * (1 - converting), insured, growth * (1 + rise), paid_up))
        stacked = [np.array(np.broadcast_arrays(*part)) for part in zip(*states, strict=True)]
        before, after = _Holdings(*(part[:-1] for part in stacked)), _Holdings(*(part[1:] for part in stacked))

    reserve, surrender = floored(before.insured * value - before.growth * owed, unpaid_alpha, kept, guaranteed)
    reserve = before.payers * reserve + before.paid_up * value
    surrender = before.payers * surrender + kept * before.paid_up * value
    insured = (after.payers * after.insured + after.paid_up) * (legs.times <= legs.end)
    premium = after.payers * after.growth * terms.premium.paid[policy] * (k < legs.column("premium_term"))
    acquisition = after.payers * (after.growth - before.growth) * reserved * alpha

    deferring, alive = (k < n) & (legs.product == "deferred_annuity"), np.ones(1)
    covered, unit = ahead(terms.covered), ahead(terms.bonus.value)
    death, unit_death = insured * covered + deferring * following(reserve), covered + deferring * following(unit)
    if (period := legs.optional("guarantee_period", 0.0) if legs.product in ANNUITIES else np.zeros(1)).any():
        q, alive = _within_guarantee(q, k - n * (legs.product == "deferred_annuity"), period)

    def with_heirs(
        living: FloatArray, death: FloatArray, stream: Stream, size: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The value just before the anniversary, and just after it."""
        heirs = size * ahead(stream.heirs) if period.any() else np.zeros((len(k), 1))
        funded = first_order * (death + following(heirs)) + (1 - first_order) * following(living)
        return alive * living + (1 - alive) * heirs, v * (alive * funded + (1 - alive) * following(heirs))

    reserve, funded = with_heirs(reserve, death, terms.insured, insured)
    unit, unit_funded = with_heirs(unit, unit_death, terms.bonus, np.ones(1))
    changed = (rises + conversions).sum(axis=0) > 0
    return Cohort(
        mortality=q,
        lapse=rates_ahead(legs, bases, "lapse", may_lapse),
        premium=premium,
        costs=beta * premium + insured * ahead(terms.costs) + acquisition,
        payment=insured * ahead(terms.insured.payment),
        death=death,
        reserve=reserve,
        funded=funded,
        held=following(reserve),
        surrender=surrender,
        unit=unit,
        unit_funded=unit_funded,
        unit_payment=ahead(terms.bonus.payment),
        unit_death=unit_death,
        insured=insured,
        onsets=np.zeros((len(k), 1)),
        acquisition=acquisition,
        bonus=legs.optional("bonus", 0.0),
        tariff_premium=terms.premium.tariff[policy],
        reserved_share=terms.premium.reserved_share[policy],
        surrender_share=kept,
        changed=changed,
        uniform=~changed & (alive == 1).all(axis=0),
    )


def _at_risk(legs: Legs) -> np.ndarray:
    """Once an annuity has made its last payment, a death changes nothing."""
    duration, running = legs.years
    return following(running) if legs.product == "annuity" else np.ones(duration.shape, bool)


def _conversions(legs: Legs, bases: Bases, conduct: Conduct) -> FloatArray:
    """At each time, the share of the payers who stop: the rate of the policy year that ends there."""
    policies = legs.portfolio.policies
    allowed = policies["guaranteed_surrender"].to_numpy() | (conduct.paid_up == "all")
    allowed &= legs.product in SAVINGS and conduct.paid_up != "none"
    rates = rates_ahead(legs, bases, "paid_up", allowed & (legs.years[0] < policies["premium_term"].to_numpy() - 1))
    return np.concatenate([np.zeros_like(rates[:1]), rates[:-1]])


def _within_guarantee(q: FloatArray, paid_for: np.ndarray, period: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Those who die within the guarantee period stay in force until it ends. Also returns the share that lives."""
    paying = paid_for >= 0
    survived = np.cumprod(1 - q * paying, axis=0)
    ending = np.where(paid_for + 1 == period, 1 - survived, 0)
    alive = np.concatenate([np.ones_like(q[:1]), survived[:-1]])
    return np.where(paying & (paid_for < period), ending, q), np.where(paid_for < period, alive, 1.0)
