"""The standard procedure in plain NumPy, a contract at a time, written to be read.

It takes the schedules and the scenarios, and shares nothing else with the kernel or with the book that feeds it.
"""

import numpy as np

from bestand.valuation.contracts.cohort import Conduct
from bestand.valuation.contracts.schedule import chunks

MATURITY, SURRENDER, LUMP_SUM, ANNUITY = range(4)
CHANGING = Conduct(paid_up="guaranteed", increases=True)


class Contract:
    """Some of the holders of one leg. Its arrays are indexed by time, and its state has an entry for each scenario."""

    def __init__(self, schedule, leg, rules, count, rational, statistical):
        legs, product = schedule.legs, schedule.legs.product
        self.end, self.maturity, self.rules = schedule.end[leg], schedule.maturity[leg], rules
        for name, values in [*vars(schedule.cohort).items(), ("arrears", schedule.arrears)]:
            if values.ndim == 2 and name != "onsets":
                setattr(self, name, values[: self.end + 1, leg])
        self.policy, self.share = schedule.rows[legs.policy[leg]], legs.share[leg]
        self.weight, self.holders = self.share * legs.column("weight")[leg], rational + statistical
        self.rate, self.minimum_rate = schedule.guaranteed_rate[leg], schedule.minimum_rate[leg]
        self.saves, self.pays_out = product in ("endowment", "deferred_annuity"), "annuity" in product
        self.guaranteed_surrender = legs.column("guaranteed_surrender")[leg]
        self.surrender_share = schedule.cohort.surrender_share[leg]
        self.lump_sum, self.take_up = schedule.lump_sum[leg], schedule.take_up[leg]
        self.response = rules.lapse_response(schedule.response) if self.saves else None
        self.first_bonus = schedule.cohort.bonus[leg]
        self.bonus = np.full(count, self.first_bonus)
        self.rational, self.others = np.full(count, rational), np.full(count, statistical)

    @property
    def vested_bonus(self):
        return self.bonus - self.rules.terminal_bonus_share * np.maximum(self.bonus - self.first_bonus, 0)

    @property
    def present(self):
        return self.rational + self.others

    def reserve_at(self, t):
        return self.reserve[t] + self.vested_bonus * self.unit[t]

    def surrender_value(self, t):
        return self.surrender[t] + self.surrender_share * self.vested_bonus * self.unit[t]

    def paid_up(self, t):
        return max(self.funded[t], 0) / self.unit_funded[t] if self.unit_funded[t] > 0 else 0.0

    def credited_rate(self, bonus, t, declared):
        if not (self.saves or self.pays_out):
            return self.rate + 0 * bonus
        floor = self.rate
        if self.minimum_rate < self.rate and t < self.maturity:
            share = np.divide(self.paid_up(t), self.paid_up(t) + bonus, out=np.ones_like(bonus), where=bonus > 0)
            floor = np.maximum(self.minimum_rate, (1 + self.rate) * share ** (1 / (self.maturity - t)) - 1)
        return np.maximum(declared if self.rules.profit_sharing else -1, floor) + 0 * bonus

    def with_interest(self, bonus, t, credited):
        """The bonus after the year that begins at t."""
        return bonus + (credited - self.rate) / (1 + self.rate) * (bonus + self.paid_up(t))

    def what_lasts(self, bonus, t, rate):
        """The bonus at maturity, if the account earns `rate`, below the guaranteed one, until then."""
        lasting = ((1 + rate) / (1 + self.rate)) ** max(self.maturity - t, 0)
        return np.maximum((bonus + self.paid_up(t)) * lasting - self.paid_up(t), 0)

    def value(self, t, prices, bonus, grow, *, costs, stop=None):
        """Of the flows from t on, or until just before the anniversary `stop`. Also who is left, and their bonus."""
        value, alive = 0.0, 1.0
        for s in range(t, self.end + 1):
            if s == stop:
                break
            dues = self.payment[s] + bonus * self.unit_payment[s] + costs * self.costs[s] - self.premium[s]
            value = value + alive * dues * prices[s - t]
            if s < self.end:
                bonus = grow(bonus, s)
                dying = self.mortality[s] * (self.death[s] + bonus * self.unit_death[s])
                value = value + alive * (dying - self.arrears[s]) * prices[s + 1 - t]
                alive *= 1 - self.mortality[s]
        return value, alive, bonus

    def value_of_staying(self, t, prices, credited):
        def grow(bonus, s):
            return self.with_interest(bonus, s, np.maximum(credited, self.rate))

        bonus = self.what_lasts(self.bonus, t, np.minimum(credited, self.rate))
        value = self.value(t, prices, bonus, grow, costs=False)[0]
        if self.lump_sum and t < self.maturity < self.end:
            n = self.maturity
            saving, alive, bonus = self.value(t, prices, bonus, grow, costs=False, stop=n)
            value = np.maximum(value, saving + alive * prices[n - t] * (self.reserve[n] + bonus * self.unit[n]))
        return value


