"""Swaptions and equity puts at the money: their prices in the scenarios, and what they should be."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bestand.common.arrays import FloatArray
from bestand.valuation.market.calibration import POOR_FIT
from bestand.valuation.market.hull_white import forward_put, forward_swap, normal_volatility
from bestand.valuation.market.scenario_file import FileScenarios
from bestand.valuation.market.scenarios import Scenarios

_EXPIRIES = (1, 5, 10, 20, 30, 50, 75, 100)
_TENORS = (5, 10, 20)
_INTERPOLATION = 0.02  # of a swaption's price, where some of its bonds are not in the file


@dataclass(frozen=True, eq=False)
class Option:
    """`payoffs` are deflated. `price` is NaN where nothing says what it should be; `slack` is a share of it."""

    kind: str
    expiry: int
    tenor: int
    payoffs: FloatArray
    price: float
    slack: float = 0.0
    vega: float = np.nan

    def volatility(self, price: float) -> float:
        """The one that `price` implies: normal for a swaption, and Black's for a put."""
        if self.kind == "swaption":
            return price / self.vega
        return float(2 * ndtri((1 + np.clip(price, 0, 1 - 1e-12)) / 2) / np.sqrt(self.expiry))


def options(scenarios: Scenarios, quotes: pd.DataFrame | None) -> Iterator[Option]:
    """Payer swaptions, whose payoff is small where the deflator is large, and puts struck at the forward price."""
    market, curve = scenarios.market, scenarios.curve
    a, sigma = market.mean_reversion, market.rate_volatility
    terms = scenarios.terms if isinstance(scenarios, FileScenarios) else np.arange(101.0)
    stated = market.model_fields_set if isinstance(scenarios, FileScenarios) else set(type(market).model_fields)
    rates_known = {"mean_reversion", "rate_volatility"} <= stated
    expiries = [expiry for expiry in _EXPIRIES if expiry <= scenarios.years]
    tenors = [tenor for tenor in _TENORS if tenor in terms] or [int(terms[1])]
    volatilities = {
        (expiry, tenor): normal_volatility(curve, a, sigma, expiry, tenor) if rates_known else np.nan
        for expiry in expiries
        for tenor in tenors
    }
    quoted = {}
    if quotes is not None:
        usable = quotes[quotes["expiry"].isin(range(scenarios.years + 1)) & quotes["tenor"].isin(terms)]
        quoted = {(int(row.expiry), int(row.tenor)): row.volatility for row in usable.itertuples()}
    for (expiry, tenor), volatility in (quoted or volatilities).items():
        rate, vega = forward_swap(curve, expiry, tenor)
        coupon_terms = np.arange(1, tenor + 1)
        bonds = scenarios.bonds_in(expiry, coupon_terms)
        payoffs = scenarios.deflator[expiry] * np.maximum(1 - bonds[-1] - rate * bonds.sum(axis=0), 0)
        slack = 0.0 if np.isin(coupon_terms, terms).all() else _INTERPOLATION
        yield Option("swaption", expiry, tenor, payoffs, volatility * vega, POOR_FIT if quoted else slack, vega)
    for expiry in expiries:
        payoffs = scenarios.deflator[expiry] * np.maximum(1 / curve.discount(expiry) - scenarios.equity[expiry], 0)
        price = forward_put(a, sigma, market.equity_volatility, market.correlation, expiry)
        yield Option("put", expiry, 0, payoffs, price if rates_known and "equity_volatility" in stated else np.nan)
