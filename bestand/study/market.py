"""The section [market]: its inputs, its stage and its figures."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bestand.common.errors import InputError, Problems, located
from bestand.common.terms import term
from bestand.common.words import Finding, Text, finding, joined, say
from bestand.files.records import Source
from bestand.reports.market import SETTINGS
from bestand.reports.results import Results
from bestand.study.market_keys import MarketSection
from bestand.valuation.market.calibration import calibrate
from bestand.valuation.market.curves import Curve, CurveOrigin, load_curve
from bestand.valuation.market.scenario_file import FileScenarios, load_scenarios, scenario_bytes
from bestand.valuation.market.scenarios import Market, simulate
from bestand.valuation.market.smith_wilson import SmithWilson
from bestand.valuation.market.svensson import Svensson, load_bundesbank, series_files
from bestand.valuation.market.swaptions import load_swaptions
from bestand.valuation.market.validation import validate

__all__ = ["EXPORT", "MarketInputs", "MarketSection", "market_figures", "market_files", "read_market", "run_market"]

EXPORT = "scenarios.csv"
_YEARS_WITHOUT_POLICIES = 60
_SPOT_YEARS = np.arange(1, 151)


@dataclass(eq=False)
class MarketInputs:
    """`base` is the curve before the shift. `files` has the inputs' names, and `sources` is by section."""

    section: MarketSection
    base: Curve = field(init=False)
    origin: CurveOrigin = field(init=False)
    swaptions: pd.DataFrame | None = None
    scenarios: FileScenarios | None = None
    files: list[str] = field(default_factory=list)
    sources: dict[str, Source] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    @property
    def curve(self) -> Curve:
        return self.base.shifted(self.section.shift) if self.section.shift else self.base


def read_market(
    section: MarketSection, folder: Path, day: date | None, years: int | None, problems: Problems
) -> MarketInputs | None:
    """`years` is how long the policies run. None if a problem was found."""
    inputs, known = MarketInputs(section), len(problems.found)
    with problems.gather("[market]"):
        _read_curve(inputs, folder, day)
        _finish_curve(inputs)
        if file := section.scenario_file:
            with located("scenario_file:"):
                inputs.scenarios, inputs.sources["market.scenario_file"] = load_scenarios(
                    folder / file.file, inputs.base, section.part(Market), file
                )
                inputs.scenarios.require(years or 0)
            inputs.files.append(file.file)
    if quotes := section.swaptions:
        with problems.gather("[market] swaptions:"):
            inputs.swaptions, inputs.sources["market.swaptions"] = load_swaptions(folder / quotes.file, quotes, day)
            inputs.files.append(quotes.file)
    return inputs if len(problems.found) == known else None


def _read_curve(inputs: MarketInputs, folder: Path, day: date | None) -> None:
    section = inputs.section
    if section.curve is not None:
        quoted = section.quotes == "swap" or bool(section.credit_risk_adjustment)
        inputs.base, source = load_curve(folder / section.curve, section, day, quoted=quoted)
        inputs.files, inputs.sources["market"] = [section.curve], source
        inputs.origin = CurveOrigin((say("The rates are from {file}.", file=source.name),))
    elif section.rate is not None:
        inputs.base = Curve.flat(section.rate)
        inputs.origin = CurveOrigin((say("The rate is a flat {rate:.3%}.", rate=section.rate),))
    elif section.bundesbank is None:
        _use_svensson(inputs, section.part(Svensson), say("the study"))
    elif day is None:
        raise InputError("valuation_date picks the day in the Bundesbank's files. Add it above the first section.")
    else:
        for name in section.bundesbank:
            files = series_files(folder / name)
            inputs.files += [name if file == folder / name else Path(name, file.name).as_posix() for file in files]
        parameters, found, inputs.sources["market"] = load_bundesbank([folder / name for name in inputs.files], day)
        _use_svensson(inputs, parameters, say("the Bundesbank for {day}", day=found))


def _use_svensson(inputs: MarketInputs, parameters: Svensson, whose: Text) -> None:
    annual = parameters.compounding == "annual"
    step = say(
        "The rates follow the Svensson parameters of {whose}, with {kind} compounding: β₀ = {p.beta0:.5%}, "
        "β₁ = {p.beta1:.5%}, β₂ = {p.beta2:.5%}, β₃ = {p.beta3:.5%}, τ₁ = {p.tau1:.5f}, τ₂ = {p.tau2:.5f}.",
        whose=whose,
        kind=say("annual") if annual else say("continuous"),
        p=parameters,
    )
    inputs.base, inputs.origin = parameters.curve(), CurveOrigin((step,), {"svensson": parameters.model_dump()})
    if inputs.section.ufr is None:
        message = say(
            "Svensson parameters are fitted to terms of up to about 30 years. The formula is used beyond that too, and "
            "gives {rate:.2%} at 60 years. To extrapolate to a rate of your choice, give ufr."
        )
        inputs.findings.append(finding("warning", message, rate=float(inputs.base.spot(60))))


