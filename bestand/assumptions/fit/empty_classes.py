"""Classes that have no events, or nothing else. Left alone, their coefficients would be infinite."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bestand.assumptions.settings import Basis
from bestand.common.arrays import BoolArray, FloatArray

_PRIOR_EVENTS = 0.5


def barren_classes(
    classes: Mapping[str, pd.Series], design: pd.DataFrame, events: FloatArray, exposure: FloatArray, basis: Basis
) -> tuple[dict[str, BoolArray], BoolArray]:
    """The cells of each class whose coefficient would be infinite, and the columns of the terms that have none."""
    barren: dict[str, BoolArray] = {}
    kept, covered = np.ones(design.shape[1], bool), np.zeros(len(events), bool)
    for term, columns in design.design_info.term_slices.items():
        names = [factor.code for factor in term.factors if factor.code in classes]
        frame = pd.DataFrame({name: classes[name].array for name in names})
        for labels, at in frame.groupby(names, observed=True).indices.items() if names else ():
            if not events[at].any() or (basis == "initial" and events[at].sum() >= exposure[at].sum()):
                kept[columns] = False
                if not covered[at].all():
                    covered[at] = True
                    parts = zip(names, labels if isinstance(labels, tuple) else [labels], strict=True)
                    barren[" and ".join(f"{name} {label}" for name, label in parts)] = np.isin(
                        np.arange(len(events)), at
                    )
    return barren, kept


def imagined_exposure(
    barren: Mapping[str, BoolArray], events: FloatArray, exposure: FloatArray, guess: FloatArray
) -> FloatArray:
    """So much exposure for each class that, at the rates `guess`, it has half a case of what the class lacks."""
    added = np.zeros(len(events))
    for rows in barren.values():
        lacking = (exposure * (1 - guess if events[rows].any() else guess))[rows].sum()
        added[rows] = np.maximum(added[rows], exposure[rows] * _PRIOR_EVENTS / max(lacking, 1e-300))
    return added
