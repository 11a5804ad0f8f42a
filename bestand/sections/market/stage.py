"""The stage that calibrates the market model, simulates the scenarios and tests them."""

from collections.abc import Iterator
from dataclasses import dataclass

from bestand.common import Finding, finding, joined, located, term
from bestand.sections.market.inputs import MarketInputs
from bestand.sections.market.keys import MarketSection
from bestand.sections.market.words import SETTINGS
from bestand.study import Given, Known
from bestand.valuation import Calibration, Market, Scenarios, Validation, calibrate, simulate, validate


@dataclass(frozen=True, eq=False)
class MarketModel:
    scenarios: Scenarios
    validation: Validation
    calibration: Calibration | None


def scenarios_of(known: Known) -> Scenarios | None:
    return model.scenarios if (model := known.get(MarketModel)) else None


def simulate_market(given: Given) -> MarketModel:
    """Quotes and files belong to the curve before the shift, so they are fitted and tested on that."""
    inputs, section, fit = given[MarketInputs], given[MarketSection], None
    given.note("market", *inputs.findings)
    if inputs.scenarios:
        validation = validate(inputs.scenarios, inputs.swaptions)
        scenarios: Scenarios = inputs.scenarios.variant(inputs.curve) or inputs.scenarios
    else:
        market = section.part(Market)
        if inputs.swaptions is not None:
            fixed = section.mean_reversion if "mean_reversion" in section.model_fields_set else None
            with located("[market] swaptions:"):
                fit = calibrate(inputs.base, inputs.swaptions, fixed)
            fitted = {"mean_reversion": fit.mean_reversion, "rate_volatility": fit.rate_volatility}
            market = market.model_copy(update=fitted)
            given.note("market", *fit.findings)
        scenarios = simulate(inputs.curve, market, years=inputs.years, seed=given.seed)
        validation = validate(scenarios)
    given.note("market", *validation.findings, *_defaults(section))
    return MarketModel(scenarios, validation, fit)


def _defaults(section: MarketSection) -> Iterator[Finding]:
    keys = [key for key in Market.model_fields if key in section.keys_in_use]
    if section.ufr is not None:
        keys += ["last_liquid_point", "credit_risk_adjustment", "quotes"]
    if labels := [SETTINGS.get(key) or term(key) for key in keys if key not in section.model_fields_set]:
        yield finding("note", "Not given in the study, and so at their defaults: {keys}.", keys=joined(labels, "; "))
