import io

import numpy as np
import pandas as pd
import pytest

from bestand import InputError
from bestand.valuation import (
    Bases,
    Curve,
    Market,
    read_scenarios,
    simulate,
    validate,
    value_options,
    write_scenarios,
)
from bestand.valuation.market.scenario_file import scenario_bytes
from tests.support import CURVE, one_policy

OURS = simulate(CURVE, Market(scenarios=200), years=20)


def table(scenarios=OURS, terms=(1, 5, 10)):
    return pd.read_csv(io.BytesIO(scenario_bytes(scenarios, terms)))


@pytest.mark.slow
def test_our_scenarios_come_back_with_the_same_option_cost(tmp_path):
    write_scenarios(OURS, tmp_path / "s.csv", range(1, 21))
    read = read_scenarios(tmp_path / "s.csv", CURVE, Market(sampling="antithetic"))
    ours, theirs = (value_options(one_policy(guaranteed_surrender=True), Bases(), s).total for s in (OURS, read))
    assert (theirs.option_cost, theirs.option_cost_se) == pytest.approx((ours.option_cost, ours.option_cost_se))
    assert validate(read).passed
    with pytest.raises(InputError, match="Move that away"):
        write_scenarios(OURS, tmp_path / "s.csv")


def test_missing_terms_follow_the_stated_rule():
    frame = table().sample(frac=1, random_state=0).rename(columns={"bond_5": "ZCB 5Y", "equity": "Aktienindex"})
    read = read_scenarios(frame.assign(Aktienindex=100 * frame["Aktienindex"]), CURVE)
    terms = np.array([0, 5, 7, 10, 80])
    ratios = read.bonds_in(8, terms) / (CURVE.discount(8 + terms) / CURVE.discount(8))[:, None]
    np.testing.assert_allclose(read.bond_prices([5, 10], slice(3, 9), 4), OURS.bond_prices([5, 10], slice(3, 9), 4))
    np.testing.assert_allclose(ratios[[0, 2, 4]], [np.ones(200), 0.6 * ratios[1] + 0.4 * ratios[3], ratios[3]])
    np.testing.assert_allclose(read.equity, OURS.equity)


def test_a_file_is_rebased_and_split():
    read, other = read_scenarios(table(), CURVE), Curve.flat(-0.004)
    moved, expected = read.variant(other), OURS.variant(other)
    np.testing.assert_allclose([moved.deflator, moved.equity], [expected.deflator, expected.equity])
    np.testing.assert_allclose(moved.first(6).bond_prices([5]), expected.first(6).bond_prices([5]))
    assert read.variant(other, 1.1) is None
    np.testing.assert_allclose(read.others(50).bond_prices([5]), OURS.bond_prices([5], slice(150, None)))
    assert read.others(128).count == 72
    with pytest.raises(InputError, match="too few"):
        read.others(200)
    with pytest.raises(InputError, match="end after 20 years"):
        read.bond_prices([1], years=21)


def test_a_files_volatility_is_tested_against_what_is_stated():
    frame = table(simulate(CURVE, Market(scenarios=2000), years=2))
    for sigma, passed in ((0.0075, True), (0.011, False)):
        read = read_scenarios(frame, CURVE, Market(mean_reversion=0.1, rate_volatility=sigma))
        assert validate(read).passed == passed
    read = read_scenarios(frame, CURVE)
    assert validate(read).findings[-1].level == "warning"
    assert not validate(read, pd.DataFrame({"expiry": [2], "tenor": [5], "volatility": [0.01]})).passed


def test_deflators_off_the_curve_fail():
    frame = table()
    assert not validate(read_scenarios(frame.assign(deflator=frame.deflator * 0.998**frame.year), CURVE)).passed


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda f: f.drop(index=25), "scenario 2 lacks the year 4"),
        (lambda f: f[f.year > 0], "Count them from 0"),
        (lambda f: f[f.scenario < 3], "needs 4 scenarios"),
        (lambda f: pd.concat([f, f[:1]]), "same scenario and year"),
        (lambda f: f.assign(bond_10=f.bond_10 * 1.01), "do not start from the curve.*10-year"),
        (lambda f: f.assign(deflator=100 * f.deflator), "start at 1"),
        (lambda f: f.assign(equity=f.equity - 1), "above 0"),
        (lambda f: f.iloc[:, :4], "no zero-bond prices"),
        (lambda f: f.drop(columns="deflator"), "deflator is missing"),
    ],
)
def test_a_bad_file_is_refused(change, problem):
    with pytest.raises(InputError, match=problem):
        read_scenarios(change(table(OURS.first(6))), CURVE)
