"""A segment's one pool of assets: cases that can be worked out by hand, and what must hold on any book."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bestand import InputError
from bestand.tables import read_table
from bestand.valuation import Bases, Curve, Decrement, Market, Rules, Tariff, read_portfolio, simulate, value_options
from bestand.valuation.standard.book import build_book
from bestand.valuation.standard.paths import path_costs, policy_costs
from bestand.valuation.standard.portions import value_in_portions
from bestand.valuation.standard.simulation import simulate_pool
from tests.support import CURVE, PRODUCTS, TODAY, full_bases, mixed_portfolio

pytestmark = pytest.mark.slow

CALM = Market(rate_volatility=0, equity_volatility=0, scenarios=4)
BONDS_ONLY = {"equity_quota": 0, "equity_limit": 0}
SEEDS, SHARES = st.integers(0, 10**6), st.sampled_from([0.0, 0.5, 1.0])
BOOKS = pytest.mark.parametrize("products", [*([own] for own in PRODUCTS), PRODUCTS], ids=[*PRODUCTS, "mixed"])
RULES = st.builds(
    Rules,
    segments=st.just(()),
    rational_share=SHARES,
    terminal_bonus_share=st.sampled_from([0.0, 0.4]),
    dynamic_lapse=st.sampled_from([None, 15.0]),
)


def book(*rows, **columns):
    """By default, paid-up endowments of 100 with no interest."""
    plain = {"product": "endowment", "sex": "M", "entry_age": 40, "duration": 0, "premium_term": 0, "benefit": 100}
    return read_portfolio(pd.DataFrame([plain | {"guaranteed_rate": 0.0} | columns | row for row in rows]), TODAY)


def test_two_annuities_that_cost_nothing_apart_cost_nothing_together():
    ages = np.arange(121)
    q = np.where(ages == 120, 1, -np.expm1(-3e-4 - 9e-6 * np.exp(0.1 * ages)))
    table = read_table(pd.DataFrame({"age": ages, "q": q}))
    bases = Bases({"net": Tariff(table=table)}, [Decrement("mortality", table)])
    rates = ({"guaranteed_rate": rate} for rate in (0.01, 0.03))
    both = book(*rates, product="annuity", entry_age=65, benefit=1000, tariff="net")
    scenarios = simulate(Curve.flat(0.03), CALM, years=both.years)
    costs = [value_options(both.take(rows), bases, scenarios).total.option_cost for rows in ([0], [1], [0, 1])]
    assert costs == [0, 0, 0]


def test_half_again_as_many_assets_make_a_book_far_cheaper():
    rows = [
        {"term": 5 + left, "guaranteed_rate": rate}
        for left in (5, 12, 20, 30)
        for rate in (0.009, 0.0225, 0.0325, 0.04)
    ]
    portfolio = book(*rows, duration=5, benefit=10_000)
    scenarios = simulate(Curve.flat(0.028), Market(rate_volatility=0.0066, scenarios=2000), years=30)
    base = value_options(portfolio, Bases(), scenarios).total
    more = (Rules(assets={"endowment": level * max(base.reserve, base.guarantee_value)}) for level in (1.1, 1.2, 1.5))
    costs = [base.option_cost, *(value_options(portfolio, Bases(), scenarios, own).total.option_cost for own in more)]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < 0.25 * costs[0]


def test_the_last_contract_bears_what_the_first_was_paid_too_much():
    """The pool of 200 earns nothing, and both are credited 10 %. It can pay 110, and then lacks 121 − 90."""
    portfolio, rules = book({"term": 1}, {"term": 2}), Rules(**BONDS_ONLY, declared_rate=0.1, declared_step=0)
    flat = Curve.flat(0.0)
    costs = policy_costs(build_book(portfolio, Bases(), flat, rules), simulate(flat, CALM, years=2), rules)
    assert costs.shared[:, 0] == pytest.approx([0, 31])
    assert costs.marginal[:, 0].sum() == pytest.approx(31)


def test_a_payment_in_is_shared_by_that_years_benefits():
    """The pool of 400 owes 440 after a year."""
    portfolio, flat = book({"term": 1}, {"term": 1, "benefit": 300}), Curve.flat(0.0)
    rules = Rules(**BONDS_ONLY, declared_rate=0.1)
    costs = policy_costs(build_book(portfolio, Bases(), flat, rules), simulate(flat, CALM, years=1), rules)
    assert costs.shared[:, 0] == pytest.approx([10, 30])


@pytest.mark.parametrize(("declared", "cost"), [(0.1, 0), (0.2, 4)])
def test_the_pool_borrows_only_against_premiums_that_are_still_to_come(declared, cost):
    """After a year it has 100 and two premiums of 4, and two more will come. It owes 110, or 120."""
    paying = {"product": "term", "term": 4, "premium_term": 4, "premium": 4}
    portfolio = book({"term": 1}, paying)
    rules = Rules(**BONDS_ONLY, segments=(), declared_rate=declared)
    scenarios = simulate(Curve.flat(0.0), CALM, years=4)
    years = simulate_pool(
        build_book(portfolio, Bases(), scenarios.curve, rules, assets=100), scenarios, slice(1), rules
    )
    assert [year.pool.paid_in[0] for year in years] == pytest.approx([0, cost, 0, 0, 0])


def test_a_leaver_at_the_time_value_takes_a_share_of_the_deficit_by_reserve():
    """After a year at 10 % the pool of 200 lacks 20. Half of one policy lapses, which is a quarter of the reserve."""
    portfolio = book({"term": 3}, {"term": 2, "entry_age": 50})
    table = read_table(pd.DataFrame({"age": [40, 41, 42, 50, 51], "q": [0.5, 0, 0, 0, 0]}))
    rules = Rules(**BONDS_ONLY, declared_rate=0.1, declared_step=0.1, buffer_release=0, rational_share=0)
    scenarios = simulate(Curve.flat(0.0), CALM, years=3)
    total = value_options(portfolio, Bases(decrements=[Decrement("lapse", table)]), scenarios, rules).total
    assert (total.option_cost, total.option_cost_on_surrender) == pytest.approx((15, 0))


def test_a_surplus_is_released_at_once_and_a_terminal_bonus_is_not_declared_twice():
    """With assets of 160, the second year's rate is 20 % of the 50 % beyond the target, whatever the smoothing."""
    flat, policy = Curve.flat(0.0), book({"term": 5})
    for terminal in (0.0, 1.0):
        rules = Rules(**BONDS_ONLY, declared_step=0, terminal_bonus_share=terminal)
        contracts = build_book(policy, Bases(), flat, rules, assets=160)
        years = simulate_pool(contracts, simulate(flat, CALM, years=5), slice(1), rules)
        assert [year.pool.declared_rate[0] for year in years][:3] == pytest.approx([0, 0.1, 0.2 * (160 / 110 - 1.1)])


