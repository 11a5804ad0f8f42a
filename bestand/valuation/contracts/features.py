"""Checking that a policy's terms and features fit its product, and filling in those that follow."""

from datetime import date

import numpy as np
import pandas as pd

from bestand.common import say
from bestand.common.arrays import FloatArray
from bestand.common.dates import DAY, as_days, completed_months
from bestand.files.records import MISSING_VALUE, Records
from bestand.valuation.contracts.products import ANNUITIES, FOR_LIFE, LAST_AGE, SAVINGS, WITH_CLAIMS

_PAYING = (*SAVINGS, "term", *WITH_CLAIMS)
_USERS = {
    "guarantee_period": ANNUITIES,
    "minimum_rate": SAVINGS,
    "lump_sum_option": ("deferred_annuity",),
    "premium_increase": _PAYING,
    "frequency": _PAYING,
}
_UNMAPPED = {
    "frequency": ("Zahlweise", "Ratenzahl"),
    "premium_increase": ("Dynamiksatz", "Dynamik"),
    "minimum_rate": ("Mindestzins", "Mindestverzinsung"),
}


def check_terms(records: Records, elapsed: FloatArray, valuation_date: date) -> None:
    """An annuity or a care policy with no term runs for life."""
    frame, product = records.frame, records.frame["product"]
    frame["term"] = records.optional("term").fillna((LAST_AGE + 1 - frame["entry_age"]).where(product.isin(FOR_LIFE)))
    premium_term = records.optional("premium_term")
    frame["premium_term"] = premium_term.mask(premium_term.isna() & (product == "annuity"), 0)
    for name in ("term", "premium_term"):
        cure = say("Fill it in, or set defaults = {{ {name} = … }}.", name=name)
        records.reject(frame[name].isna(), name, MISSING_VALUE, cure)
    reason = say("premiums are paid for longer than the term")
    records.reject(frame["premium_term"] > frame["term"], "premium_term", reason)
    reason = say("the holder is older than any table")
    too_old = product.isin([*ANNUITIES, "care"]) & (frame["entry_age"] + np.ceil(elapsed) > LAST_AGE)
    column = next(name for name in ("birth_date", "age", "entry_age") if name in frame)
    records.reject(too_old, column, reason)
    reason = say("it lies above the guaranteed rate")
    records.reject(records.optional("minimum_rate") > frame["guaranteed_rate"], "minimum_rate", reason)
    if "frequency" in frame:
        frame["frequency"] = frame["frequency"].astype(float)
    for name in frame.columns.intersection(list(_USERS)):
        given = frame[name].notna() & (frame[name].ne(0) | (name == "minimum_rate"))
        message = say("{file}: policies whose product has no use for {name}: {count:,}.")
        records.report_rows("note", given & ~product.isin(_USERS[name]), message, name=name)
    for name, headers in _UNMAPPED.items():
        for header in frame.columns.intersection(headers) if name not in frame else ():
            message = say(
                '{file}: the column {header} is only an attribute. To use it, set columns = {{ {name} = "{header}" }}.'
            )
            records.report("warning", message, header=header, name=name)
    paying = (product == "annuity") & (frame["premium_term"] > 1)
    message = say(
        "{file}: annuities in payment with a premium_term above 1, valued as bought by one premium: {count:,}."
    )
    records.report_rows("warning", paying, message)
    frame["premium_term"] = frame["premium_term"].mask(paying, 1)
    _check_claims(records, elapsed, valuation_date)


def _check_claims(records: Records, elapsed: FloatArray, valuation_date: date) -> None:
    """Afterwards, a policy has a claim_duration if and only if it is in claim."""
    frame = records.frame
    claimable, status = frame["product"].isin(WITH_CLAIMS), records.optional("status")
    reason = say("only disability and care policies can be in claim")
    records.reject((status == "in_claim") & ~claimable, "status", reason, say("Correct it, or the product."))
    if not claimable.any():
        return
    years = records.optional("claim_duration")
    if "claim_date" in frame:
        dated = frame["claim_date"].dropna()
        months = completed_months(as_days(dated), np.full(len(dated), np.datetime64(valuation_date) + DAY))
        years = pd.Series(months // 12, dated.index).reindex(frame.index).fillna(years)
    begun = claimable & ((years > 0) | records.optional("claim_date").notna())
    in_claim = (status == "in_claim") | (begun & (status != "active"))
    message = say("{file}: paid-up policies that have a claim's date or duration, valued as in claim: {count:,}.")
    records.report_rows("warning", in_claim & (status == "paid_up"), message)
    message = say(
        "{file}: policies with a claim's date or duration that are valued as active, for want of status "
        "in_claim: {count:,}."
    )
    records.report_rows("warning", ~in_claim & (begun | (claimable & (years == 0) & status.isna())), message)
    column = "claim_date" if "claim_date" in frame else "claim_duration"
    cure = say("Give a claim its claim_date or claim_duration.")
    records.reject(in_claim & years.isna(), column, MISSING_VALUE, cure)
    reason = say("the claim does not begin between issue and valuation date")
    records.reject(in_claim & ((years < 0) | (years > elapsed)), column, reason)
    frame["claim_duration"], frame["status"] = years.where(in_claim), status.astype("str").mask(in_claim, "in_claim")
