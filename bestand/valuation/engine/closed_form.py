"""What the models in closed form share: the range of an interest rate, and Black's put."""

from math import erfc, log, sqrt
from typing import Annotated

from pydantic import Field

from bestand.common.settings import Rate
from bestand.valuation.market.curves import HIGHEST_RATE, LOWEST_RATE

Interest = Annotated[Rate, Field(ge=LOWEST_RATE, le=HIGHEST_RATE)]


def black_put(forward: float, strike: float, deviation: float) -> float:
    """E[(strike − X)⁺] for a lognormal X with the mean `forward`, whose logarithm has this standard deviation."""
    if strike <= 0 or deviation == 0:
        return max(strike - forward, 0.0)
    d1 = (log(forward) - log(strike)) / deviation + deviation / 2
    d2 = d1 - deviation
    return max(strike * erfc(d2 / sqrt(2)) - forward * erfc(d1 / sqrt(2)), 0.0) / 2  # Φ(−d) = erfc(d / √2) / 2
