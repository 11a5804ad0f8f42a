"""Drawing charts with Matplotlib: as a figure for Python, or as an SVG for the report."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import chain, repeat
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, MaxNLocator

from bestand.common.arrays import FloatArray
from bestand.common.chart_data import Chart, Series
from bestand.common.words import Language, printable, show

# Lines differ in dash, points in marker and bars in lightness, so that series stay apart in greyscale.
_COLOURS = ("#16436b", "#d9822b", "#2f8571", "#7a7f85", "#7b3f8c", "#b5403a")
_FILLS = ("#16436b", "#e8963a", "#2f8571", "#cdd1d6", "#7b3f8c", "#f3d9b1")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)))
_MARKERS = "os^DvP"
_SIZE, _TITLE_SIZE, _LINE = 9.5, 10.5, 12.0  # all lengths are in points
_WIDTH, _DOUBLE_WIDTH, _PLOT_HEIGHT, _EDGE = 330.0, 680.0, 142.0, 3.0
_STEP = 0.64  # the width of a waterfall's bars, as a share of their distance
_SLANTED: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
_STYLE: dict[Any, Any] = {
    "font.size": _SIZE,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "text.parse_math": False,
    "text.usetex": False,
    "axes.edgecolor": "#7a7f85",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": "#444c55",
    "ytick.color": "#444c55",
    "axes.labelcolor": "#444c55",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "savefig.bbox": "standard",
    "svg.fonttype": "none",
    "svg.hashsalt": "bestand",
}


@dataclass(frozen=True)
class _Drawn:
    """What the axes hold, and the room that their labels take on each side."""

    legend: list[tuple[Artist, str]]
    left: float
    right: float
    bottom: float
    height: float


def figure_of(charts: Sequence[Chart], language: Language) -> Figure:
    columns = min(len(charts), 2)
    rows = -(-len(charts) // columns)
    with _styled():
        figure = Figure(figsize=(5.4 * columns, 3.9 * rows), layout="constrained")
        for number, chart in enumerate(charts, start=1):
            axes = figure.add_subplot(rows, columns, number)
            drawn = _draw(axes, chart, language, _WIDTH)
            title = _wrapped(chart.title.to(language), _WIDTH - drawn.left, 3, bold=True)
            axes.set_title(title, loc="left", fontweight="bold", fontsize=_TITLE_SIZE)
            _legend(axes, drawn.legend, _WIDTH, bbox_to_anchor=(0.5, -drawn.bottom / _PLOT_HEIGHT))
    return figure


def svg_of(chart: Chart, language: Language, *, wide: bool = False) -> str:
    """The same bytes in every run, with text as text. The margins are measured, which spares a layout pass."""
    full = _DOUBLE_WIDTH if wide else _WIDTH
    with _styled():
        figure = Figure(dpi=72)
        axes = figure.add_axes((0, 0, 1, 1))
        drawn = _draw(axes, chart, language, full)
        title = _wrapped(chart.title.to(language), full - 2 * _EDGE, 3, bold=True)
        top = 14 + 13 * len(title.splitlines())
        below = _EDGE + _legend_height(drawn.legend, full)
        height = top + drawn.height + drawn.bottom + below
        figure.set_size_inches(full / 72, height / 72)
        width = full - drawn.left - drawn.right
        axes.set_position((drawn.left / full, (below + drawn.bottom) / height, width / full, drawn.height / height))
        figure.text(0, 1 - _EDGE / height, title, va="top", fontweight="bold", fontsize=_TITLE_SIZE, color="#1c2530")
        _legend(axes, drawn.legend, full, bbox_to_anchor=(0.5, below / height), bbox_transform=figure.transFigure)
        # Told where its labels go, Matplotlib does not measure every tick again.
        axes.set_title("", y=1)
        axes.xaxis.set_label_coords(0.5, (_LINE + 2 - drawn.bottom) / drawn.height)
        axes.yaxis.set_label_coords((_LINE * _lines(axes.get_ylabel()) - drawn.left) / width, 0.5)
        image = io.StringIO()
        figure.savefig(image, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return image.getvalue()[image.getvalue().index("<svg") :]


@contextmanager
def _styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _draw(axes: Axes, chart: Chart, language: Language, full: float) -> _Drawn:
    """Bars whose names do not fit under them lie on their side. Other such names are slanted. `full` is the width."""
    names = [printable(name.to(language)) for name in chart.categories]
    room = (full - 65) / max(len(names), 1) - 4
    fitting = all(_width(word) <= room for name in names for word in name.split(" "))
    fitting = fitting and all(_width(name) <= 2.2 * room for name in names)
    sideways = not fitting and all(series.kind == "bars" for series in chart.series)
    legend = [
        (artist, _wrapped(series.label.to(language), full - 50, 2))
        for series, artist in zip(chart.series, _draw_series(axes, chart.series, language, sideways), strict=True)
        if series.label and artist is not None
    ]
    along, values = (axes.yaxis, axes.xaxis) if sideways else (axes.xaxis, axes.yaxis)
    if chart.log:
        (axes.set_xscale if sideways else axes.set_yscale)("log")
    bars = sum(series.kind == "bars" for series in chart.series)
    height = max(_PLOT_HEIGHT, len(names) * max(2 * _LINE, 7 * bars)) if sideways else _PLOT_HEIGHT
    axes.autoscale_view()
    ticks = _number(values, language, log=chart.log, most=5 if sideways else 7)
    for most in (4, 3, 2) if sideways and ticks else ():  # long names leave little room for the numbers
        needed = len(ticks) * (max(map(_width, ticks), default=0) + 6)
        if needed > full - min(max(map(_width, names), default=0), 135) - 20:
            ticks = _number(values, language, log=chart.log, most=most)
    slant = bool(names) and not fitting and not sideways
    if names:
        name_width, name_lines = (room, 4) if fitting else (135, 2) if sideways else (100, 1)
        shown = [_wrapped(name, name_width, name_lines) for name in names]
        if sideways:
            axes.set_ylim(len(names) - 0.5, -0.5)
        elif len(names) < 3:
            axes.set_xlim(-1, len(names))
        along.set_ticks(range(len(names)), shown, **(_SLANTED if slant else {}))
        along.set_tick_params(length=0, pad=5)
    else:
        whole = all(not (np.asarray(series.x, dtype=float) % 1).any() for series in chart.series)
        shown = _number(along, language, whole=whole)
    across, upright = (ticks, shown) if sideways else (shown, ticks)
    x_label, y_label = (chart.y_label, chart.x_label) if sideways else (chart.x_label, chart.y_label)
    axes.set_xlabel(_wrapped(x_label.to(language), full - 70, 1))
    axes.set_ylabel(_wrapped(y_label.to(language), height + 6, 2))
    values.grid(color="#e0e3e7", linewidth=0.6)
    axes.set_axisbelow(True)
    left = max(map(_width, upright), default=0) + 12 + (_LINE + 1) * _lines(axes.get_ylabel())
    under = 0.71 * max(map(_width, across)) + 6 if slant else _LINE * max(map(_lines, across), default=1)
    return _Drawn(
        legend,
        max(left, 0.71 * max(map(_width, across[:2]))) if slant else left,
        _EDGE + (0 if names and not sideways else max(map(_width, across), default=0) / 2),
        under + 8 + (_LINE + 3) * _lines(axes.get_xlabel()),
        height,
    )


def _draw_series(axes: Axes, all_series: Sequence[Series], language: Language, sideways: bool) -> Iterator[Any]:
    """Bars stand side by side only if two of them share a place."""
    bars = [series for series in all_series if series.kind == "bars"]
    places = [place for series in bars for place in np.asarray(series.x, dtype=float).tolist()]
    abreast = [id(series) for series in bars] if len(set(places)) < len(places) else []
    shades = chain([0.15], repeat(0.3))  # an inner band is darker
    for series in all_series:
        # Rounded, so that an axis does not zoom in on the floating-point noise of a flat line.
        x, y, lower = (np.asarray(values, dtype=float).round(8) for values in (series.x, series.y, series.lower))
        style = series.style % len(_COLOURS)
        colour = _COLOURS[style]
        if series.kind == "line":
            marker = "_" if len(x) == 1 else None
            yield axes.plot(x, y, color=colour, linestyle=_DASHES[style], linewidth=1.7, marker=marker)[0]
        elif series.kind == "points":
            yield axes.plot(x, y, _MARKERS[style], color=colour, markersize=3.2 if len(x) > 3 else 6, zorder=2.5)[0]
        elif series.kind == "band":
            yield axes.fill_between(x, lower, y, color=colour, alpha=next(shades), linewidth=0)
        elif series.kind == "waterfall":
            _draw_waterfall(axes, lower, y, language)
            yield None
        else:
            width = 0.8 / max(len(abreast), 1)
            middle = x - 0.4 + width * (abreast.index(id(series)) + 0.5) if abreast else x
            look: dict[str, Any] = {"color": _FILLS[style], "edgecolor": colour, "linewidth": 0.4}
            drawn = (axes.barh if sideways else axes.bar)(middle, y - lower, width, lower, **look)
            for bar in drawn if lower.any() else ():  # a floating bar does not stop the axis at its foot
                for edges in (bar.sticky_edges.x, bar.sticky_edges.y):
                    edges[:] = [edge for edge in edges if edge == 0]
            yield drawn


def _draw_waterfall(axes: Axes, starts: FloatArray, ends: FloatArray, language: Language) -> None:
    """An opening amount, its steps, and the closing amount. Each bar is labelled with its size."""
    x, sizes = np.arange(len(ends)), ends - starts
    outer = np.isin(x, x[[0, -1]])
    axes.bar(x, sizes, _STEP, starts, color=[_FILLS[at] for at in np.where(outer, 0, np.where(sizes > 0, 1, 2))])
    axes.hlines(ends[:-1], x[:-1] - _STEP / 2, x[1:] + _STEP / 2, color="#555555", linewidth=0.6)
    low, high = min(ends.min(), 0), max(ends.max(), 0)
    digits = 0 if high - low >= 1000 else 1 if high - low >= 100 else 2
    for at, size, top in zip(x, sizes, np.maximum(starts, ends), strict=True):
        label = show(size, language, f"{'' if outer[at] or not round(size, digits) else '+'},.{digits}f")
        label = label.replace("-", "−")
        axes.annotate(label, (at, top), (0, 2), textcoords="offset points", ha="center", va="bottom", fontsize=8)
    axes.set_ylim(low, high + 0.1 * (high - low or 10))


def _number(axis: Axis, language: Language, *, log: bool = False, whole: bool = False, most: int = 7) -> list[str]:
    """Fix the ticks, all with the same decimals. With `whole`, the numbers may be years, and get no thousands mark."""
    low, high = sorted(axis.get_view_interval())
    if log and high > 8 * low:
        found = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=9).tick_values(low, high)
    else:
        most = min(most, 4) if isinstance(axis, XAxis) and max(-low, high) >= 1e5 else most
        found = MaxNLocator(most, integer=whole, steps=[1, 2, 5, 10]).tick_values(low, high)
    slack = 0 if log else 1e-9 * (high - low)
    ticks = [float(tick) for tick in found if low - slack <= tick <= high + slack]
    digits = [len(f"{tick:.10f}".rstrip("0").partition(".")[2]) for tick in ticks]
    among_years = isinstance(axis, XAxis) and 1900 < low < high < 2200  # such as the middles of pooled years
    mark = "" if among_years or (whole and max(-low, high) < 1e4) else ","
    decimals = digits if log else [max(digits) for _ in digits]
    labels = [show(tick, language, f"{mark}.{n}f").replace("-", "−") for tick, n in zip(ticks, decimals, strict=True)]
    axis.set_ticks(ticks, labels)
    if log:
        axis.set_ticks([], minor=True)
    return labels


def _legend(axes: Axes, entries: list[tuple[Artist, str]], full: float, **place: Any) -> None:
    if entries:
        spacing = {"borderpad": 0, "borderaxespad": 0.3, "columnspacing": 1.2, "labelspacing": 0.35}
        handles, columns = [handle for handle, _ in entries], _legend_columns(entries, full)
        box = axes.legend(
            handles, ["x"] * len(entries), loc="upper center", ncols=len(columns), frameon=False, **spacing, **place
        )
        for text, (_, label) in zip(box.get_texts(), entries, strict=True):  # a leading underscore would hide it
            text.set_text(label)


def _legend_columns(entries: list[tuple[Artist, str]], full: float) -> list[list[str]]:
    """As few rows as fit."""
    labels = np.array([label for _, label in entries], dtype=object)
    for rows in range(1, len(labels)):
        columns = [column.tolist() for column in np.array_split(labels, -(-len(labels) // rows))]
        if sum(max(map(_width, column)) + 4 * _SIZE for column in columns) < full:
            return columns
    return [labels.tolist()]


def _legend_height(entries: list[tuple[Artist, str]], full: float) -> float:
    return 3 + 13.6 * max(sum(map(_lines, column)) for column in _legend_columns(entries, full)) if entries else 0


def _wrapped(text: str, room: float, most: int, *, bold: bool = False) -> str:
    """On at most `most` lines of the width `room`. What is too long loses its middle, since names differ at the end."""
    text, room = printable(text), room / (1.14 * _TITLE_SIZE / _SIZE if bold else 1)
    if _width(text) <= room:
        return text
    for letters in range(min(len(text), 120), 1, -1):
        lines = textwrap.wrap(text, letters, break_on_hyphens=False)
        if len(lines) > most:
            rest = " ".join(lines[most - 1 :])
            lines[most - 1 :] = [rest[: letters // 2] + "…" + rest[-(letters // 2) :]]
        if all(_width(line) <= room for line in lines):
            return "\n".join(lines)
    return "…"


def _lines(text: str) -> int:
    return len(text.splitlines())


def _width(text: str) -> float:
    return max((sum(map(_advance, line)) for line in text.splitlines()), default=0.0)


@cache
def _advance(letter: str) -> float:
    font = FontProperties(family="DejaVu Sans", size=_SIZE)
    wide, narrow = (text_to_path.get_text_width_height_descent(text, font, False)[0] for text in (f"|{letter}|", "||"))
    return wide - narrow
