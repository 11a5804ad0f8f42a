"""Run-off triangles of cumulative claim counts, wide (a row an origin) or long (a row a cell)."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bestand.common import Finding, InputError, Text, finding, listed, listing, located, say
from bestand.common.arrays import IntArray
from bestand.files.columns import Column, standard_name
from bestand.files.grid import Grid, Tabular, cell_text, read_grid
from bestand.files.layout import Layout
from bestand.files.records import Records, Source


def _headers(stems: str) -> str:
    ends = ("jahr", "quartal", "monat", "periode", "_year", "_quarter", "_month", "_period")
    return " ".join(stem + end for stem in stems.split() for end in ends)


_ORIGIN = Column("origin", "text", _headers("origin accident Anfall Schaden Eintritts Ereignis") + " Anfall", True)
_PERIOD_HEADERS = _headers("development reporting Abwicklungs Entwicklungs Melde")
_DEVELOPMENT = Column("development", "text", f"{_PERIOD_HEADERS} dev lag delay Abwicklung Entwicklung Verzug", True)
_COUNT_HEADERS = "claims events reported cumulative value Anzahl Schäden Schadenanzahl Fälle Leistungsfälle"
_COUNT = Column("count", "number", _COUNT_HEADERS, low=0, high=1e12)
_YEAR, _MONTH, _DAY = r"(?P<year>(?:19|20)\d\d)", r"(?P<month>0?[1-9]|1[0-2])", r"(?:0?[1-9]|[12]\d|3[01])"
_QUARTER = r"(?P<quarter>[1-4])"
_MONTH_FIRST = rf"{_MONTH}/{_DAY}/{_YEAR}"
_PERIODS = (
    _YEAR,
    rf"{_YEAR}(?:[-/.M]|(?=\d\d(?:\d\d)?$)){_MONTH}(?:[-/.]{_DAY}|(?<=\d{{6}})\d\d)?",
    rf"(?:{_DAY}[-/.])?{_MONTH}[-/.]{_YEAR}",
    _MONTH_FIRST,
    rf"{_YEAR}[-/. ]?Q{_QUARTER}",
    rf"Q{_QUARTER}[-/. ]?{_YEAR}",
    rf"{_QUARTER}\. ?Quartal {_YEAR}",
)
_LAG = r"^[^\d-]*(\d{1,3})\D*$"  # 3, Jahr 3, 36 months
_FREQUENCIES = {12: "Y", 3: "Q", 1: "M"}
_PART_PERIOD = say(
    "the counts are taken within an origin period, so claims that have not yet occurred would count as late. Take "
    "them at its end, or use shorter origin periods."
)


@dataclass(frozen=True, eq=False)
class Triangle:
    """`counts` has a row for each origin period and a column for each period since, from 0. The future is NaN."""

    counts: pd.DataFrame
    source: Source
    findings: tuple[Finding, ...] = ()


def read_triangle(source: Tabular, layout: Layout | None = None) -> Triangle:
    """Cumulative counts by origin and development period. An empty cell is unknown; it is never taken for zero."""
    layout = layout or Layout()
    if isinstance(source, pd.DataFrame) and all(_period(cell_text(label)) for label in source.index):
        source = source.rename_axis(source.index.name or "origin")
    grid = read_grid(source, layout)
    layout, findings = _whole_counts(grid, layout)
    named = [{standard_name(text, [_DEVELOPMENT, _COUNT]) for text in row} for row in grid.cells.head(60).to_numpy()]
    is_long = any(names | set(layout.columns) >= {"development", "count"} for names in named)
    cells, account = (_long if is_long else _wide)(grid, layout)
    with located(f"{grid.name}:"):
        counts = _arrange(cells, layout)
        findings += [*_check_shape(counts), *_check_growth(counts)]
    return Triangle(counts, account, tuple(findings))


def _period(text: str, month_first: bool = False) -> tuple[int, int] | None:
    """The first month of the period that `text` names, counted from the year 0, and the period's length in months."""
    for pattern in (_MONTH_FIRST, *_PERIODS) if month_first else _PERIODS:
        if match := re.fullmatch(pattern, text, re.IGNORECASE):
            parts = {name: int(value) for name, value in match.groupdict().items()}
            january = 12 * parts["year"]
            if "quarter" in parts:
                return january + 3 * (parts["quarter"] - 1), 3
            return (january + parts["month"] - 1, 1) if "month" in parts else (january, 12)
    return None


def _whole_counts(grid: Grid, layout: Layout) -> tuple[Layout, list[Finding]]:
    """Counts are whole, so 1.250 is above a thousand unless another number shows that the point is a decimal mark."""
    texts = grid.cells.stack()
    marked = texts[texts.str.fullmatch(r"\d[\d.,]*[.,]\d+")]
    marked = marked[marked.map(_period).isna()]
    for group, decimal in ((".", ","), (",", ".")):
        if not layout.decimal and len(marked) and marked.str.fullmatch(rf"[1-9]\d{{0,2}}(?:\{group}\d{{3}})+").all():
            message = say("Counts such as {example} are read as whole numbers with a thousands mark.")
            return layout.model_copy(update={"decimal": decimal}), [finding("note", message, example=marked.iloc[0])]
    return layout, []


