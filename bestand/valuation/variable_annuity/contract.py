"""The terms of a variable annuity, with any combination of the four guarantees."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, Strict, model_validator

from bestand.common import say
from bestand.common.arrays import FloatArray
from bestand.common.settings import Flag, Rate, Settings, Share, Whole

PREMIUM, ROLL_UP, RATCHET = 1, 2, 4
BASES = {
    "none": 0,
    "return_of_premium": PREMIUM,
    "roll_up": ROLL_UP,
    "ratchet": RATCHET,
    "greater_of": ROLL_UP | RATCHET,
}
"""A guarantee is the largest of the bases whose bits it has."""
BENEFITS = ("death_benefit", "accumulation_benefit", "income_benefit")
LONGEST_TERM = 100

Base = Literal["none", "return_of_premium", "roll_up", "ratchet", "greater_of"]
Amount = Annotated[float, Strict(), Field(ge=0, le=1e12)]
PolicyYear = Annotated[Whole, Field(ge=1, le=LONGEST_TERM)]
Listed = BeforeValidator(lambda value: value if isinstance(value, list | tuple | range | np.ndarray) else [value])
"""One value counts as a list of one."""


class Contract(Settings):
    """A fund account with guarantees. Every base starts at `premium`, and all events fall on anniversaries."""

    premium: Amount = Field(gt=0)
    """Paid at issue."""
    term: PolicyYear
    initial_charge: Rate = Field(default=0.0, ge=0, lt=1)
    """Taken from each premium before it is invested. It pays for costs, and not for the guarantees."""
    surrender_charge: Share = 0.0
    """On what is withdrawn beyond the year's entitlement."""
    regular_premium: Amount = 0.0
    """Paid at the start of the policy years 2 to `premium_term`, by default to the last."""
    premium_term: PolicyYear | None = None
    premium_indexation: Rate = Field(default=0.0, ge=0, le=0.2)
    """By which each regular premium exceeds the one before."""

    death_benefit: Base = "none"
    accumulation_benefit: Base = "none"
    income_benefit: Base = "none"
    roll_up_rate: Rate = Field(default=0.0, ge=0, le=0.2)
    ratchet_at_maturity: Flag = False
    """Whether the last anniversary lifts the ratchet too. It matters only with an `annuity_ratio` above 1."""
    reduction: Literal["pro_rata", "dollar_for_dollar"] = "pro_rata"
    """How a withdrawal lowers the bases of the death, accumulation and income benefits."""
    annuity_ratio: Rate = Field(default=1.0, gt=0, le=5)
    """The annuity factor that is current at maturity, over the guaranteed one."""
    take_up: Share = 1.0
    """The share of holders who take the guaranteed annuity when it is worth more than the lump sum."""

    withdrawal_rate: Share = 0.0
    """The yearly entitlement as a share of the premium. 0: there is no withdrawal benefit."""
    step_up_years: Annotated[tuple[PolicyYear, ...], Listed] = ()
    step_up_rate: Share = 0.0

    @model_validator(mode="after")
    def _terms_fit(self) -> Self:
        if self.bases & ROLL_UP and "roll_up_rate" not in self.model_fields_set:
            raise ValueError(say("A roll-up needs its rate. Add it, as in roll_up_rate = 0.06"))
        if 0 < self.withdrawal_rate < 0.01:
            raise ValueError(say("A withdrawal_rate must be 0 or at least 0.01"))
        if self.step_up_rate and not (self.step_up_years and self.withdrawal_rate):
            raise ValueError(say("A step_up_rate needs a withdrawal_rate, and years as in step_up_years = [5, 10]"))
        if self.step_up_years and "step_up_rate" not in self.model_fields_set:
            raise ValueError(say("A step-up needs its rate. Add it, as in step_up_rate = 0.10"))
        if max((*self.step_up_years, self.premium_term or 0)) > self.term:
            raise ValueError(say("step_up_years and premium_term must lie within the term"))
        if not self.regular_premium and ((self.premium_term or 1) > 1 or self.premium_indexation):
            raise ValueError(say("premium_term and premium_indexation need a regular_premium. Add it, or remove them"))
        return self

    @property
    def bases(self) -> int:
        """The bits of all bases in use."""
        return BASES[self.death_benefit] | BASES[self.accumulation_benefit] | BASES[self.income_benefit]

    @property
    def later_premiums(self) -> FloatArray:
        """What is paid on the anniversaries 1 to `term`."""
        years = np.arange(1, self.term + 1)
        amounts = self.regular_premium * (1 + self.premium_indexation) ** (years - 1)
        return np.where(years < (self.premium_term or self.term), amounts, 0.0)

    @property
    def step_ups(self) -> FloatArray:
        """The rate of the step-up on the anniversaries 1 to `term`."""
        return np.where(np.isin(np.arange(1, self.term + 1), self.step_up_years), self.step_up_rate, 0.0)
