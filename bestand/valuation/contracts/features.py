"""Checking that a policy's terms and features fit its product, and filling in those that follow."""

from datetime import date

import numpy as np
import pandas as pd

from bestand.common.arrays import FloatArray
from bestand.common.dates import DAY, as_days, completed_months
from bestand.common.words import Text, finding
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
    frame["premium_term"] = records.optional("premium_term").mask(
        lambda years: years.isna() & (product == "annuity"), 0
    )
    for name in ("term", "premium_term"):
        records.reject(frame[name].isna(), name, MISSING_VALUE, f"Fill it in, or set defaults = {{ {name} = … }}.")
    reason = Text(
        "premiums are paid for longer than the term", "die Beitragsdauer ist länger als die Versicherungsdauer"
    )
    records.reject(frame["premium_term"] > frame["term"], "premium_term", reason, "Correct it.")
    reason = Text("the holder is older than any table", "die versicherte Person ist älter als jede Tafel")
    too_old = product.isin([*ANNUITIES, "care"]) & (frame["entry_age"] + np.ceil(elapsed) > LAST_AGE)
    column = next(name for name in ("birth_date", "age", "entry_age") if name in frame)
    records.reject(too_old, column, reason, "Correct it.")
    reason = Text("it lies above the guaranteed rate", "größer als der Rechnungszins")
    records.reject(records.optional("minimum_rate") > frame["guaranteed_rate"], "minimum_rate", reason, "Correct it.")
    if "frequency" in frame:
        frame["frequency"] = frame["frequency"].astype(float)
    for name in frame.columns.intersection(list(_USERS)):
        given = frame[name].notna() & (frame[name].ne(0) | (name == "minimum_rate"))
        if count := int((given & records.sound & ~product.isin(_USERS[name])).sum()):
            en = "{file}: policies whose product has no use for {name}: {count:,}."
            de = "{file}: Verträge, für deren Produkt {name} keine Wirkung hat: {count:,}."
            records.findings.append(finding("note", en, de, file=records.name, name=name, count=count))
    for name, headers in _UNMAPPED.items():
        for header in frame.columns.intersection(headers) if name not in frame else ():
            en = '{file}: the column {header} is only an attribute. To use it, set columns = {{ {name} = "{header}" }}.'
            de = (
                '{file}: Die Spalte {header} ist nur ein Merkmal. Soll sie wirken: columns = {{ {name} = "{header}" }}.'
            )
            records.findings.append(finding("warning", en, de, file=records.name, header=header, name=name))
    paying = (product == "annuity") & (frame["premium_term"] > 1)
    en = "{file}: annuities in payment with a premium_term above 1, valued as bought by one premium: {count:,}."
    de = "{file}: laufende Renten mit einer Beitragsdauer über 1, bewertet wie gegen Einmalbeitrag: {count:,}."
    _warn(records, paying, en, de)
    frame["premium_term"] = frame["premium_term"].mask(paying, 1)
    _check_claims(records, elapsed, valuation_date)


def _warn(records: Records, rows: pd.Series, en: str, de: str) -> None:
    if count := int((rows & records.sound).sum()):
        records.findings.append(finding("warning", en, de, file=records.name, count=count))


def _check_claims(records: Records, elapsed: FloatArray, valuation_date: date) -> None:
    """Afterwards, a policy has a claim_duration if and only if it is in claim."""
    frame = records.frame
    claimable, status = frame["product"].isin(WITH_CLAIMS), records.optional("status")
    reason = Text(
        "only disability and care policies can be in claim", "nur BU- und Pflegeverträge haben Leistungsfälle"
    )
    records.reject((status == "in_claim") & ~claimable, "status", reason, "Correct it, or the product.")
    if not claimable.any():
        return
    years = records.optional("claim_duration")
    if "claim_date" in frame:
        dated = frame["claim_date"].dropna()
        months = completed_months(as_days(dated), np.full(len(dated), np.datetime64(valuation_date) + DAY))
        years = pd.Series(months // 12, dated.index).reindex(frame.index).fillna(years)
    begun = claimable & ((years > 0) | records.optional("claim_date").notna())
    in_claim = (status == "in_claim") | (begun & (status != "active"))
    en = "{file}: paid-up policies that have a claim's date or duration, valued as in claim: {count:,}."
    de = "{file}: beitragsfreie Verträge mit Leistungsbeginn oder -dauer, bewertet als Leistungsfall: {count:,}."
    _warn(records, in_claim & (status == "paid_up"), en, de)
    en = (
        "{file}: policies with a claim's date or duration that are valued as active, for want of status "
        "in_claim: {count:,}."
    )
    de = "{file}: Verträge mit Leistungsbeginn oder -dauer, mangels Status in_claim als aktiv bewertet: {count:,}."
    _warn(records, ~in_claim & (begun | (claimable & (years == 0) & status.isna())), en, de)
    column = "claim_date" if "claim_date" in frame else "claim_duration"
    records.reject(in_claim & years.isna(), column, MISSING_VALUE, "Give a claim its claim_date or claim_duration.")
    reason = Text(
        "the claim does not begin between issue and valuation date",
        "der Leistungsfall beginnt nicht zwischen Beginn und Stichtag",
    )
    records.reject(in_claim & ((years < 0) | (years > elapsed)), column, reason, "Correct it.")
    frame["claim_duration"], frame["status"] = years.where(in_claim), status.astype("str").mask(in_claim, "in_claim")
