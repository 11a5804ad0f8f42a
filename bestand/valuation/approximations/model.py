"""What an approximation needs of the model that it stands in for."""

from collections.abc import Callable
from dataclasses import dataclass

from bestand.common import InputError, say
from bestand.common.arrays import FloatArray
from bestand.valuation.engine.stresses import Stress
from bestand.valuation.market.scenario_file import FileScenarios
from bestand.valuation.market.scenarios import Scenarios

NO_FILE = say(
    "the approximations need scenarios of our own model, to shock them and to price options in closed form. "
    "Remove scenario_file."
)


@dataclass(frozen=True)
class Shock(Stress):
    """Strikes just after the valuation date. `equities` is a factor on their price, `volatility` on both of them."""

    equities: float = 1.0
    volatility: float = 1.0

    def scenarios(self, scenarios: Scenarios) -> Scenarios:
        if not self.shift and self.volatility == 1:
            return scenarios
        return scenarios.variant(self.curve(scenarios.curve), self.volatility) or scenarios


@dataclass(frozen=True, eq=False)
class Outcome:
    """`own_funds` is each scenario's present value. `cash_flows` are the liabilities', by time and scenario."""

    own_funds: FloatArray
    cash_flows: FloatArray


Model = Callable[[Shock, Scenarios], Outcome]
"""Values one and the same company after a shock. The scenarios that it gets are shocked already."""


def require_simulated(scenarios: Scenarios) -> None:
    if isinstance(scenarios, FileScenarios):
        raise InputError(NO_FILE)
