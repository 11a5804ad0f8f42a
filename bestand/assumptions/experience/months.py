"""The monthly steps of the first two years since a clock's origin. Days are numbers."""

from collections.abc import Iterator

import numpy as np

from bestand.assumptions.experience.anniversaries import months_after
from bestand.common import Finding, finding, say
from bestand.common.arrays import IntArray

MONTH = "month"
MONTHLY_STEPS = 24
_SHORT_MONTHS, _FEWEST_CLAIMS = 3, 20


def steps(origin: IntArray, first: IntArray, last: IntArray) -> Iterator[tuple[int, IntArray, IntArray, IntArray]]:
    """Each month that has exposure, the spells in it, and their first and last day there. The last is open-ended."""
    rows = np.flatnonzero(first <= last)
    opens = first[rows]
    for month in range(MONTHLY_STEPS + 1):
        closes = last[rows]
        if month < MONTHLY_STEPS:
            closes = np.minimum(closes, months_after(origin[rows], month + 1) - 1)
        if (inside := opens <= closes).any():
            yield month, rows[inside], opens[inside], closes[inside]
        goes_on = closes < last[rows]
        rows, opens = rows[goes_on], np.maximum(opens, closes + 1)[goes_on]


def short_claim_findings(origin: IntArray, leaves: IntArray, start: int, end: int) -> Iterator[Finding]:
    """Judged on the claims whose first three months lie within the period, whatever ends them."""
    third_month_ends = months_after(origin, _SHORT_MONTHS) - 1
    followed = (origin >= start) & (third_month_ends < end)
    short = (leaves <= third_month_ends)[followed]
    if len(short) >= _FEWEST_CLAIMS and short.mean() >= 0.5:
        message = say(
            "{share:.0%} of the claims end within three months. One force for the whole first year misstates how "
            'long they last, and how many outlast it. Set step = "month".'
        )
        yield finding("warning", message, share=short.mean())
