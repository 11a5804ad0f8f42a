"""The model's results as one input moves and all others hold."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from bestand.common import Finding, InputError, Text, finding, say, suggest, verbatim
from bestand.common.charts import Chart, Charted, Series, money_axis
from bestand.valuation.solvency.insurer import Insurer
from bestand.valuation.solvency.model import solvency
from bestand.valuation.solvency.state import state_at
from bestand.valuation.solvency.surplus import surplus_of

VARIED = {"rate": say("market rate"), "bond_duration": say("bond duration"), "equity_quota": say("equity quota")}
_PERCENT = (100, verbatim(", %"))
_AXES = {"rate": _PERCENT, "bond_duration": (1, say(", years")), "equity_quota": _PERCENT}
STRIKES = {"surplus": say("no investment surplus"), "buffer": say("unrealised losses at their limit")}
LINES = {
    "put": say("Buffer put"),
    "option_cost": say("Cost of options and guarantees"),
    "policyholder_surplus": say("Policyholders' future surplus"),
    "shareholder_surplus": say("Shareholders' future surplus"),
    "own_funds": say("Own funds"),
    "scr": say("SCR"),
    "solvency_ratio": say("Solvency ratio"),
    "credited_rate": say("Total credited rate"),
}


@dataclass(frozen=True, eq=False)
class Sweep(Charted):
    """`table` has the figures by level of `key`, and `refused` the reason for each level that the model cannot value.

    `strikes` are the rates at which the put changes its nature.
    """

    insurer: Insurer
    key: str
    table: pd.DataFrame
    refused: Mapping[float, str]
    strikes: Mapping[str, float]

    def summary(self) -> pd.DataFrame:
        return self.table

    @property
    def findings(self) -> list[Finding]:
        if not (levels := list(self.refused)):
            return []
        message = say(
            "The sensitivity to {key} leaves out {count} levels from {low:g} to {high:g}, which lie outside the model."
        )
        return [finding("note", message, key=self.key, count=len(levels), low=min(levels), high=max(levels))]

    def charts(self) -> list[Chart]:
        if self.table.empty:
            return []
        charts = [self._chart(say("Options and guarantees"), "put", "option_cost")]
        if self.key == "rate":
            charts.append(self._chart(say("Future surplus"), "policyholder_surplus", "shareholder_surplus"))
            charts.append(self._chart(LINES["credited_rate"], "credited_rate"))
        charts.append(self._chart(say("Own funds and SCR"), "own_funds", "scr"))
        return [*charts, self._chart(LINES["solvency_ratio"], "solvency_ratio")]

    def _chart(self, subject: Text, *figures: str) -> Chart:
        """Several figures are amounts, and a single one is a ratio."""
        table = self.table[list(figures)]
        unit, y_label = money_axis(table.abs().max(axis=None)) if len(figures) > 1 else (0.01, say("%"))
        scale, units = _AXES.get(self.key, (1, ""))
        series = [Series(LINES[key], scale * table.index, table[key] / unit, style=at) for at, key in enumerate(table)]
        marks = [(say("as valued"), getattr(self.insurer, self.key), 3, list(figures))]
        if "put" in figures:
            marks += [(STRIKES[name], at, 4 if name == "buffer" else 2, ["put"]) for name, at in self.strikes.items()]
        for label, level, style, names in marks:
            if level in table.index:
                series += [Series(label, [scale * level] * len(names), table.loc[level, names] / unit, "points", style)]
        varied = VARIED.get(self.key, verbatim(self.key))
        return Chart(say("{subject} by {varied}", subject=subject, varied=varied), varied + units, y_label, series)


def sweep(insurer: Insurer, key: str, levels: Iterable[float]) -> Sweep:
    """The rate of the data stays, so a move in `rate` revalues bonds and guarantee.

    The insurer's own level and the strikes join the levels that surround them.
    """
    numeric = [name for name, value in insurer if not isinstance(value, bool)]
    if key not in numeric:
        raise InputError(say("there is no input '{key}' to vary. {hint}", key=key, hint=suggest(key, numeric)))
    held = insurer.model_dump() | {"data_rate": insurer.rate_of_data}
    asked = sorted(set(map(float, levels)))
    as_valued = getattr(insurer, key)
    inside = [as_valued] if asked and as_valued is not None and asked[0] < as_valued < asked[-1] else []
    rows, refused = {}, {}

    def add(more: Iterable[float]) -> None:
        for level in more:
            try:
                rows[level] = solvency(Insurer(**held | {key: level})).figures()
            except InputError as error:
                refused[level] = str(error)

    add([*asked, *inside])
    strikes = dict(_strikes(Insurer(**held), min(rows), max(rows))) if key == "rate" and rows else {}
    add(strikes.values())
    table = pd.DataFrame.from_dict(rows, orient="index", dtype=float).sort_index().rename_axis(key)
    return Sweep(insurer, key, table, refused, strikes)


def _strikes(insurer: Insurer, low: float, high: float) -> Iterator[tuple[str, float]]:
    def distance(rate: float, name: str) -> float:
        surplus = surplus_of(insurer, state_at(insurer, rate))
        if name == "surplus":
            return surplus.investment
        return surplus.asset_gains + insurer.tolerated_losses * insurer.book_value

    for name in STRIKES:
        if np.sign(distance(low, name)) * np.sign(distance(high, name)) < 0:
            yield name, float(brentq(distance, low, high, args=(name,)))
