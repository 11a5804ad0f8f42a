"""The six products, by what they have in common."""

import numpy as np
import pandas as pd

from bestand.common.arrays import IntArray

SAVINGS = ("endowment", "deferred_annuity")
"""They build up a capital, which may be surrendered or made paid-up."""
ANNUITIES = ("deferred_annuity", "annuity")
WITH_BONUS = ("endowment", *ANNUITIES)
WITH_CLAIMS = ("disability", "care")
"""Their holders move between being active and being in claim."""
FOR_LIFE = ("annuity", "care")
"""They need no term."""
LAST_AGE = 121
"""Nobody outlives it."""


def spans(policies: pd.DataFrame) -> IntArray:
    """Years from the issue to the latest end. The term of a deferred annuity is only its deferment."""
    term = policies["term"].to_numpy()
    for_life = np.maximum(LAST_AGE + 1 - policies["entry_age"].to_numpy(), term + 1)
    return np.where(policies["product"] == "deferred_annuity", for_life, term)
