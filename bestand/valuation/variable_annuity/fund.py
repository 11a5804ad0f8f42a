"""The fund and the rates: Black-Scholes on a flat rate or a curve, with Hull-White rates if these are to move."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, InstanceOf, model_validator

from bestand.common import InputError, say
from bestand.common.arrays import FloatArray
from bestand.common.settings import Rate, Settings, Share
from bestand.valuation.market.curves import HIGHEST_RATE, LOWEST_RATE, Curve
from bestand.valuation.market.sampling import mean_and_error, path_count
from bestand.valuation.market.scenarios import Market, simulate

_BATCH = 2048  # paths that share a random stream
_STREAMS = 1 << 20  # kept for each of our streams, clear of those of the other models
_MOST_VALUES = 250_000_000


class Rates(Settings):
    rate: Rate | None = Field(default=None, ge=LOWEST_RATE, le=HIGHEST_RATE)
    """Flat, and continuously compounded."""
    rate_volatility: Rate = Field(default=0.0, ge=0, le=0.05)
    """Above 0, the short rate follows Hull-White."""
    mean_reversion: Rate = Field(default=0.10, ge=0, le=5)
    correlation: Rate = Field(default=0.0, ge=-1, le=1)


class Fund(Rates):
    """The risk-neutral model. It has either a `rate` or a `curve`."""

    volatility: Share
    curve: InstanceOf[Curve] | None = None

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        if (self.rate is None) == (self.curve is None):
            raise ValueError(say("Give either a rate or a curve"))
        return self

    def shifted(self, rate: float = 0.0, volatility: float = 0.0) -> "Fund":
        """With these added to every continuous rate and to the fund's volatility."""
        moved: dict[str, object] = {"volatility": self.volatility + volatility}
        if self.curve:
            moved["curve"] = Curve(self.curve.terms, (1 + self.curve.rates) * np.exp(rate) - 1)
        if self.rate is not None:
            moved["rate"] = self.rate + rate
        return self.model_copy(update=moved)

    def curve_in_steps(self, steps: int) -> Curve:
        """Internal: the curve when time is counted in `steps` a year."""
        curve = self.curve or Curve.flat(np.expm1(self.rate or 0.0))
        return Curve(curve.terms * steps, np.expm1(np.log1p(curve.rates) / steps))


@dataclass(frozen=True, eq=False)
class Paths:
    """Arrays of step (from 0) by path, with `steps` a year. Certain rates need one column of deflators."""

    fund: FloatArray
    deflator: FloatArray
    steps: int = 1
    paired: bool = False
    """Whether each two paths are an antithetic pair."""

    def __post_init__(self) -> None:
        fund, deflator = (np.ascontiguousarray(values, dtype=float) for values in (self.fund, self.deflator))
        if fund.ndim != 2 or deflator.shape not in (fund.shape, (len(fund), 1)) or self.steps < 1:
            raise InputError(
                say("paths need a fund and deflators with a row for each step and a column for each path.")
            )
        if fund.shape[1] < 2 + 2 * self.paired or (self.paired and fund.shape[1] % 2):
            raise InputError(say("a standard error needs at least two paths, or two whole pairs."))
        if not all(values.min() > 0 and values.max() < np.inf for values in (fund, deflator)):
            raise InputError(say("the fund and the deflators must be positive and finite on all paths."))
        object.__setattr__(self, "fund", fund)
        object.__setattr__(self, "deflator", deflator)

    @classmethod
    def from_shocks(cls, fund: Fund, shocks: ArrayLike, steps: int = 1, *, paired: bool = False) -> "Paths":
        """Black-Scholes paths from standard normal `shocks`, by step and path."""
        shocks = np.asarray(shocks, dtype=float)
        if fund.rate_volatility or shocks.ndim != 2:
            raise InputError(say("shocks must be by step and path, and move the fund alone: set rate_volatility = 0."))
        deflator = fund.curve_in_steps(steps).discount(np.arange(len(shocks) + 1))
        volatility = fund.volatility / np.sqrt(steps)
        forward_rates = -np.diff(np.log(deflator))
        logs = np.zeros((len(deflator), shocks.shape[1]))
        for step, drift in enumerate(forward_rates - volatility**2 / 2):
            logs[step + 1] = logs[step] + drift + volatility * shocks[step]
        return cls(np.exp(logs, out=logs), deflator[:, None], steps, paired)

    @property
    def count(self) -> int:
        return self.fund.shape[1]

    def first(self, count: int) -> "Paths":
        return replace(self, fund=self.fund[:, :count], deflator=self.deflator[:, :count])

    def standard_error(self, values: FloatArray) -> float:
        """Of the mean of `values`, which are by path. An antithetic pair counts once."""
        return float(mean_and_error(values, "antithetic" if self.paired else "plain")[1])


def draw_paths(fund: Fund, years: int, count: int, *, seed: int = 1, steps: int = 1, stream: int = 0) -> Paths:
    """Antithetic pairs from the exact law. Path k depends on `seed`, `stream` and k alone."""
    count = path_count(count, "antithetic")
    length = years * steps
    if count * length > _MOST_VALUES:
        message = say("{count:,} paths of {steps} steps take too much memory. Use up to {most:,}.")
        raise InputError(message.format(count=count, steps=length, most=_MOST_VALUES // length))
    batches = [
        (slice(start, start + _BATCH), min(_BATCH, count - start), (stream + 1) * _STREAMS + number)
        for number, start in enumerate(range(0, count, _BATCH))
    ]
    if not fund.rate_volatility:
        shocks = np.empty((length, count))
        for paths, size, batch in batches:
            normals = np.random.default_rng([seed, batch]).standard_normal((length, _BATCH // 2))[:, : size // 2]
            shocks[:, paths][:, 0::2], shocks[:, paths][:, 1::2] = normals, -normals
        return Paths.from_shocks(fund, shocks, steps, paired=True)

    # Hull-White keeps its form when time is counted in steps, so the yearly generator gives exact finer steps.
    index, deflator = np.empty((2, length + 1, count))
    for paths, size, batch in batches:
        market = Market.model_construct(
            mean_reversion=fund.mean_reversion / steps,
            rate_volatility=fund.rate_volatility / steps**1.5,
            equity_volatility=fund.volatility / steps**0.5,
            correlation=fund.correlation,
            scenarios=size,
        )
        scenarios = simulate(fund.curve_in_steps(steps), market, years=length, seed=seed, stream=batch)
        index[:, paths], deflator[:, paths] = scenarios.equity[:, :size], scenarios.deflator[:, :size]
    return Paths(index, deflator, steps, paired=True)
