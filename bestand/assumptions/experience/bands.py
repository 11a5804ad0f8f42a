"""Cells whose ages or durations come in bands, spread over their single years.

A band's exposure is shared out along a smooth curve through that of all bands. Its events are shared out alike, and
after the fit as that expects them. Every total is kept. The column in `MIDDLES` marks the years of one band, so that a
fit can take them as one cell.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from bestand.assumptions.experience.bare_bands import bare_findings, bare_widths, irregular_findings
from bestand.assumptions.experience.experience import MEASURES, Experience, collapse
from bestand.assumptions.experience.outer_bands import Spans, closed_spans
from bestand.assumptions.experience.overlaps import without_shared_ends
from bestand.common import Finding, finding, say, term
from bestand.common.arrays import FloatArray, IntArray
from bestand.files.bands import ends_of, written
from bestand.tables.table import RateTable

MIDDLES = {"age": "age_band", "duration": "duration_band"}


def as_meant(cells: pd.DataFrame, axis: str, bands: bool | None, exposure: str, findings: list[Finding]) -> pd.Series:
    """The column `axis`, with the years that each value stands for. `bands` says what bare numbers are."""
    first, last = ends_of(cells[axis])
    if (first == last).all():
        by_value = cells[exposure].groupby(first).sum()
        widths = bare_widths(by_value, declared=bool(bands))
        if bands is False or (widths == 1).all():
            findings += irregular_findings(axis, by_value) if bands is None else ()
            return first
        findings += bare_findings(axis, widths, declared=bool(bands))
        return written(first, first + first.map(widths) - 1)
    own_first, own_last = without_shared_ends(first, last)
    if (own_last != last).any():
        message = say(
            "Each band of {axis} ends with the number that begins the next, which is counted in the later one."
        )
        findings.append(finding("note", message, axis=term(axis)))
    return written(own_first, own_last)


def single_years(cells: pd.DataFrame, axis: str, exposure: str, findings: list[Finding]) -> tuple[pd.DataFrame, bool]:
    """The cells by single years of `axis`, and whether their last band is open."""
    spans = closed_spans(cells, axis, exposure, findings)
    first, last = spans.first, spans.last
    if (first == last).all():
        return cells.assign(**{axis: first.astype(np.int64)}), spans.is_open

    width = (last - first + 1).astype(np.int64)
    cell = np.repeat(np.arange(len(cells)), width)
    year = first.astype(np.int64)[cell] + np.arange(len(cell)) - (width.cumsum() - width)[cell]
    share = _shares(spans, cell, year, cells[exposure].to_numpy())
    spread = cells.iloc[cell].assign(**{axis: year, MIDDLES[axis]: spans.middle.astype(np.int64)[cell]})
    spread = spread.reset_index(drop=True)
    measures = spread.columns.intersection(MEASURES)
    spread[measures] = spread[measures].mul(share, axis=0)
    message = say("The values of {axis} are bands. Each is fitted as the sum of its years; the table has single years.")
    findings.append(finding("note", message, axis=term(axis)))
    return spread, spans.is_open


def ending_with(experience: Experience, table: RateTable | None) -> Experience:
    """If the last band of ages reaches past the rates of `table`, its later years are counted at the last of them."""
    cells, middle = experience.cells, MIDDLES["age"]
    if not table or middle not in cells or "age" not in table.axes or "age" in table.hold:
        return experience
    last = table.to_frame().query("q < 1")["age"].max()
    beyond = cells["age"] > last
    if not beyond.any() or (cells["age"].groupby(cells[middle]).min() > last).any():
        return experience
    cut = cells.assign(**{name: cells[name].clip(upper=last) for name in ("age", middle)})
    message = say("The table {name} has rates up to age {last}. The last band is taken to end there too.")
    findings = (*experience.findings, finding("note", message, name=table.name, last=last))
    return replace(experience, cells=collapse(cut, [name for name in cut if name not in MEASURES]), findings=findings)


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


def _shares(spans: Spans, cell: IntArray, year: IntArray, exposure: FloatArray) -> FloatArray:
    """Of each year in its cell's exposure. The curve through the other bands joins on to those that thin out."""
    thins = spans.shape[cell] > 0
    weight = spans.shapes[spans.shape[cell], year - spans.first.astype(np.int64)[cell]]
    rough = exposure[cell] * weight / np.bincount(cell, weight)[cell]
    yearly = np.bincount(year, rough).astype(float)
    joins: dict[int, float] = {}
    for first, last in np.unique(np.column_stack([spans.first, spans.last])[spans.shape > 0], axis=0).astype(np.int64):
        joins |= {first: _at_edge(yearly[first : last + 1]), last + 1: _at_edge(yearly[first : last + 1][::-1])}
    smooth = _density(year, yearly, np.union1d(spans.first, spans.last + 1), joins)
    density = np.where(thins, weight, np.maximum(smooth, 1e-6 * rough + 1e-300))
    return density / np.bincount(cell, density)[cell]


def _at_edge(yearly: FloatArray) -> float:
    """The density where the first of these years begins."""
    return float(max(1.5 * yearly[0] - 0.5 * yearly[:2][-1], 0))


def _density(year: IntArray, yearly: FloatArray, edges: FloatArray, joins: dict[int, float]) -> FloatArray:
    """The slope of a monotone cubic through the cumulative exposure at the bands' edges. `joins` sets it at some."""
    from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

    before = np.append(0, yearly.cumsum())[edges.astype(np.int64)]
    slopes = PchipInterpolator(edges, before)(edges, 1)
    mean = np.pad(np.diff(before) / np.diff(edges), 1, mode="edge")
    steepest = 3 * np.minimum(mean[:-1], mean[1:])  # that keeps the cubic monotone
    for edge, slope in joins.items():
        slopes = np.where(edges == edge, np.minimum(slope, steepest), slopes)
    cumulative = CubicHermiteSpline(edges, before, slopes)
    return np.asarray(cumulative(year + 1) - cumulative(year))
