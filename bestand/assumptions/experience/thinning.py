"""How the exposure thins out within a first or last band whose far end says nothing, such as 85+, 85-120 or 0-24.

T(x) is the exposure from the year x outwards. Its force, −d log T / dx, is measured over the two stretches next to the
band. Its square root goes on into the band as a straight line. That lies between a bell curve, whose force grows
linearly, and Gompertz's law, whose force grows exponentially.
"""

import numpy as np

from bestand.assumptions.decrements import population_force
from bestand.common.arrays import FloatArray

YEARS = 131  # more than any band spans
_STRETCH = 5  # years, at least, where the bands allow


def thinning_force(first: FloatArray, last: FloatArray, exposure: FloatArray, start: float) -> FloatArray:
    """For each year from `start` on, by the `exposure` of all bands. It is 0 where they tell nothing."""
    edges = [start]
    while len(edges) < 3 and len(earlier := first[(first < edges[0]) & (exposure > 0)]):
        edges.insert(0, earlier[earlier <= edges[0] - _STRETCH].max(initial=earlier.min()))
    x = np.array(edges)
    beyond = np.clip((last + 1 - x[:, None]) / (last + 1 - first), 0, 1) @ exposure
    if len(x) < 2 or not beyond[-1]:
        return np.zeros(YEARS)
    force = -np.diff(np.log(beyond)) / np.diff(x)
    middle = (x[:-1] + x[1:]) / 2
    root = np.sqrt(np.maximum(force, 0))
    slope = (root[1] - root[0]) / (middle[1] - middle[0]) if len(force) == 2 else 0.0
    years_on = start + np.arange(YEARS) + 0.5 - middle[-1]
    return (root[-1] + max(slope, 0) * years_on) ** 2


def population_thinning(start: float) -> FloatArray:
    """The same force in a stationary population. No book is taken to thin out more slowly."""
    mu = np.minimum(population_force(start + np.arange(YEARS + 1)), 1)
    lives = np.exp(mu / 2 - mu.cumsum())
    beyond = lives[::-1].cumsum()[::-1]
    return -np.diff(np.log(beyond))


def remaining(force: FloatArray) -> FloatArray:
    """The share of the band's exposure that lies beyond its first 0, 1, 2, … years."""
    return np.exp(-np.append(0, force.cumsum()))
