"""The names of the market's parameters."""

from bestand.common import Text, say
from bestand.valuation import Scenarios
from bestand.valuation.market.scenario_file import FileScenarios

PARAMETERS = {
    "mean_reversion": say("Mean reversion of the short rate"),
    "rate_volatility": say("Volatility of the short rate"),
    "equity_volatility": say("Volatility of equities"),
    "correlation": say("Correlation of rates and equities"),
    "sampling": say("Sampling"),
}
SETTINGS = PARAMETERS | {
    "scenarios": say("Number of scenarios"),
    "last_liquid_point": say("Last liquid point"),
    "credit_risk_adjustment": say("Credit risk adjustment"),
    "quotes": say("Kind of quotes"),
}


def parameters(scenarios: Scenarios) -> dict[str, Text]:
    """The labels of the parameters that describe these scenarios. Of a file, only the stated ones do."""
    stated = scenarios.market.model_fields_set if isinstance(scenarios, FileScenarios) else PARAMETERS
    return {key: label for key, label in PARAMETERS.items() if key in stated}
