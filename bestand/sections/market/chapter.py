"""The part of the report on the curve, the calibration and the scenarios."""

from collections.abc import Iterator

import numpy as np

from bestand.common import Text, capital, joined, listing, say, say_as
from bestand.reports.content import Block, Cell, Charts, Heading, Number, Table
from bestand.sections.market.inputs import MarketInputs
from bestand.sections.market.stage import MarketModel
from bestand.study import Study, findings_of
from bestand.valuation import Calibration, Scenarios
from bestand.valuation.market.scenario_file import FileScenarios
from bestand.valuation.market.validation import ASSETS, Validation

_EXPIRY = say("Expiry, years")
_PASSED = say("Passed")
_MOST_TENORS = 8


def chapter(study: Study) -> Iterator[Block]:
    model = study[MarketModel]
    scenarios, validation = model.scenarios, model.validation
    yield _introduction(scenarios)
    yield from findings_of(study, "market")
    yield Heading(say("Curve"))
    yield joined(study[MarketInputs].origin.steps, " ")
    yield Charts(scenarios.charts())
    terms = (1, 5, 10, 20, 30, 60, 100)
    spots = [Number(float(scenarios.curve.spot(years)), ".3%") for years in terms]
    headers: list[Cell] = [say("Term in years"), *map(str, terms)]
    yield Table(say("Risk-free curve"), headers, [[say("Spot rate"), *spots]])
    if model.calibration:
        yield Heading(say("Calibration"))
        yield Charts(model.calibration.charts())
        yield _calibration(model.calibration)
    yield Heading(say("Validation"))
    yield Charts(validation.charts())
    yield _tests(validation)
    yield _options(validation)


def _introduction(scenarios: Scenarios) -> Text:
    if not isinstance(scenarios, FileScenarios):
        return say(
            "{s.count:,} risk-neutral scenarios over {s.years} years: "
            "Hull-White rates, fitted exactly to the curve, and Black-Scholes equities.",
            s=scenarios,
        )
    return say(
        "{s.count:,} scenarios over {s.years} years from {s.name}, with zero bonds of the terms {terms}. For other "
        "terms, the ratio of a bond's price to its forward price is interpolated linearly, and held beyond the last.",
        s=scenarios,
        terms=listing(scenarios.terms[1:].astype(int), most=30),
    )


def _calibration(calibration: Calibration) -> Table:
    gaps = calibration.summary()
    gaps = gaps.iloc[:, np.unique(np.linspace(0, gaps.shape[1] - 1, _MOST_TENORS).round().astype(int))]
    rows: list[list[Cell]] = [
        [_period(expiry), *(Number(gap, ".1f") for gap in row)] for expiry, row in gaps.iterrows()
    ]
    caption = say("Model less market volatility in bp, by term of the swap; all quotes are in results.json")
    return Table(caption, [_EXPIRY, *(say("{n} y", n=tenor) for tenor in gaps.columns)], rows)


def _tests(validation: Validation) -> Table:
    headers = [say("Asset"), say("Tests"), _PASSED, say("Largest deviation, in standard errors")]
    rows: list[list[Cell]] = [
        [capital(ASSETS[row.Index]), Number(row.tests), Number(row.passed), Number(row.largest_deviation, ".2f")]
        for row in validation.summary().itertuples()
    ]
    return Table(say("Martingale tests and option prices"), headers, rows)


def _options(validation: Validation) -> Table:
    headers = [
        say("Option"),
        _EXPIRY,
        say_as("of a test", "Target"),
        say("Simulated"),
        say("Allowed difference"),
        _PASSED,
    ]
    rows: list[list[Cell]] = [
        [
            say("Swaption, {n}-year swap", n=row.tenor) if row.tenor else say("Equity put"),
            Number(row.year),
            *(Number(price, ".3%") for price in (row.price, row.simulated, row.allowed)),
            Number(None) if np.isnan(row.price) else say("yes") if row.passed else say("no"),
        ]
        for row in validation.options.itertuples()
        if row.tenor in (0, validation.shown_tenor) or not row.passed
    ]
    caption = say("Repriced options at the money, as a share of the notional: a selection, and all that fail")
    return Table(caption, headers, rows)


def _period(years: float) -> Cell:
    return say("{n:.2g} m", n=12 * years) if years < 1 else Number(years, ".3g")
