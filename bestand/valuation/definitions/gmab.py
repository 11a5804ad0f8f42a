"""A fund with a guaranteed minimum accumulation benefit (GMAB), in closed form."""

from math import exp, log, sqrt
from typing import Annotated, Literal

from pydantic import Field

from bestand.common.settings import Rate, Settings, Share
from bestand.valuation.definitions.values import Amount, Values, Years
from bestand.valuation.engine.closed_form import Interest, black_put

Guarantee = Annotated[Rate, Field(ge=0, le=10)]
Margin = Annotated[Rate, Field(ge=0, le=0.25)]


class Gmab(Settings):
    """The holder gets the fund less the margin, and at least the guarantee. The shareholder gets the fund's rest."""

    premium: Amount = 10_000.0
    term: Years = 10
    volatility: Share = 0.15
    rate: Interest = 0.01
    """Risk-free, and continuously compounded like the margin."""
    guarantee: Guarantee = 1.0
    """As a share of the premium."""
    margin: Margin = 0.001
    ce_path: Literal["median", "forward"] = "median"
    """The fund on the certainty-equivalent path: its median, or the premium grown at `rate`."""

    @property
    def idle_keys(self) -> set[str]:
        """The settings that have no effect on this contract."""
        return set()


def value_gmab(contract: Gmab) -> Values:
    """O&G₂ has a kink where the guarantee starts to bind on the certainty-equivalent path."""
    term, guarantee = contract.term, contract.guarantee
    forward = exp(contract.rate * term)
    after_margin = exp(-contract.margin * term)
    deviation = contract.volatility * sqrt(term)
    fund_ce = forward * exp(-(deviation**2) / 2) if contract.ce_path == "median" else forward
    og1 = black_put(forward, guarantee, deviation) / forward
    shareholder_ce = (fund_ce - max(fund_ce * after_margin, guarantee)) / forward
    shareholder_mean = 1 - after_margin - black_put(forward * after_margin, guarantee, deviation) / forward
    margin_kink = (log(fund_ce) - log(guarantee)) / term if 0 < guarantee <= fund_ce else None
    kinks = {"guarantee_kink": fund_ce * after_margin, "margin_kink": margin_kink}
    return Values(contract.premium, og1, shareholder_ce, shareholder_mean, details=kinks)
