"""The scenarios' paths as the kernels take them: in blocks. A block's number of paths is called its `lanes`."""

import math

from bestand.common import InputError, say
from bestand.common.arrays import FloatArray
from bestand.valuation.market.scenarios import Scenarios


def path_blocks(scenarios: Scenarios, years: int, widest: int, threads: int) -> list[slice]:
    """For a run of so many `years`: blocks of up to about `widest` paths, and as many for each thread."""
    if years > scenarios.years:
        message = say("the policies run for {years} years and the scenarios for {given}. Simulate with years={years}.")
        raise InputError(message.format(years=years, given=scenarios.years))
    blocks = threads * math.ceil(scenarios.count / widest / threads)
    lanes = 16 * math.ceil(scenarios.count / blocks / 16)
    return [slice(start, min(start + lanes, scenarios.count)) for start in range(0, scenarios.count, lanes)]


def ten_year_rate(prices: FloatArray) -> FloatArray:
    """The spot rate, from the prices of zero bonds by term and scenario."""
    return prices[10] ** -0.1 - 1
