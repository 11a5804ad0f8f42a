"""What a replicating portfolio may hold: each instrument's payment in the scenarios, and its price in closed form."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import exp, sqrt
from typing import Literal

import numpy as np
from scipy.special import ndtri

from bestand.common import Text, say
from bestand.common.arrays import FloatArray
from bestand.valuation.engine.closed_form import black_put
from bestand.valuation.market.curves import Curve
from bestand.valuation.market.hull_white import forward_put, forward_swap, normal_volatility, payer_swaption
from bestand.valuation.market.scenarios import Market, Scenarios

Kind = Literal["zero_bond", "equity", "payer_swaption", "receiver_swaption", "equity_put"]
KINDS: dict[Kind, Text] = {
    "zero_bond": say("Zero bonds"),
    "equity": say("Equities"),
    "payer_swaption": say("Payer swaptions"),
    "receiver_swaption": say("Receiver swaptions"),
    "equity_put": say("Equity puts"),
}
_TENOR = 10
_YEARLY = 5  # options expire in each of the first years, and from then on in every so many
_LAST_EXPIRY = 60


@dataclass(frozen=True)
class Instrument:
    """For a notional of 1. It pays once, in `year`: equities are sold then, and a swaption is settled in cash."""

    kind: Kind
    year: int
    strike: float = 0.0
    tenor: int = 0

    def payment(self, scenarios: Scenarios, index: float = 1.0) -> FloatArray:
        """`index` is today's price of the equities, here and in `price`."""
        if self.kind == "zero_bond":
            return np.ones(scenarios.count)
        if self.kind == "equity":
            return index * scenarios.equity[self.year]
        if self.kind == "equity_put":
            return np.maximum(self.strike - index * scenarios.equity[self.year], 0)
        bonds = scenarios.bonds_in(self.year, np.arange(1, self.tenor + 1))
        swap = 1 - bonds[-1] - self.strike * bonds.sum(axis=0)
        return np.maximum(swap if self.kind == "payer_swaption" else -swap, 0)

    def price(self, curve: Curve, market: Market, index: float = 1.0) -> float:
        discount = float(curve.discount(self.year))
        if self.kind == "zero_bond":
            return discount
        if self.kind == "equity":
            return index
        if self.kind == "equity_put":
            return black_put(index, discount * self.strike, _equity_deviation(market, self.year))
        payer = payer_swaption(curve, market.mean_reversion, market.rate_volatility, self.year, self.tenor, self.strike)
        bonds = curve.discount(self.year + np.arange(1, self.tenor + 1))
        swap = float(discount - bonds[-1] - self.strike * bonds.sum())
        return payer if self.kind == "payer_swaption" else payer - swap


def candidates(curve: Curve, market: Market, years: int) -> Iterator[Instrument]:
    """Options are struck at the forward, and one standard deviation out of the money."""
    yield from (Instrument("zero_bond", year) for year in range(years + 1))
    for year in range(1, min(years, _LAST_EXPIRY) + 1):
        if year > _YEARLY and year % _YEARLY and year != years:
            continue
        if market.rate_volatility:
            rate = forward_swap(curve, year, _TENOR)[0]
            step = sqrt(year) * normal_volatility(curve, market.mean_reversion, market.rate_volatility, year, _TENOR)
            yield from (Instrument("payer_swaption", year, strike, _TENOR) for strike in (rate, rate + step))
            yield from (Instrument("receiver_swaption", year, strike, _TENOR) for strike in (rate, rate - step))
        if market.equity_volatility:
            forward = 1 / float(curve.discount(year))
            fall = exp(-_equity_deviation(market, year))
            yield Instrument("equity", year)
            yield from (Instrument("equity_put", year, strike) for strike in (forward, forward * fall))


def _equity_deviation(market: Market, year: int) -> float:
    """Of the logarithm of the forward price, with rates at random."""
    put = forward_put(market.mean_reversion, market.rate_volatility, market.equity_volatility, market.correlation, year)
    return float(2 * ndtri((1 + put) / 2))
