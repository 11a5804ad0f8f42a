"""What the holder does: a named strategy, a rule of the state, or a mixture of strategies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from bestand.common import InputError, say
from bestand.common.arrays import FloatArray, IntArray
from bestand.common.settings import Settings, Share
from bestand.valuation.variable_annuity.contract import Amount, Contract, Listed, PolicyYear

AMOUNT, ENTITLEMENT, IF_BELOW, OPTIMAL, BY_RULE = range(5)
"""How a year's request comes about. An infinite amount is a surrender."""
SLACK = 1e-9
"""A request that exceeds the entitlement by no more than this share is within it."""
USUAL_LAPSE = (0.05, 0.03, 0.03, 0.01)
"""The lapse table of Bauer, Kling and Russ (2006)."""

Name: TypeAlias = Literal[
    "hold", "lapse_table", "schedule", "fixed_withdrawals", "withdraw_if_account_below_guarantee", "optimal"
]
_BEHAVIOUR_OF_KEY = {
    "withdrawals": "schedule",
    "first_withdrawal_year": "fixed_withdrawals",
    "withdrawal_amount": "fixed_withdrawals",
}
_NO_EFFECT = say('{key} has no effect here. Remove it, or set behaviour = "{behaviour}"')


class Strategy(Settings):
    """A named behaviour. Lapses come on top of it, among those who are alive and in force."""

    behaviour: Name = "hold"
    lapse_rates: Annotated[tuple[Share, ...], Listed] = ()
    """By policy year. The last one goes on to maturity."""
    withdrawals: Annotated[tuple[Amount, ...], Listed] = ()
    """For a schedule: what is requested on the anniversaries 1, 2 and so on."""
    surrender_year: PolicyYear | None = None
    """For a schedule, and for fixed withdrawals that are not to end in a surrender as soon as they run out."""
    first_withdrawal_year: PolicyYear = 1
    withdrawal_amount: Amount | None = Field(default=None, gt=0)
    """For fixed withdrawals. By default the entitlement at issue."""

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        for key, name in _BEHAVIOUR_OF_KEY.items():
            if getattr(self, key) != Strategy.model_fields[key].default and self.behaviour != name:
                raise ValueError(_NO_EFFECT.format(key=key, behaviour=name))
        if self.surrender_year and self.behaviour not in ("schedule", "fixed_withdrawals"):
            raise ValueError(_NO_EFFECT.format(key="surrender_year", behaviour="schedule"))
        if self.behaviour == "fixed_withdrawals" and 0 < (self.surrender_year or 0) <= self.first_withdrawal_year:
            raise ValueError(say("The first_withdrawal_year must come before the surrender_year"))
        if self.lapse_rates and self.behaviour == "hold":
            raise ValueError(say('Nobody lapses under "hold". Set behaviour = "lapse_table"'))
        if self.behaviour == "schedule" and not (self.withdrawals or self.surrender_year):
            raise ValueError(
                say("A schedule needs withdrawals, as in withdrawals = [0, 700, 700], or a surrender_year")
            )
        if self.surrender_year and any(self.withdrawals[self.surrender_year - 1 :]):
            raise ValueError(say("The withdrawals must end before the surrender_year"))
        return self


class State(NamedTuple):
    """A contract on an anniversary, just before the holder acts. Each field has an entry for each path."""

    account: FloatArray
    withdrawal_total: FloatArray
    """What is left of the withdrawal benefit."""
    premium_base: FloatArray
    roll_up_base: FloatArray
    ratchet_base: FloatArray
    withdrawal_amount: FloatArray
    """What the withdrawal benefit allows in one year."""
    untouched: FloatArray
    """1 while nothing has been withdrawn, else 0."""

    @property
    def entitlement(self) -> FloatArray:
        return np.minimum(self.withdrawal_amount, self.withdrawal_total)


