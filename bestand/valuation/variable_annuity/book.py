"""Contracts as the kernels read them: a record of terms and state for each, and one for each anniversary to come."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bestand.common import InputError, say
from bestand.common.arrays import FloatArray
from bestand.valuation.variable_annuity.behaviour import BY_RULE, Rule, State, Strategy, lapse_rates, requests
from bestand.valuation.variable_annuity.contract import BASES, BENEFITS, Contract

Records: TypeAlias = NDArray[Any]
TERMS = ("initial_charge", "surrender_charge", "roll_up_rate", "annuity_ratio", "take_up", "withdrawal_rate")
POLICY = np.dtype(
    [(name, np.float64) for name in (*State._fields, *TERMS, "fee", "weight")]
    + [(name, np.int64) for name in (*BENEFITS, "ratchet_at_maturity", "dollar_for_dollar", "years", "first_step")]
)
"""`years` counts the anniversaries to come, and `first_step` is the step of the paths on which the next one falls."""
ANNIVERSARY = np.dtype(
    [(name, np.float64) for name in ("death", "lapse", "amount", "premium", "step_up")] + [("kind", np.int64)]
)


@dataclass(frozen=True, eq=False)
class Book:
    """`anniversaries` is by policy and year. A `rule` makes the requests of a book of one contract."""

    policies: Records
    anniversaries: Records
    rule: Rule | None = None

    def changed(self, **fields: ArrayLike) -> "Book":
        policies = self.policies.copy()
        for name, values in fields.items():
            policies[name] = values
        return replace(self, policies=policies)

    def after_move(self, move: float) -> "Book":
        """Just after the fund has risen by the share `move`."""
        return self.changed(account=self.policies["account"] * (1 + move))


def new_book(contract: Contract, behaviour: Strategy | Rule, mortality: ArrayLike | None) -> Book:
    """One contract at issue, for paths with a step a year."""
    policy = np.zeros(1, POLICY)
    for name in (*TERMS, *BENEFITS, "ratchet_at_maturity"):
        policy[name] = BASES[getattr(contract, name)] if name in BENEFITS else getattr(contract, name)
    policy["account"] = contract.premium * (1 - contract.initial_charge)
    policy["premium_base"] = policy["roll_up_base"] = policy["ratchet_base"] = contract.premium
    policy["withdrawal_total"] = contract.premium if contract.withdrawal_rate else 0
    policy["withdrawal_amount"] = contract.premium * contract.withdrawal_rate
    policy["dollar_for_dollar"] = contract.reduction == "dollar_for_dollar"
    policy["untouched"] = policy["weight"] = policy["first_step"] = 1
    policy["years"] = contract.term

    years = np.zeros(contract.term, ANNIVERSARY)
    years["death"] = _death_rates(mortality, contract.term)
    years["premium"], years["step_up"] = contract.later_premiums, contract.step_ups
    if isinstance(behaviour, Strategy):
        years["kind"], years["amount"] = requests(behaviour, contract)
        years["lapse"] = lapse_rates(behaviour, contract.term)
        return Book(policy, years[None])
    years["kind"] = BY_RULE
    return Book(policy, years[None], behaviour)


def _death_rates(mortality: ArrayLike | None, term: int) -> FloatArray:
    try:
        rates = np.asarray(0.0 if mortality is None else mortality, dtype=float)
    except (TypeError, ValueError):
        raise InputError(say("mortality must hold numbers. Take those of a table with yearly_rates.")) from None
    if rates.ndim > 1 or (rates.ndim and len(rates) < term) or not ((rates >= 0) & (rates <= 1)).all():
        message = say("mortality must be one probability, or one for each of the {term} policy years.", term=term)
        raise InputError(message)
    return rates[:term] if rates.ndim else np.full(term, rates)
