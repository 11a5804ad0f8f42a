"""A small synthetic sample of each kind of file, its reader, and ways to save it and to damage it."""

import bz2
import csv
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import pandas as pd
import xlsxwriter

from bestand import InputError
from bestand.assumptions import Observation, read_history
from bestand.assumptions.expenses.ledger import read_ledger
from bestand.assumptions.experience.cells import read_cells
from bestand.assumptions.experience.take_up import read_choices
from bestand.assumptions.fit.dynamic_lapse import read_spreads
from bestand.assumptions.late_claims.triangle import read_triangle
from bestand.compression.outside import read_by_policy
from bestand.files import Layout
from bestand.sections.published.stage import read_published
from bestand.tables.reading import TableLayout, load_table
from bestand.tables.trend_reading import TrendLayout, load_trend
from bestand.valuation import Curve, Market, read_portfolio
from bestand.valuation.market.curves import CurveLayout, load_curve
from bestand.valuation.market.scenario_file import load_scenarios
from bestand.valuation.market.swaptions import SwaptionLayout, load_swaptions
from bestand.valuation.variable_annuity.in_force import read_in_force
from bestand.valuation.zinsabschlag.tabulated import read_zinsabschlag
from tests.support import TODAY


def typed(text):
    """By Python's own rules."""
    if re.fullmatch(r"[1-9]\d{3}-\d\d-\d\d", text):
        try:
            return date.fromisoformat(text)
        except ValueError:
            return text
    return float(text) if re.fullmatch(r"-?(0|[1-9]\d{0,11})(\.\d+)?", text, re.ASCII) else text


class Answer(NamedTuple):
    content: str
    rows: int
    said: set


@dataclass(frozen=True)
class Kind:
    """`read` gives a frame and the account of the file. `free` names the columns in which any word may stand."""

    text: str
    read: Callable
    free: str = ""

    @property
    def rows(self):
        return [line.strip().split(",") for line in self.text.strip().splitlines()]

    @cached_property
    def right(self):
        return self.answer(frame_of(self.rows))

    def answer(self, source):
        """None if the file is refused."""
        try:
            frame, account = self.read(source)
        except InputError:
            return None
        return Answer(frame.to_csv(index=False), account.rows, {entry.text.en for entry in account.findings})


def _parts(read, part, account=lambda found: found.source):
    return lambda source: (part(found := read(source)), account(found))


def _pair(load, part):
    return _parts(load, lambda found: part(found[0]), lambda found: found[1])


def _table(**keys):
    return _pair(lambda source: load_table(source, TableLayout(**keys), "t"), lambda table: table.to_frame())


def _by_policy(numbers):
    return _parts(lambda source: read_by_policy(source, Layout(), numbers=numbers), lambda own: own.frame.reset_index())


