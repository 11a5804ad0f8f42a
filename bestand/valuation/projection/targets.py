"""What model points must reproduce: today's totals, and yearly flows in three scenarios. `pilot.py` has the rest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from bestand.common import Advance, say, scaled
from bestand.common.arrays import FloatArray, IntArray
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.cohort import CONTRACTUAL, EXPECTED
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.schedule import Schedule, mapped
from bestand.valuation.market.curves import Curve
from bestand.valuation.projection.flows import BENEFITS, Outlook, expected_flows
from bestand.valuation.projection.rules import Rules

SHIFTS = {"middle": 0.0, "good": 0.015, "bad": -0.015}
LABELS = {
    "premiums": say("premiums"),
    "benefits": say("benefits"),
    "expenses": say("expenses"),
    "bonuses": say("bonuses"),
    "reserve": say("reserve"),
    "gross_surplus": say("gross surplus"),
    "option_cost": say("option cost"),
    "marginal_cost": say("marginal option cost"),
    "path_cost": say("marginal cost by path"),
    "mean_reserve": say("simulated reserve"),
    "mean_buffer": say("simulated buffer"),
    "guarantee_value": say("guarantee value"),
    "excess": say("reserve over guarantee value"),
}
_FIXED = ("premiums", "benefits", "expenses")  # the same in every scenario, unless lapses are dynamic
_MOVING = ("bonuses", "reserve", "gross_surplus")
_YEARLY, _STEP = 45, 5  # after so many years, every so manyth is a target
_FLOWS = [*((name, "middle") for name in _FIXED), *((name, scenario) for scenario in SHIFTS for name in _MOVING)]
_LATE = (20, 30, 40, 50)  # a pool runs short late, so the candidates keep the reserves of these years too
_SEGMENT = " segment"  # no header that is read begins with a space
_CURVES = (0.0, -0.015, -0.006, 0.006, 0.015)  # the shifts at which all policies are valued
_TRAITS = ("product", "status", "guaranteed_rate", "minimum_rate", "guaranteed_surrender", "lump_sum_option")


@dataclass(frozen=True, eq=False)
class Survey:
    """Of all policies. `exact`, `summaries` and `traits` are by policy for weight 1; the flows' totals by segment.

    One exact total is the excess of reserve over guarantee value, which tells how far rich and poor contracts offset
    each other.
    """

    exact: pd.DataFrame
    summaries: np.ndarray
    traits: pd.DataFrame
    net: FloatArray
    gross: FloatArray


class Flows:
    """The yearly targets of policies that end within `horizon` years."""

    def __init__(self, bases: Bases, curve: Curve, rules: Rules, horizon: int) -> None:
        years = np.arange(1, horizon + 2)
        self.bases, self.curve, self.rules = bases, curve, rules
        self.years = years[(years <= _YEARLY) | (years % _STEP == 0)]
        self.columns = [(*flow, year) for flow in _FLOWS for year in self.years.tolist()]
        self._outlooks = {name: Outlook.on(curve.shifted(shift), rules, horizon + 2) for name, shift in SHIFTS.items()}

    def _of(self, schedule: Schedule) -> FloatArray:
        """By flow, year and policy."""
        projected = {}
        for scenario, outlook in self._outlooks.items():
            names = (*_MOVING, *_FIXED, *BENEFITS) if scenario == "middle" else _MOVING
            projected[scenario] = expected_flows(schedule, self.bases, self.rules, outlook, names)
        middle, values = projected["middle"], np.zeros((len(_FLOWS), len(self.years), len(schedule.rows)))
        middle["benefits"] = np.sum([middle[name] for name in BENEFITS if name in middle], axis=0)
        reached = self.years[self.years <= len(middle["benefits"])] - 1
        for by_year, (name, scenario) in zip(values, _FLOWS, strict=True):
            by_year[: len(reached)] = projected[scenario][name][reached]
        return values

    def of(self, portfolio: Portfolio) -> FloatArray:
        """By policy and column."""
        values = np.empty((len(portfolio), len(self.columns)))
        for rows, flows in mapped(lambda s: (s.rows, self._of(s)), portfolio, self.bases, EXPECTED):
            values[rows] = flows.reshape(-1, len(rows)).T
        return values

    def survey(self, portfolio: Portfolio, segments: IntArray, advance: Advance) -> Survey:
        """`segments` numbers each policy's. Only sums and a few present values are kept, so the memory is small."""
        count, discount = int(segments.max()) + 1, self.curve.discount(self.years)
        late, known = np.equal.outer(_LATE, self.years).astype(float), len(_FLOWS) + len(_LATE)

        def condensed(schedule: Schedule) -> tuple[IntArray, FloatArray, FloatArray]:
            rows, values = schedule.rows, self._of(schedule)
            chunk = schedule.legs.portfolio
            adding = csr_array((chunk.weights, (chunk.policies[_SEGMENT], np.arange(len(rows)))), (count, len(rows)))
            flat = values.reshape(-1, len(rows)).T
            present_values = np.einsum("fyp,y->pf", values, discount)
            late_reserves = np.einsum("yp,ly->pl", values[_FLOWS.index(("reserve", "bad"))], late)
            return rows, np.hstack([present_values, late_reserves]), np.array([adding @ flat, adding @ np.abs(flat)])

        summaries = np.empty((len(portfolio), known + len(_CURVES) + 1), np.float32)
        sums = np.zeros((2, count, len(self.columns)))
        numbered = Portfolio(portfolio.policies.assign(**{_SEGMENT: segments}), portfolio.valuation_date)
        for rows, summary, more in mapped(condensed, numbered, self.bases, EXPECTED):
            summaries[rows, :known], sums = summary, sums + more
            advance(0.7 * len(rows) / len(portfolio))
        reserve, values = _guarantees(portfolio, self.bases, self.curve, scaled(advance, 0.3))
        summaries[:, known : known + 2] = values[:, [1, -1]]
        for at in range(1, len(_CURVES)):
            summaries[:, known + 1 + at] = np.maximum(reserve - values[:, at], 0)
        exact = {
            "policies": 1.0,
            "benefit": portfolio.policies["benefit"].to_numpy(),
            "reserve": reserve,
            "guarantee_value": values[:, 0],
            "excess": np.maximum(reserve - values[:, 0], 0),
        }
        return Survey(
            pd.DataFrame(exact, pd.Index(portfolio.policies["policy_id"])),
            summaries,
            _traits(portfolio, (reserve - values[:, 0]) / np.maximum(exact["benefit"], 1.0)),
            *sums,
        )


