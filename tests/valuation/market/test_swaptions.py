from datetime import date

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from bestand import InputError
from bestand.valuation import Curve, SwaptionLayout, calibrate, read_swaptions
from bestand.valuation.market.hull_white import coupon_bond_put, forward_swap, normal_volatility, payer_swaption
from bestand.valuation.market.swaptions import load_swaptions
from tests.support import CURVE

START, DAYS = ql.Date(15, 1, 2026), ql.SimpleDayCounter()
NEGATIVE = Curve(np.array([1, 10, 30]), np.array([-0.007, -0.005, -0.001]))


def peer(curve, a, sigma):
    ql.Settings.instance().evaluationDate = START
    dates = [START + ql.Period(year, ql.Years) for year in range(81)]
    handle = ql.YieldTermStructureHandle(ql.DiscountCurve(dates, curve.discount(np.arange(81)).tolist(), DAYS))
    return handle, ql.HullWhite(handle, a, sigma)


def peer_swaption(curve, a, sigma, expiry, tenor, strike=None):
    """QuantLib's price, and the normal volatility that it implies."""
    (handle, model), year, calendar = peer(curve, a, sigma), ql.Period(1, ql.Years), ql.NullCalendar()
    dates = [START + ql.Period(expiry + at, ql.Years) for at in range(tenor + 1)]
    index = ql.IborIndex("rate", year, 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, DAYS, handle)
    strike = forward_swap(curve, expiry, tenor)[0] if strike is None else strike
    swap = ql.VanillaSwap(ql.Swap.Payer, 1.0, ql.Schedule(dates), strike, DAYS, ql.Schedule(dates), index, 0.0, DAYS)
    swaption = ql.Swaption(swap, ql.EuropeanExercise(dates[0]))
    swaption.setPricingEngine(ql.JamshidianSwaptionEngine(model, handle))
    price = swaption.NPV()
    # The implied volatility counts time in days over 365.
    implied = swaption.impliedVolatility(price, handle, 0.01, 1e-12, 200, 1e-7, 0.1, ql.Normal)
    return price, implied * np.sqrt((dates[0] - START) / 365 / expiry)


@pytest.mark.parametrize("curve", [CURVE, NEGATIVE])
@pytest.mark.parametrize(("a", "sigma"), [(0.1, 0.0075), (0.01, 0.012), (0.4, 0.02)])
def test_bond_options_and_swaptions_agree_with_quantlib(curve, a, sigma):
    for expiry, term in [(1, 1), (5, 10), (30, 20)]:
        forward = float(curve.discount(expiry + term) / curve.discount(expiry))
        for strike in (0.99 * forward, forward, 1.05 * forward):
            expected = peer(curve, a, sigma)[1].discountBondOption(ql.Option.Put, strike, expiry, expiry + term)
            put = coupon_bond_put(curve, a, sigma, expiry, np.array([term]), np.ones(1), strike)
            assert put == pytest.approx(expected, abs=1e-12)
        for strike in forward_swap(curve, expiry, term)[0] + np.array([-0.003, 0, 0.005]):
            expected = peer_swaption(curve, a, sigma, expiry, term, strike)[0]
            assert payer_swaption(curve, a, sigma, expiry, term, strike) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("curve", [CURVE, NEGATIVE])
@pytest.mark.parametrize(("a", "sigma"), [(0.1, 0.0075), (0.02, 0.011), (0.5, 0.02)])
def test_calibration_recovers_the_parameters_behind_quantlibs_volatilities(curve, a, sigma):
    rows = [(e, n, peer_swaption(curve, a, sigma, e, n)[1]) for e in (1, 5, 20) for n in (2, 10)]
    quotes = read_swaptions(pd.DataFrame(rows, columns=["expiry", "tenor", "volatility"]))
    fit = calibrate(curve, quotes)
    assert (fit.mean_reversion, fit.rate_volatility) == pytest.approx((a, sigma), rel=1e-4)
    assert calibrate(curve, quotes[:1], mean_reversion=a).rate_volatility == pytest.approx(sigma, rel=1e-4)


@pytest.mark.parametrize(("a", "sigma"), [(0.0, 0.006), (0.05, 0.0)])
def test_no_mean_reversion_and_no_volatility(a, sigma):
    quotes = pd.DataFrame({"expiry": [0.5, 10, 20], "tenor": [1, 10, 5]})
    quotes["volatility"] = [normal_volatility(CURVE, a, sigma, *row) for row in quotes.itertuples(index=False)]
    fit = calibrate(CURVE, quotes.round(12))
    assert (fit.rate_volatility, fit.error) == pytest.approx((sigma, 0), abs=1e-6)
    assert sigma == 0 or fit.mean_reversion < 1e-5
    assert payer_swaption(Curve.flat(0.03), a, 0, 2, 1, 0.01) == pytest.approx(0.02 / 1.03**3)


def test_ores_market_file(shared):
    path = shared / "data/curves/market_20160205.txt"
    quotes, source = load_swaptions(path, SwaptionLayout(), date(2025, 12, 31))
    assert (len(quotes), quotes.set_index(["expiry", "tenor"])["volatility"][0.25, 10]) == (154, 0.006672)
    assert [entry.level for entry in source.findings] == ["note", "warning"]
    assert len(read_swaptions(path, SwaptionLayout(where={"tenor": "10Y"}))) == 14
    with pytest.raises(InputError, match="Choose from"):
        read_swaptions(path, SwaptionLayout(currency="USD"))


@pytest.mark.parametrize(
    "text",
    [
        "expiry,tenor,volatility\n0.5,10,0.0075\n",
        "Optionslaufzeit;Swaplaufzeit;Volatilität\n6M;10J;0,75 %\n",
        "expiry;tenor;vol (bp)\n0,5;10Y;75\n",
        "# synthetic\n20251231 SWAPTION/RATE_NVOL/EUR/6M/10Y/ATM 0.0075\n20251231 SWAPTION/RATE_LNVOL/EUR/6M/10Y/ATM 1",
    ],
)
def test_ways_to_write_a_quote(write, text):
    assert read_swaptions(write("s.csv", text)).to_numpy().tolist() == [[0.5, 10, 0.0075]]


@pytest.mark.parametrize(
    ("row", "problem"),
    [("1,5,0.25", "Black"), ("1,18M,0.007", "whole years"), ("soon,5,0.007", "6M"), ("12M,2,0.007", "earlier row")],
)
def test_a_bad_quote_is_named(write, row, problem):
    with pytest.raises(InputError, match=f"row 3.*{problem}"):
        read_swaptions(write("s.csv", f"expiry,tenor,volatility\n1,2,0.007\n{row}\n"))
