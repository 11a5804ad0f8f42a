"""Risk-neutral scenarios: Hull-White rates fitted exactly to the curve, and Black-Scholes equities."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field

from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Charted, Series
from bestand.common.settings import Rate, Settings, Whole
from bestand.common.words import Text
from bestand.valuation.curves import Curve

_BLOCK = 256  # draws that share a random stream
YEARS_AHEAD = Text("years from the valuation date", "Jahre ab Stichtag")


class Market(Settings):
    """The model's parameters and the size of the simulation."""

    mean_reversion: Rate = Field(default=0.10, ge=0, le=5)
    rate_volatility: Rate = Field(default=0.0075, ge=0, le=0.05)
    equity_volatility: Rate = Field(default=0.20, ge=0, le=1)
    correlation: Rate = Field(default=0.0, ge=-1, le=1)
    """Of the shocks to the short rate and to equities."""
    scenarios: Whole = Field(default=5000, ge=1, le=2_000_000)
    """Rounded up to an even number of at least 4, so that there are pairs and a standard error."""
    sampling: Literal["antithetic", "plain"] = "antithetic"


@dataclass(frozen=True, eq=False)
class Scenarios(Charted):
    """Arrays of year (from 0) by scenario. `state` is the short rate less its deterministic part."""

    curve: Curve
    market: Market
    state: FloatArray
    deflator: FloatArray
    equity: FloatArray

    @property
    def years(self) -> int:
        return len(self.state) - 1

    @property
    def count(self) -> int:
        return self.state.shape[1]

    def bond_prices(self, terms: ArrayLike, paths: slice = slice(None), years: int | None = None) -> FloatArray:
        """Prices of zero bonds by year (up to `years`), term and scenario."""
        state = self.state[: None if years is None else years + 1, paths]
        a, sigma = self.market.mean_reversion, self.market.rate_volatility
        t, m = np.arange(float(len(state)))[:, None], np.asarray(terms, dtype=float)
        convexity = sigma**2 * (_variance(a, m) - _variance(a, t + m) + _variance(a, t)) / 2
        level = np.log(self.curve.discount(t + m) / self.curve.discount(t)) + convexity
        prices = -_loading(a, m)[:, None] * state[:, None]
        prices += level[:, :, None]
        return np.exp(prices, out=prices)

    def mean(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean over the last dimension, the scenarios, and its standard error. An antithetic pair counts once."""
        if self.market.sampling == "antithetic":
            values = (values[..., 0::2] + values[..., 1::2]) / 2
        return values.mean(axis=-1), values.std(axis=-1, ddof=1) / np.sqrt(values.shape[-1])

    def summary(self) -> pd.DataFrame:
        """Percentiles of the ten-year rate, by year."""
        rates = self.bond_prices([10])[:, 0] ** -0.1 - 1
        levels = [5, 25, 50, 75, 95]
        return pd.DataFrame(np.percentile(rates, levels, axis=1).T, columns=levels).rename_axis("year")

    def charts(self) -> list[Chart]:
        terms, fan, percent = np.arange(1, 61), 100 * self.summary(), Text("% a year", "% pro Jahr")
        curve = [
            Series(Text("spot rate", "Kassazins"), terms, 100 * self.curve.spot(terms)),
            Series(
                Text("one-year forward rate", "einjähriger Terminzins"),
                terms,
                100 * self.curve.forward(terms - 1),
                style=1,
            ),
        ]
        bands = [
            Series(Text("median", "Median"), fan.index, fan[50]),
            Series(Text("5 % to 95 %", "5 % bis 95 %"), fan.index, fan[95], "band", 3, fan[5]),
            Series(Text("25 % to 75 %", "25 % bis 75 %"), fan.index, fan[75], "band", 0, fan[25]),
        ]
        return [
            Chart(
                Text("Risk-free curve", "Risikofreie Zinskurve"),
                Text("term in years", "Laufzeit in Jahren"),
                percent,
                curve,
            ),
            Chart(
                Text("Ten-year rate in the scenarios", "Zehnjahreszins in den Szenarien"), YEARS_AHEAD, percent, bands
            ),
        ]


def simulate(
    curve: Curve, market: Market | None = None, *, years: int = 60, seed: int = 1, stream: int = 0
) -> Scenarios:
    """Annual steps from the exact joint law of the state and its integral, so that they have no bias.

    Scenario k depends on `seed`, `stream` and k alone. Different streams of one seed are independent.
    """
    market = market or Market()
    a, sigma, rho = market.mean_reversion, market.rate_volatility, market.correlation
    first, second, third = _normals(market, years, seed, stream)

    # One year's shocks to the state and to its integral, for σ = 1. Together they give the Brownian increment.
    loading, spread = _loading(a, 1.0), np.sqrt(_loading(2 * a, 1.0))
    shared = loading**2 / 2 / spread
    to_state = spread * first
    to_integral = shared * first + np.sqrt(_variance(a, 1.0) - shared**2) * second
    to_equity = rho * (to_state + a * to_integral) + np.sqrt(1 - rho**2) * third

    state, integral, brownian = np.zeros((3, years + 1, first.shape[1]))
    for t in range(years):
        state[t + 1] = np.exp(-a) * state[t] + sigma * to_state[t]
        integral[t + 1] = integral[t] + loading * state[t] + sigma * to_integral[t]
        brownian[t + 1] = brownian[t] + to_equity[t]
    times = np.arange(years + 1.0)[:, None]
    deflator = curve.discount(times) * np.exp(-(sigma**2) * _variance(a, times) / 2 - integral)
    equity = np.exp(market.equity_volatility * brownian - market.equity_volatility**2 * times / 2) / deflator
    return Scenarios(curve, market, state, deflator, equity)


def _normals(market: Market, years: int, seed: int, stream: int) -> FloatArray:
    """Three factors by year by scenario. Drawn year by year, so that a longer horizon leaves the early years alone."""
    count = max(4, market.scenarios + market.scenarios % 2)
    paired = market.sampling == "antithetic"
    draws = count // 2 if paired else count
    blocks = [
        np.random.default_rng([seed, stream, block]).standard_normal((years, 3, _BLOCK))
        for block in range(-(-draws // _BLOCK))
    ]
    normals = np.concatenate(blocks, axis=2)[:, :, :draws].swapaxes(0, 1)
    return np.stack([normals, -normals], axis=-1).reshape(3, years, count) if paired else normals


def _loading(a: float, tau: ArrayLike) -> FloatArray:
    """B(τ) = (1 − exp(−aτ)) / a."""
    tau = np.asarray(tau, dtype=float)
    return -np.expm1(-a * tau) / a if a > 1e-100 else tau


def _variance(a: float, tau: ArrayLike) -> FloatArray:
    """V(τ) / σ², the variance of the state's integral. A series takes over where the closed form would cancel."""
    tau = np.asarray(tau, dtype=float)
    y = a * tau
    z = np.maximum(y, 0.01)
    closed = (z + 2 * np.expm1(-z) - np.expm1(-2 * z) / 2) / z**3
    series = 1 / 3 - y / 4 + 7 * y**2 / 60 - y**3 / 24 + 31 * y**4 / 2520 - y**5 / 320
    return tau**3 * np.where(y < 0.01, series, closed)
