"""The assets at risk and the guarantee at one rate, and how they move with it."""

from dataclasses import dataclass, replace
from math import exp, expm1, log, log1p, sqrt

from scipy.special import ndtr, ndtri

from bestand.common import InputError, Text, formatted, say
from bestand.valuation.solvency.insurer import Insurer

QUANTILE = 2.58
"""Of the normal distribution at 99.5 %, rounded as the source rounds it."""


@dataclass(frozen=True)
class State:
    """Market values. The assets behind equity and unit-linked business carry no risk, and are left out."""

    rate: float
    equities: float
    bonds: float
    guarantee: float
    underwriting_loss: float = 0.0

    @property
    def assets(self) -> float:
        return self.equities + self.bonds

    @property
    def equity_quota(self) -> float:
        return self.equities / self.assets


def percent(rate: float) -> Text:
    """For an error. Its English has no space before the sign."""
    return replace(formatted(rate, ".2%"), en=f"{rate:.2%}")


def run_off(insurer: Insurer, key: str) -> float:
    """The constant force of run-off that gives the duration `key` at the rate of the data."""
    return -log1p(-1 / getattr(insurer, key)) - insurer.rate_of_data


def duration(insurer: Insurer, key: str, rate: float) -> float:
    """Of a geometric run-off. Its market value is in proportion to it."""
    force = run_off(insurer, key) + rate
    if force <= 0:
        message = say(
            "at a rate of {rate}, {key} = {given} runs off so slowly that it has no finite value. "
            "The model holds only above {least}. Check the duration and the rates."
        )
        given = f"{getattr(insurer, key):g}"
        raise InputError(message.format(rate=percent(rate), key=key, given=given, least=percent(rate - force)))
    return -1 / expm1(-force)


def growth(insurer: Insurer, key: str, start: float, end: float) -> float:
    """The factor on the value of bonds or guarantee when the rate moves from `start` to `end`."""
    return duration(insurer, key, end) / duration(insurer, key, start)


def state_at(insurer: Insurer, rate: float) -> State:
    """The guarantee equals the reserve at the guaranteed rate less the margin, and is linear up to the data's rate."""
    data_rate = insurer.rate_of_data
    gap = insurer.guaranteed_rate - insurer.underwriting_margin - data_rate
    guarantee = insurer.statutory_reserve * (1 + insurer.liability_duration * gap)
    if guarantee <= 0:
        message = say(
            "the rate {rate} is so far above guaranteed_rate that the guarantee has no positive value. "
            "Check the rates and liability_duration."
        )
        raise InputError(message.format(rate=percent(data_rate)))
    assets = insurer.assets - insurer.unit_linked - insurer.equity
    equities = insurer.equity_quota * assets
    bonds = (1 - insurer.equity_quota) * assets * growth(insurer, "bond_duration", data_rate, rate)
    guarantee *= growth(insurer, "liability_duration", data_rate, rate)
    return State(rate, equities, bonds, guarantee)


def lapse_rate(insurer: Insurer, rate: float) -> float:
    level = float(ndtr((rate - insurer.guaranteed_rate - insurer.lapse_centre) / insurer.lapse_width))
    return insurer.lowest_lapse + (insurer.highest_lapse - insurer.lowest_lapse) * level


@dataclass(frozen=True)
class Credit:
    """Basel II's view of the bonds: `risk` is the 99.5 % loss as a share of them, and `spread` what they earn."""

    correlation: float
    risk: float
    spread: float
    volatility: float


def credit_of(insurer: Insurer, rate: float) -> Credit:
    chance, loss = insurer.default_probability, insurer.loss_given_default
    correlation = insurer.default_correlation
    if correlation is None:
        correlation = 0.24 - 0.12 * (1 - exp(-50 * chance)) / (1 - exp(-50))
    maturity = maturity_factor(chance, insurer.credit_term or duration(insurer, "bond_duration", rate))
    stressed_chance = float(ndtr((ndtri(chance) + sqrt(correlation) * QUANTILE) / sqrt(1 - correlation)))
    risk = maturity * loss * stressed_chance
    spread = loss * chance * (maturity - 1)
    volatility = risk / QUANTILE if insurer.credit_volatility is None else insurer.credit_volatility
    return Credit(correlation, risk, spread, volatility)


def maturity_factor(default_probability: float, term: float) -> float:
    """Basel II's. The floor on the probability keeps it away from its pole."""
    slope = (0.11852 - 0.05478 * log(max(default_probability, 1e-5))) ** 2
    return (1 + (term - 2.5) * slope) / (1 - 1.5 * slope)
