"""The parameters of the company model: its opening balance sheet, its management rules and its holders."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, Strict, model_validator

from bestand.common import say
from bestand.common.settings import Flag, Rate, Settings, Share, Whole
from bestand.valuation.company.zzr import PAST_YEARS
from bestand.valuation.market.curves import HIGHEST_RATE, LOWEST_RATE
from bestand.valuation.projection.rules import Rules

Euros = Annotated[float, Strict(), Field(ge=0, le=1e15)]
_Interest = Annotated[Rate, Field(ge=LOWEST_RATE, le=HIGHEST_RATE)]
_Gains = Annotated[Rate, Field(ge=-0.5, le=2)]
_Interests = Annotated[
    tuple[_Interest, ...], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
]
_STANDARD = Rules.model_fields


class CompanyRules(Settings):
    """Amounts are in euros. A ratio of the RfB or of capital is to the reserve, without the ZZR."""

    equity: Euros | None = None
    """Eigenkapital. By default, capital_ratio of the reserve."""
    free_rfb: Euros | None = None
    """By default, the middle of the corridor."""
    terminal_fund: Euros = 0.0
    reference_rate: _Interest | None = None
    """Of the ZZR. By default the published one, as for the next."""
    past_rates: _Interests | None = None
    """The mean ten-year rates of the last nine years, oldest first."""
    bond_ladder: tuple[Annotated[float, Strict(), Field(ge=0)], ...] | None = Field(default=None, max_length=100)
    """In proportion to the book values that mature after 1, 2, … years. By default, equal parts."""
    coupons: _Interests | None = Field(default=None, min_length=1, max_length=100)
    """One for all bonds, or one for each year of the ladder. By default, those that give bond_gains."""
    bond_gains: _Gains = 0.0
    """Unrealised gains over the book value, as for the next."""
    equity_gains: _Gains = 0.0

    reinvestment_term: Whole = Field(default=12, ge=1, le=100)
    gain_realisation: Share = 0.2
    """Of the unrealised gains on equities, each year."""
    realise_for_guarantees: Flag = True
    investment_costs: Rate = Field(default=0.0, ge=0, le=0.02)
    policyholder_share: Share = 0.0
    """Of the gross surplus, where that is more than the law asks for."""
    rfb_lower: Share = 0.01
    rfb_upper: Share = 0.04
    rfb_limit: Share = 0.08
    rfb_release: Share = 0.2
    """Of the free RfB's distance from its corridor, what a declaration makes up for."""
    emergency_share: Share = 0.0
    """Of a loss, what is taken from the free RfB and then the terminal bonus fund (§ 140 VAG)."""
    capital_ratio: Share = 0.02
    tax_rate: Share = 0.3
    zzr: Flag = True
    cost_of_capital: Share = 0.06
    stress_scenarios: Whole = Field(default=512, ge=1)
    """The first so many scenarios serve the risk margin, the margins and the sensitivities."""

    # These are the standard procedure's too.
    equity_quota: Share = _STANDARD["equity_quota"].default
    profit_sharing: Flag = _STANDARD["profit_sharing"].default
    declared_rate: Rate | None = _STANDARD["declared_rate"]  # type: ignore[assignment]
    declared_step: Share = _STANDARD["declared_step"].default
    terminal_bonus_share: Share = _STANDARD["terminal_bonus_share"].default
    rational_share: Share = _STANDARD["rational_share"].default
    transaction_cost: Share = _STANDARD["transaction_cost"].default
    dynamic_lapse: Rate | None = _STANDARD["dynamic_lapse"]  # type: ignore[assignment]

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if not self.rfb_lower <= self.rfb_upper <= self.rfb_limit:
            message = say("rfb_lower, rfb_upper and rfb_limit are {low}, {high} and {limit}. Give them in rising order")
            low, high, limit = (f"{share:g}" for share in (self.rfb_lower, self.rfb_upper, self.rfb_limit))
            raise ValueError(message.format(low=low, high=high, limit=limit))
        if self.past_rates is not None and len(self.past_rates) != PAST_YEARS:
            message = say("past_rates has {count} rates. Give the last nine years', oldest first")
            raise ValueError(message.format(count=len(self.past_rates)))
        if self.bond_ladder is not None and not sum(self.bond_ladder):
            raise ValueError(say("bond_ladder has no bonds. Give the book values that mature after 1, 2, … years"))
        if self.coupons and self.bond_ladder and len(self.coupons) not in (1, len(self.bond_ladder)):
            message = say("There are {n} coupons for a ladder of {years} years. Give one for all, or one for each year")
            raise ValueError(message.format(n=len(self.coupons), years=len(self.bond_ladder)))
        if self.coupons is not None and self.bond_gains:
            raise ValueError(say("The coupons settle the bond_gains. Give only one of the two"))
        return self

    def ladder(self, years: int) -> tuple[float, ...]:
        """Internal: that of a book which runs for so many `years`."""
        if self.bond_ladder is not None:
            return self.bond_ladder
        if self.coupons and len(self.coupons) > 1:
            return (1.0,) * len(self.coupons)
        return (1.0,) * max(min(self.reinvestment_term, years), 1)

    @property
    def shared(self) -> Rules:
        """Internal: the keys that the standard procedure has too."""
        return Rules(**{key: getattr(self, key) for key in SHARED})

    def following(self, standard: Rules) -> Self:
        """With the shared keys that are not set here taken from the rules of the standard procedure."""
        keys = (set(SHARED) & standard.model_fields_set) - self.model_fields_set
        return self.model_copy(update={key: getattr(standard, key) for key in keys})


SHARED = tuple(key for key in CompanyRules.model_fields if key in _STANDARD)
