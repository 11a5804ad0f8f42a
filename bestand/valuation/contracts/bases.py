"""The actuarial bases (Rechnungsgrundlagen): tariffs for the first order, decrements and costs for the second."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field, InstanceOf

from bestand.common import Finding, InputError, Level, finding, joined, listing, located, say, suggest, term
from bestand.common.arrays import BoolArray, FloatArray, IntArray
from bestand.common.settings import Rate, Settings, Share
from bestand.files.columns import ALL_PRODUCTS
from bestand.files.values import simplify
from bestand.tables.groups import cuts_of
from bestand.tables.table import TIME_AXES, RateTable
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.products import LAST_AGE, SAVINGS

NEEDED = {
    "endowment": ("mortality", "lapse"),
    "term": ("mortality", "lapse"),
    "deferred_annuity": ("mortality", "lapse"),
    "annuity": ("mortality",),
    "disability": ("active_mortality", "lapse", "disability", "reactivation", "disabled_mortality"),
    "care": ("active_mortality", "lapse", "care", "care_mortality"),
}
"""The decrements of each product."""
DECREMENTS = (
    *dict.fromkeys(name for names in NEEDED.values() for name in names),
    "paid_up",
    "lump_sum",
    "premium_increase",
)
"""Those that the projection applies."""
USERS = {
    **{name: [product for product, needed in NEEDED.items() if name in needed] for name in DECREMENTS},
    "paid_up": list(SAVINGS),
    "lump_sum": ["deferred_annuity"],
    "premium_increase": [product for product in NEEDED if product != "annuity"],
}
"""The products that use each."""
DERIVED = (*TIME_AXES, "remaining_term", "policy_duration")
"""The axes of a table that follow from a policy's dates."""
Response = tuple[Sequence[float], Sequence[float]]
"""Rising spreads of market over credited rate, and the factor on the force of lapse at each."""


class Loadings(Settings):
    alpha: Rate = Field(default=0.0, ge=0, le=0.2)
    """Acquisition costs, on the sum of all premiums."""
    beta: Rate = Field(default=0.0, ge=0, le=0.5)
    """On each premium."""
    gamma: Rate = Field(default=0.0, ge=0, le=0.05)
    """Each year of the term, on the benefit."""
    surrender_charge: Share = 0.0
    """The share of the surrender value that the insurer keeps (Stornoabzug)."""
    payout_cost: Rate = Field(default=0.0, ge=0, le=0.2)
    """On each payment of an annuity."""


class Tariff(Loadings):
    """First-order tables and loadings. The guaranteed rate belongs to the policy.

    For disability and care, `table` is the mortality of the active, and of those in claim unless they have their own.
    """

    table: InstanceOf[RateTable] | None = None
    incidence: InstanceOf[RateTable] | None = None
    reactivation: InstanceOf[RateTable] | None = None
    claim_mortality: InstanceOf[RateTable] | None = None
    care_levels: dict[str, Share] = {}
    """The share of the benefit that each level of care pays."""


TARIFF_TABLES = ("table", "incidence", "reactivation", "claim_mortality")


@dataclass(frozen=True)
class Decrement:
    """A best-estimate table for `products`, or for all products that have no table of their own."""

    name: str
    table: RateTable
    products: Sequence[str] = ()
    response: Response | None = None


