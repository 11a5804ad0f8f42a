"""Closed forms of the Hull-White model with mean reversion `a` and volatility `sigma`. Both may be 0."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import ndtr

from bestand.common.arrays import FloatArray
from bestand.valuation.market.curves import Curve


def loading(a: float, tau: ArrayLike) -> FloatArray:
    """B(τ) = (1 − exp(−aτ)) / a."""
    tau = np.asarray(tau, dtype=float)
    return -np.expm1(-a * tau) / a if a > 1e-100 else tau


def variance(a: float, tau: ArrayLike) -> FloatArray:
    """V(τ) / σ², the variance of the state's integral. A series takes over where the closed form would cancel."""
    tau = np.asarray(tau, dtype=float)
    y = a * tau
    z = np.maximum(y, 0.01)
    closed = (z + 2 * np.expm1(-z) - np.expm1(-2 * z) / 2) / z**3
    series = 1 / 3 - y / 4 + 7 * y**2 / 60 - y**3 / 24 + 31 * y**4 / 2520 - y**5 / 320
    return tau**3 * np.where(y < 0.01, series, closed)


def payer_swaption(curve: Curve, a: float, sigma: float, expiry: float, tenor: int, strike: float) -> float:
    """The right to pay `strike` once a year on a notional of 1: a put at par on a coupon bond."""
    terms = np.arange(1.0, tenor + 1)
    payments = np.where(terms == tenor, strike + 1, strike)
    return coupon_bond_put(curve, a, sigma, expiry, terms, payments, 1.0)


def forward_swap(curve: Curve, expiry: float, tenor: int) -> tuple[float, float]:
    """The forward swap rate, and the price of a swaption struck at it per unit of normal volatility."""
    prices = curve.discount(expiry + np.arange(tenor + 1))
    annuity = prices[1:].sum()
    swap_rate = (prices[0] - prices[-1]) / annuity
    vega = annuity * np.sqrt(expiry / (2 * np.pi))
    return float(swap_rate), float(vega)


def normal_volatility(curve: Curve, a: float, sigma: float, expiry: float, tenor: int) -> float:
    """The model's volatility of a swaption at the money."""
    rate, vega = forward_swap(curve, expiry, tenor)
    return payer_swaption(curve, a, sigma, expiry, tenor, rate) / vega


def forward_put(a: float, sigma: float, equity_volatility: float, correlation: float, expiry: float) -> float:
    """A put on an equity index of 1, struck at its forward price. It does not depend on the curve."""
    integral = variance(a, expiry)
    mean_loading = a * integral + loading(a, expiry) ** 2 / 2  # ∫B, in a form that holds at a = 0
    covariance = correlation * equity_volatility * sigma * mean_loading
    total_variance = equity_volatility**2 * expiry + 2 * covariance + sigma**2 * integral
    return float(2 * ndtr(np.sqrt(np.maximum(total_variance, 0)) / 2) - 1)


def coupon_bond_put(
    curve: Curve, a: float, sigma: float, expiry: float, terms: FloatArray, payments: FloatArray, strike: float
) -> float:
    """Jamshidian: the put is exercised above one value of the state, so it is a sum of puts on zero bonds.

    Negative coupons leave that value unique, because the payments still change sign only once.
    """
    present_values = np.append(strike * curve.discount(expiry), -payments * curve.discount(expiry + terms))
    deviations = sigma * np.sqrt(loading(2 * a, expiry)) * loading(a, np.append(0, terms))  # of log prices at expiry

    def payoff(z: float) -> float:  # at the standardised state z, up to a positive factor
        exponents = -deviations * (z + deviations / 2)
        return float(present_values @ np.exp(exponents - exponents.max()))

    far = 12 + deviations[-1]
    if payoff(-far) * payoff(far) >= 0:
        return max(float(present_values.sum()), 0.0)
    critical_state = brentq(payoff, -far, far)
    return float(present_values @ ndtr(-critical_state - deviations))
