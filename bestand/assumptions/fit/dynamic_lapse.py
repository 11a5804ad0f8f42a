"""Dynamic lapse: how a decrement answers to the spread between the market rate and the credited rate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bestand.assumptions.experience.experience import force, probability
from bestand.assumptions.fit.fitted import Fit
from bestand.common import Finding, InputError, finding, listing, say
from bestand.common.arrays import FloatArray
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
            message = say("{file} has no rates for {years}. Add them, or narrow the period.")
            raise InputError(message.format(file=self.source.name, years=listing(missing)))
        market, credited = self.rates.loc[cells["year"]].to_numpy().T
        credited = np.maximum(credited, np.asarray(cells.get("guaranteed_rate", -1.0)))
        return (market - credited).round(10)


@dataclass(frozen=True)
class SpreadResponse:
    """The table holds at the spread `base`. At each of `spreads`, its force is multiplied by one of `factors`."""

    base: float
    spreads: tuple[float, ...]
    factors: tuple[float, ...]

    def factor(self, spread: ArrayLike) -> FloatArray:
        """Beyond the observed spreads, the factor at the nearer edge is kept."""
        return np.exp(np.interp(np.asarray(spread, dtype=float), self.spreads, np.log(self.factors)))

    def applied(self, q: FloatArray, spread: ArrayLike) -> FloatArray:
        """The table's rates `q` at another spread."""
        return probability(force(q) * self.factor(spread))


def read_spreads(source: Tabular, layout: Layout | None = None) -> Spreads:
    """A row for each calendar year."""
    layout = layout or Layout()
    records = Records(read_grid(source, layout), _COLUMNS, layout)
    reason = say("an earlier row has the same year")
    records.reject(records.frame.duplicated("year"), "year", reason, say("Remove one."))
    frame, account = records.finish()
    return Spreads(frame.astype({"year": np.int64}).set_index("year"), account)


def spread_response(fit: Fit) -> SpreadResponse:
    """The base is the mean spread of the exposure."""
    for name, variables in fit.formula.crossed:
        if SPREAD in variables:
            message = say("{spread} must be a term of its own, and is part of {name}. Take it out of that.")
            raise InputError(message.format(spread=SPREAD, name=name))
    if SPREAD in (fit.formula.graduated or ()):
        raise InputError(say("{spread} must be a term of its own. Write graduate(…) + {spread}.", spread=SPREAD))
    base = float(np.average(fit.cells[SPREAD], weights=fit.cells["exposure"]))
    spreads = np.unique([*np.linspace(*fit.limits[SPREAD], _KNOTS), base])
    eta = fit.predict(fit.cells.iloc[[0] * len(spreads)].assign(**{SPREAD: spreads})).eta
    factors = np.exp(eta - eta[spreads == base])
    return SpreadResponse(base, tuple(spreads.tolist()), tuple(factors.tolist()))


def spread_findings(response: SpreadResponse) -> Iterator[Finding]:
    low, high = response.spreads[0], response.spreads[-1]
    first, last = response.factors[0], response.factors[-1]
    message = say(
        "The table holds at the mean spread of market over credited rate, {base:.2%}. "
        "Its force is {first:.2f} times as high at {low:.2%}, and {last:.2f} times at {high:.2%}."
    )
    yield finding("note", message, base=response.base, low=low, high=high, first=first, last=last)
    if last < first:
        message = say("The rate falls as the spread rises. Another change over the years may be hiding in this term.")
        yield finding("warning", message)
