"""What a run has found about the change from last year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

from bestand.valuation import Curve, Market, Rules

FIGURES = ("reserve", "guarantee_value", "option_cost", "minimum_reserve", "additional_reserve", "zinsabschlag_bp")
ADDITIVE = FIGURES[:-1]
"""Their total is the sum over the segments."""
Parts = Mapping[str, Mapping[str, Mapping[str, float]]]
"""By assumption, segment and figure. A segment that does not use the table is left out."""
Levels = Mapping[str, Sequence[float | None]]
"""By figure: last year's value, and the value after each step."""


@dataclass(frozen=True)
class Revision:
    """The best estimate of a decrement differs. `then` and `now` tell whether there was one."""

    name: str
    product: str
    then: bool
    now: bool


@dataclass(frozen=True, eq=False)
class Split:
    """`errors` has, in their order, each step's standard error of the option cost. The last three are last year's.

    `tables` has each revised table's part of the assumptions step.
    """

    errors: Mapping[str, float]
    revisions: Sequence[Revision]
    tables: Parts
    curve: Curve
    market: Market | None
    rules: Rules


@dataclass(frozen=True, eq=False)
class Change:
    """`movement` leads from last year's count and sum of policies to this year's. With no `split` there is one step."""

    since: date | None
    until: date
    movement: Mapping[str, Mapping[str, float]]
    total: Levels = field(default_factory=dict)
    segments: Mapping[str, Levels] = field(default_factory=dict)
    split: Split | None = None

    def walk(self, levels: Sequence[float | None]) -> dict[str, float | None]:
        """The opening, each step and the closing. A step is the difference of two levels, so nothing is left over."""
        steps = [None if start is None or end is None else end - start for start, end in pairwise(levels)]
        named = dict(zip(self.split.errors if self.split else ["unsplit"], steps, strict=True))
        return {"opening": levels[0], **named, "closing": levels[-1]}

    def by_table(self, figure: str, segment: str | None = None) -> tuple[dict[str, float], float]:
        """The assumptions step in a figure: each table's part, and the joint rest that makes them sum to the step."""
        assert self.split
        step = self.walk((self.total if segment is None else self.segments[segment])[figure])["assumptions"]
        parts = {
            name: sum((amounts[figure] for own, amounts in by_segment.items() if segment in (None, own)), 0.0)
            for name, by_segment in self.split.tables.items()
        }
        return parts, (step or 0.0) - sum(parts.values())
