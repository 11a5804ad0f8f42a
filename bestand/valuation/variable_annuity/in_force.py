"""Variable annuities in force, read from a file."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bestand.common import Finding, InputError, Level, Text, finding, listing, say, say_as
from bestand.common.arrays import BoolArray, DateArray, IntArray
from bestand.common.dates import anniversary, as_days, completed_months
from bestand.files import columns as shared
from bestand.files.columns import Column, spellings
from bestand.files.grid import Tabular, read_grid
from bestand.files.lives import entry_ages
from bestand.files.records import MISSING_VALUE, Records, Source
from bestand.valuation.contracts.portfolio import Portfolio, PortfolioLayout
from bestand.valuation.variable_annuity.contract import BASES, BENEFITS, LONGEST_TERM, PREMIUM, RATCHET, ROLL_UP

_BASE_CODES = spellings(
    {
        "none": "no nein keine ohne",
        "return_of_premium": "ROP Beitragsgarantie Beitragsrückgewähr",
        "roll_up": "Verzinsung",
        "ratchet": "Höchststand Höchststandsgarantie",
        "greater_of": "Maximum",
    }
)
_REDUCTIONS = spellings({"pro_rata": "proportional anteilig", "dollar_for_dollar": "dollar absolut"})


def _number(name: str, aliases: str = "", high: float = 1e12) -> Column:
    return Column(name, "number", aliases, low=0, high=high)


COLUMNS = (
    shared.POLICY_ID,
    _number("weight", "Gewicht Anzahl"),
    shared.SEX,
    shared.BIRTH_DATE,
    shared.ENTRY_AGE,
    shared.AGE,
    shared.ISSUE_DATE,
    shared.DURATION,
    Column("term", "whole", "policy_term Laufzeit Aufschubzeit", required=True, low=1, high=LONGEST_TERM),
    _number("account", "account_value Fondsguthaben Guthaben").needed(),
    _number("fee", "Garantiegebühr Gebühr", 0.1).needed(),
    _number("surrender_charge", "Stornoabzug", 1),
    Column("death_benefit", "code", "GMDB Todesfallgarantie", codes=_BASE_CODES),
    Column("accumulation_benefit", "code", "GMAB Ablaufgarantie", codes=_BASE_CODES),
    Column("income_benefit", "code", "GMIB Rentengarantie", codes=_BASE_CODES),
    _number("premium_base", "Beitragssumme"),
    _number("roll_up_base", "Roll-up-Basis"),
    _number("ratchet_base", "Höchststand"),
    _number("roll_up_rate", "Roll-up-Satz", 0.2),
    Column("ratchet_at_maturity", "code", codes=shared.YES_NO),
    Column("reduction", "code", "Kürzung", codes=_REDUCTIONS),
    _number("annuity_ratio", high=5),
    _number("take_up", "Verrentungsquote", 1),
    _number("withdrawal_rate", "Entnahmesatz", 1),
    _number("withdrawal_total", "Restgarantie"),
    _number("withdrawal_amount", "Jahresentnahme"),
    Column("first_withdrawal_year", "whole", "erstes_Entnahmejahr", low=1, high=999),
    _number("step_up_rate", high=1),
    Column("step_up_years", "text"),
    Column("withdrawn", "code", "entnommen", codes=shared.YES_NO),
    _number("regular_premium", "Jahresbeitrag"),
    Column("premium_term", "whole", "Beitragszahlungsdauer Beitragsdauer", low=0, high=LONGEST_TERM),
    _number("premium_indexation", "Dynamik", 0.2),
    _number("initial_charge", "Abschlussgebühr", 0.5),
)
_NEUTRAL = {
    **dict.fromkeys(BENEFITS, "none"),
    "reduction": "pro_rata",
    **dict.fromkeys(["weight", "annuity_ratio", "take_up"], 1.0),
    "first_withdrawal_year": 1,
    "ratchet_at_maturity": False,
    "withdrawn": False,
    "step_up_years": "",
}
"""For what a policy does not state. Any other number is then 0."""


@dataclass(frozen=True, eq=False)
class InForce:
    """`policies` has a row for each policy, with all terms filled in. Bases are as after the last anniversary."""

    policies: pd.DataFrame
    valuation_date: date
    source: Source | None = None
    ended: int = 0

    def __len__(self) -> int:
        return len(self.policies)

    @property
    def portfolio(self) -> Portfolio:
        """Internal: for segments and for looking rates up."""
        return Portfolio(self.policies, self.valuation_date)

    @property
    def duration(self) -> IntArray:
        """The anniversaries that have passed."""
        return _duration(as_days(self.policies["issue_date"]), self.valuation_date)

    @property
    def years(self) -> int:
        """The most anniversaries that a policy has before it."""
        return int((self.policies["term"] - self.duration).max())

    def take(self, rows: ArrayLike, weights: ArrayLike | None = None) -> "InForce":
        """The policies at the positions `rows`, with new `weights` if given."""
        return InForce(self.portfolio.take(rows, weights).policies, self.valuation_date)


def read_in_force(
    source: Tabular, valuation_date: date, layout: PortfolioLayout | None = None, *, name: str = "policy"
) -> InForce:
    """Policies with no id are called `name:row`. Other columns than ours are kept, for segments and tables."""
    layout = layout or PortfolioLayout()
    forms = [("birth_date", "entry_age", "age"), ("issue_date", "duration"), (*BENEFITS, "withdrawal_rate")]
    records = Records(read_grid(source, layout), COLUMNS, layout, one_of=forms, keep_others=True)
    frame = records.frame
    others = [key for key in frame if key not in {column.name for column in COLUMNS}]

    issue = _issue_dates(records, valuation_date)
    duration = np.full(len(frame), np.nan)
    duration[~np.isnat(issue)] = _duration(issue[~np.isnat(issue)], valuation_date)
    frame["entry_age"] = entry_ages(records, issue, layout.age_rule, records.optional("age") - duration)
    frame["issue_date"] = issue.astype("datetime64[s]")
    live = ~(duration >= frame["term"])
    records.reject_gaps(["weight"])
    ids = records.optional("policy_id").where(live)
    twice = say("an earlier row has the same id")
    records.reject(ids.duplicated() & ids.notna(), "policy_id", twice, say("Give each row its own id."))
    assumed = _check_terms(records, live.to_numpy())
    records.findings += _remarks(records, live, assumed, others)

    frame, account = records.finish()
    policies = _complete(frame[live[frame.index]], name)
    if not (policies["weight"] > 0).any():
        message = say("{file}: no policy is in force after {day}. Check valuation_date.")
        raise InputError(message.format(file=account.name, day=valuation_date))
    return InForce(policies, valuation_date, account, len(frame) - len(policies))


def _duration(issue: DateArray, valuation_date: date) -> IntArray:
    return np.maximum(completed_months(issue, np.full(len(issue), np.datetime64(valuation_date))) // 12, 0)


def _issue_dates(records: Records, valuation_date: date) -> DateArray:
    """A policy that has only a duration has its anniversary on the valuation date."""
    issue = as_days(records.optional("issue_date", pd.NaT)).copy()
    duration = records.optional("duration")
    today = np.datetime64(valuation_date)
    counted = np.isnat(issue) & duration.notna().to_numpy()
    if counted.any():
        issue[counted] = anniversary(np.full(counted.sum(), today), -duration[counted].to_numpy(np.int64))
        message = say(
            "{file}: policies with no issue date, whose last anniversary is put on the valuation date: {count:,}."
        )
        records.findings.append(finding("note", message, file=records.name, count=int(counted.sum())))
    column = "issue_date" if "issue_date" in records.frame else "duration"
    records.reject(np.isnat(issue), column, MISSING_VALUE, say("Fill it in."))
    later = say("the policy begins after the valuation date")
    records.reject(issue > today, column, later, say('Check valuation_date, or set bad_rows = "skip".'))
    return issue


def _bases(records: Records) -> list[IntArray]:
    """The bits of each benefit's bases, by policy."""
    return [records.optional(name).map(BASES).fillna(0).to_numpy(np.int64) for name in BENEFITS]


