"""Shares and rates of amounts that may be 0."""

import numpy as np

from bestand.common.arrays import FloatArray


def ratio(part: FloatArray | float, whole: FloatArray | float, otherwise: FloatArray | float = 0.0) -> FloatArray:
    """`part` over `whole` where that is positive, and else `otherwise`."""
    return np.divide(part, whole, out=np.full(np.broadcast(part, whole).shape, otherwise), where=whole > 0)
