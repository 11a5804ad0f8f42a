"""The yearly totals of all contracts. Those that earn no bonus are the same in every scenario, but for their ZZR."""

from dataclasses import dataclass

import numpy as np

from bestand.common.arrays import FloatArray
from bestand.valuation.company.contracts import ContractLayout, Contracts, paired
from bestand.valuation.company.law import ZZR_YEARS
from bestand.valuation.company.rules import CompanyRules
from bestand.valuation.contracts.products import WITH_BONUS
from bestand.valuation.standard.segments import Segment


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
    def of(cls, segment: Segment, rules: CompanyRules, expense_factor: float = 1.0) -> "Liabilities":
        from bestand.valuation.company import kernel

        portfolio, holders, reserve = segment.portfolio, rules.shared, 0.0
        rates, times = np.unique(portfolio.policies["guaranteed_rate"].to_numpy(float)), portfolio.years + 2
        fixed, fixed_zzr = np.zeros((times, kernel.ACCOUNTS)), np.zeros((times, len(rates), ZZR_YEARS))
        sharing = ContractLayout(segment.bases, holders, expense_factor)
        for plain, expected in paired(segment, holders):
            reserve += float(plain.opening_reserve @ plain.legs.portfolio.weights)
            if plain.legs.product in WITH_BONUS:
                sharing.add(plain, expected)
                continue
            layout = ContractLayout(segment.bases, holders, expense_factor)
            layout.add(plain, expected)
            contracts = layout.contracts(rates)
            state = kernel.opening_state(contracts, 1, len(rates), 0.0, zzr_terms=True)
            state.reference[:] = -0.5
            for at in range(plain.end.max() + 2):
                state.zzr_terms[:] = 0.0
                kernel.advance(contracts, kernel.Terms(False, 0.0, 0.0), state, at - 1, np.zeros((1, 1)))
                fixed[at] += state.totals[: kernel.ACCOUNTS, 0]
                fixed_zzr[at] += state.zzr_terms
        return cls(rates, sharing.contracts(rates) if sharing.entries else None, fixed, fixed_zzr, reserve)

    @property
    def strands(self) -> int:
        return len(self.sharing.group) if self.sharing else 0

    @property
    def longest_choice(self) -> int:
        """The years that a rational holder may have to look ahead."""
        if not self.sharing:
            return 0
        own = self.sharing.strands
        weighing = (own.rational > 0) & (own.lump_sum | own.guaranteed_surrender)
        return int(((own.last - own.first) * weighing).max())


class InForce:
    """The contracts over one block of scenarios. `terminal` is the opening terminal bonus, as a share of accounts."""

    def __init__(self, liabilities: Liabilities, rules: CompanyRules, lanes: int, terminal: float) -> None:
        from bestand.valuation.company import kernel

        self.liabilities, self.lanes, own = liabilities, lanes, liabilities.sharing
        self.terms = kernel.Terms(rules.profit_sharing, rules.terminal_bonus_share, rules.transaction_cost)
        self.state = kernel.opening_state(own, lanes, len(liabilities.rates), terminal) if own else None

    def opening(self, reference: FloatArray) -> FloatArray:
        return self.advance(-1, np.zeros((1, 1)), reference, reference, reference, reference)

    def advance(
        self,
        year: int,
        prices: FloatArray,
        declared: FloatArray,
        ten_years: FloatArray,
        reference: FloatArray,
        kept: FloatArray,
    ) -> FloatArray:
        """The kernel's totals by scenario. `reference` is the rate of the ZZR at the end of the year."""
        from bestand.valuation.company.kernel import ACCOUNTS, ZZR, advance

        own, state = self.liabilities, self.state
        totals = np.zeros((ACCOUNTS + len(own.rates), self.lanes))
        if own.sharing and state:
            state.declared[:], state.ten_years[:], state.reference[:], state.kept[:] = (
                declared,
                ten_years,
                reference,
                kept,
            )
            advance(own.sharing, self.terms, state, year, prices)
            totals += state.totals
        totals[:ACCOUNTS] += own.fixed[year + 1, :, None]
        lacking = (own.rates > reference.min()) & own.fixed_zzr[year + 1].any(axis=1)
        if lacking.any():
            value, discount = np.zeros((lacking.sum(), self.lanes)), 1 / (1 + reference)
            for reserves in own.fixed_zzr[year + 1, lacking].T[::-1]:
                value += reserves[:, None]
                value *= discount
            totals[ZZR] += (np.maximum(own.rates[lacking, None] - reference, 0) * value).sum(axis=0)
        return totals
