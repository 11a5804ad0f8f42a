"""Step 4: the weights of the chosen points, by non-negative least squares (NNLS).

In the manual's letters, the weights x ≥ 0 minimise ‖x R − r‖² + h² ‖x B − e‖². Each matrix has a row for each point.
"""

import numpy as np
from scipy.optimize import nnls

from bestand.common.arrays import FloatArray

EXACT = 1e-11
"""By how much a total that counts as met may miss, as a share of its gross amount."""


def fit_weights(
    root: FloatArray, goal: FloatArray, basis: FloatArray, exact: FloatArray, loss_without_points: float
) -> FloatArray | None:
    """The loss is ‖x `root` − `goal`‖², and x `basis` must be `exact`: R, r, B and e. None if no x ≥ 0 meets that."""
    penalty = 1e5 * np.sqrt(loss_without_points)  # h
    rows = np.hstack([penalty * basis, root])
    totals = np.concatenate([penalty * exact, goal])
    weights = solve_nnls(rows, totals)
    return None if weights is None else made_exact(weights, basis, exact)


def solve_nnls(rows: FloatArray, totals: FloatArray) -> FloatArray | None:
    """The x ≥ 0 that minimises ‖x `rows` − `totals`‖, or None if the solver gives up. It sees rows of length 1."""
    norms = np.linalg.norm(rows, axis=1)
    norms[norms == 0] = 1
    try:
        return nnls((rows / norms[:, None]).T, totals, maxiter=30 * len(rows))[0] / norms
    except RuntimeError:
        return None


def made_exact(
    weights: FloatArray, basis: FloatArray, exact: FloatArray, lower: FloatArray | float = 0.0, upper: float = np.inf
) -> FloatArray | None:
    """A solver's weights, moved within their bounds until x B = e. None if the solver has missed by more than that."""
    room = np.minimum(weights - lower, upper - weights)
    residual = exact - weights @ basis
    step = np.linalg.lstsq(basis.T * room, residual)[0]
    weights = weights + room * np.clip(step, -1, 1)
    return weights if np.abs(weights @ basis - exact).max() <= EXACT else None
