"""The yearly moves of disability and care: active ⇄ in claim, and both → dead.

At the end of a year come first the deaths, and then, among the survivors, new claims and reactivations. A claim has a
level and a duration, which is 0 in its first year. The last duration stands for all later ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bestand.common import InputError, listing, say
from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.tables.table import RateTable
from bestand.valuation.contracts.bases import look_up, mortality_of
from bestand.valuation.contracts.portfolio import Portfolio

LEVEL = "care_level"


class Tables(NamedTuple):
    active_mortality: RateTable | None
    incidence: RateTable | None
    reactivation: RateTable | None
    claim_mortality: RateTable | None


@dataclass(frozen=True, eq=False)
class Moves:
    """Chances by year and policy. In front of those, `enter` has the level, and the last two level and duration."""

    die: FloatArray
    enter: FloatArray
    recover: FloatArray
    stay: FloatArray

    @cached_property
    def remain(self) -> FloatArray:
        return 1 - self.die - self.enter.sum(axis=0)

    def mapped(self, change: Callable[[FloatArray], FloatArray]) -> "Moves":
        return Moves(*map(change, (self.die, self.enter, self.recover, self.stay)))

    def step(self, active: FloatArray, claims: FloatArray, year: int) -> tuple[FloatArray, FloatArray]:
        """Amounts held by the active and by those in claim, a year on."""
        staying, older = claims * self.stay[:, :, year], np.empty_like(claims)
        older[:, :, 0], older[:, :, 1:] = active[:, None] * self.enter[:, year], staying[:, :, :-1]
        older[:, :, -1] += staying[:, :, -1]
        return active * self.remain[year] + (claims * self.recover[:, :, year]).sum(axis=(1, 2)), older


def durations_needed(tables: Sequence[Tables], longest: int) -> int:
    """As many as the tables tell apart."""
    needed = 1
    in_claim = ((order, table) for order in tables for table in (order.reactivation, order.claim_mortality))
    for table in (table for order, table in in_claim if table and table is not order.active_mortality):
        if "entry_age" in table.axes or ("duration" in table.axes and "duration" not in table.hold):
            needed = longest
        elif "duration" in table.axes:
            needed = max(needed, int(table.axes["duration"].max()) + 1)
    return min(needed, longest)


def read_moves(
    tables: Tables,
    portfolio: Portfolio,
    years: tuple[IntArray, BoolArray],
    levels: Sequence[str],
    longest: IntArray,
    durations: int,
) -> Moves:
    """For the policy years `years`, where their mask holds. `longest` is the longest claim that each year can have."""
    duration, where = years
    by_level, in_claim = (len(levels), *where.shape), (len(levels), durations, *where.shape)
    moves = Moves(np.zeros(where.shape), np.zeros(by_level), np.zeros(in_claim), np.ones(in_claim))
    if tables.active_mortality:
        moves.die[:] = mortality_of(tables.active_mortality, portfolio, duration, where)
    if tables.incidence:
        if len(levels) > 1 and LEVEL not in tables.incidence.axes:
            message = say(
                "the table {name} does not say into which of the levels {levels} a life enters. Give it the column "
                "{column}."
            )
            raise InputError(message.format(name=tables.incidence.name, levels=listing(levels), column=LEVEL))
        rates = [
            look_up(tables.incidence, portfolio, duration, where & (moves.die < 1), **_at(level)) for level in levels
        ]
        moves.enter[:] = (1 - moves.die) * _competing(np.array(rates))
    for at, level in enumerate(levels):
        for years_in in range(durations):
            keys: dict[str, ArrayLike] = {"claim_duration": np.int64(years_in), **_at(level)}
            possible = where & (years_in <= longest)
            die = recover = np.zeros(where.shape)
            if tables.claim_mortality is tables.active_mortality:  # a stand-in keeps the policy's own duration
                die = moves.die
            elif tables.claim_mortality:
                die = mortality_of(tables.claim_mortality, portfolio, duration, possible, **keys)
            if tables.reactivation:
                recover = look_up(tables.reactivation, portfolio, duration, possible & (die < 1), **keys)
            moves.recover[at, years_in], moves.stay[at, years_in] = (1 - die) * recover, (1 - die) * (1 - recover)
    return moves


def _at(level: str) -> dict[str, str]:
    return {LEVEL: level} if level else {}


def _competing(rates: FloatArray) -> FloatArray:
    """Rates that each hold alone, as shares of those who meet any of them."""
    if len(rates) == 1:
        return rates
    forces = -np.log1p(-np.minimum(rates, 1 - 1e-12))
    total = forces.sum(axis=0)
    return forces * np.divide(-np.expm1(-total), total, out=np.zeros_like(total), where=total > 0)
