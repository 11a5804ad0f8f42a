"""Beyond the data, with a formula and without."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from bestand import InputError
from bestand.assumptions import Model, estimate
from bestand.assumptions.experience.experience import force
from tests.assumptions.support import cells_of, experience, texts, warnings
from tests.support import mortality_table


def gompertz(at):
    return 1e-5 * np.exp(0.1 * at["age"])


def annuity(q):
    return 1 + (np.cumprod(1 - q) / 1.02 ** np.arange(1, len(q) + 1)).sum()


@pytest.mark.parametrize(("formula", "error"), [("age", 1e-7), (None, 1e-3)])
def test_the_logit_of_the_force_runs_straight_to_the_anchor(formula, error):
    result = estimate(cells_of(gompertz, age=range(40, 86)), Model(formula=formula))
    edge = gompertz({"age": 85})
    halfway, beyond = (expit(logit(edge) + share * (logit(0.65) - logit(edge))) for share in (0.5, 1.5))
    expected = [gompertz({"age": 40}), halfway, 0.65, beyond]
    assert force(result.table.rates({"age": [0, 95, 105, 115]})) == pytest.approx(expected, rel=error)
    assert result.table.rates({"age": [121]}) == 1
    assert "name a reference" not in warnings(result)

    mu = force(result.table.rates({"age": np.arange(80, 121)}))
    lighter = annuity(-np.expm1(-mu * np.where(np.arange(80, 121) > 85, 0.9, 1))) / annuity(-np.expm1(-mu)) - 1
    assert f"change by up to {100 * lighter:+.1f} %" in texts(result).replace("\xa0", " ")


def test_a_force_above_the_anchor_does_not_fall():
    result = estimate(cells_of(lambda at: 100 * gompertz(at), age=range(40, 70)), Model(formula="age"))
    assert force(result.table.rates({"age": np.arange(69, 121)})) == pytest.approx(100 * gompertz({"age": 69}))


@pytest.mark.parametrize("formula", ["age", None])
def test_data_that_end_before_80_get_the_advice_of_a_reference(formula):
    cells = cells_of(gompertz, age=range(30, 66))
    assert "only up to age 65" in warnings(estimate(cells, Model(formula=formula)))
    assert "only up to age" not in texts(estimate(cells, Model(formula=formula), reference=mortality_table()))


@pytest.mark.parametrize("formula", ["bs(age, df=5)", None])
@pytest.mark.parametrize(("last", "error"), [(84, 0.02), (75, 0.06)])
@pytest.mark.parametrize("column", [1, 15], ids=["men", "women"])
def test_the_german_life_table_is_closed_to_its_annuity(shared, column, last, error, formula):
    lines = (shared / "data/tables/Sterbetafel2022-2024.csv").read_text(encoding="utf-8-sig").splitlines()
    rows = [line.split(";") for line in lines if line[:1].isdigit() and " Jahr" in line][:100]
    q = np.array([float(row[column].replace(",", ".")) for row in rows])
    cells = cells_of(lambda at: force(q[at["age"]]), 1e6, age=range(40, last + 1))
    closed = estimate(cells, Model(formula=formula)).table.rates({"age": np.arange(100)})
    assert annuity(closed[80:]) == pytest.approx(annuity(q[80:]), rel=error)
    if last == 84:
        assert closed[[90, 95]] == pytest.approx(q[[90, 95]], rel=0.15)


@pytest.mark.parametrize("formula", ["duration", None])
def test_hold_pools_backwards_until_it_has_fifty_events(formula):
    cells = experience("initial", duration=range(6), exposure=[1000] * 5 + [20], events=[90, 80, 70, 50, 30, 1])
    held = estimate(cells, Model(formula=formula, beyond="hold"), decrement="lapse")
    assert held.table.rates({"duration": [6, 40]}) == pytest.approx((50 + 30 + 1) / 2020)
    with pytest.raises(InputError, match="beyond"):
        estimate(cells, Model(formula=formula), decrement="lapse").table.rates({"duration": [6]})


@pytest.mark.parametrize("formula", ["log(duration + 1)", None])
def test_the_high_lapses_of_the_first_years_are_not_held(formula):
    q, lives = pd.Series([0.1, 0.06, 0.04, *[0.02] * 15]), np.full(18, 900)
    cells = experience("initial", duration=range(18), exposure=lives, events=lives * q)
    held = estimate(cells, Model(formula=formula, beyond="hold"), decrement="lapse")
    assert held.table.rates({"duration": [18, 50]}) == pytest.approx(0.02)


@pytest.mark.slow
def test_a_falling_curve_is_not_carried_on_over_thin_durations():
    random, ratios = np.random.default_rng(0), []
    for _ in range(10):
        cells = cells_of(
            lambda at: 0.02 + 0.25 * np.exp(-at["duration"] / 2),
            lambda at: 600 * np.exp(-at["duration"] / 3),
            random=random,
            duration=range(25),
        )
        result = estimate(cells, decrement="reactivation")
        assert result.rates["basis"].iloc[-1] == "closed"
        ratios.append(force(result.table.rates({"duration": 40})) / 0.02)
    assert np.abs(np.log(ratios)).max() < np.log(3)  # three standard errors of a rate that rests on ten events


def test_late_durations_with_much_exposure_and_no_event_keep_their_low_rates():
    cells = cells_of(lambda at: np.where(at["duration"] < 6, 0.05, 0), 2000, duration=range(10))
    upper_bound = -np.log(0.025) / 8000  # of the 95 % interval of a rate with no event
    assert estimate(cells, decrement="lapse").table.rates({"duration": [7, 9]}).max() < upper_bound


@pytest.mark.parametrize("stray", [(98, 0), (98, 1), (2, 1)])
def test_one_stray_life_does_not_move_the_far_ages_off_the_reference(stray):
    ages, reference = np.arange(30, 66), mortality_table()
    events = 3000 * force(reference.rates({"age": ages}))
    cells = experience(age=[*ages, stray[0]], exposure=[3000] * len(ages) + [0.3], events=[*events, stray[1]])
    result = estimate(cells, reference=reference)
    assert result.table.rates({"age": [10, 90]}) == pytest.approx(
        reference.rates({"age": [10, 90]}), rel=1 / np.sqrt(10)
    )
    assert set(result.rates.query("age in (10, 90)")["basis"]) == {"closed"}


@pytest.mark.parametrize("formula", ["log(duration + 1)", None])
def test_a_small_book_does_not_fill_its_fifty_events_from_the_first_years(formula):
    """With them, the held rate would be 3.8 %."""
    lives, events = [400, 400, 400, *[200] * 8], [60, 40, 8, *[3] * 8]
    cells = experience("initial", duration=range(11), exposure=lives, events=events)
    held = estimate(cells, Model(formula=formula, beyond="hold"), decrement="lapse")
    assert held.table.rates({"duration": [11, 40]}) == pytest.approx(0.015)


def test_first_years_that_are_like_the_later_ones_are_pooled():
    cells = experience("initial", duration=range(5), exposure=500, events=[14, 12, 11, 8, 9])
    held = estimate(cells, Model(formula="duration", beyond="hold"), decrement="lapse")
    assert held.table.rates({"duration": [20]}) == pytest.approx(54 / 2500)
