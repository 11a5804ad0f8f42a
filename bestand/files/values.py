"""Numbers and dates from text. A column has one format, decided from all of its values."""

import re
import unicodedata

import numpy as np
import pandas as pd

from bestand.common.arrays import DateArray, FloatArray

MISSING = ("", "na", "n/a", "nan", "nat", "null", "none", "-", ".")
"""Ways to leave out a number or a date. In a column of labels they are labels."""

_NUMBER = {
    mark: rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{group}\d{{3}})+)(?:\{mark}\d*)?|\{mark}\d+)(?:[eE][+-]?\d{{1,3}})?"
    for mark, group in ((".", ","), (",", "."))
}
_TIME = r"(?:[T ]\d{1,2}:\d{2}(?::\d{2}(?:\.\d+)?)?(?:Z|[+-]\d{2}:?\d{2})?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d{{1,2}})[-/.](\d{{1,2}}){_TIME}|(\d{{4}})(\d{{2}})(\d{{2}})")
_YEAR_LAST = re.compile(rf"(\d{{1,2}})([./-]) ?(\d{{1,2}})\2 ?(\d{{4}}){_TIME}")
_SERIAL = re.compile(r"([1-7]\d{4}|2958465)(?:[.,]0+)?")  # Excel's days: 1927 to 2119, and 31.12.9999
_NO_DATE = np.datetime64("NaT", "D")


def simplify(text: str) -> str:
    """A header or a code without letter case, umlauts, spaces and punctuation."""
    folded = unicodedata.normalize("NFC", text).casefold().translate({228: "ae", 246: "oe", 252: "ue"})
    return re.sub(r"[\W_]+", "", folded)


def is_missing(texts: pd.Series) -> pd.Series:
    return texts.str.lower().isin(MISSING)


def _bare(texts: pd.Series) -> pd.Series:
    """Without units and grouping spaces, and with the sign in front."""
    bare = texts.str.replace("−", "-").str.replace(r"^(?:€|EUR)|(?:€|EUR|%|‰)$", "", regex=True).str.strip()
    grouped = bare.str.fullmatch("[+-]?\\d{1,3}(?:[ \u00a0\u202f'’]\\d{3})+(?:[.,]\\d*)?-?")
    bare = bare.mask(grouped, bare.str.replace("[ \u00a0\u202f'’]", "", regex=True))
    return bare.str.replace(r"^(\d.*)-$", r"-\1", regex=True)


def decimal_votes(texts: pd.Series) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Which values need a decimal point, which a decimal comma, and which (1.250) would differ between the two."""
    bare = _bare(texts)
    point, comma = bare.str.fullmatch(_NUMBER["."]), bare.str.fullmatch(_NUMBER[","])
    return point & ~comma, comma & ~point, point & comma & bare.str.contains("[.,]")


def parse_numbers(texts: pd.Series, decimal: str) -> FloatArray:
    """NaN where a value is no number with this decimal mark. `%` and `‰` divide."""
    bare = _bare(texts)
    plain = bare.where(bare.str.fullmatch(_NUMBER[decimal]), "nan")
    plain = plain.str.replace("," if decimal == "." else ".", "", regex=False).str.replace(",", ".", regex=False)
    for sign, exponent in (("%", "e-2"), ("‰", "e-3")):  # as an exponent, so that 2,75 % is 0.0275 to the last bit
        scaled = texts.str.endswith(sign)
        if scaled.any():
            plain = plain.mask(scaled, (plain + exponent).mask(plain.str.contains("[eEn]"), "nan"))
    numbers = plain.to_numpy(dtype=object).astype(np.float64)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def date_order(texts: pd.Series) -> tuple[str | None, str | None]:
    """The order of day and month that the values prove, and one value that depends on it."""
    matches = [match for text in texts if (match := _YEAR_LAST.fullmatch(text)) and match[2] != "."]
    day_first = sum(int(match[1]) > 12 for match in matches)
    month_first = sum(int(match[3]) > 12 for match in matches)
    doubtful = next((match[0] for match in matches if int(match[1]) != int(match[3])), None)
    if day_first == month_first == 0:
        return None, doubtful
    return ("dmy" if day_first >= month_first else "mdy"), doubtful


def parse_dates(texts: pd.Series, order: str) -> DateArray:
    """NaT where a value is no date. Dates with points are always German; others follow `order`."""
    return np.array([_date(text, order) for text in texts], dtype="datetime64[D]")


def _date(text: str, order: str) -> np.datetime64:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (part for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(text):
        day, mark, month, year = match.groups()
        if order == "mdy" and mark != ".":
            day, month = month, day
    elif match := _SERIAL.fullmatch(text):
        return np.datetime64("1899-12-30") + np.timedelta64(int(match[1]), "D")
    else:
        return _NO_DATE
    try:
        return np.datetime64(f"{year}-{month:0>2}-{day:0>2}") if int(year) >= 1000 else _NO_DATE
    except ValueError:
        return _NO_DATE
