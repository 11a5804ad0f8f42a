"""What a model values: policies, their best estimates, and the schedules that follow from the two."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from bestand.files.output.archive import CACHE
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.cohort import Conduct
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.schedule import Schedule, chunks

_FEW = 2000  # policies whose schedules are worth keeping between valuations


@dataclass(frozen=True, eq=False)
class Policies:
    portfolio: Portfolio
    bases: Bases
    _kept: dict[Conduct, list[Schedule]] = field(default_factory=dict, metadata=CACHE, kw_only=True)

    def schedules(self, conduct: Conduct) -> Iterable[Schedule]:
        if len(self.portfolio) > _FEW:
            return chunks(self.portfolio, self.bases, conduct)
        if conduct not in self._kept:
            self._kept[conduct] = list(chunks(self.portfolio, self.bases, conduct))
        return self._kept[conduct]
