"""Charts as data. `drawing` is the one place that draws them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from bestand.common.words import Text


@dataclass(frozen=True)
class Series:
    """A band or a bar runs from `lower` up to `y`. Series with one `style` share their colour."""

    label: Text | None
    x: ArrayLike
    y: ArrayLike
    kind: Literal["line", "points", "bars", "band", "waterfall"] = "line"
    style: int = 0
    lower: ArrayLike = 0.0


@dataclass(frozen=True)
class Chart:
    """With `categories`, x counts along these names."""

    title: Text
    x_label: Text
    y_label: Text
    series: Sequence[Series]
    log: bool = False
    categories: Sequence[Text] = ()
