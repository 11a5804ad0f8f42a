"""One year of a participating contract, and the bridge from O&G₁ to O&G₂."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from bestand.common import say
from bestand.common.settings import ONE_OR_MORE, Rate, Settings, Share
from bestand.valuation.definitions.values import Amount, Values
from bestand.valuation.engine.closed_form import Interest, black_put


class OnePeriod(Settings):
    """The holder is credited max(participation · return, guaranteed rate), and the shareholder gets the rest.

    1 + return is lognormal with the mean 1 + `rate`, unless `returns` lists the states of the world.
    """

    reserve: Amount = 10_000.0
    guaranteed_rate: Interest = 0.009
    participation: Rate = Field(default=0.9, ge=0.01, le=1)
    rate: Interest = 0.02
    """The return and the discount rate of the certainty-equivalent path."""
    volatility: Share = 0.02
    returns: Annotated[tuple[Annotated[Rate, Field(ge=-1, le=10)], ...], ONE_OR_MORE] = ()
    probabilities: Annotated[tuple[Share, ...], ONE_OR_MORE] = ()
    """By default all equal."""
    discounts: Annotated[tuple[Annotated[Rate, Field(gt=0, le=10)], ...], ONE_OR_MORE] = ()
    """By default 1 / (1 + rate) in every state."""

    @property
    def idle_keys(self) -> set[str]:
        return {"volatility"} if self.returns else {"returns", "probabilities", "discounts"}

    @model_validator(mode="after")
    def _states_fit(self) -> Self:
        for key in ("probabilities", "discounts"):
            if (given := len(getattr(self, key))) not in (0, len(self.returns)):
                message = say("There are {returns} returns, but {given} {key}. Give one for each return")
                raise ValueError(message.format(returns=len(self.returns), given=given, key=key))
        if self.probabilities and abs(sum(self.probabilities) - 1) > 1e-9:
            raise ValueError(say("The probabilities add up to {sum:.10g}. Make that 1", sum=sum(self.probabilities)))
        if self.returns and "volatility" in self.model_fields_set:
            raise ValueError(say("Give either returns or a volatility"))
        return self


def value_one_period(contract: OnePeriod) -> Values:
    """O&G₂ = participation · `og1_star` + `ce_shortfall` + `return_gap`, where O&G₁* is the put struck at i / b.

    The last term is 0 if the return has the same present value on the certainty-equivalent path as in the mean.
    """
    i, b, rate = contract.guaranteed_rate, contract.participation, contract.rate
    discount = 1 / (1 + rate)
    if contract.returns:
        returns = np.array(contract.returns)
        probabilities = np.array(contract.probabilities or [1 / len(returns)] * len(returns))
        state_prices = probabilities * np.array(contract.discounts or discount)
        og1 = float(state_prices @ np.maximum(i - returns, 0))
        og1_star = float(state_prices @ np.maximum(i / b - returns, 0))
        return_value = float(state_prices @ returns)
        shareholder_mean = float(state_prices @ np.minimum((1 - b) * returns, returns - i))
    else:
        og1 = discount * black_put(1 + rate, 1 + i, contract.volatility)
        og1_star = discount * black_put(1 + rate, 1 + i / b, contract.volatility)
        return_value = discount * rate
        shareholder_mean = (1 - b) * return_value - b * og1_star
    shareholder_ce = discount * min((1 - b) * rate, rate - i)
    ce_shortfall = discount * min(b * rate - i, 0.0)
    return_gap = (1 - b) * (discount * rate - return_value)
    bridge = {"og1_star": og1_star, "ce_shortfall": ce_shortfall, "return_gap": return_gap}
    return Values(contract.reserve, og1, shareholder_ce, shareholder_mean, details=bridge)
