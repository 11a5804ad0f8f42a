"""Where the optimal holder waits, withdraws or surrenders."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Series
from bestand.common.words import say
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
            year = int(self.by_total["year"].iloc[0])
            title = say("Best action on anniversary {year}", year=year)
            left = say("guaranteed withdrawals left, % of the premium")
            charts.append(Chart(title, left, _ACCOUNT, _series(self.by_total, "withdrawal_total", 100)))
        return charts


def map_choices(rule: Rule, contract: Contract) -> Choices:
    rolled = (1 + contract.roll_up_rate) ** contract.term if contract.bases & ROLL_UP else 1.0
    accounts = np.arange(1, _LEVELS + 1) / _LEVELS * max(3.0, np.ceil(1.2 * rolled))
    stepped = np.cumprod(1 + np.append(0, contract.step_ups))
    by_year = [_ask(rule, contract, year + 1, accounts, stepped[year], 1.0) for year in range(contract.term)]
    if not contract.withdrawal_rate:
        return Choices(rule, pd.concat(by_year, ignore_index=True), None)
    middle = (contract.term + 1) // 2
    by_total = [_ask(rule, contract, middle, accounts, 1.0, left) for left in np.arange(1, 20) / 20]
    return Choices(rule, pd.concat(by_year, ignore_index=True), pd.concat(by_total, ignore_index=True))


def _ask(rule: Rule, contract: Contract, year: int, accounts: FloatArray, stepped: float, left: float) -> pd.DataFrame:
    ones, rate = np.full(len(accounts), contract.premium), contract.withdrawal_rate
    state = State(
        account=accounts * ones,
        withdrawal_total=left * stepped * bool(rate) * ones,
        premium_base=left * ones,
        roll_up_base=left * (1 + contract.roll_up_rate) ** year * ones,
        ratchet_base=left * ones,
        withdrawal_amount=rate * stepped * ones,
        untouched=np.full(len(accounts), float(left == 1)),
    )
    wanted = np.asarray(rule(year, state))
    cases = [wanted == 0, wanted <= state.entitlement * (1 + SLACK), wanted < np.inf, wanted == np.inf]
    return pd.DataFrame(
        {
            "year": year,
            "account": accounts,
            "withdrawal_total": state.withdrawal_total / ones,
            "request": wanted / ones,
            "action": np.select(cases, list(_ACTIONS), ""),
        }
    )


def _series(frame: pd.DataFrame, across: str, scale: int) -> list[Series]:
    return [
        Series(label, scale * rows[across], 100 * rows["account"], "points", style)
        for action, (label, style) in _ACTIONS.items()
        if len(rows := frame[frame["action"] == action])
    ]