_DEATHS = Observation(event="Tod", period=(date(2021, 1, 1), TODAY))
_TRIANGLE = _parts(read_triangle, lambda found: found.counts.reset_index())
KINDS = {
    "portfolio": Kind(
        """policy_id,product,sex,birth_date,issue_date,term,premium_term,benefit,guaranteed_rate,status,claim_date,Büro
        007,endowment,M,1970-03-14,2010-01-01,25,20,12345.67,0.0225,active,,Köln
        008,term,F,1985-11-30,2020-06-15,30,30,250000,0.009,paid_up,,Süd
        009,disability,F,1980-02-29,2015-12-01,30,30,1200.5,0.0125,in_claim,2022-05-17,Nord""",
        _parts(
            lambda source: read_portfolio(source, TODAY), lambda found: found.policies, lambda found: found.sources[0]
        ),
        "policy_id Büro",
    ),
    "history": Kind(
        """policy_id,sex,birth_date,issue_date,amount,exit_date,cause
        A1,M,1950-03-14,2010-01-01,12345.67,2023-04-18,Tod
        A2,F,1985-11-30,2020-06-15,250000,,
        A3,F,1980-02-29,2015-12-01,1200.5,2024-12-31,Storno""",
        _parts(lambda source: read_history(source, _DEATHS, amounts=True), lambda found: found.spells),
        "policy_id cause",
    ),
    "cells": Kind(
        """sex,age,year,exposure,events
        männlich,60,2024,12345.5,1103
        weiblich,60,2024,9876.25,48
        männlich,61,2025,1250,0""",
        _parts(lambda source: read_cells(source, "central", by=["sex"]), lambda found: found.cells),
    ),
    "choices": Kind(
        """date,birth_date,issue_date,amount,gewählt
        2024-03-01,1959-02-17,1999-03-01,45000.5,ja
        2025-07-15,1958-11-30,2004-07-15,1250,nein
        2025-12-01,1962-05-23,2011-12-01,123456.78,ja""",
        _parts(lambda source: read_choices(source, amounts=True), lambda found: found.cells),
    ),
    "spreads": Kind(
        """year,market_rate,credited_rate
        2020,-0.0057,0.0229
        2021,0.0018,0.0213
        2022,0.0256,0.021""",
        _parts(read_spreads, lambda found: found.rates.reset_index()),
    ),
    "wide-triangle": Kind(
        """Anfalljahr,0,1,2,3
        2022,870,1250,1310,1315
        2023,910,1302,1377,
        2024,955,1398,,
        2025,1003,,,""",
        _TRIANGLE,
    ),
    "long-triangle": Kind(
        """origin,development,count
        2023,0,910
        2023,1,1302
        2023,2,1377
        2024,0,955
        2024,1,1398
        2025,0,1003""",
        _TRIANGLE,
    ),
    "ledger": Kind(
        """year,group,driver,amount,volume,one_off
        2025,Verwaltung,policy,19794.51,1000,nein
        2025,Verwaltung,policy,-1250,,ja
        2025,Gebäude,Beiträge,18000,1000000,nein""",
        _parts(read_ledger, lambda found: found.costs),
        "group",
    ),
    "zinsabschlag": Kind(
        """product,guaranteed_rate,guaranteed_surrender,zinsabschlag_bp
        endowment,0.0275,ja,23.75
        endowment,0.009,nein,4.5
        term,,,0""",
        _parts(read_zinsabschlag, lambda found: found.rows),
    ),
    "published": Kind(
        """row,column,key,published,decimals
        Rückstellung,Basis,standard.total.reserve,12345.67,2
        Optionen,Basis,standard.total.option_cost,-3.5,1
        Optionen,Stress,portfolio.benefit,1250,0""",
        _parts(lambda source: read_published(source, Layout()), lambda found: found.rows),
        "row column key",
    ),
    "plain-table": Kind(
        """sex,age,q
        M,60,0.0123
        M,61,0.0135
        F,60,0.0067
        F,61,0.0072""",
        _table(),
    ),
    "wide-table": Kind(
        """Alter,Männer,Frauen
        60,0.0123,0.0067
        61,0.0135,0.0072
        62,0.0149,0.0079""",
        _table(male="Männer", female="Frauen"),
    ),
    "trend": Kind(
        """age,trend
        60,0.0215
        61,0.0221
        62,0.0229""",
        _pair(lambda source: load_trend(source, TrendLayout(), "t"), lambda trend: trend.summary()),
    ),
    "curve": Kind(
        """term,rate
        0.5,-0.0012
        5,0.0307
        30,0.0371""",
        _pair(lambda source: load_curve(source, CurveLayout()), lambda curve: pd.DataFrame([curve.terms, curve.rates])),
    ),
    "swaptions": Kind(
        """expiry,tenor,volatility
        0.5,10,0.0078
        5Y,5,0.0081
        10,20,0.0069""",
        _pair(lambda source: load_swaptions(source, SwaptionLayout()), lambda quotes: quotes),
    ),
    "scenarios": Kind(
        "scenario,year,deflator,equity,bond_1\n"
        + "".join(f"{n},0,1,100,0.8\n{n},1,0.8{n},12{n}.5,0.7{n}\n" for n in range(1, 5)),
        _pair(
            lambda source: load_scenarios(source, Curve.flat(0.25), Market(), Layout()),
            lambda found: pd.DataFrame([*found.deflator, *found.equity, *found.ratios[:, 1]]),
        ),
        "scenario",
    ),
    "variable-annuities": Kind(
        """policy_id,sex,entry_age,issue_date,term,fee,death_benefit,account,premium_base
        V1,M,40,2018-04-01,20,0.008,return_of_premium,12345.67,10000
        V2,F,55,2021-10-15,15,0.015,return_of_premium,48000.5,50000""",
        _parts(lambda source: read_in_force(source, TODAY), lambda found: found.policies),
        "policy_id",
    ),
    "targets": Kind(
        """policy_id,cf_1,cf_2,Prämie
        007,12345.67,-250.5,0
        008,0.0125,1250,98.75
        009,-3,48000.5,1200""",
        _by_policy(numbers=True),
        "policy_id",
    ),
    "attributes": Kind(
        """policy_id,Sparte,Anzahl,Zins
        007,Köln,1,0.0225
        008,Süd,2.5,0.009
        009,Köln,1250,0.0125""",
        _by_policy(numbers=False),
        "policy_id Sparte Anzahl Zins",
    ),
}


