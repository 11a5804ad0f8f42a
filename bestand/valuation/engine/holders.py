"""The holders' options and their dynamic lapses. For the compiled kernels, in which `k` counts the scenarios."""

from math import expm1, factorial, log1p

from bestand.common.arrays import FloatArray
from bestand.valuation.engine.discounting import called, hot
from bestand.valuation.engine.holder_groups import Anniversaries, HolderGroups

_NEAR_0 = 0.5
_SERIES = tuple(1 / factorial(power) for power in range(14, 0, -1))  # there, exact to 1e-16 of the result


@hot
def open_options(groups: HolderGroups, at: int, time: int) -> tuple[bool, bool]:
    """Whether, at `time`, a rational holder may surrender, and whether any holder may take the lump sum."""
    years_left = groups.maturity[at] - groups.first[at] - time
    surrender = time > 0 and years_left > 0 and groups.saves[at] and groups.guaranteed_surrender[at]
    lump_sum = years_left == 0 and groups.lump_sum[at]
    return surrender and groups.rational[at] > 0, lump_sum


@hot
def exit_terms(
    rows: Anniversaries, groups: HolderGroups, at: int, row: int, lump_sum: bool
) -> tuple[float, float, float]:
    """What a leaver gets without the bonus, their share of the bonus, and the share of statistical holders who go."""
    if lump_sum:
        return rows.reserve[row], 1.0, groups.take_up[at]
    return rows.surrender[row], groups.surrender_share[at], 0.0


@called
def add(total: FloatArray, holders: FloatArray, base: float, per_bonus: float, bonus: FloatArray) -> None:
    """To `total`, for each of the `holders`: `base`, and `per_bonus` times their `bonus`."""
    if per_bonus:
        for k in range(len(total)):
            total[k] += holders[k] * (base + per_bonus * bonus[k])
    elif base:
        for k in range(len(total)):
            total[k] += holders[k] * base


@hot
def lapse_factors(table: FloatArray, rate: float, ten_years: FloatArray, excess: FloatArray, out: FloatArray) -> None:
    """Into `out`: the factor on the force of lapse, interpolated in the spread of ten-year over credited rate."""
    spreads, factors = table[0], table[1]
    for k in range(len(out)):
        spread = min(max(ten_years[k] - rate - excess[k] * (1 + rate), spreads[0]), spreads[-1])
        low, high = 0, len(spreads) - 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if spreads[middle] < spread else (low, middle)
        width = spreads[high] - spreads[low]
        position = (spread - spreads[low]) / width if width else 0.0
        out[k] = factors[low] + (factors[high] - factors[low]) * position


@hot
def lapsing(rate: float, dynamic: bool, factor: FloatArray, holders: FloatArray, out: FloatArray) -> None:
    """Into `out`: those of `holders` who lapse. If `dynamic`, that is the share 1 − (1 − rate) ** factor."""
    if dynamic:
        force = log1p(-rate)
        for k in range(len(out)):
            out[k] = -holders[k] * _expm1_near_0(force * factor[k])
        for k in range(len(out)):
            if not abs(force * factor[k]) < _NEAR_0:
                out[k] = -holders[k] * expm1(force * factor[k])
    else:
        for k in range(len(out)):
            out[k] = holders[k] * rate


@hot
def _expm1_near_0(x: float) -> float:
    """Taylor's series. Unlike the library's function, it compiles to vector instructions."""
    total = 0.0
    for coefficient in _SERIES:
        total = x * (coefficient + total)
    return total
