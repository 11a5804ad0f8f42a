"""The portfolio as the company's kernel takes it: the strands of the standard procedure, with their accounting."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.cohort import CONTRACTUAL, EXPECTED
from bestand.valuation.contracts.pricing import price_life
from bestand.valuation.contracts.products import ANNUITIES, WITH_CLAIMS
from bestand.valuation.contracts.schedule import Schedule
from bestand.valuation.engine.strands import Anniversaries, StrandLayout, Strands
from bestand.valuation.projection.flows import _expenses
from bestand.valuation.projection.rules import Rules
from bestand.valuation.standard.segments import Segment


class Entries(NamedTuple):
    """For each row of the `Anniversaries`, and each holder.

    `expenses` fall on the anniversary, `per_case` on each exit, and `onsets` counts the new claims, which are cases
    too. The last three serve the ZZR: a strand holds `scale` times the contract as it stands, whose reserve is `plain`
    and whose chance to go on is `persistence`, and a paid-up rest.
    """

    expenses: FloatArray
    per_case: FloatArray
    onsets: FloatArray
    held: FloatArray
    anticipated: FloatArray
    scale: FloatArray
    plain: FloatArray
    persistence: FloatArray


class Contracts(NamedTuple):
    """`group` is each strand's place among the guaranteed rates."""

    rows: Anniversaries
    entries: Entries
    strands: Strands
    group: IntArray
    responses: FloatArray


@dataclass(eq=False)
class ContractLayout:
    """Rational holders keep to their contract until they leave. The others do as the projection expects."""

    bases: Bases
    rules: Rules
    expense_factor: float

    def __post_init__(self) -> None:
        self.layout = StrandLayout(self.rules, sharing=False)
        self.entries: list[Entries] = []

    def add(self, plain: Schedule, expected: Schedule) -> None:
        share, persistence = self.rules.rational_share, _persistence(plain, self.bases)
        apart = expected.cohort.changed | (plain.legs.product in WITH_CLAIMS)
        self._add(plain, plain, persistence, np.ones_like(apart), share, (1 - share) * ~apart)
        self._add(expected, plain, persistence, apart, 0.0, 1 - share)

    def contracts(self, rates: FloatArray) -> Contracts:
        rows, strands, responses = self.layout.gathered()
        entries = Entries(*map(np.concatenate, zip(*self.entries, strict=True)))
        return Contracts(rows, entries, strands, np.searchsorted(rates, strands.guaranteed_rate), responses)

    def _add(
        self,
        s: Schedule,
        plain: Schedule,
        persistence: FloatArray,
        chosen: BoolArray,
        rational: float,
        statistical: np.ndarray | float,
    ) -> None:
        if (kept := self.layout.add(s, np.zeros(len(chosen)), chosen, rational, statistical)) is None:
            return
        c, base = s.cohort, plain.cohort
        expenses, per_case = (self.expense_factor * own for own in _expenses(s, self.bases))
        paid, agreed = c.premium + s.arrears, (base.premium + plain.arrears) * (s.legs.product not in WITH_CLAIMS)
        by_sum = np.divide(c.insured, base.insured, out=np.ones_like(paid), where=base.insured > 0)
        entries = Entries(
            expenses=expenses + per_case * (s.legs.times == s.end) * (c.payment > 0),
            per_case=per_case,
            onsets=c.onsets,
            held=c.held,
            anticipated=s.anticipated,
            scale=np.divide(paid, agreed, out=by_sum, where=agreed > 0),
            plain=base.funded,
            persistence=persistence,
        )
        self.entries.append(Entries._make(np.broadcast_to(own, paid.shape).T[kept] for own in entries))


def paired(segment: Segment, rules: Rules) -> Iterator[tuple[Schedule, Schedule]]:
    """Each schedule as agreed, and as the statistical holders change it."""
    plain = segment.schedules(CONTRACTUAL)
    if rules.rational_share < 1:
        return zip(plain, segment.schedules(EXPECTED), strict=True)
    return ((own, own) for own in plain)


def _persistence(s: Schedule, bases: Bases) -> FloatArray:
    """On the tariff's table. Where the cohort mixes states (in claim, or heirs), on the best estimate."""
    legs, best = s.legs, 1 - s.cohort.mortality
    if legs.product in WITH_CLAIMS:
        return best
    tariff = 1 - legs.from_anniversaries(price_life(legs.portfolio, bases, bases.loadings(legs.portfolio)).mortality)
    if legs.product not in ANNUITIES:
        return tariff
    paid_for = legs.times - s.maturity
    return np.where((paid_for >= 0) & (paid_for < legs.optional("guarantee_period", 0.0)), best, tariff)
