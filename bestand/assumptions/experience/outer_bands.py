"""Where the first and the last band end, if they are open or reach to years at which nobody lives."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.experience.thinning import YEARS, population_thinning, remaining, thinning_force
from bestand.common import Finding, Level, finding, say, term
from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.files.bands import ends_of

_LAST_AGE = 99  # of a band that thins out
_OLD = 80  # where a band up to the last age begins earlier, the rates rest much on how it thins out
_NARROW = 5  # years; a band of no more is taken at its word
_FAR = 0.05  # an end is far if, thinning out, less than this share of the band would lie beyond it
_NEGLIGIBLE = 0.01  # a band is cut where less than this share of it remains


@dataclass(frozen=True, eq=False)
class Spans:
    """For each cell, its years and the one at which it is fitted.

    `shape` is a row of `shapes`, which weigh the years from `first` on. Row 0 is level, for all ordinary bands.
    """

    first: FloatArray
    last: FloatArray
    middle: FloatArray
    shape: IntArray
    shapes: FloatArray
    is_open: bool


@dataclass(frozen=True, eq=False)
class _Bands:
    """Seen outwards: for a first band, the years are negated. An open end is infinite."""

    first: FloatArray
    last: FloatArray
    exposure: FloatArray
    old_ages: bool

    def force(self, start: float, rows: BoolArray | slice = slice(None)) -> FloatArray:
        last = np.where(np.isinf(self.last), self.first + 2 * _NARROW, self.last)
        first = np.where(np.isinf(self.first), self.last - _NARROW + 1, self.first)
        force = thinning_force(first[rows], last[rows], self.exposure[rows], start)
        return np.maximum(force, population_thinning(start)) if self.old_ages else force

    def thinning(self) -> Iterator[tuple[BoolArray, float, int]]:
        """The rows of each outer band that thins out, its inner end, and the years that it reaches."""
        outer = (self.last >= self.first.max()) | (self.old_ages & (self.last >= _LAST_AGE))
        outer &= np.isfinite(self.first) & (self.last - self.first >= _NARROW)
        for start, end in np.unique(np.column_stack([self.first, self.last])[outer], axis=0):
            left, width = remaining(self.force(start)), int(min(end - start + 1, YEARS))
            if left[width] < _FAR:
                years = min(int((left >= _NEGLIGIBLE).sum()), width)
                if self.old_ages:
                    years = min(years, max(_LAST_AGE + 1 - int(start), _NARROW))
                yield (self.first == start) & (self.last == end), start, years

    def shares(self, start: float, years: int, rows: BoolArray | slice = slice(None)) -> FloatArray:
        left = remaining(self.force(start, rows))[: years + 1]
        if left[-1] == 1:  # these rows tell nothing
            return self.shares(start, years)
        return np.maximum(-np.diff(left), 1e-12) / (1 - left[-1])


def closed_spans(cells: pd.DataFrame, axis: str, exposure: str, findings: list[Finding]) -> Spans:
    """An open band of durations is its first year, whose rate the table then keeps. Each sex thins out on its own."""
    given_first, given_last = (ends.to_numpy() for ends in ends_of(cells[axis]))
    held, by_age = cells[exposure].to_numpy(dtype=float), axis == "age"
    below, above = np.isneginf(given_first), np.isposinf(given_last)
    first = np.where(below, np.maximum(given_last - _NARROW + 1, 0) if by_age else 0, given_first)
    last = np.where(above, given_first, given_last)
    middle = (first + last) // 2
    shape, shapes = np.zeros(len(cells), np.int64), [np.ones(YEARS)]
    sex = pd.factorize(cells["sex"])[0] if "sex" in cells else np.zeros(len(cells), np.int64)
    is_open = bool(above.any())

    sides = {1: _Bands(given_first if by_age else first, given_last if by_age else last, held, by_age)}
    if by_age:
        sides[-1] = _Bands(-given_last, -given_first, held, old_ages=False)
    for outwards, bands in sides.items():
        for rows, start, reach in list(bands.thinning()):
            years = reach if outwards > 0 else min(reach, 1 - int(start))
            if outwards < 0 and shape[rows].any():
                continue
            year = outwards * (start + np.arange(years))
            first, last = np.where(rows, year.min(), first), np.where(rows, year.max(), last)
            middle[rows] = np.round(bands.shares(start, years) @ year)
            for each in np.unique(sex[rows]):
                shape[rows & (sex == each)] = len(shapes)
                shapes.append(np.pad(bands.shares(start, years, sex == each)[::outwards], (0, YEARS - years)))
            is_open |= outwards > 0 and bool((last < given_last)[rows].any())

    is_cut = ((first > given_first) | (last < given_last)) & ~below & ~above
    for ends in np.unique(np.column_stack([given_first, given_last, first, last])[is_cut], axis=0):
        message = say(
            "By the exposure of its neighbours, the band {first:g}-{last:g} of {axis} thins out towards its far end. "
            "It is taken to cover {low:g} to {high:g}. If you know where it ends, write it so."
        )
        facts = dict(zip(("first", "last", "low", "high"), ends, strict=True))
        level: Level = "warning" if by_age and facts["first"] < _OLD and facts["last"] >= _LAST_AGE else "note"
        findings.append(finding(level, message, axis=term(axis), **facts))
    if by_age:
        findings += _open_findings(first, last, below, above)
    return Spans(first, last, middle, shape, np.array(shapes), is_open)


def _open_findings(first: FloatArray, last: FloatArray, below: BoolArray, above: BoolArray) -> Iterator[Finding]:
    if below.any():
        message = say("The youngest band is open, and is taken to begin at age {age:g}.")
        yield finding("note", message, age=first[below].min())
    if above.any():
        message = say(
            "The band from age {first:g} is open. Its lives are taken to thin out as in the bands before it, and at "
            "least as a population's do, up to age {last:g}. If cover ends earlier, write the band with its last age."
        )
        level: Level = "note" if first[above].min() >= _OLD else "warning"
        yield finding(level, message, first=first[above].min(), last=last[above].max())
