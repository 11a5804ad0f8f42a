"""Contracts laid out for the compiled kernels: flat arrays, with a row for each anniversary."""

from collections.abc import Collection, Iterable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.common.memory import release
from bestand.valuation.contracts.bases import Response
from bestand.valuation.contracts.legs import following
from bestand.valuation.contracts.products import ANNUITIES, SAVINGS, WITH_BONUS
from bestand.valuation.contracts.schedule import Schedule
from bestand.valuation.projection.rules import Rules

OPTIONS = ("surrender", "lump_sum", "paid_up", "increases")
"""The holders' options."""


class Anniversaries(NamedTuple):
    """The cohorts of all strands, one after the other.

    `paid_up` is the bonus that the reserve would buy, and `guaranteed_bonus` the bonus if none is ever added.
    The last four serve the market values. `survival` counts from the strand's start, and the others are weighted with
    it: what falls due at the end of the row's year as benefits less premiums, as all that is guaranteed at the
    valuation date with its costs, and for a bonus of 1.
    """

    mortality: FloatArray
    lapse: FloatArray
    premium: FloatArray
    arrears: FloatArray
    costs: FloatArray
    payment: FloatArray
    death: FloatArray
    reserve: FloatArray
    funded: FloatArray
    surrender: FloatArray
    unit: FloatArray
    unit_funded: FloatArray
    unit_payment: FloatArray
    unit_death: FloatArray
    paid_up: FloatArray
    guaranteed_bonus: FloatArray
    survival: FloatArray
    net_ahead: FloatArray
    guaranteed_ahead: FloatArray
    bonus_ahead: FloatArray


class Strands(NamedTuple):
    """A leg is one strand, or two if its statistical holders change the contract.

    A strand runs from the anniversary `first`, at time 0, to `last`. `rational` and `statistical` are its shares of the
    leg's holders. `reserve` and `value` are the leg's reserve and guarantee value at time 0. `response` is its row
    among the answers of lapses to the spread, or −1.
    """

    policy: IntArray
    first: IntArray
    last: IntArray
    maturity: IntArray
    share: FloatArray
    weight: FloatArray
    rational: FloatArray
    statistical: FloatArray
    reserve: FloatArray
    value: FloatArray
    bonus: FloatArray
    guaranteed_rate: FloatArray
    minimum_rate: FloatArray
    surrender_share: FloatArray
    take_up: FloatArray
    response: IntArray
    earns: BoolArray
    saves: BoolArray
    pays_out: BoolArray
    guaranteed_surrender: BoolArray
    lump_sum: BoolArray


_Record = TypeVar("_Record", Anniversaries, Strands)
_LARGE = 5_000_000  # bytes, from which on the freed pieces are worth handing back
_KINDS = {FloatArray: np.float64, IntArray: np.int64, BoolArray: np.bool_}


class _Columns(Generic[_Record]):
    """The arrays of a record, in pieces. They are joined one at a time, so that the memory is not needed twice."""

    def __init__(self, kind: type[_Record]) -> None:
        self.kind: type[_Record] = kind
        self.pieces: list[list[np.ndarray]] = [[np.empty(0, _KINDS[own])] for own in kind.__annotations__.values()]

    def append(self, arrays: Iterable[np.ndarray]) -> None:
        for pieces, array in zip(self.pieces, arrays, strict=True):
            pieces.append(array)

    def joined(self) -> _Record:
        for pieces in self.pieces:
            pieces[:] = [np.concatenate(pieces)]
            if pieces[0].nbytes > _LARGE:
                release()
        return self.kind._make(pieces[0] for pieces in self.pieces)


