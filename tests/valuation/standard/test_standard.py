import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from bestand.tables import read_table
from bestand.valuation import Bases, Curve, Decrement, Market, Rules, simulate, value_options
from bestand.valuation.standard import kernel
from bestand.valuation.standard.book import build_book
from bestand.valuation.standard.paths import path_costs, policy_costs
from tests.support import CURVE, bases, full_bases, mixed_portfolio, one_policy, random_portfolio
from tests.valuation.standard import twin

BONDS_ONLY = Rules(equity_quota=0, equity_limit=0, profit_sharing=False)
CALM = Market(rate_volatility=0, equity_volatility=0, scenarios=4)
RULES = st.builds(
    Rules,
    equity_quota=st.floats(0, 0.3),
    bond_term=st.integers(1, 50),
    profit_sharing=st.booleans(),
    declared_rate=st.none() | st.floats(0, 0.06),
    terminal_bonus_share=st.sampled_from([0.0, 0.4, 1.0]),
    rational_share=st.sampled_from([0.0, 0.5, 1.0]),
    dynamic_lapse=st.sampled_from([None, 0.0, 15.0]),
    transaction_cost=st.floats(0.001, 0.1),
)


def black_put(rate, a=0.1, sigma=0.0075, years=20, bond_term=6):
    def loading(tau):
        return (1 - np.exp(-a * tau)) / a

    def squared_gap(s, k):
        return sigma**2 * (loading(years - s) - loading(k + bond_term - s)) ** 2

    spread = np.sqrt(sum(quad(squared_gap, k, k + 1, (k,))[0] for k in range(years)))
    strike = 100 * (1.035 / (1 + rate)) ** years
    d = np.log(100 / strike) / spread + spread / 2
    return strike * norm.cdf(spread - d) - 100 * norm.cdf(-d)


@pytest.mark.slow
@given(st.integers(0, 10**6), RULES, st.sampled_from([-0.03, -0.01, 0.01]))
@settings(max_examples=20)
def test_the_kernel_agrees_with_its_twin(seed, rules, shift):
    portfolio = mixed_portfolio(6, seed, weight=[1, 2, 0.5, 30, 0, 1], reserve=[None] * 5 + [20_000])
    rates = full_bases(
        lapse=(0.04, 0.3)[seed % 2], surrender_charge=0.01, response=([-0.02, 0.0, 0.03], [0.7, 1.0, 3.0])
    )
    scenarios = simulate(
        CURVE.shifted(shift), Market(scenarios=22, rate_volatility=0.01), years=portfolio.years, seed=seed
    )
    expected = twin.payments_in(portfolio, rates, scenarios, rules)
    summed, book = (build_book(portfolio, rates, scenarios.curve, rules, summing=how) for how in (True, False))
    np.testing.assert_allclose(path_costs(book, scenarios, rules), expected, rtol=1e-9, atol=1e-6)
    np.testing.assert_allclose(path_costs(summed, scenarios, rules), expected, rtol=1e-9, atol=1e-6)
    by_policy = policy_costs(book, scenarios, rules)
    for costs in (by_policy.shared, by_policy.marginal):
        np.testing.assert_allclose(portfolio.weights @ costs, expected.sum(axis=0), rtol=1e-9, atol=1e-6)
    assert kernel.live_until.nopython_signatures


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "exact"), [(0.035, 3.7680), (0.045, 0.0662)])
def test_the_cost_of_a_paid_up_endowment_is_a_black_put(rate, exact):
    assert black_put(rate) == pytest.approx(exact, abs=5e-5)
    scenarios = simulate(Curve.flat(rate), Market(scenarios=100_000), years=20)
    total = value_options(one_policy(), Bases(), scenarios, BONDS_ONLY).total
    assert abs(total.option_cost - exact) < 3.5 * total.option_cost_se < 0.06


@pytest.mark.slow
@pytest.mark.parametrize("sampling", ["antithetic", "plain"])
def test_the_standard_error_is_the_spread_over_seeds(sampling):
    policy, market = one_policy(), Market(scenarios=400, sampling=sampling)
    runs = [
        value_options(policy, Bases(), simulate(Curve.flat(0.035), market, years=20, seed=seed), BONDS_ONLY).total
        for seed in range(100)
    ]
    ratio = np.std([run.option_cost for run in runs], ddof=1) / np.mean([run.option_cost_se for run in runs])
    assert abs(ratio - 1) < 3.3 / np.sqrt(200)


