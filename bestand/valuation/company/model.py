"""A company, and its run over scenarios: in blocks, on threads."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bestand.common import Advance, InputError, say, suggest
from bestand.common.arrays import FloatArray
from bestand.common.threads import cores, in_order
from bestand.valuation.company.liabilities import Liabilities
from bestand.valuation.company.management import Management
from bestand.valuation.company.opening import Opening, open_books
from bestand.valuation.company.rules import CompanyRules
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.engine.paths import path_blocks
from bestand.valuation.engine.policies import Policies
from bestand.valuation.engine.stresses import Stress
from bestand.valuation.market.curves import Curve
from bestand.valuation.market.scenarios import Market, Scenarios, simulate

BALANCE = ("book_value", "market_value", "reserve", "zzr", "free_rfb", "terminal_fund", "equity")
VALUED = ("premiums", "benefits", "bonuses", "expenses", "tax", "shareholder", "injections")
LEDGER = (
    *BALANCE,
    *("investment_income", "guaranteed_interest", "risk_result", "other_result", "gross_surplus"),
    *("direct_credit", "allocation", "bonus_allotted", "withdrawal"),
    *VALUED,
    *("declared_rate", "reference_rate"),
)
_OUTGO = {"premiums": -1, "benefits": 1, "bonuses": 1, "expenses": 1}
_LANES, _WIDE, _FEW_GROUPS = 1024, 2048, 100  # with few groups, a block's time goes on Python's overhead
_MOST_STATES = 6_000_000  # groups times scenarios, or bond prices, in one block


@dataclass(frozen=True, eq=False)
class Paths:
    """Present values by scenario. `assets` is their opening market value, and `benefits` are without future bonuses.

    `shareholder` is all that the shareholder gets, after tax and with the equity; `injections` are the losses in it.
    `cash_flows` is the undiscounted outgo behind the best estimate, by time and scenario, and so is `ledger`.
    `imbalance` is the largest gap between the two sides of a balance sheet.
    """

    assets: FloatArray
    premiums: FloatArray
    benefits: FloatArray
    bonuses: FloatArray
    expenses: FloatArray
    tax: FloatArray
    shareholder: FloatArray
    injections: FloatArray
    imbalance: FloatArray
    cash_flows: FloatArray
    ledger: Mapping[str, FloatArray]

    @property
    def best_estimate(self) -> FloatArray:
        return self.benefits + self.bonuses + self.expenses - self.premiums

    @property
    def leakage(self) -> FloatArray:
        return self.assets - self.best_estimate - self.tax - self.shareholder


@dataclass(frozen=True, eq=False)
class Company:
    """Its opening balance sheet is set once. On other scenarios the same holdings have other market values."""

    segment: Policies
    rules: CompanyRules
    given_management: Management | None
    liabilities: Liabilities
    opening: Opening

    @classmethod
    def set_up(
        cls, portfolio: Portfolio, bases: Bases, curve: Curve, rules: CompanyRules, management: Management | None = None
    ) -> "Company":
        segment = Policies(portfolio, bases)
        liabilities = Liabilities.of(segment, rules)
        opening = open_books(liabilities, rules, curve, portfolio.valuation_date, portfolio.years)
        return cls(segment, rules, management, liabilities, opening)

    @property
    def management(self) -> Management:
        return self.given_management or Management()

    @property
    def years(self) -> int:
        return self.segment.portfolio.years

    @property
    def at_market(self) -> bool:
        """Whether the assets earn what the scenarios say. Only then is there a leakage to test."""
        return self.management.net_return is None

    def stressed(self, stress: Stress) -> "Company":
        """With other lapses and mortality. A shift belongs to the scenarios."""
        return self.on_bases(stress.bases(self.segment.bases))

    def on_bases(self, bases: Bases) -> "Company":
        """With other best estimates, and the same opening balance sheet."""
        if bases is self.segment.bases:
            return self
        segment = Policies(self.segment.portfolio, bases)
        return replace(self, segment=segment, liabilities=Liabilities.of(segment, self.rules))

    def with_expenses(self, factor: float) -> "Company":
        """With `factor` times the best estimate of expenses."""
        return replace(self, liabilities=Liabilities.of(self.segment, self.rules, factor))

    def ruled_by(self, **changes: object) -> "Company":
        """With other rules from now on, and the same opening balance sheet."""
        rules = CompanyRules.model_validate(self.rules.model_dump() | changes)
        same = (rules.rational_share, rules.dynamic_lapse) == (self.rules.rational_share, self.rules.dynamic_lapse)
        return replace(self, rules=rules, liabilities=self.liabilities if same else Liabilities.of(self.segment, rules))

    def run(
        self,
        scenarios: Scenarios,
        *,
        equity: ArrayLike = 1.0,
        keep: Collection[str] = (),
        threads: int | None = None,
        advance: Advance | None = None,
    ) -> Paths:
        """`equity` is a factor on the equities' opening market value, or one for each path. `keep` fills the ledger."""
        from bestand.valuation.company.accounts import Accounts
        from bestand.valuation.engine.discounting import STRIDE

        years, count, threads = self.years, scenarios.count, threads or cores()
        if unknown := [name for name in keep if name not in LEDGER]:
            raise InputError(say("the ledger has no '{name}'.", name=unknown[0]) + " " + suggest(unknown[0], LEDGER))
        ladder = max(len(self.opening.holdings.nominal), self.rules.reinvestment_term)
        terms = np.arange(max(self.liabilities.longest_choice + STRIDE, ladder, 10) + 1)
        levels = np.broadcast_to(np.asarray(equity, dtype=float), count)
        groups = len(self.liabilities.sharing.rate_index) if self.liabilities.sharing else 0
        widest = min(_WIDE if groups < _FEW_GROUPS else _LANES, _MOST_STATES // max(groups, years * len(terms)))
        blocks = path_blocks(scenarios, years, max(widest, 16), 1 if groups < _FEW_GROUPS else threads)
        values = {name: np.zeros(count) for name in ("assets", *VALUED, "imbalance")}
        ledger = {name: np.zeros((years + 1, count)) for name in keep}
        cash_flows = np.zeros((years + 1, count))

        def run(block: slice) -> None:
            prices = np.ascontiguousarray(scenarios.bond_prices(terms, block, years))
            parts = self.liabilities, self.opening, self.rules, self.management
            accounts = Accounts(*parts, scenarios, block, prices, levels[block])
            values["assets"][block], worst = accounts.assets.market_value, values["imbalance"][block]
            for time, lines in accounts.years():
                np.maximum(worst, lines.get("imbalance", 0.0), out=worst)
                for name, amounts in lines.items():
                    if name in VALUED:
                        values[name][block] += scenarios.deflator[time, block] * amounts
                    if name in _OUTGO:
                        cash_flows[time, block] += _OUTGO[name] * amounts
                    if name in ledger:
                        ledger[name][time, block] += amounts
            if advance:
                advance((block.stop - block.start) / count)

        list(in_order(run, blocks, threads))
        return Paths(**values, cash_flows=cash_flows, ledger=ledger)


def certain(curve: Curve, years: int) -> Scenarios:
    """The certainty-equivalent path, on which every asset earns the forward rates."""
    return simulate(curve, Market(rate_volatility=0.0, equity_volatility=0.0, scenarios=4), years=years)
