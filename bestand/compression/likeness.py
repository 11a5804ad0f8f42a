"""Which policies are alike: blocks of neighbours, and the covariance of a stress that nobody has named."""

from math import ceil

import numpy as np
import pandas as pd

from bestand.common.arrays import FloatArray, IntArray
from bestand.compression.problem import reciprocal
from bestand.files.values import date_order, parse_dates

_WAVES = 16
_SMOOTHNESS = 1.25  # the power with which a wave's amplitude falls; this allows for kinks
_LEVELS = 24  # of a label: the most common ones, each of which may have an effect of its own
_INTERACTION = 0.25
_SAMPLE = 4000
_SHAPES = 3


def places_of(attributes: pd.DataFrame) -> pd.DataFrame:
    """Numbers and dates as ranks from 0 to 1, with gaps at 0; labels as integer codes. Ids and constants drop out."""
    places = {}
    for at, (_, column) in enumerate(attributes.items()):
        column = _dated(column) if column.dtype == "str" else column
        ordered = column.dtype.kind in "iufM"
        codes, levels = pd.factorize(column, sort=ordered)
        counts = np.bincount(codes + 1)
        if np.count_nonzero(counts) < 2 or (not ordered and len(levels) > max(len(column) / 2, _LEVELS)):
            continue
        if ordered:
            places[at] = ((np.cumsum(counts) - counts / 2) / len(column)).astype(np.float32)[codes + 1]
        else:
            places[at] = np.argsort(np.argsort(-counts, kind="stable")).astype(np.int32)[codes + 1]
    return pd.DataFrame(places, pd.RangeIndex(len(attributes)))


def _dated(texts: pd.Series) -> pd.Series:
    """As dates, if they all are."""
    if not texts.head(100).dropna().str.match(r"\d+[./-]\d+[./-]\d+").all():
        return texts
    codes, levels = pd.factorize(texts)
    days = parse_dates(pd.Series(levels), date_order(pd.Series(levels))[0] or "dmy").astype("datetime64[s]")
    return texts if np.isnat(days).any() else pd.Series(np.append(days, np.datetime64("NaT", "s"))[codes])


def directions(values: FloatArray, factors: FloatArray, count: int) -> FloatArray:
    """The `count` leading combinations of the columns, each scaled by its factor, from an even sample of the rows."""
    sample = values[:: ceil(len(values) / _SAMPLE)] * factors
    sample *= reciprocal(np.sqrt(np.linalg.norm(sample, axis=1)))[:, None]
    variances, axes = (part[..., ::-1][..., :count] for part in np.linalg.eigh(sample.T @ sample))
    axes = axes[:, variances > 1e-12 * variances[0]]
    signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])
    return factors[:, None] * axes * signs


def shapes(values: FloatArray, factors: FloatArray) -> pd.DataFrame:
    """Stand-ins for attributes: the size of each policy's targets, and their leading proportions."""
    leading = values @ directions(values, factors, _SHAPES + 1)
    size = np.linalg.norm(leading, axis=1)
    return pd.DataFrame(np.column_stack([size, leading[:, 1:] * reciprocal(size)[:, None]]).astype(np.float32))


def effects(places: pd.DataFrame, among: pd.DataFrame) -> FloatArray:
    """By policy: the independent ways in which a factor may depend on one attribute that varies `among` those."""
    waves = np.arange(1, _WAVES + 1)
    amplitudes = waves**-_SMOOTHNESS * np.sqrt(2 / np.sum(waves ** (-2 * _SMOOTHNESS)))
    parts = [np.zeros((len(places), 0))]
    for name, column in among.items():
        if len(levels := np.unique(column)) > 1:
            place = places[name].to_numpy()[:, None]
            is_rank = place.dtype.kind == "f"
            parts.append(np.cos(np.pi * waves * place) * amplitudes if is_rank else (place == levels[:_LEVELS]) * 0.5)
    return np.hstack(parts) / np.sqrt(max(len(parts) - 1, 1))


def covariance(places: pd.DataFrame) -> FloatArray:
    """Between policies, of a factor that depends smoothly on each attribute, and a little on each pair of them."""
    features = effects(places, places)
    additive = features @ features.T
    result = _INTERACTION * additive
    result += 1
    result *= additive
    return result


def blocks(places: pd.DataFrame, volume: FloatArray, count: int, least: int) -> list[IntArray]:
    """Up to `count` blocks of like policies, of about equal volume. None is cut to under `least` rows."""
    points = places.to_numpy(dtype=np.float32, copy=True)
    labels = np.array([kind.kind != "f" for kind in places.dtypes], dtype=bool)

    def cut(rows: IntArray, count: int) -> list[IntArray]:
        count = min(count, len(rows) // least)
        if count < 2:
            return [rows]
        if points.shape[1]:
            sample = points[rows[:: ceil(len(rows) / 256)]]
            spread = np.where(labels, np.minimum(sample.std(axis=0), 0.5) / 2, sample.std(axis=0))
            along = points[rows, spread.argmax()]
            order = np.argsort(along, kind="stable")
            rows, along = rows[order], along[order]
        sums = np.cumsum(volume[rows])
        at = int(np.searchsorted(sums, sums[-1] * (count // 2) / count))
        if points.shape[1]:  # rather between two values than among equal ones
            ends = np.array([np.searchsorted(along, along[at], side) for side in ("left", "right")])
            ends = ends[(ends >= least) & (ends <= len(rows) - least)]
            at = int(ends[np.abs(ends - at).argmin()]) if len(ends) else at
        at = min(max(at, least), len(rows) - least)
        first = round(count * sums[at - 1] / sums[-1])
        first = min(max(first, 1, count - (len(rows) - at) // least), count - 1, at // least)
        return cut(rows[:at], first) + cut(rows[at:], count - first)

    return cut(np.arange(len(volume)), count)
