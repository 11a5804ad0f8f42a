"""Smith-Wilson: a curve through the liquid rates whose forward rate tends to the ultimate forward rate (UFR)."""

from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, StrictFloat, model_validator
from scipy.optimize import brentq

from bestand.common import InputError, say
from bestand.common.arrays import FloatArray
from bestand.common.settings import Rate, Settings, Whole
from bestand.valuation.market.curves import FORMULA_TERMS, HIGHEST_RATE, LOWEST_RATE, Curve, formula_curve

_ALPHAS = np.linspace(0.05, 1, 191)
_TOLERANCE = 1e-4  # of the forward intensity at the convergence point


class SmithWilson(Settings):
    ufr: Rate = Field(ge=LOWEST_RATE, le=HIGHEST_RATE)
    last_liquid_point: Whole = Field(default=20, ge=1, le=150)
    alpha: StrictFloat | None = Field(default=None, ge=0.001, le=2)
    """If not given, the smallest from 0.05 on that brings the forward intensity within 1 bp of the UFR's."""
    convergence_point: Whole | None = Field(default=None, le=250)
    """Where that is measured: by default 40 years after the last liquid point, and at 60 years or later."""
    credit_risk_adjustment: Rate = Field(default=0.0, ge=0, le=0.01)
    """Taken off each rate before the fit."""
    quotes: Literal["zero", "swap"] = "zero"
    """Annually compounded zero rates, or par rates of swaps with yearly payments."""

    @model_validator(mode="after")
    def _converges_later(self) -> Self:
        if self.convergence_point is not None and self.alpha is not None:
            raise ValueError(say("convergence_point serves to search for alpha. Give one of the two"))
        if self.convergence_point is not None and self.convergence_point <= self.last_liquid_point:
            raise ValueError(say("convergence_point counts from today. Put it after last_liquid_point"))
        return self

    def fit(self, terms: ArrayLike, rates: ArrayLike) -> tuple[Curve, float]:
        """The curve and its α. Rates beyond the last liquid point are not used."""
        times, flows, prices = self._instruments(Curve(np.asarray(terms), np.asarray(rates)))
        intensity = np.log1p(self.ufr)
        flows = flows * np.exp(-intensity * times)
        point = self.convergence_point or max(self.last_liquid_point + 40, 60)

        def weights(alpha: float) -> FloatArray:
            return flows.T @ np.linalg.solve(flows @ _wilson(alpha, times, times) @ flows.T, prices - flows.sum(axis=1))

        def excess(alpha: float) -> float:
            """Above 0 while the forward is too far from the UFR, or the discount factor is not positive."""
            fitted = weights(alpha)
            level = 1 + _wilson(alpha, np.array([point]), times)[0] @ fitted
            slope = alpha * (np.exp(-alpha * (point - times)) - np.exp(-alpha * (point + times))) / 2 @ fitted
            return float(abs(slope) - _TOLERANCE * level)

        alpha = self.alpha
        if alpha is None:
            at = next((at for at, value in enumerate(_ALPHAS) if excess(value) <= 0), None)
            if at is None:
                message = say("no alpha up to 1 brings the forward rate within 1 bp of the UFR at {term} years. {cure}")
                raise InputError(message.format(term=point, cure=say("Give alpha, or a later convergence_point.")))
            alpha = float(brentq(excess, _ALPHAS[at - 1], _ALPHAS[at]) if at else _ALPHAS[0])
        level = 1 + _wilson(alpha, FORMULA_TERMS, times) @ weights(alpha)  # the discount factor over that at the UFR
        spot = np.expm1(intensity - np.log(np.where(level > 0, level, np.nan)) / FORMULA_TERMS)
        return formula_curve(spot, say("Check the rates and the UFR, or give a larger alpha.")), alpha

    def _instruments(self, quoted: Curve) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The times of payment, each instrument's payments, and its price."""
        last = self.last_liquid_point
        if last not in quoted.terms:
            message = say("there is no rate at the last liquid point, {term} years. Set last_liquid_point.")
            raise InputError(message.format(term=last))
        terms = quoted.terms[quoted.terms <= last]
        rates = quoted.rates[: len(terms)] - self.credit_risk_adjustment
        if self.quotes == "zero":
            return terms, np.eye(len(terms)), (1 + rates) ** -terms
        if (broken := terms[terms % 1 != 0]).size:
            raise InputError(say("a swap runs for whole years, not for {term:g}. Remove that rate.", term=broken[0]))
        times = np.arange(1.0, last + 1)
        coupons = np.where(times <= terms[:, None], rates[:, None], 0.0)
        principal = np.where(times == terms[:, None], 1.0, 0.0)
        return times, coupons + principal, np.ones(len(terms))


def _wilson(alpha: float, rows: FloatArray, columns: FloatArray) -> FloatArray:
    """The Wilson function without its discounting at the UFR."""
    low, high = np.minimum.outer(rows, columns), np.maximum.outer(rows, columns)
    return alpha * low + np.exp(-alpha * (high - low)) * np.expm1(-2 * alpha * low) / 2
