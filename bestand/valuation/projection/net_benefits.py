"""The present value of benefits less premiums, on the best estimates and without scenarios."""

import numpy as np

from bestand.common.arrays import FloatArray, IntArray
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.cohort import EXPECTED
from bestand.valuation.contracts.legs import following
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.schedule import Schedule, mapped
from bestand.valuation.market.curves import Curve
from bestand.valuation.projection.flows import Outlook, headcounts
from bestand.valuation.projection.rules import Rules


def net_benefits(
    portfolio: Portfolio, bases: Bases, curve: Curve, rules: Rules, *, at_guaranteed_rates: bool = False
) -> FloatArray:
    """By policy, for weight 1: the projection's benefits and premiums, without future bonuses and without expenses.

    With `at_guaranteed_rates`, each policy is discounted at its own, and `curve` only drives a dynamic lapse.
    """
    outlook = Outlook.on(curve, rules, portfolio.years + 2)

    def valued(s: Schedule) -> tuple[IntArray, FloatArray]:
        c, times, bonus = s.cohort, s.legs.times, s.guaranteed_bonus
        _, takers, stayers, lives, deaths, lapses = headcounts(s, rules, outlook)
        lump_sums = takers * (c.reserve + bonus * c.unit)
        payments = stayers * (c.payment + bonus * c.unit_payment)
        death_benefits = deaths * (c.death + following(bonus) * c.unit_death)
        surrender_benefits = lapses * following(c.surrender + bonus * c.surrender_share * c.unit)
        on_anniversary = lump_sums + payments - stayers * c.premium
        at_year_end = death_benefits + surrender_benefits - lives * s.arrears
        discount = (1 + s.guaranteed_rate) ** -times if at_guaranteed_rates else curve.discount(times)
        return s.rows, s.by_policy((discount * on_anniversary + following(discount) * at_year_end).sum(axis=0))

    values = np.zeros(len(portfolio))
    for rows, found in mapped(valued, portfolio, bases, EXPECTED):
        values[rows] = found
    return values