@dataclass(frozen=True)
class Bases:
    """A decrement that has no table is zero. With no `unit_costs`, expenses are the tariff's loadings.

    `unit_costs` gives the costs by driver for a calendar year and a product, as `Expenses.unit_costs` does.
    """

    tariffs: Mapping[str, Tariff] = field(default_factory=dict)
    decrements: Sequence[Decrement] = ()
    unit_costs: Callable[[int, str], Mapping[str, float]] | None = None

    def by_tariff(self, portfolio: Portfolio) -> Iterator[tuple[str, Tariff, BoolArray]]:
        """Each tariff in use, with the mask of its policies. Letter case does not matter."""
        if "tariff" not in portfolio.policies:
            return
        known = {name.lower(): tariff for name, tariff in self.tariffs.items()}
        codes, names = pd.factorize(portfolio.policies["tariff"])
        for code, name in enumerate(names):
            if name.lower() not in known:
                policy = portfolio.policies["policy_id"][codes == code].iloc[0]
                message = say(
                    "policy {policy} has the tariff '{name}', which is not defined. Add [tariffs.{name}]. {hint}"
                )
                raise InputError(message.format(policy=policy, name=name, hint=suggest(name, self.tariffs)))
            yield name, known[name.lower()], codes == code

    def loadings(self, portfolio: Portfolio) -> dict[str, FloatArray]:
        """Internal: each loading by policy."""
        found = {key: np.zeros(len(portfolio)) for key in Loadings.model_fields}
        for _, tariff, mask in self.by_tariff(portfolio):
            for key, values in found.items():
                values[mask] = getattr(tariff, key)
        return found

    def entry_for(self, decrement: str, product: str) -> Decrement | None:
        """Internal. A mortality that has no table of its own is that of the next wider group."""
        named = [entry for entry in self.decrements if entry.name == decrement]
        specific = [entry for entry in named if product in entry.products]
        chosen = specific or [entry for entry in named if not entry.products]
        if len(chosen) > 1:
            names = listing(entry.table.name for entry in chosen)
            message = say("{names} all give the {decrement} of {product}. Narrow them with products.")
            raise InputError(message.format(names=names, decrement=decrement, product=product))
        if not chosen and decrement.endswith("_mortality"):
            return self.entry_for("mortality" if decrement == "active_mortality" else "active_mortality", product)
        return chosen[0] if chosen else None

    def table_for(self, decrement: str, product: str) -> RateTable | None:
        return entry.table if (entry := self.entry_for(decrement, product)) else None

    def best_estimate(self, decrement: str, portfolio: Portfolio, duration: IntArray, where: BoolArray) -> FloatArray:
        """The rates of the policy years `duration` (years by policies), and 0 outside `where`."""
        rates = np.zeros(duration.shape)
        codes, products = pd.factorize(portfolio.policies["product"])
        for code, product in enumerate(products):
            if table := self.table_for(decrement, product):
                rows = np.flatnonzero(codes == code)
                of_product = portfolio if len(products) == 1 else portfolio.take(rows)
                with located(say("Best-estimate {decrement}:", decrement=decrement)):
                    read = mortality_of if "mortality" in decrement else look_up
                    rates[:, rows] = read(table, of_product, duration[:, rows], where[:, rows])
        return rates

    def gaps(self, portfolio: Portfolio) -> Iterator[Finding]:
        """The decrements that are zero or borrowed for want of a table, and the tables that nothing uses."""
        for product, policies in portfolio.policies.groupby("product"):
            options = {"lump_sum": "lump_sum_option", "premium_increase": "premium_increase"}
            wanted = [name for name, column in options.items() if column in policies and policies[column].gt(0).any()]
            for decrement in (*NEEDED[product], *(name for name in wanted if product in USERS[name])):
                names = {"decrement": term(decrement), "product": term(product)}
                if not (entry := self.entry_for(decrement, product)):
                    message = say("No best estimate of {decrement} is given for {product}: it is taken as zero.")
                    yield finding("warning", message, **names)
                elif entry.name != decrement:
                    message = say("No best estimate of {decrement} is given for {product}: {table} stands in.")
                    level: Level = "note" if decrement == "active_mortality" else "warning"
                    yield finding(level, message, **names, table=term(entry.table.name))
            if product in SAVINGS and (policies["premium_term"] > 1).any() and not self.entry_for("paid_up", product):
                yield finding("note", "No {product} is taken to go paid-up.", product=term(product))
        if unused := [term(entry.table.name) for entry in self.decrements if entry.name not in DECREMENTS]:
            message = say("The projection does not use {names}. It applies these decrements: {ours}.")
            yield finding("warning", message, names=joined(unused), ours=listing(DECREMENTS))


def look_up(
    table: RateTable, portfolio: Portfolio, duration: IntArray, where: BoolArray, **given: ArrayLike
) -> FloatArray:
    """A policy year has the age, the duration and the calendar year of its first day.

    `given` replaces keys; `claim_duration` among them takes the place of the duration, and moves the entry age.
    """
    keys: dict[str, ArrayLike] = {
        axis: portfolio.column(axis).to_numpy() for axis in table.axes if axis not in DERIVED and axis not in given
    }
    if "product" in keys:  # as the table spells it
        spelt = {ALL_PRODUCTS.get(simplify(str(label))): label for label in table.axes["product"]}
        keys["product"] = portfolio.policies["product"].replace(spelt).to_numpy()
    age = portfolio.policies["entry_age"].to_numpy() + duration
    keys |= {"age": age, "duration": duration, "policy_duration": duration}
    if "year" in table.axes:
        keys["year"] = portfolio.column("issue_year").to_numpy() + duration
    if "remaining_term" in table.axes:
        keys["remaining_term"] = portfolio.policies["term"].to_numpy() - duration
    if "claim_duration" in given:
        keys |= {"duration": given["claim_duration"], "entry_age": age - np.asarray(given["claim_duration"])}
    return table.rates(keys | given, where=where, policies=portfolio.policies["policy_id"].array)


def mortality_of(
    table: RateTable, portfolio: Portfolio, duration: IntArray, where: BoolArray, **given: ArrayLike
) -> FloatArray:
    """Like `look_up`. Death is certain past a table's closing 1, and at the last age of all.

    The selection of a deferred annuity begins anew with its payments. Bands of the entry age are an override's, and no
    part of the selection: they stay with the age at issue.
    """
    if "age" in table.axes:
        along = list(table.axes).index("age")
        q = np.where(np.isnan(table.q) & np.logical_or.accumulate(table.q == 1, axis=along), 1.0, table.q)
        closing = np.take(q, -1, axis=along)
        closed = np.nansum(closing) == np.count_nonzero(~np.isnan(closing))
        table = replace(table, q=q, hold=table.hold | {"age"} if closed else table.hold)
    if "duration" in table.axes and (deferred := portfolio.policies["product"] == "deferred_annuity").any():
        paid_for = duration - portfolio.policies["term"].to_numpy()
        given = {"claim_duration": np.where(deferred.to_numpy() & (paid_for >= 0), paid_for, duration), **given}
        if cuts_of("entry_age", table.axes.get("entry_age", pd.Index([]))):
            given = {"entry_age": portfolio.policies["entry_age"].to_numpy(), **given}
    too_old = portfolio.policies["entry_age"].to_numpy() + duration >= LAST_AGE
    return look_up(table, portfolio, duration, where & ~too_old, **given) + (where & too_old)
