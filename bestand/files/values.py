"""Numbers and dates from text. A column has one format, decided from all of its values."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bestand.common import say
from bestand.common.arrays import DateArray, FloatArray, IntArray
from bestand.files import cells

MISSING = ("", "na", "n/a", "nan", "nat", "null", "none", "-", ".")
"""Ways to leave out a number or a date. In a column of labels they are labels."""
AMBIGUOUS = say('{value!r} may have a decimal mark or a thousands mark. Set decimal = "," or decimal = ".".')

_NUMBER = {
    mark: rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{group}\d{{3}})+)(?:\{mark}\d*)?|\{mark}\d+)(?:[eE][+-]?\d{{1,3}})?"
    for mark, group in ((".", ","), (",", "."))
}
_TIME = r"(?:[T ]\d{1,2}:\d{2}(?::\d{2}(?:\.\d+)?)?(?:Z|[+-]\d{2}:?\d{2})?)?"
_YEAR_FIRST = rf"(?P<year>\d{{4}})[-/.](?P<month>\d{{1,2}})[-/.](?P<day>\d{{1,2}}){_TIME}"
_DIGITS_ONLY = r"(?P<year>\d{4})(?P<month>\d{2})(?P<day>\d{2})"
_GERMAN, _SLASHES, _DASHES = (
    rf"(?P<day>\d{{1,2}})\{mark} ?(?P<month>\d{{1,2}})\{mark} ?(?P<year>\d{{4}}){_TIME}" for mark in "./-"
)
_SERIAL = r"(?P<serial>[1-7]\d{4}|2958465)(?:[.,]0+)?"  # Excel's days: 1927 to 2119, and 31.12.9999
_NO_DATE = np.datetime64("NaT", "D")
_SPREADSHEET_ERROR = (
    r"#(?:N/A|NV|DIV/0!|VALUE!|WERT!|REF!|BEZUG!|NAME\?|NUM!|ZAHL!|NULL!|SPILL!|ÜBERLAUF!|CALC!|KALK!|#{2,})"
)


def simplify(text: str) -> str:
    """A header or a code without letter case, umlauts, spaces and punctuation."""
    folded = unicodedata.normalize("NFC", text).casefold().translate({228: "ae", 246: "oe", 252: "ue"})
    return re.sub(r"[\W_]+", "", folded)


def is_missing(texts: pd.Series) -> pd.Series:
    return texts.str.lower().isin(MISSING)


def is_error(texts: pd.Series) -> pd.Series:
    """What a spreadsheet shows in place of a value that it cannot work out."""
    return texts.str.fullmatch(_SPREADSHEET_ERROR)


def _fit(texts: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(texts, f"^(?:{pattern})$").fill_null(False)


def _bare(texts: pa.Array) -> pa.Array:
    """Without units and grouping spaces, and with the sign in front."""
    if not _fit(texts, r"-?[\d.,]*").false_count:
        return texts
    bare = pc.replace_substring_regex(pc.replace_substring(texts, "−", "-"), r"^(?:€|EUR)|(?:€|EUR|%|‰)$", "")
    bare = pc.utf8_trim_whitespace(bare)
    grouped = _fit(bare, "[+-]?\\d{1,3}(?:[ \u00a0\u202f'’]\\d{3})+(?:[.,]\\d*)?-?")
    if grouped.true_count:
        bare = pc.if_else(grouped, pc.replace_substring_regex(bare, "[ \u00a0\u202f'’]", ""), bare)
    return pc.replace_substring_regex(bare, r"^(\d.*)-$", r"-\1")


def decimal_votes(texts: pd.Series) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Which values need a decimal point, which a decimal comma, and which (1.250) would differ between the two."""

    def fits(block: pa.Array) -> Any:
        bare = _bare(block)
        return np.array([_fit(bare, pattern) for pattern in (_NUMBER["."], _NUMBER[","], ".*[.,].*")], bool)

    point, comma, marked = _in_blocks(fits, texts)
    index = texts.index
    return pd.Series(point & ~comma, index), pd.Series(comma & ~point, index), pd.Series(point & comma & marked, index)


def parse_numbers(texts: pd.Series, decimal: str) -> FloatArray:
    """NaN where a value is no number with this decimal mark. `%` and `‰` divide."""
    return _in_blocks(lambda block: _numbers(block, decimal), texts)


