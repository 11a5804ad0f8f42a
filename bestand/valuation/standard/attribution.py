"""Whose cost is it? What the insurer pays into the pool, by kind of exit and by policy."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.valuation.projection.rules import Rules
from bestand.valuation.standard import ledger as line
from bestand.valuation.standard.book import Book

if TYPE_CHECKING:
    from bestand.valuation.standard.simulation import Year


class PolicyCosts(NamedTuple):
    """By policy, for weight 1. With the weights, both kinds of cost sum to the segment's on every path.

    `shared` has each year's payment-in shared by that year's benefits. `marginal` is about what one more such policy
    adds to the cost; it is negative for a policy that supports the others. Both are by scenario. The last two are by
    time, and summed over the scenarios: the policy's reserve, and its part of the pool.
    """

    shared: FloatArray
    marginal: FloatArray
    reserve: FloatArray
    assets: FloatArray


def benefits_by_exit(ledger: FloatArray) -> FloatArray:
    """At maturity or death, on surrender, as lump sums, and as annuities. A time value causes no cost."""
    annuities = ledger[line.ANNUITIES] - ledger[line.ANNUITIES_SAVED]
    surrenders = ledger[line.LAPSES] + ledger[line.SURRENDERS]
    return np.maximum([ledger[line.ENDINGS], surrenders, ledger[line.LUMP_SUMS], annuities], 0.0)


def costs_by_exit(years: Iterable["Year"]) -> FloatArray:
    """By kind of exit and scenario. What is paid in in a year without benefits counts to the first kind."""
    costs = np.zeros((4, 1))
    for year in years:
        if year.time == 0 or year.pool.paid_in.any():
            benefits = benefits_by_exit(year.ledger)
            benefits[0] += ~benefits.any(axis=0)
            costs = costs + benefits * (year.deflator * year.pool.paid_in / benefits.sum(axis=0))
    return costs


def policy_shares(book: Book, rules: Rules, years: Iterable["Year"]) -> PolicyCosts:
    """Each policy's part of the pool follows its own payments. A payment-in settles every part, rich or poor."""
    assets, rates = _opening_parts(book)[:, None], _bonus_thresholds(book, rules)
    shared = marginal = equities = np.zeros((len(assets), 1))
    reserves, held = np.zeros((2, len(assets), book.years + 1))
    for year in years:
        pool, own = year.pool, year.policies.swapaxes(0, 1)
        assets = assets * year.growth + equities * year.equity_premium
        assets += own[line.PREMIUMS] - own[line.ENDINGS] - own[line.LAPSES] - own[line.ANNUITIES]
        if year.ledger[line.LEAVERS_VALUE].any():
            assets -= _time_value(book, year, assets)
        if rules.terminal_bonus_share:
            assets -= pool.terminal_cover * own[line.TERMINAL_DUE]
        reserves[:, year.time], held[:, year.time] = own[line.RESERVE].sum(axis=1), assets.sum(axis=1)

        if year.time:
            equities, released = _answer_of_management(book, rules, year, assets, rates)
            assets -= released

        if year.ledger[line.CHOSEN].any():
            assets -= own[line.SURRENDERS] + own[line.LUMP_SUMS] + pool.terminal_cover * own[line.TERMINAL_TAKEN]
            assets += own[line.ANNUITIES_SAVED] - own[line.PREMIUMS_LOST]

        if pool.paid_in.any():
            borrowing = year.ledger[line.GUARANTEE_VALUE] < year.ledger[line.VALUE_GONE]
            floor = (own[line.GUARANTEE_VALUE] - own[line.VALUE_GONE]) * borrowing
            deficit = (floor - assets) * (pool.paid_in > 0)
            assets += deficit
            marginal = marginal + year.deflator * deficit
            shared = shared + year.deflator * pool.paid_in * _benefit_shares(book, own)
    return PolicyCosts(np.broadcast_to(shared, assets.shape), np.broadcast_to(marginal, assets.shape), reserves, held)


def _answer_of_management(
    book: Book, rules: Rules, year: "Year", assets: FloatArray, rates: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """To first order, the equities that are bought and the bonus that is declared because of each policy.

    Both answer to what the policy has beyond the pool's own ratio of assets to max(V, MW). So both sum to 0.
    """
    pool, own = year.pool, year.policies.swapaxes(0, 1)
    by_value = year.ledger[line.GUARANTEE_VALUE] > year.ledger[line.RESERVE]
    needed = np.where(by_value, own[line.GUARANTEE_VALUE], own[line.RESERVE])
    all_needed = _total(book, needed)
    cover = _per(_total(book, assets), all_needed)
    spare = (assets - cover * needed) * pool.steering

    quota_is_free = (pool.equity_quota > 0) & (pool.equity_quota < rules.equity_limit)
    sharing = _per(_total(book, own[line.RESERVE] * (rates[:, None] < pool.declared_rate)), all_needed)
    equities_per_spare = quota_is_free * _per(pool.assets, all_needed) / rules.equity_stress
    return spare * equities_per_spare, spare * (sharing * rules.buffer_release)


def _bonus_thresholds(book: Book, rules: Rules) -> FloatArray:
    """By policy: the declared rate above which it earns a bonus."""
    strands, rates = book.strands, np.full(len(book.weights), np.inf)
    rates[strands.policy] = np.where(strands.earns & rules.profit_sharing, strands.guaranteed_rate, np.inf)
    return rates


def _opening_parts(book: Book) -> FloatArray:
    """The reserves or the guarantee values, whichever sum to more, and an equal part of any other assets."""
    parts = book.reserve if book.total_reserve >= book.total_value else book.guarantee_value
    return parts + _per(book.assets - np.sum(book.weights * parts), book.weights.sum())


def _time_value(book: Book, year: "Year", assets: FloatArray) -> FloatArray:
    """Each policy's part in what the leavers take: by its own surplus, and by how much more than the rest it lapses."""
    own, share = year.policies.swapaxes(0, 1), year.pool.leavers_share
    surplus = assets - own[line.GUARANTEE_VALUE] - own[line.LEAVERS_VALUE]
    reserve = own[line.LEAVERS_RESERVE] + own[line.STAYERS_RESERVE]
    surplus_rate = _per(_total(book, surplus), _total(book, reserve))
    return own[line.LEAVERS_VALUE] + share * surplus + surplus_rate * (own[line.LEAVERS_RESERVE] - share * reserve)


def _benefit_shares(book: Book, own: FloatArray) -> FloatArray:
    """In a year without benefits, the size of the premiums and of the guarantee values stands in."""
    benefits = benefits_by_exit(own).sum(axis=0)
    if (none := _total(book, benefits) == 0).any():
        benefits[:, none] = np.abs(own[line.GUARANTEE_VALUE][:, none]) + np.abs(own[line.PREMIUMS][:, none])
    return benefits * _per(1.0, _total(book, benefits))


def _total(book: Book, amounts: FloatArray) -> FloatArray:
    return np.einsum("p,pk->k", book.weights, amounts)


def _per(amount: FloatArray | float, base: FloatArray | float) -> FloatArray:
    return np.divide(amount, base, out=np.zeros_like(base), where=base > 0)
