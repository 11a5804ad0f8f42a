"""Last year's table, and the experience that is new to it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.checks.control import Trial
from bestand.assumptions.experience.experience import Experience, for_table
from bestand.assumptions.fit.dynamic_lapse import SPREAD, SpreadResponse
from bestand.assumptions.fit.preparation import Preparation
from bestand.common import Finding, finding, listing, say
from bestand.tables.table import RateTable

_NO_SPREADS = say(
    "Last year's table depends on the spread, and none is given. It is tested at last year's mean spread."
)
_LEFT_OUT = say(
    "Last year's table has no rate for {count:,} of {total:,} cells, with {events:,.0f} events. They are not tested."
)


@dataclass(frozen=True, eq=False)
class LastYear:
    """`experience` must begin after the period that `table` was fitted on."""

    table: RateTable
    experience: Experience
    response: SpreadResponse | None = None

    def trial(self, preparation: Preparation, findings: list[Finding]) -> Trial | None:
        """Cells for which the table has no rate, such as those of a new channel, are left out and counted."""
        cells = for_table(preparation.cells(self.experience, []), self.experience.outcome, self.table.axes)
        if not cells.get("year_weight", pd.Series([1.0])).any():
            findings.append(finding("warning", "Last year's table is not tested: the new years have the weight 0."))
            return None
        if missing := [axis for axis in self.table.axes if axis not in cells]:
            message = say("Last year's table is not tested: it depends on {names}, which the experience lacks.")
            findings.append(finding("warning", message, names=listing(missing)))
            return None
        q = np.broadcast_to(self.table.find(cells), len(cells))
        if self.response:
            if SPREAD not in cells:
                findings.append(finding("warning", _NO_SPREADS))
            q = self.response.applied(q, cells.get(SPREAD, self.response.base))
        unknown = np.isnan(q)
        if unknown.any():
            events = cells["events"][unknown].sum()
            findings.append(finding("warning", _LEFT_OUT, count=int(unknown.sum()), total=len(cells), events=events))
        if unknown.all():
            return None
        subject = say("Last year's table")
        if period := self.experience.period:
            subject = say("{table}, on the experience from {start},", table=subject, start=period[0])
        return Trial("previous", subject, cells[~unknown], q[~unknown], list(self.table.axes))
