"""What a run has found: the input of every report."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from bestand.assumptions.adoption import Adoption
from bestand.assumptions.estimation import Estimate
from bestand.assumptions.expenses.unit_costs import Expenses
from bestand.common.words import Finding, Language
from bestand.compression.result import Compression
from bestand.files.records import Source
from bestand.reports.change_results import Change
from bestand.reports.proof import Comparison, Proof
from bestand.reports.variable_annuity_results import VariableAnnuities
from bestand.tables.trend import Trend
from bestand.valuation.approximations import Analytic, Proxy, Replication
from bestand.valuation.company.value import CompanyValue
from bestand.valuation.contracts.bases import Tariff
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.definitions import Cases
from bestand.valuation.market.calibration import Calibration
from bestand.valuation.market.curves import CurveOrigin
from bestand.valuation.market.scenarios import Scenarios
from bestand.valuation.market.validation import Validation
from bestand.valuation.projection.margins import Margins
from bestand.valuation.projection.projection import Projection
from bestand.valuation.solvency import Solvency, Sweep
from bestand.valuation.standard.procedure import OptionValue
from bestand.valuation.standard.sensitivities import Sensitivities
from bestand.valuation.zinsabschlag.tabulated import TableValue


@dataclass(frozen=True)
class Audit:
    hashes: Mapping[str, str]
    versions: Mapping[str, str]
    seed: int


@dataclass(frozen=True, eq=False)
class RiskClasses:
    """Sums by class and by guaranteed rate, and the tariffs in use. `by` names the columns that make a class."""

    by: tuple[str, ...]
    segments: pd.DataFrame
    rates: pd.DataFrame
    tariffs: Mapping[str, Tariff]


@dataclass(eq=False)
class Results:
    """Each stage fills in its result. `sources` is by section of the study, and `findings` by part of the report."""

    title: str | None
    valuation_date: date | None
    language: Language
    synthetic: bool
    sources: Mapping[str, Source]
    comments: Mapping[str, str] = field(default_factory=dict)
    assumptions: dict[str, Estimate | Adoption] = field(default_factory=dict)
    trends: Mapping[str, Trend] = field(default_factory=dict)
    expenses: Expenses | None = None
    portfolio: Portfolio | None = None
    risk_classes: RiskClasses | None = None
    margins: Margins | None = None
    projection: Projection | None = None
    compression: Compression | None = None
    curve_origin: CurveOrigin | None = None
    calibration: Calibration | None = None
    scenarios: Scenarios | None = None
    validation: Validation | None = None
    standard: OptionValue | None = None
    sensitivities: Sensitivities | None = None
    tabulated: TableValue | None = None
    seriatim: OptionValue | None = None
    comparison: Comparison | None = None
    proof: Proof | None = None
    company: CompanyValue | None = None
    company_seriatim: CompanyValue | None = None
    proxy: Proxy | None = None
    replication: Replication | None = None
    analytic: Analytic | None = None
    variable_annuities: VariableAnnuities = field(default_factory=VariableAnnuities)
    definitions: Cases | None = None
    solvency: Solvency | None = None
    solvency_sweeps: list[Sweep] = field(default_factory=list)
    published: pd.DataFrame | None = None
    last_year: Mapping[str, Any] | None = None
    """The content of last year's results.json."""
    change: Change | None = None
    findings: dict[str, list[Finding]] = field(default_factory=dict)

    def note(self, part: str, *findings: Finding) -> None:
        self.findings.setdefault(part, []).extend(findings)

    def figure_of_last_year(self, *keys: str) -> float | None:
        found: Any = self.last_year
        for key in keys:
            found = found.get(key) if isinstance(found, Mapping) else None
        return found if isinstance(found, int | float) else None

    @property
    def model_points(self) -> Portfolio | None:
        if self.portfolio and self.compression:
            return self.portfolio.take(self.compression.rows, self.compression.weights.to_numpy())
        return None
