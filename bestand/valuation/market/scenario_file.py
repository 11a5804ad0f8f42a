"""Scenarios from a file, and ours in the same layout: a row for each scenario and year."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from numpy.typing import ArrayLike

from bestand.common import InputError, finding, limits, listing, located, say
from bestand.common.arrays import FloatArray, IntArray
from bestand.files.columns import Column
from bestand.files.grid import Grid, Tabular, read_grid
from bestand.files.headers import find_header
from bestand.files.layout import Layout
from bestand.files.output.writing import publish
from bestand.files.records import Records, Source
from bestand.valuation.market.curves import Curve
from bestand.valuation.market.sampling import path_count
from bestand.valuation.market.scenarios import Market, Scenarios

CURVE_TOLERANCE = 1e-4
"""A year: by how much a file's rates may differ from the curve's."""
TERMS = (*range(1, 11), 15, 20, 25, 30, 40, 60)
_COLUMNS = (
    Column("scenario", "text", "path trial simulation sim Szenario Pfad", required=True),
    Column("year", "whole", "time timestep t Jahr Zeit Projektionsjahr", required=True, low=0, high=2300),
    Column("deflator", "number", "Diskontfaktor", required=True),
    Column("equity", "number", "equity_index Aktien Aktienindex", required=True),
)
_BOND = re.compile(r"(?i)(?:bond|zcb|zero[ _-]?bond|zb|p|anleihe)?[ _(-]*([1-9]\d{0,2})[ _]?[yj]?\)?")


@dataclass(frozen=True, eq=False, kw_only=True)
class FileScenarios(Scenarios):
    """`state` is empty, and of the parameters in `market` only those that were given say anything about the paths.

    `ratios` holds, by year, term and scenario, a bond's price over its forward price on the curve. `terms` starts at 0.
    """

    name: str
    terms: FloatArray
    ratios: FloatArray = field(repr=False)

    @property
    def for_checks(self) -> int:
        """A file has no further paths, so checks and pilots get a half each."""
        return self.count // 2

    @property
    def for_pilots(self) -> int:
        return self.for_checks

    def _bonds(self, terms: ArrayLike, years: slice, paths: slice) -> FloatArray:
        """The ratio is linear between the file's terms and constant beyond them, which keeps every price of today."""
        self.require((years.stop or 0) - 1)
        m = np.asarray(terms, dtype=float)
        weights = np.array([np.interp(m, self.terms, unit) for unit in np.eye(len(self.terms))]).T
        return (_forwards(self.curve, self.years + 1, m)[years, :, None] * weights) @ self.ratios[years, :, paths]

    def bond_curves(self, longest: IntArray, paths: slice) -> Iterator[FloatArray]:
        yield from np.ascontiguousarray(self.bond_prices(np.arange(longest.max() + 1), paths, len(longest) - 1))

    def require(self, years: int) -> None:
        if years > self.years:
            message = say("{file}: the scenarios end after {years} years, and {needed} are needed. Use a longer file.")
            raise InputError(message.format(file=self.name, years=self.years, needed=years))

    def variant(self, curve: Curve, volatility: float = 1.0) -> Self | None:
        """Every price keeps its ratio to its forward price. A file's volatility cannot be changed."""
        if volatility != 1:
            return None
        times = np.arange(self.years + 1.0)[:, None]
        factor = curve.discount(times) / self.curve.discount(times)
        return replace(self, curve=curve, deflator=self.deflator * factor, equity=self.equity / factor)

    def others(self, count: int, batch: int = 0) -> Self:
        """The last `count` paths, or as many as `first(count)` leaves. A file has one batch only."""
        count = path_count(count, self.market.sampling)
        if self.count < count + 4:
            message = say(
                "{file}: {count} scenarios are too few to choose model points on some and check them on others. "
                "Use a file with {needed} or more."
            )
            raise InputError(message.format(file=self.name, count=self.count, needed=2 * count))
        return self.take(slice(max(count, self.count - count), None))

    def take(self, paths: slice | IntArray) -> Self:
        return replace(super().take(paths), ratios=self.ratios[:, :, paths].copy())


def read_scenarios(
    source: Tabular, curve: Curve, market: Market | None = None, layout: Layout | None = None
) -> FileScenarios:
    """A file that starts from `curve`. What is set in `market` states how it was made; paths count as independent."""
    return load_scenarios(source, curve, market or Market(), layout or Layout())[0]


def load_scenarios(source: Tabular, curve: Curve, market: Market, layout: Layout) -> tuple[FileScenarios, Source]:
    grid = read_grid(source, layout)
    bonds, layout = _bond_columns(grid, layout)
    prices = ["deflator", "equity", *bonds.values()]
    records = Records(grid, [*_COLUMNS, *(Column(name, "number", required=True) for name in prices[2:])], layout)
    if not bonds:
        records.refuse(say("there are no zero-bond prices. Add a column for each term, headed like bond_10."))
    cure = say("Export prices, not rates, and with all their digits.")
    for name in prices:
        records.reject(records.frame[name] <= 0, name, say("a price must be above 0"), cure)
    twice = say("an earlier row has the same scenario and year")
    records.reject(records.frame.duplicated(["scenario", "year"]), "year", twice, say("Keep one economy in the file."))
    if records.unused:
        message = say("{file}: columns not used: {names}.")
        records.findings.append(finding("note", message, file=grid.name, names=listing(records.unused)))
    frame, account = records.finish()
    with located(f"{grid.name}:"):
        values = _price_array(frame, prices)
        count = values.shape[2]
        deflator = values[:, 0].copy()
        equity = values[:, 1] / values[0, 1]
        terms = np.array([0.0, *bonds])
        ratios = np.concatenate([np.ones_like(values[:, :1]), values[:, 2:]], axis=1)
        ratios /= _forwards(curve, len(values), terms)[:, :, None]
        _check_start(deflator[0], ratios[0, 1:], terms[1:], curve)
        sampling = market.sampling if "sampling" in market.model_fields_set else "plain"
        if sampling == "sobol" or (sampling == "antithetic" and count % 2):
            message = say('these {count} scenarios cannot count as {sampling}. Write sampling = "plain".')
            raise InputError(message.format(count=count, sampling=sampling))
    market = market.model_copy(update={"scenarios": count, "sampling": sampling})
    state = np.empty((0, count))
    return FileScenarios(curve, market, state, deflator, equity, name=grid.name, terms=terms, ratios=ratios), account


