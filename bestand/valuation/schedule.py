"""Each policy's future anniversaries, and how they are placed on the annual grid of the valuation.

The next anniversary lies a fraction f of a year after the valuation date. The policy is valued as two legs on the
grid: the share 1 − f has that anniversary at time 0, and the share f has it at time 1. So every payment is split
between the two whole years around it, and keeps its mean time.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.valuation.bases import Bases
from bestand.valuation.portfolio import Portfolio
from bestand.valuation.pricing import price

CHUNK = 4000
"""Policies that are worked on at once. This bounds the memory, and keeps the arrays in the processor's cache."""
LATE, EARLY = 0, 1
"""The legs, named by the row at which they stand at time 0. The late one has paid that row's premium."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """Amounts for one policy of weight 1.

    The two-dimensional arrays are anniversary by policy: row 0 is the last anniversary, row 1 the next, and all is 0
    after the row `end`. They are named as in `Pricing`. The rates belong to the policy year that begins there.
    """

    first_order: FloatArray
    mortality: FloatArray
    lapse: FloatArray
    premium: FloatArray
    costs: FloatArray
    reserve: FloatArray
    funded: FloatArray
    surrender: FloatArray
    unit: FloatArray

    end: IntArray
    late_share: FloatArray
    weight: FloatArray
    benefit: FloatArray
    bonus: FloatArray
    guaranteed_rate: FloatArray
    saves: BoolArray
    """Pays the sum at maturity, earns an interest bonus, and may be surrendered rationally."""
    guaranteed_surrender: BoolArray
    surrender_share: FloatArray
    tariff_premium: FloatArray
    given_reserve: FloatArray

    def share(self, leg: int) -> FloatArray:
        return self.late_share if leg == LATE else 1 - self.late_share

    def leg_reserve(self, leg: int) -> FloatArray:
        """At time 0, with the bonus allotted so far."""
        return (self.funded if leg == LATE else self.reserve)[leg] + self.bonus * self.unit[leg]

    @property
    def computed_reserve(self) -> FloatArray:
        """Interpolated to the valuation date. It includes the unearned premium (Beitragsübertrag)."""
        return sum((self.share(leg) * self.leg_reserve(leg) for leg in (LATE, EARLY)), np.zeros(1))

    @property
    def opening_reserve(self) -> FloatArray:
        return np.where(np.isnan(self.given_reserve), self.computed_reserve, self.given_reserve)

    def guaranteed_outgo(self, leg: int) -> FloatArray:
        """Expected benefits and costs less premiums, by time and policy, if nobody lapses."""
        rows = np.arange(len(self.mortality))[leg:, None]
        q, insured = self.mortality[leg:], self.benefit + self.bonus
        alive = np.cumprod(np.vstack([np.ones_like(insured), 1 - q[:-1]]), axis=0)
        outgo = alive * ((self.costs - self.premium)[leg:] * (rows > 0) + insured * self.saves * (rows == self.end))
        outgo[1:] += (alive * q)[:-1] * insured
        return outgo


def chunks(portfolio: Portfolio, bases: Bases) -> Iterator[Schedule]:
    """The schedules of all policies, in their order."""
    for start in range(0, len(portfolio), CHUNK):
        yield build_schedule(portfolio.take(np.arange(start, min(start + CHUNK, len(portfolio)))), bases)


def build_schedule(portfolio: Portfolio, bases: Bases) -> Schedule:
    policies, elapsed = portfolio.policies, portfolio.elapsed
    term, upcoming = policies["term"].to_numpy(), np.ceil(elapsed).astype(np.int64)
    late_share, end = upcoming - elapsed, term - upcoming + 1
    rows = np.arange(end.max() + 2)[:, None]
    duration = upcoming - 1 + rows
    live = (rows <= end) & ((rows > 0) | (late_share > 0))
    pricing = price(portfolio, bases)
    cells = duration.clip(0, term) * len(term) + np.arange(len(term))

    def ahead(values: FloatArray) -> FloatArray:
        return values.take(cells) * live

    return Schedule(
        first_order=ahead(pricing.mortality),
        mortality=bases.best_estimate("mortality", portfolio, duration, live & (rows < end)),
        lapse=bases.best_estimate("lapse", portfolio, duration, live & (rows < end - 1)),
        premium=ahead(pricing.premium),
        costs=ahead(pricing.costs),
        reserve=ahead(pricing.reserve),
        funded=ahead(pricing.funded),
        surrender=ahead(pricing.surrender),
        unit=ahead(pricing.unit),
        end=end,
        late_share=late_share,
        weight=portfolio.weights,
        benefit=policies["benefit"].to_numpy(),
        bonus=np.nan_to_num(portfolio.optional("bonus")),
        guaranteed_rate=policies["guaranteed_rate"].to_numpy(),
        saves=(policies["product"] == "endowment").to_numpy(),
        guaranteed_surrender=policies["guaranteed_surrender"].to_numpy(),
        surrender_share=pricing.surrender_share,
        tariff_premium=pricing.tariff_premium,
        given_reserve=portfolio.optional("reserve"),
    )
