"""Exports from GENESIS, the database of the Statistisches Bundesamt: values by period, sex and single age.

Period and sex may stand in the heading, in columns left of the age, or in rows of their own. Umlauts may be damaged.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.common import Finding, InputError, Text, finding, listing, say
from bestand.files.grid import Grid
from bestand.files.source import Source
from bestand.files.values import parse_numbers

OPEN_AGE = r"(?i)\d+\s*(?:Jahre|years)?\s*(?:\+|und mehr|und .{1,3}lter|and over|and more)"
_TITLE = r"(?i)(?:GENESIS-)?(?:Tabelle|Table): \d{5}-"
_AGE = re.compile(r"(?i)(\d{1,3})[-\s]*(?:J.{1,3}hrige|Jahre?|years?)|un[td]er\s1\s(?:Jahr|year)")
_PERIOD = re.compile(r"\d{4}(?:/\d{2,4})?|\d{1,2}[./]\d{1,2}[./]\d{4}|\d{4}-\d\d-\d\d")
_SEXES = {"M": re.compile(r"(?i)m.{1,3}nnlich|male"), "F": re.compile("(?i)weiblich|female")}
_TOTAL = re.compile("(?i)insgesamt|zusammen|total")
_UNKNOWN_AGE = "(?i).*(?:unbekannt|unknown)"
_NONE, _WITHHELD = ("-", "–"), ("", ".", "...", "…", "x", "/")


@dataclass(frozen=True, eq=False)
class Export:
    """`cells` has a row for each value: row, column, label, age, period, sex, tags and text.

    `label` is the text in the age column, `age` NaN where that is no single age, and `tags` the value's other
    headings apart from "Insgesamt". Flag columns and totals over all ages are gone.
    """

    name: str
    heading: pd.DataFrame
    cells: pd.DataFrame

    def totals(self, cells: pd.DataFrame) -> pd.DataFrame:
        """Of `cells`, those that are not broken down further than by period, sex and age."""
        common = frozenset.intersection(*cells["tags"].unique())
        whole = cells[[tags == common for tags in cells["tags"]]]
        if set(whole["sex"]) != set(cells["sex"]):
            kinds = sorted(frozenset.union(*cells["tags"].unique()) - common)
            message = say("{file}: the values are split into {kinds}. Export one of these, or their total.")
            raise InputError(message.format(file=self.name, kinds=listing(kinds)))
        if (twice := whole.duplicated(["period", "sex", "label"])).any():
            message = say(
                "{file}, row {row}: there is a second value for the same period, sex and age. Export the table by "
                "these three alone."
            )
            raise InputError(message.format(file=self.name, row=whole["row"][twice].iloc[0]))
        return whole

    def refuse(self, cells: pd.DataFrame, reason: Text) -> None:
        """Stop if there are any `cells`."""
        if len(cells):
            message = say("{file}, row {row}, column {column}, value {value!r}: {reason}")
            places = ({"row": c.row, "column": letter(c.column), "value": c.text[:40]} for c in cells[:5].itertuples())
            raise InputError(*(message.format(file=self.name, reason=reason, **place) for place in places))

    def account(self, cells: pd.DataFrame) -> Source:
        """Says which of `cells` have no single age."""
        findings: list[Finding] = []
        if others := list(cells["label"][cells["age"].isna()].unique()):
            message = say("{file}: left out, as they are no single ages: {labels}.")
            findings.append(finding("note", message, file=self.name, labels=listing(others)))
        return Source(self.name, cells["row"].nunique(), findings=tuple(findings))


def letter(position: int) -> str:
    """A column as a spreadsheet names it."""
    return (letter(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)


def read_export(grid: Grid) -> Export | None:
    """None unless ages in words stand under a GENESIS title, or under a heading that names a sex."""
    top = grid.cells.head(60).astype("str")
    aged = top.iloc[:, :5].map(lambda text: bool(_AGE.fullmatch(text))).to_numpy(dtype=bool)
    if not aged.any():
        return None
    at = int(aged.sum(axis=0).argmax())
    first = int(aged[:, at].argmax())
    above = top.iloc[:first]
    if not any(re.match(_TITLE, text) or _sex(text) for text in above.to_numpy().ravel()):
        return None
    headed = np.flatnonzero(above.iloc[:, at + 1 :].ne("").any(axis=1))
    start = int(headed[-1]) + 1 if len(headed) else first
    cells = grid.cells.astype("str")
    heading, body = cells.iloc[:start], cells.iloc[start:]
    values = body.iloc[:, at + 1 :]
    filled = values.apply(lambda texts: texts.str.match(r"[+-]?\d") | texts.isin(_NONE))
    if not filled.to_numpy().any() or filled.empty:
        raise InputError(say("{file}: there are no values beside the ages. Export it again.", file=grid.name))
    for row, texts in heading.iloc[:, at + 1 :].iterrows():
        if any(re.fullmatch(r"[\d.,]*\d", text) and not _PERIOD.fullmatch(text) for text in texts):
            message = say("{file}, row {row}: the values have no single age beside them. Export it again.")
            raise InputError(message.format(file=grid.name, row=row))
    merged = heading.iloc[:, at + 1 :].replace("", np.nan).ffill(axis=1).fillna("")
    columns = {column: _sort_out(list(merged[column])) for column in values if filled[column].any()}
    return Export(grid.name, heading, _melt(grid.name, body, at, columns, filled.any(axis=1)))


def read_counts(export: Export, name: str, *, year_end: bool) -> tuple[pd.DataFrame, Source]:
    """Year, sex, age and the count as `name`. A dash is 0; a value that is withheld has no row."""
    cells = export.cells[export.cells["sex"] != ""]
    if cells.empty:
        message = say("{file}: no values are headed männlich or weiblich. Export the table by sex.")
        raise InputError(message.format(file=export.name))
    cells = export.totals(cells)
    pattern = r"31[./]12[./]\d{4}|12/31/\d{4}|\d{4}-12-31" if year_end else r"\d{4}"
    if len(odd := cells[~cells["period"].str.fullmatch(pattern)]):
        message = say(
            "{file}, row {row}: the period is '{period}', but {name} must be given {when}. Check that this is the "
            "right file."
        )
        first, when = odd.iloc[0], say("on 31 December") if year_end else say("by calendar year")
        raise InputError(message.format(file=export.name, row=first["row"], period=first.period, name=name, when=when))
    texts = cells["text"].mask(cells["text"].isin(_NONE), "0")
    counts = np.fmax(parse_numbers(texts, "."), parse_numbers(texts, ","))  # 1.250 people are 1250
    sound = (counts >= 0) & (counts == np.floor(counts))
    export.refuse(cells[~sound & ~texts.isin(_WITHHELD)], say("this is no count. Correct it."))
    frame = cells.assign(year=cells["period"].str.extract(r"(\d{4})")[0], **{name: counts})
    frame = frame[["year", "sex", "age", name]].dropna().astype({"year": np.int64, "age": np.int64})
    return frame, export.account(cells)


def _sex(text: str) -> str:
    return next((sex for sex, pattern in _SEXES.items() if pattern.fullmatch(text)), "")


def _sort_out(texts: list[str]) -> tuple[str, str, frozenset[str]]:
    """The period, the sex and the other tags."""
    period = next(filter(_PERIOD.fullmatch, texts), "")
    tags = (text for text in texts if text and text != period and not _sex(text) and not _TOTAL.fullmatch(text))
    return period, next(filter(None, map(_sex, texts)), ""), frozenset(tags)


def _melt(
    name: str, body: pd.DataFrame, at: int, columns: dict[int, tuple[str, str, frozenset[str]]], filled: pd.Series
) -> pd.DataFrame:
    """A label left of the age, or in a row of its own, holds until the next of its kind."""
    labels, sections = [""] * at, {"period": "", "sex": "", "other": ""}
    records = []
    for row, texts, has_values in zip(body.index, body.to_numpy().tolist(), filled, strict=True):
        label, age = texts[at], _AGE.fullmatch(texts[at])
        if not age and not has_values:
            for text in filter(None, texts):
                is_sex = _sex(text) or _TOTAL.fullmatch(text)
                if not re.fullmatch(f"{OPEN_AGE}|.*unbekannt", text) and text not in _WITHHELD:
                    sections["period" if _PERIOD.fullmatch(text) else "sex" if is_sex else "other"] = text
            continue
        labels = [new or old for new, old in zip(texts, labels, strict=False)]
        if _TOTAL.fullmatch(label):
            continue
        if not (age or re.fullmatch(OPEN_AGE, label) or re.fullmatch(_UNKNOWN_AGE, label)):
            message = say("{file}, row {row}: {label!r} is no single age. Export the table by Altersjahre.")
            raise InputError(message.format(file=name, row=row, label=label[:40]))
        period, sex, tags = _sort_out([*labels, *sections.values()])
        years = float(age[1] or 0) if age else np.nan
        records += [
            (row, column, label, years, period or top_period, sex or top_sex, tags | top_tags, texts[column])
            for column, (top_period, top_sex, top_tags) in columns.items()
        ]
    return pd.DataFrame(records, columns=["row", "column", "label", "age", "period", "sex", "tags", "text"])
