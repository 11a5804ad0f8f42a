"""The keys of [solvency]."""

from typing import Annotated

from bestand.common.settings import ONE_OR_MORE, Share
from bestand.valuation.engine.closed_form import Interest
from bestand.valuation.solvency.insurer import Duration, Insurer


class SolvencySection(Insurer):
    rates: Annotated[tuple[Interest, ...], ONE_OR_MORE] = tuple(step / 1000 for step in range(61))
    bond_durations: Annotated[tuple[Duration, ...], ONE_OR_MORE] = tuple(step / 5 for step in range(10, 91))
    equity_quotas: Annotated[tuple[Share, ...], ONE_OR_MORE] = tuple(step / 100 for step in range(31))
