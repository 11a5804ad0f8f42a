"""Contracts, their projection, curves, scenarios, the cost of options and the Zinsabschlag."""

from bestand.valuation.contracts.bases import Bases, Decrement, Tariff
from bestand.valuation.contracts.portfolio import Portfolio, PortfolioLayout, read_portfolio
from bestand.valuation.market.calibration import Calibration, calibrate
from bestand.valuation.market.curves import Curve, CurveLayout, read_curve
from bestand.valuation.market.scenario_file import read_scenarios, write_scenarios
from bestand.valuation.market.scenarios import Market, Scenarios, simulate
from bestand.valuation.market.smith_wilson import SmithWilson
from bestand.valuation.market.svensson import Svensson, read_bundesbank
from bestand.valuation.market.swaptions import SwaptionLayout, read_swaptions
from bestand.valuation.market.validation import Validation, validate
from bestand.valuation.projection.projection import Projection, project
from bestand.valuation.projection.rules import Rules
from bestand.valuation.standard.procedure import Figures, OptionValue, value_options
from bestand.valuation.standard.sensitivities import Sensitivities, sensitivities
from bestand.valuation.zinsabschlag.rate_cut import zinsabschlag
from bestand.valuation.zinsabschlag.tabulated import read_zinsabschlag, value_by_zinsabschlag

__all__ = [
    "Bases",
    "Calibration",
    "Curve",
    "CurveLayout",
    "Decrement",
    "Figures",
    "Market",
    "OptionValue",
    "Portfolio",
    "PortfolioLayout",
    "Projection",
    "Rules",
    "Scenarios",
    "Sensitivities",
    "SmithWilson",
    "Svensson",
    "SwaptionLayout",
    "Tariff",
    "Validation",
    "calibrate",
    "project",
    "read_bundesbank",
    "read_curve",
    "read_portfolio",
    "read_scenarios",
    "read_swaptions",
    "read_zinsabschlag",
    "sensitivities",
    "simulate",
    "validate",
    "value_by_zinsabschlag",
    "value_options",
    "write_scenarios",
    "zinsabschlag",
]
