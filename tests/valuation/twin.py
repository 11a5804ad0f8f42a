"""The standard procedure in plain NumPy, a contract at a time, written to be read.

It takes the schedules and the scenarios, and shares nothing else with the kernel or with the book that feeds it.
"""

import numpy as np

from bestand.valuation.schedule import EARLY, LATE


class Contract:
    """One leg of one policy. Its arrays are indexed by time, and its state has an entry for each scenario."""

    def __init__(self, schedule, policy, leg, rules, count):
        def own(values):
            return values[leg : schedule.end[policy] + 1, policy].copy()

        self.q, self.lapse, self.premium, self.costs = map(
            own, (schedule.mortality, schedule.lapse, schedule.premium, schedule.costs)
        )
        self.reserve, self.funded, self.surrender, self.unit = map(
            own, (schedule.reserve, schedule.funded, schedule.surrender, schedule.unit)
        )
        if leg == LATE:
            self.premium[0], self.costs[0], self.reserve[0] = 0, 0, self.funded[0]
        self.policy, self.rules, self.end = policy, rules, len(self.q) - 1
        self.share = schedule.share(leg)[policy]
        self.weight = self.share * schedule.weight[policy]
        self.benefit, self.first_bonus = schedule.benefit[policy], schedule.bonus[policy]
        self.rate, self.saves = schedule.guaranteed_rate[policy], schedule.saves[policy]
        self.guaranteed_surrender, self.surrender_share = (
            schedule.guaranteed_surrender[policy],
            schedule.surrender_share[policy],
        )
        self.bonus = np.full(count, self.first_bonus)
        self.rational, self.others = np.full(count, rules.rational_share), np.full(count, 1 - rules.rational_share)
        self.assets = None

    @property
    def firm_bonus(self):
        return self.bonus - self.rules.terminal_bonus_share * (self.bonus - self.first_bonus)

    @property
    def present(self):
        return self.weight * (self.rational + self.others)

    def reserve_at(self, t):
        return self.reserve[t] + self.firm_bonus * self.unit[t]

    def surrender_value(self, t):
        return self.surrender[t] + self.surrender_share * self.firm_bonus * self.unit[t]

    def credited(self, bonus, t, declared):
        """The bonus after the year that begins at t."""
        if not (self.saves and self.rules.profit_sharing):
            return bonus
        excess_interest = np.maximum(declared - self.rate, 0) * (self.funded[t] + bonus * self.unit[t])
        return bonus + excess_interest / (1 + self.rate) / self.unit[t]

    def guarantee_value(self, t, prices):
        insured, value, alive = self.benefit + self.firm_bonus, 0.0, 1.0
        for s in range(t, self.end):
            value = value + alive * (self.costs[s] - self.premium[s]) * prices[s - t]
            value = value + alive * self.q[s] * insured * prices[s + 1 - t]
            alive *= 1 - self.q[s]
        return value + alive * self.saves * insured * prices[self.end - t]

    def value_of_staying(self, t, prices, declared):
        bonus, value, alive = self.bonus, 0.0, 1.0
        for s in range(t, self.end):
            bonus = self.credited(bonus, s, declared)
            value = value - alive * self.premium[s] * prices[s - t]
            value = value + alive * self.q[s] * (self.benefit + bonus) * prices[s + 1 - t]
            alive *= 1 - self.q[s]
        return value + alive * (self.benefit + bonus) * prices[self.end - t]

    def rational_surrender(self, t, prices, declared):
        """The shortfall on those who leave at t."""
        if t == 0 or not (self.saves and self.guaranteed_surrender):
            return 0.0
        payout = self.surrender_value(t)
        leaving = self.rational * (
            (1 - self.rules.transaction_cost) * payout > self.value_of_staying(t, prices, declared)
        )
        self.rational = self.rational - leaving
        return leaving * np.maximum(payout - self.assets, 0)

    def live_through(self, t, growth, declared):
        """Move from t to t + 1. Returns the shortfalls at maturity and on lapse."""
        self.bonus = self.credited(self.bonus, t, declared)
        grown = (self.assets + self.premium[t] - self.costs[t]) * growth
        terminal = np.clip(grown - self.reserve_at(t + 1), 0, (self.bonus - self.firm_bonus) * self.unit[t + 1])
        q = self.q[t]
        left = grown - q * (self.benefit + self.firm_bonus + terminal)
        if q == 1:
            shortfall = (self.rational + self.others) * np.maximum(-left, 0)
            self.rational = self.others = 0 * left
            return shortfall, 0.0
        self.assets = left / (1 - q)
        lapsing = self.others * (1 - q) * self.lapse[t]
        self.rational, self.others = self.rational * (1 - q), self.others * (1 - q) - lapsing
        on_lapse = lapsing * self.guaranteed_surrender * np.maximum(self.surrender_value(t + 1) - self.assets, 0)
        if t + 1 < self.end:
            return 0.0, on_lapse
        payout = self.saves * (self.benefit + self.firm_bonus)
        return (self.rational + self.others) * np.maximum(payout - self.assets, 0), on_lapse


