"""Choosing each part's σ by restricted maximum likelihood (REML), in Laplace's approximation.

    η = offset + X·b + ε      b ~ N(0, σ² of its part)      ε ~ N(0, σ² of the noise), one for each cell
    penalised = log-likelihood − ½ Σ b²/σ² − ½ Σ ε²/σ²
    H = minus its second derivatives, at its maximum
    criterion = penalised − Σ log σ over b and ε − ½ log |H| + Σ (log σ − σ) over the parts

The last sum is an exponential prior on each σ, which keeps it from collapsing to 0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas, cho_solve, cholesky, lapack
from scipy.optimize import minimize

from bestand.assumptions.fit.graduation.likelihood import Derivatives, Likelihood
from bestand.common.arrays import FloatArray, IntArray

_LOG_SIGMAS = (-9.0, 3.0)
_FIRST_SIGMA = 0.08
_MOST_STEPS = 200
_CLOSE = 1e-13  # of the penalised log-likelihood to its maximum


class NoMaximumError(ArithmeticError):
    pass


@dataclass(frozen=True, eq=False)
class Curvature:
    """H, with the noise eliminated: each cell keeps the share `kept` of its `weight`. The rest is L·Lᵀ."""

    weight: FloatArray
    kept: FloatArray
    lower: FloatArray

    @classmethod
    def of(cls, design: FloatArray, weight: FloatArray, sigma: FloatArray, noise: float) -> "Curvature":
        kept = 1 / (1 + noise**2 * weight)
        information = blas.dsyrk(1.0, (design * np.sqrt(weight * kept)[:, None]).T, lower=True)
        information[np.diag_indices_from(information)] += sigma**-2
        return cls(weight, kept, cholesky(information, lower=True, overwrite_a=True, check_finite=False))

    @cached_property
    def inverse_root(self) -> FloatArray:
        return lapack.dtrtri(self.lower, lower=True)[0]

    @property
    def inverse(self) -> FloatArray:
        return self.inverse_root.T @ self.inverse_root

    def solve(
        self, design: FloatArray, noise: float, by_b: FloatArray, by_noise: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """H⁻¹ times a vector, which has a part for b and one for ε."""
        reduced = by_b - design.T @ ((1 - self.kept) * by_noise)
        b = cho_solve((self.lower, True), reduced, check_finite=False)
        return b, noise**2 * self.kept * by_noise - (1 - self.kept) * (design @ b)


@dataclass(frozen=True, eq=False)
class Mode:
    """The maximum of the penalised likelihood. `sigma` is that of each coefficient, and `noise` that of ε."""

    sigma: FloatArray
    noise: float
    b: FloatArray
    epsilon: FloatArray
    penalised: float
    derivatives: Derivatives
    curvature: Curvature


@dataclass(frozen=True, eq=False)
class Smoothing:
    """The first columns of `design` are free, with the fixed, wide `free_sigma`. `part` has each other's part."""

    likelihood: Likelihood
    offset: FloatArray
    design: FloatArray
    free_sigma: FloatArray
    part: IntArray
    with_noise: bool

    @property
    def parts(self) -> int:
        return int(self.part.max(initial=-1)) + 1

    def best(self, start: FloatArray) -> Mode:
        """At the σ that maximise the criterion. `start` has coefficients from which Newton's method can set out."""
        log_sigmas = self.first_log_sigmas
        mode = self.mode(log_sigmas, start)
        origin = self.criterion(log_sigmas, mode)

        def loss(trial: FloatArray) -> tuple[float, FloatArray]:
            nonlocal mode
            mode = self.mode(trial, mode)
            return origin - self.criterion(trial, mode), -self.gradient(trial, mode)

        if len(log_sigmas):
            options = {"gtol": 0.02, "ftol": 1e-10, "maxfun": 150, "maxcor": 30}
            bounds = [_LOG_SIGMAS] * len(log_sigmas)
            log_sigmas = minimize(loss, log_sigmas, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
        return self.mode(log_sigmas.round(2), mode)  # rounded, so that every processor finds the same

    @property
    def first_log_sigmas(self) -> FloatArray:
        return np.full(self.parts + self.with_noise, np.log(_FIRST_SIGMA))

    def mode(self, log_sigmas: FloatArray, start: Mode | FloatArray) -> Mode:
        """Newton's method. H is dear, so it is renewed only when the steps stop shrinking fast, and at the end."""
        sigma = np.append(self.free_sigma, np.exp(log_sigmas[self.part]))
        noise = float(np.exp(log_sigmas[-1])) if self.with_noise else 0.0
        noise_precision = noise**-2 if noise else 0.0

        def evaluate(b: FloatArray, epsilon: FloatArray) -> tuple[float, Derivatives]:
            derivatives = self.likelihood.at(self.offset + self.design @ b + epsilon)
            penalty = ((b / sigma) ** 2).sum() + noise_precision * (epsilon**2).sum()
            return derivatives.log_likelihood - penalty / 2, derivatives

        b, epsilon = (start.b, start.epsilon) if isinstance(start, Mode) else (start, np.zeros(len(self.offset)))
        penalised, derivatives = evaluate(b, epsilon)
        curvature, last_gain = None, np.inf
        for _ in range(_MOST_STEPS):
            curvature = curvature or Curvature.of(self.design, derivatives.weight, sigma, noise)
            by_b = self.design.T @ derivatives.score - b / sigma**2
            by_noise = derivatives.score - noise_precision * epsilon
            b_step, noise_step = curvature.solve(self.design, noise, by_b, by_noise)
            gain = float(by_b @ b_step + by_noise @ noise_step) / 2
            rounding = 1e-12 * (1 + abs(penalised))
            for length in 0.5 ** np.arange(40):
                reached, derivatives = evaluate(b + length * b_step, epsilon + length * noise_step)
                if reached >= penalised - rounding:
                    break
            b, epsilon, penalised = b + length * b_step, epsilon + length * noise_step, reached
            if gain < _CLOSE or last_gain <= gain < rounding:
                curvature = Curvature.of(self.design, derivatives.weight, sigma, noise)
                return Mode(sigma, noise, b, epsilon, penalised, derivatives, curvature)
            if length < 1 or gain > last_gain / 5:
                curvature = None
            last_gain = gain
        raise NoMaximumError

    def criterion(self, log_sigmas: FloatArray, mode: Mode) -> float:
        curvature = mode.curvature
        of_coefficients = np.log(mode.sigma).sum() + np.log(np.diag(curvature.lower)).sum()
        of_noise = -np.log(curvature.kept).sum() / 2
        prior = (log_sigmas - np.exp(log_sigmas)).sum()
        return float(mode.penalised - of_coefficients - of_noise + prior)

    def gradient(self, log_sigmas: FloatArray, mode: Mode) -> FloatArray:
        """Of the criterion, with respect to each log σ. It is exact: H also moves with the weights."""
        curvature, noise, kept = mode.curvature, mode.noise, mode.curvature.kept
        whitened = blas.dtrmm(1.0, curvature.inverse_root, self.design.T, lower=True)
        curve_variance = np.einsum("ij,ij->j", whitened, whitened)  # of X·b
        eta_variance = kept**2 * curve_variance + kept * noise**2
        pull = eta_variance * mode.derivatives.bend  # ∂ log |H| / ∂η
        b_pull, noise_pull = curvature.solve(self.design, noise, self.design.T @ pull, pull)
        b_variance = (curvature.inverse_root**2).sum(axis=0)
        by_coefficient = (mode.b**2 + b_variance - mode.b * b_pull) / mode.sigma**2 - 1
        by_part = np.bincount(self.part, by_coefficient[len(self.free_sigma) :], self.parts).astype(float)
        if self.with_noise:
            noise_variance = kept * noise**2 + (1 - kept) ** 2 * curve_variance
            by_cell = (mode.epsilon**2 + noise_variance - mode.epsilon * noise_pull) / noise**2 - 1
            by_part = np.append(by_part, by_cell.sum())
        return by_part + 1 - np.exp(log_sigmas)