def _finish_curve(inputs: MarketInputs) -> None:
    section = inputs.section
    if section.ufr is not None:
        method = section.part(SmithWilson)
        terms = np.arange(1.0, method.last_liquid_point + 1) if section.curve is None else inputs.base.terms
        inputs.base, alpha = method.fit(terms, inputs.base.spot(terms))
        step = say(
            "Up to {m.last_liquid_point} years they count as {kind}, less {adjustment:g} bp for credit risk. "
            "Smith-Wilson extends them to a UFR of {m.ufr:.2%}, with α = {alpha:.6f}.",
            m=method,
            kind=say("zero rates") if method.quotes == "zero" else say("par swap rates"),
            adjustment=1e4 * method.credit_risk_adjustment,
            alpha=alpha,
        )
        inputs.origin = inputs.origin.then(step, smith_wilson=method.model_dump() | {"alpha": alpha})
    if section.shift:
        message = say("All spot rates are shifted by {bp:+g} bp.")
        step = message.format(bp=1e4 * section.shift)
        inputs.origin = inputs.origin.then(step, shift=section.shift)
        inputs.findings.append(Finding("note", step))


def run_market(inputs: MarketInputs, results: Results, seed: int, least_years: int = 0) -> None:
    """Quotes and files belong to the curve before the shift, so they are fitted and tested on that."""
    section, results.curve_origin = inputs.section, inputs.origin
    results.note("market", *inputs.findings)
    if inputs.scenarios:
        results.validation = validate(inputs.scenarios, inputs.swaptions)
        results.scenarios = inputs.scenarios.variant(inputs.curve)
    else:
        market = section.part(Market)
        if inputs.swaptions is not None:
            fixed = section.mean_reversion if "mean_reversion" in section.model_fields_set else None
            with located("[market] swaptions:"):
                fit = results.calibration = calibrate(inputs.base, inputs.swaptions, fixed)
            market = market.model_copy(
                update={"mean_reversion": fit.mean_reversion, "rate_volatility": fit.rate_volatility}
            )
            results.note("market", *fit.findings)
        years = max(results.portfolio.years if results.portfolio else _YEARS_WITHOUT_POLICIES, least_years)
        results.scenarios = simulate(inputs.curve, market, years=years, seed=seed)
        results.validation = validate(results.scenarios)
    results.note("market", *results.validation.findings)
    keys = [
        *Market.model_fields,
        *(["last_liquid_point", "credit_risk_adjustment", "quotes"] if section.ufr is not None else []),
    ]
    unused = set(Market.model_fields) - section.keys_in_use
    if keys := [key for key in keys if key not in section.model_fields_set | unused]:
        message = say("Not given in the study, and so at their defaults: {keys}.")
        results.note(
            "market", finding("note", message, keys=joined([SETTINGS.get(key) or term(key) for key in keys], "; "))
        )


def market_figures(results: Results) -> dict[str, Any]:
    assert results.scenarios
    assert results.validation
    assert results.curve_origin
    spots, validation = results.scenarios.curve.spot(_SPOT_YEARS), results.validation
    counts, options = validation.summary().sum(), validation.options
    options = options[["asset", "year", "tenor", "price", "simulated", "standard_error", "allowed"]]
    content = {
        "spot": dict(zip(map(str, _SPOT_YEARS), spots.round(15).tolist(), strict=True)),
        **results.curve_origin.figures,
        "scenarios": results.scenarios.count,
        "validation": {
            "passed": validation.passed,
            "tests": int(counts["tests"]),
            "failed": int(counts["tests"] - counts["passed"]),
            "options": options.astype(object).where(options.notna(), None).to_dict("records"),
        },
    }
    if fit := results.calibration:
        content["calibration"] = {
            "mean_reversion": fit.mean_reversion,
            "rate_volatility": fit.rate_volatility,
            "error_bp": 1e4 * fit.error,
            "quotes": fit.quotes.to_dict("records"),
        }
    return content


def market_files(section: MarketSection | None, results: Results) -> dict[str, bytes]:
    return {EXPORT: scenario_bytes(results.scenarios)} if section and section.export and results.scenarios else {}
