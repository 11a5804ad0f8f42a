"""The columns of a portfolio's extract, under our names or Prophet's, and the issue dates that they give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from bestand.common import Problems, say
from bestand.common.arrays import DateArray
from bestand.common.dates import DAY, add_months, as_days, completed_months
from bestand.files import columns as shared
from bestand.files.columns import Column, spellings
from bestand.files.grid import Grid
from bestand.files.headers import find_header, match_headers, require
from bestand.files.layout import Layout
from bestand.files.records import FILL_IN, MISSING_VALUE, Records
from bestand.files.values import calendar_days, simplify
from bestand.valuation.contracts.products import ANNUITIES, FOR_LIFE, WITH_CLAIMS

_STATUSES = spellings(
    {
        "active": "aktiv beitragspflichtig in_force inforce premium_paying",
        "paid_up": "beitragsfrei bfr",
        "in_claim": "claim disabled care in_care invalid berufsunfähig Pflege pflegebedürftig Leistungsfall",
    }
)
_FREQUENCIES = spellings(
    {
        "1": "yearly annual annually jährlich y a j 0 single einmalig",
        "2": "half_yearly semiannual halbjährlich h",
        "4": "quarterly vierteljährlich q",
        "12": "monthly monatlich m",
    }
)
COLUMNS = (
    shared.POLICY_ID,
    Column("weight", "number", "Gewicht Anzahl", low=0),
    replace(shared.PRODUCT, kind="code", codes=shared.ALL_PRODUCTS).needed(),
    Column("tariff", "label", "Tarif"),
    shared.SEX.needed(),
    shared.BIRTH_DATE,
    shared.ENTRY_AGE,
    shared.AGE,
    shared.ISSUE_DATE,
    Column("issue_year", "whole", "Beginnjahr", low=1800, high=2300),
    Column("issue_month", "whole", "Beginnmonat", low=1, high=12),
    shared.DURATION,
    replace(shared.TERM, high=122).needed(may_be_empty=True),
    Column(
        "premium_term", "whole", "Beitragszahlungsdauer Beitragszahldauer Beitragsdauer Zahldauer", low=0, high=122
    ).needed(may_be_empty=True),
    Column(
        "benefit", "number", "sum_insured sum_assured Versicherungssumme VS Leistung", required=True, low=0, high=1e12
    ),
    shared.GUARANTEED_RATE.needed(),
    Column("premium", "number", "annual_premium Jahresbeitrag Jahresprämie", low=0, high=1e12),
    Column("reserve", "number", "Deckungsrückstellung Deckungskapital", low=-1e12, high=1e12),
    Column("bonus", "number", "Bonussumme", low=0, high=1e12),
    Column("status", "code", "Vertragsstatus", codes=_STATUSES),
    Column(
        "guaranteed_surrender",
        "code",
        "garantierter_Rückkaufswert garantierte_Rückkaufswerte gRKW",
        codes=shared.YES_NO,
    ),
    Column("lump_sum_option", "code", "Kapitalwahl Kapitalwahlrecht", codes=shared.YES_NO),
    Column("frequency", "code", codes=_FREQUENCIES),
    Column("premium_increase", "number", low=0, high=0.2),
    Column("guarantee_period", "whole", "Rentengarantiezeit", low=0, high=60),
    Column("minimum_rate", "number", low=-1, high=0.10),
    Column("claim_date", "date", "Leistungsbeginn"),
    Column("claim_duration", "whole", low=0, high=121),
)
_OF_SOME = {"guarantee_period": ANNUITIES, "claim_date": WITH_CLAIMS, "claim_duration": WITH_CLAIMS}
"""In a file without these products, such a column is a plain attribute."""
_AGES, _STARTS = ("birth_date", "entry_age", "age"), ("issue_date", "issue_year", "duration")

# POLICY_NUMBER, AGE_AT_ENTRY, SEX and SUM_ASSURED are among the usual headers.
_PROPHET = {"weight": "INIT_POLS_IF", "term": "POL_TERM_Y", "premium_term": "PREM_PAYBL_Y", "premium": "ANNUAL_PREM"}
_PROPHET_MONTHS = {
    "term": Column("POL_TERM_M", "number", low=12, high=12 * 121),
    "premium_term": Column("PREM_PAYBL_M", "number", low=0, high=12 * 121),
    "duration": Column("DURATIONIF_M", "whole", low=0, high=12 * 130),
}


@dataclass(frozen=True, eq=False)
class Extract:
    """`by_duration` marks the rows whose issue date is counted back from the valuation date."""

    records: Records
    issue: DateArray
    by_duration: pd.Series


def open_extract(grid: Grid, layout: Layout, by: Sequence[str], valuation_date: date) -> Extract:
    """Prophet's names count where our names, the usual headers and the user's keys do not give all that is needed."""
    headers = grid.top[at := find_header(grid, COLUMNS, layout)]
    found = match_headers(headers, COLUMNS, layout, grid.name, Problems())
    mapping, extra = _prophet_variables(headers, found, layout)
    ignored = {}
    if not any(require(headers, found, COLUMNS, layout, (_AGES, _STARTS))):
        ignored = {name: column.name for name, column in extra.items()} | mapping
        mapping, extra = {}, {}

    products = _products(grid, layout, at, found)
    lifelong = {name for name, spared in (("term", FOR_LIFE), ("premium_term", ["annuity"])) if products <= set(spared)}
    idle = {name for name, users in _OF_SOME.items() if products.isdisjoint(users) and name not in layout.columns}
    asked = [column for column in COLUMNS if column.name not in idle]
    ours = {column.name for column in [*asked, *extra.values()]} | {"year"}
    columns = [
        *(replace(column, required=False) if column.name in (*extra, *lifelong) else column for column in asked),
        *extra.values(),
        *(shared.attribute(key) for key in dict.fromkeys(by) if key not in ours),
    ]
    layout = layout.model_copy(update={"columns": layout.columns | mapping})
    one_of = [_AGES, *[_STARTS] * ("duration" not in extra)]
    records = Records(grid, columns, layout, one_of=one_of, keep_others=True, categories=True)
    for name in (name for name in _PROPHET if name in ignored):
        message = say("{file}: the column {header} is only an attribute. It does not give {name}.")
        records.report("warning", message, header=ignored[name], name=name)
    for name in ("term", "premium_term"):
        if name in extra:
            _term_from_months(records, name, extra[name].name, both=name in mapping)
    return Extract(records, *_issue_dates(records, valuation_date, {key: column.name for key, column in extra.items()}))


def _products(grid: Grid, layout: Layout, header: int, found: Mapping[str, int]) -> set[str]:
    """Those that the file may hold: any, if it uses codes of its own."""
    texts = [*grid.below(header).columns[found["product"]].distinct()[1]] if "product" in found else []
    known = {shared.ALL_PRODUCTS.get(simplify(str(text))) for text in [*texts, layout.defaults.get("product")]} - {None}
    return set(map(str, known if known and "product" not in layout.codes else shared.ALL_PRODUCTS.values()))


def _prophet_variables(
    headers: list[str], found: Mapping[str, int], layout: Layout
) -> tuple[dict[str, str], dict[str, Column]]:
    """For what has not been found: the headers that give it as it is, and the columns of months and days."""
    free = {simplify(header): header for at, header in enumerate(headers) if at not in found.values()}
    years = [simplify(headers[found["issue_year"]])] if "issue_year" in found else free
    prefix = "ENTRY" if "entryyear" in years else "EFF" if "effyear" in years else "ISSUE"
    names = _PROPHET | {"policy_id": "POL_NUMBER", "issue_year": f"{prefix}_YEAR", "issue_month": f"{prefix}_MONTH"}
    others = _PROPHET_MONTHS | {"issue_day": Column(f"{prefix}_DAY", "whole", low=1, high=31)}
    taken = {*found, *layout.columns}
    return (
        {key: free[simplify(name)] for key, name in names.items() if key not in taken and simplify(name) in free},
        {
            key: replace(column, name=free[simplify(column.name)])
            for key, column in others.items()
            if key not in taken and simplify(column.name) in free
        },
    )


def _term_from_months(records: Records, name: str, header: str, both: bool) -> None:
    years, given = records.frame[header] / 12, records.optional(name)
    reason = say("the months are no whole years")
    records.reject(years % 1 > 0, header, reason, say("Give a multiple of 12: terms run in whole years."))
    if both:
        reason = say("the months and the years of the term differ")
        cure = say("Make it agree with {header}.", header=records.header(name))
        records.reject((years - given).abs() > 0, header, reason, cure)
    records.frame[name] = years.fillna(given)
    needed = ~records.frame["product"].isin(FOR_LIFE)
    records.reject(records.frame[name].isna() & needed, header, MISSING_VALUE, FILL_IN)


def _issue_dates(records: Records, valuation_date: date, prophet: Mapping[str, str]) -> tuple[DateArray, pd.Series]:
    """Row by row: issue_date, else year, month and day (or the first), else `duration` years back; and the last's mask.

    `prophet` has the headers of the day and of the duration in months, where the file has them.
    """
    start = np.datetime64(valuation_date) + DAY
    issue = as_days(records.optional("issue_date", pd.NaT)).copy()
    year, month, duration = (records.optional(name) for name in ("issue_year", "issue_month", "duration"))
    by_month = np.isnat(issue) & year.notna() & month.notna()
    day = records.frame[prophet["issue_day"]].fillna(0) if "issue_day" in prophet else pd.Series(1, year.index)
    issue[by_month] = calendar_days(*(part[by_month].to_numpy(np.int64) for part in (year, month, day)))
    reason = say("the month has no such day")
    records.reject(by_month & np.isnat(issue), prophet.get("issue_day", ""), reason)
    months = 12 * duration
    if header := prophet.get("duration"):
        _compare_months(records, header, issue, valuation_date)
        months = records.frame[header].fillna(months)
    counted = np.isnat(issue) & months.notna()
    issue[counted] = add_months(np.full(counted.sum(), start), -months[counted].to_numpy(np.int64))

    column = next(name for name in (*_STARTS, header) if name and name in records.frame)
    cure = say("Fill it in, or set defaults = { issue_month = 7 }.")
    records.reject(np.isnat(issue) & year.notna(), "issue_month", MISSING_VALUE, cure)
    records.reject(np.isnat(issue), column, MISSING_VALUE, FILL_IN)
    reason = say("the policy begins after the valuation date")
    cure = say('Check valuation_date, or leave such rows out with bad_rows = "skip".')
    records.reject(issue > start, column, reason, cure)
    return issue, counted & (months % 12 == 0)


def _compare_months(records: Records, header: str, issue: DateArray, valuation_date: date) -> None:
    """Months in force that do not fit the issue dates point to an extract of another date."""
    dated = ~np.isnat(issue) & records.sound.to_numpy()
    months = completed_months(issue[dated], np.full(dated.sum(), np.datetime64(valuation_date) + DAY))
    if count := int(((records.frame[header][dated] - months).abs() > 1).sum()):
        message = say(
            "{file}: policies whose {header} does not fit their issue date, which is used: {count:,}. "
            "Check that the extract is that of {day}."
        )
        records.report("warning", message, header=header, count=count, day=valuation_date)
