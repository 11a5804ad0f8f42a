"""The account of a file that has been read."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from bestand.common.words import Finding, Text

_SHOWN = 5  # bad rows of one kind that an error spells out


@dataclass(frozen=True)
class Fault:
    """The rows that one rule rejected: `values` holds the offending text by row number."""

    column: str
    values: pd.Series
    reason: Text
    cure: Text | str

    def problems(self, file: str) -> Iterator[Text | str]:
        for row, value in self.values.head(_SHOWN).items():
            column = f", column '{self.column}'" if self.column else ""
            shown = f", value {value[:40]!r}" if value else ""
            yield f"{file}, row {row}{column}{shown}: {self.reason.en}. {self.cure}"
        if len(self.values) > _SHOWN:
            yield f"{file}: {len(self.values) - _SHOWN:,} more rows where {self.reason.en}."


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
