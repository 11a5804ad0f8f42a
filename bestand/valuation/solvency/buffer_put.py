"""The buffer put: what shareholders pay to keep a Brownian buffer from falling below zero."""

from dataclasses import dataclass
from math import exp, expm1, sqrt


def decay(drift: float, volatility: float, discount: float) -> float:
    """p, such that the discounted top-ups of a buffer x + drift·t + volatility·W(t) are worth exp(−p·x) / p."""
    root = sqrt(drift**2 + 2 * discount * volatility**2)
    return (drift + root) / volatility**2 if drift >= 0 else 2 * discount / (root - drift)


@dataclass(frozen=True)
class BufferPut:
    """For several sources of profit, which split one buffer so that their puts are least. All is per unit of assets."""

    drifts: tuple[float, ...]
    volatilities: tuple[float, ...]
    discount: float

    @property
    def decays(self) -> list[float]:
        return [decay(*source, self.discount) for source in zip(self.drifts, self.volatilities, strict=True)]

    @property
    def joint_decay(self) -> float:
        return 1 / sum(1 / p for p in self.decays)

    def value(self, buffer: float) -> float:
        return exp(-self.joint_decay * buffer) / self.joint_decay

    def without_volatility(self, buffer: float) -> float:
        """Only a source with a negative drift uses up its share of the buffer."""
        values = []
        for drift, p in zip(self.drifts, self.decays, strict=True):
            if drift < 0:
                discount_until_empty = exp(self.discount / drift * buffer * self.joint_decay / p)
                values.append(-drift / self.discount * discount_until_empty)
        return sum(values)

    def saving(self, buffer: float) -> float:
        """What the buffer takes off the put."""
        return -expm1(-self.joint_decay * buffer) / self.joint_decay
