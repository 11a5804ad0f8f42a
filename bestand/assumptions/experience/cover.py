"""The days of a history that count. Days are numbers, from `EPOCH` on."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from bestand.assumptions.experience.anniversaries import Timing
from bestand.common.arrays import BoolArray, IntArray

EPOCH = date(1970, 1, 1)


@dataclass(frozen=True, eq=False)
class Cover:
    """For each spell, the days from `first` to `last` that count, and whether an `event` ends them.

    `unexposed` events had no day of cover. If only whole policy years count, `with_part_years` has all the days.
    """

    origin: IntArray
    first: IntArray
    last: IntArray
    event: BoolArray
    timing: Timing
    unexposed: int
    with_part_years: "Cover | None" = None

    @property
    def whole(self) -> bool:
        return self.with_part_years is not None

    @property
    def days(self) -> int:
        return int(np.maximum(self.last - self.first + 1, 0).sum())
