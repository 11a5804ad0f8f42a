"""The model's inputs, and the statutory balance sheet that follows from them."""

from typing import Annotated, Self

from pydantic import Field, Strict, model_validator

from bestand.common import listing, say
from bestand.common.settings import Flag, Rate, Settings, Share
from bestand.valuation.engine.closed_form import Interest

Amount = Annotated[float, Strict(), Field(ge=0, le=1e15)]
Duration = Annotated[float, Strict(), Field(gt=1, le=100)]
Term = Annotated[float, Strict(), Field(ge=1, le=100)]
Volatility = Annotated[Rate, Field(ge=1e-6, le=1)]

AMOUNTS = ("assets", "unrealised_gains", "equity", "free_rfb", "terminal_bonus_fund")


class Particulars(Settings):
    """What describes the company. The defaults are the published example."""

    assets: Amount = 10_000.0
    """At market value, before any injection."""
    unrealised_gains: Annotated[float, Strict(), Field(ge=-1e15, le=1e15)] = 1000.0
    equity: Amount = 200.0
    free_rfb: Amount = 300.0
    terminal_bonus_fund: Amount = 150.0
    unit_linked_share: Share = 0.10
    equity_quota: Share = 0.051
    """Equities and property, of the assets that back neither unit-linked business nor equity."""
    bond_duration: Duration = 8.1
    liability_duration: Duration = 12.0
    default_probability: Annotated[Rate, Field(gt=0, lt=1)] = 0.0002
    guaranteed_rate: Interest = 0.033
    underwriting_margin: Interest = 0.006
    """The yearly risk and cost result, as a share of the reserve."""
    participation: Share = 0.85
    current_bonus_share: Share = 0.5
    tax_rate: Share = 0.30
    new_business: Flag = True
    running_yield: Interest = 0.0401
    rate: Interest = 0.0266
    """The flat rate of the valuation."""


class Calibration(Settings):
    """The market and the model. The defaults are the published example."""

    rate_volatility: Annotated[Volatility, Field(le=0.05)] = 0.008
    mean_reversion: Annotated[Rate, Field(ge=0, le=1)] = 0.05
    long_run_rate: Interest = 0.035
    equity_drift: Annotated[Rate, Field(ge=-0.5, le=0.5)] = 0.06
    equity_volatility: Volatility = 0.20
    loss_given_default: Share = 0.5
    cost_of_capital: Share = 0.06
    underwriting_risk: Share = 0.005
    operational_risk: Share = 0.02
    lowest_lapse: Share = 0.05
    highest_lapse: Share = 0.25
    lapse_centre: Interest = 0.03
    """How far above the guaranteed rate the lapse curve is half-way up."""
    lapse_width: Volatility = 0.02
    tolerated_losses: Share = 0.05
    smoothing: Volatility = 0.10
    discount_add_on: Interest = 0.06
    underwriting_volatility: Volatility = 0.01
    capital_term: Term = 10.0
    market_participation: Share = 0.90
    sales_response: Annotated[float, Strict(), Field(ge=0, le=1000)] = 10.0


class Insurer(Calibration, Particulars):
    """All inputs. Those that may be None are derived unless they are given."""

    capital_injection: Amount = 0.0
    data_rate: Interest | None = None
    """The rate at which `assets`, `unrealised_gains` and the durations hold. By default `rate`."""
    default_correlation: Annotated[Rate, Field(ge=0, lt=1)] | None = None
    credit_term: Term | None = None
    credit_volatility: Share | None = None
    diversification: Annotated[Rate, Field(gt=0, le=1)] | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        absent = listing(key for key in AMOUNTS if key not in self.model_fields_set)
        if absent and "assets" in self.model_fields_set:
            raise ValueError(say("With assets of your own, the other amounts have no default. Add {keys}", keys=absent))
        if self.statutory_reserve <= 0:
            message = say(
                "Nothing is left for the statutory reserve: assets must exceed unrealised_gains, equity, free_rfb, "
                "terminal_bonus_fund and the unit-linked assets together. Give all amounts in one unit"
            )
            raise ValueError(message)
        if self.lowest_lapse > self.highest_lapse:
            raise ValueError(say("lowest_lapse is above highest_lapse. Swap them"))
        return self

    @property
    def rate_of_data(self) -> float:
        return self.rate if self.data_rate is None else self.data_rate

    @property
    def statutory_equity(self) -> float:
        return self.equity + self.capital_injection

    @property
    def surplus_fund(self) -> float:
        """The part of the RfB that counts as own funds."""
        return self.free_rfb + self.terminal_bonus_fund

    @property
    def unit_linked(self) -> float:
        return self.unit_linked_share * self.assets

    @property
    def book_value(self) -> float:
        """Of the assets, before any injection."""
        return self.assets - self.unrealised_gains

    @property
    def statutory_reserve(self) -> float:
        return self.book_value - self.equity - self.surplus_fund - self.unit_linked
