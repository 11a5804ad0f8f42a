from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, norm

from bestand import InputError
from bestand.assumptions import Model, Observation, estimate, exposure, loebus_test, read_history
from bestand.assumptions.adoption import adopt
from bestand.tables import read_table
from tests.assumptions.support import experience, texts
from tests.support import flat_table, makeham, mortality_table

AGES = np.arange(40, 81)


def lapsing_lives(random, count, q, *, at_anniversary=False):
    """Lives that leave at the yearly rate q, and for another cause with a force of 3 %."""
    issue = pd.Timestamp("2015-01-01") + pd.to_timedelta(random.integers(0, 3650, count), "D")
    years = random.exponential(-1 / np.log1p(-q), count)
    years = np.ceil(years) - 0.006 if at_anniversary else years
    other = random.exponential(1 / 0.03, count)
    exit_date = issue + pd.to_timedelta((np.minimum(years, other).clip(max=50) * 365.25).astype(int), "D")
    frame = pd.DataFrame(
        {"issue_date": issue, "exit_date": exit_date, "cause": np.where(years < other, "lapse", "other")}
    )
    return exposure(
        read_history(frame, Observation(event="lapse", period=(date(2020, 1, 1), date(2024, 12, 31))), by=())
    )


@pytest.mark.parametrize(("basis", "q"), [("central", 1 - np.exp(-0.2)), ("initial", 0.2)])
def test_one_rate_has_its_closed_form(basis, q):
    result = estimate(experience(basis, exposure=[600, 400], events=[120, 80]), Model(formula="1"))
    assert result.table.rates({}) == pytest.approx(q, rel=1e-9)
    assert result.loebus is None
    assert "Not tested" in texts(result)


def test_the_interval_of_a_poisson_rate():
    rates = estimate(experience(exposure=[1000], events=[100]), Model(formula="1")).rates.iloc[0]
    assert -np.log1p(-rates["upper"]) == pytest.approx(0.1 * np.exp(norm.ppf(0.975) / 10))


def test_a_multiple_of_the_reference_comes_back_at_all_ages():
    cells = experience(age=AGES, exposure=1e5, events=-1e5 * np.log1p(-makeham(AGES, 0.8)))
    result = estimate(cells, Model(formula="bs(age, df=4)"), reference=mortality_table())
    np.testing.assert_allclose(result.table.rates({"age": np.arange(111)}), makeham(np.arange(111), 0.8), rtol=1e-7)
    assert result.rates.query("basis == 'fitted'")["age"].tolist() == AGES.tolist()
    assert not result.loebus.accepted


def test_the_search_by_bic_finds_the_true_formula():
    sex, age = np.repeat(["M", "F"], len(AGES)), np.tile(AGES, 2)
    events = 1e5 * 1e-5 * np.exp(0.1 * age) * np.where(sex == "M", 1.5, 1)
    cells = experience(by=["sex"], sex=sex, age=age, exposure=1e5, events=events)
    assert estimate(cells, Model(choose="bic")).model.formula == "sex + age"


@pytest.mark.slow
def test_intervals_cover_the_truth_95_times_in_100():
    random, truth, runs = np.random.default_rng(0), makeham(AGES, 0.9), 200
    reference, covered = mortality_table(), 0
    for _ in range(runs):
        cells = experience("initial", age=AGES, exposure=2000, events=random.binomial(2000, truth))
        rate = estimate(cells, Model(formula="age"), reference=reference).rates.set_index("age").loc[60]
        covered += rate["lower"] <= makeham(60, 0.9) <= rate["upper"]
    assert binom.ppf(0.0005, runs, 0.95) <= covered <= binom.ppf(0.9995, runs, 0.95)


@pytest.mark.slow
@pytest.mark.parametrize("basis", ["initial", "central"])
def test_on_simulated_lives_the_loebus_statistic_is_standard_normal(basis):
    random, scores = np.random.default_rng(0), []
    for _ in range(60):
        cells = lapsing_lives(random, 3000, 0.08).cells
        test = loebus_test(cells["events"], cells[f"{basis}_exposure"], np.full(len(cells), 0.08), basis=basis)
        scores.append((test.observed - test.expected) / (test.upper - test.expected) * norm.ppf(0.975))
    assert abs(np.mean(scores)) < 3.3 / np.sqrt(60)
    assert abs(np.std(scores, ddof=1) - 1) < 3.3 / np.sqrt(120)


@pytest.mark.slow
def test_exits_at_anniversaries_need_initial_exposure_and_we_say_so():
    lives = lapsing_lives(np.random.default_rng(0), 200_000, 0.2, at_anniversary=True)
    central = estimate(lives, Model(formula="1", exposure="central"), decrement="lapse")
    initial = estimate(lives, Model(formula="1"), decrement="lapse")
    assert 'exposure = "initial"' in texts(central)
    assert 'exposure = "initial"' not in texts(initial)
    assert abs(initial.table.rates({}) - 0.2) < abs(central.table.rates({}) - 0.2)


