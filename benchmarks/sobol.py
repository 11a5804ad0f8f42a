"""Paths that Sobol needs for the standard error of plain sampling. From the root: python -m benchmarks.sobol"""

import numpy as np

from bestand.valuation import Bases, Curve, Market, Rules, simulate, value_options
from tests import support

PATHS, SEEDS = 4096, 24


def error(portfolio, bases, curve, rules, sampling, paths):
    """The root mean square of the stated standard errors, and the spread of the results, in % of the option cost."""
    market = Market(scenarios=paths, sampling=sampling)
    totals = [
        value_options(portfolio, bases, simulate(curve, market, years=portfolio.years, seed=seed), rules).total
        for seed in range(SEEDS)
    ]
    costs, errors = np.array([(total.option_cost, total.option_cost_se) for total in totals]).T
    return 100 * np.sqrt(np.mean(errors**2)) / costs.mean(), 100 * costs.std(ddof=1) / costs.mean()


def main():
    rules = Rules(declared_rate=0.03)
    cases = {
        "one policy": (support.one_policy(), Bases(), Curve.flat(0.035), rules),
        "mixed book": (support.random_portfolio(100), support.bases(), support.CURVE, rules),
        "the same at −150 bp": (support.random_portfolio(100), support.bases(), support.CURVE.shifted(-0.015), rules),
    }
    runs = [("plain", PATHS), ("antithetic", PATHS), *(("sobol", PATHS // part) for part in (8, 4, 2, 1))]
    for name, case in cases.items():
        print(f"{name}, {SEEDS} seeds: standard error, spread, and plain paths for that error per path used")
        errors = {run: error(*case, *run) for run in runs}
        for (sampling, paths), (stated, spread) in errors.items():
            gain = (errors[runs[0]][0] / stated) ** 2 * PATHS / paths
            print(f"  {sampling:10} {paths:5,} paths {stated:6.2f} % {spread:6.2f} % {gain:6.1f}")


if __name__ == "__main__":
    main()
