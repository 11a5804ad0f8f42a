"""One stress in which all risks strike together, so that the buffers are used only once."""

from dataclasses import dataclass
from math import expm1, hypot

from bestand.common import InputError, say
from bestand.valuation.solvency.insurer import Insurer
from bestand.valuation.solvency.state import QUANTILE, State, duration, growth, lapse_rate
from bestand.valuation.solvency.surplus import Surplus, surplus_of


@dataclass(frozen=True)
class Stress:
    """`charges` are the gross losses by risk, and `scr` the loss of own funds that is left after profit sharing."""

    diversification: float
    rate_move: float
    charges: dict[str, float]
    after: Surplus
    scr: float


def stress_of(insurer: Insurer, base: Surplus, direction: int) -> Stress:
    """With rates down for `direction` −1, and up for +1. Each state holds a risk margin at its own duration."""
    factor = insurer.diversification
    if factor is None:
        alone = [max(charge, 0) for charge in _charges(insurer, base, direction, 1.0)[1].values()]
        factor = hypot(*alone) / sum(alone) if any(alone) else 1.0
    move, charges = _charges(insurer, base, direction, factor)
    operational = charges["operational"] = insurer.operational_risk * insurer.statutory_reserve
    before = base.state
    rate = before.rate + move
    equities = before.equities - charges["equities"] - before.equity_quota * operational
    bonds = before.bonds * growth(insurer, "bond_duration", before.rate, rate)
    bonds = bonds - charges["credit"] - (1 - before.equity_quota) * operational
    guarantee = before.guarantee * growth(insurer, "liability_duration", before.rate, rate) + charges["underwriting"]
    after = surplus_of(insurer, State(rate, equities, bonds, guarantee, charges["underwriting"]))
    margin_growth = insurer.cost_of_capital * (after.liability_duration - base.liability_duration)  # per unit of SCR
    if margin_growth >= 1:
        message = say(
            "the risk margin grows by more than the SCR itself, so that no SCR is large enough. "
            "Check liability_duration, rate_volatility and cost_of_capital."
        )
        raise InputError(message)
    scr = (base.after_tax - after.after_tax) / (1 - margin_growth)
    return Stress(factor, move, charges, after, scr)


def _charges(insurer: Insurer, base: Surplus, direction: int, factor: float) -> tuple[float, dict[str, float]]:
    """The rate's move to its one-year Vasicek quantile, and the charges that diversify, all shrunk by `factor`."""
    state, reserve = base.state, insurer.statutory_reserve
    reversion = (state.rate - insurer.long_run_rate) * expm1(-insurer.mean_reversion)
    move = factor * (reversion + direction * QUANTILE * insurer.rate_volatility)
    rate = state.rate + move
    liability_duration = duration(insurer, "liability_duration", rate)
    mismatch = move * (state.bonds * duration(insurer, "bond_duration", rate) - state.guarantee * liability_duration)
    guarantee = state.guarantee * liability_duration / base.liability_duration
    lapse_option = lapse_rate(insurer, rate) * (reserve - guarantee)
    equity_fall = -expm1(insurer.equity_drift - QUANTILE * insurer.equity_volatility)
    return move, {
        "interest": mismatch + max(lapse_option - base.lapse_option, 0),
        "credit": factor * base.credit.risk * state.bonds,
        "equities": factor * max(equity_fall * state.equities, 0),
        "underwriting": factor * insurer.underwriting_risk * reserve * base.liability_duration,
    }
