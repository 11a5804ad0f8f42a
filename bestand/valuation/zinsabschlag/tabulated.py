"""The reverse use of the Zinsabschlag: any portfolio, valued without simulation from a table of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bestand.common import InputError, finding, listing, say
from bestand.files.cells import column_text
from bestand.files.columns import Column
from bestand.files.grid import Tabular, read_grid
from bestand.files.layout import Layout
from bestand.files.records import Records, Source
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.extract import COLUMNS
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.schedule import chunks
from bestand.valuation.market.curves import Curve
from bestand.valuation.zinsabschlag.rate_cut import LARGEST_CUT

CUT = "zinsabschlag_bp"
_CUT = Column(
    CUT, "number", "zinsabschlag Abschlag Abschlag_bp", required=True, may_be_empty=True, low=0, high=1e4 * LARGEST_CUT
)
_KEYS = ("product", "tariff", "guaranteed_rate", "guaranteed_surrender", "lump_sum_option", "status")
_USUAL = {"lump_sum_option": False, "status": "active"}
_SUMS = ["reserve", "guarantee_value", "option_cost", "minimum_reserve"]


@dataclass(frozen=True, eq=False)
class CutTable:
    """`rows` has zinsabschlag_bp and the portfolio's columns that it depends on. An empty cell fits any value."""

    rows: pd.DataFrame
    source: Source

    def of(self, portfolio: Portfolio) -> np.ndarray:
        """Each policy's Zinsabschlag as a decimal: that of the row that fits it in the most columns."""
        keys = self.rows.drop(columns=CUT)
        actual = {name: _comparable(_column(portfolio, name)) for name in keys}
        wanted = {name: _comparable(keys[name]) for name in keys}
        cuts, best = np.full(len(portfolio), np.nan), np.full(len(portfolio), -1)
        file, ids = self.source.name, portfolio.policies["policy_id"]
        for at, (row, cut) in enumerate((self.rows[CUT] / 1e4).items()):
            given = [name for name in keys if wanted[name][at]]
            fits = np.all([actual[name] == wanted[name][at] for name in given], axis=0) & (best <= len(given))
            ambiguous = fits & (best == len(given)) & (cuts != cut)
            if ambiguous.any():
                message = say("{file}, row {row}: another row fits policy {policy} as well. Remove one.")
                raise InputError(message.format(file=file, row=row, policy=str(ids[ambiguous].iloc[0])))
            cuts[fits], best[fits] = cut, len(given)
        if (missing := np.flatnonzero(np.isnan(cuts))).size:
            case = listing(f"{name} {actual[name][missing[0]] or '–'}" for name in keys)
            message = say(
                "{file} has no Zinsabschlag for {case}, as policy {policy} has. Add one, or leave it out with where."
            )
            raise InputError(message.format(file=file, case=case, policy=str(ids.iloc[missing[0]])))
        return cuts


@dataclass(frozen=True, eq=False)
class TableValue:
    """`segments` has reserve, guarantee_value, option_cost, minimum_reserve and additional_reserve, in euros."""

    segments: pd.DataFrame
    table: CutTable
    curve: Curve

    @property
    def total(self) -> pd.Series:
        return self.segments.sum()

    def summary(self) -> pd.DataFrame:
        return pd.concat([self.segments, self.total.to_frame("total").T])


def read_zinsabschlag(source: Tabular, layout: Layout | None = None, *, by: Sequence[str] = ()) -> CutTable:
    """The table may depend on product, tariff, guaranteed rate, options and status, and on the further columns `by`."""
    layout = layout or Layout()
    known = {column.name: column for column in COLUMNS if column.name in (*_KEYS, *by)}
    columns = [*(replace(column, required=False) for column in known.values()), _CUT]
    columns += [Column(name, "attribute").needed(may_be_empty=True) for name in by if name not in known]
    records = Records(read_grid(source, layout), columns, layout)
    if 0 < records.frame[CUT].max() < LARGEST_CUT:
        message = say("{file}: every Zinsabschlag is below 0.05 bp. If they are rates, write them in basis points.")
        records.findings.append(finding("warning", message, file=records.name))
    if unused := [header for header in records.unused if not header.endswith(CUT)]:
        message = say("{file}: the columns {names} are not used. If the Zinsabschlag depends on them, name them in by.")
        records.findings.append(finding("warning", message, file=records.name, names=listing(unused)))
    return CutTable(*records.finish())


def value_by_zinsabschlag(
    portfolio: Portfolio, bases: Bases, curve: Curve, table: CutTable, *, segments: Sequence[str] = ("product",)
) -> TableValue:
    """The Mindestreserve is the guarantee value on the curve less each policy's Zinsabschlag."""
    cuts, values = table.of(portfolio), np.zeros((len(portfolio), len(_SUMS)))
    for schedule in chunks(portfolio, bases):
        outgo, times = schedule.guaranteed_outgo(), schedule.legs.times
        spot = curve.spot(np.maximum(times, 1))
        cut = cuts[schedule.rows][schedule.legs.policy]
        guarantee_value = schedule.by_policy((outgo * (1 + spot) ** -times).sum(axis=0))
        minimum_reserve = schedule.by_policy((outgo * (1 + spot - cut) ** -times).sum(axis=0))
        option_cost = minimum_reserve - guarantee_value
        values[schedule.rows] = np.transpose([schedule.opening_reserve, guarantee_value, option_cost, minimum_reserve])
    sums = pd.DataFrame(values * portfolio.weights[:, None], columns=_SUMS).groupby(portfolio.segments(segments)).sum()
    sums["additional_reserve"] = (sums["minimum_reserve"] - sums["reserve"]).clip(lower=0)
    return TableValue(sums.rename_axis(None), table, curve)


def _column(portfolio: Portfolio, name: str) -> pd.Series:
    if name not in _USUAL:
        return portfolio.column(name)
    return portfolio.policies.reindex(columns=[name])[name].astype(object).fillna(_USUAL[name])


def _comparable(column: pd.Series) -> np.ndarray:
    return column_text(column).str.lower().to_numpy()