def _check_terms(records: Records, live: BoolArray) -> list[str]:
    """A policy must state what its guarantees need. Returns the terms that matter to some and are left to defaults."""

    def positive(name: str) -> BoolArray:
        return (records.optional(name) > 0).to_numpy()

    def lacking(name: str, rows: BoolArray) -> BoolArray:
        return live & rows & records.optional(name).isna().to_numpy()

    death, accumulation, income = _bases(records)
    bases = death | accumulation | income
    withdraws = positive("withdrawal_rate")
    steps_up = positive("step_up_rate")
    needs = {
        "premium_base": bases & PREMIUM > 0,
        **dict.fromkeys(["roll_up_base", "roll_up_rate"], bases & ROLL_UP > 0),
        "ratchet_base": bases & RATCHET > 0,
        "annuity_ratio": income > 0,
        **dict.fromkeys(["withdrawal_total", "withdrawal_amount"], withdraws),
        **dict.fromkeys(["step_up_years", "withdrawn"], steps_up),
        "step_up_rate": records.optional("step_up_years").notna().to_numpy(),
        "premium_term": positive("regular_premium"),
    }
    reason = say("the policy's terms need this value")
    for name, rows in needs.items():
        cure = say("Fill in {name}, or set defaults = {{ {name} = … }}.", name=name)
        records.reject(lacking(name, rows), name, reason, cure)
    unrated = (positive("withdrawal_total") | positive("withdrawal_amount") | steps_up) & ~withdraws
    records.reject(live & unrated, "withdrawal_rate", reason, say("Give the withdrawal benefit its withdrawal_rate."))
    longer = say_as("variable annuity", "premiums are paid for longer than the term")
    records.reject(records.optional("premium_term") > records.frame["term"], "premium_term", longer, say("Correct it."))
    listed = records.optional("step_up_years", "").fillna("").astype("str").str.fullmatch(r"(\d{1,3}([ ,;]+\d{1,3})*)?")
    records.reject(~listed, "step_up_years", say("this is no list of policy years"), say("Write it like 5 10."))
    matters = {
        "surrender_charge": live,
        "take_up": income > 0,
        "ratchet_at_maturity": income & RATCHET > 0,
        "reduction": withdraws & (bases > 0),
        "first_withdrawal_year": withdraws,
        **dict.fromkeys(["initial_charge", "premium_indexation"], positive("regular_premium")),
    }
    return [name for name, rows in matters.items() if lacking(name, rows).any()]


