"""The Hull-White parameters that come closest to the market's swaption volatilities."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from bestand.common import Finding, InputError, finding, say
from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Charted, Series
from bestand.valuation.market.curves import Curve
from bestand.valuation.market.hull_white import normal_volatility

EXPIRY = say("expiry in years")
NORMAL_VOLATILITY = say("normal volatility, bp")
POOR_FIT = 0.10
"""The share of a quoted volatility by which a model may miss it."""
_WEAK_REVERSION = 0.01
_LARGEST = np.array([500.0, 5.0])  # σ in bp and a: the bounds of Market


@dataclass(frozen=True, eq=False)
class Calibration(Charted):
    """`quotes` has, by `expiry` and `tenor`, the market's `volatility` and that of the `model`."""

    mean_reversion: float
    rate_volatility: float
    quotes: pd.DataFrame

    @property
    def error(self) -> float:
        """The root mean square of the differences in volatility."""
        return float(np.sqrt(((self.quotes["model"] - self.quotes["volatility"]) ** 2).mean()))

    @property
    def findings(self) -> tuple[Finding, ...]:
        poor = self.error > POOR_FIT * self.quotes["volatility"].mean() + 1e-8
        cure = say(" One factor cannot follow them all: keep the expiries and tenors that match the liabilities.")
        message = say(
            "With a = {c.mean_reversion:.2%} and σ = {c.rate_volatility:.3%}, the model misses the {count:,} swaption "
            "volatilities by {error:.1f} bp (root mean square).{cure}"
        )
        text = message.format(c=self, count=len(self.quotes), error=1e4 * self.error, cure=cure if poor else "")
        found = finding("warning" if poor else "passed", text)
        if self.mean_reversion >= _WEAK_REVERSION or not self.rate_volatility:
            return (found,)
        message = say(
            "With a below {a:.0%}, rates spread almost without limit, and values after some decades rest on a few "
            "paths. Leave out the short expiries, or give a larger mean_reversion."
        )
        return found, finding("warning", message, a=_WEAK_REVERSION)

    def summary(self) -> pd.DataFrame:
        """The model's volatility less the market's, in bp, by expiry and tenor."""
        gaps = self.quotes.assign(gap=1e4 * (self.quotes["model"] - self.quotes["volatility"]))
        return gaps.pivot_table(index="expiry", columns="tenor", values="gap")

    def charts(self) -> list[Chart]:
        tenors = np.unique(self.quotes["tenor"])
        market, model = [], []
        for style, tenor in enumerate(dict.fromkeys(tenors[[0, len(tenors) // 2, -1]])):
            quotes = self.quotes[self.quotes["tenor"] == tenor]
            expiry, quoted, fitted = quotes["expiry"], quotes["volatility"], quotes["model"]
            market.append(Series(say("market, {n}-year swap", n=tenor), expiry, 1e4 * quoted, "points", style))
            model.append(Series(say("model, {n}-year swap", n=tenor), expiry, 1e4 * fitted, style=style))
        return [Chart(say("Calibration to swaptions"), EXPIRY, NORMAL_VOLATILITY, market + model)]


def calibrate(curve: Curve, quotes: pd.DataFrame, mean_reversion: float | None = None) -> Calibration:
    """Least squares in the normal volatilities that `read_swaptions` gives. Given `mean_reversion`, it fits σ."""
    free = 2 if mean_reversion is None else 1
    if len(quotes) < free:
        raise InputError(say("there are fewer swaptions than parameters. Add quotes, or give mean_reversion."))
    swaps = list(zip(quotes["expiry"], quotes["tenor"], strict=True))
    market = quotes["volatility"].to_numpy()

    def a_and_sigma(x: FloatArray) -> tuple[float, float]:  # x has σ in bp, and then a if that is free
        return float(x[1]) if mean_reversion is None else mean_reversion, float(x[0]) / 1e4

    def model(x: FloatArray) -> FloatArray:
        return np.array([normal_volatility(curve, *a_and_sigma(x), expiry, tenor) for expiry, tenor in swaps])

    largest = _LARGEST[:free]
    best = np.minimum([1e4 * market.mean(), 0.05][:free], largest)
    if market.any():
        fit = least_squares(lambda x: 1e4 * (model(x) - market), best, bounds=(0, largest), x_scale=[100, 0.1][:free])
        if not fit.success or (fit.x > 0.999 * largest).any():
            cure = say("Check that they are normal volatilities, or give a small mean_reversion.")
            message = say("no Hull-White model with σ up to 5 % and a up to 5 fits these swaptions. {cure}", cure=cure)
            raise InputError(message)
        best = np.where(fit.x < 1e-9, 0.0, fit.x)
    return Calibration(*a_and_sigma(best), quotes.assign(model=model(best)))