class StrandLayout:
    """Gathers the schedules' legs as strands. Without `sharing`, every strand has rows of its own."""

    def __init__(self, rules: Rules, options: Collection[str] = OPTIONS, *, sharing: bool = True) -> None:
        self.rules, self.options, self.sharing, self.rows = rules, options, sharing, 0
        self._anniversaries, self._strands = _Columns(Anniversaries), _Columns(Strands)
        self.responses: list[Response] = []

    def add(
        self, s: Schedule, value: FloatArray, chosen: BoolArray, rational: float, statistical: np.ndarray | float
    ) -> BoolArray | None:
        """An early leg that is its late one a year on shares that one's rows. Returns the rows, by leg and time."""
        c, legs, count = s.cohort, s.legs, len(value)
        chosen = chosen & (rational + np.asarray(statistical) > 0)
        if not chosen.any():
            return None
        uniform = c.uniform & (s.guaranteed_bonus[1] == c.bonus) & (c.mortality[0] < 1)
        twin = np.roll(chosen & uniform & legs.late, 1) & uniform & (np.roll(s.end, 1) == s.end + 1)
        twin &= (np.diff(legs.policy, prepend=-1) == 0) & self.sharing
        lengths = (s.end + 1) * (chosen & ~twin)
        last = self.rows + np.cumsum(lengths) - 1
        kept = np.arange(len(c.unit)) < lengths[:, None]
        arrays = (
            vars(c) | {name: getattr(s, name) for name in ("arrears", "paid_up", "guaranteed_bonus")} | _weighted(s)
        )
        self._anniversaries.append(arrays[name].T[kept] for name in Anniversaries._fields)
        self.rows += int(lengths.sum())

        response = self.rules.lapse_response(s.response) if legs.product in SAVINGS else None
        self.responses += [response] if response and response not in self.responses else []
        strands = Strands(
            policy=s.rows[legs.policy],
            first=last - s.end,
            last=last,
            maturity=last - s.end + s.maturity,
            share=legs.share,
            weight=legs.share * legs.column("weight"),
            rational=np.full(count, rational),
            statistical=np.full(count, statistical),
            reserve=s.leg_reserve + (s.opening_reserve - s.computed_reserve)[legs.policy],
            value=value,
            bonus=c.bonus,
            guaranteed_rate=s.guaranteed_rate,
            minimum_rate=s.minimum_rate,
            surrender_share=c.surrender_share,
            take_up=s.take_up,
            response=np.full(count, self.responses.index(response) if response else -1),
            earns=np.full(count, legs.product in WITH_BONUS),
            saves=np.full(count, legs.product in SAVINGS),
            pays_out=np.full(count, legs.product in ANNUITIES),
            guaranteed_surrender=surrender_is_guaranteed(s) & ("surrender" in self.options),
            lump_sum=s.lump_sum & ("lump_sum" in self.options),
        )
        self._strands.append(np.compress(chosen, values) for values in strands)
        return kept

    def gathered(self) -> tuple[Anniversaries, Strands, FloatArray]:
        """All rows and strands, and the spreads and factors of each answer of lapses to the spread."""
        strands = self._strands.joined()
        order = np.lexsort((strands.guaranteed_rate, strands.response))  # neighbours share their dynamic lapse factors
        return (
            self._anniversaries.joined(),
            Strands._make(values[order] for values in strands),
            _padded(self.responses),
        )


def by_scenario(values: FloatArray, lanes: int) -> FloatArray:
    """A value for each strand, as the start of a state by strand and scenario."""
    return np.repeat(values[:, None], lanes, axis=1)


def surrender_is_guaranteed(s: Schedule) -> BoolArray:
    """By leg."""
    return s.legs.column("guaranteed_surrender") & (s.maturity > 0)


def _weighted(s: Schedule) -> dict[str, FloatArray]:
    c = s.cohort
    survivors = np.cumprod(1 - c.mortality, axis=0)
    survival = np.vstack([np.ones_like(c.bonus), survivors[:-1]])
    return {
        "survival": survival,
        "net_ahead": survival * (c.mortality * c.death - s.arrears) + survivors * following(c.payment - c.premium),
        "guaranteed_ahead": following(s.guaranteed_outgo()),
        "bonus_ahead": survival * c.mortality * c.unit_death + survivors * following(c.unit_payment),
    }


def _padded(responses: list[Response]) -> FloatArray:
    longest = max((len(spreads) for spreads, _ in responses), default=1)
    rows = [
        np.pad(np.array(response), ((0, 0), (0, longest - len(response[0]))), mode="edge") for response in responses
    ]
    return np.array(rows).reshape(len(rows), 2, longest)
