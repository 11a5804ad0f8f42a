"""The policies in force at the valuation date, read from one or more extracts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bestand.common import InputError, say, suggest
from bestand.common.arrays import BoolArray, DateArray, FloatArray
from bestand.common.dates import DAY, AgeRule, anniversary, as_days, completed_months, year_of
from bestand.files.grid import Tabular, column_text, read_grid
from bestand.files.layout import Layout
from bestand.files.lives import entry_ages
from bestand.files.parsing import repeated
from bestand.files.records import MISSING_VALUE, Records, Source
from bestand.valuation.contracts.extract import COLUMNS, open_extract
from bestand.valuation.contracts.features import check_terms
from bestand.valuation.contracts.products import SAVINGS, spans

_REPLACED = ("claim_date", "birth_date", "age", "duration", "issue_year", "issue_month")  # by entry_age and issue_date


class PortfolioLayout(Layout):
    """How to read an extract."""

    age_rule: AgeRule = "nearest"
    """Turns a date of birth into an entry age."""


@dataclass(frozen=True, eq=False)
class Portfolio:
    """`policies` has a row for each policy in force, with entry_age and issue_date for every form of age and date."""

    policies: pd.DataFrame
    valuation_date: date
    sources: tuple[Source, ...] = ()
    ended: int = 0

    def __len__(self) -> int:
        return len(self.policies)

    @property
    def weights(self) -> FloatArray:
        return self.policies["weight"].to_numpy()

    @cached_property
    def elapsed(self) -> FloatArray:
        """Years from issue to the end of the valuation date."""
        return _elapsed(as_days(self.policies["issue_date"]), self.valuation_date)

    @cached_property
    def years_left(self) -> FloatArray:
        """Internal: by policy, until its latest end."""
        return spans(self.policies) - self.elapsed

    @cached_property
    def years(self) -> int:
        """Whole years until the last policy has ended, at least 1."""
        if not len(self):
            message = say("no policy is in force at the valuation date. Check that date, and the policies' terms.")
            raise InputError(message)
        return max(1, int(np.ceil(self.years_left.max())))

    def take(self, rows: ArrayLike, weights: ArrayLike | None = None) -> "Portfolio":
        """The policies at the positions `rows`, with new `weights` if given."""
        policies = self.policies.iloc[np.asarray(rows)].reset_index(drop=True)
        return Portfolio(policies if weights is None else policies.assign(weight=weights), self.valuation_date)

    def column(self, name: str) -> pd.Series:
        """A column, or one of age, duration and issue_year, which follow from the dates."""
        if name == "issue_year":
            return pd.Series(year_of(as_days(self.policies["issue_date"])))
        if name in ("age", "duration"):
            return pd.Series(self.elapsed.astype(np.int64)) + (self.policies["entry_age"] if name == "age" else 0)
        if name not in self.policies:
            hint = suggest(name, [*self.policies, "age", "duration", "issue_year"])
            raise InputError(say("the portfolio has no column '{name}'. {hint}", name=name, hint=hint))
        return self.policies[name]

    def optional(self, name: str) -> FloatArray:
        """Internal: an amount that a policy need not have, with NaN where it has none."""
        return self.policies[name].to_numpy(dtype=float) if name in self.policies else np.full(len(self), np.nan)

    def segments(self, by: Sequence[str]) -> pd.Series:
        """Each policy's segment: its values in the columns `by`, joined by a slash."""
        if not by:
            return pd.Series("all", self.policies.index, dtype="str")
        return segment_names([self.column(name) for name in dict.fromkeys(by)])

    def summary(self, by: Sequence[str] = ("product",)) -> pd.DataFrame:
        """Policies and sums insured, by segment."""
        sums = pd.DataFrame({"policies": self.weights, "benefit": self.weights * self.policies["benefit"]})
        return sums.groupby(self.segments(by).rename("segment")).sum()


def segment_names(columns: Sequence[pd.Series]) -> pd.Series:
    parts = [column_text(column).replace("", "–") for column in columns]
    if len(parts) == 1:
        return parts[0]
    names = parts[0].str.cat(parts[1:], sep="/")
    if names.nunique() < len(pd.concat(parts, axis=1, ignore_index=True).drop_duplicates()):
        message = say("two segments would have the same name, because their values hold slashes.")
        raise InputError(message + " " + say("Rename the values with codes."))
    return names


def read_portfolio(
    source: Tabular,
    valuation_date: date,
    layout: PortfolioLayout | None = None,
    *,
    name: str = "policy",
    by: Sequence[str] = (),
) -> Portfolio:
    """One extract. Policies with no id are called `name:row`. `by` names attributes that may hold numbers."""
    columns, keep, account, ended = _checked(source, valuation_date, layout or PortfolioLayout(), by)
    return Portfolio(_complete(columns, keep, name), valuation_date, (account,), ended)


