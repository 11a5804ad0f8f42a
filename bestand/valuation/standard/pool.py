"""A segment's one pool of assets: what it earns and pays, how it is managed, and what the insurer must pay in.

It knows the contracts by their ledger alone. A, V and MW are its assets, the reserve and the guarantee value.
"""

from typing import NamedTuple

import numpy as np

from bestand.common.arrays import BoolArray, FloatArray
from bestand.valuation.engine.discounting import entry, hot
from bestand.valuation.standard import ledger as line

SPENT = 0.01
"""Below this share of its peak, a segment's reserve no longer steers the strategy."""


class Strategy(NamedTuple):
    """The management's part of `Rules`."""

    equity_quota: float
    equity_limit: float
    equity_stress: float
    declared_rate: float
    yield_share: float
    buffer_release: float
    target_buffer: float
    declared_step: float


class Pool(NamedTuple):
    """By scenario, at one time."""

    assets: FloatArray
    peak_reserve: FloatArray
    steering: BoolArray
    """Whether enough of the reserve is left for the management to steer by it."""
    equity_quota: FloatArray
    smoothed_rate: FloatArray
    declared_rate: FloatArray
    leavers_share: FloatArray
    """Of A − MW, what those take who lapse at their time value."""
    terminal_cover: FloatArray
    """The share of the terminal bonus that is paid."""
    paid_in: FloatArray


def opening_pool(assets: float, strategy: Strategy, lanes: int) -> Pool:
    return Pool(
        assets=np.full(lanes, float(assets)),
        peak_reserve=np.zeros(lanes),
        steering=np.zeros(lanes, bool),
        equity_quota=np.full(lanes, strategy.equity_quota),
        smoothed_rate=np.full(lanes, strategy.declared_rate),
        declared_rate=np.full(lanes, strategy.declared_rate),
        leavers_share=np.zeros(lanes),
        terminal_cover=np.zeros(lanes),
        paid_in=np.zeros(lanes),
    )


@entry
def pay_dues(pool: Pool, growth: FloatArray, ledger: FloatArray) -> None:
    """The past year's return, and all that falls due before the holders use their options."""
    for k in range(len(growth)):
        reserve, value = ledger[line.RESERVE, k], ledger[line.GUARANTEE_VALUE, k]
        benefits = ledger[line.ENDINGS, k] + ledger[line.LAPSES, k] + ledger[line.ANNUITIES, k]
        assets = pool.assets[k] * growth[k] + ledger[line.PREMIUMS, k] - benefits

        leavers_value, leavers_reserve = ledger[line.LEAVERS_VALUE, k], ledger[line.LEAVERS_RESERVE, k]
        leavers_share = _share(leavers_reserve, leavers_reserve + ledger[line.STAYERS_RESERVE, k])
        surplus = assets - value - leavers_value
        time_value = leavers_value + leavers_share * surplus
        assets -= time_value

        free_assets = assets - max(reserve, value)
        cover = _share(free_assets, ledger[line.TERMINAL_DUE, k] + ledger[line.TERMINAL_HELD, k])
        assets -= cover * ledger[line.TERMINAL_DUE, k]

        pool.assets[k], pool.leavers_share[k], pool.terminal_cover[k] = assets, leavers_share, cover
        pool.peak_reserve[k] = max(pool.peak_reserve[k], reserve)


@entry
def manage(pool: Pool, rules: Strategy, ten_years: FloatArray, ledger: FloatArray) -> None:
    """Set the coming year's equity quota and declared rate.

    The rate is credited on the reserve after the anniversary's premium and payment, so that is where A, V and MW stand.
    """
    for k in range(len(ten_years)):
        assets, reserve, value = pool.assets[k], ledger[line.RESERVE, k], ledger[line.GUARANTEE_VALUE, k]
        pool.steering[k] = reserve > 0 and reserve >= SPENT * pool.peak_reserve[k]
        if not pool.steering[k]:
            pool.equity_quota[k], pool.declared_rate[k] = 0.0, pool.smoothed_rate[k]  # a release is not repeated
            continue
        buffer = assets / max(reserve, value) - 1
        pool.equity_quota[k] = _clip(buffer / rules.equity_stress, 0.0, rules.equity_limit)

        shortage = min(assets / reserve - 1 - rules.target_buffer, 0.0)
        aim = rules.yield_share * ten_years[k] + rules.buffer_release * shortage
        last = pool.smoothed_rate[k]
        pool.smoothed_rate[k] = _clip(aim, last - rules.declared_step, last + rules.declared_step)

        promised = max(reserve, value) + ledger[line.TERMINAL_HELD, k]  # or a terminal bonus would be declared twice
        surplus = max(assets / promised - 1 - rules.target_buffer, 0.0)
        pool.declared_rate[k] = pool.smoothed_rate[k] + rules.buffer_release * surplus


@entry
def settle(pool: Pool, ledger: FloatArray) -> None:
    """Pay those who use an option. Then the insurer pays in what the pool cannot borrow against future premiums."""
    for k in range(len(pool.assets)):
        guaranteed = ledger[line.SURRENDERS, k] + ledger[line.LUMP_SUMS, k]
        terminal = pool.terminal_cover[k] * ledger[line.TERMINAL_TAKEN, k]
        dues_undone = ledger[line.ANNUITIES_SAVED, k] - ledger[line.PREMIUMS_LOST, k]
        assets = pool.assets[k] - guaranteed - terminal + dues_undone

        value = ledger[line.GUARANTEE_VALUE, k] - ledger[line.VALUE_GONE, k]
        pool.paid_in[k] = max(min(0.0, value) - assets, 0.0)
        pool.assets[k] = assets + pool.paid_in[k]


@hot
def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@hot
def _share(part: float, whole: float) -> float:
    return _clip(part / whole, 0.0, 1.0) if whole > 0 else 0.0
