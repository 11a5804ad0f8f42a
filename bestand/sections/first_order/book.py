"""The policies that make up a first-order table's own book, as that table sees them."""

import numpy as np
import pandas as pd

from bestand.common import InputError, say
from bestand.files.columns import ALL_PRODUCTS
from bestand.files.values import simplify
from bestand.sections.first_order.keys import FirstOrderSection
from bestand.sections.portfolio.keys import TariffSection
from bestand.study import Known
from bestand.tables import RateTable
from bestand.tables.groups import cuts_of
from bestand.valuation import Portfolio
from bestand.valuation.contracts.bases import TARIFF_TABLES
from bestand.valuation.contracts.products import spans


def own_policies(known: Known, name: str, *, in_claim: bool) -> Portfolio:
    """A decrement befalls either the lives in claim or the others."""
    if (portfolio := known.get(Portfolio)) is None:
        message = say("there are no policies. Add [portfolio.NAME], or give lives and the share of men as numbers.")
        raise InputError(message)
    policies = portfolio.policies
    if products := known.named(FirstOrderSection)[name].products:
        chosen = policies["product"].isin(products)
    else:
        tariffs = known.named(TariffSection).items()
        users = [tariff.lower() for tariff, keys in tariffs if name in (getattr(keys, key) for key in TARIFF_TABLES)]
        chosen = policies.get("tariff", pd.Series("", policies.index)).astype("str").str.lower().isin(users)
    claiming = ~np.isnan(portfolio.optional("claim_duration"))
    rows = np.flatnonzero(chosen & (claiming == in_claim) & (portfolio.weights > 0))
    if not len(rows):
        message = say(
            "the own book has no policy that this decrement can befall. Name the table in a tariff that is in use, "
            "pick policies with products, or give lives and the share of men as numbers."
        )
        raise InputError(message)
    return portfolio.take(rows)


def book_of(portfolio: Portfolio, table: RateTable, outcome: str | None, *, in_claim: bool) -> pd.DataFrame:
    """Each policy in its current policy year, with the keys by which the projection finds its rate."""
    policies, duration, age = portfolio.policies, portfolio.column("duration"), portfolio.column("age")
    remaining_term = policies["term"] - duration
    deferred = policies["product"] == "deferred_annuity"
    selected_for = duration.mask(deferred & (remaining_term <= 0) & ("duration" in table.axes), -remaining_term)
    at_issue = not in_claim and cuts_of("entry_age", table.axes.get("entry_age", pd.Index([])))
    if in_claim:
        selected_for = policies["claim_duration"].astype(np.int64)
    spelt = {ALL_PRODUCTS.get(simplify(str(label))): label for label in table.axes.get("product", ())}
    derived = {
        "duration": selected_for,
        "entry_age": policies["entry_age"] if at_issue else age - selected_for,
        "year": portfolio.column("issue_year") + duration,
        "policy_duration": duration,
        "remaining_term": remaining_term,
        "product": policies["product"].replace(spelt),
    }
    keys = {
        axis: derived[axis] if axis in derived else portfolio.column(axis) for axis in table.axes if axis != outcome
    }
    return pd.DataFrame(keys, policies.index).assign(
        lives=portfolio.weights,
        deferment=(remaining_term * deferred).clip(lower=0),
        years_left=spans(policies) - duration,
    )
