"""Where the optimal holder waits, withdraws or surrenders."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.common import say
from bestand.common.charts import Chart, Series
from bestand.valuation.variable_annuity.behaviour import SLACK, Rule, State
from bestand.valuation.variable_annuity.contract import ROLL_UP, Contract

_ACTIONS = {  # with the style of their markers
    "wait": (say("wait"), 3),
    "withdraw": (say("withdraw within the guarantee"), 0),
    "withdraw_more": (say("withdraw with a charge"), 2),
    "surrender": (say("surrender"), 1),
}
_ACCOUNT = say("account, % of the premium")
_LEVELS = 30


@dataclass(frozen=True, eq=False)
class Choices:
    """`rule` is the optimal strategy, which can be valued as a behaviour, also under other assumptions.

    `by_year` has its request and action by year and account, while nothing has been withdrawn and no ratchet lifted.
    `by_total` has them in the middle of the term, by account and by what is left of the withdrawal benefit; the other
    bases have fallen in proportion. Amounts are shares of the premium.
    """

    rule: Rule
    by_year: pd.DataFrame
    by_total: pd.DataFrame | None

    def charts(self) -> list[Chart]:
        title = say("Best action, with nothing withdrawn so far")
        charts = [Chart(title, say("anniversary"), _ACCOUNT, _series(self.by_year, "year", 1))]
        if self.by_total is not None:
            title = say("Best action on anniversary {year}", year=self.by_total["year"].iloc[0])
            left = say("guaranteed withdrawals left, % of the premium")
            charts.append(Chart(title, left, _ACCOUNT, _series(self.by_total, "withdrawal_total", 100)))
        return charts


def map_choices(rule: Rule, contract: Contract) -> Choices:
    rolled = (1 + contract.roll_up_rate) ** contract.term if contract.bases & ROLL_UP else 1.0
    accounts = np.arange(1, _LEVELS + 1) / _LEVELS * max(3.0, np.ceil(1.2 * rolled))
    stepped = np.cumprod(1 + np.append(0, contract.step_ups))
    premium = np.full(_LEVELS, contract.premium)

    def actions(year: int, stepped_up: float, left: float) -> pd.DataFrame:
        """By account, where step-ups have multiplied the withdrawal benefit, and the share `left` of it remains."""
        total = left * stepped_up if contract.withdrawal_rate else 0.0
        state = State(
            account=accounts * premium,
            withdrawal_total=total * premium,
            premium_base=left * premium,
            roll_up_base=left * (1 + contract.roll_up_rate) ** year * premium,
            ratchet_base=left * premium,
            withdrawal_amount=contract.withdrawal_rate * stepped_up * premium,
            untouched=np.full(_LEVELS, float(left == 1)),
        )
        wanted = np.asarray(rule(year, state))
        cases = [wanted == 0, wanted <= state.entitlement * (1 + SLACK), wanted < np.inf, wanted == np.inf]
        frame = pd.DataFrame({"year": year, "account": accounts, "withdrawal_total": state.withdrawal_total / premium})
        return frame.assign(request=wanted / premium, action=np.select(cases, list(_ACTIONS), ""))

    by_year = pd.concat([actions(year + 1, stepped[year], 1.0) for year in range(contract.term)], ignore_index=True)
    if not contract.withdrawal_rate:
        return Choices(rule, by_year, None)
    middle = (contract.term + 1) // 2
    by_total = pd.concat([actions(middle, 1.0, left) for left in np.arange(1, 20) / 20], ignore_index=True)
    return Choices(rule, by_year, by_total)


def _series(frame: pd.DataFrame, across: str, scale: int) -> list[Series]:
    return [
        Series(label, scale * rows[across], 100 * rows["account"], "points", style)
        for action, (label, style) in _ACTIONS.items()
        if len(rows := frame[frame["action"] == action])
    ]