def _guarantees(portfolio: Portfolio, bases: Bases, curve: Curve, advance: Advance) -> tuple[FloatArray, FloatArray]:
    """By policy: the reserve, and the guarantee value on each curve."""
    discounts = np.array([curve.shifted(shift).discount(np.arange(portfolio.years + 3)) for shift in _CURVES])

    def valued(s: Schedule) -> tuple[IntArray, FloatArray, FloatArray]:
        outgo = s.guaranteed_outgo()
        return s.rows, s.opening_reserve, s.by_policy(np.einsum("ct,tl->cl", discounts[:, : len(outgo)], outgo)).T

    reserve, values = np.empty(len(portfolio)), np.empty((len(portfolio), len(_CURVES)))
    for rows, *amounts in mapped(valued, portfolio, bases, CONTRACTUAL):
        reserve[rows], values[rows] = amounts
        advance(len(rows) / len(portfolio))
    return reserve, values


def _traits(portfolio: Portfolio, margin: FloatArray) -> pd.DataFrame:
    """What makes policies alike."""
    policies, elapsed = portfolio.policies, portfolio.elapsed
    return policies[[name for name in _TRAITS if name in policies]].assign(
        age=policies["entry_age"] + elapsed,
        term_left=policies["term"] - elapsed,
        premiums_left=np.maximum(policies["premium_term"] - elapsed, 0),
        margin=margin,
    )
