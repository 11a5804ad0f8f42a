"""Best-estimate assumptions: history → exposure → GLM → Loebus test → table."""

from bestand.assumptions.checks.last_year import LastYear
from bestand.assumptions.checks.loebus import LoebusTest, loebus_test
from bestand.assumptions.estimation import Estimate, estimate
from bestand.assumptions.expenses.ledger import read_ledger
from bestand.assumptions.expenses.unit_costs import ExpenseModel, Expenses, estimate_expenses
from bestand.assumptions.experience.cells import read_cells
from bestand.assumptions.experience.experience import Experience
from bestand.assumptions.experience.exposure import exposure
from bestand.assumptions.experience.history import History, read_history
from bestand.assumptions.experience.take_up import read_choices
from bestand.assumptions.first_order.loading import derive_first_order
from bestand.assumptions.first_order.result import FirstOrder
from bestand.assumptions.first_order.settings import SafetyLoadings
from bestand.assumptions.fit.dynamic_lapse import read_spreads
from bestand.assumptions.fit.trend import TrendModel, estimate_trend
from bestand.assumptions.judgement import Override
from bestand.assumptions.late_claims.chain_ladder import LateClaims, chain_ladder
from bestand.assumptions.late_claims.triangle import read_triangle
from bestand.assumptions.overrides import apply_overrides
from bestand.assumptions.settings import Model, Observation

__all__ = [
    "Estimate",
    "ExpenseModel",
    "Expenses",
    "Experience",
    "FirstOrder",
    "History",
    "LastYear",
    "LateClaims",
    "LoebusTest",
    "Model",
    "Observation",
    "Override",
    "SafetyLoadings",
    "TrendModel",
    "apply_overrides",
    "chain_ladder",
    "derive_first_order",
    "estimate",
    "estimate_expenses",
    "estimate_trend",
    "exposure",
    "loebus_test",
    "read_cells",
    "read_choices",
    "read_history",
    "read_ledger",
    "read_spreads",
    "read_triangle",
]
