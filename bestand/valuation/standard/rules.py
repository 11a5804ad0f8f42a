"""What the insurer and the holders do in the standard procedure."""

import numpy as np
from pydantic import Field

from bestand.common.arrays import FloatArray
from bestand.common.settings import Flag, Names, Rate, Settings, Share, Whole
from bestand.valuation.curves import Curve

NO_BONUS = -1.0
"""A declared rate below every guaranteed one."""


class Rules(Settings):
    """From the second year on, with A, V and MW the segment's assets, reserve and guarantee value:

    equity quota   clip((A / max(V, MW) − 1) / equity_stress, 0, equity_limit)
    declared rate  yield_share · y₁₀ + buffer_release · (A / V − 1 − target_buffer), within declared_step of the last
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
