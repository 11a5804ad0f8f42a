"""Classes that have no events, or nothing else. Left alone, their coefficients would be infinite."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bestand.assumptions.settings import Basis
from bestand.common.arrays import BoolArray, FloatArray

ClassName = tuple[str, ...]  # such as ("sex f", "channel bank")
_PRIOR_EVENTS = 0.5


def separated_classes(
    classes: Mapping[str, pd.Series], design: pd.DataFrame, events: FloatArray, exposure: FloatArray, basis: Basis
) -> tuple[dict[ClassName, BoolArray], BoolArray]:
    """The cells of each class whose coefficient would be infinite, and the columns of the terms that have none."""
    separated: dict[ClassName, BoolArray] = {}
    estimable = np.ones(design.shape[1], bool)
    covered = np.zeros(len(events), bool)
    for term, columns in design.design_info.term_slices.items():
        names = [factor.code for factor in term.factors if factor.code in classes]
        frame = pd.DataFrame({name: classes[name].array for name in names})
        for labels, at in frame.groupby(names, observed=True).indices.items() if names else ():
            if not events[at].any() or (basis == "initial" and events[at].sum() >= exposure[at].sum()):
                estimable[columns] = False
                if not covered[at].all():
                    covered[at] = True
                    parts = zip(names, labels if isinstance(labels, tuple) else [labels], strict=True)
                    separated[tuple(f"{name} {label}" for name, label in parts)] = np.isin(np.arange(len(events)), at)
    return separated, estimable


def imagined_exposure(
    separated: Mapping[ClassName, BoolArray], events: FloatArray, exposure: FloatArray, prior_rate: FloatArray
) -> FloatArray:
    """So much exposure for each class that, at `prior_rate`, it has half a case of what the class lacks."""
    added = np.zeros(len(events))
    for rows in separated.values():
        lacking_rate = 1 - prior_rate if events[rows].any() else prior_rate
        lacking_cases = (exposure * lacking_rate)[rows].sum()
        added[rows] = np.maximum(added[rows], exposure[rows] * _PRIOR_EVENTS / max(lacking_cases, 1e-300))
    return added
