"""Typed records from a grid. A bad row stops the run or is listed; it is never lost."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bestand.common import Finding, InputError, Level, Problems, Text, finding, joined, listing, located, say
from bestand.common.arrays import BoolArray
from bestand.files import values
from bestand.files.cells import Cells, Integers, cell_text, column_text
from bestand.files.columns import Column
from bestand.files.grid import Grid
from bestand.files.headers import check_names, find_header, match_headers, misaligned, non_data_rows, require
from bestand.files.layout import Layout
from bestand.files.parsing import CORRECT, MISSING_VALUE, identify, parse, parse_default, recode
from bestand.files.selection import Selection
from bestand.files.source import Fault, Source

__all__ = ["FILL_IN", "MISSING_VALUE", "Fault", "Records", "Source"]

FILL_IN = say("Fill it in.")
_MISALIGNED = say("the row has more or fewer fields than the header")
_ERROR = say("this is a spreadsheet's error value")


class Records:
    """A file being read: `frame` has the typed columns under the file's row numbers.

    `one_of` lists groups of columns of which the file needs at least one. With `keep_others`, the columns that nobody
    asked for come along as labels. A reader adds its own rules with `reject` and then calls `finish`.

    With `categories` or `compact`, labels and codes are Categoricals. With `compact`, a `text` column also holds
    integers of any size that are equal for equal texts and −1 for none. `additive` says that the rows will be summed,
    so that subtotals among them are refused.
    """

    def __init__(
        self,
        grid: Grid,
        columns: Sequence[Column],
        layout: Layout,
        *,
        one_of: Sequence[Sequence[str]] = (),
        keep_others: bool = False,
        categories: bool = False,
        compact: bool = False,
        additive: bool = False,
    ) -> None:
        self.name, self._layout, self._compact = grid.name, layout, compact
        self._categories = categories or compact
        self._declared_decimal, self._date_formats = grid.decimal, grid.date_formats
        self.findings: list[Finding] = list(grid.findings)
        self._faults: list[Fault] = []
        self._problems = Problems()

        at = find_header(grid, columns, layout)
        self._headers = grid.top[at]
        check_names(columns, layout, self._headers, self._problems)
        self._positions = match_headers(self._headers, columns, layout, grid.name, self._problems)
        for problem in require(self._headers, self._positions, columns, layout, one_of):
            self.refuse(problem)
        self._selection = Selection(self._headers, dict(self._positions), columns, layout)
        self._asked = {column.name for column in columns}
        self._columns = [*columns, *(self._other_columns(columns) if keep_others else [])]
        self._select_rows(grid, at, additive)
        self.frame = pd.DataFrame(index=self._body.numbers)
        for column in self._columns:
            if column.name in self._positions or column.name in layout.defaults:
                with self._problems.gather():
                    self.frame[column.name] = pd.Series(self._read(column), self.frame.index, copy=False)
        if self._problems.found:
            self._stop()

    def header(self, name: str) -> str:
        return self._headers[self._positions[name]] if name in self._positions else name

    def optional(self, name: str, missing: object = np.nan) -> pd.Series:
        """The column, or `missing` in every row."""
        return self.frame[name] if name in self.frame else pd.Series(missing, self.frame.index)

    @property
    def unused(self) -> list[str]:
        """The headers of the columns that were neither read nor used to choose rows."""
        used = {*self._positions.values(), *self._selection.used}
        return [header for at, header in enumerate(self._headers) if header and at not in used]

    @property
    def sound(self) -> pd.Series:
        """The rows that no rule has rejected so far."""
        return pd.Series(~self._rejected, self._body.numbers, copy=False)

    def reject(self, rows: ArrayLike, name: str, reason: Text, cure: Text = CORRECT) -> None:
        """Mark the so far sound rows in the mask `rows` as bad because of the column `name`."""
        self._fault(np.asarray(rows) & ~self._rejected, name, reason, cure)

    def reject_gaps(self, names: Iterable[str]) -> None:
        """A file may lack these columns. But where it has one, every row needs a value."""
        for name in self.frame.columns.intersection(list(names)):
            ids = self._compact and any(c.name == name and c.kind == "text" for c in self._columns)
            self.reject(self.frame[name] < 0 if ids else self.frame[name].isna(), name, MISSING_VALUE, FILL_IN)

    def report(self, level: Level, message: Text, **facts: object) -> None:
        """Add a finding. The file's name fills the placeholder `file`."""
        self.findings.append(finding(level, message, file=self.name, **facts))

    def report_rows(self, level: Level, rows: pd.Series, message: Text, **facts: object) -> None:
        """Add a finding if the mask `rows` has sound ones. Their number fills the placeholder `count`."""
        if count := int((rows & self.sound).sum()):
            self.report(level, message, count=count, **facts)

    def refuse(self, problem: Text) -> None:
        """Make `finish` stop for a problem of the whole file."""
        self._problems.add(joined([self.name, problem], ": "))

    def finish(self) -> tuple[pd.DataFrame, Source]:
        """The sound rows, and the account of all."""
        account, frame = self.account(), self.frame.copy(deep=False)
        if self._faults:
            frame = frame[~self._rejected]
            for name in frame.select_dtypes("category"):
                frame[name] = frame[name].cat.remove_unused_categories()
        return frame, account

    def account(self) -> Source:
        """`finish`, for a reader that takes the sound rows itself."""
        if self._problems.found or (self._faults and (self._layout.bad_rows == "stop" or self._rejected.all())):
            self._stop()
        if self._faults:
            message = say("{file}: bad rows left out: {count:,}. They are listed in skipped-rows.csv.")
            self.report("warning", message, count=int(self._rejected.sum()))
        return Source(self.name, len(self.frame), tuple(self._faults), tuple(self.findings))

    def _other_columns(self, columns: Sequence[Column]) -> list[Column]:
        ours = {values.simplify(column.name) for column in columns}
        for at, header in enumerate(self._headers):
            if header and at not in self._positions.values() and values.simplify(header) not in ours:
                self._positions.setdefault(header, at)
        names = dict.fromkeys([*self._positions, *self._layout.defaults])
        return [Column(name, "label") for name in names if values.simplify(name) not in ours]

    def _select_rows(self, grid: Grid, at: int, additive: bool) -> None:
        body, layout = grid.below(at), self._layout
        needed = [c.name for c in self._columns if c.required and not c.may_be_empty and c.name in self._positions]
        labels = {cell_text(value).lower() for wanted in layout.where.values() for value in wanted}
        empty, other = non_data_rows(body, [self._positions[name] for name in needed], labels)
        if other.any():
            message = say("{file}: read as totals or footers, not as data: row {rows}.")
            self.report("note", message, rows=listing(body.numbers[other]))
        body = body.keep(~(empty | other))
        if not len(body):
            self.refuse(say("there are no rows below the header. Export it again."))
            self._stop()
        odd = np.zeros(len(body), bool) if grid.widths is None else misaligned(body, self._headers, grid.widths[at])
        known = len(self._problems.found)
        with self._problems.gather(f"{self.name}:"):
            if layout.where or layout.where_not:
                chosen = self._selection.choose(body, self._date_formats) | odd  # shifted values prove nothing
                message = say("{file}: rows left out by where or where_not: {count:,} of {rows:,}.")
                self.report("note", message, count=(~chosen).sum(), rows=len(body))
                body, odd = body.keep(chosen), odd[chosen]
            if additive:
                self._selection.refuse_subtotals(body.keep(~odd))
        if len(self._problems.found) > known:
            self._stop()
        self._body, self._aligned, self._rejected = body, ~odd, np.zeros(len(body), bool)
        cure = say("Give it a field for each column, and quote values that hold the separator.")
        self._fault(odd, "", _MISALIGNED, cure)

    def _fault(self, rows: BoolArray, name: str, reason: Text, cure: Text) -> None:
        if rows.any():
            texts = self._cells(name).take(np.flatnonzero(rows)).text().set_axis(self._body.numbers[rows])
            self._faults.append(Fault(self.header(name), texts, reason, cure))
            self._rejected = self._rejected | rows

    def _stop(self) -> None:
        self._problems.found += [problem for fault in self._faults for problem in fault.problems(self.name)]
        self._problems.stop_if_any()

    def _read(self, column: Column) -> ArrayLike:
        name = column.name
        cells = self._cells(name).only(self._aligned)
        as_given = name not in self._layout.codes and name not in self._layout.defaults
        if as_given and column.kind == "date" and (days := cells.days()) is not None:
            self._check_given(column, np.isnat(days))
            return days
        if as_given and self._compact and column.kind == "text":
            self._check_errors(name, cells)
            ids = identify(cells)
            self._check_given(column, ids < 0)
            return ids
        where, typed = self._parse(column, cells)
        if column.kind == "text":
            return identify(Cells(typed, where)) if self._compact else typed.array.take(where)
        worded = column.kind in ("label", "code") or not Cells(typed).typed
        return (pd.Categorical(typed) if worded and self._categories else typed.array).take(where)

    def _parse(self, column: Column, cells: Cells) -> tuple[Integers, pd.Series]:
        """Each distinct text is parsed once. Returns each row's place among the values, and the values."""
        name, layout = column.name, self._layout
        where, texts = cells.occurring() if column.kind in ("text", "number") else cells.distinct()
        texts = recode(texts, layout.codes.get(name, {}))
        date_format = self._date_formats.get(self._positions.get(name, -1))
        with located(say("{file}, column '{column}':", file=self.name, column=self.header(name))):
            parsed = parse(column, texts, partial(self._decimal_mark, name), layout.date_order, date_format)
        for bad, reason, cure in parsed.faults:
            if bad.any():
                self._fault(bad.to_numpy()[where], name, reason, cure)
        if not parsed.faults and name in self._asked:
            self._check_errors(name, Cells(texts, where))
        if name not in layout.defaults:
            self._check_given(column, parsed.empty.to_numpy()[where])
            return where, parsed.values
        default = parse_default(column, layout.defaults[name], layout.date_order)
        if parsed.empty.all():
            return where, pd.Series([default] * len(texts))
        return where, parsed.values.mask(parsed.empty, default)

    def _check_errors(self, name: str, cells: Cells) -> None:
        """Any word passes for a label or an id, but #NV must not."""
        if not cells.typed:
            errors = values.is_error(column_text(cells.values)).to_numpy()
            self._fault(cells.spread(errors), name, _ERROR, say("Correct the formula behind it."))

    def _check_given(self, column: Column, empty: BoolArray) -> None:
        if column.required and not column.may_be_empty:
            cure = say("Fill it in, or set defaults = {{ {name} = … }}.", name=column.name)
            self._fault(empty & self._aligned, column.name, MISSING_VALUE, cure)

    def _cells(self, name: str) -> Cells:
        if name in self._positions:
            return self._body.columns[self._positions[name]]
        return Cells(pd.Series([""], dtype="str"), np.zeros(len(self._body), np.uint8))

    def _decimal_mark(self, name: str, texts: pd.Series) -> str:
        """The column's own values decide. Where all are like 1.250, the file's other numbers do, if they agree."""
        if self._layout.decimal:
            return self._layout.decimal
        point, comma, doubtful = values.decimal_votes(texts)
        if point.any() or comma.any() or not doubtful.any():
            return "," if comma.sum() > point.sum() else "."
        if self._declared_decimal:
            return self._declared_decimal
        others = (self._cells(c.name).occurring()[1] for c in self._columns if c.kind in ("number", "whole"))
        votes = [[False, False], *([vote.any() for vote in values.decimal_votes(each)[:2]] for each in others)]
        point, comma = np.transpose(votes)
        example, mark = texts[doubtful].iloc[0], "," if comma.any() else "."
        if point.any() == comma.any():
            raise InputError(values.AMBIGUOUS.format(value=example))
        message = say(
            "{file}: in the column {column}, values such as {example} are read with '{mark}' as the decimal mark, "
            "like the file's other numbers."
        )
        self.report("note", message, column=self.header(name), example=example, mark=mark)
        return mark
