"""Spans of whole years as people write them: 20-24, 6–9, 85+, unter 20, 20 bis unter 25."""

import re

import numpy as np
import pandas as pd

_OLDEST = 130  # a later end, as in 85-999, stands for none
_YEARS = r"(?:\s*(?:jahren?|j\.?|years?|-?jährige))?"
_NUMBER = rf"(\d{{1,4}}){_YEARS}"
_FORMS = (  # each with what it adds to its first and its last year
    (rf"(?:von\s*)?{_NUMBER}\s*(?:bis unter|to under|[-–—]\s*<)\s*{_NUMBER}|\[\s*(\d+)\s*[,;]\s*(\d+)\s*[)\[]", 0, -1),
    (rf"(?:von\s*)?{_NUMBER}\s*(?:[-–—−]|\.\.|bis|to)\s*{_NUMBER}|\[\s*(\d+)\s*[,;]\s*(\d+)\s*\]", 0, 0),
    (r"[(\]]\s*(\d+)\s*[,;]\s*(\d+)\s*\]", 1, 0),
    (rf"{_NUMBER}\s*(?:\+|(?:und|oder|u\.) (?:mehr|älter|aelter)|(?:and|or) (?:over|more|older))", 0, None),
    (rf"(?:ab|from|>=|≥)\s*{_NUMBER}", 0, None),
    (rf"(?:über|over|>)\s*{_NUMBER}", 1, None),
    (rf"(?:bis|up to|<=|≤)\s*{_NUMBER}", None, 0),
    (rf"(?:bis unter|unter|under|<)\s*{_NUMBER}", None, -1),
)


def parse_bands(texts: pd.Series) -> pd.DataFrame:
    """The first and the last year of each text. An open end is infinite, and what is no band has NaN."""
    found = {text: _band(text.lower()) for text in texts.unique() if not text.isdecimal()}
    return pd.DataFrame([found.get(text, (np.nan, np.nan)) for text in texts], texts.index, ["first", "last"], float)


def written(first: pd.Series, last: pd.Series) -> pd.Series:
    """In the one form that `ends_of` reads."""
    return (first.astype("str") + " " + last.astype("str")).mask(first.isna())


def ends_of(values: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The first and the last years of a column that was read with `bands`."""
    if pd.api.types.is_numeric_dtype(values):
        return values.astype(float), values.astype(float)
    ends = values.astype("str").str.split(expand=True).astype(float)
    return ends[0], ends[1].fillna(ends[0])


def _band(text: str) -> tuple[float, float]:
    for pattern, to_first, to_last in _FORMS:
        if match := re.fullmatch(pattern, text):
            numbers = [int(number) for number in match.groups() if number]
            first = -np.inf if to_first is None else numbers[0] + to_first
            last = np.inf if to_last is None else numbers[-1] + to_last
            return first, np.inf if last > _OLDEST and first >= 0 else last
    return np.nan, np.nan
