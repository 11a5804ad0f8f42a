"""Whose cost is it? What the insurer pays into the pool, by kind of exit and by policy."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.valuation.engine.ratios import ratio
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
            benefits[0, ~benefits.any(axis=0)] = 1.0
            costs = costs + benefits * (year.deflator * year.pool.paid_in / benefits.sum(axis=0))
    return costs


def policy_shares(book: Book, rules: Rules, years: Iterable["Year"]) -> PolicyCosts:
    """Each policy's part of the pool follows its own payments. A payment-in settles every part, rich or poor."""
    assets = _opening_parts(book)[:, None]
    thresholds = _bonus_thresholds(book, rules)
    shared = marginal = equities = np.zeros((len(assets), 1))
    reserves, held = np.zeros((2, len(assets), book.years + 1))
    for year in years:
        pool, ledgers = year.pool, year.policies.swapaxes(0, 1)
        assets = assets * year.growth + equities * year.equity_premium
        assets += ledgers[line.PREMIUMS] - ledgers[line.ENDINGS] - ledgers[line.LAPSES] - ledgers[line.ANNUITIES]
        if year.ledger[line.LEAVERS_VALUE].any():
            assets -= _time_value(book, year, assets)
        if rules.terminal_bonus_share:
            assets -= pool.terminal_cover * ledgers[line.TERMINAL_DUE]
        reserves[:, year.time] = ledgers[line.RESERVE].sum(axis=1)
        held[:, year.time] = assets.sum(axis=1)

        if year.time:
            equities, released = _management_response(book, rules, year, assets, thresholds)
            assets -= released

        if year.ledger[line.CHOSEN].any():
            terminal_bonus = pool.terminal_cover * ledgers[line.TERMINAL_TAKEN]
            assets -= ledgers[line.SURRENDERS] + ledgers[line.LUMP_SUMS] + terminal_bonus
            assets += ledgers[line.ANNUITIES_SAVED] - ledgers[line.PREMIUMS_LOST]

        if pool.paid_in.any():
            borrowing = year.ledger[line.GUARANTEE_VALUE] < year.ledger[line.VALUE_GONE]
            floor = (ledgers[line.GUARANTEE_VALUE] - ledgers[line.VALUE_GONE]) * borrowing
            deficit = (floor - assets) * (pool.paid_in > 0)
            assets += deficit
            marginal = marginal + year.deflator * deficit
            shared = shared + year.deflator * pool.paid_in * _benefit_shares(book, ledgers)
    return PolicyCosts(np.broadcast_to(shared, assets.shape), np.broadcast_to(marginal, assets.shape), reserves, held)


def _management_response(
    book: Book, rules: Rules, year: "Year", assets: FloatArray, thresholds: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """To first order, the equities that are bought and the bonus that is declared because of each policy.

    Both answer to what the policy has beyond the pool's own ratio of assets to max(V, MW). So both sum to 0.
    """
    pool, ledgers = year.pool, year.policies.swapaxes(0, 1)
    by_value = year.ledger[line.GUARANTEE_VALUE] > year.ledger[line.RESERVE]
    needed = np.where(by_value, ledgers[line.GUARANTEE_VALUE], ledgers[line.RESERVE])
    all_needed = _total(book, needed)
    cover = ratio(_total(book, assets), all_needed)
    spare = (assets - cover * needed) * pool.steering

    quota_is_free = (pool.equity_quota > 0) & (pool.equity_quota < rules.equity_limit)
    earning = ledgers[line.RESERVE] * (thresholds[:, None] < pool.declared_rate)
    sharing = ratio(_total(book, earning), all_needed)
    equities_per_spare = quota_is_free * ratio(pool.assets, all_needed) / rules.equity_stress
    return spare * equities_per_spare, spare * (sharing * rules.buffer_release)


def _bonus_thresholds(book: Book, rules: Rules) -> FloatArray:
    """By policy: the declared rate above which it earns a bonus."""
    groups, rates = book.groups, np.full(len(book.weights), np.inf)
    rates[groups.policy] = np.where(groups.earns & rules.profit_sharing, groups.guaranteed_rate, np.inf)
    return rates


def _opening_parts(book: Book) -> FloatArray:
    """The reserves or the guarantee values, whichever sum to more, and an equal part of any other assets."""
    parts = book.reserve if book.total_reserve >= book.total_value else book.guarantee_value
    return parts + ratio(book.assets - np.sum(book.weights * parts), book.weights.sum())


def _time_value(book: Book, year: "Year", assets: FloatArray) -> FloatArray:
    """Each policy's part in what the leavers take: by its own surplus, and by how much more than the rest it lapses."""
    ledgers, share = year.policies.swapaxes(0, 1), year.pool.leavers_share
    leavers_value, leavers_reserve = ledgers[line.LEAVERS_VALUE], ledgers[line.LEAVERS_RESERVE]
    surplus = assets - ledgers[line.GUARANTEE_VALUE] - leavers_value
    reserve = leavers_reserve + ledgers[line.STAYERS_RESERVE]
    surplus_rate = ratio(_total(book, surplus), _total(book, reserve))
    return leavers_value + share * surplus + surplus_rate * (leavers_reserve - share * reserve)


def _benefit_shares(book: Book, ledgers: FloatArray) -> FloatArray:
    """In a year without benefits, the size of the premiums and of the guarantee values stands in."""
    benefits = benefits_by_exit(ledgers).sum(axis=0)
    if (none := _total(book, benefits) == 0).any():
        benefits[:, none] = np.abs(ledgers[line.GUARANTEE_VALUE][:, none]) + np.abs(ledgers[line.PREMIUMS][:, none])
    return benefits * ratio(1.0, _total(book, benefits))


def _total(book: Book, amounts: FloatArray) -> FloatArray:
    return np.einsum("p,pk->k", book.weights, amounts)
