"""The search for the fee at which a contract's net cost is zero."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from scipy.optimize import brentq

Outcome = Literal["fair", "below_zero", "none"]
HIGHEST_FEE = 1.0
_TRIAL_FEES = (0.0025, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64, HIGHEST_FEE)
_NOISE = 1e-10  # of the premium
_LARGE_ERROR = 0.05  # of the fee
_SIGMAS = 3
_STEP = 1e-5
_CLOSE = 0.02  # the share of the fee's own error to which it is sought


class Root(NamedTuple):
    outcome: Outcome
    fee: float | None = None
    error: float | None = None


def find_fee(rough: Callable[[float], float], full: Callable[[float], tuple[float, float]]) -> Root:
    """The root nearest to zero, within ±100 %. Both functions give the net cost per unit of premium; `full` adds its
    error. The search runs on the cheap `rough`, and a few secant steps on `full` finish it.
    """
    root = _search(rough, full)
    if root.outcome == "fair" and root.fee and (root.error or 0) > _LARGE_ERROR * root.fee:
        net, error = full(HIGHEST_FEE)
        if net > -_SIGMAS * error:  # the net cost only tends to zero, and noise has made the root
            return Root("none")
    return root


def _search(rough: Callable[[float], float], full: Callable[[float], tuple[float, float]]) -> Root:
    guess = _bracketed(rough, _STEP / 10)
    if guess is None:
        side = 1 if rough(0.0) > 0 else -1
        if side * full(side * HIGHEST_FEE)[0] >= -_NOISE:
            return Root("none" if side > 0 else "below_zero")
    elif root := _secant(rough, full, guess):
        return root
    fee = _bracketed(lambda fee: full(fee)[0], 1e-9)
    if fee is None:
        return Root("none" if full(0.0)[0] > 0 else "below_zero")
    slope = (full(fee + _STEP)[0] - full(fee)[0]) / _STEP
    return _root(fee, abs(full(fee)[1] / slope) if slope else None)


def _bracketed(net: Callable[[float], float], tolerance: float) -> float | None:
    """A net cost that only tends to zero has no root."""
    if abs(net(0.0)) <= _NOISE:
        return 0.0
    side = 1 if net(0.0) > 0 else -1
    inner = 0.0
    for size in _TRIAL_FEES:
        beyond = side * net(side * size)
        if beyond < -_NOISE:
            return float(brentq(net, inner, side * size, xtol=tolerance))
        inner = side * size if beyond > 0 else inner
    return None


def _secant(rough: Callable[[float], float], full: Callable[[float], tuple[float, float]], fee: float) -> Root | None:
    net, error = full(fee)
    slope = (rough(fee + _STEP) - rough(fee)) / _STEP
    if slope < 0 and _STEP < abs(net / slope) < _TRIAL_FEES[2]:  # a chord over the whole first step saves a second one
        slope = (rough(fee - net / slope) - rough(fee)) / (-net / slope)
    for _ in range(6):
        if slope >= 0 or abs(fee - net / slope) > HIGHEST_FEE:
            break
        if abs(net) <= max(_NOISE, _CLOSE * error):
            return _root(fee, -error / slope)
        earlier = net
        step = -net / slope
        fee += step
        net, error = full(fee)
        slope = (net - earlier) / step
    return None


def _root(fee: float, error: float | None) -> Root:
    return Root("below_zero" if fee < 0 else "fair", float(fee), None if error is None else float(error))