Rule: TypeAlias = Callable[[int, State], ArrayLike]
"""Is given the anniversary and the state, and returns the request on each path. Infinity is a surrender."""


@dataclass(frozen=True)
class Mixture:
    """Holders who follow different strategies, each with its share."""

    parts: Sequence[tuple[float, Name | Strategy | Rule]]

    def __post_init__(self) -> None:
        shares = np.array([share for share, _ in self.parts], dtype=float)
        if not ((shares >= 0).all() and abs(shares.sum() - 1) <= 1e-9):
            raise InputError(say("the shares of a mixture must not be negative, and must sum to 1."))


Behaviour: TypeAlias = Name | Strategy | Rule | Mixture


def lapse_rates(strategy: Strategy, term: int) -> FloatArray:
    rates = strategy.lapse_rates or (USUAL_LAPSE if strategy.behaviour == "lapse_table" else (0.0,))
    return np.array(rates)[np.minimum(np.arange(term), len(rates) - 1)]


def requests(strategy: Strategy, contract: Contract) -> tuple[IntArray, FloatArray]:
    """The kind and the amount of the request on the anniversaries 1 to the term."""
    term, name = contract.term, strategy.behaviour
    if name in ("fixed_withdrawals", "withdraw_if_account_below_guarantee") and not contract.withdrawal_rate:
        message = say('the behaviour {name} needs a withdrawal benefit. Add a withdrawal_rate, or use "schedule".')
        raise InputError(message.format(name=name))
    if max(len(strategy.withdrawals), strategy.surrender_year or 0, strategy.first_withdrawal_year) > term:
        raise InputError(say("the behaviour reaches beyond the term of {term} years. Shorten it.", term=term))
    kind = {"optimal": OPTIMAL, "withdraw_if_account_below_guarantee": IF_BELOW}.get(name, AMOUNT)
    amounts = np.zeros(term)
    amounts[: len(strategy.withdrawals)] = strategy.withdrawals
    if name == "fixed_withdrawals":
        amounts = _fixed_withdrawals(strategy, contract)
    if strategy.surrender_year:
        amounts[strategy.surrender_year - 1 :] = np.inf
    entitled = _entitlements(contract, amounts)
    takes_entitlement = (amounts > 0) & (np.abs(amounts - entitled) <= SLACK * entitled)
    return np.where(takes_entitlement, ENTITLEMENT, kind), amounts


def _entitlements(contract: Contract, amounts: FloatArray) -> FloatArray:
    """Each year's entitlement if `amounts` are withdrawn. It is NaN after an excess, as it then depends on the fund."""
    total, step_ups, premiums = contract.premium, contract.step_ups, contract.later_premiums
    yearly = contract.withdrawal_rate * total
    entitled = np.full(contract.term, np.nan)
    for year, amount in enumerate(amounts):
        entitled[year] = min(total, yearly)
        if amount > entitled[year] * (1 + SLACK):
            break
        if step_ups[year] and not amounts[: year + 1].any():
            total *= 1 + step_ups[year]
            yearly = contract.withdrawal_rate * total
        total = total - amount + premiums[year]
        yearly += contract.withdrawal_rate * premiums[year]
    return entitled


def _fixed_withdrawals(strategy: Strategy, contract: Contract) -> FloatArray:
    """The same amount for as long as the guarantee has that much left, and then surrender."""
    amount = strategy.withdrawal_amount or contract.withdrawal_rate * contract.premium
    first = strategy.first_withdrawal_year - 1
    amounts = np.where(np.arange(contract.term) < first, 0.0, amount)
    entitled = _entitlements(contract, amounts)
    covered = amounts <= entitled * (1 + SLACK)
    if not covered[first]:
        message = say('withdrawal_amount is above the entitlement of {amount:,.2f}. Lower it, or use "schedule".')
        raise InputError(message.format(amount=entitled[first]))
    return np.where(covered, amounts, 0.0 if strategy.surrender_year else np.inf)
