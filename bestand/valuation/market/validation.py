"""Do the scenarios give back today's prices of cash, bonds, equities and options?"""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.special import chdtri

from bestand.common import Finding, Text, finding, say
from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Charted, Series
from bestand.valuation.market.calibration import EXPIRY, NORMAL_VOLATILITY
from bestand.valuation.market.repricing import Option, options
from bestand.valuation.market.sampling import mean_and_error
from bestand.valuation.market.scenario_file import CURVE_TOLERANCE, FileScenarios
from bestand.valuation.market.scenarios import YEARS_AHEAD, Scenarios

ASSETS = {
    "deflator": say("deflator"),
    "bond": say("ten-year zero bond"),
    "equity": say("equity index"),
    "deflator_return": say("deflator, year on year"),
    "bond_return": say("ten-year zero bond, year on year"),
    "equity_return": say("equity index, year on year"),
    "swaption": say("swaptions"),
    "put": say("equity puts"),
}
_ROUNDING = 1e-10  # so that scenarios without volatility pass
_TAIL = 0.00135  # beyond three standard deviations
_WEAK_TEST = 0.5  # a test that allows this share of the price says little


@dataclass(frozen=True, eq=False)
class Validation(Charted):
    """`tests` has, by asset and year, the `ratio` of the mean deflated price to today's, and its `standard_error`.

    The assets named `…_return` compare with the price a year before, and their year 0 is the mean of all years.
    `options` has each option's `price`, which is NaN if unknown, the `simulated` one, and their implied volatilities.
    A test passes within what is `allowed`: `band` standard errors, and for a file a tolerance on top.
    """

    tests: pd.DataFrame
    band: float
    options: pd.DataFrame
    from_file: bool = False

    @property
    def passed(self) -> bool:
        return bool(self.tests["passed"].all() and self.options["passed"].all())

    @property
    def shown_tenor(self) -> int:
        """Of the swaptions in the chart: the nearest to ten years."""
        return int(min(self.options.loc[self.options["asset"] == "swaption", "tenor"], key=lambda n: abs(n - 10)))

    @property
    def findings(self) -> tuple[Finding, ...]:
        priced = self.options.dropna(subset="price")
        found = [self._verdict(self.tests, say("martingale tests"))]
        if len(priced):
            found.append(self._verdict(priced, say("tests of option prices")))
        if len(priced) < len(self.options):
            message = say(
                "{count} option prices are shown but not tested, so the file's volatility is not fully checked. Give "
                "swaptions, or the file's mean_reversion and rate_volatility; for puts these two and equity_volatility."
            )
            found.append(finding("warning", message, count=len(self.options) - len(priced)))
        weak = self.tests.loc[(self.tests["allowed"] > _WEAK_TEST) & (self.tests["year"] > 0), "year"]
        if len(weak):
            message = say(
                "From year {year} on, some martingale tests allow over {share:.0%} of the price and say little: "
                "there the mean rests on a few paths."
            )
            found.append(finding("note" if weak.min() > 10 else "warning", message, year=weak.min(), share=_WEAK_TEST))
        return tuple(found)

    def _verdict(self, tests: pd.DataFrame, kind: Text) -> Finding:
        values = {"count": len(tests), "failed": int((~tests["passed"]).sum()), "band": self.band, "kind": kind}
        if not values["failed"]:
            message = say("The scenarios pass all {count} {kind}, within {band:.1f} standard errors{more}.")
            more = say(" and the tolerance for files") if self.from_file else ""
            return finding("passed", message, more=more, **values)
        message = say("The scenarios fail {failed} of {count} {kind}. {cure} before you rely on the option cost.")
        cure = say("Check the file against the curve and volatilities") if self.from_file else say("Use more scenarios")
        return finding("failed", message, cure=cure, **values)

    def summary(self) -> pd.DataFrame:
        """By asset, the tests passed and the largest deviation in standard errors."""
        priced = self.options.dropna(subset="price")
        tests = pd.concat(
            [self.tests.assign(gap=self.tests["ratio"] - 1), priced.assign(gap=priced["simulated"] - priced["price"])]
        )
        tests["deviation"] = tests["gap"].abs() / (tests["standard_error"] + _ROUNDING)
        return tests.groupby("asset", sort=False).agg(
            tests=("passed", "size"), passed=("passed", "sum"), largest_deviation=("deviation", "max")
        )

    def charts(self) -> list[Chart]:
        charts = []
        for asset in ("deflator", "equity"):
            tests = self.tests[self.tests["asset"] == asset]
            width = 100 * tests["allowed"].clip(upper=1)
            series = [
                Series(say("simulated less market price"), tests["year"], 100 * (tests["ratio"] - 1)),
                Series(say("allowed"), tests["year"], width, "band", lower=-width),
            ]
            title = say("Martingale test: {asset}", asset=ASSETS[asset])
            charts.append(Chart(title, YEARS_AHEAD, say("% of the price"), series))
        tenor = self.shown_tenor
        swaptions = _option_series(self.options[self.options["tenor"] == tenor], 1e4)
        puts = _option_series(self.options[self.options["asset"] == "put"], 100.0)
        charts.append(Chart(say("Repriced swaptions, {n}-year swap", n=tenor), EXPIRY, NORMAL_VOLATILITY, swaptions))
        return [*charts, Chart(say("Repriced equity puts"), EXPIRY, say("volatility, %"), puts)]


