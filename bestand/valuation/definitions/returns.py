"""A smoothed net return (Nettoverzinsung) on every path."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bestand.common import InputError, say
from bestand.common.arrays import FloatArray
from bestand.common.settings import Settings, Share
from bestand.valuation.definitions.values import Years
from bestand.valuation.engine.closed_form import Interest
from bestand.valuation.market.scenarios import Scenarios


class NetReturn(Settings):
    """The bonds earn a moving mean of past yields, and the equities their return over the year."""

    equity_quota: Share = 0.05
    yield_term: Years = 10
    averaging_years: Years = 5
    historic_yield: Interest = 0.0188
    """Stands for every yield before the first one that is taken from the scenarios."""
    yield_timing: Literal["start", "end"] = "start"
    """Whether the newest yield in a year's mean is that at the year's start or at its end."""


def net_return(scenarios: Scenarios, assets: NetReturn | None = None, years: int | None = None) -> FloatArray:
    """By year and scenario, for all years unless told. Row t is earned from time t to t + 1."""
    assets = assets or NetReturn()
    years = scenarios.years if years is None else years
    if not 1 <= years <= scenarios.years:
        message = say("the scenarios cover years 1 to {last}, not {years}. Simulate them for that term.")
        raise InputError(message.format(last=scenarios.years, years=years))
    first = int(assets.yield_timing == "end")
    prices = scenarios.bond_prices([assets.yield_term], years=years)[first : first + years, 0]
    history = np.full((assets.averaging_years - 1, scenarios.count), assets.historic_yield)
    yields = prices ** (-1 / assets.yield_term) - 1
    bonds = sliding_window_view(np.concatenate([history, yields]), assets.averaging_years, axis=0).mean(axis=-1)
    equities = scenarios.equity[1 : years + 1] / scenarios.equity[:years] - 1
    return (1 - assets.equity_quota) * bonds + assets.equity_quota * equities