def test_a_history_is_tested_on_lives_unless_told_otherwise():
    lives = lapsing_lives(np.random.default_rng(0), 2000, 0.1)
    totals = lives.summary().iloc[0]
    for basis, expected in [
        (None, 0.1 * totals["initial_exposure"]),
        ("central", -np.log(0.9) * totals["central_exposure"]),
    ]:
        test = estimate(lives, Model(formula="1", exposure=basis), test=flat_table(0.1)).loebus
        assert test.expected == pytest.approx(expected)


def test_with_no_table_the_last_year_is_held_out():
    cells = experience("initial", year=[2023, 2024, 2025], exposure=1000, events=[90, 110, 150])
    test = estimate(cells, Model(formula="1")).loebus
    assert (test.observed, test.expected, test.accepted) == (150, pytest.approx(100), False)


def test_the_loebus_test_by_its_formula():
    test = loebus_test([10, 25], [1000, 500], [0.01, 0.04])
    sigma = np.sqrt(10 * 0.99 + 20 * 0.96)
    assert (test.expected, test.upper, test.p_value) == pytest.approx(
        (30, 30 + 1.959964 * sigma, 2 * norm.sf(5 / sigma))
    )
    assert test.accepted


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("age + I(2 * age)", "cannot tell"),
        ("smoker", "no smoker"),
        ("open('x')", "unknown function open"),
        ("age.real", "may hold only"),
        ("events ~ age", "right-hand side"),
        ("age +", "cannot be read"),
        ("age ** 2", "is no power"),
        ("Alter", "write age"),
        ("bs(sex, df=4)", "cannot be applied"),
        ("log(age - 60)", "not finite"),
    ],
)
def test_a_bad_model_gets_a_plain_message(formula, message):
    cells = experience(by=["sex"], sex=["M", "M", "F"], age=[60, 61, 62], exposure=100, events=[3, 4, 0])
    with pytest.raises(InputError, match=message):
        estimate(cells, Model(formula=formula))


def test_a_factor_keeps_the_closing_rate_and_reports_a_cap():
    table = read_table(pd.DataFrame({"age": [0, 1, 2], "q": [0.1, 0.6, 1]}))
    assert adopt(table, "mortality", 0.5).rates["q"].tolist() == [0.05, 0.3, 1]
    assert "set to 1: 1." in texts(adopt(table, "mortality", 2))


def test_classes_of_age_with_gaps_are_refused_with_the_cure():
    with pytest.raises(InputError, match=r"Use band\(age"):
        estimate(experience(age=[40, 45, 50], exposure=1e4, events=[20, 30, 50]), Model(formula="C(age)"))


def test_a_spline_does_not_run_free_over_a_stray_policy():
    cells = experience(duration=range(31), exposure=[2000] * 15 + [1] * 16, events=[100] * 15 + [0] * 16)
    for beyond in (None, "hold"):
        table = estimate(cells, Model(formula="bs(duration, df=3)", beyond=beyond), decrement="lapse").table
        assert table.rates({"duration": [20, 30]}) == pytest.approx(table.rates({"duration": [14, 14]}), rel=0.05)


def test_young_ages_with_much_exposure_and_few_deaths_are_fitted():
    ages = np.arange(20, 81)
    force = 1e-5 * np.exp(0.1 * ages)
    result = estimate(experience(age=ages, exposure=1000, events=1000 * force), Model(formula="bs(age, df=4)"))
    assert result.table.rates({"age": [25]}) == pytest.approx(1 - np.exp(-force[5]))


@pytest.mark.parametrize("formula", ["1", "age"])
def test_hold_continues_a_short_reference(formula):
    cells = experience(age=AGES, exposure=1e5, events=-1e5 * np.log1p(-makeham(AGES, 0.8)))
    table = estimate(cells, Model(formula=formula, beyond="hold"), reference=mortality_table()).table
    assert table.rates({"age": [115]}) == pytest.approx(makeham(110, 0.8))


def test_the_held_out_year_allows_for_the_error_of_the_refit():
    cells = experience(year=[2024, 2025, 2026], exposure=[1000, 1000, 3], events=[100, 125, 0])
    test = estimate(cells, Model(formula="1")).loebus
    assert test.upper == pytest.approx(100.3 + norm.ppf(0.975) * np.sqrt(100.3 + 100.3**2 / 100))
    assert test.accepted


def test_mortality_that_falls_with_age_is_a_warning():
    result = estimate(experience(age=AGES, exposure=1e5, events=1e3 * 0.99 ** (AGES - 40)), Model(formula="age"))
    assert "falls by 33" in texts(result)
    assert "from age 40 to age 80" in texts(result)