@pytest.mark.parametrize("share", [1.0, 0.99, 0.4])
def test_a_rational_holder_leaves_when_rates_are_high(share):
    """The pool of 100 earns 1 % in the first year, and the surrender value grows by 3.5 %. Then rates are 6 %."""
    curve = Curve(np.array([1, 20]), np.array([0.01, 0.06]))
    policy, scenarios = one_policy(guaranteed_surrender=True), simulate(curve, CALM, years=20)
    total = value_options(policy, Bases(), scenarios, Rules(profit_sharing=False, rational_share=share)).total
    at_once, stayers = max(share * 103.5 - 101, 0) / 1.01, (1 - share) * 100 * (1.035 / 1.06) ** 20
    left = max(101 - share * 103.5, 0) / 1.01
    expected = (at_once, max(stayers - left, 0))
    assert (total.option_cost_on_surrender, total.option_cost_at_maturity) == pytest.approx(expected)


def test_a_declared_rate_above_the_yield_costs_the_difference():
    scenarios = simulate(Curve.flat(0.035), CALM, years=20)
    total = value_options(one_policy(), Bases(), scenarios, Rules(declared_rate=0.04, declared_step=0)).total
    assert total.option_cost == pytest.approx(100 * (1.04 / 1.035) ** 20 - 100)
    assert total.zinsabschlag_bp == pytest.approx(1e4 * (1.035 - 1.035**2 / 1.04))
    terminal = Rules(declared_rate=0.04, declared_step=0, terminal_bonus_share=1)
    assert value_options(one_policy(), Bases(), scenarios, terminal).total.option_cost == 0


def test_the_guarantee_value_keeps_the_mean_time_of_a_payment():
    policy = one_policy(issue_date="2025-07-02", duration=None, benefit=100)
    total = value_options(policy, Bases(), simulate(Curve.flat(0.03), CALM, years=20), BONDS_ONLY).total
    assert total.guarantee_value == pytest.approx(100 * 1.03 ** -(20 - 183 / 365), rel=0.03**2 / 8 * 1.01)


def test_segments_add_up_and_do_not_offset_each_other():
    portfolio = random_portfolio(200)
    scenarios = simulate(Curve.flat(0.02), Market(scenarios=100), years=portfolio.years)
    table = value_options(portfolio, bases(), scenarios, Rules(segments=["guaranteed_rate"])).summary()
    sums = ["reserve", "guarantee_value", "option_cost", "minimum_reserve", "additional_reserve"]
    np.testing.assert_allclose(table[sums].iloc[:-1].sum(), table.loc["total", sums].astype(float))
    assert table["additional_reserve"]["0.0025"] == 0 < table["additional_reserve"]["0.04"]


def test_threads_do_not_change_a_bit():
    portfolio = random_portfolio(50)
    scenarios, book = (
        simulate(CURVE, Market(scenarios=1002), years=portfolio.years),
        build_book(portfolio, bases(), CURVE, Rules()),
    )
    assert np.array_equal(*(path_costs(book, scenarios, Rules(), threads=threads) for threads in (1, 7)))


@pytest.mark.parametrize("term", [10, 11, 15])
def test_between_anniversaries_a_bonus_that_the_assets_earn_costs_nothing(term):
    policy = one_policy(issue_date="2016-07-02", duration=None, term=term, guaranteed_rate=0.01)
    scenarios = simulate(Curve.flat(0.03), CALM, years=20)
    assert value_options(policy, Bases(), scenarios, Rules(declared_rate=0.03, declared_step=0)).total.option_cost == 0


@pytest.mark.parametrize("term", [20, 25])
def test_a_table_that_ends_in_certain_death_costs_as_a_maturity_does(term):
    table = read_table(pd.DataFrame({"age": range(40, 70), "q": [0] * 19 + [1] * 11}))
    rates, policy = Bases(decrements=[Decrement("mortality", table)]), one_policy(term=term, reserve=100)
    scenarios = simulate(Curve.flat(0.035), Market(scenarios=100), years=term)
    whole_life = value_options(policy, rates, scenarios, BONDS_ONLY).path_costs
    np.testing.assert_allclose(
        whole_life, value_options(one_policy(), Bases(), scenarios, BONDS_ONLY).path_costs, atol=1e-9
    )
    np.testing.assert_allclose(whole_life, twin.payments_in(policy, rates, scenarios, BONDS_ONLY)[0], atol=1e-9)
