"""Best-estimate assumptions: history → exposure → GLM → Loebus test → table."""

from bestand.assumptions.estimation import Estimate, estimate
from bestand.assumptions.experience import Experience, read_cells
from bestand.assumptions.exposure import exposure
from bestand.assumptions.history import History, read_history
from bestand.assumptions.loebus import LoebusTest, loebus_test
from bestand.assumptions.settings import Model, Observation

__all__ = [
    "Estimate",
    "Experience",
    "History",
    "LoebusTest",
    "Model",
    "Observation",
    "estimate",
    "exposure",
    "loebus_test",
    "read_cells",
    "read_history",
]