def _checked(
    source: Tabular, valuation_date: date, layout: PortfolioLayout, by: Sequence[str]
) -> tuple[dict[str, pd.Series], BoolArray, Source, int]:
    """The columns, the mask of the rows in force, the account, and the number that have ended."""
    extract = open_extract(read_grid(source, layout), layout, by, valuation_date)
    records, issue, by_duration = extract.records, extract.issue, extract.by_duration
    frame = records.frame

    elapsed = np.full(len(frame), np.nan)
    elapsed[~np.isnat(issue)] = _elapsed(issue[~np.isnat(issue)], valuation_date)
    frame["entry_age"] = entry_ages(records, issue, layout.age_rule, records.optional("age") - np.floor(elapsed))
    frame["issue_date"] = issue.astype("datetime64[s]")
    check_terms(records, elapsed, valuation_date)
    left = spans(frame) - elapsed
    ended = (left < 0) | (by_duration & (left <= 0))
    if "policy_id" in frame:
        twice = repeated(frame["policy_id"].mask(ended) if ended.any() else frame["policy_id"])
        records.reject(twice, "policy_id", say("an earlier row has the same id"), say("Give each row its own id."))
    if "weight" in frame:
        cure = say("Fill it in, or set defaults = { weight = 1 }.")
        records.reject(frame["weight"].isna(), "weight", MISSING_VALUE, cure)
    _report_assumptions(records, ended, by_duration, elapsed)
    columns = {key: frame[key] for key in frame if key not in _REPLACED}
    return columns, (records.sound & ~ended).to_numpy(), records.account(), int((records.sound & ended).sum())


def combine(extracts: Mapping[str, Portfolio]) -> Portfolio:
    """Several extracts as one. If an id occurs in more than one, every id gets its extract's name in front."""
    parts = list(extracts.values())
    policies = pd.concat([part.policies for part in parts], ignore_index=True)
    if repeated(policies["policy_id"]).any():
        named = [f"{name}:" + part.policies["policy_id"] for name, part in extracts.items()]
        policies["policy_id"] = pd.concat(named, ignore_index=True)
    if "lump_sum_option" in policies:
        policies["lump_sum_option"] = policies["lump_sum_option"].eq(True)
    if not (policies["weight"] > 0).any():
        message = say(
            "no policy is in force after {day}. Check valuation_date, and the dates, terms and weights in the files."
        )
        raise InputError(message.format(day=parts[0].valuation_date))
    sources = tuple(source for part in parts for source in part.sources)
    return Portfolio(policies, parts[0].valuation_date, sources, sum(part.ended for part in parts))


def _elapsed(issue: DateArray, valuation_date: date) -> FloatArray:
    where, days = pd.factorize(issue.view(np.int64), size_hint=1 << 14)
    issue = days.view(issue.dtype)
    start = np.full(len(issue), np.datetime64(valuation_date) + DAY)
    years = completed_months(issue, start) // 12
    last = anniversary(issue, years)
    return (years + (start - last) / (anniversary(issue, years + 1) - last))[where]


def _report_assumptions(records: Records, ended: pd.Series, by_duration: pd.Series, elapsed: FloatArray) -> None:
    """What the reader must know about rows that are left out or completed."""
    frame, in_force = records.frame, ~ended
    savings = in_force & frame["product"].isin(SAVINGS)
    deferred = in_force & (frame["product"] == "deferred_annuity")
    message = say("{file}: policies that have ended by the valuation date and are left out: {count:,}.")
    records.report_rows("note", ended, message)
    message = say(
        "{file}: policies with a duration and no issue date, whose next anniversary and premium are put on the "
        "day after the valuation date: {count:,}."
    )
    records.report_rows("note", in_force & by_duration, message)
    message = say(
        "{file}: policies that begin on the day after the valuation date, with their first premium still to "
        "come: {count:,}. If it has been paid, give their issue_date."
    )
    records.report_rows("warning", in_force & (elapsed == 0) & (frame["premium_term"] > 0), message)
    message = say("{file}: policies with no tariff, and so with no first-order mortality and no loadings: {count:,}.")
    records.report_rows("warning", in_force & records.optional("tariff").isna(), message)
    message = say(
        "{file}: savings policies with no entry in guaranteed_surrender, valued without a guaranteed surrender "
        "value: {count:,}."
    )
    records.report_rows("warning", savings & records.optional("guaranteed_surrender").isna(), message)
    message = say("{file}: deferred annuities with no entry in lump_sum_option, valued without that option: {count:,}.")
    unknown_option = records.optional("lump_sum_option").isna()
    records.report_rows("warning", deferred & (elapsed <= frame["term"]) & unknown_option, message)
    message = say("{file}: deferred annuities whose deferment is over, valued as annuities in payment: {count:,}.")
    records.report_rows("warning", deferred & (elapsed > frame["term"]), message)


def _complete(columns: dict[str, pd.Series], keep: BoolArray, name: str) -> pd.DataFrame:
    """Empties `columns` one by one, so that no more than one is held twice."""
    numbers, rows = columns["product"].index, slice(None) if keep.all() else keep
    frame = pd.DataFrame(index=pd.RangeIndex(keep.sum()))
    for key in list(columns):
        column = pd.Series(columns.pop(key).array[rows], copy=False)
        if key in ("guaranteed_surrender", "lump_sum_option"):
            column = column.eq(True)
        elif key in ("entry_age", "term", "premium_term"):
            column = column.astype(np.int64)
        elif isinstance(column.dtype, pd.CategoricalDtype):
            column = pd.Series(column.cat.categories.astype("str").array.take(column.array.codes, allow_fill=True))
        frame[key] = column
    blank = {"policy_id": pd.Series(None, dtype="str"), "weight": 1.0, "guaranteed_surrender": False}
    frame = frame.assign(**{key: value for key, value in blank.items() if key not in frame})
    if frame["policy_id"].hasnans:
        frame["policy_id"] = frame["policy_id"].fillna(f"{name}:" + column_text(pd.Series(numbers[rows])))
    if "status" in frame:
        frame["premium_term"] = frame["premium_term"].mask(frame["status"] == "paid_up", 0)
    return frame[[key for key in dict.fromkeys([*(column.name for column in COLUMNS), *frame]) if key in frame]]
