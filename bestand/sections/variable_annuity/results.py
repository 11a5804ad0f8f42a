"""What a run has found for its variable annuities."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bestand.common.charts import Charted
from bestand.compression import Compression
from bestand.valuation.variable_annuity import Contract, ContractValue, FairFee, Fund, InForce, PortfolioValue, Strategy
from bestand.valuation.variable_annuity.search import Outcome


@dataclass(frozen=True)
class VariantFee:
    """`published` is text as the user gave it, in % a year."""

    table: str
    row: str
    column: str
    published: str | None
    outcome: Outcome
    fee: float | None
    error: float | None
    method: str

    @property
    def published_fee(self) -> float | None:
        number = re.fullmatch(r"([+-]?\d+(?:[.,]\d+)?)\s*%?", self.published or "")
        return float(np.round(float(number[1].replace(",", ".")) / 100, 12)) if number else None


@dataclass(frozen=True, eq=False)
class PricedContract:
    """`value` is at the study's fee, or else at the fair one. `tables` has the names of mortality and lapse."""

    contract: Contract
    fund: Fund
    strategy: Strategy
    age: int | None
    tables: dict[str, str]
    fair: FairFee
    value: ContractValue | None
    variants: Sequence[VariantFee]


@dataclass(frozen=True, eq=False)
class ValuedPoints:
    """`value` is on the paths of all policies."""

    compression: Compression
    in_force: InForce
    value: PortfolioValue


@dataclass(frozen=True, eq=False)
class ValuedPortfolio:
    in_force: InForce
    tables: dict[str, str]
    value: PortfolioValue
    points: ValuedPoints | None


@dataclass(eq=False)
class VariableAnnuities:
    contracts: dict[str, PricedContract] = field(default_factory=dict)
    portfolios: dict[str, ValuedPortfolio] = field(default_factory=dict)

    @property
    def charted(self) -> list[Charted]:
        return [*(each.fair for each in self.contracts.values()), *(each.value for each in self.portfolios.values())]
