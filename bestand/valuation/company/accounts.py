"""The company's years over one block of scenarios: declare, pay, invest, and close the accounts."""

from collections.abc import Iterator

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.common.errors import CheckError, InputError
from bestand.valuation.company import kernel
from bestand.valuation.company.assets import Assets
from bestand.valuation.company.law import reference_rate
from bestand.valuation.company.liabilities import InForce, Liabilities
from bestand.valuation.company.management import Management, Position, Surplus
from bestand.valuation.company.opening import NO_ZZR, Opening
from bestand.valuation.company.rules import CompanyRules
from bestand.valuation.market.scenarios import Scenarios

Lines = dict[str, FloatArray]
_FLOWS = ("premiums", "benefits", "bonuses", "expenses")  # in the kernel's order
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
        self.kept, self.carried_loss, self.scale = np.ones(self.lanes), np.zeros(self.lanes), np.zeros(self.lanes)
        totals = self.contracts.opening(np.full(self.lanes, NO_ZZR))
        self.unexplained = opening.reserve + opening.terminal_fund - totals[kernel.RESERVE]
        names = ("reserve", "zzr", "free_rfb", "terminal_fund", "equity", "declared_rate")
        self.position = Position(
            rules,
            scenarios,
            paths,
            0,
            self.assets,
            **{name: np.full(self.lanes, getattr(opening, name)) for name in names},
            allocation=np.zeros(self.lanes),
            ten_year_rate=self._ten_year_rate(0),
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
        p, rules, assets, end = self.position, self.rules, self.assets, year + (not final)
        p.declared_rate = self._asked("declared_rate", -1, 1)
        declared = p.cost_of(p.declared_rate) * rules.profit_sharing
        overflow = np.maximum(p.free_rfb - declared - rules.rfb_limit * np.maximum(p.reserve, 0), 0)
        ten_years = self._ten_year_rate(end)
        self.reference = reference_rate(self.reference, self.past, ten_years)
        self.past[year % len(self.past)] = ten_years
        reference = self.reference if rules.zzr else np.full(self.lanes, NO_ZZR)
        totals = self.contracts.advance(year, self.prices[year], p.declared_rate, p.ten_year_rate, reference, self.kept)

        flows = self._paid(totals[: kernel.LATER], overflow)
        yield year, flows | {"declared_rate": p.declared_rate * (rules.profit_sharing and bool(self.contracts.state))}
        income, costs = self._invest(year, final)
        interest = totals[kernel.INTEREST] + totals[kernel.ZZR] - p.zzr
        owed = np.maximum(p.reserve + p.zzr + p.free_rfb + p.terminal_fund, 0)
        creditable = np.divide(owed, owed + p.equity, out=np.ones(self.lanes), where=owed > 1e-9 * self.scale)
        if not (final or self.management.net_return):
            income = income + assets.realise(
                self._asked("realised_gains", -np.inf, np.inf, interest / creditable - income)
            )

        rfb = p.free_rfb - overflow - totals[kernel.ALLOTTED]
        other = totals[kernel.OTHER] + self.unexplained * (year == 0)
        surplus = Surplus(income, creditable * income, interest, totals[kernel.RISK], other, np.maximum(-rfb, 0))
        lines = self._close(surplus, np.maximum(rfb, 0), totals)
        p.year, p.ten_year_rate, rest = end, ten_years, p.free_rfb * final
        p.free_rfb = p.free_rfb - rest
        flows = self._paid(totals[kernel.LATER : 2 * kernel.LATER], rest)
        flows["expenses"] = flows["expenses"] + costs
        yield end, flows | lines | {"bonus_allotted": totals[kernel.ALLOTTED]}

    def _paid(self, totals: FloatArray, from_rfb: FloatArray) -> Lines:
        premiums, benefits, bonuses, expenses = totals
        self.assets.cash = self.assets.cash + premiums - benefits - expenses - from_rfb
        self.scale = np.maximum(self.scale, np.abs(totals).max(axis=0))
        return dict(zip(_FLOWS, (premiums, benefits - bonuses, bonuses + from_rfb, expenses), strict=True))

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
        result, rfb = surplus.gross - surplus.direct_credit - allocation, rfb + allocation
        wanted = rules.emergency_share * np.maximum(-result, 0)
        from_rfb = np.minimum(wanted, rfb)
        from_fund = np.minimum(wanted - from_rfb, fund)
        self.kept = 1 - np.divide(from_fund, fund, out=np.zeros(self.lanes), where=fund > 0)
        result = result + from_rfb + from_fund
        tax = rules.tax_rate * np.maximum(result - self.carried_loss, 0)
        self.carried_loss = np.maximum(self.carried_loss - result, 0)

        p.reserve, p.zzr, p.accounts = totals[kernel.RESERVE] - fund, totals[kernel.ZZR], totals[kernel.ACCOUNTS :]
        p.free_rfb, p.terminal_fund, p.allocation = rfb - from_rfb, fund - from_fund, allocation
        required = rules.capital_ratio * np.maximum(p.reserve, 0)
        dividend, p.equity = result - tax + p.equity - required, required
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
        sides = {name: getattr(p, name) for name in ("reserve", "zzr", "free_rfb", "terminal_fund", "equity")}
        gap, self.scale = np.abs(book - sum(sides.values())), np.maximum(self.scale, np.abs(book))
        if not (sound := gap <= _BALANCED * self.scale).all():
            raise CheckError(
                f"The company's balance sheet does not balance in year {p.year} of scenario "
                f"{p.paths.start + sound.argmin() + 1}: its sides differ by {gap[sound.argmin()]:,.2f} €."
            )
        market, reference = self.assets.market_value, self.reference * self.rules.zzr
        return sides | {"book_value": book, "market_value": market, "reference_rate": reference, "imbalance": gap}

    def _ten_year_rate(self, year: int) -> FloatArray:
        return self.prices[year, 10] ** -0.1 - 1

    def _asked(self, rule: str, low: float, high: float, *more: object) -> FloatArray:
        values = np.asarray(getattr(self.management, rule)(self.position, *more), dtype=float)
        if values.shape not in ((), (self.lanes,)):
            raise InputError(
                f"the rule {rule} gives an array of the shape {values.shape} for {self.lanes} paths. "
                "Return one number, or one for each of position.paths."
            )
        if (
            rule in self.management.replaced
            and not (sound := np.isfinite(values) & (values >= low) & (values <= high)).all()
        ):
            raise InputError(
                f"the rule {rule} gives {values[~sound][0]:g} in year {self.position.year}. "
                f"Return finite decimals from {low:g} to {high:g}."
            )
        return np.broadcast_to(values, self.lanes)
