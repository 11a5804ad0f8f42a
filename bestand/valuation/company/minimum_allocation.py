"""The minimum allocation to the RfB (Mindestzuführung, MindZV §§ 4 and 6–8)."""

import numpy as np
from numpy.typing import ArrayLike

from bestand.common.arrays import FloatArray


def minimum_allocation(
    income: ArrayLike, interest: ArrayLike, risk: ArrayLike, other: ArrayLike, direct_credit: ArrayLike = 0.0
) -> FloatArray:
    """`income` is the creditable investment income K, and `interest` Z, the guaranteed one with the rise in the ZZR.

    Income that falls short of that interest is set off in full against the shares in the other two results.
    """
    income, interest = np.asarray(income), np.asarray(interest)
    shared = 0.9 * income - interest
    from_investments = np.where(shared >= 0, shared, np.minimum(income - interest, 0))
    from_risk = 0.9 * np.maximum(risk, 0)
    from_other = 0.5 * np.maximum(other, 0)
    return np.maximum(from_investments + from_risk + from_other - direct_credit, 0)
