"""What the insurer and the holders do in the standard procedure."""

from typing import Annotated

import numpy as np
from pydantic import Field, Strict

from bestand.common.arrays import FloatArray
from bestand.common.settings import Flag, Names, Rate, Settings, Share, Whole
from bestand.valuation.contracts.bases import Response
from bestand.valuation.contracts.schedule import NO_BONUS
from bestand.valuation.market.curves import Curve

_SPREADS = np.linspace(-0.05, 0.05, 41)


class Rules(Settings):
    """From the second year on, with the segment's assets A, reserve V, guarantee value MW and terminal bonus T:

    equity quota   clip((A / max(V, MW) − 1) / equity_stress, 0, equity_limit)
    smoothed rate  yield_share · y₁₀ + buffer_release · min(A / V − 1 − target_buffer, 0),
                   within declared_step of the last
    declared rate  smoothed rate + buffer_release · max(A / (max(V, MW) + T) − 1 − target_buffer, 0)
    """

    segments: Names = ("product",)
    equity_quota: Share = 0.05
    """In the first year."""
    equity_limit: Share = 0.15
    equity_stress: Rate = Field(default=0.35, gt=0, le=1)
    bond_term: Whole = Field(default=6, ge=1, le=100)
    profit_sharing: Flag = True
    declared_rate: Rate | None = Field(default=None, ge=-0.05, le=0.2)
    """The first year's Gesamtverzinsung. By default, yield_share of the ten-year rate."""
    yield_share: Share = 0.9
    buffer_release: Share = 0.2
    target_buffer: Share = 0.1
    declared_step: Share = 0.005
    terminal_bonus_share: Share = 0.0
    rational_share: Share = 1.0
    transaction_cost: Share = 0.05
    dynamic_lapse: Rate | None = Field(default=None, ge=0, le=100)
    """The rise in the log force of lapse for each unit of ten-year less credited rate. By default, the fitted one."""
    assets: dict[str, Annotated[float, Strict(), Field(ge=0)]] = {}
    """The market value of a segment's assets. By default, the larger of its reserve and its guarantee value."""

    def lapse_response(self, fitted: Response | None) -> Response | None:
        if self.dynamic_lapse is None:
            return fitted
        return (_SPREADS.tolist(), np.exp(self.dynamic_lapse * _SPREADS).tolist()) if self.dynamic_lapse else None

    def on_curve(self, today: Curve, other: Curve) -> "Rules":
        """Internal. Given assets move as their bonds do."""
        bonds = float(other.discount(self.bond_term) / today.discount(self.bond_term))
        move = self.equity_quota + (1 - self.equity_quota) * bonds
        return self.model_copy(update={"assets": {name: value * move for name, value in self.assets.items()}})

    def first_declared_rate(self, curve: Curve) -> float:
        return self.yield_share * float(curve.spot(10)) if self.declared_rate is None else self.declared_rate

    def declared_rates(self, curve: Curve, years: int) -> FloatArray:
        """By year, if rates follow the forwards of `curve` and the buffer stays at its target."""
        if not self.profit_sharing:
            return np.full(years, NO_BONUS)
        rates = self.yield_share * curve.forward(np.arange(years), 10)
        rates[0] = self.first_declared_rate(curve)
        for year in range(1, years):
            rates[year] = np.clip(
                rates[year], rates[year - 1] - self.declared_step, rates[year - 1] + self.declared_step
            )
        return rates
