"""Contracts laid out for the compiled kernels: flat arrays, with a row for each anniversary."""

from collections.abc import Collection
from typing import NamedTuple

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
    """The cohorts of all groups, one after the other.

    `paid_up` is the bonus that the reserve would buy, and `guaranteed_bonus` the bonus if none is ever added.
    The last four serve the market values. `survival` counts from the group's start, and the others are weighted with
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


class HolderGroups(NamedTuple):
    """The holders of a leg are one group, or two if the statistical ones change the contract.

    A group runs from the anniversary `first`, at time 0, to `last`. `rational` and `statistical` are its shares of the
    leg's holders. `reserve` and `value` are the leg's reserve and guarantee value at time 0. `response` is its row
    among the responses of lapses to the spread, or −1.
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


_LARGE = 5_000_000  # bytes, from which on the freed pieces are worth handing back
_KINDS = {FloatArray: np.float64, IntArray: np.int64, BoolArray: np.bool_}
_Columns = dict[str, list[np.ndarray]]


def _empty(record: type) -> _Columns:
    return {name: [np.empty(0, _KINDS[hint])] for name, hint in record.__annotations__.items()}


def _joined(columns: _Columns) -> dict[str, np.ndarray]:
    """The pieces are joined for one column at a time, so that the memory is not needed twice."""
    for pieces in columns.values():
        pieces[:] = [np.concatenate(pieces)]
        if pieces[0].nbytes > _LARGE:
            release()
    return {name: pieces[0] for name, pieces in columns.items()}


class GroupLayout:
    """Gathers the schedules' legs as holder groups. Without `share_rows`, every group has rows of its own."""

    def __init__(self, rules: Rules, options: Collection[str] = OPTIONS, *, share_rows: bool = True) -> None:
        self.rules, self.options, self.share_rows, self.rows = rules, options, share_rows, 0
        self._anniversaries, self._groups = _empty(Anniversaries), _empty(HolderGroups)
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
        follows_late_leg = np.roll(chosen & uniform & legs.late, 1) & (np.diff(legs.policy, prepend=-1) == 0)
        shares_rows = uniform & follows_late_leg & (np.roll(s.end, 1) == s.end + 1) & self.share_rows
        lengths = (s.end + 1) * (chosen & ~shares_rows)
        last = self.rows + np.cumsum(lengths) - 1
        kept = np.arange(len(c.unit)) < lengths[:, None]
        arrays = vars(c) | {"arrears": s.arrears, "paid_up": s.paid_up, "guaranteed_bonus": s.guaranteed_bonus}
        arrays |= _weighted_by_survival(s)
        for name, pieces in self._anniversaries.items():
            pieces.append(arrays[name].T[kept])
        self.rows += int(lengths.sum())

        response = self.rules.lapse_response(s.response) if legs.product in SAVINGS else None
        if response and response not in self.responses:
            self.responses.append(response)
        groups = HolderGroups(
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
            guaranteed_surrender=surrender_option(s, self.options),
            lump_sum=s.lump_sum & ("lump_sum" in self.options),
        )
        for name, pieces in self._groups.items():
            pieces.append(np.compress(chosen, getattr(groups, name)))
        return kept

    def gathered(self) -> tuple[Anniversaries, HolderGroups, FloatArray]:
        """All rows and groups, and the spreads and factors of each response of lapses to the spread."""
        columns = _joined(self._groups)
        order = np.lexsort((columns["guaranteed_rate"], columns["response"]))  # neighbours share their lapse factors
        groups = HolderGroups._make(values[order] for values in columns.values())
        return Anniversaries(**_joined(self._anniversaries)), groups, _padded(self.responses)


def by_scenario(values: FloatArray, lanes: int) -> FloatArray:
    """A value for each group, as the start of a state by group and scenario."""
    return np.repeat(values[:, None], lanes, axis=1)


def surrender_option(s: Schedule, options: Collection[str]) -> BoolArray:
    """By leg: whether its surrender value is guaranteed, and that is among the `options` to be valued."""
    return s.legs.column("guaranteed_surrender") & (s.maturity > 0) & ("surrender" in options)


def _weighted_by_survival(s: Schedule) -> dict[str, FloatArray]:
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
    rows = [np.pad(np.array(pair), ((0, 0), (0, longest - len(pair[0]))), mode="edge") for pair in responses]
    return np.array(rows).reshape(len(rows), 2, longest)
