"""The capital for the risks that cannot be hedged, and what it costs to hold it until the last contract has ended."""

import numpy as np
import pandas as pd

from bestand.common import Advance
from bestand.common.arrays import FloatArray
from bestand.valuation.company.reruns import EXPENSES, Difference, Factors, Reruns
from bestand.valuation.contracts.bases import USERS
from bestand.valuation.contracts.products import ANNUITIES
from bestand.valuation.market.curves import Curve

_SHOCKS: dict[str, Factors] = {
    "mortality": {("mortality", "endowment"): 1.15, ("mortality", "term"): 1.15},
    "longevity": {("mortality", product): 0.8 for product in ANNUITIES}
    | {("disabled_mortality", "disability"): 0.8, ("care_mortality", "care"): 0.8},
    "disability": {("disability", "disability"): 1.25, ("care", "care"): 1.25, ("reactivation", "disability"): 0.8},
    "lapse_up": {("lapse", product): 1.5 for product in USERS["lapse"]},
    "lapse_down": {("lapse", product): 0.5 for product in USERS["lapse"]},
}
_EXPENSE_SHOCK = 1.1
RUNS = len(_SHOCKS) + 1
_RISKS = (("mortality",), ("longevity",), ("disability",), (EXPENSES,), ("lapse_up", "lapse_down"))
_CORRELATION = np.array(
    [
        [1.0, -0.25, 0.25, 0.25, 0.0],
        [-0.25, 1.0, 0.0, 0.25, 0.25],
        [0.25, 0.0, 1.0, 0.5, 0.0],
        [0.25, 0.25, 0.5, 1.0, 0.5],
        [0.0, 0.25, 0.0, 0.5, 1.0],
    ]
)
"""Between the _RISKS, as in the life module of the Solvency II standard formula."""


def stress_runs(reruns: Reruns, advance: Advance) -> dict[str, Difference]:
    """Those that apply. `advance` is told 1 for each of the RUNS."""
    found = {}
    for name in (*_SHOCKS, EXPENSES):
        other = reruns.company.with_expenses(_EXPENSE_SHOCK) if name == EXPENSES else reruns.scaled(_SHOCKS[name])
        if other:
            found[name] = reruns.difference(other)
        advance(1)
    return found


def capital(losses: dict[str, FloatArray]) -> FloatArray:
    """From each stress's loss by scenario. The mean of the result is the capital, and its spread gives the error.

    A risk counts with the largest mean loss of its stresses, and a gain as 0.
    """
    nothing = np.zeros_like(losses[EXPENSES])
    worst = np.array([max([nothing, *(losses.get(name, nothing) for name in risk)], key=np.mean) for risk in _RISKS])
    means = worst.mean(axis=1)
    total = np.sqrt(means @ _CORRELATION @ means)
    return _CORRELATION @ means / total @ worst if total > 0 else nothing


def years_held(ledger: pd.DataFrame, curve: Curve) -> float:
    """The value of 1 a year in arrears, on a capital of 1 that runs off like the value of benefits and expenses."""
    discount = curve.discount(ledger.index.to_numpy())
    outgo = (ledger["benefits"] + ledger["expenses"]).to_numpy()
    to_come = (discount * outgo)[::-1].cumsum()[::-1]
    values = to_come[1:] / discount[:-1]  # at each time, of what falls due later
    return float(values @ discount[1:] / values[0]) if len(values) and values[0] > 0 else 0.0
