"""Typed records from a grid. A bad row stops the run or is listed; it is never lost."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bestand.common.errors import InputError, Problems, listing, located
from bestand.common.words import Finding, Text, finding
from bestand.files import values
from bestand.files.columns import Column, standard_name
from bestand.files.grid import Grid, cell_text
from bestand.files.headers import check_names, find_header, match_headers, non_data_rows
from bestand.files.layout import Layout
from bestand.files.parsing import parse

MISSING_VALUE = Text("the value is missing", "der Wert fehlt")
_SHOWN = 5  # bad rows of one kind that an error spells out


@dataclass(frozen=True)
class Fault:
    """The rows that one rule rejected: `values` holds the offending text by row number."""

    column: str
    values: pd.Series
    reason: Text
    cure: str


@dataclass(frozen=True)
class Source:
    """What became of a file's rows."""

    name: str
    rows: int
    skipped: tuple[Fault, ...] = ()
    findings: tuple[Finding, ...] = ()

    @property
    def skipped_rows(self) -> int:
        return len({row for fault in self.skipped for row in fault.values.index})


class Records:
    """A file being read: `frame` has the typed columns under the file's row numbers.

    `one_of` lists groups of columns of which the file needs at least one. With `keep_others`, the columns that nobody
    asked for come along as labels. A reader adds its own rules with `reject` and then calls `finish`.
    """

    def __init__(
        self,
        grid: Grid,
        columns: Sequence[Column],
        layout: Layout,
        *,
        one_of: Sequence[Sequence[str]] = (),
        keep_others: bool = False,
    ) -> None:
        if grid.cells.empty:
            raise InputError(f"{grid.name}: the file is empty. Export it again.")
        self.name, self._layout = grid.name, layout
        self.findings: list[Finding] = []
        self._faults: list[Fault] = []
        self._problems = Problems()

        at = find_header(grid, columns, layout)
        self._headers = [str(text) for text in grid.cells.iloc[at]]
        check_names(columns, layout, self._headers, self._problems)
        self._positions = match_headers(self._headers, columns, layout, grid.name, self._problems)
        self._require(columns, one_of)
        self._columns = [*columns, *(self._other_columns(columns) if keep_others else [])]
        self._select_rows(grid, at)
        self.frame = pd.DataFrame(index=self._body.index)
        for column in self._columns:
            if column.name in self._positions or column.name in layout.defaults:
                with self._problems.gather():
                    self.frame[column.name] = self._read(column)
        if self._problems.found:
            self._stop()

    def header(self, name: str) -> str:
        return self._headers[self._positions[name]] if name in self._positions else name

    def optional(self, name: str, missing: object = np.nan) -> pd.Series:
        """The column, or `missing` in every row."""
        return self.frame[name] if name in self.frame else pd.Series(missing, self.frame.index)

    @property
    def unused(self) -> list[str]:
        """The headers of the columns that were not read."""
        return [header for at, header in enumerate(self._headers) if header and at not in self._positions.values()]

    @property
    def sound(self) -> pd.Series:
        """The rows that no rule has rejected so far."""
        return ~self._rejected

    def reject(self, rows: ArrayLike, name: str, reason: Text, cure: str) -> None:
        """Mark the so far sound rows in the mask `rows` as bad because of the column `name`."""
        self._fault(np.asarray(rows) & self.sound.to_numpy(), name, reason, cure)

    def reject_gaps(self, names: Iterable[str]) -> None:
        """A file may lack these columns. But where it has one, every row needs a value."""
        for name in self.frame.columns.intersection(list(names)):
            self.reject(self.frame[name].isna(), name, MISSING_VALUE, "Fill it in.")

    def refuse(self, problem: str) -> None:
        """Make `finish` stop for a problem of the whole file."""
        self._problems.add(f"{self.name}: {problem}")

    def finish(self) -> tuple[pd.DataFrame, Source]:
        if self._problems.found or (self._faults and (self._layout.bad_rows == "stop" or self._rejected.all())):
            self._stop()
        if self._faults:
            self.findings.append(
                finding(
                    "warning",
                    "{file}: bad rows left out: {count:,}. They are listed in skipped-rows.csv.",
                    "{file}: fehlerhafte Zeilen ausgelassen: {count:,}. Sie stehen in skipped-rows.csv.",
                    file=self.name,
                    count=int(self._rejected.sum()),
                )
            )
        return self.frame[self.sound], Source(self.name, len(self.frame), tuple(self._faults), tuple(self.findings))

    def _require(self, columns: Sequence[Column], one_of: Sequence[Sequence[str]]) -> None:
        present = {*self._positions, *self._layout.columns, *self._layout.defaults}
        for names in [*([column.name] for column in columns if column.required), *one_of]:
            if present.isdisjoint(names):
                # Without a single known header, the top row may well be a person's data.
                seen = f" It has: {listing(filter(None, self._headers), 25)}." if self._positions else ""
                for key, header in self._layout.columns.items():
                    seen += f" columns.{key} takes '{header}'." if standard_name(header, columns) in names else ""
                self._problems.add(
                    f"{self.name}: the column {' or '.join(names)} is missing.{seen} "
                    f'Add it, or name its header with columns = {{ {names[0]} = "…" }}.'
                )

    def _other_columns(self, columns: Sequence[Column]) -> list[Column]:
        ours = {values.simplify(column.name) for column in columns}
        for at, header in enumerate(self._headers):
            if header and at not in self._positions.values() and values.simplify(header) not in ours:
                self._positions.setdefault(header, at)
        names = dict.fromkeys([*self._positions, *self._layout.defaults])
        return [Column(name, "label") for name in names if values.simplify(name) not in ours]

    def _select_rows(self, grid: Grid, at: int) -> None:
        body = grid.cells.iloc[at + 1 :]
        required = [
            self._positions[c.name]
            for c in self._columns
            if c.required and not c.may_be_empty and c.name in self._positions
        ]
        empty, other = non_data_rows(body, required)
        if other.any():
            self.findings.append(
                finding(
                    "note",
                    "{file}: read as totals or footers, not as data: row {rows}.",
                    "{file}: als Summen- oder Fußzeile gelesen, nicht als Daten: Zeile {rows}.",
                    file=self.name,
                    rows=listing(body.index[other]),
                )
            )
        data = ~(empty | other).to_numpy()
        self._body = body[data]
        self._rejected = pd.Series(False, self._body.index)
        if self._body.empty:
            self._problems.add(f"{self.name}: there are no rows below the header. Export it again.")
            self._stop()
        if grid.widths is not None:
            named = len(np.trim_zeros(np.array(self._headers) != "", "b"))
            short = grid.widths[at + 1 :][data] < named
            long = self._body.iloc[:, grid.widths[at] :].ne("").any(axis=1).to_numpy()
            reason = Text(
                "the row has more or fewer fields than the header",
                "die Zeile hat mehr oder weniger Felder als die Kopfzeile",
            )
            self._fault(
                short | long, "", reason, "Give it a field for each column, and quote values that hold the separator."
            )
        self._aligned = self.sound.to_numpy()

    def _fault(self, rows: ArrayLike, name: str, reason: Text, cure: str) -> None:
        mask = np.asarray(rows)
        if mask.any():
            self._faults.append(Fault(self.header(name), self._cells(name)[mask], reason, cure))
            self._rejected = self._rejected | mask

    def _stop(self) -> None:
        for fault in self._faults:
            for row, value in fault.values.head(_SHOWN).items():
                column = f", column '{fault.column}'" if fault.column else ""
                shown = f", value {value[:40]!r}" if value else ""
                self._problems.add(f"{self.name}, row {row}{column}{shown}: {fault.reason.en}. {fault.cure}")
            if len(fault.values) > _SHOWN:
                self._problems.add(f"{self.name}: {len(fault.values) - _SHOWN:,} more rows where {fault.reason.en}.")
        self._problems.stop_if_any()

    def _read(self, column: Column) -> pd.Series:
        """Parse each distinct text once."""
        name = column.name
        where, distinct = pd.factorize(self._cells(name).where(self._aligned, ""))
        texts = pd.Series(distinct, dtype="str")
        if codes := {code.lower(): str(meaning) for code, meaning in self._layout.codes.get(name, {}).items()}:
            texts = texts.str.lower().map(codes).astype("str").fillna(texts)
        with located(f"{self.name}, column '{self.header(name)}':"):
            parsed = parse(column, texts, partial(self._decimal_mark, name), self._layout.date_order)
        for bad, reason, cure in parsed.faults:
            self._fault(bad.to_numpy()[where], name, reason, cure)
        typed = parsed.values
        if name in self._layout.defaults:
            default = self._default(column)
            typed = pd.Series([default] * len(typed)) if parsed.empty.all() else typed.mask(parsed.empty, default)
        elif column.required and not column.may_be_empty:
            cure = f"Fill it in, or set defaults = {{ {name} = … }}."
            self._fault(parsed.empty.to_numpy()[where] & self._aligned, name, MISSING_VALUE, cure)
        return typed.take(where).set_axis(self._body.index)

    def _cells(self, name: str) -> pd.Series:
        if name in self._positions:
            return self._body[self._positions[name]]
        return pd.Series("", self._body.index, dtype="str")

    def _decimal_mark(self, name: str, texts: pd.Series) -> str:
        """The column's own values decide. Where all are like 1.250, the file's other numbers do, if they agree."""
        if self._layout.decimal:
            return self._layout.decimal
        point, comma, doubtful = values.decimal_votes(texts)
        if point.any() or comma.any() or not doubtful.any():
            return "," if comma.sum() > point.sum() else "."
        others = [self._cells(c.name).drop_duplicates() for c in self._columns if c.kind in ("number", "whole")]
        point, comma, _ = values.decimal_votes(pd.concat([texts, *others]))
        example = texts[doubtful].iloc[0]
        if point.any() == comma.any():
            raise InputError(
                f'{example!r} may have a decimal mark or a thousands mark. Set decimal = "," or decimal = ".".'
            )
        mark = "," if comma.any() else "."
        self.findings.append(
            finding(
                "note",
                "{file}: in the column {column}, values such as {example} are read with '{mark}' as the decimal "
                "mark, like the file's other numbers.",
                "{file}: In der Spalte {column} gilt für Werte wie {example} „{mark}“ als Dezimalzeichen, wie bei "
                "den übrigen Zahlen der Datei.",
                file=self.name,
                column=self.header(name),
                example=example,
                mark=mark,
            )
        )
        return mark

    def _default(self, column: Column) -> object:
        value = self._layout.defaults[column.name]

        def decimal_mark(texts: pd.Series) -> str:
            _, comma, doubtful = values.decimal_votes(texts)
            if doubtful.any():
                raise InputError("it is ambiguous. Write it as a number, without quotes.")
            return "," if comma.any() else "."

        with located(f"defaults.{column.name} = {value!r}:"):
            parsed = parse(column, pd.Series([cell_text(value)], dtype="str"), decimal_mark, self._layout.date_order)
            for bad, reason, cure in [*parsed.faults, (parsed.empty, MISSING_VALUE, "Give one.")]:
                if bad.any():
                    raise InputError(f"{reason.en}. {cure}")
        return parsed.values[0]
