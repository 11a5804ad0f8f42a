"""Each compiled kernel against its twin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bestand.valuation.variable_annuity import Contract, Fund, Strategy, events
from bestand.valuation.variable_annuity.behaviour import lapse_rates
from bestand.valuation.variable_annuity.book import new_book
from bestand.valuation.variable_annuity.contract import BASES
from bestand.valuation.variable_annuity.fund import draw_paths
from bestand.valuation.variable_annuity.grid import build_grids
from bestand.valuation.variable_annuity.induction import solve
from bestand.valuation.variable_annuity.simulation import simulate_book
from tests.valuation.variable_annuity import twin

pytestmark = pytest.mark.slow

TERM = 8
Q = np.linspace(0.01, 0.08, TERM)
PATHS = [draw_paths(Fund(rate=0.02, volatility=0.35, rate_volatility=rates), TERM, 300) for rates in (0, 0.02)]
BASE = st.sampled_from(list(BASES))


@st.composite
def contracts(draw):
    terms = {
        "surrender_charge": st.floats(0, 0.2),
        "initial_charge": st.floats(0, 0.1),
        "regular_premium": st.sampled_from([0.0, 30.0]),
        "death_benefit": BASE,
        "accumulation_benefit": BASE,
        "income_benefit": BASE,
        "roll_up_rate": st.floats(0, 0.08),
        "ratchet_at_maturity": st.booleans(),
        "reduction": st.sampled_from(["pro_rata", "dollar_for_dollar"]),
        "annuity_ratio": st.floats(0.6, 1.4),
        "take_up": st.floats(0, 1),
        "withdrawal_rate": st.sampled_from([0.0, 0.1, 0.3]),
    }
    terms = draw(st.fixed_dictionaries(terms))
    if terms["withdrawal_rate"] and draw(st.booleans()):
        terms |= {"step_up_years": [1, 3], "step_up_rate": 0.1}
    if terms["regular_premium"]:
        terms |= {"premium_term": draw(st.integers(1, TERM)), "premium_indexation": 0.03}
    return Contract(premium=100, term=TERM, **terms)


def assert_like_twin(contract, behaviour, rule, lapse, paths):
    flows = simulate_book(new_book(contract, behaviour, Q).changed(fee=0.02), paths)
    _, expected = twin.simulate(contract, 0.02, rule, Q, lapse, paths.fund, paths.deflator)
    np.testing.assert_allclose(flows.net_cost[0], expected, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(flows.by_year.sum(axis=-1), flows.by_path.mean(axis=-1), atol=1e-9)


@given(
    contracts(),
    st.lists(st.sampled_from([0.0, 0.0, 4.0, 10.0, 30.0, 70.0]), min_size=TERM, max_size=TERM),
    st.integers(1, 2 * TERM),
    st.sampled_from(PATHS),
)
def test_the_simulation_of_a_schedule_is_like_its_twin(contract, amounts, end, paths):
    year = end if end <= TERM else None
    strategy = Strategy(
        behaviour="schedule", withdrawals=amounts[: end - 1], surrender_year=year, lapse_rates=[0.1, 0.03]
    )
    lapse = lapse_rates(strategy, TERM)
    assert_like_twin(contract, strategy, lambda t, y: amounts[t - 1] if t < end else np.inf, lapse, paths)


@given(contracts(), st.sampled_from(PATHS))
def test_the_simulation_of_a_rule_is_like_its_twin(contract, paths):
    def rule(t, state):
        return np.where(state.account > state.roll_up_base, 0.3 * state.ratchet_base, state.entitlement * (t > 2))

    def same(t, y):
        return np.where(y.A > y.U, 0.3 * y.R, y.g * (t > 2))

    assert_like_twin(contract, rule, same, np.zeros(TERM), paths)
    if contract.withdrawal_rate:
        named = Strategy(behaviour="withdraw_if_account_below_guarantee")
        assert_like_twin(
            contract, named, lambda t, y: np.where(y.GW > 0, y.g * (y.A < y.GW), np.inf), np.zeros(TERM), paths
        )


@pytest.mark.parametrize(
    "terms",
    [
        {"income_benefit": "roll_up", "death_benefit": "return_of_premium", "annuity_ratio": 0.9, "take_up": 0.7},
        {"income_benefit": "ratchet", "annuity_ratio": 1.2, "ratchet_at_maturity": True, "initial_charge": 0.04},
        {"accumulation_benefit": "greater_of"},
        {"withdrawal_rate": 0.3, "step_up_years": [1, 2], "step_up_rate": 0.2},
        {"withdrawal_rate": 0.3, "death_benefit": "roll_up"},
        {"withdrawal_rate": 0.5, "accumulation_benefit": "ratchet", "death_benefit": "return_of_premium"},
        {"withdrawal_rate": 0.5, "death_benefit": "return_of_premium", "reduction": "dollar_for_dollar"},
        {"death_benefit": "greater_of", "income_benefit": "return_of_premium", "reduction": "dollar_for_dollar"},
    ],
)
def test_the_induction_is_like_its_twin(terms):
    contract = Contract(premium=1, term=4, surrender_charge=0.02, roll_up_rate=0.05, **terms)
    q, lapse = [0.05, 0.1, 0.2, 0.3], [0.04] * 4
    book = new_book(contract, Strategy(behaviour="optimal", lapse_rates=lapse), q).changed(fee=0.03)
    grid, _ = build_grids(book, 0.3, 0.5)
    names = ["A", "GW", "P", "U", "R", "GE"]
    axes = {name: grid.axis(at) for at, name in enumerate(names[:5]) if grid.sizes[at] > 1}
    expected = twin.induction(contract, 0.03, q, lapse, 0.02, 0.3, axes, names[grid.anchor], grid.tries)
    assert solve(book, Fund(rate=0.02, volatility=0.3), grid).value() == pytest.approx(expected, rel=1e-9)


def test_an_excess_withdrawal_by_hand():
    state = events.PathState(8000.0, 9000.0, 12000.0, 0.0, 0.0, 700.0, 0.0)
    terms = events.Terms(0.05, False, 0.07, 1, 0, 0, 1.0, 1.0, False)
    gross, charge, ended, after = events.act(state, 2000.0, 0.0, terms)
    assert (gross - charge, ended) == (1935, False)
    assert (after.account, after.total, after.yearly, after.premium) == (6000, 6750, 525, 9000)
    assert events.act(state, 2000.0, 0.0, terms._replace(dollar_for_dollar=True))[3].premium == 10000


def test_threads_change_no_bit():
    contract, fund = Contract(premium=1, term=TERM, withdrawal_rate=0.07), Fund(rate=0.02, volatility=0.2)
    book = new_book(contract, Strategy(behaviour="fixed_withdrawals"), Q).changed(fee=0.01)
    paths = draw_paths(fund, TERM, 300_000)
    one, three = (simulate_book(book, paths, threads=threads) for threads in (1, 3))
    assert np.array_equal(one.by_path, three.by_path)
    assert np.array_equal(one.by_year, three.by_year)
    book = new_book(contract, Strategy(behaviour="optimal"), Q).changed(fee=0.01)
    grid = build_grids(book, 0.2, 2)[1]
    assert np.array_equal(solve(book, fund, grid, threads=1).first, solve(book, fund, grid, threads=3).first)
