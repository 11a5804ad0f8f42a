"""Closed forms, invariants, and the two methods against each other."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from bestand.valuation.variable_annuity import (
    Contract,
    Fund,
    Mixture,
    Numerics,
    Strategy,
    fair_fee,
)
from bestand.valuation.variable_annuity.contract import BASES
from tests.valuation.variable_annuity.cases import FUND, GRID, SIMULATED, P, Q, R, T, contract, larger, value

pytestmark = pytest.mark.slow


def spitzer(fee):
    b = [1.0]
    for n in range(1, T + 1):
        b.append(sum(larger(1, k, fee) * b[n - k] for k in range(1, n + 1)) / n)
    return b[T]


def deaths(fee):
    return sum(0.99 ** (t - 1) * 0.01 * larger(1.06**t, t, fee) for t in range(1, T + 1)) + 0.99**T * np.exp(-fee * T)


CLOSED_FORMS = [
    ({"accumulation_benefit": "return_of_premium"}, "hold", 0, lambda fee: larger(1, T, fee), 8107.9154, 0.077671),
    (
        {"income_benefit": "roll_up", "annuity_ratio": 0.6},
        "hold",
        0,
        lambda fee: larger(0.6 * 1.06**T, T, fee),
        11235.0840,
        2.812296,
    ),
    ({"accumulation_benefit": "ratchet"}, "hold", 0, spitzer, 9622.5277, 0.801555),
    (
        {"withdrawal_rate": 1},
        Strategy(behaviour="schedule", withdrawals=[P]),
        0,
        lambda fee: np.exp(-R) + (larger(1, 1, fee) - np.exp(-R)) * np.exp(-fee * (T - 1)),
        10190.8336,
        2.228686,
    ),
    ({"death_benefit": "roll_up"}, "hold", 0.01, deaths, 9042.5612, 0.440992),
]


@pytest.mark.parametrize(("terms", "behaviour", "q", "formula", "worth", "fee"), CLOSED_FORMS)
def test_a_closed_form(terms, behaviour, q, formula, worth, fee):
    assert (P * formula(0.01), formula(fee / 100)) == (pytest.approx(worth, abs=1e-4), pytest.approx(1, abs=2e-7))
    simulated = value(terms, behaviour, SIMULATED, mortality=q)
    assert simulated.value == pytest.approx(worth, abs=3 * simulated.error)
    on_grid = value(terms, behaviour, mortality=q)
    assert on_grid.value == pytest.approx(worth, abs=0.05)
    fair = fair_fee(contract(**terms), FUND, behaviour, mortality=q, numerics=GRID)
    assert 100 * fair.fee == pytest.approx(fee, abs=1e-4)


@pytest.mark.parametrize("method", ["auto", "monte_carlo"])
def test_the_ten_year_withdrawal_benefit_costs_92_basis_points(method):
    ten = Contract(premium=100, term=10, withdrawal_rate=0.1, surrender_charge=0.1)
    fair = fair_fee(ten, Fund(rate=0.05, volatility=0.2), "fixed_withdrawals", numerics=Numerics(method=method))
    assert 10_000 * fair.fee == pytest.approx(92.4, abs=0.05 + 30_000 * fair.error * (method == "monte_carlo"))
    assert fair.at.value == pytest.approx(100, abs=fair.at.error / 50)


@pytest.mark.parametrize("numerics", [GRID, SIMULATED])
def test_a_surrender_that_the_entitlement_covers_uses_the_guarantee_up(numerics):
    leaving = Strategy(behaviour="schedule", surrender_year=1)
    result = value({"withdrawal_rate": 1}, leaving, numerics)
    assert result.value == pytest.approx(P * larger(1, 1, 0.01), abs=0.05 if numerics is GRID else 3 * result.error)
    # A fee of 100 % leaves less than the entitlement, so that the holder gets three instalments.
    drained = value({"withdrawal_rate": 0.45}, leaving, numerics, fee=1, fund=Fund(rate=R, volatility=0))
    assert drained.value == pytest.approx(P * np.array([0.45, 0.45, 0.1]) @ np.exp(-R * np.arange(1, 4)))


def test_a_surrender_that_forfeits_guaranteed_withdrawals_is_simulated():
    # Above the entitlement the holder leaves with the account. Below it, the holder gets two halves of the premium.
    fund, fee, leaving = Fund(rate=R, volatility=0.5), 0.2, Strategy(behaviour="schedule", surrender_year=1)
    below = norm.cdf((np.log(0.5) - R + fee) / 0.5 + 0.25)
    exact = larger(0.5, 1, fee, sigma=0.5) + 0.5 * np.exp(-2 * R) * below
    result = value({"withdrawal_rate": 0.5, "term": 3}, leaving, Numerics(), fee, fund)
    assert (result.method, result.value) == ("monte_carlo", pytest.approx(P * exact, abs=3 * result.error))


def test_fixed_withdrawals_end_in_a_surrender_year():
    terms = {"withdrawal_rate": 0.25, "term": 8, "surrender_charge": 0.05}
    for year, amounts in ((3, [2500] * 2), (5, [2500] * 4), (7, [2500] * 4)):
        fixed = value(terms, Strategy(behaviour="fixed_withdrawals", surrender_year=year), SIMULATED)
        listed = value(terms, Strategy(behaviour="schedule", withdrawals=amounts, surrender_year=year), SIMULATED)
        assert fixed.value == listed.value


@pytest.mark.parametrize("numerics", [GRID, SIMULATED])
def test_the_invariants(numerics):
    assert value({}, numerics=numerics, fee=0, mortality=10 * Q).value == pytest.approx(P, rel=1e-10)
    bare = fair_fee(contract(), FUND, mortality=Q, numerics=numerics)
    assert (bare.outcome, bare.fee) == ("fair", 0)
    for base in ("return_of_premium", "roll_up", "ratchet"):
        income, lump_sum = (
            value({key: base}, "lapse_table", numerics) for key in ("income_benefit", "accumulation_benefit")
        )
        assert income.value == pytest.approx(lump_sum.value, rel=1e-12)
    terms = {"withdrawal_rate": 0.07, "death_benefit": "return_of_premium", "term": 10}
    small, large = (value(terms | {"premium": size}, "fixed_withdrawals", numerics, mortality=Q) for size in (1, 7e6))
    assert large.value == pytest.approx(7e6 * small.value, rel=1e-9)


@settings(max_examples=15)
@given(
    st.sampled_from(list(BASES)[:4]),
    st.sampled_from([0.0, 0.25]),
    st.sampled_from(["pro_rata", "dollar_for_dollar"]),
    st.lists(st.sampled_from([0.0, 1000.0, 2500.0, 6000.0]), min_size=1, max_size=4),
    st.floats(0, 0.05),
)
def test_no_strategy_beats_the_optimal_one(base, rate, reduction, amounts, fee):
    terms = {"term": 4, "accumulation_benefit": base, "withdrawal_rate": rate, "reduction": reduction}
    terms |= {"surrender_charge": 0.03}
    best = value(terms, "optimal", Numerics(refinement=0.5, check_paths=0), fee, mortality=0.02)
    for other in ("hold", "lapse_table", Strategy(behaviour="schedule", withdrawals=amounts)):
        own = value(terms, other, SIMULATED, fee, mortality=0.02)
        assert own.value <= best.value + best.error + 4 * own.error + 1e-6


@pytest.mark.parametrize(
    ("terms", "behaviour", "fee"),
    [
        ({"death_benefit": "greater_of", "income_benefit": "ratchet", "annuity_ratio": 1.2}, "lapse_table", 0.01),
        ({"income_benefit": "roll_up", "annuity_ratio": 0.8}, "lapse_table", 1.0),
        ({"accumulation_benefit": "roll_up"}, Strategy(behaviour="schedule", surrender_year=20), 0.5),
        ({"withdrawal_rate": 0.07, "death_benefit": "roll_up"}, "fixed_withdrawals", 0.003),
        ({"withdrawal_rate": 0.07, "step_up_years": [5, 10], "step_up_rate": 0.1}, "optimal", 0.003),
        ({"withdrawal_rate": 0.07, "surrender_charge": 0}, "optimal", 0.012),
        ({"income_benefit": "roll_up", "annuity_ratio": 0.6}, "optimal", 0.04),
        ({"withdrawal_rate": 0.2, "accumulation_benefit": "ratchet", "term": 6}, "optimal", 0.02),
        ({"death_benefit": "roll_up", "reduction": "dollar_for_dollar", "surrender_charge": 0.01}, "optimal", 0.01),
    ],
)
def test_simulating_a_strategy_gives_the_value_on_the_grid(terms, behaviour, fee):
    result = value({"surrender_charge": 0.05} | terms, behaviour, Numerics(method="grid"), fee, mortality=5 * Q)
    simulated = result.simulation.parts["net_cost"]
    assert simulated.value == pytest.approx(result.net_cost, abs=3 * simulated.error + 1e-4 * P)
    assert [entry.level for entry in result.findings] == ["passed"]


def test_the_optimal_strategy_is_a_behaviour_and_a_map():
    terms = {"withdrawal_rate": 0.1, "term": 10, "surrender_charge": 0.01}
    best = value(terms, "optimal", fee=0.02)
    followed, forward = (value(terms, how, SIMULATED, fee=0.02) for how in (best.choices.rule, "optimal"))
    assert followed.value == forward.value == pytest.approx(best.value, abs=3 * forward.error)
    first = best.choices.by_year.query("year == 1").set_index("account")["action"]
    assert (first.iloc[0], first.iloc[-1]) == ("withdraw", "surrender")
    assert len(best.plot("de").axes) == 2


def test_dollar_for_dollar_the_holder_keeps_a_base_alive_only_while_it_is_above_the_account():
    terms = {"death_benefit": "return_of_premium", "reduction": "dollar_for_dollar", "term": 10}
    first = value(terms, "optimal", fee=0.05, mortality=0.02).choices.by_year.query("year == 1")
    assert (first["action"].iloc[0], first["action"].iloc[-1]) == ("withdraw_more", "surrender")
    assert first["request"].iloc[0] == pytest.approx(first["account"].iloc[0])


def test_a_lapse_table_is_a_mixture_of_surrenders():
    terms, rates = {"accumulation_benefit": "ratchet", "surrender_charge": 0.05, "term": 3}, [0.2, 0.1, 0.5]
    shares = [0.2, 0.8 * 0.1, 0.72 * 0.5]
    parts = [(share, Strategy(behaviour="schedule", surrender_year=t)) for t, share in enumerate(shares, start=1)]
    for numerics in (GRID, SIMULATED):
        table = value(terms, Strategy(behaviour="lapse_table", lapse_rates=rates), numerics, mortality=0.1)
        mixed = value(terms, Mixture([*parts, (0.36, "hold")]), numerics, mortality=0.1)
        assert mixed.value == pytest.approx(table.value, rel=1e-10)


def test_a_share_of_optimal_holders():
    terms = {"income_benefit": "roll_up", "annuity_ratio": 0.6, "surrender_charge": 0.05}
    best, held, mixed = (
        value(terms, how, fee=0.03) for how in ("optimal", "hold", Mixture([(0.25, "optimal"), (0.75, "hold")]))
    )
    assert mixed.value == pytest.approx(0.25 * best.value + 0.75 * held.value)


@pytest.mark.parametrize("numerics", [GRID, SIMULATED])
def test_below_zero_and_none_are_results(numerics):
    # Everyone surrenders after a year and pays 5 %, so that exp(−fee) · 0.95 = 1.
    leaving = Strategy(behaviour="schedule", surrender_year=1)
    cheap = fair_fee(contract(surrender_charge=0.05), FUND, leaving, numerics=numerics)
    assert (cheap.outcome, cheap.fee) == ("below_zero", pytest.approx(np.log(0.95), abs=1e-5))
    lost = fair_fee(contract(surrender_charge=1), FUND, leaving, numerics=numerics)
    assert (lost.outcome, lost.fee) == ("below_zero", None)
    dear = fair_fee(contract(accumulation_benefit="roll_up"), FUND, numerics=numerics)
    assert (dear.outcome, dear.fee, dear.at, dear.findings[0].level) == ("none", None, None, "warning")
    assert len(dear.plot().axes) == 1


@pytest.mark.parametrize("seed", [None, 1, 2, 3, 4])
def test_no_fee_pays_for_the_premium_at_a_rate_of_zero(seed):
    how = {"numerics": SIMULATED, "seed": seed} if seed else {}
    assert (
        fair_fee(contract(accumulation_benefit="return_of_premium"), Fund(rate=0, volatility=0.2), **how).outcome
        == "none"
    )
