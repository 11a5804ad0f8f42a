import dataclasses

import numpy as np
import pytest
from scipy.stats import chi2

from bestand.valuation import Bases, Curve, Market, Rules, simulate, validate, value_options
from bestand.valuation.market.sampling import normals
from tests.support import CURVE, one_policy

SCHEMES = ["plain", "antithetic", "sobol"]


@pytest.mark.slow
@pytest.mark.parametrize("sampling", SCHEMES)
def test_the_stated_error_of_the_option_cost_is_the_spread_over_200_seeds(sampling):
    policy, curve, market = one_policy(), Curve.flat(0.035), Market(scenarios=256, sampling=sampling)
    totals = [
        value_options(policy, Bases(), simulate(curve, market, years=20, seed=seed), Rules(declared_rate=0.03)).total
        for seed in range(200)
    ]
    costs, errors = np.array([(total.option_cost, total.option_cost_se) for total in totals]).T
    low, high = chi2.ppf([0.0005, 0.9995], 199) / 199
    assert low < costs.var(ddof=1) / np.mean(errors**2) < high


def test_sobol_shocks_are_independent_standard_normals():
    shocks = normals("sobol", 8192, 135, seed=1, stream=0).reshape(-1, 8192)
    assert np.abs(shocks @ shocks.T / 8192 - np.eye(405)).max() < 6 * np.sqrt(2 / 8192)


@pytest.mark.parametrize("sampling", SCHEMES)
def test_first_others_and_variant(sampling):
    def paths(count, years=9, curve=CURVE, stream=0, **keys):
        return simulate(curve, Market(scenarios=count, sampling=sampling, **keys), years=years, seed=7, stream=stream)

    many = paths(1500)
    assert np.array_equal(paths(288, years=130).equity[:10], many.equity[:, :288])
    assert np.array_equal(many.first(41).bond_prices([3]), paths(41).bond_prices([3]))
    assert many.first(9999) is many
    assert np.array_equal(many.others(64).equity, paths(64, stream=1).equity)
    assert not np.isclose(many.others(64).equity[1], many.first(64).equity[1]).any()
    doubled = paths(64, curve=Curve.flat(0.01), rate_volatility=0.015, equity_volatility=0.4)
    assert np.array_equal(many.first(64).variant(Curve.flat(0.01), 2).equity, doubled.equity)


@pytest.mark.parametrize("sampling", SCHEMES)
def test_sound_scenarios_raise_no_alarm_over_110_years(sampling):
    """At the promised 0.27 %, two alarms in 16 runs have a chance below 0.1 %."""
    markets = [Market(scenarios=count, mean_reversion=a, sampling=sampling) for count in (64, 512) for a in (0, 0.1)]
    runs = [simulate(CURVE, market, years=110, seed=seed) for seed, market in enumerate(4 * markets)]
    assert sum(not validate(run).passed for run in runs) <= 1


@pytest.mark.parametrize("sampling", SCHEMES)
@pytest.mark.parametrize(("name", "drift"), [("deflator", 0.001), ("equity", -0.02)])
def test_a_drift_that_starts_after_70_years_fails(sampling, name, drift):
    scenarios = simulate(CURVE, Market(mean_reversion=0, sampling=sampling), years=110)
    factor = (1 + drift) ** np.maximum(np.arange(111) - 70, 0)[:, None]
    assert not validate(dataclasses.replace(scenarios, **{name: getattr(scenarios, name) * factor})).passed


def test_a_wrong_equity_volatility_fails_the_puts_alone():
    scenarios = simulate(CURVE, Market(equity_volatility=0.17), years=30)
    validation = validate(dataclasses.replace(scenarios, market=Market()))
    assert validation.tests["passed"].all()
    assert set(validation.options.query("not passed")["asset"]) == {"put"}
