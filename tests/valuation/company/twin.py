"""The company model in plain NumPy, a contract and a bond at a time, written to be read.

It takes the schedules and the scenarios, and the holders from the twin of the standard procedure. It shares nothing
else with the model, and goes the other way round: its gross surplus is what the balance sheet leaves over.
"""

from collections import defaultdict
from datetime import timedelta

import numpy as np

from bestand.valuation.contracts.cohort import EXPECTED
from bestand.valuation.contracts.pricing import price_life
from bestand.valuation.contracts.schedule import chunks
from tests.valuation.standard.twin import Contract

CLAIMS = ("disability", "care")
OUTGO = ("benefits", "bonuses", "expenses")


class Policy(Contract):
    """A contract with its accounting. `agreed` is its schedule if no holder changes it."""

    def __init__(self, schedule, agreed, leg, first_order, bases, rules, count, rational, statistical):
        super().__init__(schedule, leg, rules.shared, count, rational, statistical)
        cohort, legs, years = schedule.cohort, schedule.legs, slice(self.end + 1)
        self.rational, self.others = self.weight * self.rational, self.weight * self.others
        self.terminal, self.earns = np.zeros(count), self.saves or self.pays_out
        self.anticipated, self.guaranteed = schedule.anticipated[years, leg], schedule.guaranteed_bonus[years, leg]
        self.onsets = np.broadcast_to(cohort.onsets, cohort.premium.shape)[years, leg]
        self.expenses, self.per_case = self.costs, np.zeros(self.end + 1)
        if bases.unit_costs:
            first = (legs.portfolio.valuation_date + timedelta(1)).year
            costs = [bases.unit_costs(first + t, legs.product) for t in range(self.end + 1)]
            unit = {driver: np.array([year[driver] for year in costs]) for driver in costs[0]}
            running = (unit["policy"] + unit["sum"] * self.insured) * (np.arange(self.end + 1) < self.end)
            running += unit["premium"] * (self.premium + self.arrears) + self.acquisition
            self.expenses, self.per_case = running * legs.due[years, leg], unit["case"]

        self.agreed, self.claims = (agreed, leg), legs.product in CLAIMS
        self.tariff_survival = 1 - agreed.cohort.mortality[years, leg]
        if not self.claims:
            paid_for = np.arange(self.end + 1) - self.maturity
            heirs = self.pays_out & (paid_for >= 0) & (paid_for < legs.optional("guarantee_period", 0.0)[leg])
            self.tariff_survival = np.where(heirs, self.tariff_survival, 1 - first_order[years])

    def pay(self, flows, t, holders, base, per_bonus):
        """A benefit of `base` and `per_bonus` times the bonus, of which today's bonus is guaranteed."""
        flows["benefits"] += holders * (base + per_bonus * self.guaranteed[t])
        flows["bonuses"] += holders * per_bonus * (self.bonus - self.guaranteed[t])

    def anniversary(self, t, prices, credited, flows):
        leaving, taking, base, per_bonus = 0.0, 0.0, 0.0, 0.0
        if t == self.maturity and self.lump_sum:
            base, per_bonus, taking = self.reserve[t], self.unit[t], self.others * self.take_up
            leaving = self.rational * (base + per_bonus * self.bonus > self.value_of_staying(t, prices, credited))
        elif 0 < t < self.maturity and self.saves and self.guaranteed_surrender and self.rational.any():
            base, per_bonus = self.surrender[t], self.surrender_share * self.unit[t]
            payout = (1 - self.rules.transaction_cost) * (base + per_bonus * self.bonus)
            leaving = self.rational * (payout > self.value_of_staying(t, prices, credited))
        if per_bonus:
            self.rational, self.others = self.rational - leaving, self.others - taking
            self.pay(flows, t, leaving + taking, base, per_bonus)
            flows["expenses"] += (leaving + taking) * self.per_case[t]
        present = self.present
        self.pay(flows, t, present, self.payment[t], self.unit_payment[t])
        flows["premiums"] += present * self.premium[t]
        flows["expenses"] += present * (self.expenses[t] + self.per_case[t] * (t == self.end and self.payment[t] > 0))

    def live_through(self, t, credited, ten_year_rate, flows, results):
        present, q, unit = self.present, self.mortality[t], self.unit[t + 1]
        funded = self.funded[t] + self.bonus * self.unit_funded[t]
        needed = q * (self.death[t] + self.bonus * self.unit_death[t]) + (1 - q) * (self.held[t] + self.bonus * unit)
        results["interest"] += present * self.rate * funded
        results["risk"] += present * ((1 + self.rate) * funded + self.anticipated[t] - needed)

        added = self.with_interest(self.bonus, t, credited) - self.bonus
        self.bonus = self.bonus + added
        self.terminal = np.maximum(np.minimum(self.terminal + self.rules.terminal_bonus_share * added, self.bonus), 0)
        worth = present * added * (q * self.unit_death[t] + (1 - q) * unit)
        results["allotted"] += np.maximum(worth, 0)
        results["interest"] += np.minimum(worth, 0)

        lapse = self.lapse[t]
        if self.response:
            lapse = 1 - (1 - lapse) ** np.interp(ten_year_rate - credited, *self.response)
        lapsing = self.others * (1 - q) * lapse
        self.pay(flows, t + 1, present * q, self.death[t], self.unit_death[t])
        self.pay(flows, t + 1, lapsing, self.surrender[t + 1], self.surrender_share * unit)
        flows["premiums"] += present * self.arrears[t]
        flows["expenses"] += self.per_case[t] * (present * (q + self.onsets[t]) + lapsing)
        self.rational, self.others = self.rational * (1 - q), self.others * (1 - q) - lapsing

    def account(self, t):
        """What interest is credited on in the year from t, without the bonus."""
        return self.paid_up(t) * self.unit_funded[t] * self.earns

    def zzr(self, t, reference):
        """The interest that the next 15 years' reserves lack, on the contract as it then stands."""
        if t >= self.end or self.rate <= reference.min():
            return 0.0
        schedule, leg = self.agreed
        plain, premium = schedule.cohort.funded[:, leg], schedule.cohort.premium[t, leg] + schedule.arrears[t, leg]
        if premium > 0 and not self.claims:
            scale = (self.premium[t] + self.arrears[t]) / premium
        else:
            scale = self.insured[t] / schedule.cohort.insured[t, leg] if schedule.cohort.insured[t, leg] > 0 else 1.0
        paid_up = (self.funded[t] - scale * plain[t]) / self.unit_funded[t] if self.unit_funded[t] > 0 else 0.0
        vested, v, value = self.bonus - self.terminal, 1 / (1 + reference), 0.0
        for s in reversed(range(t, min(t + 15, self.end))):
            reserve = max(scale * plain[s] + paid_up * self.unit_funded[s], 0) + vested * self.unit_funded[s]
            value = v * (reserve + self.tariff_survival[s] * value)
        return self.present * np.maximum(self.rate - reference, 0) * value


