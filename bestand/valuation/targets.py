"""What model points must reproduce: today's totals, yearly flows in three scenarios, and option costs on some paths."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.common.arrays import FloatArray, IntArray
from bestand.common.progress import Advance, scaled
from bestand.common.words import Text
from bestand.valuation.bases import Bases
from bestand.valuation.curves import Curve
from bestand.valuation.portfolio import Portfolio
from bestand.valuation.projection import BENEFITS, project_policies
from bestand.valuation.scenarios import Scenarios
from bestand.valuation.schedule import build_schedule
from bestand.valuation.standard.paths import path_costs
from bestand.valuation.standard.procedure import books, negligible
from bestand.valuation.standard.rules import Rules

SHIFTS = {"middle": 0.0, "good": 0.015, "bad": -0.015}
LABELS = {
    "premiums": Text("premiums", "Beiträge"),
    "benefits": Text("benefits", "Leistungen"),
    "expenses": Text("expenses", "Kosten"),
    "bonuses": Text("bonuses", "Überschussbeteiligung"),
    "reserve": Text("reserve", "Deckungsrückstellung"),
    "gross_surplus": Text("gross surplus", "Rohüberschuss"),
    "option_cost": Text("option cost", "Optionskosten"),
}
_FIXED = ("premiums", "benefits", "expenses")  # the same in every scenario
_MOVING = ("bonuses", "reserve", "gross_surplus")
_FLOWS = [*((name, "middle") for name in _FIXED), *((name, scenario) for scenario in SHIFTS for name in _MOVING)]


@dataclass(frozen=True, eq=False)
class Targets:
    """`exact` and `option_costs` (by path) are by policy, for weight 1."""

    portfolio: Portfolio
    bases: Bases
    curve: Curve
    rules: Rules
    exact: pd.DataFrame
    option_costs: FloatArray

    @property
    def columns(self) -> pd.MultiIndex:
        years, paths = range(1, self.portfolio.years + 2), range(1, self.option_costs.shape[1] + 1)
        flows = [(*flow, year) for flow in _FLOWS for year in years]
        return pd.MultiIndex.from_tuples(
            [*flows, *(("option_cost", "pilot", path) for path in paths)], names=["target", "scenario", "step"]
        )

    def values(self, rows: IntArray) -> FloatArray:
        """The `columns` of the policies at `rows`."""
        years, schedule = self.portfolio.years + 1, build_schedule(self.portfolio.take(rows), self.bases)
        projected = {}
        for scenario, shift in SHIFTS.items():
            curve = self.curve.shifted(shift)
            flows = project_policies(schedule, curve.forward(np.arange(years)), self.rules.declared_rates(curve, years))
            projected[scenario] = flows | {"benefits": np.sum([flows[name] for name in BENEFITS], axis=0)}
        values = np.zeros((len(_FLOWS), years, len(rows)))
        for at, (name, scenario) in enumerate(_FLOWS):
            values[at, : len(projected[scenario][name])] = projected[scenario][name]
        return np.hstack([values.reshape(-1, len(rows)).T, self.option_costs[rows]])


def build_targets(
    portfolio: Portfolio,
    bases: Bases,
    curve: Curve,
    rules: Rules,
    pilot: Scenarios | None = None,
    advance: Advance | None = None,
) -> Targets:
    """One exact total is the excess of reserve over guarantee value, which decides each contract's first assets."""
    reserve, value = np.zeros((2, len(portfolio)))
    costs = np.zeros((len(portfolio), pilot.count if pilot else 0))
    for _, rows, book in books(portfolio, bases, curve, rules):
        reserve[rows], value[rows] = book.reserve, book.guarantee_value
        if pilot:
            total, own = path_costs(
                book, pilot, rules, by_policy=True, advance=scaled(advance, len(rows) / len(portfolio))
            )
            costs[rows] = 0 if negligible(total, book) else own
    totals = {
        "policies": 1.0,
        "benefit": portfolio.policies["benefit"].to_numpy(),
        "reserve": reserve,
        "guarantee_value": value,
        "excess": np.maximum(reserve - value, 0),
    }
    return Targets(
        portfolio, bases, curve, rules, pd.DataFrame(totals, pd.Index(portfolio.policies["policy_id"])), costs
    )
