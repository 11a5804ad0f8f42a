"""What happens to one contract on one anniversary. Both kernels are built from these compiled rules."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from bestand.common import compiled as compiling
from bestand.valuation.variable_annuity.behaviour import ENTITLEMENT, IF_BELOW, SLACK
from bestand.valuation.variable_annuity.contract import PREMIUM, RATCHET, ROLL_UP

_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(function: _Function, fastmath: str = "contract") -> _Function:
    """Compiled code runs without the GIL and without reference counts, and so may not allocate.

    A private function gets no entry from Python, which saves time in compiling: only compiled code may call it.
    """
    entries = {"no_cfunc_wrapper": True, "no_cpython_wrapper": function.__name__.startswith("_")}
    return compiling.compiled(fastmath={fastmath}, forceinline=True, _nrt=False, **entries)(function)


class PathState(NamedTuple):
    """`State` on one path. `total` and `yearly` are those of the withdrawal benefit; between them stand the bases."""

    account: float
    total: float
    premium: float
    roll_up: float
    ratchet: float
    yearly: float
    untouched: float


class Terms(NamedTuple):
    surrender_charge: float
    dollar_for_dollar: bool
    withdrawal_rate: float
    death: int
    accumulation: int
    income: int
    annuity_ratio: float
    take_up: float
    ratchet_at_maturity: bool


@compiled
def terms_of(policy: Any) -> Terms:
    return Terms(
        policy.surrender_charge,
        policy.dollar_for_dollar != 0,
        policy.withdrawal_rate,
        policy.death_benefit,
        policy.accumulation_benefit,
        policy.income_benefit,
        policy.annuity_ratio,
        policy.take_up,
        policy.ratchet_at_maturity != 0,
    )


@compiled
def entitlement(state: PathState) -> float:
    return min(state.yearly, state.total)


@compiled
def may_lapse(state: PathState) -> bool:
    """Nobody lapses whose entitlement covers the account: a request to surrender would be a guaranteed withdrawal."""
    return (state.account > entitlement(state)) | (entitlement(state) == 0)


@compiled
def guarantee(state: PathState, bases: int) -> float:
    premium = state.premium if bases & PREMIUM else 0.0
    roll_up = state.roll_up if bases & ROLL_UP else 0.0
    ratchet = state.ratchet if bases & RATCHET else 0.0
    return max(premium, roll_up, ratchet)


@compiled
def request(state: PathState, kind: int, amount: float) -> float:
    """Of a given strategy."""
    if_below = entitlement(state) if state.account < state.total else 0.0
    if_below = if_below if state.total > 0 else math.inf
    wanted = if_below if kind == IF_BELOW else amount
    return entitlement(state) if kind == ENTITLEMENT else wanted


@compiled
def act(state: PathState, wanted: float, step_up: float, terms: Terms) -> tuple[float, float, bool, PathState]:
    """The gross withdrawal, the charge on it, whether it ends the contract, and the state after it."""
    entitled = entitlement(state)
    gross = min(wanted, max(state.account, entitled))
    excess = gross > entitled * (1 + SLACK)
    charge = terms.surrender_charge * (gross - entitled) if excess else 0.0
    ended = (excess | ((entitled == 0) & (wanted > 0))) & (gross >= state.account)
    account = max(state.account - gross, 0.0)
    pro_rata = 1.0 if gross == 0 else account / max(state.account, 1e-300)

    total = min(state.total - gross, pro_rata * state.total) if excess else state.total - gross
    total = total if total > SLACK * state.yearly else 0.0
    yearly = pro_rata * state.yearly if excess else state.yearly
    untouched = state.untouched if gross == 0 else 0.0
    steps_up = untouched * step_up > 0
    total = total * (1 + step_up) if steps_up else total
    yearly = terms.withdrawal_rate * total if steps_up else yearly

    by_amount = terms.dollar_for_dollar & (not ended)
    factor = 1.0 if by_amount else pro_rata
    cut = gross if by_amount else 0.0
    premium = max(factor * state.premium - cut, 0.0)
    roll_up = max(factor * state.roll_up - cut, 0.0)
    ratchet = max(factor * state.ratchet - cut, 0.0)
    return gross, charge, ended, PathState(account, total, premium, roll_up, ratchet, yearly, untouched)


@compiled
def lift_ratchet(state: PathState, last: bool, terms: Terms) -> PathState:
    ratchet = state.ratchet if last & (not terms.ratchet_at_maturity) else max(state.ratchet, state.account)
    return PathState(state.account, state.total, state.premium, state.roll_up, ratchet, state.yearly, state.untouched)


@compiled
def at_maturity(state: PathState, terms: Terms) -> float:
    lump_sum = max(state.account, guarantee(state, terms.accumulation))
    annuity = terms.annuity_ratio * guarantee(state, terms.income)
    return lump_sum + terms.take_up * max(annuity - lump_sum, 0.0)
