"""What was measured to show that the model points hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bestand.common import say
from bestand.valuation import Figures, OptionValue

STRESS_NAMES = {
    "rates_up": say("Rates + 100 bp"),
    "rates_down": say("Rates − 100 bp"),
    "lapse_up": say("Lapse + 50 %"),
    "lapse_down": say("Lapse − 50 %"),
    "mortality_up": say("Mortality + 15 %"),
    "mortality_down": say("Mortality − 15 %"),
}


@dataclass(frozen=True)
class Comparison:
    """The model points and the policies that they stand for, on the same paths."""

    points: OptionValue
    policies: OptionValue

    @property
    def gap(self) -> float:
        return cost_gap(self.points.total, self.policies.total)

    @property
    def gap_bp(self) -> float | None:
        few, whole = self.points.total.zinsabschlag_bp, self.policies.total.zinsabschlag_bp
        return None if few is None or whole is None else few - whole


@dataclass(frozen=True)
class Stressed:
    """`flow_error` is the largest miss of a yearly total, as a share of the largest total of its kind.

    Against candidates it is the largest relative miss of a present value.
    """

    flow_error: float
    values: Comparison | None


@dataclass(frozen=True, eq=False)
class Proof:
    """`stresses` are held against `reference` rows: all policies, or else the candidates.

    `alternatives` are valued on the paths of the `comparison` with all policies.
    """

    tolerance: float
    comparison: Comparison | None = None
    stresses: Mapping[str, Stressed] = field(default_factory=dict)
    reference: int = 0
    against_all: bool = True
    alternatives: Sequence[OptionValue] = ()


def cost_gap(points: Figures, policies: Figures) -> float:
    return (points.option_cost - policies.option_cost) / (policies.option_cost or points.option_cost or 1.0)
