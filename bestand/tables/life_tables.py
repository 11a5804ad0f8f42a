"""The life tables of the Statistisches Bundesamt, as GENESIS exports them."""

import re

import pandas as pd

from bestand.common import InputError, listing, say, suggest
from bestand.files.genesis import Export, letter
from bestand.files.records import Source
from bestand.files.values import parse_either
from bestand.tables.headings import Headings
from bestand.tables.layout import TableLayout

_RATE = re.compile(r"(?i)q\(x\)|Sterbewahrscheinlichkeit|probability of death")


def life_table_rows(export: Export, layout: TableLayout) -> tuple[pd.DataFrame, Source]:
    """Sex, age and q, from the columns that the layout names or else from those headed q(x)."""
    cells = export.cells
    rates = cells[[any(map(_RATE.search, tags)) for tags in cells["tags"]]]
    rates = rates.assign(tags=[frozenset(tag for tag in tags if not _RATE.search(tag)) for tags in rates["tags"]])
    headings = Headings(export.name, export.heading, list(cells["column"].unique()))
    chosen, warnings = [], []
    for key, choice in layout.headings().items():
        at, sex = headings.find(choice), {"male": "M", "female": "F", "unisex": ""}[key]
        column = (rates if len(rates) else cells).query("column == @at")
        if column["sex"].nunique() > 1:
            column = column[column["sex"] == sex]
        if column.empty:
            message = say("{file}: column {column} holds no q(x) for {key}. Correct that key, or remove it.")
            raise InputError(message.format(file=export.name, column=letter(at), key=key))
        chosen.append(column.assign(sex=sex, tags=[frozenset()] * len(column)))
        warnings += headings.sex_warnings(key, at)
    if chosen:
        rates = pd.concat(chosen, ignore_index=True)
    elif rates.empty:
        message = say("{file}: no column is headed q(x). Export a life table (Sterbetafel), such as 12621-0001.")
        raise InputError(message.format(file=export.name))
    elif (rates["sex"] != "").any():
        rates = rates[rates["sex"] != ""]

    periods = list(rates["period"].unique())
    if layout.period is None and len(periods) > 1:
        message = say('{file}: it holds the periods {periods}. Pick one with period = "…".')
        raise InputError(message.format(file=export.name, periods=listing(periods, 40)))
    if layout.period is not None and layout.period not in periods:
        hint = suggest(layout.period, filter(None, periods))
        message = say("{file}: there is no period '{period}'. {hint}")
        raise InputError(message.format(file=export.name, period=layout.period, hint=hint))
    rates = export.totals(rates[rates["period"] == (layout.period or periods[0])])
    account = export.account(rates)
    rates = rates[rates["age"].notna()]
    q = parse_either(rates["text"])
    export.refuse(rates[~((q >= 0) & (q <= 1))], say("this is no probability. Correct it."))
    frame = rates.assign(q=q)[["sex", "age", "q"] if (rates["sex"] != "").all() else ["age", "q"]]
    return frame, Source(account.name, account.rows, findings=(*account.findings, *warnings))