class Investments:
    """`bonds` has a nominal and a coupon amount for each year of maturity."""

    def __init__(self, book_value, rules, curve, count, years):
        shares = np.array(rules.bond_ladder or [1] * min(rules.reinvestment_term, years))
        shares, self.last = shares / shares.sum(), years
        prices = curve.discount(np.arange(len(shares) + 1))
        annuities = prices[1:].cumsum()
        rates = (1 - prices[1:]) / annuities + rules.bond_gains / (shares @ annuities)
        rates = rates if rules.coupons is None else np.array(rules.coupons)
        price, quota = shares @ (prices[1:] + rates * annuities), rules.equity_quota
        for_each_bond = price * quota / (1 - quota) / (1 + rules.equity_gains)  # the equities' book value
        nominal = np.full(count, book_value / (1 + for_each_bond))
        self.bonds = defaultdict(lambda: (0.0, 0.0))
        for year, (share, coupon) in enumerate(zip(shares, shares * rates, strict=True), start=1):
            self.bonds[year] = nominal * share, nominal * coupon
        self.cost, self.cash, self.term = book_value - nominal, np.zeros(count), rules.reinvestment_term
        self.equities = self.cost * (1 + rules.equity_gains)
        self.value_at(0, np.broadcast_to(curve.discount(np.arange(102))[:, None], (102, count)))

    def value_at(self, t, prices):
        self.t, self.prices, self.annuities = t, prices, prices.cumsum(axis=0) - 1

    def worth(self, due):
        nominal, coupon = self.bonds[due]
        return nominal * self.prices[due - self.t] + coupon * self.annuities[due - self.t]

    def par_rate(self, due):
        return (1 - self.prices[due - self.t]) / self.annuities[due - self.t]

    @property
    def nominal(self):
        return sum(nominal for nominal, _ in self.bonds.values())

    @property
    def book_value(self):
        return self.cash + self.cost + self.nominal

    @property
    def market_value(self):
        return self.cash + self.equities + sum(map(self.worth, self.bonds))

    def trade(self, quota):
        wanted = quota * np.maximum(self.market_value, 0)
        self.cost = np.where(
            wanted > self.equities, self.cost + wanted - self.equities, self.cost * part(wanted, self.equities)
        )
        self.cash, self.equities = self.cash + self.equities - wanted, wanted
        held = sum(map(self.worth, self.bonds)) + 0 * wanted
        sold, bought, due = part(-self.cash, held), np.maximum(self.cash, 0), min(self.t + self.term, self.last)
        self.bonds.update({n: (bond[0] * (1 - sold), bond[1] * (1 - sold)) for n, bond in self.bonds.items()})
        self.bonds[due] = self.bonds[due][0] + bought, self.bonds[due][1] + bought * self.par_rate(due)
        self.cash = self.cash + sold * held - bought

    def earn(self, prices, growth):
        self.cash = self.cash / self.prices[1] + sum(coupon for _, coupon in self.bonds.values())
        self.cash = self.cash + self.bonds.pop(self.t + 1, (0.0,))[0]
        self.value_at(self.t + 1, prices)
        self.equities = self.equities * growth
        self.cost = np.minimum(self.cost, self.equities)

    def realise(self, wanted):
        on_equities = np.clip(wanted, 0, self.equities - self.cost)
        self.cost = self.cost + on_equities
        sold = part(wanted - on_equities, sum(map(self.worth, self.bonds)) - self.nominal + 0 * wanted)
        for due, (nominal, coupon) in self.bonds.items():
            bought = sold * self.worth(due)
            self.bonds[due] = (1 - sold) * nominal + bought, (1 - sold) * coupon + bought * self.par_rate(due)

    def sell_all(self):
        self.cash, self.equities, self.cost = self.market_value, 0.0, 0.0
        self.bonds.clear()


