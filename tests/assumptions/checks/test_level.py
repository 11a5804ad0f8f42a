import numpy as np
import pytest

from bestand.assumptions import Model, estimate
from bestand.assumptions.experience.experience import force
from tests.assumptions.support import cells_of, experience, warnings
from tests.support import flat_table


def population(at):
    return np.exp(np.where(at["sex"] == "M", -10.4 + 0.096 * at["age"], -11.4 + 0.102 * at["age"]))


def deaths(factor, exposure=1e4):
    return cells_of(lambda at: factor * population(at), exposure, sex=["M", "F"], age=range(40, 91))


@pytest.mark.parametrize("formula", ["sex + age", None])
@pytest.mark.parametrize(("factor", "warned"), [(1 / 12, True), (0.35, False), (1.4, False), (2, True)])
def test_mortality_far_from_the_populations_is_a_warning(factor, warned, formula):
    said = warnings(estimate(deaths(factor), Model(formula=formula))).replace("\xa0", " ")
    assert (f"are {100 * factor:.0f} % of those in the German population" in said) == warned
    assert ("Check the units" in said) == warned


def test_lives_in_claim_and_a_handful_of_deaths_are_not_judged():
    assert "population" not in warnings(estimate(deaths(5), Model(formula="age"), decrement="care_mortality"))
    assert "population" not in warnings(estimate(deaths(2, exposure=1), Model(formula="age")))


@pytest.mark.parametrize(("factor", "warned"), [(0.4, True), (0.6, False), (1.9, False), (2.5, True)])
def test_any_decrement_far_from_its_reference_is_a_warning(factor, warned):
    cells = cells_of(lambda at: np.full(len(at), factor * force(0.03)), age=range(30, 40))
    result = estimate(cells, Model(formula="1"), decrement="disability", reference=flat_table(0.03))
    assert ("of those that the reference expects" in warnings(result)) == warned


@pytest.mark.parametrize(("unit", "warned"), [(1, False), (1000, True)])
def test_a_fit_by_amount_is_judged_by_amount(unit, warned):
    cells = deaths(0.7).cells.rename(columns={"central_exposure": "exposure"})
    amounts = {"exposure_amount": 5e4 * cells["exposure"], "event_amount": 5e4 * cells["events"] / unit}
    result = estimate(experience(by=["sex"], amounts=True, **cells, **amounts), Model(formula="age", weight="amount"))
    assert ("German population" in warnings(result)) == warned


def test_years_without_weight_do_not_count():
    axes = {"sex": ["M", "F"], "age": range(40, 91), "year": range(2019, 2023)}
    cells = cells_of(lambda at: 0.7 * population(at) * (at["year"] == 2022), **axes)
    assert "German population" in warnings(estimate(cells, Model(formula="age")))
    weights = dict.fromkeys([2019, 2020, 2021], 0)
    assert "German population" not in warnings(estimate(cells, Model(formula="age", year_weights=weights)))