def _finish(records: Records, ignored: Sequence[Text | str]) -> tuple[pd.DataFrame, Source]:
    unknown = records.frame["origin"].fillna("").map(_period).isna()
    records.reject(unknown, "origin", say("this is no period"), say("Write one such as 2014, 2014Q1 or 2014-01."))
    if ignored:
        message = say("{file}: the columns {names} are not used.")
        records.findings.append(finding("warning", message, file=records.name, names=listed(ignored)))
    return records.finish()


def _long(grid: Grid, layout: Layout) -> tuple[pd.DataFrame, Source]:
    records = Records(grid, [_ORIGIN, _DEVELOPMENT, _COUNT.needed(may_be_empty=True)], layout)
    return _finish(records, records.unused)


def _wide(grid: Grid, layout: Layout) -> tuple[pd.DataFrame, Source]:
    """The origins are the first column of periods. Above them, the header is the row with the most numbers."""
    top = grid.cells.head(200)
    periods = top.map(_period).notna().to_numpy(dtype=bool)
    numbered = periods | top.map(lambda text: bool(re.match(_LAG, text))).to_numpy(dtype=bool)
    named = top.eq(layout.columns["origin"]).any().to_numpy() if "origin" in layout.columns else True
    first = next(iter(np.flatnonzero((periods.sum(axis=0) >= 2) & named)), top.shape[1])
    rows = [at for at in np.flatnonzero(periods[:, first : first + 1]) if top.iloc[at, first + 1 :].ne("").any()]
    scores = numbered[: rows[0] if rows else 0, first + 1 :].sum(axis=1)
    if scores.max(initial=0) < 2:
        message = say(
            "{file}: no triangle was found. Give two or more origins (such as 2014, 2014Q1 or 2014-01) in the first "
            "column, below a header that numbers two or more development periods; or give the columns origin, "
            "development and count."
        )
        raise InputError(message.format(file=grid.name))
    cells = grid.cells.iloc[scores.argmax() :].copy()
    labels = cells.iloc[0].tolist()
    steps = [at for at in range(first + 1, len(labels)) if numbered[scores.argmax(), at]]
    unused = [at for at in np.flatnonzero(cells.ne("").any()) if at not in [first, *steps]]
    ignored = [labels[at] or say("no. {number}", number=at + 1) for at in unused]
    if twice := [labels[at] for at in steps if labels.count(labels[at]) > 1]:
        message = say("{file}: two columns are headed '{header}'. Keep one triangle in the file.")
        raise InputError(message.format(file=grid.name, header=twice[0]))
    cells.iloc[0, first] = "origin"
    columns = [replace(_ORIGIN, aliases=""), *(replace(_COUNT, name=labels[at], aliases="") for at in steps)]
    # With no widths, a row may stop at the diagonal. A row that has slipped shows in the triangle's shape.
    layout = layout.model_copy(update={"columns": {}})
    records = Records(Grid(grid.name, cells, findings=grid.findings), columns, layout)
    frame, account = _finish(records, ignored)
    return frame.melt("origin", var_name="development", value_name="count", ignore_index=False), account


