"""The risk factors, and how they move in one year."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri

from bestand.common import InputError, say, suggest
from bestand.common.arrays import FloatArray
from bestand.common.settings import Rate, Settings
from bestand.valuation.approximations.model import Shock
from bestand.valuation.market.hull_white import loading
from bestand.valuation.market.scenarios import Market

FACTORS = {
    "rate": say("rates"),
    "equity": say("equities"),
    "volatility": say("volatility"),
    "lapse": say("lapse"),
    "mortality": say("mortality"),
}
_Deviation = Annotated[Rate, Field(ge=0, le=1)]
_TERM = 10  # of the rate whose move is the default for the whole curve


class Risks(Settings):
    """One-year standard deviations: of a parallel shift in rates, and of the logarithms of the other four factors."""

    rate_risk: Annotated[Rate, Field(ge=0, le=0.02)] | None = None
    """By default that of the ten-year rate in the scenarios."""
    equity_risk: _Deviation | None = None
    """By default the market's equity volatility."""
    volatility_risk: Annotated[Rate, Field(ge=0, le=0.5)] = 0.15
    lapse_risk: _Deviation = 0.20
    mortality_risk: _Deviation = 0.07
    correlations: dict[str, dict[str, Annotated[Rate, Field(gt=-1, lt=1)]]] = {}
    """By one factor and then the other. That of rates and equities is by default the market's, and the rest are 0."""

    @model_validator(mode="after")
    def _names_factors(self) -> Self:
        pairs = [(one, other) for one, others in self.correlations.items() for other in others]
        for one, other in pairs:
            for name in (one, other):
                if name not in FACTORS:
                    message = say("In correlations, there is no factor '{name}'. {hint}")
                    raise ValueError(message.format(name=name, hint=suggest(name, FACTORS)))
            if (other, one) in pairs:
                message = say("In correlations, give {one}.{other} once, and only for two different factors")
                raise ValueError(message.format(one=one, other=other))
        return self


@dataclass(eq=False)
class Factors:
    """The risks that are not 0. A point has a coordinate for each, in standard deviations."""

    deviations: dict[str, float]
    correlation: FloatArray

    def __init__(self, risks: Risks, market: Market) -> None:
        a = market.mean_reversion
        ten_years = float(market.rate_volatility * np.sqrt(loading(2 * a, 1)) * loading(a, _TERM) / _TERM)
        defaults = {"rate": ten_years, "equity": market.equity_volatility}
        given = {name: getattr(risks, f"{name}_risk") for name in FACTORS}
        filled = {name: defaults[name] if size is None else size for name, size in given.items()}
        self.deviations = {name: size for name, size in filled.items() if size}
        if not self.deviations:
            raise InputError(say("every risk is 0, so own funds have no distribution. Give rate_risk or another risk."))
        pairs = {frozenset(("rate", "equity")): market.correlation}
        pairs |= {frozenset((one, two)): to for one, others in risks.correlations.items() for two, to in others.items()}
        rows = [[pairs.get(frozenset((one, two)), float(one == two)) for one in self.names] for two in self.names]
        self.correlation = np.array(rows)
        if np.linalg.eigvalsh(self.correlation)[0] < 1e-6:
            message = say("these correlations cannot all hold at once, or tie factors together. Make them smaller.")
            raise InputError(message)

    @property
    def names(self) -> list[str]:
        return list(self.deviations)

    def draw(self, count: int, seed: int, stream: int) -> FloatArray:
        """Scrambled Sobol points of the joint normal law, by point and factor."""
        from scipy.stats import qmc

        engine = qmc.Sobol(len(self.names), rng=np.random.default_rng([seed, stream, len(FACTORS)]))
        uniform = engine.random_base2((count - 1).bit_length())[:count] + 0.5 ** (engine.bits + 1)
        return ndtri(uniform) @ np.linalg.cholesky(self.correlation).T

    def move(self, name: str, deviations: float) -> float:
        """The shift in rates, or else a factor. The centre is the best estimate."""
        size = self.deviations.get(name, 0.0) * deviations
        return float(size if name == "rate" else np.exp(size))

    def shock(self, point: FloatArray) -> Shock:
        at = dict(zip(self.names, point, strict=True))
        shift, equities, volatility, lapse, mortality = (self.move(name, at.get(name, 0.0)) for name in FACTORS)
        return Shock(shift, lapse, mortality, equities, volatility)
