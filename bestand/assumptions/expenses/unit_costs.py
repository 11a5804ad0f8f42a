"""Best-estimate expenses: running costs for each unit of a driver, and their inflation."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, StrictFloat, TypeAdapter

from bestand.assumptions.expenses.ledger import AMOUNT_DRIVERS, DRIVERS, Ledger
from bestand.common import Finding, InputError, Level, Problems, Text, finding, listing, say, suggest, verbatim
from bestand.common.charts import Chart, Charted, Series, money_axis
from bestand.common.settings import Rate, Settings
from bestand.files.records import Source

_Inflation = Annotated[Rate, Field(ge=-0.2, le=0.2)]
_LINE = ["group", "product", "driver"]
_STEEP = 0.10  # a yearly change in unit costs that is unlikely to last
_OFF_MARKET = 0.20


def _one_or_many(value: object) -> object:
    """Check the form that was given, so that an error does not speak of both."""
    form: Any = dict[str, _Inflation] if isinstance(value, Mapping) else _Inflation | None
    return TypeAdapter(form).validate_python(value)


class ExpenseModel(Settings):
    """What the ledger is checked against, and how its costs grow."""

    ledger_total: StrictFloat | None = Field(default=None, gt=0)
    """The costs of the latest year in the accounts."""
    tolerance: Rate = Field(default=0.001, ge=0, le=0.1)
    """The share of `ledger_total` by which the file may differ."""
    inflation: Annotated[float | dict[str, float] | None, BeforeValidator(_one_or_many)] = None
    """One yearly rate, or one by group. A group without one gets its observed rate, else 0."""
    market: dict[str, Annotated[Rate, Field(gt=0)]] = {}
    """The market's unit costs by group."""


@dataclass(frozen=True, eq=False)
class Expenses(Charted):
    """The unit costs of the ledger's latest `year`, which is None if the ledger names none.

    `rates` has a row for each group, product and driver. `index` has each group's unit cost by year, the latest as 1.
    """

    year: int | None
    rates: pd.DataFrame
    index: pd.DataFrame
    model: ExpenseModel
    source: Source
    findings: tuple[Finding, ...]

    def summary(self) -> pd.DataFrame:
        """The running, one-off and total costs of each group."""
        sums = self.rates.groupby("group", sort=False)[["running", "one_off"]].sum()
        return sums.assign(total=sums["running"] + sums["one_off"])

    def unit_costs(self, year: int, product: str | None = None) -> pd.Series:
        """By driver, the sum of the groups' unit costs in the prices of `year`; a product bears the shared ones too."""
        rates = self.rates
        if "product" in rates:
            names = rates["product"].str.casefold()
            if not product or product.casefold() not in set(names):
                message = say("{file} gives costs by product, and needs one. {hint}")
                if product:
                    message = say("{file} gives costs by product, and has none for '{product}'. {hint}")
                hint = suggest(product or "", rates["product"][names != ""].unique())
                raise InputError(message.format(file=self.source.name, product=product, hint=hint))
            rates = rates[names.isin(["", product.casefold()])]
        if self.year is None and rates["inflation"].any():
            message = say(
                "{file}: the costs cannot be inflated without their year. Add the column year, or set "
                "defaults = {{ year = … }}."
            )
            raise InputError(message.format(file=self.source.name))
        years_ahead = year - (self.year or year)
        inflated = rates["unit_cost"] * (1 + rates["inflation"]) ** years_ahead
        return inflated.groupby(rates["driver"]).sum().reindex(DRIVERS, fill_value=0.0).rename("unit_cost")

    def figures(self) -> dict[str, Any]:
        """For results.json. A figure that does not exist is None."""
        totals = {key: float(value) for key, value in self.summary().sum().items()}
        rates = self.rates.drop(columns="year")
        total, accounts = totals["total"], self.model.ledger_total
        return {
            "year": self.year,
            **totals,
            "ledger_total": accounts,
            "difference": None if accounts is None else total - accounts,
            "reconciled": None if accounts is None else _agrees(total, accounts, self.model.tolerance),
            "rates": rates.astype(object).where(rates.notna(), None).to_dict("records"),
        }

    def charts(self) -> list[Chart]:
        sums = self.summary()
        unit, label = money_axis(sums.abs().max(axis=None))
        kinds = {"running": say("running"), "one_off": say("one-off")}
        bars = [
            Series(name, range(len(sums)), sums[key] / unit, "bars", style)
            for style, (key, name) in enumerate(kinds.items())
            if key == "running" or sums[key].any()
        ]
        names = [verbatim(name) for name in sums.index]
        charts = [Chart(say("Costs by group"), verbatim(""), label, bars, categories=names)]
        # Five lines can be told apart.
        largest = [name for name in sums["running"].nlargest(len(sums)).index if self.index[name].count() > 1]
        if shown := {name: 100 * self.index[name].dropna() for name in largest[:5]}:
            lines = [Series(verbatim(name), y.index, y, style=at) for at, (name, y) in enumerate(shown.items())]
            title = say("Unit costs of the five largest groups") if len(largest) > 5 else say("Unit costs over time")
            charts.append(Chart(title, say("year"), verbatim(f"{self.year} = 100"), lines))
        return charts


