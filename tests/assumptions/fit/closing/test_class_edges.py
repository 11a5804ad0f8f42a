"""A class whose data end before the table's do."""

import numpy as np
import pytest

from bestand.assumptions import Model, estimate
from bestand.assumptions.experience.experience import force
from tests.assumptions.support import cells_of, texts, warnings
from tests.support import mortality_table

SMOKERS = {"smoker": ["no", "yes"], "age": range(30, 96)}


def law(at):
    """The smokers' excess fades with age."""
    excess = np.where(np.asarray(at["smoker"]) == "yes", 1 - 0.01 * (np.asarray(at["age"]) - 30), 0)
    return np.exp(-10.5 + 0.1 * np.asarray(at["age"]) + excess)


def smokers(first=30, last=64, random=None):
    return cells_of(
        law, lambda at: 1e5 * ((at["smoker"] == "no") | at["age"].between(first, last)), random=random, **SMOKERS
    )


def ratio(result, ages):
    yes, no = (force(result.table.rates({"smoker": level, "age": ages})) for level in ("yes", "no"))
    return yes / no


@pytest.mark.parametrize("formula", ["smoker * age", "smoker * bs(age, df=4)", "smoker * (age + I(age ** 2))"])
def test_beyond_its_data_a_class_keeps_its_ratio_to_the_others(formula):
    result = estimate(smokers(first=40), Model(formula=formula))
    assert ratio(result, [0, 30, 40, 50]) == pytest.approx(np.exp([0.9, 0.9, 0.9, 0.8]), rel=1e-5)
    assert ratio(result, [64, 80, 95]) == pytest.approx(np.exp(0.66), rel=1e-5)
    fitted = result.rates.query("basis == 'fitted'").groupby("smoker")["age"].agg(["min", "max"])
    assert fitted.to_numpy().tolist() == [[30, 95], [40, 64]]
    assert "smoker yes from 40 to 64" in warnings(result)


@pytest.mark.slow
def test_a_spline_does_not_run_away_beyond_the_class():
    random = np.random.default_rng(0)
    for _ in range(5):
        result = estimate(smokers(random=random), Model(formula="smoker * bs(age, df=4)"))
        assert ratio(result, [85]) == pytest.approx(np.exp(0.66), rel=0.1)  # four standard errors at the edge


def test_with_a_reference_it_is_a_note():
    result = estimate(smokers(), Model(formula="smoker * age"), reference=mortality_table())
    assert ratio(result, [70, 95, 110]) == pytest.approx(ratio(result, [64])[0])
    assert "smoker yes from 30 to 64" in texts(result)
    assert "only in part" not in warnings(result)


def test_a_graduation_says_so_too():
    assert "smoker yes from 30 to 64" in warnings(estimate(smokers(), Model(attributes=["smoker"])))


@pytest.mark.parametrize(("formula", "last"), [("smoker + age", 64), ("smoker * age", 95), (None, 95)])
def test_a_common_shape_and_classes_of_equal_reach_need_no_word(formula, last):
    assert "only in part" not in texts(estimate(smokers(last=last), Model(formula=formula, attributes=["smoker"])))


def test_a_young_channel_lapses_on_as_the_old_one_does():
    def lapse(at):
        return np.where(
            at["channel"] == "web", 0.2 * np.exp(-0.5 * at["duration"]), 0.1 * np.exp(-0.1 * at["duration"])
        )

    axes = {"channel": ["bank", "web"], "duration": range(15)}
    cells = cells_of(lapse, lambda at: 1e5 * ((at["channel"] == "bank") | (at["duration"] < 3)), **axes)
    table = estimate(cells, Model(formula="channel * duration"), decrement="lapse").table
    assert force(table.rates({"channel": "web", "duration": [12]})) == pytest.approx(0.2 * np.exp(-0.5 * 2 - 0.1 * 10))


def test_mortality_that_falls_in_one_class_is_a_warning():
    def falling(at):
        return np.where(at["smoker"] == "yes", 0.002 * np.exp(-0.02 * (at["age"] - 30)), law(at))

    result = estimate(cells_of(falling, **SMOKERS), Model(formula="smoker * age"))
    assert "from age 40 to age 95 where smoker is yes" in warnings(result)
