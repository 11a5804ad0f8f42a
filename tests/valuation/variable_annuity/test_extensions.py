"""Greeks, moving rates, charges, take-up and regular premiums; and what is refused."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from bestand import InputError
from bestand.tables import read_table
from bestand.valuation import Curve
from bestand.valuation.variable_annuity import (
    Contract,
    Fund,
    Numerics,
    Paths,
    Strategy,
    value_contract,
    yearly_rates,
)
from bestand.valuation.variable_annuity.fund import draw_paths
from tests.valuation.variable_annuity.cases import FUND, GRID, SIGMA, SIMULATED, P, Q, R, T, larger, value


@pytest.mark.slow
@pytest.mark.parametrize("numerics", [GRID, SIMULATED])
def test_greeks_are_those_of_black_and_scholes(numerics):
    def net(account=1.0, **market):
        return P * (larger(1, 10, 0.01, account, **market) - account)

    h = 1e-4
    expected = [
        (net(1 + h) - net(1 - h)) / (2 * h) / 100,
        (net(1 + h) - 2 * net() + net(1 - h)) / h**2 / 100**2,
        (net(sigma=SIGMA + h) - net(sigma=SIGMA - h)) / (2 * h) / 100,
        (net(rate=R + h) - net(rate=R - h)) / (2 * h) / 100,
    ]
    greeks = value({"accumulation_benefit": "return_of_premium", "term": 10}, numerics=numerics, greeks=True).greeks
    for greek, exact in zip(greeks, expected, strict=True):
        assert greek.value == pytest.approx(exact, abs=3 * greek.error + 0.002 * abs(exact))


@pytest.mark.slow
@pytest.mark.parametrize("steps", [1, 12])
def test_hull_white_rates_give_the_closed_form(steps):
    curve, a, eta, rho, years = Curve(np.array([1.0, 10.0]), np.array([0.01, 0.03])), 0.08, 0.02, -0.3, 10

    def variance(t):
        bond = eta * (1 - np.exp(-a * (years - t))) / a
        return SIGMA**2 + 2 * rho * SIGMA * bond + bond**2

    exact = larger(1, years, 0.01, rate=np.log(1.03), sigma=np.sqrt(quad(variance, 0, years)[0] / years))
    fund = Fund(curve=curve, volatility=SIGMA, rate_volatility=eta, mean_reversion=a, correlation=rho)
    paths = draw_paths(fund, years, 40_000, steps=steps)
    result = value({"accumulation_benefit": "return_of_premium", "term": years}, fund=fund, paths=paths)
    assert result.value == pytest.approx(P * exact, abs=3 * result.error)
    assert result.error < 10


@pytest.mark.slow
def test_paths_of_ones_own_value_a_put():
    fund = Fund(rate=0.02, volatility=0.03)
    paths = Paths.from_shocks(fund, np.random.default_rng(1).standard_normal((120, 10_000)), steps=12)
    put = Contract(premium=50e6, term=10, initial_charge=0.1, accumulation_benefit="return_of_premium")
    result = value_contract(put, fund, 0, paths=paths)
    assert result.net_cost == pytest.approx(340_559.4, abs=3 * result.error)


def test_a_path_depends_on_its_number_alone():
    for fund in (FUND, Fund(rate=R, volatility=SIGMA, rate_volatility=0.01)):
        short, long = draw_paths(fund, 2, 2100, seed=5), draw_paths(fund, 4, 5000, seed=5)
        np.testing.assert_allclose(short.fund, long.fund[:3, :2100], rtol=1e-14)
        assert not np.allclose(short.fund, draw_paths(fund, 2, 2100, seed=6).fund)


@pytest.mark.slow
def test_an_initial_charge_raises_the_strike():
    result = value({"accumulation_benefit": "return_of_premium", "initial_charge": 0.04})
    assert (result.invested, result.value) == (9600, pytest.approx(9600 * larger(1 / 0.96, T, 0.01), abs=0.05))


@pytest.mark.slow
def test_those_who_take_the_lump_sum_cost_nothing():
    result = value({"income_benefit": "return_of_premium", "annuity_ratio": 1.2, "take_up": 0.3})
    assert result.value == pytest.approx(P * (0.3 * larger(1.2, T, 0.01) + 0.7 * np.exp(-0.01 * T)), abs=0.05)


@pytest.mark.slow
def test_regular_premiums_in_a_certain_world():
    terms = {"premium": 100, "regular_premium": 50, "premium_term": 3, "premium_indexation": 0.1, "term": 4}
    terms |= {"accumulation_benefit": "roll_up", "initial_charge": 0.02}
    result = value(terms, numerics=Numerics(paths=100), fund=Fund(rate=R, volatility=0))
    premiums, years = np.array([100, 50, 55]), np.arange(3)
    assert result.invested == pytest.approx(0.98 * premiums @ np.exp(-R * years))
    assert result.value == pytest.approx(np.exp(-4 * R) * premiums @ 1.06 ** (4 - years))


def test_a_table_is_read_along_the_holders_life():
    cells = [(age, year, age / 1000 + (year - 2020) / 1e5) for age in range(40, 44) for year in range(2020, 2025)]
    table = read_table(pd.DataFrame(cells, columns=["age", "year", "q"]))
    np.testing.assert_allclose(yearly_rates(table, 3, age=41, year=2021), [0.04101, 0.04202, 0.04303])
    with pytest.raises(InputError, match="no rate for age 44"):
        yearly_rates(table, 4, age=41, year=2021)


@pytest.mark.parametrize(
    ("terms", "arguments", "message"),
    [
        ({}, {"behaviour": "optimum"}, "Did you mean 'optimal'"),
        ({}, {"behaviour": "fixed_withdrawals"}, "needs a withdrawal benefit"),
        (
            {"withdrawal_rate": 0.05},
            {"behaviour": Strategy(behaviour="fixed_withdrawals", withdrawal_amount=501)},
            "above the entitlement",
        ),
        ({}, {"behaviour": Strategy(behaviour="schedule", surrender_year=26)}, "beyond the term"),
        ({"regular_premium": 1}, {"behaviour": "optimal"}, "cannot be found with regular premiums"),
        (
            {"withdrawal_rate": 0.1, "death_benefit": "greater_of", "reduction": "dollar_for_dollar"},
            {"behaviour": "optimal"},
            "two or more bases",
        ),
        ({}, {"fund": Fund(rate=R, volatility=SIGMA, rate_volatility=0.01)}, "the grid cannot value"),
        ({}, {"behaviour": lambda t, state: np.nan, "numerics": SIMULATED}, "must return an amount"),
        ({}, {"mortality": Q[:5]}, "each of the 25 policy years"),
        ({}, {"paths": draw_paths(FUND, 3, 10)}, "the paths end before"),
        ({}, {"fee": 1.5}, "between -1 and 1"),
    ],
)
def test_what_cannot_be_valued_is_refused(terms, arguments, message):
    with pytest.raises(InputError, match=message):
        value(terms, **arguments)
