"""Results that draw themselves. Matplotlib is loaded only when one does."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from bestand.common.chart_data import Chart, Series
from bestand.common.words import Language, Text, say

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Chart", "Charted", "Series", "money_axis"]


class Charted(ABC):
    """A result that can draw itself."""

    @abstractmethod
    def charts(self) -> list[Chart]:
        """Internal: the data behind `plot`."""

    def plot(self, language: Language = "en") -> "Figure":
        """A Matplotlib figure of this result."""
        from bestand.common.drawing import figure_of

        return figure_of(self.charts(), language)


def money_axis(largest: float) -> tuple[float, Text]:
    """The divisor and the axis label for amounts up to `largest`."""
    return (1e6, say("million €")) if largest >= 1e6 else (1.0, say("€"))
