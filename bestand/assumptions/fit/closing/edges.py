"""How far along an axis a fit is trusted. Beyond that, the closing takes over."""

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc, pdtr

from bestand.assumptions.decrements import population_force
from bestand.assumptions.fit.closing.old_ages import ANCHOR_FORCE
from bestand.assumptions.fit.fitted import EDGE_EVENTS, Fit, trusted_range
from bestand.assumptions.fit.sample import moments
from bestand.common.arrays import FloatArray

_POOL_EVENTS, _STRAY_EVENTS = 50, 3
_REJECTED = 0.025


def trusted_limits(fit: Fit, axis: str, *, by_law: bool) -> tuple[float, float]:
    """A curve is not trusted over thin data. `by_law`: the law of old ages goes on from the upper edge.

    Where no reference gives the shape, level rates soon err more than a graduation does. So it then runs on to the
    youngest age and the first duration, and at the upper end up to the last few events.
    """
    cells, reference = fit.cells, fit.family.reference
    values = np.unique(cells[axis])
    if axis in fit.formula.curved:
        low, high = trusted_range(cells, axis)
    elif axis not in (fit.formula.graduated or ()):
        return fit.limits[axis]
    elif by_law:
        low, high = values[0], trusted_range(cells, axis, np.minimum(population_force(cells["age"]), ANCHOR_FORCE))[1]
    elif reference and axis in reference.axes:
        low, high = sorted(_edge(fit, axis, outwards, EDGE_EVENTS) for outwards in (values[::-1], values))
    else:
        low, high = values[0], _edge(fit, axis, values, _STRAY_EVENTS)
    first, last = fit.limits[axis]  # of bands, these lie beyond the middles that the cells have
    return (first if low == values[0] else low), (last if high == values[-1] else high)


def _edge(fit: Fit, axis: str, outwards: FloatArray, least_events: int) -> float:
    """The last of the values `outwards` from which on there are `least_events`.

    It moves further out as long as the cells beyond it have significantly fewer events than its rates would give them.
    """
    cells = fit.cells
    events = cells.groupby(axis)["_count"].sum().loc[outwards].to_numpy()
    from_here_on = events[::-1].cumsum()[::-1]
    start = max(int((from_here_on >= least_events).sum()) - 1, 0)
    for place in range(start, len(outwards) - 1):
        edge, beyond = outwards[place], cells[cells[axis].isin(outwards[place + 1 :])]
        expected, _ = moments(beyond, fit.within({axis: (edge, edge)}).rates(beyond), fit.family.basis)
        expected_count = expected.sum() * cells["_count"].sum() / cells["events"].sum()
        if pdtr(from_here_on[place + 1], expected_count) > _REJECTED:
            return edge.item()
    return outwards[-1].item()


def last_events(sums: pd.DataFrame, first_years: int) -> pd.DataFrame:
    """The last rows, as many as have 50 events between them.

    A small book has to go back to the rows before `first_years` for that. If their rate differs significantly from
    the later one, ten events must do.
    """
    later_events = sums["_count"][::-1].cumsum()[::-1] - sums["_count"]
    pool = sums[later_events < _POOL_EVENTS - 1e-6]
    late = pool[(pool.index >= first_years) | (later_events[pool.index] < EDGE_EVENTS - 1e-6)]
    if len(late) == len(pool):
        return pool
    events, late_events = round(pool["_count"].sum()), round(late["_count"].sum())
    late_share = late["exposure"].sum() / pool["exposure"].sum()
    tail = min(bdtr(late_events, events, late_share), bdtrc(late_events - 1, events, late_share))
    return late if tail < _REJECTED else pool