def part(amount, whole):
    return np.clip(amount / np.where(whole > 0, whole, np.inf), 0, 1)


def policies_of(portfolio, bases, rules, count):
    policies, reserve, w = [], 0.0, rules.rational_share
    for plain, changing in zip(chunks(portfolio, bases), chunks(portfolio, bases, EXPECTED), strict=True):
        legs, reserve = plain.legs, reserve + plain.opening_reserve @ plain.legs.portfolio.weights
        table = plain.cohort.mortality
        if legs.product not in CLAIMS:
            table = legs.from_anniversaries(price_life(legs.portfolio, bases, bases.loadings(legs.portfolio)).mortality)
        for leg, changed in enumerate(changing.cohort.changed | (legs.product in CLAIMS)):
            groups = [(plain, w, 0.0), (changing, 0.0, 1 - w)] if changed else [(plain, w, 1 - w)]
            terms = plain, leg, table[:, leg], bases, rules, count
            policies += [Policy(schedule, *terms, *holders) for schedule, *holders in groups if sum(holders)]
    return policies, reserve


def next_reference(last, rates):
    """§ 5 (3) DeckRV, in whole basis points. `rates` are those of the last ten years."""
    to_mean, to_last = away_from_zero(sum(rates) / 10 - last), away_from_zero(0.09 * (rates[-1] - last))
    return last + np.sign(to_mean) * np.minimum(abs(to_mean), abs(to_last)) * (np.sign(to_mean) == np.sign(to_last))


