"""Are the rates known well enough where they matter?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.fit.rates import rates_at
from bestand.assumptions.settings import Model
from bestand.common import Finding, InputError, finding, say, term, verbatim

_TAIL = 0.1  # of the events, on either side of the ages that matter


@dataclass(frozen=True)
class Precision:
    """`widest` is the farthest that a 95 % interval reaches from its rate, as a share of it, from `low` to `high`."""

    target: float
    widest: float
    met: bool
    axis: str | None = None
    low: int | None = None
    high: int | None = None


def check_precision(cells: pd.DataFrame, rates: pd.DataFrame, model: Model) -> tuple[Precision, Finding]:
    """Over the rates that have exposure. A table that has no ages is checked along its durations."""
    axes = [name for name in rates if name in cells]
    axis = "age" if model.key_ages else next((axis for axis in ("age", "duration") if axis in axes), None)
    low = high = None
    where = verbatim("")
    if axis:
        events = cells.groupby(axis)["fitted"].sum()
        cumulative_share = events.cumsum() / events.sum()
        middle = events.index[np.searchsorted(cumulative_share, [_TAIL, 1 - _TAIL])]
        low, high = model.key_ages or map(int, middle)
        cells = cells[cells[axis].between(low, high)]
        if cells.empty:
            raise InputError(say("there is no exposure at key_ages = [{low}, {high}]. Widen them.", low=low, high=high))
        where = say(" for {axis} {low} to {high}", axis=term(axis), low=low, high=high)
    used = rates_at(rates, cells)
    reach = np.maximum(used["upper"] - used["q"], used["q"] - used["lower"])
    widest = float((reach / used["q"]).max())
    met = widest <= model.precision
    message = say("The 95 % intervals{where} reach up to {widest:.0%} from their rates; {target:.0%} is allowed.{cure}")
    cure = "" if met else say(" Use fewer terms, a reference or a longer period.")
    text = message.format(where=where, widest=widest, target=model.precision, cure=cure)
    return Precision(model.precision, widest, met, axis, low, high), finding("passed" if met else "warning", text)
