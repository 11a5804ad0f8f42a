"""A single-premium Klassik and its capital-efficient variants, by Monte Carlo."""

from math import inf
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from bestand.common import say
from bestand.common.arrays import FloatArray
from bestand.common.settings import Flag, Rate, Share
from bestand.valuation.definitions.returns import NetReturn, net_return
from bestand.valuation.definitions.values import Amount, Values, Years
from bestand.valuation.engine.closed_form import Interest
from bestand.valuation.market.scenarios import Market, Scenarios, simulate

_CERTAIN = Market(rate_volatility=0.0, equity_volatility=0.0, scenarios=4)
_NO_FLOOR = BeforeValidator(lambda value: None if value == -inf else value)


class Klassik(NetReturn):
    """Each year the account is credited max(participation · net return + spread, that year's guarantee)."""

    premium: Amount = 10_000.0
    term: Years = 30
    participation: Share = 0.9
    guaranteed_rate: Interest = 0.009
    capital_efficient: Flag = False
    """Only the sum at maturity is guaranteed. A year's guarantee is the level rate that still reaches it."""
    floor: Annotated[Annotated[Rate, Field(ge=-1, le=0.25)] | None, _NO_FLOOR] = None
    """The least that a capital-efficient contract is credited in a year. None is −∞."""
    spread: Interest = 0.0

    @property
    def idle_keys(self) -> set[str]:
        return set() if self.capital_efficient else {"floor", "spread"}

    @model_validator(mode="after")
    def _variant_fits(self) -> Self:
        if not self.capital_efficient and (self.floor is not None or self.spread):
            raise ValueError(say("A floor or a spread needs capital_efficient = true. Add that, or remove them"))
        return self


def value_klassik(contract: Klassik, scenarios: Scenarios) -> Values:
    """O&G₁ is the value of the shareholder's yearly injections. The certainty-equivalent path earns the forwards."""
    results = shareholder_results(contract, scenarios)
    certain = shareholder_results(contract, simulate(scenarios.curve, _CERTAIN, years=contract.term))
    og1, og1_se = map(float, scenarios.mean(np.maximum(-results, 0).sum(axis=0)))
    shareholder_mean, og2_se = map(float, scenarios.mean(results.sum(axis=0)))
    shareholder_ce = float(certain[:, 0].sum())
    return Values(contract.premium, og1, shareholder_ce, shareholder_mean, og1_se, og2_se)


def shareholder_results(contract: Klassik, scenarios: Scenarios) -> FloatArray:
    """The net return less what is credited, deflated and for a premium of 1, by year and scenario."""
    returns = net_return(scenarios, contract, contract.term)
    promised = (1 + contract.guaranteed_rate) ** contract.term
    floor = -inf if contract.floor is None else contract.floor
    account = np.ones(scenarios.count)
    results = np.empty_like(returns)
    guarantee: FloatArray | float = contract.guaranteed_rate
    for t, earned in enumerate(returns):
        if contract.capital_efficient:
            level_rate = (promised / account) ** (1 / (contract.term - t)) - 1
            guarantee = np.maximum(level_rate, floor)
        credited = np.maximum(contract.participation * earned + contract.spread, guarantee)
        results[t] = scenarios.deflator[t + 1] * account * (earned - credited)
        account = account * (1 + credited)
    return results
