"""The random numbers behind the scenarios, and the standard error that goes with each way to draw them."""

from functools import cache, lru_cache
from typing import Literal

import numpy as np
from scipy.special import ndtri

from bestand.common.arrays import FloatArray

Sampling = Literal["antithetic", "plain", "sobol"]
REPLICATES = 16
"""Independent scramblings of the Sobol sequence. Scenario k is point k // 16 of replicate k % 16."""

_BLOCK = 256  # draws that share a random stream
_BITS = 24  # of a Sobol coordinate; scrambling takes time in their cube
_HALF_CELL = 0.5 ** (_BITS + 1)  # added to a coordinate, so that it is never 0
_SPAN = 128  # years that the principal components cover, whatever the horizon
_LEADING = 24  # components of each Brownian motion that are Sobol coordinates
_FADING = 15.0  # years in which the weight of a year in the components falls by the factor e


def path_count(wanted: int, sampling: Sampling) -> int:
    """Rounded up to whole pairs or replicates, and to enough for a standard error."""
    unit = REPLICATES if sampling == "sobol" else 2
    return max(4, wanted + -wanted % unit)


def normals(sampling: Sampling, count: int, years: int, seed: int, stream: int) -> FloatArray:
    """Three factors by year by scenario: the short rate, the rest of its integral, and equities."""
    if sampling == "sobol":
        return _sobol(count, years, seed, stream)
    draws = count // 2 if sampling == "antithetic" else count
    blocks = [_block(years, seed, stream, block) for block in range(-(-draws // _BLOCK))]
    drawn = np.concatenate(blocks, axis=2)[:, :, :draws].swapaxes(0, 1)
    return np.stack([drawn, -drawn], axis=-1).reshape(3, years, count) if sampling == "antithetic" else drawn


def mean_and_error(values: FloatArray, sampling: Sampling) -> tuple[FloatArray, FloatArray]:
    """Over the last dimension. An antithetic pair counts once, and so does a Sobol replicate."""
    if sampling == "antithetic":
        values = (values[..., 0::2] + values[..., 1::2]) / 2
    elif sampling == "sobol":
        values = values.reshape(*values.shape[:-1], -1, REPLICATES).mean(axis=-2)
    return values.mean(axis=-1), values.std(axis=-1, ddof=1) / np.sqrt(values.shape[-1])


def _block(years: int, seed: int, stream: int, block: int) -> FloatArray:
    """Drawn year by year, so that a longer horizon leaves the early years alone."""
    return np.random.default_rng([seed, stream, block]).standard_normal((years, 3, _BLOCK))


def _sobol(count: int, years: int, seed: int, stream: int) -> FloatArray:
    """Sobol coordinates drive the leading components of rates and equities, and plain draws all the rest."""
    blocks = -(-count // _BLOCK)
    points = _scrambled((blocks * _BLOCK // REPLICATES - 1).bit_length(), seed, stream)
    drawn = np.empty((years, 3, blocks * _BLOCK))
    for block in range(blocks):
        paths = slice(block * _BLOCK, (block + 1) * _BLOCK)
        draws = _block(max(years, _SPAN), seed, stream, block)
        draws[:_LEADING, ::2] = ndtri(points[paths] + _HALF_CELL).transpose(1, 2, 0)
        for factor in (0, 2):
            draws[:_SPAN, factor] = _components() @ draws[:_SPAN, factor]
        drawn[:, :, paths] = draws[:years]
    return drawn[:, :, :count].swapaxes(0, 1)


@lru_cache(maxsize=1)  # each shock of a set of scenarios asks for the same points again
def _scrambled(power: int, seed: int, stream: int) -> FloatArray:
    from scipy.stats import qmc

    engines = (
        qmc.Sobol(2 * _LEADING, bits=_BITS, rng=np.random.default_rng([seed, stream, replicate, 1]))
        for replicate in range(REPLICATES)
    )
    return np.stack([engine.random_base2(power) for engine in engines], axis=1).reshape(-1, _LEADING, 2)


@cache
def _components() -> FloatArray:
    """An orthogonal matrix from the principal components of a Brownian path, largest first, to its yearly steps."""
    years = np.arange(_SPAN)
    later_weight = np.exp(-years / _FADING)[::-1].cumsum()[::-1]
    vectors = np.linalg.eigh(later_weight[np.maximum.outer(years, years)])[1][:, ::-1]
    return vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), years])