def estimate_expenses(ledger: Ledger, model: ExpenseModel | None = None) -> Expenses:
    """Unit cost = the latest year's running costs / the driver's volume. One-off costs stay out of it."""
    model = model or ExpenseModel()
    unit_cost = ledger.costs["running"] / ledger.costs["volume"]
    costs = ledger.costs.assign(unit_cost=unit_cost.fillna(0.0))
    year = int(costs["year"].max())
    rates = costs[costs["year"] == year].reset_index(drop=True)
    groups = rates["group"].unique().tolist()
    problems = Problems()
    inflation = dict.fromkeys(groups, model.inflation) if isinstance(model.inflation, float) else model.inflation
    given = rates["group"].map(_by_group("inflation", inflation or {}, groups, problems)).astype(float)
    market = rates["group"].map(_by_group("market", model.market, groups, problems)).astype(float)
    for group, drivers in rates[market.notna() & (rates["volume"] > 0)].groupby("group")["driver"].unique().items():
        if len(drivers) > 1:
            message = say("market.{group}: one figure cannot serve the drivers {drivers}. Split the group.")
            problems.add(message.format(group=group, drivers=listing(drivers)))
    problems.stop_if_any()

    index = pd.DataFrame({group: _index(costs[costs["group"] == group]) for group in groups}).sort_index()
    observed = rates["group"].map(index.apply(_mean_growth))
    rates = rates.assign(
        year=pd.array([year or None] * len(rates), dtype="Int64"),
        inflation=given.fillna(observed).fillna(0.0),
        inflation_basis=np.select([given.notna(), observed.notna()], ["given", "observed"], "none"),
        observed_inflation=observed,
        market=market,
        market_deviation=(rates["unit_cost"] / market - 1).where(rates["volume"] > 0),
    )
    findings = (
        _reconcile(rates, model),
        *_one_off_findings(costs),
        *_inflation_findings(rates[rates["running"] != 0], isinstance(model.inflation, float)),
        *_rate_findings(rates, costs),
    )
    first = [*(key for key in _LINE if rates[key].ne("").any()), "year", "unit_cost", "inflation"]
    rates = rates[first + [key for key in rates if key not in [*first, "product"]]]
    return Expenses(year or None, rates, index, model, ledger.source, findings)


def _by_group(key: str, values: Mapping[str, float], groups: list[str], problems: Problems) -> dict[str, float]:
    known, found = {group.lower(): group for group in groups}, {}
    for name, value in values.items():
        if (group := known.get(name.lower())) is None:
            message = say("{key}.{name} names no cost group of the latest year. {hint}")
            problems.add(message.format(key=key, name=name, hint=suggest(name, groups)))
        elif group in found:
            problems.add(say("{key} names the group {group} twice. Remove one.", key=key, group=group))
        else:
            found[group] = value
    return found


def _index(costs: pd.DataFrame) -> pd.Series:
    """Link each year to the one before at the later year's volumes, so that a change of mix is no inflation."""
    years = [lines.set_index(_LINE) for _, lines in costs[costs["volume"] > 0].groupby("year")][::-1]
    index = {int(costs["year"].max()): 1.0}
    for later, earlier in pairwise(years):
        both = later.index.intersection(earlier.index)
        year = later["year"].iloc[0]
        at_later_prices = later["running"][both].sum()
        at_earlier_prices = (earlier["unit_cost"][both] * later["volume"][both]).sum()
        if min(at_later_prices, at_earlier_prices) <= 0 or year not in index:
            break
        index[earlier["year"].iloc[0]] = index[year] * at_earlier_prices / at_later_prices
    return pd.Series(index)


