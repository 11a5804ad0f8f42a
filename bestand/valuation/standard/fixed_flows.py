"""Contracts that earn no bonus and take no decision. Their payments are the same in every scenario.

So they are summed before the simulation, exactly, and any number of them costs the kernel nothing.
"""

import numpy as np

from bestand.common.arrays import BoolArray, FloatArray
from bestand.valuation.contracts.schedule import Schedule
from bestand.valuation.standard import ledger as line


class FixedFlows:
    """`lines` are the ledger's `DUE`, by time, without what depends on the bond prices.

    `stayers` and `leavers` hold that: by time t and later time, the guaranteed outgo of those who are in force after t,
    and of those who lapse at t at their time value.
    """

    def __init__(self, years: int) -> None:
        self.lines = np.zeros((years + 1, line.DUE.stop))
        self.stayers, self.leavers = np.zeros((2, years + 1, years + 1))

    def add(self, s: Schedule, rational: FloatArray, statistical: FloatArray, guaranteed_surrender: BoolArray) -> None:
        """The arguments are by leg: its weighted holders of each kind, and how they lapse."""
        c, times = s.cohort, min(len(s.legs.times), len(self.lines))
        running = s.legs.times < s.end
        alive = np.cumprod(_preceding(1 - c.mortality, 1.0), axis=0)
        lapse = _preceding(c.lapse, 0.0) * running

        # Holders, deaths apart: before and after the lapses at each time.
        persisting = statistical * np.cumprod(1 - lapse, axis=0)
        lapsing = _preceding(persisting, 0.0) * lapse
        staying = (rational + persisting) * (s.legs.times <= s.end)
        at_time_value = lapsing * ~guaranteed_surrender

        lives = alive * staying
        exposed = lives * running
        death = c.death + c.bonus * c.unit_death
        payment = c.payment + c.bonus * c.unit_payment
        reserve = c.reserve + c.bonus * c.unit
        funded = c.funded + c.bonus * c.unit_funded
        surrender_value = c.surrender + c.surrender_share * c.bonus * c.unit
        amounts = {
            line.PREMIUMS: lives * (c.premium - c.costs) + _preceding(exposed * s.arrears, 0.0),
            line.ENDINGS: _preceding(exposed * c.mortality * death, 0.0),
            line.LAPSES: alive * lapsing * guaranteed_surrender * surrender_value,
            line.ANNUITIES: lives * payment,
            line.LEAVERS_VALUE: alive * at_time_value * (payment + c.costs - c.premium),
            line.LEAVERS_RESERVE: alive * at_time_value * reserve,
            line.STAYERS_RESERVE: exposed * reserve,
            line.RESERVE: exposed * funded,
        }
        for number, amount in amounts.items():
            self.lines[:times, number] += amount[:times].sum(axis=1)
        outgo = s.guaranteed_outgo()[:times]
        for total, holders in ((self.stayers, staying * running), (self.leavers, at_time_value)):
            total[:times, :times] += np.einsum("tl,ul->tu", holders[:times], outgo)

    def enter(self, ledger: FloatArray, time: int, prices: FloatArray) -> None:
        """Add them to those lines of the ledger of `time`. `prices` are by term and scenario."""
        bonds = prices[1 : len(self.lines) - time]
        ledger += self.lines[time, :, None]
        ledger[line.GUARANTEE_VALUE] += np.einsum("m,mk->k", self.stayers[time, time + 1 :], bonds)
        ledger[line.LEAVERS_VALUE] += np.einsum("m,mk->k", self.leavers[time, time + 1 :], bonds)


def _preceding(values: FloatArray, first: float) -> FloatArray:
    """At each time, the values of the one before."""
    return np.concatenate([np.full_like(values[:1], first), values[:-1]])