def test_a_new_contracts_small_reserve_does_not_blow_up_the_declared_rate():
    """Zillmerised, its reserve is next to nothing before the second premium, and the pool holds the whole first."""
    policy = book({"term": 30, "premium_term": 30, "benefit": 30_000, "tariff": "z"})
    scenarios = simulate(Curve.flat(0.01), CALM, years=30)
    assert value_options(policy, Bases({"z": Tariff(alpha=0.032)}), scenarios).total.option_cost == 0


@BOOKS
@given(SEEDS, st.lists(st.floats(-0.01, 0.06), min_size=3, max_size=3), SHARES)
@settings(max_examples=8)
def test_without_volatility_bonus_or_holder_options_there_is_no_cost(products, seed, rates, share):
    portfolio = mixed_portfolio(
        12, seed, products, guaranteed_surrender=False, lump_sum_option=False, premium_increase=0
    )
    curve, rules = Curve(np.array([1, 12, 40]), np.array(rates)), Rules(profit_sharing=False, rational_share=share)
    own = build_book(portfolio, full_bases(), curve, rules, summing=True)
    assert path_costs(own, simulate(curve, CALM, years=portfolio.years), rules).max() < 1e-12 * own.size


def costs_by_assets(portfolio, scenarios, rules, levels):
    base = value_options(portfolio, full_bases(), scenarios, rules).total
    assets = max(base.reserve, base.guarantee_value)
    given = (rules.model_copy(update={"assets": {"all": level * assets}}) for level in levels)
    return np.array([value_options(portfolio, full_bases(), scenarios, own).path_costs for own in given])


@BOOKS
@given(SEEDS, SHARES, st.sampled_from([-0.02, 0.0]))
@settings(max_examples=3)
def test_more_assets_cost_less_on_every_path_if_the_management_does_not_spend_them(products, seed, share, shift):
    portfolio, rules = mixed_portfolio(8, seed, products), Rules(segments=(), rational_share=share, **BONDS_ONLY)
    scenarios = simulate(CURVE.shifted(shift), Market(scenarios=32), years=portfolio.years, seed=seed)
    costs = costs_by_assets(portfolio, scenarios, rules.model_copy(update={"buffer_release": 0.0}), (1, 1.02, 1.1, 1.5))
    assert np.diff(costs, axis=0).max() < 1e-6


@BOOKS
@given(SEEDS, RULES)
@settings(max_examples=3)
def test_more_assets_cost_less_where_the_guarantees_bite(products, seed, rules):
    """A rich pool turns further assets into guaranteed bonuses, and its small cost may grow with them."""
    portfolio = mixed_portfolio(12, seed, products, guaranteed_rate=0.035, reserve=0)
    scenarios = simulate(Curve.flat(0.02), Market(scenarios=128), years=portfolio.years, seed=seed)
    costs = costs_by_assets(portfolio, scenarios, rules, (1, 1.05, 1.1, 1.2)).mean(axis=1)
    assert (np.diff(costs) <= 0).all()


