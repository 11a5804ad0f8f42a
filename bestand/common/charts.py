"""Charts as data. `drawing` is the one place that draws them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from bestand.common.words import Language, Text, say

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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


class Charted(ABC):
    """A result that can draw itself."""

    @abstractmethod
    def charts(self) -> list[Chart]:
        """Internal: the data behind `plot`."""

    def plot(self, language: Language = "en") -> "Figure":
        """A Matplotlib figure of this result."""
        return draw(self.charts(), language)


def money_axis(largest: float) -> tuple[float, Text]:
    """The divisor and the axis label for amounts up to `largest`."""
    return (1e6, say("million €")) if largest >= 1e6 else (1.0, say("€"))


def draw(charts: Sequence[Chart], language: Language) -> "Figure":
    from bestand.common.drawing import figure_of

    return figure_of(charts, language)
