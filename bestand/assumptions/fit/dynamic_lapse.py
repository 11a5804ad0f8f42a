"""Dynamic lapse: how a decrement answers to the spread between the market rate and the credited rate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bestand.assumptions.fit.formula import parse_formula
from bestand.assumptions.fit.glm import Fit
from bestand.common.arrays import FloatArray
from bestand.common.errors import InputError, listing
from bestand.common.words import Finding, finding, say
from bestand.files.columns import YEAR, Column
from bestand.files.grid import Tabular, read_grid
from bestand.files.layout import Layout
from bestand.files.records import Records, Source

SPREAD = "spread"
_COLUMNS = (
    YEAR.needed(),
    Column("market_rate", "number", "Marktzins", required=True, low=-0.05, high=0.2),
    Column("credited_rate", "number", "declared_rate Gesamtverzinsung", required=True, low=-0.05, high=0.2),
)
_KNOTS = 41


@dataclass(frozen=True, eq=False)
class Spreads:
    """`rates` has market_rate and credited_rate by calendar year."""

    rates: pd.DataFrame
    source: Source

    def of(self, cells: pd.DataFrame) -> FloatArray:
        """Where the cells have a guaranteed rate, at least that is credited."""
        if missing := sorted(set(cells["year"]) - set(self.rates.index)):
            raise InputError(f"{self.source.name} has no rates for {listing(missing)}. Add them, or narrow the period.")
        market, credited = self.rates.loc[cells["year"]].to_numpy().T
        return (market - np.maximum(credited, np.asarray(cells.get("guaranteed_rate", -1.0)))).round(10)


@dataclass(frozen=True)
class SpreadResponse:
    """The table holds at the spread `base`. At each of `spreads`, its force is multiplied by one of `factors`."""

    base: float
    spreads: tuple[float, ...]
    factors: tuple[float, ...]

    def factor(self, spread: ArrayLike) -> FloatArray:
        """Beyond the observed spreads, the factor at the nearer edge is kept."""
        return np.exp(np.interp(np.asarray(spread, dtype=float), self.spreads, np.log(self.factors)))


def read_spreads(source: Tabular, layout: Layout | None = None) -> Spreads:
    """A row for each calendar year."""
    layout = layout or Layout()
    records = Records(read_grid(source, layout), _COLUMNS, layout)
    reason = say("an earlier row has the same year")
    records.reject(records.frame.duplicated("year"), "year", reason, "Remove one.")
    frame, account = records.finish()
    return Spreads(frame.astype({"year": np.int64}).set_index("year"), account)


def spread_response(fit: Fit) -> SpreadResponse:
    """The base is the mean spread of the exposure."""
    for term in fit.design.design_info.terms:
        names = {name for factor in term.factors for name in parse_formula(factor.code).variables}
        if SPREAD in names and len(names) > 1:
            raise InputError(f"{SPREAD} must be a term of its own, and is part of {term.name()}. Take it out of that.")
    base = float(np.average(fit.cells[SPREAD], weights=fit.cells["exposure"]))
    spreads = np.unique([*np.linspace(*fit.limits[SPREAD], _KNOTS), base])
    eta = fit.predictor(fit.cells.iloc[[0] * len(spreads)].assign(**{SPREAD: spreads}))[0]
    return SpreadResponse(base, tuple(spreads.tolist()), tuple(np.exp(eta - eta[spreads == base]).tolist()))


def spread_findings(response: SpreadResponse) -> Iterator[Finding]:
    yield finding(
        "note",
        "The table holds at the mean spread of market over credited rate, {base:.2%}. "
        "Its force is {first:.2f} times as high at {low:.2%}, and {last:.2f} times at {high:.2%}.",
        base=response.base,
        low=response.spreads[0],
        high=response.spreads[-1],
        first=response.factors[0],
        last=response.factors[-1],
    )
    if response.factors[-1] < response.factors[0]:
        yield finding(
            "warning", "The rate falls as the spread rises. Another change over the years may be hiding in this term."
        )
