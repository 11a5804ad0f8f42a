"""Contracts, their projection, curves, scenarios, the cost of options and the Zinsabschlag."""

from bestand.valuation.bases import Bases, Decrement, Tariff
from bestand.valuation.curves import Curve, CurveLayout, read_curve
from bestand.valuation.portfolio import Portfolio, PortfolioLayout, read_portfolio
from bestand.valuation.projection import Projection, project
from bestand.valuation.scenarios import Market, Scenarios, simulate
from bestand.valuation.standard.procedure import Figures, OptionValue, value_options
from bestand.valuation.standard.rules import Rules
from bestand.valuation.validation import Validation, validate
from bestand.valuation.zinsabschlag import zinsabschlag

__all__ = [
    "Bases",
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
    "Tariff",
    "Validation",
    "project",
    "read_curve",
    "read_portfolio",
    "simulate",
    "validate",
    "value_options",
    "zinsabschlag",
]
