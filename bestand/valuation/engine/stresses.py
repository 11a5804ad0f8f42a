"""Other rates, lapses and mortality than the best estimate, on the same random numbers."""

from dataclasses import dataclass, replace

import numpy as np

from bestand.valuation.contracts.bases import Bases, Decrement
from bestand.valuation.market.curves import Curve
from bestand.valuation.market.scenarios import Scenarios
from bestand.valuation.projection.rules import Rules


@dataclass(frozen=True)
class Stress:
    """A parallel `shift` of the curve, and factors on the best estimates of lapse and of every kind of mortality."""

    shift: float = 0.0
    lapse: float = 1.0
    mortality: float = 1.0

    def bases(self, bases: Bases) -> Bases:
        def stressed(entry: Decrement) -> Decrement:
            factor = self.mortality if "mortality" in entry.name else {"lapse": self.lapse}.get(entry.name, 1.0)
            return entry if factor == 1 else times(entry, factor)

        if self.lapse == self.mortality == 1:
            return bases
        return replace(bases, decrements=[stressed(entry) for entry in bases.decrements])

    def curve(self, curve: Curve) -> Curve:
        return curve.shifted(self.shift) if self.shift else curve

    def scenarios(self, scenarios: Scenarios) -> Scenarios:
        return (scenarios.variant(self.curve(scenarios.curve)) if self.shift else None) or scenarios

    def rules(self, rules: Rules, today: Curve) -> Rules:
        return rules.on_curve(today, self.curve(today))


def times(entry: Decrement, factor: float) -> Decrement:
    """A rate of 1 closes a table and stays 1. No other rate rises above 1."""
    q = entry.table.q
    return replace(entry, table=replace(entry.table, q=np.where(q == 1, 1.0, np.minimum(factor * q, 1))))
