"""Bare ages or durations with gaps between them: the first years of bands, or single years of thin data."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bestand.common import Finding, finding, listing, say, term
from bestand.common.arrays import BoolArray, FloatArray

_MOST_STEPS = 0.6  # the share of the steps that makes a pattern
_CONTRAST = 1.7  # so many times a single neighbour's exposure is a band's, however steeply the exposure falls
_ERRORS = 3.0  # standard errors, with the exposure taken as a count of lives
_THIN = 30.0  # years of exposure at a value; with more, its neighbours are not absent by chance


def bare_widths(exposure: pd.Series, *, declared: bool) -> pd.Series:
    """The years for which each value stands, from the `exposure` by value.

    Where some values are evidently bands, it changes nothing that they are `declared` to be.
    """
    firsts, held = exposure.index.to_numpy(dtype=float), exposure.to_numpy(dtype=float)
    steps = np.diff(firsts)
    banded = _banded(steps, held)
    if declared and not banded.any():
        banded = steps > 1
    widths = np.where(banded, steps, 1)
    for at in np.flatnonzero(banded[1:]) + 1:
        widths[at] = _width_before_gap(int(at), firsts, widths, held)
    return pd.Series(np.append(widths, widths[-1] if len(widths) else 1), exposure.index)


def bare_findings(axis: str, widths: pd.Series, *, declared: bool) -> Iterator[Finding]:
    """Of bands that follow each other with the same width, the first and the last are named."""
    firsts = widths.index.to_series()
    stretch = ((widths != widths.shift()) | (firsts != (firsts + widths).shift())).cumsum()
    names = []
    for _, alike in widths.groupby(stretch):
        each = [f"{first:g}" + (f"–{first + width - 1:g}" if width > 1 else "") for first, width in alike.items()]
        names += each if len(each) <= 3 else [each[0], "…", each[-1]]
    message = say(
        "The values of {axis} are read as the first years of bands: {bands}. If the bands are others, write them out "
        "like 20-24 or 85+.",
        axis=term(axis),
        bands=listing(names, most=len(names)),
    )
    if declared:
        yield finding("note", message)
    else:
        cure = say(
            " Confirm these with bands = true. If the values are single years, or the middles of bands, set "
            "bands = false."
        )
        yield finding("warning", message + cure)


def irregular_findings(axis: str, exposure: pd.Series) -> Iterator[Finding]:
    """Values such as 30, 45, 70 may be bands or sample ages. With no pattern in their steps, they stay single."""
    if len(exposure) > 2 and np.diff(exposure.index).min() > 1 and exposure.median() >= _THIN:
        message = say(
            "The values of {axis} ({values}) are read as single years. Confirm that with bands = false. If they are "
            "the first years of bands, set bands = true."
        )
        yield finding("warning", message, axis=term(axis), values=listing(exposure.index.astype(int), most=6))


def _banded(steps: FloatArray, exposure: FloatArray) -> BoolArray:
    """For each value but the last. Each run of steps above 1 is judged as a whole."""
    wide = steps > 1
    if not wide.any():
        return wide
    if _repeats(steps[wide]) >= max(2, _MOST_STEPS * len(steps)):
        return wide
    if wide.all():
        return wide & (_repeats(steps) > 1 and np.median(exposure) >= _THIN)
    banded = np.zeros(len(steps), bool)
    for start, stop in np.flatnonzero(np.diff(wide, prepend=False, append=False)).reshape(-1, 2):
        run = steps[start:stop]
        beside = [(start, start - 1)] * int(start > 0) + [(stop - 1, stop)] * int(stop < len(steps))
        stands_out = all(_holds_several(exposure[at], exposure[single], steps[at]) for at, single in beside)
        banded[start:stop] = stands_out or _repeats(run[run >= 5]) >= 3
    return banded


def _repeats(steps: FloatArray) -> int:
    return int(np.unique(steps, return_counts=True)[1].max(initial=0))


def _holds_several(exposure: float, of_single: float, step: float) -> bool:
    """A single year beside an empty one proves nothing."""
    contrast = min(np.sqrt(step), _CONTRAST)
    standard_error = np.sqrt(exposure + of_single)
    return bool(exposure > contrast * of_single > 0 and exposure - of_single > _ERRORS * standard_error)


def _width_before_gap(at: int, firsts: FloatArray, widths: FloatArray, exposure: FloatArray) -> float:
    """A double step is a wide band, or a band and a missing one: whichever lies better between its neighbours."""
    around, following = slice(at - 1, at + 2), widths[at + 1 : at + 2]
    narrower = [width for width in (widths[at - 1], *following) if width > 1 and widths[at] % width == 0]
    if not exposure[around].all():
        return float(widths[at])

    def kink(width: float) -> float:
        three = np.array([widths[at - 1], width, *following, width][:3])
        middle = firsts[around] + three / 2
        log_density = np.log(exposure[around] / three)
        return float(abs(log_density[1] - np.interp(middle[1], middle[::2], log_density[::2])))

    return float(min([widths[at], *narrower], key=kink))
