"""The cost ledger: a row for each cost item, summed by year, group, product and driver."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bestand.common import finding, listing, say
from bestand.files.columns import ALL_PRODUCTS, PRODUCT, YEAR, YES_NO, Column, spellings
from bestand.files.grid import Tabular, read_grid
from bestand.files.layout import Layout
from bestand.files.records import Records, Source

_DRIVER_WORDS: dict[str | bool, str] = {
    "policy": "policies per_policy Stück Stückzahl Stückkosten Vertrag Verträge Police Policen je_Vertrag",
    "premium": "premiums Beitrag Beiträge Prämie Prämien",
    "sum": "sum_insured sum_assured Summe Versicherungssumme VS",
    "case": "cases claim claims Vorfall Vorfälle Geschäftsvorfall Fall Fälle Leistungsfall Leistungsfälle",
    "new_policy": "new_policies Neuvertrag Neuverträge Neuzugang Neugeschäft_Stück",
    "new_premium": "new_premiums Neubeitrag Neubeiträge Neugeschäftsbeitrag Neugeschäft_Beitrag",
}
DRIVERS = tuple(map(str, _DRIVER_WORDS))
AMOUNT_DRIVERS = ("premium", "sum", "new_premium")
"""Their volume is in euros, so their unit cost is a share."""

_DRIVER_HEADERS = "cost_driver Bezugsgröße Bemessungsgröße Kostentreiber Treiber"
_COLUMNS = (
    Column("group", "label", "cost_group expense_group Kostengruppe Gruppe", required=True),
    Column("driver", "code", _DRIVER_HEADERS, required=True, codes=spellings(_DRIVER_WORDS)),
    Column("amount", "number", "cost costs expenses Betrag Betrag_EUR Kosten Kosten_EUR Aufwand", required=True),
    Column("volume", "number", "units Menge Volumen Bezugsmenge", low=0).needed(may_be_empty=True),
    Column("one_off", "code", "non_recurring einmalig Einmalkosten Einmalaufwand", codes=YES_NO),
    replace(YEAR, aliases=YEAR.aliases + " Geschäftsjahr"),
    replace(PRODUCT, codes=ALL_PRODUCTS),
)
_KEYS = ["year", "group", "product", "driver"]
_TOTAL = r"(?i)(?:(?:zwischen|gesamt)?summe|(?:sub)?total)\b.*|(?:ins)?gesamt:?"


@dataclass(frozen=True, eq=False)
class Ledger:
    """`costs` has `running`, `one_off` and `volume` by `year`, `group`, `product` and `driver`.

    The year is 0 if the file gives none. The product is empty for costs that all products share.
    """

    costs: pd.DataFrame
    source: Source


def read_ledger(source: Tabular, layout: Layout | None = None) -> Ledger:
    """Rows that share year, group, product and driver share one volume, which any of them may give."""
    layout = layout or Layout()
    records = Records(read_grid(source, layout), _COLUMNS, layout)
    records.reject_gaps(["year"])
    is_total = records.frame["group"].str.fullmatch(_TOTAL)
    reason = say("a total would count its costs twice")
    records.reject(is_total, "group", reason, say("Remove the row, or rename the group."))
    if records.unused:
        message = say("{file}: columns that are not used: {names}.")
        records.findings.append(finding("note", message, file=records.name, names=listing(records.unused)))
    once = records.optional("one_off", False).eq(True)
    items = records.frame.assign(
        year=records.optional("year", 0),
        product=records.optional("product", "").astype("str").fillna(""),
        running=records.frame["amount"].mask(once, 0.0),
        one_off=records.frame["amount"].where(once, 0.0),
    )
    _check_volumes(records, items)
    sound, account = records.finish()
    lines = items.loc[sound.index].astype({"year": np.int64, "driver": "str"}).groupby(_KEYS, sort=False)
    return Ledger(lines.agg({"running": "sum", "one_off": "sum", "volume": "max"}).reset_index(), account)


def _check_volumes(records: Records, items: pd.DataFrame) -> None:
    volumes = items["volume"].where(records.sound).groupby([items[key] for key in _KEYS], dropna=False)
    low, high = volumes.transform("min"), volumes.transform("max")
    cure = say("Give the driver's total for the group, on one row or the same on each.")
    records.reject(high > low, "volume", say("the rows of this group give different volumes"), cure)
    no_volume = (items["running"] != 0) & ~(high > 0)
    cure = say("Give the driver's total, above 0, for each year, group, product and driver.")
    records.reject(no_volume, "volume", say("the group has running costs but no volume"), cure)
