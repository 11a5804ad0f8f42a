"""The company's years over one block of scenarios: declare, pay, invest, and close the accounts."""

from collections.abc import Iterator

import numpy as np

from bestand.common import CheckError, InputError, say
from bestand.common.arrays import FloatArray
from bestand.valuation.company import kernel
from bestand.valuation.company.assets import Assets
from bestand.valuation.company.liabilities import InForce, Liabilities
from bestand.valuation.company.management import Management, Position, Surplus
from bestand.valuation.company.opening import Opening
from bestand.valuation.company.rules import CompanyRules
from bestand.valuation.company.zzr import NO_ZZR, reference_rate
from bestand.valuation.engine.paths import ten_year_rate
from bestand.valuation.engine.ratios import ratio
from bestand.valuation.market.scenarios import Scenarios

Lines = dict[str, FloatArray]
_SIDES = ("reserve", "zzr", "free_rfb", "terminal_fund", "equity")  # that the assets' book value must equal
_BALANCED = 1e-9


class Accounts:
    """The balance sheet at time t stands after that year's deaths and lapses, and before its anniversary.

    After the last anniversary the company is wound up, in a further year of no length.
    """

    def __init__(
        self,
        liabilities: Liabilities,
        opening: Opening,
        rules: CompanyRules,
        management: Management,
        scenarios: Scenarios,
        paths: slice,
        prices: FloatArray,
        equity_level: FloatArray,
    ) -> None:
        self.rules, self.management, self.prices = rules, management, prices
        self.lanes, self.index = len(equity_level), scenarios.equity[:, paths]
        self.contracts = InForce(liabilities, rules, self.lanes, opening.terminal)
        self.assets = Assets(opening.holdings, rules.reinvestment_term, prices[0], equity_level)
        if management.net_return:
            self.assets.sell_all()
            self.assets.cash = np.full(self.lanes, opening.book_value)
        self.reference = np.full(self.lanes, opening.reference_rate)
        self.past = np.repeat(np.array(opening.past_rates)[:, None], self.lanes, axis=1)
        self.carried_loss, self.scale = np.zeros((2, self.lanes))
        totals = self.contracts.opening(np.full(self.lanes, NO_ZZR))
        self.unexplained = opening.reserve + opening.terminal_fund - totals[kernel.RESERVE]
        self.position = Position(
            rules,
            scenarios,
            paths,
            0,
            self.assets,
            **{name: np.full(self.lanes, getattr(opening, name)) for name in (*_SIDES, "declared_rate")},
            allocation=np.zeros(self.lanes),
            ten_year_rate=ten_year_rate(prices[0]),
            guaranteed_rates=liabilities.rates,
            accounts=totals[kernel.ACCOUNTS :],
        )

    def years(self) -> Iterator[tuple[int, Lines]]:
        """Each entry with its time. Amounts of one name and time add up."""
        last = len(self.prices) - 1
        yield 0, self._balance()
        for year in range(last + 1):
            yield from self._year(year, year == last)
            balance = self._balance()
            if year < last:
                yield year + 1, balance

    def _year(self, year: int, final: bool) -> Iterator[tuple[int, Lines]]:
        p, rules = self.position, self.rules
        end = year if final else year + 1
        p.declared_rate = self._asked("declared_rate", -1, 1)
        expected_bonus = p.cost_of(p.declared_rate) if rules.profit_sharing else 0.0
        rfb_limit = rules.rfb_limit * np.maximum(p.reserve, 0)
        cash_bonus = np.maximum(p.free_rfb - expected_bonus - rfb_limit, 0)

        ten_years = ten_year_rate(self.prices[end])
        self.reference = reference_rate(self.reference, self.past, ten_years)
        self.past[year % len(self.past)] = ten_years
        reference = self.reference if rules.zzr else np.full(self.lanes, NO_ZZR)
        totals = self.contracts.advance(year, self.prices[year], p.declared_rate, p.ten_year_rate, reference)
        declared = p.declared_rate if rules.profit_sharing and self.contracts.state else np.zeros(self.lanes)
        yield year, self._paid(totals[: kernel.LATER], cash_bonus) | {"declared_rate": declared}

        income, costs = self._invest(year, final)
        interest = totals[kernel.INTEREST] + totals[kernel.ZZR] - p.zzr
        owed = np.maximum(p.reserve + p.zzr + p.free_rfb + p.terminal_fund, 0)
        creditable = np.divide(owed, owed + p.equity, out=np.ones(self.lanes), where=owed > 1e-9 * self.scale)
        if not (final or self.management.net_return):
            shortfall = interest / creditable - income
            income = income + self.assets.realise(self._asked("realised_gains", -np.inf, np.inf, shortfall))

        rfb = p.free_rfb - cash_bonus - totals[kernel.ALLOTTED]
        direct_credit = np.maximum(-rfb, 0)
        other = totals[kernel.OTHER] + (self.unexplained if year == 0 else 0.0)
        surplus = Surplus(income, creditable * income, interest, totals[kernel.RISK], other, direct_credit)
        lines = self._close(surplus, np.maximum(rfb, 0), totals)
        p.year, p.ten_year_rate = end, ten_years
        rfb_paid_out = p.free_rfb if final else np.zeros(self.lanes)
        p.free_rfb = p.free_rfb - rfb_paid_out
        flows = self._paid(totals[kernel.LATER : 2 * kernel.LATER], rfb_paid_out)
        flows["expenses"] = flows["expenses"] + costs
        yield end, flows | lines | {"bonus_allotted": totals[kernel.ALLOTTED]}

    def _paid(self, totals: FloatArray, from_rfb: FloatArray) -> Lines:
        premiums, benefits, bonuses, expenses = totals
        self.assets.cash = self.assets.cash + premiums - benefits - expenses - from_rfb
        self.scale = np.maximum(self.scale, np.abs(totals).max(axis=0))
        guaranteed = benefits - bonuses
        return {"premiums": premiums, "benefits": guaranteed, "bonuses": bonuses + from_rfb, "expenses": expenses}

    def _invest(self, year: int, final: bool) -> tuple[FloatArray, FloatArray]:
        """The year's investment income after costs, and those costs."""
        assets, rules = self.assets, self.rules
        if final:
            return assets.sell_all(), np.zeros(self.lanes)
        costs = rules.investment_costs * np.maximum(assets.market_value, 0)
        if self.management.net_return:
            income = assets.cash * self._asked("net_return", -1, np.inf)
            assets.cash = assets.cash + income
        else:
            income = assets.trade(self._asked("equity_quota", 0, 1), len(self.prices) - 1 - year)
            income += assets.earn(self.prices[year + 1], self.index[year + 1] / self.index[year])
        assets.cash = assets.cash - costs
        return income - costs, costs

    def _close(self, surplus: Surplus, rfb: FloatArray, totals: FloatArray) -> Lines:
        """Share the surplus, and pay the tax and the shareholder. Losses are carried forward for tax."""
        p, rules, fund = self.position, self.rules, totals[kernel.TERMINAL]
        allocation = self._asked("allocation", 0, np.inf, surplus) if rules.profit_sharing else np.zeros(self.lanes)
        rfb = rfb + allocation
        result = surplus.gross - surplus.direct_credit - allocation
        emergency = rules.emergency_share * np.maximum(-result, 0)
        from_rfb = np.minimum(emergency, rfb)
        from_fund = np.minimum(emergency - from_rfb, fund)
        self.contracts.cut_terminal_bonus(1 - ratio(from_fund, fund))
        result = result + from_rfb + from_fund
        tax = rules.tax_rate * np.maximum(result - self.carried_loss, 0)
        self.carried_loss = np.maximum(self.carried_loss - result, 0)

        p.zzr, p.accounts, p.allocation = totals[kernel.ZZR], totals[kernel.ACCOUNTS :], allocation
        p.reserve = totals[kernel.RESERVE] - fund
        p.free_rfb = rfb - from_rfb
        p.terminal_fund = fund - from_fund
        required_equity = rules.capital_ratio * np.maximum(p.reserve, 0)
        dividend = result - tax + p.equity - required_equity
        p.equity = required_equity
        self.assets.cash = self.assets.cash - tax - dividend
        return {
            "investment_income": surplus.income,
            "guaranteed_interest": surplus.interest,
            "risk_result": surplus.risk,
            "other_result": surplus.other,
            "gross_surplus": surplus.gross,
            "direct_credit": surplus.direct_credit,
            "allocation": allocation,
            "withdrawal": from_rfb + from_fund,
            "injections": np.maximum(-result, 0),
            "tax": tax,
            "shareholder": dividend,
        }

    def _balance(self) -> Lines:
        """The assets follow from the cash flows, and equity and RfB from the results. So the two sides are a check."""
        p, book = self.position, self.assets.book_value
        sides = {name: getattr(p, name) for name in _SIDES}
        gap = np.abs(book - sum(sides.values()))
        self.scale = np.maximum(self.scale, np.abs(book))
        balanced = gap <= _BALANCED * self.scale
        if not balanced.all():
            message = say(
                "The company's balance sheet does not balance in year {year} of scenario {scenario}: "
                "its sides differ by {gap:,.2f} €."
            )
            first = balanced.argmin()
            raise CheckError(message.format(year=p.year, scenario=p.paths.start + first + 1, gap=gap[first]))
        market, reference = self.assets.market_value, self.reference * self.rules.zzr
        return sides | {"book_value": book, "market_value": market, "reference_rate": reference, "imbalance": gap}

    def _asked(self, rule: str, low: float, high: float, *more: object) -> FloatArray:
        values = np.asarray(getattr(self.management, rule)(self.position, *more), dtype=float)
        if values.shape not in ((), (self.lanes,)):
            message = say(
                "the rule {rule} gives an array of the shape {shape} for {paths} paths. "
                "Return one number, or one for each of position.paths."
            )
            raise InputError(message.format(rule=rule, shape=values.shape, paths=self.lanes))
        valid = np.isfinite(values) & (values >= low) & (values <= high)
        if rule in self.management.replaced and not valid.all():
            message = say("the rule {rule} gives {bad:g} in year {year}. Return finite decimals from {low} to {high}.")
            year = self.position.year
            raise InputError(message.format(rule=rule, bad=values[~valid][0], year=year, low=low, high=high))
        return np.broadcast_to(values, self.lanes)
