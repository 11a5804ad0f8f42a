"""Each product's premium and reserves against commutation functions, and its flows against a plain count of lives."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bestand import InputError
from bestand.tables import read_table
from bestand.valuation import Bases, Curve, Decrement, Rules, Tariff, project
from bestand.valuation.contracts.schedule import chunks
from bestand.valuation.projection.flows import BENEFITS, RESULTS
from tests import support
from tests.support import CURVE, LEVELS, PRODUCTS, flat_table, full_bases, makeham, mixed_portfolio, one_policy

ALPHA, BETA, GAMMA, PAYOUT = 0.025, 0.03, 0.0015, 0.015
NO_BONUS = Rules(profit_sharing=False)
RATES = st.floats(-0.005, 0.04)


def cohort(**contract):
    policy = one_policy(tariff=contract["product"], benefit=1, **contract)
    return next(chunks(policy, full_bases(surrender_charge=0.02))).cohort


class Commutation:
    """D, N and M of the first-order mortality, up to age 122."""

    def __init__(self, rate):
        ages, self.v = np.arange(123), 1 / (1 + rate)
        q = np.where(ages < 121, makeham(ages, 1.2), 1)
        self.d = np.append(1, np.cumprod(1 - q)[:-1]) * self.v**ages
        self.n, self.m = np.cumsum(self.d[::-1])[::-1], np.cumsum((self.d * q * self.v)[::-1])[::-1]

    def annuity(self, age, until=122):
        return np.maximum(self.n[age] - self.n[until], 0) / self.d[age]

    def certain(self, years):
        return np.append(0, np.cumsum(self.v ** np.arange(130)))[np.maximum(years, 0)]

    def guaranteed(self, age, years):
        return self.certain(years) + self.n[age + np.maximum(years, 0)] / self.d[age]


def assert_priced(found, outgo, paying, spreading, t, pays_out, guaranteed):
    premium = outgo[0] / ((1 - BETA) * paying[0] - ALPHA * t)
    zillmer = outgo - (1 - BETA) * premium * paying
    surrender = 0.98 * np.maximum(zillmer + ALPHA * t * premium * spreading / spreading[0], 0) * pays_out
    assert found.tariff_premium[0] == pytest.approx(premium, rel=1e-9)
    return np.maximum(zillmer, surrender * guaranteed), surrender


@pytest.mark.slow
@given(st.integers(18, 55), st.integers(1, 40), st.integers(1, 40), RATES, st.booleans(), st.booleans())
def test_endowments_and_term_policies(x, n, t, rate, saves, guaranteed):
    t, c, age = min(t, n), Commutation(rate), x + np.arange(n)
    product = "endowment" if saves else "term"
    found = cohort(
        product=product, entry_age=x, term=n, premium_term=t, guaranteed_rate=rate, guaranteed_surrender=guaranteed
    )
    outgo = (c.m[age] - c.m[x + n] + saves * c.d[x + n]) / c.d[age] + GAMMA * c.annuity(age, x + n)
    paying, spreading = c.annuity(age, x + t), c.annuity(age, x + min(t, 5))
    reserve, surrender = assert_priced(found, outgo, paying, spreading, t, saves or guaranteed, guaranteed)
    np.testing.assert_allclose(found.reserve[:n, 0], reserve, atol=1e-10)
    np.testing.assert_allclose(found.surrender[:n, 0], surrender, atol=1e-10)


@pytest.mark.slow
@given(st.integers(18, 55), st.integers(1, 40), st.integers(1, 40), RATES, st.integers(0, 15), st.booleans())
def test_deferred_annuities(x, n, t, rate, period, guaranteed):
    t, c, k = min(t, n), Commutation(rate), np.arange(n)
    contract = {"entry_age": x, "term": n, "premium_term": t, "guaranteed_rate": rate, "guarantee_period": period}
    found = cohort(product="deferred_annuity", guaranteed_surrender=guaranteed, **contract)
    outgo = c.v ** (n - k) + GAMMA * c.certain(n - k)
    reserve, _ = assert_priced(found, outgo, c.certain(t - k), c.certain(min(t, 5) - k), t, True, guaranteed)
    np.testing.assert_allclose(found.reserve[: n + 1, 0], [*reserve, 1], atol=1e-10)
    annuity = 1 / ((1 + PAYOUT) * c.guaranteed(x + n, period))
    assert found.payment[n : n + 3, 0] == pytest.approx(annuity)
    assert found.reserve[n + period + 1, 0] == pytest.approx(annuity * (1 + PAYOUT) * c.annuity(x + n + period + 1))


@pytest.mark.slow
@given(st.integers(50, 80), st.integers(0, 25), RATES, st.integers(0, 15))
def test_annuities_in_payment(x, elapsed, rate, period):
    contract = {"entry_age": x, "term": None, "premium_term": 1, "guaranteed_rate": rate, "guarantee_period": period}
    found, c = cohort(product="annuity", duration=elapsed, **contract), Commutation(rate)
    loaded = 1 + PAYOUT + GAMMA
    assert found.tariff_premium[0] == pytest.approx(loaded * c.guaranteed(x, period) / (1 - BETA - ALPHA))
    if elapsed:
        assert found.reserve[0, 0] == pytest.approx(loaded * c.guaranteed(x + elapsed, period - elapsed))


def claim_annuity(age, until, v, years=0):
    """From the commutation numbers of one select cohort in claim, who cannot recover. The last payment is a half."""
    ages = np.arange(age, until + 1)
    q = np.where(ages < 121, support.in_claim(ages, years + ages - age, 1.2), 1)
    d = np.append(1, np.cumprod(1 - q)[:-1]) * v ** (ages - age)
    return (1 + PAYOUT) * (d.sum() - d[-1] / 2), GAMMA * d[:-1].sum()


@pytest.mark.slow
@given(st.integers(45, 75), st.integers(1, 30), RATES)
def test_care(x, t, rate):
    found, v, ages = (
        cohort(product="care", entry_age=x, term=None, premium_term=t, guaranteed_rate=rate),
        1 / (1 + rate),
        np.arange(x, 122),
    )
    alive, any_level = 1 - np.where(ages < 121, makeham(ages, 1.2), 1), 1 - (1 - support.onset(ages, 0.15)) ** 2
    d = np.append(1, np.cumprod(alive * (1 - any_level))[:-1]) * v ** (ages - x)
    claims = [np.dot([np.mean(list(LEVELS.values())), 1], claim_annuity(age + 1, 122, v)) for age in ages]
    outgo = (d * (v * alive * any_level * claims + GAMMA)).sum()
    assert found.tariff_premium[0] == pytest.approx(outgo / ((1 - BETA) * d[:t].sum() - ALPHA * t), rel=1e-9)
    claimant = {"status": "Pflege", "claim_duration": 1, "care_level": "low", "duration": 4}
    found = cohort(product="care", entry_age=x, term=None, premium_term=t, guaranteed_rate=rate, **claimant)
    assert found.reserve[0, 0] == pytest.approx(np.dot([0.4, 1], claim_annuity(x + 4, 122, v, 1)), rel=1e-9)


def count_lives(age, years, factor, state="active", lapse=0.0):
    """The numbers active and in claim on each anniversary. A state in claim is its duration, with no upper limit."""
    lives, found = Counter({state: 1.0}), []
    for year in range(years + 1):
        found.append((lives["active"], sum(lives.values()) - lives["active"]))
        now, lives = lives, Counter()
        for state, count in now.items():
            if state == "active":
                count *= 1 - makeham(age + year, factor)
                lives[0] += count * support.onset(age + year, factor)
                lives["active"] += count * (1 - support.onset(age + year, factor))
            else:
                count *= 1 - support.in_claim(age + year, state, factor)
                lives["active"] += count * support.recovery(age + year, state, 1 / factor)
                lives[state + 1] += count * (1 - support.recovery(age + year, state, 1 / factor))
        lives["active"] *= 1 - lapse * (year < years - 1)
    return np.array(found).T


@pytest.mark.slow
@given(st.integers(18, 45), st.integers(3, 22), st.integers(1, 22), RATES, st.sampled_from([None, 0, 2]))
def test_disability(x, n, t, rate, claim):
    t, elapsed = min(t, n), 2

    def values(start, state):
        active, disabled = count_lives(x + start, n - start, 1.2, state) * (1 + rate) ** -np.arange(n - start + 1.0)
        outgo = (1 + PAYOUT) * (disabled.sum() - disabled[-1] / 2) + GAMMA * (active + disabled)[:-1].sum()
        return outgo, active[: max(t - start, 0)].sum()

    status = {} if claim is None else {"status": "invalid", "claim_duration": claim}
    found = cohort(
        product="disability", entry_age=x, term=n, premium_term=t, guaranteed_rate=rate, duration=elapsed, **status
    )
    outgo, paying = values(0, "active")
    premium = outgo / ((1 - BETA) * paying - ALPHA * t)
    outgo, paying = values(elapsed, "active" if claim is None else claim)
    assert found.tariff_premium[0] == pytest.approx(premium, rel=1e-9)
    assert found.reserve[0, 0] == pytest.approx(max(outgo - (1 - BETA) * premium * paying, 0), abs=1e-10)


def test_only_the_active_lapse_and_pay():
    policy = one_policy(product="disability", tariff="disability", term=25, premium_term=25, benefit=1, premium=1)
    flows = project(policy, full_bases(lapse=0.1), CURVE).flows
    active, disabled = count_lives(40, 25, 1.0, lapse=0.1)
    np.testing.assert_allclose(flows["premiums"], [*active[:-1], 0])
    np.testing.assert_allclose(flows["disability_benefits"], [*disabled[:-1], disabled[-1] / 2])


@pytest.mark.parametrize("product", PRODUCTS)
def test_on_first_order_bases_the_reserve_recursion_holds_each_year(product):
    """Single premiums and no costs at issue, so that no floor binds."""
    portfolio = mixed_portfolio(30, products=[product], premium_term=0, guaranteed_surrender=False, minimum_rate=None)
    for schedule in chunks(portfolio, full_bases(margin=1.0)):
        c, running = schedule.cohort, (schedule.legs.times < schedule.end)[:-1]
        start = (c.reserve + c.premium - c.costs - c.payment)[:-1] * (1 + schedule.guaranteed_rate)
        end = (c.mortality * c.death)[:-1] + (1 - c.mortality[:-1]) * c.reserve[1:]
        np.testing.assert_allclose(start * running, end * running, rtol=1e-9, atol=1e-6)


@pytest.mark.parametrize("product", PRODUCTS)
def test_with_regular_premiums_first_order_bases_leave_no_interest_or_risk_result(product):
    portfolio = mixed_portfolio(40, products=[product], guaranteed_rate=0.02, lump_sum_option=False, minimum_rate=None)
    flows = project(portfolio, full_bases(lapse=0, margin=1.0), Curve.flat(0.02), NO_BONUS).flows
    assert flows[["interest_result", "risk_result"]].abs().max(axis=None) < 1e-9 * flows["reserve"].max()


@pytest.mark.slow
@given(st.integers(0, 10**6), st.floats(0, 1), st.booleans())
def test_at_no_interest_all_money_is_accounted_for(seed, lapse, own_costs):
    bases = full_bases(lapse, response=([-0.05, 0.05], [0.5, 2]))
    if own_costs:
        bases = Bases(
            bases.tariffs,
            bases.decrements,
            lambda year, _: {"policy": year - 2000, "premium": 0.01, "sum": 1e-4, "case": 90},
        )
    result = project(mixed_portfolio(12, seed), bases, Curve.flat(0), Rules(declared_rate=0.03), by_policy=True)
    totals = result.flows.sum()
    kept = totals[list(RESULTS)].sum() - totals["bonus_allotted"]
    assert result.reserve + totals["premiums"] == pytest.approx(totals[[*BENEFITS, "bonuses", "expenses"]].sum() + kept)
    assert result.flows["in_force"].diff().max() < 1e-12
    assert result.flows["in_force"].iloc[-1] == 0
    np.testing.assert_allclose(result.policy_flows.groupby("year").sum(), result.flows, atol=1e-6)


SAVING = {"term": 4, "premium_term": 4, "benefit": 400, "guaranteed_rate": 0}


def test_conversion_to_paid_up_by_hand():
    """At 0 %, the paid-up sum is the premiums paid. Half of the payers stop each year."""
    flows = project(
        one_policy(**SAVING), Bases(decrements=[Decrement("paid_up", flat_table(0.5))]), CURVE, NO_BONUS
    ).flows
    assert flows["premiums"].tolist() == pytest.approx([100, 50, 25, 12.5, 0])
    assert flows["maturity_benefits"].sum() == pytest.approx(187.5)


def test_premium_increases_by_hand():
    """Half accept 20 %. Each rise pays 5 % of its premium sum as acquisition costs, and saves the rest."""
    bases = Bases({"t": Tariff(alpha=0.05)}, [Decrement("premium_increase", flat_table(0.5))])
    flows = project(
        one_policy(**SAVING | {"benefit": 380}, tariff="t", premium_increase=0.2), bases, CURVE, NO_BONUS
    ).flows
    assert flows["premiums"].tolist() == pytest.approx([100, 110, 121, 133.1, 0])
    assert (flows["maturity_benefits"].sum(), flows["expenses"].sum()) == pytest.approx((0.95 * 464.1, 0.05 * 64.1))


@pytest.mark.parametrize("frequency", [1, 2, 4, 12])
@pytest.mark.parametrize("month", [1, 2, 6, 10, 12])
def test_each_instalment_falls_in_its_own_year(frequency, month):
    policy = one_policy(**SAVING, issue_date=f"2025-{month:02}-01", duration=None, frequency=frequency)
    result = project(policy, Bases(), Curve.flat(0), NO_BONUS)
    years = Counter((month - 1 + 12 * count // frequency) // 12 for count in range(4 * frequency))
    assert result.reserve == pytest.approx(years[0] * 100 / frequency)
    assert result.flows["premiums"][:4].tolist() == pytest.approx(
        [years[year] * 100 / frequency for year in (1, 2, 3, 4)]
    )


def test_the_lump_sum_is_taken_at_its_rate_and_the_rest_is_annuitised():
    policy = one_policy(
        product="deferred_annuity", entry_age=115, term=2, benefit=500, guaranteed_rate=0, lump_sum_option=True
    )
    flows = project(policy, Bases(decrements=[Decrement("lump_sum", flat_table(0.6))]), CURVE, NO_BONUS).flows
    assert flows["lump_sum_benefits"].tolist() == pytest.approx([0, 0, 300, 0, 0, 0, 0, 0])
    assert flows["annuity_benefits"].tolist() == pytest.approx([0, 0, 40, 40, 40, 40, 40, 0])


def test_heirs_are_paid_to_the_end_of_the_guarantee_period():
    policy = one_policy(product="annuity", term=6, duration=1, benefit=1, guarantee_period=4)
    flows = project(policy, Bases(decrements=[Decrement("mortality", flat_table(0.1))]), CURVE, NO_BONUS).flows
    assert flows["annuity_benefits"][:5].tolist() == pytest.approx([1, 1, 1, 0.9**3, 0.9**4])


def test_a_capital_efficient_contract_uses_its_bonus_to_meet_the_guarantee():
    """Its account of 150 needs only 1.4 % a year for the guaranteed 199. Its minimum rate of 2 % gives more."""
    for minimum, paid in [(0.0, 100 * 1.035**20), (0.02, 150 * 1.02**20)]:
        policy = one_policy(bonus=50 * 1.035**20, minimum_rate=minimum)
        flows = project(policy, Bases(), CURVE, NO_BONUS).flows
        assert (flows["maturity_benefits"].sum(), flows["bonuses"].sum()) == pytest.approx((paid, 0))


def test_best_estimate_expenses_replace_the_loadings():
    def unit_costs(year, product):
        return {"policy": 30 * 1.1 ** (year - 2026), "premium": 0.02, "sum": 0.01, "case": 50}

    flows = project(one_policy(**SAVING), Bases(unit_costs=unit_costs), CURVE, NO_BONUS).flows
    assert flows["expenses"].tolist() == pytest.approx([36, 39, 42.3, 45.93, 50])
    assert flows["other_result"].sum() < -flows["expenses"].sum()


def test_lapses_answer_to_the_spread():
    bases = Bases(decrements=[Decrement("lapse", flat_table(0.1))])
    rules = Rules(profit_sharing=False, dynamic_lapse=20)
    left = project(one_policy(guaranteed_rate=0.02), bases, Curve.flat(0.04), rules).flows["in_force"][1]
    assert left == pytest.approx(0.9 ** np.exp(0.4))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"term": None}, "'term': the value is missing"),
        ({"status": "invalid"}, "only disability and care"),
        ({"product": "disability", "status": "invalid"}, "Give a claim its claim_date"),
        ({"product": "disability", "claim_duration": 3}, "between issue and valuation date"),
        ({"minimum_rate": 0.04}, "above the guaranteed rate"),
        ({"frequency": 3}, "the code is unknown"),
        (
            {"product": "care", "tariff": "care", "status": "Pflege", "claim_duration": 0, "care_level": "mid"},
            "no care_level 'mid'",
        ),
        ({"product": "care", "tariff": "endowment"}, "what the care_level high pays"),
    ],
)
def test_features_that_do_not_fit_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        project(one_policy(**columns), full_bases(), CURVE)


@pytest.mark.parametrize("product", ["endowment", "term", "disability"])
@pytest.mark.parametrize("premium", [None, 30_000])
def test_instalments_never_make_a_reserve_negative(product, premium):
    contract = {"product": product, "tariff": product, "issue_date": "2025-12-01", "term": 25, "premium_term": 25}
    result = project(one_policy(**contract, benefit=1e5, frequency=12, premium=premium), full_bases(), CURVE)
    assert min(result.reserve, result.flows["reserve"].min()) >= 0


@pytest.mark.parametrize(
    ("columns", "in_claim", "warning"),
    [
        ({"claim_date": "2024-03-01"}, True, None),
        ({"claim_date": "2024-03-01", "status": "beitragsfrei"}, True, "valued as in claim"),
        ({"claim_date": "2024-03-01", "status": "aktiv"}, False, "valued as active"),
        ({"claim_duration": 0}, False, "valued as active"),
    ],
)
def test_claim_data_that_contradict_the_status_are_a_warning(columns, in_claim, warning):
    policy = one_policy(product="disability", tariff="disability", duration=5, **columns)
    assert policy.policies["claim_duration"].notna().item() == in_claim
    found = [entry.text.en for entry in policy.sources[0].findings if entry.level == "warning"]
    assert [warning in text for text in found] == [True] * bool(warning)


def test_selection_counts_from_the_first_payment_and_a_stand_in_from_the_issue():
    select = support.table_of(lambda at: 0.1 * np.array([0.3, 0.6, 1])[at["duration"]], duration=range(3))
    bases = Bases(decrements=[Decrement("mortality", select)])
    deferred = next(chunks(one_policy(product="deferred_annuity", duration=5, term=7), bases)).cohort
    assert deferred.mortality[:5, 0] == pytest.approx([0.1, 0.1, 0.03, 0.06, 0.1])
    claim = one_policy(product="disability", duration=10, status="invalid", claim_duration=0)
    assert next(chunks(claim, bases)).cohort.mortality[0, 0] == pytest.approx(0.1)


def test_a_table_may_close_at_a_different_age_for_each_sex():
    table = read_table(
        pd.DataFrame(
            {"sex": ["M"] * 2 + ["F"] * 4, "age": [99, 100, 99, 100, 101, 102], "q": [0.5, 1, 0.5, 0.5, 0.5, 1]}
        )
    )
    policy = one_policy(product="annuity", entry_age=99, term=None, benefit=1)
    flows = project(policy, Bases(decrements=[Decrement("mortality", table)]), CURVE, NO_BONUS).flows
    assert flows["annuity_benefits"].tolist() == [1, 0.5]


def test_columns_that_are_no_concern_of_the_files_products_stay_attributes():
    policy = one_policy(Rentengarantiezeit="keine", Leistungsbeginn="offen", Mindestzins=0)
    assert project(policy, Bases(), CURVE).reserve == pytest.approx(100)
    assert any("Mindestzins is only an attribute" in entry.text.en for entry in policy.sources[0].findings)
