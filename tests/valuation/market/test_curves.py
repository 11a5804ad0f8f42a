from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from bestand import InputError
from bestand.valuation import SmithWilson, Svensson, read_bundesbank, read_curve
from tests.valuation.market.market_files import bundesbank_files

YEARS = np.arange(1, 151)


def test_svensson_rates_are_the_mean_of_its_forward_rates():
    def forward(t):
        return 0.03 - 0.02 * np.exp(-t / 2) + 0.01 * t / 2 * np.exp(-t / 2) - 0.04 * t / 9 * np.exp(-t / 9)

    keys = {"beta0": 0.03, "beta1": -0.02, "beta2": 0.01, "beta3": -0.04, "tau1": 2, "tau2": 9}
    for term in (0.25, 10, 100):
        area = quad(forward, 0, term)[0]
        assert Svensson(**keys, compounding="continuous").curve().discount(term) == pytest.approx(np.exp(-area))
        assert Svensson(**keys, compounding="annual").curve().spot(term) == pytest.approx(area / term)


@pytest.mark.parametrize(("day", "rate"), [(date(2025, 6, 6), 0.02604333), (date(2020, 12, 31), -0.00568028)])
def test_the_bundesbanks_files(shared, day, rate):
    assert read_bundesbank(shared / "data/curves/bundesbank", day).curve().spot(10) == pytest.approx(rate, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("english", [False, True])
def test_the_valuation_date_picks_the_last_trading_day(tmp_path, english):
    files = bundesbank_files(tmp_path, english)
    assert [read_bundesbank(files, date(2025, 12, day)).beta0 for day in (29, 30, 31)] == [0.04125, 0.05, 0.05]
    for day in (date(2025, 12, 28), date(2026, 1, 31)):
        with pytest.raises(InputError, match="run from 2025-12-29 to 2025-12-30"):
            read_bundesbank(tmp_path, day)
    with pytest.raises(InputError, match="missing for beta0"):
        read_bundesbank(files[1:], date(2025, 12, 31))


def test_smith_wilson_gives_eiopas_curve(shared):
    published, ufr, alpha = read_curve(shared / "data/curves/EIOPA_RFR_20251231_Term_Structures.xlsx"), 0.033, 0.073632
    terms, rates = published.terms[:20], published.rates[:20]
    curve, _ = SmithWilson(ufr=ufr, alpha=alpha).fit(terms, rates)
    np.testing.assert_allclose(curve.spot(YEARS), published.rates, atol=0.5e-4, rtol=0)
    # The published rates are rounded to 0.1 bp, and the search feels that most where neighbours are off in turn.
    low, high = sorted(SmithWilson(ufr=ufr).fit(terms, rates + off * (-1) ** terms)[1] for off in (-5e-6, 5e-6))
    assert low < alpha < high < low + 0.01


@given(st.floats(-0.01, 0.04), st.floats(0, 0.015), st.floats(0, 0.0035))
def test_smith_wilson_prices_its_swaps_at_par(level, slope, adjustment):
    terms = np.array([1, 2, 3, 5, 7, 10, 15, 20])
    rates = level + slope * (1 - np.exp(-terms / 5))
    curve, _ = SmithWilson(ufr=0.033, quotes="swap", credit_risk_adjustment=adjustment).fit(terms, rates)
    prices = curve.discount(YEARS)
    np.testing.assert_allclose(((1 - prices) / prices.cumsum())[terms - 1], rates - adjustment, atol=1e-9)
    assert abs(np.log1p(curve.forward(60)) - np.log(1.033)) < 1e-4


def test_the_searched_alpha_is_the_smallest_that_converges():
    def gap(curve):
        return abs(np.log1p(curve.forward(59, 2)) - np.log(1.033))

    terms, rates = [1, 10, 20], [-0.005, 0.0, 0.004]
    curve, alpha = SmithWilson(ufr=0.033).fit(terms, rates)
    assert gap(curve) == pytest.approx(1e-4, rel=0.01)
    assert gap(SmithWilson(ufr=0.033, alpha=alpha - 0.001).fit(terms, rates)[0]) > 1.02e-4
    assert SmithWilson(ufr=0.033).fit(terms, [0.033] * 3)[1] == 0.05


def test_smith_wilson_refuses_what_it_cannot_fit():
    with pytest.raises(InputError, match="no rate at the last liquid point"):
        SmithWilson(ufr=0.033).fit([1, 10], [0.02, 0.02])
    with pytest.raises(InputError, match="larger alpha"):
        SmithWilson(ufr=0.01, alpha=0.05).fit([1, 19, 20], [0.02, 0.1, 0.12])
