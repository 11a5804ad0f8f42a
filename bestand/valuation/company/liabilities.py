"""The yearly totals of all contracts. Those that earn no bonus are the same in every scenario, but for their ZZR."""

from dataclasses import dataclass

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.valuation.company.contracts import ContractLayout, Contracts, paired
from bestand.valuation.company.rules import CompanyRules
from bestand.valuation.company.zzr import ZZR_YEARS, zzr
from bestand.valuation.contracts.products import WITH_BONUS
from bestand.valuation.engine.policies import Policies


@dataclass(frozen=True, eq=False)
class Liabilities:
    """`sharing` are the contracts that earn a bonus. `fixed` has the kernel's totals for the others, by year from −1.

    `fixed_zzr` has the reserves behind their ZZR, by year, guaranteed rate and year ahead. `reserve` is the input's.
    """

    rates: FloatArray
    sharing: Contracts | None
    fixed: FloatArray
    fixed_zzr: FloatArray
    reserve: float

    @classmethod
    def of(cls, policies: Policies, rules: CompanyRules, expense_factor: float = 1.0) -> "Liabilities":
        from bestand.valuation.company import kernel

        portfolio, holders, reserve = policies.portfolio, rules.shared, 0.0
        rates = np.unique(portfolio.policies["guaranteed_rate"].to_numpy(float))
        fixed = np.zeros((portfolio.years + 2, kernel.ACCOUNTS))
        fixed_zzr = np.zeros((len(fixed), len(rates), ZZR_YEARS))
        sharing = ContractLayout(policies.bases, holders, expense_factor)
        for plain, expected in paired(policies, holders):
            reserve += float(plain.opening_reserve @ plain.legs.portfolio.weights)
            if plain.legs.product in WITH_BONUS:
                sharing.add(plain, expected)
                continue
            layout = ContractLayout(policies.bases, holders, expense_factor)
            layout.add(plain, expected)
            contracts = layout.contracts(rates)
            state = kernel.opening_state(contracts, 1, len(rates), 0.0, zzr_terms=True)
            state.reference[:] = -0.5  # below every guaranteed rate, so that no contract is passed over
            for at in range(plain.end.max() + 2):
                state.zzr_terms[:] = 0.0
                kernel.advance(contracts, kernel.Terms(False, 0.0, 0.0), state, at - 1, np.zeros((1, 1)))
                fixed[at] += state.totals[: kernel.ACCOUNTS, 0]
                fixed_zzr[at] += state.zzr_terms
        return cls(rates, sharing.contracts(rates) if sharing.entries else None, fixed, fixed_zzr, reserve)

    @property
    def longest_choice(self) -> int:
        """The years that a rational holder may have to look ahead."""
        if not self.sharing:
            return 0
        groups = self.sharing.groups
        choosing = (groups.rational > 0) & (groups.lump_sum | groups.guaranteed_surrender)
        return int((groups.last - groups.first)[choosing].max(initial=0))


class InForce:
    """The contracts over one block of scenarios. `terminal` is the opening terminal bonus, as a share of accounts."""

    def __init__(self, liabilities: Liabilities, rules: CompanyRules, lanes: int, terminal: float) -> None:
        from bestand.valuation.company import kernel

        self.liabilities, self.lanes, sharing = liabilities, lanes, liabilities.sharing
        self.terms = kernel.Terms(rules.profit_sharing, rules.terminal_bonus_share, rules.transaction_cost)
        self.state = kernel.opening_state(sharing, lanes, len(liabilities.rates), terminal) if sharing else None

    def opening(self, reference: FloatArray) -> FloatArray:
        return self.advance(-1, np.zeros((1, 1)), reference, reference, reference)

    def cut_terminal_bonus(self, kept: FloatArray) -> None:
        """To the share `kept`, when the next year begins."""
        if self.state:
            self.state.kept[:] = kept

    def advance(
        self, year: int, prices: FloatArray, declared: FloatArray, ten_years: FloatArray, reference: FloatArray
    ) -> FloatArray:
        """The kernel's totals by scenario. `reference` is the rate of the ZZR at the end of the year."""
        from bestand.valuation.company.kernel import ACCOUNTS, ZZR, advance

        sharing, rates, state = self.liabilities.sharing, self.liabilities.rates, self.state
        totals = np.zeros((ACCOUNTS + len(rates), self.lanes))
        if sharing and state:
            state.declared[:], state.ten_years[:], state.reference[:] = declared, ten_years, reference
            advance(sharing, self.terms, state, year, prices)
            totals += state.totals
        totals[:ACCOUNTS] += self.liabilities.fixed[year + 1, :, None]
        reserves = self.liabilities.fixed_zzr[year + 1]
        needs_zzr = (rates > reference.min()) & reserves.any(axis=1)
        if needs_zzr.any():
            totals[ZZR] += zzr(rates[needs_zzr], reserves[needs_zzr], reference)
        return totals
