"""The safety margins (Sicherheitsspannen): each tariff's tables against the best estimates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.common import Finding, InputError, Text, finding, say, term
from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Charted, Series
from bestand.tables.table import RateTable
from bestand.valuation.contracts.bases import DERIVED, Bases, Tariff, look_up, mortality_of
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.products import ANNUITIES, WITH_CLAIMS, spans
from bestand.valuation.contracts.transitions import LEVEL
from bestand.valuation.market.scenarios import YEARS_AHEAD

HORIZON = 20
KEYS = ["product", "decrement", "tariff"]
_COMPARED = {
    "disability": {"disability": "incidence", "reactivation": "reactivation", "disabled_mortality": "claim_mortality"},
    "care": {"care": "incidence", "care_mortality": "claim_mortality"},
}
_CHUNK = 20_000
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Margins(Charted):
    """`expected` has the sums insured that each order expects to be hit (`first`, `second`), by KEYS and `year`.

    Year 0 is the current policy year. A margin is the gap as a share of the second order, positive if it is prudent.
    """

    expected: pd.DataFrame
    findings: tuple[Finding, ...]

    def summary(self) -> pd.DataFrame:
        """The margins: a row for each product, decrement and tariff, and a column for each year."""
        return _margins(self.expected, KEYS)

    @property
    def short(self) -> list[tuple[str, str]]:
        """The products and decrements for which some tariff's margin is negative in some year."""
        short = (self.summary() < -_ROUNDING).any(axis=1)
        return list(dict.fromkeys(key[:2] for key in short.index[short]))

    def charts(self) -> list[Chart]:
        margins = 100 * _margins(self.expected, KEYS[:2])
        claims = margins.index.get_level_values("product").isin(WITH_CLAIMS)
        groups = [
            (say("Safety margin: mortality"), margins[~claims], 0),
            (say("Safety margin: disability, care"), margins[claims], 1),
        ]
        charts = []
        for title, rows, by in groups:
            series = [Series(term(key[by]), row.index, row, style=at) for at, (key, row) in enumerate(rows.iterrows())]
            if series:
                charts.append(Chart(title, YEARS_AHEAD, say("% of the best estimate"), series))
        return charts


def safety_margins(portfolio: Portfolio, bases: Bases) -> Margins | None:
    """Policies count with their sum insured and their best-estimate chance to be alive, or still in claim.

    Lapses are ignored. None if no decrement has a table of both orders.
    """
    parts, findings, policies = [], [], portfolio.policies
    in_claim = ~np.isnan(portfolio.optional("claim_duration"))
    for name, tariff, mask in bases.by_tariff(portfolio):
        for product in policies["product"][mask].unique():
            of_product = mask & (policies["product"] == product).to_numpy()
            for decrement, key in _COMPARED.get(product, {"mortality": "table"}).items():
                rows = np.flatnonzero(of_product & (in_claim == (key not in ("table", "incidence"))))
                if not (len(rows) and getattr(tariff, key) and bases.table_for(decrement, product)):
                    continue
                try:
                    sums = _expected(portfolio.take(rows), tariff, bases, decrement, key)
                except InputError:
                    message = say("{name}: no margin is shown, because a table does not reach far enough.")
                    findings.append(finding("note", message, name=_name(product, decrement, name)))
                    continue
                frame = pd.DataFrame({"year": range(HORIZON + 1), "first": sums[0], "second": sums[1]})
                parts += [frame[sums[1] > 0].assign(product=product, decrement=decrement, tariff=name)]
    if not sum(map(len, parts)):
        return None
    expected = pd.concat(parts, ignore_index=True)
    return Margins(expected, (*_verdicts(_margins(expected, KEYS)), *findings))