def frame_of(rows):
    return pd.DataFrame([[typed(text) for text in row] for row in rows[1:]], columns=rows[0], dtype=object)


def text_of(rows, separator=",", german=False, ending="\n", quoting=csv.QUOTE_MINIMAL):
    def spelt(text):
        value = typed(text) if german else text
        if isinstance(value, date):
            return f"{value:%d.%m.%Y}"
        return text.replace(".", ",") if isinstance(value, float) else text

    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows([map(spelt, row) for row in rows])
    return buffer.getvalue()


def workbook_of(rows):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "default_date_format": "dd.mm.yyyy"}) as book:
        page = book.add_worksheet()
        for number, row in enumerate(rows):
            page.write_row(number, 0, map(typed, row))
    return buffer.getvalue()


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


CHECKED = {
    "gzip": lambda rows: gzip.compress(text_of(rows).encode(), mtime=0),
    "xz": lambda rows: lzma.compress(text_of(rows).encode(), preset=0),
    "bzip2": lambda rows: bz2.compress(text_of(rows).encode()),
    "zip": lambda rows: zipped({"a.csv": text_of(rows)}),
    "xlsx": workbook_of,
    "parquet": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(write_page_checksum=True),
}
"""The forms that carry a checksum."""


def saved(rows, random):
    """In one of the forms that people use."""
    if random.random() < 0.3:
        return CHECKED[random.choice(list(CHECKED))](rows)
    dialect = [random.choice(each) for each in (";,\t|", [False, True], ["\n", "\r\n", "\r"], [0, csv.QUOTE_ALL])]
    rows = [["Synthetische Daten"], []] * random.randrange(2) + rows + [[""] * len(rows[0])] * random.randrange(2)
    return text_of(rows, *dialect).encode(random.choice(["utf-8", "utf-8-sig", "cp1252", "utf-16"]))


NONSENSE = ["x?y", "1..2", "12abc", "#NV", "inf", "1e999", "31.02.2020", "1-2-3", "0x10", "=1+1", "5 7", "12 x"]
"""No number, date or code."""
ODD = ["", "0", "-1", "0.5", "1e300", "1e-300", "9" * 20, "NA", "Summe", "31.12.9999", "01.01.1000", "2262-04-12", "١٢"]
ODD += ["999", "2300", "1.250", "01/02/2020", "50 %", "true", "{0}", "'", "a\nb", "ß" * 300]


def with_cell(rows, row, column, text):
    return [[text if (at, to) == (row, column) else cell for to, cell in enumerate(own)] for at, own in enumerate(rows)]


def damaged(data, random):
    """With a byte changed, added or lost, a stretch lost or repeated, or its end cut off."""
    start, new = random.randrange(len(data)), bytes([random.choice([random.randrange(256), *b'\0\n\r",;.-09 <'])])
    end = start + random.randrange(1, 30)
    rests = [new + data[start + 1 :], new + data[start:], data[start + 1 :], data[end:], data[start:end] + data[start:]]
    return data[:start] + random.choice([*rests, b""])
