"""Martingale tests: do the scenarios give back today's prices?"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from bestand.common.arrays import FloatArray
from bestand.common.charts import Chart, Charted, Series
from bestand.common.words import Finding, Text, finding, say
from bestand.valuation.scenarios import YEARS_AHEAD, Scenarios

ASSETS = {
    "deflator": Text("deflator", "Deflator"),
    "bond": Text("ten-year zero bond", "zehnjährige Nullkuponanleihe"),
    "equity": Text("equity index", "Aktienindex"),
}
_ROUNDING = 1e-10  # so that scenarios without volatility pass


@dataclass(frozen=True, eq=False)
class Validation(Charted):
    """`tests` has, by asset and year, the `ratio` of the mean deflated price to today's, and its `standard_error`.

    A test passes if the ratio lies within `band` standard errors of 1.
    """

    tests: pd.DataFrame
    band: float

    @property
    def passed(self) -> bool:
        return bool(self.tests["passed"].all())

    @property
    def findings(self) -> tuple[Finding, ...]:
        counts = {"count": len(self.tests), "failed": int((~self.tests["passed"]).sum()), "band": self.band}
        if self.passed:
            en = "The scenarios pass all {count} martingale tests, within {band:.1f} standard errors."
            de = "Die Szenarien bestehen alle {count} Martingaltests, innerhalb von {band:.1f} Standardfehlern."
            return (finding("passed", en, de, **counts),)
        en = (
            "The scenarios fail {failed} of {count} martingale tests. "
            "Use more scenarios before you rely on the option cost."
        )
        de = (
            "Die Szenarien verfehlen {failed} von {count} Martingaltests. "
            "Rechnen Sie mit mehr Szenarien, bevor Sie die Optionskosten verwenden."
        )
        return (finding("failed", en, de, **counts),)

    def summary(self) -> pd.DataFrame:
        """By asset, the tests passed and the largest deviation in standard errors."""
        tests = self.tests.assign(
            deviation=(self.tests["ratio"] - 1).abs() / (self.tests["standard_error"] + _ROUNDING)
        )
        return tests.groupby("asset", sort=False).agg(
            tests=("passed", "size"), passed=("passed", "sum"), largest_deviation=("deviation", "max")
        )

    def charts(self) -> list[Chart]:
        charts = []
        for asset in ("deflator", "equity"):
            tests = self.tests[self.tests["asset"] == asset]
            width = 100 * self.band * tests["standard_error"]
            series = [
                Series(
                    Text("simulated less market price", "simulierter Preis minus Marktpreis"),
                    tests["year"],
                    100 * (tests["ratio"] - 1),
                ),
                Series(Text("allowed", "zulässig"), tests["year"], width, "band", lower=-width),
            ]
            title = say("Martingale test: {asset}", "Martingaltest: {asset}", asset=ASSETS[asset])
            charts.append(Chart(title, YEARS_AHEAD, Text("% of the price", "% des Preises"), series))
        return charts


def validate(scenarios: Scenarios) -> Validation:
    """Test every year. The band keeps the chance that any test fails by accident at that of one three-sigma test."""
    years = np.arange(1, scenarios.years + 1)
    deflator, discount = scenarios.deflator[1:], scenarios.curve.discount
    ratios = {
        "deflator": deflator / discount(years)[:, None],
        "bond": deflator * scenarios.bond_prices([10])[1:, 0] / discount(years + 10)[:, None],
        "equity": deflator * scenarios.equity[1:],
    }
    means = {asset: _mean(scenarios, values) for asset, values in ratios.items()}
    tests = pd.concat(
        [
            pd.DataFrame({"asset": asset, "year": years, "ratio": mean, "standard_error": error})
            for asset, (mean, error) in means.items()
        ],
        ignore_index=True,
    )
    band = NormalDist().inv_cdf(1 - 0.00135 / len(tests))
    return Validation(
        tests.assign(passed=(tests["ratio"] - 1).abs() <= band * tests["standard_error"] + _ROUNDING), band
    )


def _mean(scenarios: Scenarios, ratios: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A sample that lacks the rare large values of a skewed law understates both its mean and its error.

    So the error is at least that of a lognormal law with the sample's log-variance.
    """
    mean, error = scenarios.mean(ratios)
    spread = np.log(ratios).var(axis=-1)
    variance = 4 * np.sinh(spread / 2) ** 2 if scenarios.market.sampling == "antithetic" else np.expm1(spread)
    return mean, np.maximum(error, np.sqrt(variance / scenarios.count))