def _expected(portfolio: Portfolio, tariff: Tariff, bases: Bases, decrement: str, key: str) -> FloatArray:
    """By order and year."""
    product, claims = portfolio.policies["product"].iloc[0], key not in ("table", "incidence")
    first, second = getattr(tariff, key), bases.table_for(decrement, product)
    exits = ["active_mortality"]
    if claims:
        exits = [name for name, table_key in _COMPARED[product].items() if table_key != "incidence"]
    leaving = [bases.table_for("mortality" if key == "table" else name, product) for name in exits]
    closing = tariff.claim_mortality if claims else tariff.table
    distinct = _distinct(portfolio, [table for table in (first, second, closing, *leaving) if table])
    levels = [{LEVEL: level} for level in tariff.care_levels] if decrement == "care" else []
    read, sums = mortality_of if "mortality" in decrement else look_up, np.zeros((2, HORIZON + 1))
    for rows in np.array_split(np.arange(len(distinct)), -(-len(distinct) // _CHUNK)):
        chunk, years = distinct.take(rows), np.arange(HORIZON + 1)[:, None]
        duration = chunk.elapsed.astype(np.int64) + years
        keys = {"claim_duration": chunk.optional("claim_duration").astype(np.int64) + years} if claims else {}
        where, staying = duration < spans(chunk.policies), np.ones(duration.shape)
        # Where either order makes an exit certain, the tables have closed and there is nothing to compare.
        for at, table in enumerate([closing, *reversed(leaving)]):
            if table:
                q = mortality_of(table, chunk, duration, where, **keys)
                where &= np.logical_and.accumulate(q < 1, axis=0)
                staying[1:] *= np.cumprod(1 - q[:-1], axis=0) if at else 1
        for at, table in enumerate((first, second)):
            assert table
            each = levels if levels and LEVEL in table.axes else [{}]
            rates = sum(read(table, chunk, duration, where, **keys, **level) for level in each)
            sums[at] += (rates * staying) @ chunk.weights
    return sums


def _distinct(portfolio: Portfolio, tables: list[RateTable]) -> Portfolio:
    """One policy for all that the tables cannot tell apart, with their sums insured as its weight."""
    axes = {axis for table in tables for axis in table.axes}
    names = ["entry_age", "duration", "term", *["issue_year"] * ("year" in axes)]
    names += [name for name in sorted({*axes, "claim_duration"} - {*DERIVED}) if name in portfolio.policies]
    columns = pd.DataFrame({name: portfolio.column(name) for name in names})
    groups = columns.groupby(list(columns), dropna=False).ngroup().to_numpy()
    volume = portfolio.weights * portfolio.policies["benefit"].to_numpy()
    return portfolio.take(np.unique(groups, return_index=True)[1], np.bincount(groups, volume))


def _margins(expected: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    sums = expected.groupby([*by, "year"])[["first", "second"]].sum()
    product, decrement = (sums.index.get_level_values(key) for key in KEYS[:2])
    costly = decrement.isin(WITH_CLAIMS) | ((decrement == "mortality") & ~product.isin(ANNUITIES))
    return ((sums["first"] / sums["second"] - 1) * np.where(costly, 1, -1)).unstack("year")


def _name(product: str, decrement: str, tariff: str) -> Text:
    return say(
        "{decrement} ({product}, tariff {tariff})", decrement=term(decrement), product=term(product), tariff=tariff
    )


def _verdicts(margins: pd.DataFrame) -> Iterator[Finding]:
    short = margins < -_ROUNDING
    for key, row in margins[short.any(axis=1)].iterrows():
        year = int(short.loc[key].idxmax())
        yield finding(
            "warning",
            "The first order is not prudent for {name}: the margin is {margin:.1%} {when}.",
            name=_name(*key),
            margin=row[year],
            when=say("in year {n} from now", n=year) if year else say("today"),
        )
    if not short.any(axis=None):
        yield finding(
            "passed",
            "No first-order table falls short of its best estimate within {years} years. The smallest margin is "
            "{margin:.1%}.",
            years=HORIZON,
            margin=margins.min(axis=None),
        )
