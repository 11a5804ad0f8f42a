"""The bonus that a contract is credited, and how much of it is guaranteed. For the compiled kernels."""

from bestand.common.arrays import FloatArray
from bestand.valuation.engine.discounting import hot
from bestand.valuation.engine.holder_groups import Anniversaries, HolderGroups


@hot
def credit(
    rows: Anniversaries,
    groups: HolderGroups,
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
    rate, floor = groups.guaranteed_rate[at], groups.minimum_rate[at]
    years_left = groups.maturity[at] - row
    discount = 1 / (1 + rate) if groups.earns[at] and sharing else 0.0
    if floor >= rate or years_left <= 0:
        for k in range(len(out)):
            out[k] = max(declared[k] - rate, 0.0) * discount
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
def vested_part(bonus: float, opening: float, terminal_share: float) -> float:
    """The guaranteed part of a bonus that was `opening` at the valuation date."""
    return bonus - terminal_share * max(bonus - opening, 0.0)


@hot
def lasting_share(groups: HolderGroups, at: int, row: int) -> float:
    """Of a capital-efficient contract's account, the share that its minimum rate leaves until the maturity. Else 1."""
    ratio = (1 + groups.minimum_rate[at]) / (1 + groups.guaranteed_rate[at])
    years_left = groups.maturity[at] - row
    return ratio**years_left if ratio < 1 and years_left > 0 else 1.0


@hot
def lasting_bonus(bonus: float, paid_up: float, share: float) -> float:
    """What is left of a bonus if `share` of the account lasts. The sum insured comes first."""
    return max(share * bonus - (1 - share) * paid_up, 0.0)
