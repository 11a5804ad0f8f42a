import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from bestand import InputError
from bestand.valuation import Curve, CurveLayout, Market, read_curve, simulate, validate, zinsabschlag
from tests.support import CURVE


@given(st.floats(-0.02, 0.1))
def test_a_flat_curve_is_flat_for_ever(rate):
    np.testing.assert_allclose(Curve.flat(rate).spot([0.5, 30, 100]), rate, atol=1e-14)


def test_forwards_are_constant_between_and_beyond_the_terms():
    forward = (1.0371**30 / 1.0355**20) ** 0.1 - 1
    np.testing.assert_allclose(CURVE.forward([20, 25, 29, 80]), forward)
    np.testing.assert_allclose(CURVE.shifted(0.01).spot([1, 7, 60]), CURVE.spot([1, 7, 60]) + 0.01)


def test_a_curve_in_percent_without_the_sign_is_refused(write):
    with pytest.raises(InputError, match=r"row 2.*2,75 %"):
        read_curve(write("c.csv", "Laufzeit;Zins\n1;2,1\n"))


def test_eiopas_workbook(shared):
    path = shared / "data/curves/EIOPA_RFR_20251231_Term_Structures.xlsx"
    curve = read_curve(path)
    assert (len(curve.terms), curve.spot(10)) == (150, pytest.approx(0.02863))
    with pytest.raises(InputError, match="Did you mean 'Switzerland'"):
        read_curve(path, CurveLayout(currency="Switserland"))


@pytest.mark.parametrize(("a", "rho"), [(0.1, 0.0), (0.0, 0.5), (1e-9, -1.0), (1.0, 0.3)])
def test_scenarios_are_martingales(a, rho):
    market = Market(mean_reversion=a, correlation=rho, scenarios=20_000)
    assert validate(simulate(CURVE, market, years=30)).passed


def test_a_drift_of_5_bp_fails_the_validation():
    scenarios = simulate(CURVE, Market(), years=30)
    biased = dataclasses.replace(scenarios, deflator=scenarios.deflator * 1.0005 ** np.arange(31)[:, None])
    assert validate(biased).findings[0].level == "failed"


def test_without_volatility_every_path_earns_the_forwards():
    scenarios = simulate(Curve.flat(-0.005), Market(rate_volatility=0, equity_volatility=0, scenarios=4), years=10)
    np.testing.assert_allclose(scenarios.equity[10], 0.995**10)
    assert validate(scenarios).passed


def test_a_bond_option_has_its_hull_white_price():
    a, sigma, expiry, term = 0.1, 0.0075, 10, 10
    scenarios = simulate(CURVE, Market(scenarios=100_000), years=expiry)
    forward = CURVE.discount(expiry + term) / CURVE.discount(expiry)
    spread = sigma * (1 - np.exp(-a * term)) / a * np.sqrt((1 - np.exp(-2 * a * expiry)) / (2 * a))
    exact = CURVE.discount(expiry + term) * (2 * norm.cdf(spread / 2) - 1)
    mean, error = scenarios.mean(
        scenarios.deflator[expiry] * np.maximum(forward - scenarios.bond_prices([term])[expiry, 0], 0)
    )
    assert abs(mean - exact) < 3.5 * error < 0.02 * exact


@pytest.mark.parametrize("rho", [-0.6, 0.6])
def test_an_equity_put_has_its_price_under_correlated_rates(rho):
    def variance(t):
        bond = 0.015 * (1 - np.exp(-0.1 * (15 - t))) / 0.1
        return 0.2**2 + 2 * rho * 0.2 * bond + bond**2

    scenarios = simulate(CURVE, Market(rate_volatility=0.015, correlation=rho, scenarios=100_000), years=15)
    exact = 2 * norm.cdf(np.sqrt(quad(variance, 0, 15)[0]) / 2) - 1
    mean, error = scenarios.mean(scenarios.deflator[15] * np.maximum(1 / CURVE.discount(15) - scenarios.equity[15], 0))
    assert abs(mean - exact) < 3.5 * error < 0.02 * exact


def test_a_scenario_depends_on_the_seed_and_its_number_alone():
    few, many = simulate(CURVE, Market(scenarios=600), years=5), simulate(CURVE, Market(scenarios=2000), years=9)
    assert np.array_equal(few.equity, many.equity[:6, :600])
    assert not np.isclose(few.equity[1], simulate(CURVE, Market(scenarios=600), years=5, stream=1).equity[1]).all()


@pytest.mark.parametrize(("rate", "cost", "bp"), [(0.035, 2.86, 14.58), (0.009, 6.25, 30.54)])
def test_the_zinsabschlag_of_one_payment(rate, cost, bp):
    cut = zinsabschlag([0] * 20 + [100 * (1 + rate) ** 20], Curve.flat(rate), cost)
    assert cut == pytest.approx((1 + rate) * (1 - (1 + cost / 100) ** -0.05), abs=1e-12)
    assert round(1e4 * cut, 2) == bp


def test_there_is_no_zinsabschlag_where_premiums_outweigh_benefits():
    assert zinsabschlag([0, -100, -100, 50], CURVE, 1.0) is None
    assert zinsabschlag([0, -100, -100, 50], CURVE, 0.0) == 0