def _mean_growth(index: pd.Series) -> float:
    """The geometric mean of the yearly changes of an index that ends at 1."""
    known = index.dropna()
    years = known.index[-1] - known.index[0]
    return known.iloc[0] ** (-1 / years) - 1 if years else np.nan


def _agrees(total: float, ledger_total: float, tolerance: float) -> bool:
    return round(abs(total - ledger_total), 2) <= tolerance * ledger_total


def _reconcile(rates: pd.DataFrame, model: ExpenseModel) -> Finding:
    running, once = float(rates["running"].sum()), float(rates["one_off"].sum())
    if model.ledger_total is None:
        message = say("The costs of {total:,.0f} € are not reconciled with the accounts. Give ledger_total.")
        return finding("warning", message, total=running + once)
    return finding(
        "passed" if _agrees(running + once, model.ledger_total, model.tolerance) else "failed",
        "Running costs of {running:,.0f} € and one-off costs of {once:,.0f} € differ from the {total:,.0f} € in the "
        "accounts by {gap:,.2f} €; {allowed:,.2f} € are allowed.",
        running=running,
        once=once,
        total=model.ledger_total,
        gap=running + once - model.ledger_total,
        allowed=model.tolerance * model.ledger_total,
    )


def _warn(groups: Iterable[str], message: Text, level: Level = "warning", **values: object) -> Iterator[Finding]:
    if names := listing(dict.fromkeys(groups)):
        yield finding(level, message, names=names, **values)


def _one_off_findings(costs: pd.DataFrame) -> Iterator[Finding]:
    """They recur if a group has them in two of the ledger's years in a row, or some group in each of three or more."""
    booked = costs.pivot_table("one_off", "year", "group", "sum") > 0
    recurring = (booked & booked.shift(fill_value=False)).any()
    if not recurring.any() and len(booked) > 2 and booked.any(axis=1).all():
        recurring = booked.any()
    yield from _warn(
        recurring.index[recurring],
        say("One-off costs recur year after year in: {names}. If they are running costs, the unit costs are too low."),
    )


def _inflation_findings(rates: pd.DataFrame, one_rate: bool) -> Iterator[Finding]:
    groups = rates["group"]
    observed = rates["inflation_basis"] == "observed"
    message = say("No inflation is given, so the observed change in unit costs is continued for: {names}.")
    yield from _warn(groups[observed], message, "note")
    message = say(
        "The observed inflation is negative or above {most:.0%}, which is unlikely to last, for: {names}. Give a rate."
    )
    yield from _warn(groups[observed & ~rates["inflation"].between(0, _STEEP)], message, most=_STEEP)
    message = say("Inflation is neither given nor observed, and is taken as 0, for: {names}.")
    yield from _warn(groups[rates["inflation_basis"] == "none"], message)
    if one_rate:
        message = say("The one rate of inflation also raises the costs that are a share of premiums or sums: {names}.")
        yield from _warn(groups[rates["driver"].isin(AMOUNT_DRIVERS) & (rates["inflation"] != 0)], message, "note")


def _rate_findings(rates: pd.DataFrame, costs: pd.DataFrame) -> Iterator[Finding]:
    groups = rates["group"]
    text = say("Unit costs differ from the market's by more than {most:.0%}, which needs a reason, for: {names}.")
    yield from _warn(groups[rates["market_deviation"].abs().round(9) > _OFF_MARKET], text, most=_OFF_MARKET)
    text = say("Credits exceed the running costs, so the unit cost is negative, for: {names}.")
    yield from _warn(groups[rates["running"] < 0], text)
    text = say("The costs exceed the premiums or sums that drive them for: {names}. Are both in euros?")
    yield from _warn(groups[rates["driver"].isin(["premium", "sum"]) & (rates["unit_cost"] > 1)], text)
    text = say("Several products have the same volume in: {names}. Each product needs its own, not the group's total.")
    yield from _warn(groups[rates.duplicated(["group", "driver", "volume"]) & (rates["volume"] > 0)], text)
    text = say("These groups have no costs in the latest year, and so no unit cost: {names}.")
    yield from _warn(costs["group"][~costs["group"].isin(groups) & (costs["running"] != 0)], text)
