"""The loop that shares out each spell's days among the cells. Days are numbers, counted from 1970."""

import numpy as np

from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.common.compiled import compiled

_LEAP_DAY = 59  # days from 1 January to 29 February
_SHARES = np.array([1 / 365, 1 / 366])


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
) -> int:
    """Add each spell, from `first` to `last`, to `sums`. Returns the number of events that fall on an anniversary.

    `sums` is cohort by piece by measure. Each calendar year from `first_year` on has two pieces: from the anniversary
    on, and before it. The measures are those of `Experience`, in their order.
    Years are positions in `new_years`; `years` has that of each day from `new_years[0]` on.
    """
    on_anniversary = 0
    for spell in range(len(origin)):
        day, end = first[spell], last[spell]
        if end < day:
            continue
        year = years[origin[spell] - new_years[0]]
        place = origin[spell] - new_years[year]
        place += place >= _LEAP_DAY and new_years[year + 1] - new_years[year] == 365
        year = years[day - new_years[0]]
        before = 1 if day < _anniversary(new_years, year, place) else 0
        opens, renews = _anniversary(new_years, year - before, place), _anniversary(new_years, year - before + 1, place)
        while day <= end:
            stop = min(renews, new_years[year + 1], end + 1)
            closes = new_years[year + 1] if by_calendar else renews
            share = _SHARES[closes - (new_years[year] if by_calendar else opens) - 365]
            happened = event[spell] and stop > end
            central = (stop - day) * share
            initial = (closes - day) * share if happened else central
            row, column = cohort[spell], 2 * (year - first_year) + before
            sums[row, column, 0] += happened
            sums[row, column, 1] += central
            sums[row, column, 2] += initial
            if len(amount):
                sums[row, column, 3] += happened * amount[spell]
                sums[row, column, 4] += central * amount[spell]
                sums[row, column, 5] += initial * amount[spell]
                sums[row, column, 6] += central * amount[spell] ** 2
                sums[row, column, 7] += initial * amount[spell] ** 2
            on_anniversary += happened and end == opens
            day = stop
            if day == new_years[year + 1]:
                year, before = year + 1, 1
            if day == renews:
                opens, renews, before = renews, _anniversary(new_years, year + 1, place), 0
    return on_anniversary
