"""The portfolio by risk class, its reserves and its tariffs, in the report's chapter on the data."""

from collections.abc import Iterator, Mapping
from math import fsum

import numpy as np
import pandas as pd

from bestand.common import Text, joined, say, term, verbatim
from bestand.common.charts import Chart, Series, money_axis
from bestand.reports.content import Block, Cell, Charts, Heading, Number, Table
from bestand.sections import names
from bestand.sections.projection.stage import Projected
from bestand.sections.risk_classes.stage import RiskClasses
from bestand.study import KeyFigure, Study, Summary
from bestand.valuation.contracts.bases import TARIFF_TABLES, Tariff

_CLASS = say("Risk class")
_RATE = say("Guaranteed rate")
_SUMS = {
    "policies": names.POLICIES,
    "benefit": say("{it}, €", it=names.BENEFIT),
    "reserve": say("{it}, €", it=names.FIGURES["reserve"]),
}
_LOADINGS = {
    "alpha": (say("α, of the sum of premiums"), 1000, "‰"),
    "beta": (say("β, of the premium"), 100, "%"),
    "gamma": (say("γ, of the benefit"), 1000, "‰"),
    "payout_cost": (say("On annuities"), 100, "%"),
    "surrender_charge": (say("Surrender charge"), 100, "%"),
}
_MOST_BARS = 12


def chapter(study: Study) -> Iterator[Block]:
    classes = study[RiskClasses]
    yield from _portfolio(classes)
    yield from _reserves(classes.segments)
    if classes.tariffs:
        yield Heading(say("First-order bases"))
        yield _tariffs(classes.tariffs)


def summary(study: Study) -> Summary:
    reserve = study[Projected].projection.reserve
    amount = Number(reserve, ",.2f" if abs(reserve) < 1e5 else ",.0f", "€")  # a single contract to the cent
    return Summary([KeyFigure(names.FIGURES["reserve"], amount, ("portfolio", "reserve"))])


def _portfolio(classes: RiskClasses) -> Iterator[Block]:
    segments, rates = classes.segments[list(_SUMS)], classes.rates
    yield Heading(say("Portfolio by risk class"))
    yield say(
        "Policies in force: {total[policies]:,.0f}, with a reserve of {total[reserve]:,.0f} €. {classes}",
        total=segments.sum(),
        classes=say(
            "They fall into {count:,} risk classes by {by}. These are the segments of the later parts.",
            count=len(segments),
            by=joined([_column(name) for name in classes.by]),
        )
        if len(segments) > 1
        else say("They form one risk class."),
    )
    yield _sums(say("Policies in force"), _CLASS, segments, list(map(term, segments.index)))
    labels = [say("{rate:.2%}", rate=rate) for rate in rates.index]
    charts = [
        _bars(say("Reserve by risk class"), segments, list(map(term, segments.index))),
        _bars(say("Reserve by guaranteed rate"), rates, labels),
    ]
    if charts := [chart for chart in charts if len(chart.categories) > 1 and segments["reserve"].any()]:
        yield Charts(charts)
    cells = [Number(rate, ".2%") for rate in rates.index]
    yield _sums(say("Policies by guaranteed rate"), _RATE, rates, list(cells))


def _column(name: str) -> Text:
    return say("term") if name == "term" else term(name)


def _sums(caption: Text, first: Text, sums: pd.DataFrame, labels: list[Cell]) -> Table:
    rows: list[list[Cell]] = [[label, *map(Number, row)] for label, row in zip(labels, sums.to_numpy(), strict=True)]
    rows += [[names.TOTAL, *map(Number, sums.apply(fsum))]] * (len(rows) > 1)
    return Table(caption, [first, *_SUMS.values()], rows, total=len(rows) > 1)


def _bars(title: Text, sums: pd.DataFrame, labels: list[Text]) -> Chart:
    reserves = sums["reserve"].to_numpy()
    shown = np.sort(np.argsort(-reserves, kind="stable")[:_MOST_BARS])
    unit, label = money_axis(np.abs(reserves).max())
    if len(shown) < len(reserves):
        title = say("{title}: the {n} largest", title=title, n=len(shown))
    bars = Series(None, range(len(shown)), reserves[shown] / unit, "bars")
    return Chart(title, verbatim(""), label, [bars], categories=[labels[at] for at in shown])


def _reserves(segments: pd.DataFrame) -> Iterator[Block]:
    yield Heading(say("Reserves"))
    yield say(
        "The reserve is computed for each policy, prospectively, on the first-order bases and with the tariff's cost "
        "loadings. Where the input has a policy's reserve, that is used, and the computed one checks it."
    )
    if "given_reserve" not in segments:
        yield say("The input has no reserves, so the computed ones are not reconciled with the administration system.")
        return
    columns = {
        "policies_with_reserve": names.POLICIES,
        "given_reserve": say("In the input"),
        "computed_reserve": say("Computed"),
        "absolute_difference": say("Sum of absolute differences"),
    }
    booked = segments.loc[segments["policies_with_reserve"] > 0, list(columns)]
    rows: list[list[Cell]] = [[term(name), *map(Number, row)] for name, row in booked.iterrows()]
    rows.append([names.TOTAL, *map(Number, booked.apply(fsum))])
    caption = say("Reserves in the input against those computed, in €")
    yield Table(caption, [_CLASS, *columns.values()], rows, total=True)


def _tariffs(tariffs: Mapping[str, Tariff]) -> Table:
    used = {
        key: loading for key, loading in _LOADINGS.items() if any(getattr(tariff, key) for tariff in tariffs.values())
    }

    def tables(tariff: Tariff) -> Cell:
        found = [term(table.name) for key in TARIFF_TABLES if (table := getattr(tariff, key))]
        return joined(found) if found else say("none")

    rows: list[list[Cell]] = [
        [
            name,
            tables(tariff),
            *(Number(scale * getattr(tariff, key), ".2f", unit) for key, (_, scale, unit) in used.items()),
        ]
        for name, tariff in tariffs.items()
    ]
    headers = [say("Tariff"), say("Tables"), *(label for label, *_ in used.values())]
    return Table(say("Tables and cost loadings"), headers, rows)
