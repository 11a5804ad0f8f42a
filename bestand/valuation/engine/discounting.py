"""The kernel's market values of a contract's future, on each scenario's bond prices. Most of its time is spent here."""

from bestand.common.arrays import FloatArray
from bestand.common.compiled import compiled
from bestand.valuation.engine.holder_groups import Anniversaries, HolderGroups

STRIDE = 4
"""Years that are discounted in one pass. The bond prices must reach this far past the last maturity."""
_OPTIONS = {"fastmath": {"contract"}, "no_cfunc_wrapper": True, "_nrt": False}
entry = compiled(**_OPTIONS)
"""Without Numba's reference counts, for which the threads would queue. So compiled code may not allocate."""
hot = compiled(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)
called = compiled(**_OPTIONS, no_cpython_wrapper=True)
"""These two are for compiled callers only, which halves the time to compile. Python calls an `entry`."""


@hot
def _ahead(values: FloatArray, at: int, stop: int, scale: float) -> tuple[float, float, float, float]:
    """Four years from `at`. From `stop` on nothing is paid."""
    return (
        scale * values[at],
        scale * values[at + 1] if at + 1 < stop else 0.0,
        scale * values[at + 2] if at + 2 < stop else 0.0,
        scale * values[at + 3] if at + 3 < stop else 0.0,
    )


@hot
def guarantee_value(rows: Anniversaries, row: int, last: int, prices: FloatArray, out: FloatArray) -> None:
    """Into `out`, after the anniversary `row`: the value of a bonus of 1, and of what was guaranteed at time 0."""
    cover, outgo = out[0], out[1]
    scale = 1 / rows.survival[row]
    for k in range(len(cover)):
        cover[k] = outgo[k] = 0.0
    for at in range(row, last, STRIDE):
        due = _ahead(rows.guaranteed_ahead, at, last, scale)
        unit = _ahead(rows.bonus_ahead, at, last, scale)
        term = at - row
        p1, p2, p3, p4 = prices[term + 1], prices[term + 2], prices[term + 3], prices[term + 4]
        for k in range(len(cover)):
            a, b, c, d = p1[k], p2[k], p3[k], p4[k]
            cover[k] += unit[0] * a + unit[1] * b + unit[2] * c + unit[3] * d
            outgo[k] += due[0] * a + due[1] * b + due[2] * c + due[3] * d


@hot
def value_of_staying(
    rows: Anniversaries,
    groups: HolderGroups,
    at: int,
    row: int,
    bonus: FloatArray,
    excess: FloatArray,
    prices: FloatArray,
    out: FloatArray,
) -> None:
    """Into `out[0]`: the future benefits, if today's credited rate goes on, less the premiums.

    A holder who is still saving will take the better of annuity and lump sum, if there is that choice.
    """
    value, projected, annuity, gain = out[0], out[1], out[2], out[3]
    maturity, last, lanes = groups.maturity[at], groups.last[at], len(bonus)
    for k in range(lanes):
        value[k] = rows.payment[row] - rows.premium[row] + bonus[k] * rows.unit_payment[row]
        projected[k], gain[k] = bonus[k], max(excess[k], 0.0)
    if groups.minimum_rate[at] < groups.guaranteed_rate[at]:
        for k in range(lanes):
            if excess[k] < 0:  # the bonus is being used up, and only its rest counts
                account = (bonus[k] + rows.paid_up[row]) * (1 + excess[k]) ** (maturity - row)
                projected[k] = max(account - rows.paid_up[row], 0.0)
    if not (groups.lump_sum[at] and row < maturity < last):
        _add_benefits(rows, row, row, last, projected, gain, prices, value)
        return
    _add_benefits(rows, row, row, maturity, projected, gain, prices, value)
    alive = rows.survival[maturity] / rows.survival[row]
    base = rows.reserve[maturity] - rows.payment[maturity]  # the first payment is counted already
    per_bonus = rows.unit[maturity] - rows.unit_payment[maturity]
    for k in range(lanes):
        lump_sum = alive * prices[maturity - row, k] * (base + projected[k] * per_bonus)
        value[k] += lump_sum
        annuity[k] = -lump_sum  # becomes what the annuity is worth beyond the lump sum
    _add_benefits(rows, row, maturity, last, projected, gain, prices, annuity)
    for k in range(lanes):
        value[k] += max(annuity[k], 0.0)


@hot
def _add_benefits(
    rows: Anniversaries,
    row: int,
    start: int,
    stop: int,
    bonus: FloatArray,
    gain: FloatArray,
    prices: FloatArray,
    value: FloatArray,
) -> None:
    """Add the value at `row` of the years from `start` to `stop`, and move `bonus` on to there."""
    scale = 1 / rows.survival[row]
    for at in range(start, stop, STRIDE):
        net = _ahead(rows.net_ahead, at, stop, scale)
        unit = _ahead(rows.bonus_ahead, at, stop, scale)
        up = _ahead(rows.paid_up, at, stop, 1.0)
        term, years = at - row, stop - at
        p1, p2, p3, p4 = prices[term + 1], prices[term + 2], prices[term + 3], prices[term + 4]
        for k in range(len(value)):
            b1 = bonus[k] + gain[k] * (bonus[k] + up[0])
            b2 = b1 + gain[k] * (b1 + up[1])
            b3 = b2 + gain[k] * (b2 + up[2])
            b4 = b3 + gain[k] * (b3 + up[3])
            early = p1[k] * (net[0] + unit[0] * b1) + p2[k] * (net[1] + unit[1] * b2)
            late = p3[k] * (net[2] + unit[2] * b3) + p4[k] * (net[3] + unit[3] * b4)
            value[k] += early + late
            bonus[k] = b4 if years > 3 else b3 if years > 2 else b2 if years > 1 else b1
