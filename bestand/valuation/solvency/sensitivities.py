"""The model's results as one input moves and all others hold."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from bestand.common.charts import Chart, Charted, Series, money_axis
from bestand.common.errors import InputError, suggest
from bestand.common.words import Finding, Text, finding, say, verbatim
from bestand.valuation.solvency.insurer import Insurer
from bestand.valuation.solvency.model import solvency
from bestand.valuation.solvency.state import state_at
from bestand.valuation.solvency.surplus import Surplus, surplus_of

VARIED = {"rate": say("market rate"), "bond_duration": say("bond duration"), "equity_quota": say("equity quota")}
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
        message = say(
            "The sensitivity to {key} leaves out {count} levels from {low:g} to {high:g}, which lie outside the model."
        )
        levels = list(self.refused)
        if not levels:
            return []
        return [finding("note", message, key=self.key, count=len(levels), low=min(levels), high=max(levels))]

    def charts(self) -> list[Chart]:
        if self.table.empty:
            return []
        options = self._chart(say("Options and guarantees"), "put", "option_cost")
        sharing = [
            self._chart(say("Future surplus"), "policyholder_surplus", "shareholder_surplus"),
            self._chart(LINES["credited_rate"], "credited_rate"),
        ]
        return [
            options,
            *(sharing if self.key == "rate" else []),
            self._chart(say("Own funds and SCR"), "own_funds", "scr"),
            self._chart(LINES["solvency_ratio"], "solvency_ratio"),
        ]

    def _chart(self, subject: Text, *figures: str) -> Chart:
        varied, table = VARIED.get(self.key, verbatim(self.key)), self.table
        shares, years = self.key in ("rate", "equity_quota"), self.key == "bond_duration"
        unit, y_label = money_axis(table[list(figures)].abs().max(axis=None)) if figures[1:] else (0.01, say("%"))
        scale, own = 100 if shares else 1, getattr(self.insurer, self.key)
        series = [
            Series(LINES[name], scale * table.index, table[name] / unit, style=at) for at, name in enumerate(figures)
        ]
        marks = [(say("as valued"), own, 3, list(figures))]
        if "put" in figures:
            marks += [(STRIKES[name], at, 2 + 2 * (name == "buffer"), ["put"]) for name, at in self.strikes.items()]
        series += [
            Series(label, [scale * level] * len(names), table.loc[level, names] / unit, "points", style)
            for label, level, style, names in marks
            if level in table.index
        ]
        units = ", %" if shares else say(", years") if years else ""
        title = say("{subject} by {varied}", subject=subject, varied=varied)
        return Chart(title, say("{varied}{units}", varied=varied, units=units), y_label, series)


def sweep(insurer: Insurer, key: str, levels: Iterable[float]) -> Sweep:
    """The rate of the data stays, so a move in `rate` revalues bonds and guarantee.

    The insurer's own level and the strikes join the levels that surround them.
    """
    numeric = [name for name, value in insurer if not isinstance(value, bool)]
    if key not in numeric:
        raise InputError(f"there is no input '{key}' to vary. {suggest(key, numeric)}")
    held, asked = insurer.model_dump() | {"data_rate": insurer.rate_of_data}, sorted(set(map(float, levels)))
    own = getattr(insurer, key)
    inside = [own] if asked and own is not None and asked[0] < own < asked[-1] else []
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
        found: Surplus = surplus_of(insurer, state_at(insurer, rate))
        if name == "surplus":
            return found.investment
        return found.asset_gains + insurer.tolerated_losses * insurer.book_value

    for name in STRIKES:
        if np.sign(distance(low, name)) * np.sign(distance(high, name)) < 0:
            yield name, float(brentq(distance, low, high, args=(name,)))
