"""The company's investments over a block of scenarios, at book and at market value."""

from typing import NamedTuple

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.valuation.engine.ratios import ratio


class Holdings(NamedTuple):
    """At the valuation date. `nominal` and `coupons` are amounts, by the year (from 1) in which the bonds mature."""

    nominal: FloatArray
    coupons: FloatArray
    equities: float
    equities_book: float


def par_coupons(prices: FloatArray) -> FloatArray:
    """By term, from the prices of zero bonds of 1, 2, … years along the first dimension."""
    return (1 - prices) / prices.cumsum(axis=0)


class Assets:
    """Bonds are bought at par, for `term` years, and held at par. Equities are held at the lower of cost and market.

    `cash` is spent on each trade. Only when all else is sold can it stay negative, as a loan at the one-year rate.
    """

    bonds: FloatArray
    """Their market value."""

    def __init__(self, holdings: Holdings, term: int, prices: FloatArray, equity_level: FloatArray) -> None:
        lanes, years, self.term = prices.shape[1], len(holdings.nominal), term
        self.nominal, self.coupons = np.zeros((2, max(years, term), lanes))
        self.nominal[:years], self.coupons[:years] = holdings.nominal[:, None], holdings.coupons[:, None]
        self.equities = holdings.equities * equity_level
        self.equities_book, self.cash = np.full(lanes, holdings.equities_book), np.zeros(lanes)
        self._revalue(prices)

    @property
    def book_value(self) -> FloatArray:
        return self.cash + self.equities_book + self.nominal.sum(axis=0)

    @property
    def market_value(self) -> FloatArray:
        return self.cash + self.equities + self.bonds

    @property
    def equity_gains(self) -> FloatArray:
        return self.equities - self.equities_book

    @property
    def bond_gains(self) -> FloatArray:
        return self.bonds - self.nominal.sum(axis=0)

    def trade(self, quota: FloatArray | float, years_left: int) -> FloatArray:
        """Bring equities to `quota` of the market value, then buy bonds or sell a slice of all. Returns the gains.

        No new bond runs for more than `years_left`.
        """
        change = quota * np.maximum(self.market_value, 0) - self.equities
        sold = _share(-change, self.equities)
        gains = sold * self.equity_gains
        self.equities_book = self.equities_book * (1 - sold) + np.maximum(change, 0)
        self.equities = self.equities + change
        cash = self.cash - change

        sold = _share(-cash, self.bonds)
        bought = np.maximum(cash, 0)
        gains += sold * self.bond_gains
        self.nominal *= 1 - sold
        self.coupons *= 1 - sold
        at = min(self.term, years_left) - 1
        self.nominal[at] += bought
        self.coupons[at] += bought * (1 - self.prices[at]) / self.annuities[at]
        self.cash = cash + sold * self.bonds - bought
        self.bonds = self.bonds * (1 - sold) + bought
        return gains

    def earn(self, prices: FloatArray, equity_growth: FloatArray) -> FloatArray:
        """Move on a year. Returns interest less write-downs."""
        interest = self.coupons.sum(axis=0) + self.cash * (1 / self.prices[0] - 1)
        self.cash = self.cash + interest + self.nominal[0]
        for ladder in (self.nominal, self.coupons):
            ladder[:-1], ladder[-1] = ladder[1:], 0.0
        self._revalue(prices)
        self.equities = self.equities * equity_growth
        written_down = np.maximum(-self.equity_gains, 0)
        self.equities_book = self.equities_book - written_down
        return interest - written_down

    def realise(self, wanted: FloatArray | float) -> FloatArray:
        """Sell and buy back, equities first, as far as there are gains. Returns those that are realised."""
        on_equities = np.clip(wanted, 0, np.maximum(self.equity_gains, 0))
        self.equities_book = self.equities_book + on_equities
        gains = self.bond_gains
        sold = _share(wanted - on_equities, gains)
        if sold.any():
            values = self.nominal * self.prices + self.coupons * self.annuities
            self.coupons += sold * (values * par_coupons(self.prices) - self.coupons)
            self.nominal += sold * (values - self.nominal)
        return on_equities + sold * gains

    def sell_all(self) -> FloatArray:
        """Returns the gains."""
        gains = self.equity_gains + self.bond_gains
        self.cash = self.market_value
        for holding in (self.nominal, self.coupons, self.bonds, self.equities, self.equities_book):
            holding[:] = 0.0
        return gains

    def _revalue(self, prices: FloatArray) -> None:
        self.prices = prices[1 : len(self.nominal) + 1]
        self.annuities = self.prices.cumsum(axis=0)
        self.bonds = (self.nominal * self.prices + self.coupons * self.annuities).sum(axis=0)


def _share(part: FloatArray, whole: FloatArray) -> FloatArray:
    """From 0 to 1, and 0 of a whole that is not positive."""
    return ratio(np.minimum(np.maximum(part, 0), whole), whole)
