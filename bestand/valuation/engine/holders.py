"""What a contract is credited, and how its holders' lapses answer. All kernels of the valuation use this."""

from math import expm1, factorial, log1p

from bestand.common.arrays import FloatArray
from bestand.valuation.engine.discounting import called, hot
from bestand.valuation.engine.strands import Anniversaries, Strands

_NEAR_0, _SERIES = 0.5, tuple(1 / factorial(power) for power in range(14, 0, -1))  # exact to 1e-16 of the result


@hot
def credit(
    rows: Anniversaries,
    strands: Strands,
    at: int,
    row: int,
    sharing: bool,
    declared: FloatArray,
    bonus: FloatArray,
    out: FloatArray,
) -> bool:
    """Into `out`: the year's bonus, as a share of the bonus that the whole account would buy.

    Returns whether the contract is capital-efficient in this year.
    """
    rate, floor, years_left = strands.guaranteed_rate[at], strands.minimum_rate[at], strands.maturity[at] - row
    earns = 1 / (1 + rate) if strands.earns[at] and sharing else 0.0
    if floor >= rate or years_left <= 0:
        for k in range(len(out)):
            out[k] = max(declared[k] - rate, 0.0) * earns
        return False
    paid_up = rows.paid_up[row]
    for k in range(len(out)):
        excess = (max(declared[k], floor) if sharing else floor) - rate
        out[k] = excess / (1 + rate)
        if excess < 0:
            needed = (paid_up / (paid_up + bonus[k])) ** (1 / years_left) - 1 if bonus[k] > 0 else 0.0
            out[k] = max(out[k], needed)
    return True


@hot
def open_options(strands: Strands, at: int, time: int) -> tuple[bool, bool]:
    """Whether, at `time`, a rational holder may surrender, and whether any holder may take the lump sum."""
    years_left = strands.maturity[at] - strands.first[at] - time
    surrender = time > 0 and years_left > 0 and strands.saves[at] and strands.guaranteed_surrender[at]
    lump_sum = years_left == 0 and strands.lump_sum[at]
    return surrender and strands.rational[at] > 0, lump_sum


@hot
def exit_terms(rows: Anniversaries, strands: Strands, at: int, row: int, lump_sum: bool) -> tuple[float, float, float]:
    """What a leaver gets without the bonus, their share of the bonus, and the share of statistical holders who go."""
    if lump_sum:
        return rows.reserve[row], 1.0, strands.take_up[at]
    return rows.surrender[row], strands.surrender_share[at], 0.0


@hot
def firm_part(bonus: float, opening: float, terminal_share: float) -> float:
    """The guaranteed part of a bonus that was `opening` at the valuation date."""
    return bonus - terminal_share * max(bonus - opening, 0.0)


@hot
def lasting_share(strands: Strands, at: int, row: int) -> float:
    """Of a capital-efficient contract's account, the share that its minimum rate leaves until the maturity. Else 1."""
    ratio, years_left = (1 + strands.minimum_rate[at]) / (1 + strands.guaranteed_rate[at]), strands.maturity[at] - row
    return ratio**years_left if ratio < 1 and years_left > 0 else 1.0


@hot
def lasting_bonus(bonus: float, paid_up: float, share: float) -> float:
    """What is left of a bonus if `share` of the account lasts. The sum insured comes first."""
    return max(share * bonus - (1 - share) * paid_up, 0.0)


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
def answer(response: FloatArray, rate: float, ten_years: FloatArray, excess: FloatArray, out: FloatArray) -> None:
    """Into `out`: the factor on the force of lapse, interpolated in the spread of ten-year over credited rate."""
    spreads, factors = response[0], response[1]
    for k in range(len(out)):
        spread = min(max(ten_years[k] - rate - excess[k] * (1 + rate), spreads[0]), spreads[-1])
        low, high = 0, len(spreads) - 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if spreads[middle] < spread else (low, middle)
        width = spreads[high] - spreads[low]
        out[k] = factors[low] + (factors[high] - factors[low]) * ((spread - spreads[low]) / width if width else 0.0)


@hot
def lapsing(rate: float, dynamic: bool, factor: FloatArray, holders: FloatArray, out: FloatArray) -> None:
    """Into `out`: those of `holders` who lapse."""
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
