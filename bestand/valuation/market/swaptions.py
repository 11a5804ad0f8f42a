"""Reading normal swaption volatilities: a plain table, or a market file of the Open Source Risk Engine (ORE)."""

import re
from datetime import date
from pathlib import Path

import pandas as pd

from bestand.common import InputError, finding, limits, listing, say, suggest
from bestand.files.columns import Column
from bestand.files.decoding import decode
from bestand.files.grid import Grid, Tabular, read_bytes, read_grid, unpack
from bestand.files.layout import Layout
from bestand.files.records import Records, Source

_HIGHEST = 0.05
_COLUMNS = (
    Column("expiry", "text", "option_term option_expiry Optionslaufzeit Verfall", required=True),
    Column("tenor", "text", "swap_term swap_tenor Swaplaufzeit", required=True),
    Column("volatility", "number", "vol normal_vol normal_volatility Volatilität Vola"),
    Column("volatility_bp", "number", "vol_bp normal_vol_bp normal_volatility_bp Volatilität_bp Vola_bp"),
)
_PER_YEAR = {"": 1, "Y": 1, "J": 1, "M": 12, "W": 365 / 7, "D": 365}
_ORE_EXAMPLE = "20160205 SWAPTION/RATE_NVOL/EUR/5Y/10Y/ATM 0.0078"
_ORE_LINE = re.compile(
    r'"?(?P<day>[\d.-]+)[\s,;"]+SWAPTION/RATE_NVOL/(?P<currency>\w+)/(?:[^/]+/)?(?P<expiry>\w+)/(?P<tenor>\w+)/'
    r'(?P<strike>ATM|Smile/[^\s,;"]+)[\s,;"]*(?P<volatility>.*?)[\s,;"]*'
)


class SwaptionLayout(Layout):
    """How to read swaption volatilities."""

    currency: str = "EUR"
    """Whose quotes to take from an ORE file."""


def read_swaptions(source: Tabular, layout: SwaptionLayout | None = None) -> pd.DataFrame:
    """The columns `expiry` and `tenor` in years, and the normal `volatility` at the money as a decimal."""
    return load_swaptions(source, layout or SwaptionLayout())[0]


def load_swaptions(source: Tabular, layout: SwaptionLayout, day: date | None = None) -> tuple[pd.DataFrame, Source]:
    grid = _ore_grid(source, layout, day) or read_grid(source, layout)
    records = Records(grid, _COLUMNS, layout, one_of=[("volatility", "volatility_bp")])
    expiry, tenor = _years(records.frame["expiry"]), _years(records.frame["tenor"])
    name = "volatility" if "volatility" in records.frame else "volatility_bp"
    volatility = records.frame[name] / (1 if name == "volatility" else 1e4)
    records.reject_gaps([name])
    cure = say("Write years, or a period such as 6M or 10Y.")
    records.reject(~((expiry > 0) & (expiry <= 100)), "expiry", say("this is no time of up to 100 years"), cure)
    cure = say("Write it like 10 or 10Y.")
    records.reject(~tenor.isin(range(1, 101)), "tenor", say("a swap must run for 1 to 100 whole years"), cure)
    implausible = ~volatility.between(1e-4, _HIGHEST) & (volatility != 0)
    cure = say("Write 75 bp as 0.0075 or 0.75 %, or as 75 in a column volatility_bp. Black volatilities will not do.")
    records.reject(implausible, name, say("this is no normal volatility of 1 to 500 bp"), cure)
    quotes = pd.DataFrame({"expiry": expiry, "tenor": tenor, "volatility": volatility})
    repeated = quotes[records.sound].duplicated(["expiry", "tenor"]).reindex(quotes.index, fill_value=False)
    cure = say("Keep one quote, at the money, for each.")
    records.reject(repeated, "tenor", say("an earlier row has the same expiry and tenor"), cure)
    kept, account = records.finish()
    return quotes.loc[kept.index].astype({"tenor": int}).sort_values(["expiry", "tenor"], ignore_index=True), account


def _years(texts: pd.Series) -> pd.Series:
    parts = texts.str.upper().str.replace(",", ".").str.extract(r"^\+?(\d*\.?\d+(?:E[+-]?\d\d?)?)\s*([YJMWD]?)$")
    return parts[0].astype(float) / parts[1].map(_PER_YEAR).astype(float)


def _ore_grid(source: Tabular, layout: SwaptionLayout, day: date | None) -> Grid | None:
    """The quotes at the money among lines like `_ORE_EXAMPLE`, if the file has such."""
    if isinstance(source, pd.DataFrame):
        return None
    name = Path(source).name
    try:
        text = decode(unpack(read_bytes(Path(source), limits.SMALL_BYTES)), layout.encoding)
    except InputError:  # a workbook, or a fault that the usual reader will name
        return None
    if "SWAPTION/RATE_" not in text:
        return None
    found = {}
    for number, line in enumerate(map(str.strip, text.splitlines()), start=1):
        if match := _ORE_LINE.fullmatch(line):
            found[number] = match.groupdict()
        elif f"SWAPTION/RATE_NVOL/{layout.currency.upper()}/" in line and not line.startswith(("#", '"#')):
            message = say("{file}, line {line}: this quote cannot be read. Write it like {example}.")
            raise InputError(message.format(file=name, line=number, example=_ORE_EXAMPLE))
    lines = pd.DataFrame(list(found.values()), list(found), list(_ORE_LINE.groupindex), dtype="str")
    lines = lines[lines["strike"] == "ATM"]
    quotes = lines[lines["currency"] == layout.currency.upper()]
    if quotes.empty:
        hint = suggest(layout.currency, lines["currency"])
        message = say("{file}: there are no normal volatilities at the money for currency = '{currency}'. {hint}")
        raise InputError(message.format(file=name, currency=layout.currency, hint=hint))
    today = quotes["day"].isin([f"{day:%Y%m%d}", f"{day:%Y-%m-%d}", f"{day:%d.%m.%Y}"] if day else [])
    quotes = quotes[today] if today.any() else quotes
    if len(days := quotes["day"].unique()) > 1:
        message = say("{file}: there are quotes of {days}. Keep one day, or make it the valuation date.")
        raise InputError(message.format(file=name, days=listing(days)))
    message = say("{file}: the {count:,} normal volatilities at the money in {currency} are read, and no other quotes.")
    findings = [finding("note", message, file=name, count=len(quotes), currency=layout.currency)]
    if day and not today.any():
        message = say("{file}: the quotes are dated {dated}, but the valuation date is {day}.")
        findings.append(finding("warning", message, file=name, dated=days[0], day=day))
    heading = ["expiry", "tenor", "volatility"]
    return Grid(name, quotes[heading], findings=findings, heading=heading, decimal=".")