def _arrange(cells: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    month_first = layout.date_order == "mdy"
    start, lengths = np.array([_period(text, month_first) for text in cells["origin"]]).T
    if len(set(lengths)) > 1:
        raise InputError(say("the origins mix years, quarters or months. Use one kind of period."))
    months = int(lengths[0])
    if months == 1:  # dates may stand for the years or quarters that they begin or end
        months = next(size for size in (12, 3, 1) if set(start % size) in ({0}, {size - 1}))
    origins = start // months

    def periods(numbers: IntArray) -> pd.PeriodIndex:
        return pd.PeriodIndex.from_ordinals(numbers - 1970 * 12 // months, freq=_FREQUENCIES[months], name="origin")

    if len(missing := np.setdiff1d(np.arange(origins.min(), origins.max()), origins)):
        message = say("these origins are missing: {names}. Add them, with 0 for no claims.")
        raise InputError(message.format(names=listing(periods(missing))))
    ends = np.array([end[0] if (end := _period(text, month_first)) else -1 for text in cells["development"]])
    if ends.min() >= 0 and not set(ends % months) <= {0, months - 1}:
        raise InputError(_PART_PERIOD)
    lags = ends // months - origins if ends.min() >= 0 else _lags(cells["development"])
    arranged = pd.DataFrame({"origin": periods(origins), "development": lags, "count": cells["count"].to_numpy()})
    if (twice := arranged.duplicated(["origin", "development"]).to_numpy()).any():
        message = say(
            "row {row} repeats a count of the origin {origin}. Give each origin once for each development period, "
            "and make both kinds of period equally long."
        )
        raise InputError(message.format(row=cells.index[twice][0], origin=periods(origins)[twice][0]))
    if (early := (lags < 0) & (arranged["count"] > 0).to_numpy()).any():
        message = say("row {row} has claims reported before their origin. Correct it.")
        raise InputError(message.format(row=cells.index[early][0]))
    known = arranged[lags >= 0].dropna()
    if known["origin"].nunique() < 2 or known["development"].nunique() < 2:
        raise InputError(say("the chain ladder needs two origins and two development periods with counts. Add more."))
    counts = known.pivot(index="origin", columns="development", values="count")
    return counts.reindex(index=periods(np.unique(origins)), columns=range(known["development"].max() + 1))


def _lags(labels: pd.Series) -> IntArray:
    """Evenly spaced numbers, such as 1, 2, 3 or 12, 24, 36, as 0, 1, 2."""
    numbers = labels.str.extract(_LAG, expand=False)
    if numbers.isna().any():
        message = say("'{label}' is no development period. Number them all: 1, 2, 3, …")
        raise InputError(message.format(label=labels[numbers.isna()].iloc[0]))
    steps, lags = np.unique(numbers.to_numpy(dtype=np.int64), return_inverse=True)
    if len(set(np.diff(steps))) > 1:
        message = say("the development periods {steps} are not evenly spaced. Add the missing ones.")
        raise InputError(message.format(steps=listing(steps, 40)))
    if len(steps) > 1 and (steps[0] + 1) % (steps[1] - steps[0]) > 1:  # 6, 18, 30; but 11, 23, 35 count from 0
        raise InputError(_PART_PERIOD)
    return lags


def _check_shape(counts: pd.DataFrame) -> Iterator[Finding]:
    """Every origin must be known from its start up to one date, the diagonal, or to the last column."""
    values = counts.to_numpy()
    rows, width = counts.shape
    known = ~np.isnan(values)
    lengths = known.sum(axis=1)
    holes = (known != (np.arange(width) < lengths[:, None])).any(axis=1)
    if holes.any():
        message = say(
            "a count is missing before a later one for the origins {names}. Fill it in: 0 if no claim had been "
            "reported, else the cumulative count."
        )
        raise InputError(message.format(names=listing(counts.index[holes])))
    dates = np.add.outer(np.arange(rows), np.arange(width))
    for date in range(rows - 1, rows + lengths[-1] - 2):
        if not (values[dates > date] > 0).any() and (values[:, :-1][dates[:, :-1] == date] > 0).any():
            message = say(
                "all counts after the period {period} are 0, so the future seems filled with zeros. Leave the cells "
                "that are not yet known empty."
            )
            raise InputError(message.format(period=counts.index[0] + date))
    ends = np.arange(rows) + lengths
    diagonal = max(pd.Series(ends[lengths < width]).mode(), default=ends.max())
    ragged = (lengths != np.minimum(diagonal - np.arange(rows), width)) | (lengths == 0)
    if ragged.any():
        message = say(
            "the origins {names} do not end at the same date as the others. Give every count up to one date (0 if "
            "there is no claim) and none after it, in development periods as long as the origins."
        )
        raise InputError(message.format(names=listing(counts.index[ragged])))
    if lengths[-1] == width:
        message = say("The triangle has no empty cell, so no claim counts as late. Has its future been filled in?")
        yield finding("warning", message)
    elif lengths[-1] > 1:
        message = say(
            "The counts run to {end}, but the origins stop at {last}. Late claims of later origins are not included."
        )
        yield finding("warning", message, last=counts.index[-1], end=counts.index[-1] + int(lengths[-1]) - 1)


def _check_growth(counts: pd.DataFrame) -> Iterator[Finding]:
    """Claims may be withdrawn. But where a quarter of them vanish, the counts are not cumulative."""
    peaks = counts[counts[1].notna()].max(axis=1)
    lost = (counts.cummax(axis=1) - counts).max(axis=1)[peaks.index]
    if lost.sum() > max(peaks.sum() / 4, 2) and (lost > 0).sum() >= min(2, len(lost)):
        message = say(
            "the counts fall along the origins {names}, so they seem to be the new claims of each period. Give "
            "cumulative counts: all claims reported up to each development period."
        )
        raise InputError(message.format(names=listing(lost.index[lost > 0], 5)))
    steep = (lost > peaks / 10) & ((lost > 1) | (lost.sum() > peaks.sum() / 10))
    if steep.any():
        message = say(
            "The count falls by more than a tenth for the origins {names}, which lowers the late claims. "
            "Check that the counts are cumulative and that these claims were withdrawn."
        )
        yield finding("warning", message, names=listing(lost.index[steep]))
    if (slight := (lost > 0) & ~steep).any():
        message = say("The count falls a little for the origins {names}. This is taken for withdrawn claims.")
        yield finding("note", message, names=listing(lost.index[slight]))
    if (counts % 1 > 0).any(axis=None):
        message = say("Some counts are not whole. Check that the triangle holds numbers of claims, not amounts.")
        yield finding("warning", message)
