"""Curve fitting and least-squares Monte Carlo: own funds as a polynomial in the risk factors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import ndtr

from bestand.common import Advance, Finding, finding, say, scaled
from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Charted, Series, money_axis
from bestand.common.settings import Whole
from bestand.valuation.approximations.model import Model, Shock, require_simulated
from bestand.valuation.approximations.polynomial import Criterion, Polynomial, fit_polynomial, monomials
from bestand.valuation.approximations.risks import FACTORS, Factors, Risks
from bestand.valuation.market.sampling import Sampling
from bestand.valuation.market.scenarios import Scenarios, simulate

LEVEL = 0.995
TOLERANCE = 0.05
"""Of the 99.5 % loss."""
METHODS = {"lsmc": say("Least-squares Monte Carlo"), "curve_fitting": say("Curve fitting")}
PERCENTILES = (0.1, 0.5, 1, 5, 10, 25, 50, 75, 90, 95, 99)
_AXES = (say("own funds"), say("simulated loss"), say("change in own funds"))
_OUTER = 2**17
_NEIGHBOURS = 100  # outer scenarios on either side of the quantile
_WIDENING, _REACH = 1.6, 4.2  # the fitting points spread wider than the risks, up to so many standard deviations
_FIRST_STREAM = 1000  # of the inner paths, well clear of those that other stages use


class ProxyDesign(Risks):
    """A point is a shock at which the company is valued, on so many inner paths."""

    lsmc_points: Whole = Field(default=256, ge=24, le=100_000)
    lsmc_paths: Whole = Field(default=96, ge=4, le=100_000)
    curve_points: Whole = Field(default=96, ge=24, le=10_000)
    curve_paths: Whole = Field(default=512, ge=4, le=1_000_000)
    check_points: Whole = Field(default=16, ge=4, le=100)
    check_paths: Whole = Field(default=2000, ge=4, le=1_000_000)
    criterion: Criterion = "aic"
    degree: Whole = Field(default=4, ge=1, le=8)


@dataclass(frozen=True, eq=False)
class Fit:
    """`change` gives the change in own funds at a point, and `losses` are those of the outer scenarios.

    `loss_se` is the error from the inner paths, of which there were `paths` in all. `critical` is the mean of the
    points that lose about `loss`.
    """

    change: Polynomial
    paths: int
    losses: FloatArray
    loss: float
    loss_se: float
    critical: FloatArray


@dataclass(frozen=True, eq=False)
class Proxy(Charted):
    """`checks` has a row for each point that was valued in full, on fresh paths, and to which nothing was fitted.

    Its columns are the factors, the `simulated` loss, its `se`, each method's loss, and whether it is in the `tail`.
    """

    design: ProxyDesign
    factors: Factors
    own_funds: float
    own_funds_se: float
    fits: Mapping[str, Fit]
    checks: pd.DataFrame
    remarks: tuple[Finding, ...] = ()

    def figures(self, method: str) -> dict[str, float]:
        """`error` is the root mean square over the checks, and `tail_error` the mean over those at the 99.5 % loss."""
        fit = self.fits[method]
        misses = self.checks[method] - self.checks["simulated"]
        return {
            "loss": fit.loss,
            "loss_se": fit.loss_se,
            "error": float(np.sqrt(np.mean(misses**2))),
            "tail_error": float(misses[self.checks["tail"]].mean()),
            "ruin_probability": float(np.mean(fit.losses > self.own_funds)),
            "terms": len(fit.change.terms),
            "paths": fit.paths,
        }

    def percentiles(self, method: str) -> dict[float, float]:
        """Of own funds."""
        found = np.percentile(self.own_funds - self.fits[method].losses, PERCENTILES)
        return dict(zip(PERCENTILES, found.tolist(), strict=True))

    def coefficients(self, method: str) -> pd.Series:
        """Of the change in own funds, for factors in standard deviations. A term is named like rate^2*equity."""
        change = self.fits[method].change
        powers = [zip(self.factors.names, term, strict=True) for term in change.terms]
        names = ["*".join(f"{name}^{n}" if n > 1 else name for name, n in term if n) for term in powers]
        return pd.Series(change.coefficients, names)

    def summary(self) -> pd.DataFrame:
        return pd.DataFrame({method: self.figures(method) for method in self.fits})

    @property
    def findings(self) -> list[Finding]:
        return [*map(self._judge, self.fits), *self.remarks]

    def _judge(self, method: str) -> Finding:
        figures = self.figures(method)
        allowed = TOLERANCE * abs(figures["loss"]) + 1e-9 * abs(self.own_funds)
        close = max(figures["error"], abs(figures["tail_error"])) <= allowed
        message = say(
            "{name} puts the 99.5 % loss at {loss:,.0f} €. It misses the full simulation by {error:,.0f} € in the "
            "root mean square, and by {tail_error:+,.0f} € near that loss.{cure}"
        )
        if close:
            return finding("passed", message, name=METHODS[method], cure="", **figures)
        cure = say(
            "That is more than 5 % of the loss. Raise {name}_points and {name}_paths, and check_paths if the "
            "checks are noisy."
        ).format(name="lsmc" if method == "lsmc" else "curve")
        return finding("warning", message, name=METHODS[method], cure=" " + cure, **figures)

    def charts(self) -> list[Chart]:
        unit, money = money_axis(max(abs(self.own_funds), abs(self.fits["lsmc"].loss)))
        funds, loss, change = (name + ", " + money for name in _AXES)
        return [
            Chart(say("Own funds after one year's risks"), funds, say("share of the scenarios, %"), self._spread(unit)),
            Chart(say("Proxy less full simulation"), loss, money, self._misses(unit)),
            Chart(say("Each risk alone"), say("standard deviations"), change, self._each_risk(unit)),
        ]

    def _spread(self, unit: float) -> list[Series]:
        funds = {method: (self.own_funds - fit.losses) / unit for method, fit in self.fits.items()}
        edges = np.histogram_bin_edges(funds["lsmc"], 50, tuple(np.quantile(funds["lsmc"], [0.0005, 0.9995])))
        middles = (edges[1:] + edges[:-1]) / 2
        shares = {method: 100 * np.histogram(funds[method], edges)[0] / len(funds[method]) for method in METHODS}
        return [
            *(Series(METHODS[method], middles, shares[method], style=at) for at, method in enumerate(METHODS)),
            Series(say("today"), [self.own_funds / unit], [0], "points", 2),
            Series(say("0.5 % quantile"), [(self.own_funds - self.fits["lsmc"].loss) / unit], [0], "points", 4),
        ]

    def _misses(self, unit: float) -> list[Series]:
        checks = self.checks.sort_values("simulated") / unit
        full, noise = checks["simulated"], 2 * checks["se"]
        misses = [Series(METHODS[key], full, checks[key] - full, "points", at) for at, key in enumerate(METHODS)]
        return [Series(say("± 2 standard errors"), full, noise, "band", 3, -noise), *misses]

    def _each_risk(self, unit: float) -> list[Series]:
        change, steps = self.fits["lsmc"].change, np.linspace(-3, 3, 31)
        return [
            Series(FACTORS[name], steps, change(np.outer(steps, along)) / unit, style=list(FACTORS).index(name))
            for name, along in zip(self.factors.names, np.eye(len(self.factors.names)), strict=True)
        ]


def fit_proxy(model: Model, scenarios: Scenarios, design: ProxyDesign, advance: Advance | None = None) -> Proxy:
    """Both methods fit the change from the unshocked value on the same paths, which is far less noisy than a value."""
    require_simulated(scenarios)
    factors = Factors(design, scenarios.market)
    run = _Runs(model, scenarios, factors, design, advance)
    outer = factors.draw(_OUTER, scenarios.seed, 0)
    fits = {"lsmc": run.lsmc(outer), "curve_fitting": run.curve_fitting(outer)}
    today, error = scenarios.mean(model(Shock(), scenarios).own_funds)
    return Proxy(design, factors, float(today), float(error), fits, run.checks(outer, fits))


class _Runs:
    def __init__(
        self, model: Model, scenarios: Scenarios, factors: Factors, design: ProxyDesign, advance: Advance | None
    ) -> None:
        self.model, self.scenarios, self.factors, self.design = model, scenarios, factors, design
        self.advance = scaled(advance, 1 / (design.lsmc_points + design.curve_points + design.check_points))

    def lsmc(self, outer: FloatArray) -> Fit:
        """Many points, each with a few paths of its own, whose errors the regression averages out."""
        points, found = self._points(self.design.lsmc_points, 1), []
        for number, point in enumerate(points):
            paths = self._paths(self.design.lsmc_paths, 2 + number, "antithetic")
            found.append(paths.mean(self._changes(point[None], paths)[0]))
        values, errors = np.array(found).T
        count = 2 * len(points) * paths.count
        return self._fit(points, values, outer, count, lambda weights: np.linalg.norm(weights * errors))

    def curve_fitting(self, outer: FloatArray) -> Fit:
        """A few points, all on the same paths."""
        points = self._points(self.design.curve_points, 2)
        paths = self._paths(self.design.curve_paths, 0, "sobol")
        values = self._changes(points, paths)
        count = (len(points) + 1) * paths.count
        return self._fit(points, values.mean(axis=1), outer, count, lambda weights: paths.mean(weights @ values)[1])

    def _fit(
        self, points: FloatArray, values: FloatArray, outer: FloatArray, paths: int, error: Callable[[FloatArray], Any]
    ) -> Fit:
        """`error` gives the standard error of a weighted sum of the `values`, as the 99.5 % loss is one."""
        change = fit_polynomial(points, values, self.design.criterion, self.design.degree)
        losses = -change(outer)
        loss = float(np.quantile(losses, LEVEL))
        rank = int(LEVEL * len(outer))
        near = outer[np.argsort(losses)[rank - _NEIGHBOURS : rank + _NEIGHBOURS]]
        weights = monomials(near, change.terms).mean(axis=0) @ np.linalg.pinv(monomials(points, change.terms))
        return Fit(change, paths, losses, loss, float(error(weights)), near.mean(axis=0))

    def checks(self, outer: FloatArray, fits: Mapping[str, Fit]) -> pd.DataFrame:
        """Half of the points range from a large gain to a large loss. The rest lie at the 99.5 % loss."""
        by_loss = np.argsort(sum(fit.losses for fit in fits.values()))
        half = self.design.check_points // 2
        across = (len(outer) * ndtr(np.linspace(-2.5, 3, self.design.check_points - half))).astype(int)
        in_tail = int(LEVEL * len(outer)) - half // 2 + np.arange(half)
        points = outer[by_loss[np.append(across, in_tail)]]
        paths = self._paths(self.design.check_paths, 1, "sobol")
        simulated, error = paths.mean(-self._changes(points, paths))
        fitted = {method: -fit.change(points) for method, fit in fits.items()}
        tail = np.arange(len(points)) >= len(across)
        shocks = pd.DataFrame(points, columns=self.factors.names)
        return shocks.assign(simulated=simulated, se=error, **fitted, tail=tail)

    def _points(self, count: int, stream: int) -> FloatArray:
        wide = _WIDENING * self.factors.draw(count, self.scenarios.seed, stream)
        return wide * np.minimum(1, _REACH / np.abs(wide).max(axis=1, keepdims=True))

    def _paths(self, count: int, stream: int, sampling: Sampling) -> Scenarios:
        today = self.scenarios
        market = today.market.model_copy(update={"scenarios": count, "sampling": sampling})
        return simulate(today.curve, market, years=today.years, seed=today.seed, stream=_FIRST_STREAM + stream)

    def _changes(self, points: FloatArray, paths: Scenarios) -> FloatArray:
        """By point and path."""
        before, after = self.model(Shock(), paths).own_funds, []
        for shock in map(self.factors.shock, points):
            after.append(self.model(shock, shock.scenarios(paths)).own_funds)
            self.advance(1.0)
        return np.array(after) - before