def write_scenarios(scenarios: Scenarios, path: str | PathLike[str], terms: Sequence[int] = TERMS) -> None:
    """A new CSV file that `read_scenarios` reads back."""
    publish(Path(path).parent, {Path(path).name: scenario_bytes(scenarios, terms)})


def scenario_bytes(scenarios: Scenarios, terms: Sequence[int] = TERMS) -> bytes:
    numbers, years = np.indices((scenarios.count, scenarios.years + 1))
    columns = {"scenario": numbers + 1, "year": years, "deflator": scenarios.deflator.T, "equity": scenarios.equity.T}
    columns |= {f"bond_{term}": scenarios.bond_prices([term])[:, 0].T for term in terms}
    text = io.BytesIO()
    text.write(",".join(columns).encode() + b"\n")
    table = pa.table({name: values.ravel() for name, values in columns.items()})
    pyarrow.csv.write_csv(table, text, pyarrow.csv.WriteOptions(include_header=False))
    return text.getvalue()


def _forwards(curve: Curve, years: int, terms: FloatArray) -> FloatArray:
    """The forward prices P(0,t+m) / P(0,t), by year and term."""
    times = np.arange(float(years))[:, None]
    return curve.discount(times + terms) / curve.discount(times)


def _bond_columns(grid: Grid, layout: Layout) -> tuple[dict[int, str], Layout]:
    """Our name for the column of each term, and the layout with the headers of those columns."""
    mapped = dict(layout.columns)
    for header in grid.top[find_header(grid, _COLUMNS, layout)]:
        if (match := _BOND.fullmatch(header)) and header not in layout.columns.values():
            name = f"bond_{match[1]}"
            if name not in layout.columns and mapped.setdefault(name, header) != header:
                message = say("{file}: '{first}' and '{second}' could each be {name}. Rename one.")
                raise InputError(message.format(file=grid.name, first=mapped[name], second=header, name=name))
    terms = sorted(int(name[5:]) for name in mapped if re.fullmatch(r"bond_[1-9]\d{0,2}", name))
    return {term: f"bond_{term}" for term in terms}, layout.model_copy(update={"columns": mapped})


def _price_array(frame: pd.DataFrame, prices: list[str]) -> FloatArray:
    """By year, price and scenario. Scenarios with numbers are sorted by them, and others keep the file's order."""
    labels = frame["scenario"]
    numbered = labels.str.fullmatch(r"\d{1,18}").all()
    paths, names = pd.factorize(labels.astype(int) if numbered else labels, sort=numbered)
    years = frame["year"].to_numpy(int)
    last = int(years.max())
    if years.min() > 0 or last == 0:
        message = say(
            "the years run from {first} to {last}. Count them from 0, the valuation date, "
            "and give each scenario a row for year 0 and for each year after it."
        )
        raise InputError(message.format(first=years.min(), last=last))
    limits.check_scenarios(len(names), last)
    if len(names) < 4:
        message = say("a standard error needs 4 scenarios or more, and there are {count}. Export more.")
        raise InputError(message.format(count=len(names)))
    short = np.flatnonzero(np.bincount(paths) <= last)
    if short.size:
        lacking = np.setdiff1d(np.arange(last + 1), years[paths == short[0]])
        message = say("scenario {name} lacks the year {years}. Give every scenario all years from 0 to {last}.")
        raise InputError(message.format(name=str(names[short[0]]), years=listing(lacking), last=last))
    values = np.empty((last + 1, len(prices), len(names)))
    values[years, :, paths] = frame[prices].to_numpy(float)
    return values


def _check_start(deflator: FloatArray, ratios: FloatArray, terms: FloatArray, curve: Curve) -> None:
    odd = deflator[np.abs(deflator - 1) > 1e-6]
    if odd.size:
        message = say("the deflator of year 0 is {value:g}. Scale the deflators so that they start at 1.")
        raise InputError(message.format(value=odd[0]))
    gaps = np.abs(np.log(ratios)) / terms[:, None]
    if gaps.max() > CURVE_TOLERANCE:
        at, path = np.unravel_index(gaps.argmax(), gaps.shape)
        price = float(curve.discount(terms[at]))
        message = say(
            "the scenarios do not start from the curve. In year 0 the {term:g}-year bond costs {found:.6f}, and on the "
            "curve {price:.6f}: {gap:,.1f} bp a year apart, where {allowed:g} is allowed. Name the curve that the file "
            "was made for, and give prices for a payment of 1."
        )
        prices = {"term": terms[at], "found": ratios[at, path] * price, "price": price}
        raise InputError(message.format(**prices, gap=1e4 * gaps.max(), allowed=1e4 * CURVE_TOLERANCE))
