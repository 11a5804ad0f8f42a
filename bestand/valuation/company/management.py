"""The management rules, as functions that a user may replace. Each works on a block of scenarios at once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.valuation.company.assets import Assets
from bestand.valuation.company.minimum_allocation import minimum_allocation
from bestand.valuation.company.rules import CompanyRules
from bestand.valuation.engine.ratios import ratio
from bestand.valuation.market.scenarios import Scenarios


@dataclass(eq=False)
class Position:
    """The company at its last balance date, `year` years from the valuation date. Rules read it and change nothing.

    Arrays have an entry for each of `scenarios`' `paths`. `assets` stand as they do when the rule is asked. `accounts`
    is what interest is credited on, for each of the rising `guaranteed_rates`. `declared_rate` and `allocation` are
    last year's.
    """

    rules: CompanyRules
    scenarios: Scenarios
    paths: slice
    year: int
    assets: Assets
    reserve: FloatArray
    zzr: FloatArray
    free_rfb: FloatArray
    terminal_fund: FloatArray
    equity: FloatArray
    declared_rate: FloatArray
    allocation: FloatArray
    ten_year_rate: FloatArray
    guaranteed_rates: FloatArray
    accounts: FloatArray

    def cost_of(self, rate: FloatArray) -> FloatArray:
        """The bonus that a declared rate is expected to cost in the coming year."""
        return (np.maximum(rate - self.guaranteed_rates[:, None], 0) * self.accounts).sum(axis=0)

    def rate_for(self, budget: FloatArray) -> FloatArray:
        """The declared rate that costs `budget`. A deficit takes it below the lowest guarantee, down to 0."""
        held = self.accounts.cumsum(axis=0)
        guaranteed_interest = (self.guaranteed_rates[:, None] * self.accounts).cumsum(axis=0)
        interest = np.maximum(budget, 0)[..., None, :] + guaranteed_interest
        rate = ratio(interest, held, np.inf).min(axis=-2)
        deficit = ratio(np.minimum(budget, 0), held[-1])
        return np.where(held[-1] > 0, np.maximum(rate + deficit, np.minimum(rate, 0)), self.declared_rate)


class Surplus(NamedTuple):
    """A year's results. `creditable_income` is the policyholders' part of `income`, after investment costs.

    `interest` is the guaranteed interest and the rise in the ZZR. `direct_credit` is the bonus that the RfB lacked.
    """

    income: FloatArray
    creditable_income: FloatArray
    interest: FloatArray
    risk: FloatArray
    other: FloatArray
    direct_credit: FloatArray

    @property
    def gross(self) -> FloatArray:
        return self.income - self.interest + self.risk + self.other


def corridor_rate(position: Position) -> FloatArray:
    """What the last allocation pays for, with a share of the free RfB's distance from its corridor.

    It keeps within a step of the last rate, or of the lowest guarantee, unless the free RfB cannot pay for that.
    """
    rules, rfb, last = position.rules, position.free_rfb, position.declared_rate
    if position.year == 0:
        return last
    reserve = np.maximum(position.reserve, 0)
    outside = rfb - np.clip(rfb, rules.rfb_lower * reserve, rules.rfb_upper * reserve)
    budget = position.allocation + rules.rfb_release * outside
    aim, lowest, most = position.rate_for(np.array([budget, 0 * rfb, rfb]))
    stepped = np.clip(aim, last - rules.declared_step, np.maximum(last, lowest) + rules.declared_step)
    return np.minimum(stepped, most)


def constant_quota(position: Position) -> float:
    return position.rules.equity_quota


def steady_gains(position: Position, shortfall: FloatArray) -> FloatArray:
    """A share of the gains on equities, or more if the income is `shortfall` below what the guarantees need."""
    rules = position.rules
    return np.maximum(rules.gain_realisation * position.assets.equity_gains, shortfall * rules.realise_for_guarantees)


def lawful_allocation(position: Position, surplus: Surplus) -> FloatArray:
    by_law = minimum_allocation(*surplus[1:])
    by_share = position.rules.policyholder_share * np.maximum(surplus.gross, 0) - surplus.direct_credit
    return np.maximum(by_law, by_share)


@dataclass(frozen=True)
class Management:
    """The first two are asked at the start of a year, and the others at its end. Each returns a number or an array.

    With `net_return`, the assets are an account that earns this rate. They then have no market value and no leakage.
    """

    declared_rate: Callable[[Position], FloatArray | float] = corridor_rate
    equity_quota: Callable[[Position], FloatArray | float] = constant_quota
    realised_gains: Callable[[Position, FloatArray], FloatArray | float] = steady_gains
    allocation: Callable[[Position, Surplus], FloatArray | float] = lawful_allocation
    net_return: Callable[[Position], FloatArray | float] | None = None

    @property
    def replaced(self) -> list[str]:
        """The names of the rules that are the user's own."""
        return [name for name, rule in vars(self).items() if rule is not getattr(Management, name)]
