"""Risk-neutral scenarios: Hull-White rates fitted exactly to the curve, and Black-Scholes equities."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field

from bestand.common import limits, say
from bestand.common.arrays import FloatArray, IntArray
from bestand.common.charts import Chart, Charted, Series
from bestand.common.settings import Rate, Settings, Whole
from bestand.valuation.market.curves import Curve
from bestand.valuation.market.hull_white import loading, variance
from bestand.valuation.market.sampling import Sampling, mean_and_error, normals, path_count

YEARS_AHEAD = say("years from the valuation date")


class Market(Settings):
    """The model's parameters and the size of the simulation."""

    mean_reversion: Rate = Field(default=0.10, ge=0, le=5)
    rate_volatility: Rate = Field(default=0.0075, ge=0, le=0.05)
    equity_volatility: Rate = Field(default=0.20, ge=0, le=1)
    correlation: Rate = Field(default=0.0, ge=-1, le=1)
    """Of the shocks to the short rate and to equities."""
    scenarios: Whole = Field(default=5000, ge=1, le=limits.SCENARIOS)
    """Rounded up to an even number of at least 4, or for Sobol to a multiple of 16: there must be a standard error."""
    sampling: Sampling = "antithetic"


@dataclass(frozen=True, eq=False)
class Scenarios(Charted):
    """Arrays of year (from 0) by scenario. `state` is the short rate less its deterministic part."""

    curve: Curve
    market: Market
    state: FloatArray
    deflator: FloatArray
    equity: FloatArray
    seed: int = 1
    stream: int = 0

    @property
    def years(self) -> int:
        return len(self.deflator) - 1

    @property
    def count(self) -> int:
        return self.deflator.shape[1]

    @property
    def for_checks(self) -> int:
        """Internal: how many of the first paths are no pilot paths."""
        return self.count

    @property
    def for_pilots(self) -> int:
        """Internal: how many `others` are worth searching for pilot paths. A small study searches fewer."""
        return 2 * self.count

    def bond_prices(self, terms: ArrayLike, paths: slice = slice(None), years: int | None = None) -> FloatArray:
        """Prices of zero bonds by year (up to `years`), term and scenario."""
        return self._bonds(terms, slice(None if years is None else years + 1), paths)

    def bonds_in(self, year: int, terms: ArrayLike) -> FloatArray:
        """Prices of zero bonds in one year, by term and scenario."""
        return self._bonds(terms, slice(year, year + 1), slice(None))[0]

    def bond_curves(self, longest: IntArray, paths: slice) -> Iterator[FloatArray]:
        """For each year in turn, the prices of zero bonds by term, from 0 to that year's `longest`, and scenario."""
        level, slopes = self._log_prices(np.arange(longest.max() + 1), slice(len(longest)))
        for year, terms in enumerate(longest + 1):
            prices = slopes[:terms] * self.state[year, paths]
            prices += level[year, :terms]
            yield np.exp(prices, out=prices)

    def _bonds(self, terms: ArrayLike, years: slice, paths: slice) -> FloatArray:
        state = self.state[years, paths]
        level, slopes = self._log_prices(terms, years)
        prices = np.empty((len(state), len(slopes), state.shape[1]))
        for year, in_year in enumerate(prices):  # a year at a time stays in the processor's cache
            np.multiply(slopes, state[year], out=in_year)
            in_year += level[year]
            np.exp(in_year, out=in_year)
        return prices

    def _log_prices(self, terms: ArrayLike, years: slice) -> tuple[FloatArray, FloatArray]:
        """A bond's log price is linear in the state: its level by year and term, and its slope by term, as columns."""
        a, sigma = self.market.mean_reversion, self.market.rate_volatility
        t = np.arange(self.years + 1.0)[years, None]
        m = np.asarray(terms, dtype=float)
        convexity = sigma**2 * (variance(a, m) - variance(a, t + m) + variance(a, t)) / 2
        level = np.log(self.curve.discount(t + m) / self.curve.discount(t)) + convexity
        return level[:, :, None], -loading(a, m)[:, None]

    def mean(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean over the last dimension, the scenarios, and its standard error. A pair or replicate counts once."""
        return mean_and_error(values, self.market.sampling)

    def variant(self, curve: Curve, volatility: float = 1.0) -> "Scenarios | None":
        """The same random numbers on `curve`, with both volatilities times `volatility`. None where that cannot be."""
        scaled = {key: volatility * getattr(self.market, key) for key in ("rate_volatility", "equity_volatility")}
        market = self.market.model_copy(update=scaled)
        return simulate(curve, market, years=self.years, seed=self.seed, stream=self.stream)

    def first(self, count: int) -> Self:
        """The first `count` paths, rounded up so that their standard error is valid; all, if there are no more."""
        count = path_count(count, self.market.sampling)
        return self if count >= self.count else self.take(slice(count))

    def others(self, count: int, batch: int = 0) -> "Scenarios":
        """`count` paths that are independent of `first(count)`: each `batch` from a further random stream."""
        market = self.market.model_copy(update={"scenarios": count})
        return simulate(self.curve, market, years=self.years, seed=self.seed, stream=self.stream + 1 + batch)

    def take(self, paths: slice | IntArray) -> Self:
        """Internal. A standard error is valid only on those of `first` and `others`."""
        state, deflator, equity = (values[:, paths].copy() for values in (self.state, self.deflator, self.equity))
        market = self.market.model_copy(update={"scenarios": deflator.shape[1]})
        return replace(self, market=market, state=state, deflator=deflator, equity=equity)

    def summary(self) -> pd.DataFrame:
        """Percentiles of the ten-year rate, by year."""
        rates = self.bond_prices([10])[:, 0] ** -0.1 - 1
        levels = [5, 25, 50, 75, 95]
        return pd.DataFrame(np.percentile(rates, levels, axis=1).T, columns=levels).rename_axis("year")

    def charts(self) -> list[Chart]:
        terms = np.arange(1, 61)
        fan = 100 * self.summary()
        curve = [
            Series(say("spot rate"), terms, 100 * self.curve.spot(terms)),
            Series(say("one-year forward rate"), terms, 100 * self.curve.forward(terms - 1), style=1),
        ]
        bands = [
            Series(say("median"), fan.index, fan[50]),
            Series(say("5 % to 95 %"), fan.index, fan[95], "band", 3, fan[5]),
            Series(say("25 % to 75 %"), fan.index, fan[75], "band", 0, fan[25]),
        ]
        return [
            Chart(say("Risk-free curve"), say("term in years"), say("% a year"), curve),
            Chart(say("Ten-year rate in the scenarios"), YEARS_AHEAD, say("% a year"), bands),
        ]


def simulate(
    curve: Curve, market: Market | None = None, *, years: int = 60, seed: int = 1, stream: int = 0
) -> Scenarios:
    """Annual steps from the exact joint law of the state and its integral, so that they have no bias.

    Scenario k depends on `seed`, `stream` and k alone. Different streams of one seed are independent.
    """
    market = market or Market()
    limits.check_scenarios(market.scenarios, years)
    a, sigma, rho = market.mean_reversion, market.rate_volatility, market.correlation
    first, second, third = normals(market.sampling, path_count(market.scenarios, market.sampling), years, seed, stream)

    # One year's shocks to the state and to its integral, for σ = 1. Together they give the Brownian increment.
    one_year_loading = loading(a, 1.0)
    state_deviation = np.sqrt(loading(2 * a, 1.0))
    shared = one_year_loading**2 / 2 / state_deviation  # the covariance of the two, over the state's deviation
    to_state = state_deviation * first
    to_integral = shared * first + np.sqrt(variance(a, 1.0) - shared**2) * second
    to_equity = rho * (to_state + a * to_integral) + np.sqrt(1 - rho**2) * third

    state, integral, brownian = np.zeros((3, years + 1, first.shape[1]))
    for t in range(years):
        state[t + 1] = np.exp(-a) * state[t] + sigma * to_state[t]
        integral[t + 1] = integral[t] + one_year_loading * state[t] + sigma * to_integral[t]
        brownian[t + 1] = brownian[t] + to_equity[t]
    times = np.arange(years + 1.0)[:, None]
    deflator = curve.discount(times) * np.exp(-(sigma**2) * variance(a, times) / 2 - integral)
    equity = np.exp(market.equity_volatility * brownian - market.equity_volatility**2 * times / 2) / deflator
    return Scenarios(curve, market, state, deflator, equity, seed, stream)
