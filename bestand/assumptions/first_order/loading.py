"""From a best estimate to a first-order table: load first, then mix."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from bestand.assumptions.estimation import Estimate
from bestand.assumptions.first_order import checks
from bestand.assumptions.first_order.books import Book, model_book, own_book
from bestand.assumptions.first_order.result import FirstOrder
from bestand.assumptions.first_order.settings import DEATH_AGES, OWN_BOOK, SafetyLoadings, Unisex
from bestand.assumptions.first_order.unisex import book_mix, given_mix, mixed
from bestand.common import InputError, finding, say
from bestand.common.arrays import FloatArray
from bestand.tables.building import mesh, scale, since_first_year
from bestand.tables.table import FIRST_YEAR, RateTable

SHIFTS = {"lower": -0.1, "given": 0.0, "higher": 0.1}
"""Of the share of men, for the unisex margin."""


def derive_first_order(
    best_estimate: Estimate | RateTable,
    loadings: SafetyLoadings,
    *,
    name: str = "first_order",
    book: pd.DataFrame | None = None,
    outcome: str | None = None,
) -> FirstOrder:
    """Load a best estimate for fluctuation, error and change, and mix the sexes if `loadings` ask for it.

    `book` is the own book: a column for each axis of the table, and optionally `lives` and the `amount` of each. An
    annuity's amount is that of a year. It is first paid in `deferment` years, and no longer in `years_left`. `outcome`
    names an axis that sorts the events into kinds, such as care levels, to all of which every life is exposed.
    """
    fit = best_estimate if isinstance(best_estimate, Estimate) else None
    second = best_estimate.table if isinstance(best_estimate, Estimate) else best_estimate
    loadings = _with_defaults(loadings, second, fit)
    sign, u = loadings.sign, NormalDist().inv_cdf(loadings.level)
    if isinstance(loadings.lives, int):
        lives = model_book(second, loadings.lives, loadings.ages, loadings.year, outcome)
    else:
        lives = _own(second, book, outcome)

    q2 = lives.rates(second)
    at_risk, at_risk_squared = lives.at_risk(second, loadings.weighted_by, loadings.interest)
    expected = _expected(at_risk, q2)
    variance = at_risk_squared @ (q2 * (1 - q2))
    s = float(u * np.sqrt(variance) / expected)
    if sign < 0 and s >= 1:
        message = say(
            "the book is so small that fluctuation takes {s:.0%} off the rates. Use a larger one, with lives."
        )
        raise InputError(message.format(s=s))
    factor = (1 + sign * s) * (1 + sign * loadings.error) * (1 + sign * loadings.change)
    q1, findings = scale(name, second.q, factor * _trend_factors(second, loadings))
    findings += checks.trend_findings(second, loadings)
    table = since_first_year(RateTable(name, second.axes, q1, second.hold))
    if table.q.size > second.q.size:
        message = say("The rates of {first} also hold for the years from {since} on, for policies issued then.")
        findings.append(finding("note", message, first=str(second.axes["year"].min()), since=str(FIRST_YEAR)))

    rates = (fit.rates[[*second.axes, "q", "lower", "upper"]] if fit else second.to_frame()).reset_index(drop=True)
    rates = rates.rename(columns={"q": "best_estimate"}).assign(q=table.rates(rates))
    inside = checks.inside_interval(rates, sign) if fit else None
    standard_error = fit.total_error if fit else None
    fit_error = None if standard_error is None else u * standard_error
    events = float(lives.cells["lives"] @ q2)
    findings += [checks.interval_finding(inside, len(rates)), *checks.loading_findings(loadings, events, fit_error)]

    margins = {}
    if loadings.unisex:
        if isinstance(loadings.unisex, Unisex):
            mix = given_mix(second, loadings.unisex)
        else:
            mix = book_mix(second, _own(second, book, outcome), loadings.unisex_policies)
        table, men = mixed(table, mix, outcome)
        rates = rates.assign(unisex=table.find(rates), men=men.find(rates))
        priced = at_risk @ lives.rates(table)
        for_all_years = since_first_year(second)
        for case, points in SHIFTS.items():
            true_mix, _ = mixed(for_all_years, mix.shifted(points), outcome)
            margins[case] = float(sign * (priced / _expected(at_risk, lives.rates(true_mix)) - 1))
        findings.append(checks.margin_finding(margins))
        if fit:
            findings.append(finding("note", "The rates are set against the interval before the sexes are mixed."))
    age = lives.cells.get("age")
    return FirstOrder(
        name=name,
        table=table,
        rates=rates,
        loadings=loadings,
        fluctuation=s,
        lives=lives.lives,
        events=events,
        book_ages=None if age is None else (int(age.min()), int(age.max())),
        fit_error=fit_error,
        inside=None if inside is None else len(inside),
        margins=margins,
        findings=(*findings, checks.unconfirmed(loadings)),
    )


def _expected(at_risk: FloatArray, q: FloatArray) -> float:
    """Σ L·V·q."""
    if not (expected := float(at_risk @ q)) > 0:
        raise InputError(say("the book expects no events, so no loading can be measured on it. Use another book."))
    return expected


def _own(table: RateTable, book: pd.DataFrame | None, outcome: str | None) -> Book:
    if book is None:
        raise InputError(say("there is no own book. Give one, or set lives and the share of men as numbers."))
    return own_book(table, book, outcome)


def _with_defaults(loadings: SafetyLoadings, table: RateTable, fit: Estimate | None) -> SafetyLoadings:
    """Those that depend on the table and its experience."""
    last_observed = int(fit.cells["year"].max()) if fit and "year" in fit.cells else None
    ages = loadings.ages
    if ages and "age" not in table.axes:
        raise InputError(say("the table {name} does not depend on age. Remove ages.", name=table.name))
    if loadings.lives != OWN_BOOK and "age" in table.axes and not ages:
        if loadings.risk == "survival":
            raise InputError(say("a model book for survival has no usual ages. Give them, as in ages = [65, 90]."))
        ages = DEATH_AGES
    year = (loadings.year or last_observed) if "year" in table.axes else None
    if loadings.lives != OWN_BOOK and "year" in table.axes and not year:
        raise InputError(say("the model book needs a calendar year in this generation table. Set year."))
    trend_from = (loadings.trend_from or last_observed) if loadings.trend_loading else None
    filled = {"ages": ages, "year": year, "trend_from": trend_from, "weight": loadings.weighted_by}
    return loadings.model_copy(update=filled)


def _trend_factors(table: RateTable, loadings: SafetyLoadings) -> FloatArray | float:
    if not loadings.trend_loading:
        return 1.0
    if "year" not in table.axes or table.axes["year"].max() <= (loadings.trend_from or 0):
        message = say("trend_loading needs a generation table that goes on after trend_from. Give {name} a trend.")
        raise InputError(message.format(name=table.name))
    if not loadings.trend_from:
        raise InputError(say("trend_loading needs the year after which it acts. Set trend_from."))
    elapsed = np.maximum(mesh(table.axes)["year"] - loadings.trend_from, 0)
    return np.exp(-loadings.trend_loading * elapsed)
