"""The loop that shares out each spell's days among the cells. Days are numbers, counted from 1970."""

import numpy as np

from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.common.compiled import compiled

_LEAP_DAY = 59  # days from 1 January to 29 February
_ONE_DAY = np.array([1 / 365, 1 / 366])  # in years


@compiled(inline="always")
def _anniversary(new_years: IntArray, year: int, place: int) -> int:
    """`place` is the day's place in a leap year. So 29 February falls on the 28th, and comes back in leap years."""
    short = new_years[year + 1] - new_years[year] == 365
    return new_years[year] + place - (short and place >= _LEAP_DAY)


@compiled()
def count_days(
    origin: IntArray,
    first: IntArray,
    last: IntArray,
    event: BoolArray,
    amount: FloatArray,
    cohort: IntArray,
    new_years: IntArray,
    years: IntArray,
    first_year: int,
    by_calendar: bool,
    sums: FloatArray,
) -> None:
    """Add each spell, from `first` to `last`, to `sums`.

    `sums` is cohort by piece by measure. Each calendar year from `first_year` on has two pieces: from the anniversary
    on, and before it. The measures are those of `Experience`, in their order.
    Years are positions in `new_years`; `years` has that of each day from `new_years[0]` on.
    """
    for spell in range(len(origin)):
        day, end = first[spell], last[spell]
        if end < day:
            continue
        year = years[origin[spell] - new_years[0]]
        place = origin[spell] - new_years[year]
        place += place >= _LEAP_DAY and new_years[year + 1] - new_years[year] == 365
        year = years[day - new_years[0]]
        before = 1 if day < _anniversary(new_years, year, place) else 0
        last_anniversary = _anniversary(new_years, year - before, place)
        next_anniversary = _anniversary(new_years, year - before + 1, place)
        while day <= end:
            stop = min(next_anniversary, new_years[year + 1], end + 1)
            year_start = new_years[year] if by_calendar else last_anniversary
            year_end = new_years[year + 1] if by_calendar else next_anniversary
            one_day = _ONE_DAY[year_end - year_start - 365]
            happened = event[spell] and stop > end
            central = (stop - day) * one_day
            initial = (year_end - day) * one_day if happened else central
            row = cohort[spell]
            piece = 2 * (year - first_year) + before
            sums[row, piece, 0] += happened
            sums[row, piece, 1] += central
            sums[row, piece, 2] += initial
            if len(amount):
                sums[row, piece, 3] += happened * amount[spell]
                sums[row, piece, 4] += central * amount[spell]
                sums[row, piece, 5] += initial * amount[spell]
                sums[row, piece, 6] += central * amount[spell] ** 2
                sums[row, piece, 7] += initial * amount[spell] ** 2
            day = stop
            if day == new_years[year + 1]:
                year, before = year + 1, 1
            if day == next_anniversary:
                last_anniversary, before = next_anniversary, 0
                next_anniversary = _anniversary(new_years, year + 1, place)