def away_from_zero(amount):
    return np.sign(amount) * np.ceil(np.round(abs(amount), 7))


def rate_for(budget, accounts):
    """Walk up the guaranteed rates, until the bonus on the accounts below has used up the budget."""
    rate, left, held, last = np.nan * budget, np.maximum(budget, 0), 0 * budget, 0.0
    for guaranteed in [*sorted(accounts), 1e30]:
        cost = held * (guaranteed - last)
        with np.errstate(all="ignore"):
            rate = np.where(np.isnan(rate) & (held > 0) & (cost >= left), last + left / held, rate)
        left, held, last = left - cost, held + accounts.get(guaranteed, 0.0), guaranteed
    with np.errstate(all="ignore"):
        return np.maximum(rate + np.minimum(budget, 0) / held, np.minimum(rate, 0))


def declare(rules, last, accounts, allocation, rfb, reserve):
    distance = np.maximum(rfb - rules.rfb_upper * reserve, 0) - np.maximum(rules.rfb_lower * reserve - rfb, 0)
    highest = np.maximum(last, rate_for(0 * rfb, accounts)) + rules.declared_step
    rate = np.clip(rate_for(allocation + rules.rfb_release * distance, accounts), last - rules.declared_step, highest)
    rate = np.minimum(rate, rate_for(rfb, accounts))
    return np.where(np.isnan(rate), last, rate)


def balance(policies, t, reference):
    """The reserve, the terminal bonus fund, the ZZR and the accounts by guaranteed rate, before the anniversary t."""
    reserve, fund, zzr, accounts = 0 * reference, 0 * reference, 0 * reference, defaultdict(float)
    for policy in policies:
        present = policy.present
        reserve += present * (policy.reserve[t] + (policy.bonus - policy.terminal) * policy.unit[t])
        fund += present * policy.terminal * policy.unit[t]
        zzr += policy.zzr(t, reference)
        if policy.earns and t < policy.end:
            accounts[policy.rate] += present * (policy.account(t) + policy.bonus * policy.unit_funded[t])
    return reserve, fund, zzr, accounts


