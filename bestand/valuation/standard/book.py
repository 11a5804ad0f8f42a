"""One segment at the valuation date: its reserve, its guarantee value, its assets, and its contracts."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.cohort import CONTRACTUAL, Conduct
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.products import SAVINGS, WITH_BONUS
from bestand.valuation.contracts.schedule import Schedule, chunks
from bestand.valuation.engine.holder_groups import OPTIONS, Anniversaries, GroupLayout, HolderGroups, surrender_option
from bestand.valuation.market.curves import Curve
from bestand.valuation.projection.rules import Rules
from bestand.valuation.standard.fixed_flows import FixedFlows

Schedules = Callable[[Conduct], Iterable[Schedule]]


@dataclass(frozen=True, eq=False)
class Book:
    """`weights`, `reserve` and `guarantee_value` are by policy, the last two for weight 1.

    `cash_flows` is the net guaranteed outgo by time, and `size` the sum of all benefits. `responses` has spreads and
    factors for each response of lapses to the spread. `options` are those that are in use.
    """

    anniversaries: Anniversaries
    groups: HolderGroups
    responses: FloatArray
    fixed: FixedFlows | None
    weights: FloatArray
    reserve: FloatArray
    guarantee_value: FloatArray
    cash_flows: FloatArray
    assets: float
    size: float
    options: frozenset[str]
    products: frozenset[str]

    @property
    def years(self) -> int:
        return len(self.cash_flows) - 1

    @property
    def total_reserve(self) -> float:
        return float(np.sum(self.weights * self.reserve))

    @property
    def total_value(self) -> float:
        return float(np.sum(self.weights * self.guarantee_value))


def opening_assets(reserve: float, guarantee_value: float, given: float | None) -> float:
    """Those that are given, else the reserve. What they lack of the guarantee value is in the Mindestreserve."""
    return max(reserve if given is None else given, guarantee_value)


def build_book(
    portfolio: Portfolio,
    bases: Bases,
    curve: Curve,
    rules: Rules,
    *,
    assets: float | None = None,
    options: Collection[str] = OPTIONS,
    schedules: Schedules | None = None,
    summing: bool = False,
    years: int = 0,
) -> Book:
    """With `summing`, contracts that earn no bonus are summed. That is quicker, but gives no results by policy.

    The book runs for at least `years`.
    """
    years = max(years, portfolio.years)
    schedules = schedules or (lambda conduct: chunks(portfolio, bases, conduct))
    conduct = _statistical_conduct(portfolio, bases, rules, options)
    cash_flows, reserve, value = np.zeros(years + 3), np.zeros(len(portfolio)), np.zeros(len(portfolio))
    discount = curve.discount(np.arange(len(cash_flows)))
    rational, statistical = rules.rational_share, 1 - rules.rational_share
    layout, fixed = GroupLayout(rules, options), None
    changing = iter(schedules(conduct)) if conduct != CONTRACTUAL else None
    used = {"surrender": False, "lump_sum": False, "paid_up": conduct.paid_up != "none", "increases": conduct.increases}
    for schedule in schedules(CONTRACTUAL):
        legs, outgo = schedule.legs, schedule.guaranteed_outgo()
        weight = legs.share * legs.column("weight")
        leg_value = discount[: len(outgo)] @ outgo
        cash_flows[: len(outgo)] += outgo @ weight
        reserve[schedule.rows], value[schedule.rows] = schedule.opening_reserve, schedule.by_policy(leg_value)
        guaranteed = surrender_option(schedule, options)
        used["surrender"] |= bool(guaranteed.any())
        used["lump_sum"] |= bool(schedule.lump_sum.any())

        expected = next(changing) if changing else schedule
        changed = expected.cohort.changed
        if summing and legs.product not in WITH_BONUS:
            fixed = fixed or FixedFlows(years)
            fixed.add(schedule, weight * rational, weight * statistical * ~changed, guaranteed)
            if changed.any():
                fixed.add(expected, 0 * weight, weight * statistical * changed, guaranteed)
        else:
            layout.add(schedule, leg_value, np.ones_like(changed), rational, statistical * ~changed)
            layout.add(expected, leg_value, changed, 0.0, statistical)

    weights = portfolio.weights
    benefits = portfolio.policies["benefit"].to_numpy() + np.nan_to_num(portfolio.optional("bonus"))
    return Book(
        *layout.gathered(),
        fixed=fixed,
        weights=weights,
        reserve=reserve,
        guarantee_value=value,
        cash_flows=cash_flows[:-2],
        assets=opening_assets(float(np.sum(weights * reserve)), float(np.sum(weights * value)), assets),
        size=float(np.sum(weights * (benefits + np.abs(value)))),
        options=frozenset(name for name, in_use in used.items() if in_use and name in options),
        products=frozenset(portfolio.policies["product"].unique()),
    )


def _statistical_conduct(portfolio: Portfolio, bases: Bases, rules: Rules, options: Collection[str]) -> Conduct:
    def applies(option: str, decrement: str, policies: np.ndarray) -> bool:
        products = portfolio.policies["product"][policies].unique()
        return option in options and any(bases.table_for(decrement, product) for product in products)

    if rules.rational_share == 1:
        return CONTRACTUAL
    converting = portfolio.policies["guaranteed_surrender"] & portfolio.policies["product"].isin(SAVINGS)
    return Conduct(
        paid_up="guaranteed" if applies("paid_up", "paid_up", converting.to_numpy()) else "none",
        increases=applies("increases", "premium_increase", portfolio.optional("premium_increase") > 0),
    )
