"""Reading the curve, the swaptions and a file of scenarios."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from bestand.common import Finding, InputError, Text, finding, located, say
from bestand.sections.definitions.keys import years_needed
from bestand.sections.market.keys import MarketSection
from bestand.study import Known, Reading
from bestand.valuation import Market, Portfolio, SmithWilson
from bestand.valuation.market.curves import Curve, CurveOrigin, load_curve
from bestand.valuation.market.scenario_file import FileScenarios, load_scenarios
from bestand.valuation.market.svensson import Svensson, load_bundesbank, series_files
from bestand.valuation.market.swaptions import load_swaptions

_YEARS_WITHOUT_POLICIES = 60


@dataclass(eq=False)
class MarketInputs:
    """`base` is the curve before the shift. `years` is how far the scenarios must reach."""

    section: MarketSection
    years: int
    base: Curve = field(init=False)
    origin: CurveOrigin = field(init=False)
    swaptions: pd.DataFrame | None = None
    scenarios: FileScenarios | None = None
    findings: list[Finding] = field(default_factory=list)

    @property
    def curve(self) -> Curve:
        return self.base.shifted(self.section.shift) if self.section.shift else self.base


def curve_of(known: Known) -> Curve:
    """With no [market], the mean guaranteed rate stands in."""
    if market := known.get(MarketInputs):
        return market.curve
    portfolio = known[Portfolio]
    volume = portfolio.weights * portfolio.policies["benefit"].to_numpy()
    mean_rate = np.average(portfolio.policies["guaranteed_rate"], weights=volume if volume.any() else None)
    return Curve.flat(float(mean_rate))


def read_market(reading: Reading) -> MarketInputs:
    section, portfolio, cases = reading[MarketSection], reading.get(Portfolio), years_needed(reading)
    inputs = MarketInputs(section, max(portfolio.years if portfolio else _YEARS_WITHOUT_POLICIES, cases))
    with reading.problems.gather("[market]"):
        _read_curve(inputs, reading)
        _finish_curve(inputs)
        if file := section.scenario_file:
            with located("scenario_file:"):
                inputs.scenarios, reading.sources["market.scenario_file"] = load_scenarios(
                    reading.locate(file.file), inputs.base, section.part(Market), file
                )
                inputs.scenarios.require(inputs.years if portfolio else cases)
    if quotes := section.swaptions:
        with reading.problems.gather("[market] swaptions:"):
            path = reading.locate(quotes.file)
            inputs.swaptions, reading.sources["market.swaptions"] = load_swaptions(path, quotes, reading.valuation_date)
    return inputs


def _read_curve(inputs: MarketInputs, reading: Reading) -> None:
    section, folder, day = inputs.section, reading.folder, reading.valuation_date
    if section.curve is not None:
        quoted = section.quotes == "swap" or bool(section.credit_risk_adjustment)
        inputs.base, source = load_curve(reading.locate(section.curve), section, day, quoted=quoted)
        reading.sources["market"] = source
        inputs.origin = CurveOrigin((say("The rates are from {file}.", file=source.name),))
    elif section.rate is not None:
        inputs.base = Curve.flat(section.rate)
        inputs.origin = CurveOrigin((say("The rate is a flat {rate:.3%}.", rate=section.rate),))
    elif section.bundesbank is None:
        _use_svensson(inputs, section.part(Svensson), say("the study"))
    elif day is None:
        raise InputError(say("valuation_date picks the day in the Bundesbank's files. Add it above the first section."))
    else:
        series = []
        for name in section.bundesbank:
            files = series_files(folder / name)
            series += [name if file == folder / name else Path(name, file.name).as_posix() for file in files]
        parameters, found, reading.sources["market"] = load_bundesbank([reading.locate(name) for name in series], day)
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
        step = say("All spot rates are shifted by {bp:+g} bp.", bp=1e4 * section.shift)
        inputs.origin = inputs.origin.then(step, shift=section.shift)
        inputs.findings.append(Finding("note", step))