def shortfalls(schedule, scenarios, rules):
    """One segment's deflated shortfalls, at maturity and on surrender, by scenario."""
    contracts = [
        Contract(schedule, policy, leg, rules, scenarios.count)
        for policy in range(len(schedule.end))
        for leg in (LATE, EARLY)
        if schedule.share(leg)[policy] > 0
    ]
    years = max(contract.end for contract in contracts)
    prices = scenarios.bond_prices(np.arange(max(years, rules.bond_term, 10) + 1))
    hand_out_assets(contracts, schedule, prices[0])

    quota, declared = rules.equity_quota, np.full(scenarios.count, rules.first_declared_rate(scenarios.curve))
    peak = schedule.weight @ schedule.opening_reserve
    at_maturity, on_surrender = np.zeros((2, scenarios.count))
    for t in range(years):
        running = [contract for contract in contracts if t < contract.end]
        if t > 0:
            assets = sum(contract.present * contract.assets for contract in running)
            reserve = sum(contract.present * contract.reserve_at(t) for contract in running)
            value = sum(contract.present * contract.guarantee_value(t, prices[t]) for contract in running)
            peak = np.maximum(peak, reserve)
            quota, declared = strategy(rules, assets, reserve, value, peak, prices[t, 10] ** -0.1 - 1, declared)
        bonds = prices[t + 1, rules.bond_term - 1] / prices[t, rules.bond_term]
        growth = quota * scenarios.equity[t + 1] / scenarios.equity[t] + (1 - quota) * bonds
        for contract in running:
            on_surrender += (
                contract.weight * scenarios.deflator[t] * contract.rational_surrender(t, prices[t], declared)
            )
            matured, lapsed = contract.live_through(t, growth, declared)
            at_maturity += contract.weight * scenarios.deflator[t + 1] * matured
            on_surrender += contract.weight * scenarios.deflator[t + 1] * lapsed
    return np.array([at_maturity, on_surrender])


def hand_out_assets(contracts, schedule, prices):
    value = np.zeros(len(schedule.end))
    for contract in contracts:
        contract.assets = contract.guarantee_value(0, prices)
        value[contract.policy] += contract.share * contract.assets[0]
    excess = np.maximum(schedule.opening_reserve - value, 0)
    spare = schedule.weight @ (schedule.opening_reserve - value)
    for policy in np.flatnonzero(excess * (spare > 0)):
        legs = [contract for contract in contracts if contract.policy == policy]
        given_above = schedule.opening_reserve[policy] - schedule.computed_reserve[policy]
        needs = [np.maximum(leg.reserve_at(0) + given_above - leg.assets, 0) for leg in legs]
        mean_need = sum(leg.share * need for leg, need in zip(legs, needs, strict=True))
        for leg, need in zip(legs, needs, strict=True):
            leg.assets = leg.assets + spare * excess[policy] / (schedule.weight @ excess) * need / mean_need


def strategy(rules, assets, reserve, value, peak, ten_year_rate, declared):
    steering = (reserve > 0) & (reserve >= 0.01 * peak)
    reserve = np.where(steering, reserve, 1.0)
    quota = np.clip((assets / np.maximum(reserve, value) - 1) / rules.equity_stress, 0, rules.equity_limit)
    aim = rules.yield_share * ten_year_rate + rules.buffer_release * (assets / reserve - 1 - rules.target_buffer)
    moved = np.clip(aim, declared - rules.declared_step, declared + rules.declared_step)
    return np.where(steering, quota, 0), np.where(steering, moved, declared)