def _remarks(records: Records, live: pd.Series, assumed: list[str], others: list[str]) -> Iterator[Finding]:
    def counted(level: Level, message: Text, rows: pd.Series, **values: str) -> Iterator[Finding]:
        count = int((records.sound & rows).sum())
        if count:
            yield finding(level, message, file=records.name, count=count, **values)

    message = say("{file}: policies that have matured by the valuation date and are left out: {count:,}.")
    yield from counted("note", message, ~live)
    bases = np.bitwise_or.reduce(_bases(records))
    unguaranteed = (bases == 0) & ~(records.optional("withdrawal_rate") > 0)
    yield from counted("warning", say("{file}: policies with no guarantee: {count:,}."), live & unguaranteed)
    message = say("{file}: policies with a {name} that none of their guarantees uses: {count:,}. Check {columns}.")
    for name, bit in (("roll_up_base", ROLL_UP), ("ratchet_base", RATCHET)):
        unused = (records.optional(name) > 0) & (bases & bit == 0)
        yield from counted("warning", message, live & unused, name=name, columns=listing(BENEFITS))
    if assumed:
        message = say("{file}: where a policy has no entry, it is valued with {terms}.")
        terms = listing(f"{name} = {str(_NEUTRAL.get(name, 0)).lower()}" for name in assumed)
        yield finding("warning", message, file=records.name, terms=terms)
    if others:
        message = say("{file}: these columns are no terms of a contract, and serve only segments and tables: {names}.")
        yield finding("note", message, file=records.name, names=listing(others, most=30))


def _complete(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    neutral = {column.name: 0.0 for column in COLUMNS if column.kind == "number"} | {"premium_term": 0} | _NEUTRAL
    filled = {
        key: frame[key].astype(object).fillna(value).astype(type(value)) if key in frame else value
        for key, value in neutral.items()
    }
    ids = f"{name}:" + frame.index.to_series().astype("str")
    frame = frame.assign(**filled, policy_id=frame["policy_id"].fillna(ids) if "policy_id" in frame else ids)
    frame["step_up_years"] = frame["step_up_years"].astype("str").str.replace(r"\D+", " ", regex=True)
    order = dict.fromkeys([*(column.name for column in COLUMNS), *frame])
    kept = [key for key in order if key in frame and key not in ("birth_date", "age", "duration")]
    return frame[kept].astype({"entry_age": np.int64, "term": np.int64}).reset_index(drop=True)
