"""The ledger: all that a segment's contracts tell its pool. It has these lines, for each time and scenario.

Every line is a plain sum over contracts, so the ledgers of any parts of a segment add up to the segment's. Benefits,
reserves and values count the guaranteed part of the bonus. The terminal bonus has lines of its own.
"""

# What falls due, if no holder surrenders rationally or takes a lump sum at this time.
PREMIUMS = 0
"""Less the tariff's costs."""
ENDINGS = 1
"""Benefits on death and at maturity."""
LAPSES = 2
"""Guaranteed surrender values of the statistical holders."""
ANNUITIES = 3
TERMINAL_DUE = 4
"""The terminal bonus on the endings and the annuities, before any cut."""

# For those who lapse at their time value.
LEAVERS_VALUE = 5
LEAVERS_RESERVE = 6
STAYERS_RESERVE = 7
"""Like the leavers' reserve, it stands just before the anniversary."""

# What is left after these payments. The management steers by it.
RESERVE = 8
GUARANTEE_VALUE = 9
TERMINAL_HELD = 10

# What changes when the holders have heard the declared rate and used their options.
SURRENDERS = 11
LUMP_SUMS = 12
TERMINAL_TAKEN = 13
PREMIUMS_LOST = 14
ANNUITIES_SAVED = 15
VALUE_GONE = 16

LINES = 17
DUE, CHOSEN = slice(SURRENDERS), slice(SURRENDERS, LINES)
"""The lines that are known before the management decides, and those that follow."""
