"""Cells whose ages or durations come in bands, spread over their single years.

A band's exposure is shared out along a smooth curve through that of all bands. Its events are shared out alike, and
after the fit as that expects them. Every total is kept. The column in `MIDDLES` marks the years of one band, so that a
fit can take them as one cell.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bestand.assumptions.decrements import population_force
from bestand.assumptions.experience.experience import MEASURES
from bestand.common import Finding, Level, finding, listing, say, term
from bestand.common.arrays import FloatArray, IntArray
from bestand.files.bands import ends_of

MIDDLES = {"age": "age_band", "duration": "duration_band"}
_LAST_OF_OPEN_BAND = 99


def single_years(
    cells: pd.DataFrame, axis: str, bands: bool | None, exposure: str, findings: list[Finding]
) -> tuple[pd.DataFrame, bool]:
    """The cells by single years of `axis`, and whether their last band is open. `bands` says what bare numbers are."""
    first, last = ends_of(cells[axis])
    if (first == last).all() and bands is not False and (widths := _bare_widths(np.unique(first), bands)) is not None:
        last = first + first.map(widths) - 1
        findings += _bare_findings(axis, widths, bands)
    elif (shared := _shared_ends(first, last)).any():
        last = last - shared
        message = say(
            "Each band of {axis} ends with the number that begins the next, which is counted in the later one."
        )
        findings.append(finding("note", message, axis=term(axis)))
    is_open = np.isposinf(last)
    first, last = _closed(first, last, axis, findings)
    if (first == last).all():
        return cells.assign(**{axis: first.astype(np.int64)}), bool(is_open.any())

    width = (last - first + 1).to_numpy(dtype=np.int64)
    cell = np.repeat(np.arange(len(cells)), width)
    year = first.to_numpy(dtype=np.int64)[cell] + np.arange(len(cell)) - (width.cumsum() - width)[cell]
    density = _density(year, (cells[exposure].to_numpy() / width)[cell], np.union1d(first, last + 1))
    density = np.where(is_open.to_numpy()[cell], _survivors(year), density)
    share = density / np.bincount(cell, density)[cell]
    middle = np.where(is_open, np.bincount(cell, share * year).round(), (first + last) // 2).astype(np.int64)
    spread = cells.iloc[cell].assign(**{axis: year, MIDDLES[axis]: middle[cell]}).reset_index(drop=True)
    measures = spread.columns.intersection(MEASURES)
    spread[measures] = spread[measures].mul(share, axis=0)
    message = say("The values of {axis} are bands. Each is fitted as the sum of its years; the table has single years.")
    findings.append(finding("note", message, axis=term(axis)))
    return spread, bool(is_open.any())


def shared_out(cells: pd.DataFrame, expected: pd.Series) -> pd.DataFrame:
    """With each band's events in its years in proportion to those `expected`."""
    banded = [axis for axis, middle in MIDDLES.items() if middle in cells]
    band = cells.groupby([name for name in cells if name not in (*MEASURES, *banded)], dropna=False).ngroup()
    share = expected / expected.groupby(band).transform("sum")
    events = [name for name in cells.columns.intersection(MEASURES) if name.startswith("event")]
    of_band = cells[events].groupby(band).transform("sum")
    return cells.assign(**of_band.mul(share, axis=0).fillna(cells[events]))


def steps_of(cells: pd.DataFrame) -> dict[str, pd.Series]:
    """For each axis that comes in bands, the middle of the band of each of its years."""
    return {axis: cells.groupby(axis)[middle].first() for axis, middle in MIDDLES.items() if middle in cells}


def _bare_widths(firsts: FloatArray, bands: bool | None) -> pd.Series | None:
    """Bare numbers are bands if most of their steps are equal and above 1, as in 0, 1, 5, 10, 15, 20."""
    steps = pd.Series(np.diff(firsts))
    if steps.empty:
        return None
    usual = steps.mode().max()
    if not bands and (usual == 1 or (steps == usual).sum() < max(2, 0.6 * len(steps))):
        return None
    widths = steps if bands else steps.where(steps % usual > 0, usual)  # else a band is missing
    return pd.Series([*widths, usual], firsts)


def _bare_findings(axis: str, widths: pd.Series, bands: bool | None) -> Iterator[Finding]:
    if bands is None:
        message = say(
            "The values of {axis} go in steps of {step:g} ({values}), and are read as the first years of bands. "
            "Confirm that with bands = true. If they are single years, or the middles of bands, set bands = false."
        )
        values = listing(widths.index.astype(int), most=4)
        yield finding("warning", message, axis=term(axis), step=widths.iloc[-1], values=values)


def _shared_ends(first: pd.Series, last: pd.Series) -> pd.Series:
    """The bands that are written as 20-25, 25-30, if all are."""
    closed = np.isfinite(first) & np.isfinite(last) & (first < last)
    inner = closed & (last <= first.max())
    return closed & bool(inner.any() and last[inner].isin(first).all() and not (last[inner] + 1).isin(first).all())


def _closed(first: pd.Series, last: pd.Series, axis: str, findings: list[Finding]) -> tuple[pd.Series, pd.Series]:
    """An open band of durations is its first year, whose rate the table then keeps."""
    widths = (last - first + 1)[np.isfinite(last - first)]
    usual = widths.mode().max() if len(widths) else 1
    below, above = np.isneginf(first), np.isposinf(last)
    if axis != "age":
        return first.mask(below, 0), last.mask(above, first)
    first = first.mask(below, (last - usual + 1).clip(lower=0))
    last = last.mask(above, (first + 4).clip(lower=_LAST_OF_OPEN_BAND))
    if below.any():
        message = say("The youngest band is open, and is taken to begin at age {age:g}.")
        findings.append(finding("note", message, age=first[below].min()))
    if above.any():
        message = say(
            "The band from age {first:g} is open. Its lives are taken to thin out as a population's do, up to age "
            "{last:g}. If cover ends earlier, write the band with its last age."
        )
        level: Level = "note" if first[above].min() >= 80 else "warning"
        findings.append(finding(level, message, first=first[above].min(), last=last[above].max()))
    return first, last


def _density(year: IntArray, level_exposure: FloatArray, edges: FloatArray) -> FloatArray:
    """The slope of a monotone cubic through the cumulative exposure at the bands' edges."""
    from scipy.interpolate import PchipInterpolator

    before = np.append(0, np.bincount(year, level_exposure).cumsum())
    cumulative = PchipInterpolator(edges, before[edges.astype(np.int64)])
    return np.maximum(cumulative(year + 1) - cumulative(year), 1e-6 * level_exposure + 1e-300)


def _survivors(age: IntArray) -> FloatArray:
    """To the middle of each year of age."""
    force = np.minimum(population_force(np.arange(age.max() + 1)), 1)
    return np.exp(force / 2 - force.cumsum())[age]