def parse_either(texts: pd.Series) -> FloatArray:
    """With either decimal mark. Where both fit, as in 1.250, the smaller number holds."""
    return np.fmin(parse_numbers(texts, "."), parse_numbers(texts, ","))


def _in_blocks(work: Callable[[pa.Array], Any], texts: pd.Series) -> Any:
    """On Arrow's own arrays, because for a short column pandas takes longer over each call than the work does."""
    whole = pa.array(texts, pa.large_string())
    whole = whole if isinstance(whole, pa.ChunkedArray) else pa.chunked_array([whole])
    starts = range(0, len(texts) or 1, cells.LONG)
    return np.concatenate([work(whole.slice(start, cells.LONG).combine_chunks()) for start in starts], axis=-1)


def _numbers(texts: pa.Array, decimal: str) -> FloatArray:
    bare = _bare(texts)
    plain = pc.if_else(_fit(bare, _NUMBER[decimal]), bare, "nan")
    plain = pc.replace_substring(pc.replace_substring(plain, "," if decimal == "." else ".", ""), ",", ".")
    for sign, exponent in (("%", "e-2"), ("‰", "e-3")):  # as an exponent, so that 2,75 % is 0.0275 to the last bit
        if (scaled := pc.ends_with(texts, sign).fill_null(False)).true_count:
            longer = pc.replace_substring_regex(plain, r"^.+", rf"\0{exponent}")
            plain = pc.if_else(scaled, pc.if_else(_fit(plain, ".*[eEn].*"), "nan", longer), plain)
    numbers = plain.cast(pa.float64()).to_numpy()
    return np.where(np.isfinite(numbers), numbers, np.nan)


def date_order(texts: pd.Series) -> tuple[str | None, str | None]:
    """The order of day and month that the values prove, and one value that depends on it."""
    texts = texts[texts.str.match(r"\d{1,2}[/-]")]
    if texts.empty:
        return None, None
    rows, first, second, _ = np.hstack([np.vstack(_parts(texts, pattern)) for pattern in (_SLASHES, _DASHES)])
    day_first, month_first = (first > 12).sum(), (second > 12).sum()
    doubtful = texts.iloc[rows[first != second].min()] if (first != second).any() else None
    if day_first == month_first == 0:
        return None, doubtful
    return ("dmy" if day_first >= month_first else "mdy"), doubtful


def parse_dates(texts: pd.Series, order: str) -> DateArray:
    """NaT where a value is no date. Dates with points are always German; others follow `order`."""
    dates, left = np.full(len(texts), _NO_DATE), (texts != "").to_numpy(copy=True)
    for pattern in (_YEAR_FIRST, _GERMAN, _SLASHES, _DASHES, _DIGITS_ONLY, _SERIAL):
        if not left.any():
            break
        rows, *parts = _parts(texts[left], pattern)
        rows = np.flatnonzero(left)[rows]
        left[rows] = False
        if pattern == _SERIAL:
            dates[rows] = np.datetime64("1899-12-30") + parts[0].astype("timedelta64[D]")
        elif pattern in (_YEAR_FIRST, _DIGITS_ONLY):
            dates[rows] = calendar_days(*parts)
        elif pattern == _GERMAN or order == "dmy":
            dates[rows] = calendar_days(parts[2], parts[1], parts[0])
        else:
            dates[rows] = calendar_days(parts[2], parts[0], parts[1])
    return dates


def calendar_days(year: IntArray, month: IntArray, day: IntArray) -> DateArray:
    """NaT where there is no such day, or the year is not written in full."""
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    exists = (year >= 1000) & (month >= 1) & (month <= 12) & (days.astype(months.dtype) == months)
    return np.where(exists, days, _NO_DATE)


def _parts(texts: pd.Series, pattern: str) -> list[IntArray]:
    """The positions of the texts that match, and then the numbers in each of the pattern's groups."""
    found = pc.extract_regex(pa.array(texts, pa.large_string()), f"^{pattern}$")
    groups = [group.cast(pa.int64()).to_numpy() for group in found.drop_null().flatten()]
    return [np.flatnonzero(found.is_valid()), *groups]
