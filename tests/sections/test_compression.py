"""The section [compression], on targets from another system and on our own."""

import json
from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bestand
from bestand import InputError
from bestand.files.output.exporting import prophet_bytes, workbook_bytes
from bestand.sections.comparison.check_paths import check_paths, stratified
from bestand.sections.comparison.results import Comparison
from bestand.sections.comparison.stage import HELD_OUT
from bestand.sections.comparison.verdicts import _stress_error
from bestand.valuation import Bases, Curve, Market, Rules, read_portfolio, simulate, value_options
from bestand.valuation.standard.pilot import STRESSES
from tests import support
from tests.compression.support import smooth_targets

IDS = pd.Index([f"00{at}" for at in range(300)], name="policy_id")
FLOWS = smooth_targets(300, 12).set_axis(IDS).add_prefix("cf_")
OUTSIDE = "[compression]\npoints = 30\ntargets = 'cf.csv'\n"
OWN = """
valuation_date = 2025-12-31
tables.lapse.file = 'lapse.csv'
assumptions.lapse.table = 'lapse'
portfolio.p.file = 'p.csv'
market = { rate = 0.03, scenarios = 64 }
standard = { declared_rate = 0.025, sensitivities = false }
"""


@pytest.fixture
def run(write):
    write("cf.csv", FLOWS.to_csv(sep=";", decimal=","))
    write("lapse.csv", "q\n0.04\n")
    write("p.csv", support.random_policies(300, policy_id=IDS).drop(columns="tariff").to_csv(index=False))
    return lambda text: bestand.run(write("s.toml", "formats = []\n" + text))


def points_of(done):
    return pd.read_csv(done.folder / "model-points.csv", dtype={"policy_id": str}).set_index("policy_id")


def verdicts(done, level):
    return [own["text"] for own in done.figures["findings"] if (own["part"], own["level"]) == ("compression", level)]


def test_outside_targets_with_segments_weights_and_a_check_that_fails(run, write):
    attributes = pd.DataFrame({"line": np.resize(["=a", "b"], 300), "count": np.resize([1, 2, 3], 300)}, IDS)
    noise = pd.DataFrame({"noise": np.random.default_rng(0).lognormal(0, 2, 300)}, IDS)
    write("a.csv", attributes[::-1].to_csv())
    write("c.csv", noise.to_csv())
    done = run(OUTSIDE + "attributes = 'a.csv'\nchecks = 'c.csv'\nsegments = 'line'\nweights = 'count'\nexact = 'cf/3'")
    weights, figures = points_of(done)["count"], done.figures["compression"]
    for line in ("=a", "b"):
        own = attributes["count"] * (attributes["line"] == line)
        few = weights[own[weights.index] > 0]
        assert few @ FLOWS["cf_3"][few.index] == pytest.approx(own @ FLOWS["cf_3"], rel=1e-9)
    error = abs(weights @ noise["noise"][weights.index] / (attributes["count"] @ noise["noise"]) - 1)
    assert figures["check_errors"] == {"noise": pytest.approx(error)}
    assert (figures["policies"], figures["points"], len(figures["alternatives"])) == (300, len(weights), 3)
    assert "In the checks" in verdicts(done, "warning")[0]
    assert "warning  Model points: In the checks" in done.summary()
    assert set(json.loads((done.folder / "manifest.json").read_bytes())["inputs"]) >= {"cf.csv", "a.csv", "c.csv"}


def test_outside_targets_with_no_check_are_a_warning(run):
    done = run(OUTSIDE)
    assert "under no stress" in verdicts(done, "warning")[0]
    assert points_of(done)["weight"].sum() == pytest.approx(300)


@pytest.mark.parametrize(
    ("more", "content", "message"),
    [
        ("checks = 'x.csv'", FLOWS[1:], r"cf.csv \(targets\) has 1 policies that are not in x.csv \(checks\): 000"),
        ("checks = 'x.csv'", pd.concat([FLOWS, FLOWS[:1]]), "row 302.*same id"),
        ("checks = 'x.csv'", FLOWS.mask(FLOWS.rank() == 1), "empty_is_zero"),
        ("checks = 'x.csv'", FLOWS.astype(object).mask(FLOWS.rank() == 1, "#N/A"), r"x.csv, row \d+, column"),
        ("checks = 'cf.csv'", FLOWS, "must not be fitted"),
        ("attributes = 'x.csv'\nweights = 'cf_0'", -FLOWS, "policy 000 has .* not negative"),
        ("attributes = 'x.csv'\nsegments = 'line'", FLOWS, "no column 'line'"),
        ("segments = 'line'", FLOWS, "Add attributes"),
    ],
)
def test_bad_outside_files(run, write, more, content, message):
    write("x.csv", content.to_csv())
    with pytest.raises(InputError, match=message):
        run(OUTSIDE + more)