class Member(Contract):
    """A contract that draws on the pool. Its methods return amounts for all its holders, with their weight."""

    def __init__(self, *given):
        super().__init__(*given)
        self.unshared = [np.array([self.first_bonus])]  # the bonus at each time, if none is ever added
        for t in range(self.end):
            bonus = self.unshared[-1]
            self.unshared.append(self.with_interest(bonus, t, self.credited_rate(bonus, t, -1.0)))

    @property
    def count(self):
        return self.weight * self.present

    @property
    def terminal_bonus(self):
        return self.bonus - self.vested_bonus

    def guarantee_value(self, t, prices):
        """For one holder, before the anniversary."""
        added = self.what_lasts(self.vested_bonus, t, self.minimum_rate)
        added = added - self.what_lasts(self.unshared[t], t, self.minimum_rate)
        bonus = self.unshared[t] + added
        value = self.value(t, prices, bonus, lambda _, s: self.unshared[s + 1] + added, costs=True)[0]
        return value + (self.vested_bonus - bonus) * self.unit_payment[t]

    def benefit(self, t):
        return self.payment[t] + self.vested_bonus * self.unit_payment[t]

    def dues(self, t):
        return self.benefit(t) + self.costs[t] - self.premium[t]

    def die(self, t, credited):
        """The year after t. Returns the guaranteed death benefits, their terminal bonus, and the last instalments."""
        self.bonus = self.with_interest(self.bonus, t, credited)
        deaths, instalments = self.count * self.mortality[t], self.count * self.arrears[t]
        self.rational, self.others = self.rational * (1 - self.mortality[t]), self.others * (1 - self.mortality[t])
        guaranteed = self.death[t] + self.vested_bonus * self.unit_death[t]
        return deaths * guaranteed, deaths * self.terminal_bonus * self.unit_death[t], instalments

    def lapse_after(self, t, credited, ten_year_rate):
        """Returns how many leave."""
        rate = self.lapse[t] * (t + 1 < self.end)
        if self.response:
            rate = 1 - (1 - rate) ** np.interp(ten_year_rate - credited, *self.response)
        leaving = self.others * rate
        self.others = self.others - leaving
        return self.weight * leaving

    def choose(self, t, prices, credited):
        """Returns the surrender values, the guaranteed lump sums, and their terminal bonus."""
        if t == self.maturity and self.lump_sum:
            capital = self.reserve[t] + self.bonus * self.unit[t]
            leaving = self.rational * (capital > self.value_of_staying(t, prices, credited))
            taking = self.others * self.take_up
            self.rational, self.others = self.rational - leaving, self.others - taking
            takers = self.weight * (leaving + taking)
            return 0.0, takers * self.reserve_at(t), takers * self.terminal_bonus * self.unit[t]
        if 0 < t < self.maturity and self.saves and self.guaranteed_surrender and self.rational.any():
            payout, keeps = self.surrender_value(t), 1 - self.rules.transaction_cost
            leaving = self.rational * (keeps * payout > self.value_of_staying(t, prices, credited))
            self.rational = self.rational - leaving
            return self.weight * leaving * payout, 0.0, 0.0
        return 0.0, 0.0, 0.0


def members(portfolio, bases, rules, count):
    """And the segment's reserve and guaranteed outgo."""
    found, reserve, outgo, w = [], 0.0, np.zeros(portfolio.years + 3), rules.rational_share
    for plain, changing in zip(chunks(portfolio, bases), chunks(portfolio, bases, CHANGING), strict=True):
        reserve += portfolio.weights[plain.rows] @ plain.opening_reserve
        expected = plain.by_policy(plain.guaranteed_outgo()) @ portfolio.weights[plain.rows]
        outgo[: len(expected)] += expected
        for leg, changed in enumerate(changing.cohort.changed):
            found.append(Member(plain, leg, rules, count, w, (1 - w) * (not changed)))
            found += [Member(changing, leg, rules, count, 0.0, 1 - w)] if changed else []
    return [member for member in found if member.holders], reserve, outgo


