"""The account of a file that has been read."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from bestand.common import Finding, Text, joined, say

_SHOWN = 5  # bad rows of one kind that an error spells out


@dataclass(frozen=True)
class Fault:
    """The rows that one rule rejected: `values` holds the offending text by row number."""

    column: str
    values: pd.Series
    reason: Text
    cure: Text

    def problems(self, file: str) -> Iterator[Text]:
        for row, value in self.values.head(_SHOWN).items():
            place = [say("{file}, row {row}", file=file, row=row)]
            if self.column:
                place.append(say("column '{column}'", column=self.column))
            if value:
                place.append(say("value {value!r}", value=value[:40]))
            yield joined(place) + ": " + self.reason + ". " + self.cure
        if (more := len(self.values) - _SHOWN) > 0:
            yield say("{file}: {count:,} more rows where {reason}.", file=file, count=more, reason=self.reason)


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