@BOOKS
@given(SEEDS, RULES)
@settings(max_examples=3)
def test_neither_the_order_of_the_rows_nor_splitting_a_policy_changes_anything(products, seed, rules):
    portfolio, random = mixed_portfolio(8, seed, products), np.random.default_rng(seed)
    scenarios = simulate(CURVE.shifted(-0.015), Market(scenarios=16), years=portfolio.years, seed=seed)
    rows = [*range(8), 0, 1]
    halves = portfolio.take(rows, [1, 0.3, *[1] * 6, 1, 0.7])
    halves.policies.loc[[0, 8], ["benefit", "bonus"]] /= 2
    expected = value_options(portfolio, full_bases(), scenarios, rules)
    for other in (portfolio.take(random.permutation(8)), halves):
        found = value_options(other, full_bases(), scenarios, rules)
        assert vars(found.total) == pytest.approx(vars(expected.total), rel=1e-7, abs=1e-6)
        np.testing.assert_allclose(found.path_costs, expected.path_costs, rtol=1e-9, atol=1e-6)


def test_the_marginal_cost_is_what_more_of_a_policy_adds():
    """Exactly so where the management answers to the buffer with equities alone."""
    portfolio, rules = mixed_portfolio(12), Rules(segments=(), rational_share=0.5, buffer_release=0)
    scenarios = simulate(CURVE.shifted(-0.015), Market(scenarios=32), years=portfolio.years)
    marginal = policy_costs(build_book(portfolio, full_bases(), scenarios.curve, rules), scenarios, rules).marginal
    for policy in range(0, 12, 3):
        less, more = (
            value_options(
                portfolio.take(range(12), 1 + step * (np.arange(12) == policy)), full_bases(), scenarios, rules
            )
            for step in (-1e-6, 1e-6)
        )
        np.testing.assert_allclose(marginal[policy], (more.path_costs - less.path_costs) / 2e-6, rtol=1e-4, atol=0.01)


@pytest.mark.parametrize("keys", [{}, {"segments": (), "assets": {"all": 1e7}, "terminal_bonus_share": 0.3}])
def test_portions_give_the_value_of_the_whole_pool(keys):
    portfolio, rules = mixed_portfolio(360), Rules(rational_share=0.5, dynamic_lapse=10, **keys)
    scenarios = simulate(CURVE.shifted(-0.01), Market(scenarios=16), years=portfolio.years)
    whole = value_options(portfolio, full_bases(), scenarios, rules)
    dealt = value_in_portions(portfolio, full_bases(), scenarios, rules, portion=120 if keys else 30, whole=0)
    assert whole.total.option_cost > 0
    for name, own in whole.segments.items():
        assert dealt.segments[name].guarantee_value == pytest.approx(own.guarantee_value, rel=1e-12)
        assert dealt.segments[name].option_cost == pytest.approx(own.option_cost, rel=1e-4)


@pytest.mark.parametrize(("count", "portion"), [(40, 10), (200, 50)])
def test_portions_settle_also_where_one_policy_outlives_all_others(count, portion):
    rows = [{"term": 2 + at % 14, "benefit": 10_000 + 500 * at} for at in range(count)]
    portfolio = book(*rows, {"term": 45, "benefit": 10_000}, guaranteed_rate=0.025)
    scenarios = simulate(Curve.flat(0.025), Market(scenarios=16), years=45)
    dealt = value_in_portions(portfolio, Bases(), scenarios, Rules(), portion=portion, whole=0).total.option_cost
    assert 0 < dealt == pytest.approx(value_options(portfolio, Bases(), scenarios).total.option_cost, rel=1e-4)


def test_the_release_of_a_surplus_ends_with_the_steering():
    """When the two large policies have matured, the small one is credited the smoothed rate again."""
    portfolio = book({"term": 5, "benefit": 100_000}, {"term": 6, "benefit": 2000}, {"term": 30, "benefit": 100})
    flat, rules = Curve.flat(0.03), Rules(declared_step=0)
    years = simulate_pool(build_book(portfolio, Bases(), flat, rules), simulate(flat, CALM, years=30), slice(1), rules)
    declared = [year.pool.declared_rate[0] for year in years]
    assert declared[5] > 0.1
    assert declared[6:9] == pytest.approx([0.027] * 3)


def test_a_portfolio_with_no_policy_in_force_is_refused():
    with pytest.raises(InputError, match="no policy is in force"):
        value_options(book({"term": 5, "duration": 5}), Bases(), simulate(CURVE, CALM, years=5))
