"""The Zinsabschlag: the cost of the options, expressed as a cut in the discount rates."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from bestand.common.arrays import FloatArray
from bestand.valuation.market.curves import Curve

LARGEST_CUT = 0.05


def value_after_cut(cash_flows: FloatArray, curve: Curve, cuts: ArrayLike) -> FloatArray:
    """MW_G(Δ) = Σ CF(t) · (1 + s(t) − Δ)^−t, with the spot rates s, for each Δ of `cuts`."""
    times = np.arange(1, len(cash_flows))
    discount = (1 + curve.spot(times) - np.asarray(cuts)[..., None]) ** -times
    return cash_flows[0] + (discount * cash_flows[1:]).sum(axis=-1)


def zinsabschlag(cash_flows: ArrayLike, curve: Curve, option_cost: float) -> float | None:
    """Smallest parallel cut in the spot curve that raises the value of `cash_flows` by `option_cost`.

    `cash_flows[t]` is the net guaranteed outgo at time t in years. The result is a decimal rate, or None if no cut up
    to 500 bp does it: with premiums among the cash flows, a cut may lower their value.
    """
    if option_cost == 0:
        return 0.0
    flows = np.asarray(cash_flows, dtype=float)
    guarantee_value = value_after_cut(flows, curve, 0.0)

    def excess(cuts: ArrayLike) -> FloatArray:
        rise = value_after_cut(flows, curve, cuts) - guarantee_value
        return np.sign(option_cost) * (rise - option_cost)

    grid = np.linspace(0, LARGEST_CUT, 2001)
    reached = np.flatnonzero(excess(grid) >= 0)
    return float(brentq(excess, grid[reached[0] - 1], grid[reached[0]], xtol=1e-14)) if len(reached) else None


def standard_error_bp(cash_flows: FloatArray, curve: Curve, cut: float, cost_error: float) -> float:
    """Of the Zinsabschlag `cut`: the standard error of the option cost, over what one more basis point adds."""
    below, above = value_after_cut(cash_flows, curve, [cut - 0.5e-4, cut + 0.5e-4])
    return cost_error / abs(float(above - below)) if cost_error else 0.0
