"""Whether a first-order table is as prudent as it looks."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from bestand.assumptions.first_order.settings import OWN_BOOK, SafetyLoadings
from bestand.common import Finding, Text, finding, joined, listed, say, some_of, term
from bestand.tables.table import RateTable

_FEW_EVENTS, _FEW_YEARS = 30, 50


def trend_findings(table: RateTable, loadings: SafetyLoadings) -> Iterator[Finding]:
    """The years of a table may come from an override or a formula, and end soon."""
    if loadings.trend_loading and (last := table.axes["year"].max()) < (loadings.trend_from or 0) + _FEW_YEARS:
        message = say("The years of {name} end in {last}, and trend_loading stops growing there. Give it a trend.")
        yield finding("warning", message, name=table.name, last=str(last))


def inside_interval(rates: pd.DataFrame, sign: int) -> pd.DataFrame:
    """The rates that are less prudent than the edge of the best estimate's interval."""
    edge = rates["upper" if sign > 0 else "lower"]
    return rates[(sign * (edge - rates["q"]) > 1e-12) & (rates["q"] < 1)]


def interval_finding(inside: pd.DataFrame | None, count: int) -> Finding:
    if inside is None:
        return finding(
            "note", "The best estimate is a given table. It has no interval and no error of its own to show."
        )
    if inside.empty:
        return finding(
            "passed", "Every loaded rate is at least as prudent as the edge of the best estimate's interval."
        )
    places = []
    if axis := next((axis for axis in ("age", "duration", "year") if axis in inside), None):
        for sex, rows in inside.groupby("sex") if "sex" in inside else [(None, inside)]:
            places.append(joined([*([term(sex)] if sex else []), term(axis), _runs(rows[axis])], " "))
    message = say(
        "{n:,} of {all:,} loaded rates are less prudent than the edge of the best estimate's 95 % interval{where}. "
        "Raise error, or give reasons if these rates matter."
    )
    where = joined([" (", joined(places, "; "), ")"], "") if places else ""
    return finding("warning", message, n=len(inside), all=count, where=where)


def _runs(values: pd.Series) -> Text:
    distinct = np.unique(values)
    runs = np.split(distinct, np.flatnonzero(np.diff(distinct) > 1) + 1)
    return some_of([term(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0])) for run in runs], 4)


def loading_findings(loadings: SafetyLoadings, events: float, fit_error: float | None) -> Iterator[Finding]:
    if fit_error is not None and loadings.error < fit_error:
        message = say("The loading for error, {error:.1%}, is below the fit's own error of the total, {own:.1%}.")
        yield finding("warning", message, error=loadings.error, own=fit_error)
    if events < _FEW_EVENTS:
        message = say(
            "The book expects only {events:.1f} events a year. The loading for fluctuation rests on the normal "
            "distribution, which is rough for so few."
        )
        yield finding("warning", message, events=events)


def margin_finding(margins: Mapping[str, float]) -> Finding:
    if (least := min(margins.values())) < 0:
        message = say("The unisex margin falls to {least:.1%} if the share of men is up to ten points off.")
        return finding("warning", message, least=least)
    message = say("The unisex margin stays at {least:.1%} or more if the share of men is ten points off.")
    return finding("passed", message, least=least)


def unconfirmed(loadings: SafetyLoadings) -> Finding:
    """The parts of the method in use that are ascribed to the DAV."""
    parts = [say("the formula of the loading for fluctuation and its usual level of 95 %")]
    if loadings.lives != OWN_BOOK:
        parts.append(say("the model book"))
    if loadings.weighted_by == "reserve":
        parts.append(say("the weighting by the reserve"))
    if loadings.trend_loading:
        parts.append(say("the form of the loading on the trend"))
    message = say("Ascribed to the DAV, but not confirmed against the derivations of its tables: {parts}.")
    return finding("note", message, parts=listed(parts))