def _option_series(rows: pd.DataFrame, unit: float) -> list[Series]:
    series = [Series(say("simulated"), rows["year"], unit * rows["simulated_volatility"], "points", 1)]
    if rows["price"].notna().all():
        high = np.minimum(rows["highest_volatility"], 2 * rows["volatility"])
        series.append(Series(say("target"), rows["year"], unit * rows["volatility"]))
        series.append(Series(say("allowed"), rows["year"], unit * high, "band", lower=unit * rows["lowest_volatility"]))
    return series


def validate(scenarios: Scenarios, swaptions: pd.DataFrame | None = None) -> Validation:
    """Test every year. The band keeps the chance that any test fails by accident below that of one three-sigma test.

    Swaptions are held against the model's prices, or against the quotes in `swaptions`.
    """
    from_file = isinstance(scenarios, FileScenarios)
    tolerance = CURVE_TOLERANCE if from_file else 0.0
    repriced = list(options(scenarios, swaptions))
    means = [(asset, span, *_mean(scenarios, rows), _log_variance(rows)) for asset, span, rows in _ratios(scenarios)]
    count = sum(scenarios.years + asset.endswith("_return") for asset, *_ in means)
    tail = _TAIL / (count + sum(np.isfinite(option.price) for option in repriced))
    band = NormalDist().inv_cdf(1 - tail)

    # A sample that lacks the rare large values of a skewed law understates its mean, its error and its log-variance.
    # So the error is at least that of a lognormal law whose log-variance is the upper confidence limit of the sample's.
    paired = scenarios.market.sampling == "antithetic"
    draws = scenarios.count / 2 if paired else scenarios.count
    degrees_of_freedom = scenarios.count // 2 if paired else scenarios.count - 1
    margin = draws / chdtri(degrees_of_freedom, 1 - tail)
    frames = []
    for asset, span, mean, sample_error, log_variance in means:
        upper_limit = np.minimum(margin * log_variance, 100)
        lognormal_variance = 4 * np.sinh(upper_limit / 2) ** 2 if paired else np.expm1(upper_limit)
        error = np.maximum(sample_error, np.sqrt(lognormal_variance / scenarios.count))
        frame = pd.DataFrame({"asset": asset, "year": np.arange(len(mean)) + 1, "ratio": mean, "standard_error": error})
        if asset.endswith("_return"):  # the returns of different years are uncorrelated
            frame.loc[len(frame)] = [asset, 0, mean.mean(), np.linalg.norm(error) / len(error)]
        frames.append(frame.assign(allowed=band * frame["standard_error"] + tolerance * span + _ROUNDING))
    tests = pd.concat(frames, ignore_index=True)
    tests["passed"] = (tests["ratio"] - 1).abs() <= tests["allowed"]
    rows = [_reprice(scenarios, option, band, margin, tolerance) for option in repriced]
    return Validation(tests, band, pd.DataFrame(rows), from_file)


def _ratios(scenarios: Scenarios) -> Iterator[tuple[str, FloatArray | float, FloatArray]]:
    """What should have the mean 1, by year and scenario, and the years of interest that it spans.

    Returns over one year keep their power where prices since today have grown too skewed to test. Those of bonds are
    left out where a file lacks their terms.
    """
    deflator, discount = scenarios.deflator, scenarios.curve.discount
    years = np.arange(1.0, scenarios.years + 1)
    terms = scenarios.terms if isinstance(scenarios, FileScenarios) else np.arange(11)
    bond = deflator * scenarios.bond_prices([10])[:, 0]
    equity = deflator * scenarios.equity
    yield "deflator", years, deflator[1:] / discount(years)[:, None]
    yield "bond", years + 10, bond[1:] / discount(years + 10)[:, None]
    yield "equity", years, equity[1:]
    if 1 in terms:
        yield "deflator_return", 1.0, deflator[1:] / (deflator * scenarios.bond_prices([1])[:, 0])[:-1]
    if 9 in terms and 10 in terms:
        yield "bond_return", 1.0, (deflator * scenarios.bond_prices([9])[:, 0])[1:] / bond[:-1]
    yield "equity_return", 1.0, equity[1:] / equity[:-1]


def _mean(scenarios: Scenarios, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Sobol paths are given the larger error of independent ones: 16 replicates say too little about far tails."""
    return mean_and_error(values, "antithetic" if scenarios.market.sampling == "antithetic" else "plain")


def _log_variance(values: FloatArray) -> FloatArray:
    return np.log(np.maximum(values, 1e-300)).var(axis=-1)


def _reprice(scenarios: Scenarios, option: Option, band: float, margin: float, tolerance: float) -> dict[str, object]:
    """The error is at least that of the positive part of a normal law, times an independent lognormal deflator."""
    simulated, error = map(float, _mean(scenarios, option.payoffs))
    upper_limit = np.minimum(margin * _log_variance(scenarios.deflator[option.expiry]), 100)
    pair_covariance = -1 if scenarios.market.sampling == "antithetic" else 0  # only one path of a pair pays
    relative_variance = np.pi * np.exp(upper_limit) - 1 + pair_covariance
    error = float(np.fmax(error, option.price * np.sqrt(relative_variance / scenarios.count)))
    allowed = band * error + option.slack * option.price + tolerance + _ROUNDING
    return {
        "asset": option.kind,
        "year": option.expiry,
        "tenor": option.tenor,
        "price": option.price,
        "simulated": simulated,
        "standard_error": error,
        "allowed": allowed,
        "passed": bool(np.isnan(option.price) or abs(simulated - option.price) <= allowed),
        "volatility": option.volatility(option.price),
        "simulated_volatility": option.volatility(simulated),
        "lowest_volatility": option.volatility(np.maximum(option.price - allowed, 0)),
        "highest_volatility": option.volatility(option.price + allowed),
    }