def payments_in(portfolio, bases, scenarios, rules, assets=None):
    """What the insurer pays into one segment's pool, deflated, by kind of exit and scenario."""
    years, count = portfolio.years, scenarios.count
    prices = scenarios.bond_prices(np.arange(max(years, rules.bond_term, 10) + 1))
    contracts, reserve, outgo = members(portfolio, bases, rules, count)
    value = scenarios.curve.discount(np.arange(len(outgo))) @ outgo
    assets = np.full(count, max(reserve if assets is None else assets, value))
    quota, smoothed = rules.equity_quota, np.full(count, rules.first_declared_rate(scenarios.curve))
    declared, peak, costs = smoothed, 0.0, np.zeros((4, count))
    for t in range(years + 1):
        contracts = [member for member in contracts if t <= member.end]
        running, benefits = [member for member in contracts if t < member.end], np.zeros((4, count))
        terminal_due, leavers_value, leavers_reserve = np.zeros((3, count))

        # The past year: the return, the bonus, deaths and lapses.
        if t > 0:
            bonds = prices[t, rules.bond_term - 1] / prices[t - 1, rules.bond_term]
            assets = assets * (quota * scenarios.equity[t] / scenarios.equity[t - 1] + (1 - quota) * bonds)
        lapses = {}
        for member in contracts * (t > 0):
            credited = member.credited_rate(member.bonus, t - 1, declared)
            death_benefits, terminal, instalments = member.die(t - 1, credited)
            benefits[MATURITY] += death_benefits
            terminal_due += terminal
            assets = assets + instalments
            lapses[member] = member.lapse_after(t - 1, credited, prices[t - 1, 10] ** -0.1 - 1)
        values = {member: member.guarantee_value(t, prices[t]) for member in contracts}
        for member, leaving in lapses.items():
            if member.guaranteed_surrender:
                benefits[SURRENDER] += leaving * member.surrender_value(t)
            else:
                leavers_value += leaving * values[member]
                leavers_reserve += leaving * member.reserve_at(t)
        assets = assets - benefits.sum(axis=0)
        surplus = assets - leavers_value - sum(member.count * values[member] for member in contracts)
        stayers_reserve = sum(member.count * member.reserve_at(t) for member in running)
        assets = assets - leavers_value - surplus * share_of(leavers_reserve, leavers_reserve + stayers_reserve)

        # The management looks at what the anniversary would leave, if nobody used an option.
        left = assets - sum(member.count * member.dues(t) for member in contracts)
        reserve = sum(
            member.count * (member.funded[t] + member.vested_bonus * member.unit_funded[t]) for member in running
        )
        value = sum(member.count * (values[member] - member.dues(t)) for member in running)
        terminal_paid = terminal_due + sum(
            member.count * member.terminal_bonus * member.unit_payment[t] for member in contracts
        )
        terminal_held = sum(member.count * member.terminal_bonus * member.unit_funded[t] for member in running)
        cover = share_of(left - np.maximum(reserve, value), terminal_paid + terminal_held)
        peak = np.maximum(peak, reserve)
        if t > 0:
            position = left - cover * terminal_paid, reserve, value, terminal_held, peak
            quota, smoothed, declared = strategy(rules, *position, prices[t, 10] ** -0.1 - 1, smoothed)

        # The anniversary: the holders choose, and those who stay pay and are paid.
        for member in running:
            surrenders, lump_sums, terminal = member.choose(
                t, prices[t], member.credited_rate(member.bonus, t, declared)
            )
            benefits[SURRENDER] += surrenders
            benefits[LUMP_SUM] += lump_sums
            terminal_due += terminal
            assets = assets - surrenders - lump_sums
        for member in contracts:
            benefits[MATURITY if member.saves and not member.pays_out else ANNUITY] += member.count * member.benefit(t)
            terminal_due += member.count * member.terminal_bonus * member.unit_payment[t]
            assets = assets - member.count * member.dues(t)
        assets = assets - cover * terminal_due

        value = sum(member.count * (values[member] - member.dues(t)) for member in running)
        paid_in = np.maximum(np.minimum(0, value) - assets, 0)
        assets = assets + paid_in
        benefits[MATURITY] += benefits.sum(axis=0) == 0
        costs += scenarios.deflator[t] * paid_in * benefits / benefits.sum(axis=0)
    return costs


def share_of(part, whole):
    return np.clip(part / np.where(whole > 0, whole, np.inf), 0, 1)


def strategy(rules, assets, reserve, value, terminal, peak, ten_year_rate, smoothed):
    steering = (reserve > 0) & (reserve >= 0.01 * peak)
    reserve = np.where(steering, reserve, 1.0)
    buffer = assets / np.maximum(reserve, value) - 1
    quota = np.clip(buffer / rules.equity_stress, 0, rules.equity_limit)
    shortage = np.minimum(assets / reserve - 1 - rules.target_buffer, 0)
    aim = rules.yield_share * ten_year_rate + rules.buffer_release * shortage
    moved = np.clip(aim, smoothed - rules.declared_step, smoothed + rules.declared_step)
    surplus = np.maximum(assets / (np.maximum(reserve, value) + terminal) - 1 - rules.target_buffer, 0)
    released = moved + rules.buffer_release * surplus
    return np.where(steering, quota, 0), np.where(steering, moved, smoothed), np.where(steering, released, smoothed)
