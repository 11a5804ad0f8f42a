"""The risk-free curve: flat, from a table of spot rates, or from EIOPA's monthly workbook."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bestand.common import InputError, Text, finding, say, suggest
from bestand.common.arrays import FloatArray
from bestand.files.columns import Column
from bestand.files.grid import Grid, Tabular, read_grid
from bestand.files.layout import Layout
from bestand.files.records import Records, Source

LOWEST_RATE, HIGHEST_RATE = -0.1, 0.25
FORMULA_TERMS: FloatArray = np.append(np.arange(1, 361) / 12, np.arange(31.0, 251))
"""Where a curve that has a formula is tabulated: monthly up to 30 years, and then yearly."""
_RATE_HEADERS = "spot spot_rate yield swap_rate par_rate Zins Zinssatz Kassazins Swapsatz"
_COLUMNS = (
    Column("term", "number", "maturity year years Laufzeit Restlaufzeit Jahr Jahre", required=True, low=0, high=200),
    Column("rate", "number", _RATE_HEADERS, required=True, low=LOWEST_RATE, high=HIGHEST_RATE),
)
_EIOPA_CODE = re.compile(r"[A-Z]{2,4}_(\d\d?)_(\d\d?)_(\d{4})_.*")


@dataclass(frozen=True, eq=False)
class Curve:
    """Annually compounded spot `rates` at rising `terms` in years.

    Discount factors are interpolated log-linearly, and the last forward rate goes on beyond the last term.
    """

    terms: FloatArray
    rates: FloatArray

    def __post_init__(self) -> None:
        terms, rates = np.asarray(self.terms, dtype=float), np.asarray(self.rates, dtype=float)
        if terms.ndim != 1 or terms.shape != rates.shape or not len(terms) or not (np.diff(terms, prepend=0) > 0).all():
            raise InputError(say("a curve needs rising, positive terms and one rate for each."))
        if not (np.isfinite(rates) & (rates > -1)).all():
            raise InputError(say("a curve's rates must be finite decimals above -1."))
        object.__setattr__(self, "terms", terms)
        object.__setattr__(self, "rates", rates)

    @classmethod
    def flat(cls, rate: float) -> "Curve":
        return cls(np.array([1.0]), np.array([rate]))

    def discount(self, times: ArrayLike) -> FloatArray:
        """Today's price of 1 paid at `times`."""
        times = np.asarray(times, dtype=float)
        terms = np.append(0, self.terms)
        log_growth = np.append(0, self.terms * np.log1p(self.rates))
        last_forward = (log_growth[-1] - log_growth[-2]) / (terms[-1] - terms[-2])
        return np.exp(-np.interp(times, terms, log_growth) - last_forward * np.maximum(times - terms[-1], 0))

    def spot(self, times: ArrayLike) -> FloatArray:
        return self.forward(0, times)

    def forward(self, starts: ArrayLike, years: ArrayLike = 1) -> FloatArray:
        """The yearly rate from `starts` over `years`."""
        ends = np.add(starts, years)
        return np.expm1(np.log(self.discount(starts) / self.discount(ends)) / np.asarray(years))

    def shifted(self, shift: float) -> "Curve":
        """The curve with `shift` added to the spot rate of every whole year."""
        terms = np.union1d(self.terms, np.arange(1, 201))
        return Curve(terms, self.spot(terms) + shift)


@dataclass(frozen=True)
class CurveOrigin:
    """How a curve was made: a sentence for each step, and the parameters that were looked up or solved for."""

    steps: tuple[Text, ...]
    figures: Mapping[str, object] = field(default_factory=dict)

    def then(self, step: Text, **figures: object) -> "CurveOrigin":
        return CurveOrigin((*self.steps, step), {**self.figures, **figures})


class CurveLayout(Layout):
    """How to read a curve."""

    currency: str = "Euro"
    """The heading of the column in EIOPA's workbook."""


def read_curve(source: Tabular, layout: CurveLayout | None = None) -> Curve:
    """A file with the columns term and rate, or EIOPA's workbook: by default its Euro curve without VA."""
    return load_curve(source, layout or CurveLayout())[0]


def load_curve(
    source: Tabular, layout: CurveLayout, valuation_date: date | None = None, *, quoted: bool = False
) -> tuple[Curve, Source]:
    """`quoted` says that the rates will be taken as the market's raw quotes, which EIOPA's are not."""
    grid, published = _unwrap_eiopa(read_grid(source, layout, usual_sheet="RFR_spot_no_VA"), layout.currency)
    records = Records(grid, _COLUMNS, layout)
    if published and quoted:
        records.refuse(
            say("EIOPA's rates are zero rates, already net of credit risk. Remove quotes and credit_risk_adjustment.")
        )
    terms = records.frame["term"]
    records.reject(terms == 0, "term", say("a spot rate needs a term above 0"), say("Remove the row."))
    twice = say("an earlier row has the same term")
    records.reject(terms.duplicated(), "term", twice, say("Keep one curve in the file."))
    if published and valuation_date and abs((published - valuation_date).days) > 3:
        message = say("{file}: the curve is that of {published}, but the valuation date is {day}.")
        records.findings.append(finding("warning", message, file=grid.name, published=published, day=valuation_date))
    frame, account = records.finish()
    frame = frame.sort_values("term")
    return Curve(frame["term"].to_numpy(), frame["rate"].to_numpy()), account


def formula_curve(rates: FloatArray, cure: Text) -> Curve:
    """The curve with `rates` at FORMULA_TERMS, unless one of them is implausible."""
    odd = FORMULA_TERMS[~((rates >= LOWEST_RATE) & (rates <= HIGHEST_RATE + 1e-12))]
    if odd.size:
        message = say("the spot rate for {term:.3g} years would not lie between {low:.0f}% and {high:.0f}%. {cure}")
        raise InputError(message.format(term=odd[0], low=100 * LOWEST_RATE, high=100 * HIGHEST_RATE, cure=cure))
    return Curve(FORMULA_TERMS, rates)


def _unwrap_eiopa(grid: Grid, currency: str) -> tuple[Grid, date | None]:
    """One curve of an EIOPA sheet as a plain grid, and its date. Any other grid is left as it is.

    The sheet has a row of names, a row of codes such as EUR_31_12_2025_…, some parameters, and then a row a term.
    """
    top = grid.cells.head(6)
    coded = [at for at in range(1, len(top)) if any(_EIOPA_CODE.fullmatch(text) for text in top.iloc[at])]
    if not coded:
        return grid, None
    names = top.iloc[coded[0] - 1]
    codes = top.iloc[coded[0]].map(_EIOPA_CODE.fullmatch).dropna()
    chosen = [at for at in codes.index if names[at].casefold() == currency.casefold()]
    if not chosen:
        message = say("{file}: there is no curve for currency = '{currency}'. {hint}")
        raise InputError(message.format(file=grid.name, currency=currency, hint=suggest(currency, names[codes.index])))
    cells = grid.cells.iloc[coded[0] + 1 :][[max(codes.index[0] - 1, 0), chosen[0]]].set_axis([0, 1], axis=1)
    header = pd.DataFrame([["term", "rate"]], dtype="str")
    day, month, year = map(int, codes[chosen[0]].groups())
    cells = pd.concat([header, cells[cells[0].str.fullmatch(r"\d+").cummax()]])
    return Grid(grid.name, cells, findings=grid.findings), date(year, month, day)
