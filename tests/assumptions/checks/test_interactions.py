import numpy as np
import pytest
from scipy.stats import chi2_contingency, kstest

from bestand.assumptions import Model, estimate
from tests.assumptions.support import cells_of, experience, warnings

MAIN_EFFECTS = Model(formula="age + smoker + channel")
AXES = {"age": range(40, 70), "smoker": ["no", "yes"], "channel": ["agent", "bank", "web"]}


def plain(at):
    return np.exp(-10 + 0.1 * at["age"]) * np.where(at["smoker"] == "yes", 1.7, 1)


def crossed(at):
    return plain(at) * np.where((at["smoker"] == "yes") & (at["channel"] == "bank"), 1.6, 1)


def test_on_a_contingency_table_it_is_pearsons_test():
    counts = np.array([[400, 500, 610], [420, 470, 500]])
    classes = {"smoker": np.repeat(["no", "yes"], 3), "channel": np.tile(["agent", "bank", "web"], 2)}
    cells = experience(by=list(classes), **classes, exposure=1e5, events=counts.ravel())
    (test,) = estimate(cells, Model(formula="smoker + channel")).interactions
    pearson = chi2_contingency(counts)
    assert (test.chi_square, test.freedom, test.p_value) == pytest.approx((pearson.statistic, 2, pearson.pvalue))


def test_the_warning_names_both_columns_and_the_worst_subgroup():
    cells = cells_of(crossed, 5000, random=np.random.default_rng(0), **AXES)
    result = estimate(cells, MAIN_EFFECTS)
    worst = min(result.interactions, key=lambda test: test.p_value)
    subgroup = dict(zip(worst.columns, worst.worst, strict=True))
    assert subgroup["channel"] == "bank"
    rows = result.cells.query(f"channel == 'bank' and smoker == '{subgroup['smoker']}'")
    assert (worst.actual, worst.fitted) == pytest.approx((rows["events"].sum(), rows["fitted"].sum()))
    assert "channel is bank" in warnings(result)
    assert "smoker is" in warnings(result)
    assert "depend on each other" not in warnings(estimate(cells, Model(formula="age + smoker * channel")))


def test_a_class_with_a_slope_of_its_own_is_found():
    cells = cells_of(lambda at: plain(at) * np.exp(0.02 * (at["age"] - 55) * (at["smoker"] == "yes")), 5000, **AXES)
    found = {frozenset(test.columns) for test in estimate(cells, MAIN_EFFECTS).interactions if test.p_value < 1e-3}
    assert found == {frozenset(["age", "smoker"])}


def test_a_missing_main_effect_is_no_interaction():
    result = estimate(cells_of(plain, 5e4, **AXES), Model(formula="age", attributes=["smoker", "channel"]))
    assert max(test.chi_square for test in result.interactions) == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
def test_without_an_interaction_the_p_values_are_uniform():
    random = np.random.default_rng(0)
    results = [estimate(cells_of(plain, 2000, random=random, **AXES), MAIN_EFFECTS) for _ in range(60)]
    assert kstest([test.p_value for result in results for test in result.interactions], "uniform").pvalue > 0.001
