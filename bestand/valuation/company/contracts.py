"""The portfolio as the company's kernel takes it: holder groups, with their accounting."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.cohort import CONTRACTUAL, EXPECTED
from bestand.valuation.contracts.pricing import price_life
from bestand.valuation.contracts.products import ANNUITIES, WITH_CLAIMS
from bestand.valuation.contracts.schedule import Schedule
from bestand.valuation.engine.holder_groups import Anniversaries, GroupLayout, HolderGroups
from bestand.valuation.engine.policies import Policies
from bestand.valuation.engine.ratios import ratio
from bestand.valuation.projection.flows import _expenses
from bestand.valuation.projection.rules import Rules


class Entries(NamedTuple):
    """For each row of the `Anniversaries`, and each holder.

    `expenses` fall on the anniversary, `per_case` on each exit, and `onsets` counts the new claims, which are cases
    too. The last three serve the ZZR: a group holds `scale` times the contract as it stands, whose reserve is `plain`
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
    """`rate_index` is each group's place among the guaranteed rates."""

    rows: Anniversaries
    entries: Entries
    groups: HolderGroups
    rate_index: IntArray
    responses: FloatArray


class ContractLayout:
    """Rational holders keep to their contract until they leave. The others do as the projection expects."""

    def __init__(self, bases: Bases, rules: Rules, expense_factor: float) -> None:
        self.bases, self.rational_share, self.expense_factor = bases, rules.rational_share, expense_factor
        self.layout = GroupLayout(rules, share_rows=False)
        self.entries: list[Entries] = []

    def add(self, plain: Schedule, expected: Schedule) -> None:
        rational, statistical = self.rational_share, 1 - self.rational_share
        persistence = _persistence(plain, self.bases)
        apart = expected.cohort.changed | (plain.legs.product in WITH_CLAIMS)
        no_value = np.zeros(len(apart))
        if (kept := self.layout.add(plain, no_value, np.ones_like(apart), rational, statistical * ~apart)) is not None:
            self._add_entries(plain, plain, persistence, kept)
        if (kept := self.layout.add(expected, no_value, apart, 0.0, statistical)) is not None:
            self._add_entries(expected, plain, persistence, kept)

    def contracts(self, rates: FloatArray) -> Contracts:
        rows, groups, responses = self.layout.gathered()
        entries = Entries(*map(np.concatenate, zip(*self.entries, strict=True)))
        return Contracts(rows, entries, groups, np.searchsorted(rates, groups.guaranteed_rate), responses)

    def _add_entries(self, s: Schedule, plain: Schedule, persistence: FloatArray, kept: BoolArray) -> None:
        c, contract = s.cohort, plain.cohort
        expenses, per_case = (self.expense_factor * amounts for amounts in _expenses(s, self.bases))
        scale = ratio(c.insured, contract.insured, 1.0)
        if s.legs.product not in WITH_CLAIMS:
            scale = ratio(c.premium + s.arrears, contract.premium + plain.arrears, scale)
        entries = Entries(
            expenses=expenses + per_case * (s.legs.times == s.end) * (c.payment > 0),
            per_case=per_case,
            onsets=c.onsets,
            held=c.held,
            anticipated=s.anticipated,
            scale=scale,
            plain=contract.funded,
            persistence=persistence,
        )
        self.entries.append(Entries._make(np.broadcast_to(values, c.premium.shape).T[kept] for values in entries))


def paired(policies: Policies, rules: Rules) -> Iterator[tuple[Schedule, Schedule]]:
    """Each schedule as agreed, and as the statistical holders change it."""
    plain = policies.schedules(CONTRACTUAL)
    if rules.rational_share < 1:
        return zip(plain, policies.schedules(EXPECTED), strict=True)
    return ((schedule, schedule) for schedule in plain)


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