def present_values(portfolio, bases, scenarios, rules, paths=slice(None)):
    """By name and scenario. The rules must give the reference rate and the past rates."""
    deflator, index, years = scenarios.deflator[:, paths], scenarios.equity[:, paths], portfolio.years
    count, terms = (
        deflator.shape[1],
        np.arange(max(years, len(rules.bond_ladder or ()), rules.reinvestment_term, 10) + 1),
    )
    prices, nothing = scenarios.bond_prices(terms, paths, years), np.zeros(deflator.shape[1])
    policies, reserve = policies_of(portfolio, bases, rules, count)
    if rules.terminal_fund:
        sizes = [(policy.paid_up(0) + policy.first_bonus) * policy.earns for policy in policies]
        whole = sum(policy.present * size * policy.unit[0] for policy, size in zip(policies, sizes, strict=True))
        for policy, size in zip(policies, sizes, strict=True):
            policy.terminal = size * rules.terminal_fund / whole
            policy.bonus = policy.bonus + policy.terminal
    reference, past = nothing + 1e4 * rules.reference_rate, [away_from_zero(1e4 * rate) for rate in rules.past_rates]
    _, fund, zzr, accounts = balance(policies, 0, reference / 1e4 if rules.zzr else nothing + 1)
    usual = (rules.rfb_lower + rules.rfb_upper) / 2 * reserve * rules.profit_sharing
    rfb = nothing + (usual if rules.free_rfb is None else rules.free_rfb)
    equity = rules.capital_ratio * reserve if rules.equity is None else rules.equity
    assets = Investments((reserve + zzr + rfb + fund + equity)[0], rules, scenarios.curve, count, years)
    assets.value_at(0, prices[0])
    values = defaultdict(lambda: np.zeros(count), assets=assets.market_value)
    declared, allocation, carried = nothing + rules.shared.first_declared_rate(scenarios.curve), nothing, nothing

    def settle(flows, t):
        assets.cash = assets.cash + flows["premiums"] - sum(flows[name] for name in OUTGO)
        for name, amount in flows.items():
            values[name] += deflator[t] * amount

    for t in range(years + 1):
        end, now, later, results = min(t + 1, years), defaultdict(float), defaultdict(float), defaultdict(float)
        owed, held = np.maximum(reserve + zzr + rfb + fund, 0), np.maximum(reserve, 0)
        theirs = np.divide(owed, owed + equity, out=nothing + 1, where=owed > 1e-9 * abs(values["assets"]))
        declared = declare(rules, declared, accounts, allocation, rfb, held) if t else declared
        cost = (
            sum(np.maximum(declared - rate, 0) * account for rate, account in accounts.items()) * rules.profit_sharing
        )
        now["bonuses"] = np.maximum(rfb - cost - rules.rfb_limit * held, 0)
        rfb, ten_year_rate = rfb - now["bonuses"], prices[t, 10] ** -0.1 - 1
        for policy in policies:
            credited = policy.credited_rate(policy.bonus, t, declared)
            policy.anniversary(t, prices[t], credited, now)
            if t < policy.end:
                policy.live_through(t, credited, ten_year_rate, later, results)
        policies, past = (
            [policy for policy in policies if t < policy.end],
            [*past[-9:], away_from_zero(1e4 * (prices[end, 10] ** -0.1 - 1))],
        )
        reference, last_zzr = next_reference(reference, past), zzr
        reserve, fund, zzr, accounts = balance(policies, end, reference / 1e4 if rules.zzr else nothing + 1)
        interest = results["interest"] + zzr - last_zzr

        settle(now, t)
        invested, costs = assets.book_value, rules.investment_costs * np.maximum(assets.market_value, 0) * (t < years)
        if t < years:
            assets.trade(rules.equity_quota)
            assets.earn(prices[end], index[end] / index[t])
            lacking = (interest / theirs - (assets.book_value - invested - costs)) * rules.realise_for_guarantees
            assets.realise(np.maximum(rules.gain_realisation * (assets.equities - assets.cost), lacking))
        else:
            assets.sell_all()
        income = assets.book_value - invested - costs
        later["expenses"] += costs
        settle(later, end)

        rfb = rfb - results["allotted"]
        gross, direct = assets.book_value - reserve - fund - zzr - rfb - equity, np.maximum(-rfb, 0)
        other, income = gross - (income - interest) - results["risk"], theirs * income
        least = 0.9 * income - interest
        least = np.where(least < 0, np.where(income > interest, 0, income - interest), least)
        least = least + 0.9 * np.maximum(results["risk"], 0) + 0.5 * np.maximum(other, 0)
        allocation = np.maximum(np.maximum(least, rules.policyholder_share * np.maximum(gross, 0)) - direct, 0)
        allocation = allocation * rules.profit_sharing
        rfb, result = rfb + direct + allocation, gross - direct - allocation
        taken = np.minimum(rules.emergency_share * np.maximum(-result, 0), rfb + fund)
        kept = 1 - part(taken - rfb, fund)
        rfb, fund, result = np.maximum(rfb - taken, 0), fund * kept, result + taken
        for policy in policies if rules.emergency_share else ():
            policy.bonus, policy.terminal = policy.bonus - (1 - kept) * policy.terminal, kept * policy.terminal
        tax, carried = rules.tax_rate * np.maximum(result - carried, 0), np.maximum(carried - result, 0)
        equity = rules.capital_ratio * np.maximum(reserve, 0)
        dividend = assets.book_value - tax - reserve - fund - zzr - rfb - equity
        assets.cash = assets.cash - tax - dividend
        for name, amount in {"tax": tax, "shareholder": dividend, "injections": np.maximum(-result, 0)}.items():
            values[name] += deflator[end] * amount
    values["bonuses"] += deflator[years] * rfb
    return values