@pytest.mark.slow
def test_outside_targets_choose_among_the_portfolios_policies(run, write):
    write("cf.csv", FLOWS[::-1].to_csv())
    done = run(OWN + OUTSIDE + "stress_test = 'none'\nalternatives = 0\nexact = 'cf'")
    points = points_of(done)
    np.testing.assert_allclose(points["weight"] @ FLOWS.loc[points.index], FLOWS.sum(), rtol=1e-9)
    assert done.figures["compression"]["comparison"]["model_points"] == done.figures["standard"]["total"]
    write("cf.csv", FLOWS[1:].to_csv())
    with pytest.raises(InputError, match="portfolio has 1 policies that are not in the targets: 000"):
        run(OWN + OUTSIDE)


@pytest.mark.slow
def test_the_proof_states_what_a_run_under_that_stress_gives(run, write):
    done = run(
        OWN + "[compression]\npoints = 25\nalternatives = 1\nexport = ['xlsx', 'prophet']\ncheck_tolerance = 1e-6"
    )
    stresses = done.figures["compression"]["stresses"]
    assert set(stresses) == {"against", *HELD_OUT}
    assert any("6 stresses" in text for text in verdicts(done, "warning"))
    for name in ("model-points.xlsx", "model-points.rpt"):
        write(name, (done.folder / name).read_bytes())
    write("lapse.csv", "q\n0.06\n")
    for key, file in (
        ("reference", "p.csv"),
        ("model_points", "model-points.xlsx"),
        ("model_points", "model-points.rpt"),
    ):
        total = run(OWN.replace("p.csv", file)).figures["standard"]["total"]
        assert stresses["lapse_up"][key] == pytest.approx(total, rel=1e-9)


def test_no_stress_of_the_proof_has_the_size_of_one_among_the_targets():
    for key, neutral in (("shift", 0), ("lapse", 1), ("mortality", 1)):
        held_out, fitted = ({getattr(own, key) for own in cases.values()} for cases in (HELD_OUT, STRESSES))
        assert held_out & fitted == {neutral}


@pytest.mark.parametrize(("writer", "name"), [(workbook_bytes, "p.xlsx"), (prophet_bytes, "p.rpt")])
def test_exported_policies_read_back(write, writer, name):
    frame = support.mixed_portfolio(12).policies
    frame = frame.assign(policy_id=["=1+1", 'a "b", c', "007", "Müller", *"abcdefgh"], weight=1 / 3)
    again = read_portfolio(write(name, writer(frame)), date(2025, 12, 31)).policies
    pd.testing.assert_frame_equal(again, frame, rtol=1e-15)


@pytest.mark.slow
def test_where_few_paths_cost_anything_the_check_takes_mostly_those_and_weighs_them():
    portfolio, rules = support.one_policy(guaranteed_rate=0.02), Rules()
    scenarios = simulate(support.CURVE, Market(scenarios=2048), years=20)
    everywhere = value_options(portfolio, Bases(), scenarios, rules)
    costly = np.count_nonzero(everywhere.path_costs)
    assert 16 < costly < 112
    paths = check_paths(portfolio, Bases(), scenarios, rules, 128)
    sampled = value_options(portfolio, Bases(), paths, rules)
    assert (paths.count, np.count_nonzero(sampled.path_costs)) == (128, costly)
    assert sampled.total.option_cost == pytest.approx(everywhere.total.option_cost, rel=1e-12)

    dear = support.one_policy(guaranteed_rate=0.05)
    assert np.array_equal(check_paths(dear, Bases(), scenarios, rules, 128).deflator, scenarios.first(128).deflator)


@given(st.lists(st.booleans(), min_size=64, max_size=64).filter(lambda own: 0 < sum(own) < 48))
def test_a_stratified_sample_gives_each_kind_of_path_its_true_weight(costly):
    costly, calm = np.array(costly), Market(scenarios=64, rate_volatility=0, equity_volatility=0)
    scenarios = replace(simulate(Curve.flat(0.0), calm, years=1), state=np.array([costly, costly], dtype=float))
    sample = stratified(scenarios, costly, 16)
    assert (sample.deflator[0].mean(), (sample.deflator * sample.state)[0].mean()) == pytest.approx((1, costly.mean()))


@pytest.mark.slow
def test_the_comparison_has_the_value_of_one_pool_of_all_policies(run):
    points = "[compression]\npoints = 60\nalternatives = 0\nstress_test = 'none'"
    compared = run(OWN + points).figures["compression"]["comparison"]["all_policies"]
    assert compared == pytest.approx(run(OWN).figures["standard"]["total"], rel=1e-9)


def test_a_stress_that_leaves_next_to_no_cost_is_judged_by_todays():
    def error(points, policies, today):
        values = (SimpleNamespace(total=SimpleNamespace(option_cost=cost)) for cost in (points, policies))
        return _stress_error(Comparison(*values), today)

    assert [error(3, 2, 1000), error(2100, 2000, 1000), error(1, 0, 0), error(0, 0, 0)] == [0.001, 0.05, 1, 0]
