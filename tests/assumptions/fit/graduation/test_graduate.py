"""The table that is made with no formula, against the law that made its events."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from bestand import InputError
from bestand.assumptions import Model, estimate
from bestand.assumptions.experience.experience import force
from tests.assumptions.support import cells_of, experience, texts
from tests.support import flat_table, makeham, mortality_table

AGES = np.arange(30, 90)


def gompertz(at):
    return np.exp(-10.5 + 0.1 * at["age"]) * np.where(at.get("sex", "M") == "F", 0.6, 1)


def forces(result, at):
    return force(result.table.rates(at))


def test_a_straight_line_comes_back_with_its_coefficients():
    result = estimate(cells_of(gompertz, 1e6, sex=["F", "M"], age=AGES))
    assert result.model.formula == "graduate(sex, age)"
    expected = {"Intercept": -10.5 + np.log(0.6), "sex[T.M]": -np.log(0.6), "age": 0.1}
    assert result.coefficients.to_dict() == pytest.approx(expected, abs=1e-3)
    assert forces(result, result.cells) == pytest.approx(gompertz(result.cells).to_numpy(), rel=1e-3)
    assert result.parts["freedom"].sum() == pytest.approx(result.freedom)


def test_infancy_and_the_accident_hump_are_followed():
    def law(at):
        hump = 5e-4 * np.exp(-(((at["age"] - 21) / 4) ** 2))
        return 4e-3 * (at["age"] + 1.0) ** -3 + 1e-4 + hump + gompertz(at)

    result = estimate(cells_of(law, 2e6, age=range(85), random=np.random.default_rng(0)))
    at = pd.DataFrame({"age": [0, 1, 10, 21, 30, 60]})
    assert forces(result, at) == pytest.approx(law(at).to_numpy(), rel=0.1)


def test_a_peak_of_lapses_in_one_year_is_kept_and_not_spread():
    cells = cells_of(lambda at: np.where(at["duration"] == 12, 0.12, 0.03), 3e4, duration=range(25))
    result = estimate(cells, decrement="lapse")
    assert forces(result, {"duration": [11, 12, 13]}) == pytest.approx([0.03, 0.12, 0.03], rel=0.02)


def test_an_option_that_is_mostly_taken_at_one_age():
    ages = np.arange(60, 68)
    offered, rate = np.where(ages == 65, 8000, 300), np.where(ages == 65, 0.7, 0.35)
    result = estimate(experience("initial", age=ages, exposure=offered, events=offered * rate), decrement="lump_sum")
    assert result.table.rates({"age": ages}) == pytest.approx(rate, abs=0.02)


def test_credibility_and_the_factors_interval_go_by_the_events_of_a_class():
    reference = mortality_table()
    cells = cells_of(
        lambda at: 0.7 * force(reference.rates(at)),
        lambda at: np.where(at["sex"] == "M", 2000, 200),
        sex=["F", "M"],
        age=AGES,
    )
    result = estimate(cells, Model(credibility=True), reference=reference)
    factors = result.factors.drop("all")
    assert factors.loc["F", "actual"] < 1082 < factors.loc["M", "actual"]
    assert factors["credibility"].to_numpy() == pytest.approx(
        np.minimum(np.sqrt(factors["actual"] / 1082), 1), rel=0.01
    )
    men, events = factors.loc["M"], result.cells.query("sex == 'M'")["events"]
    of_noise = result.parts.loc["noise", "sigma"] ** 2 * ((events / events.sum()) ** 2).sum()
    assert np.log(men["upper"] / men["factor"]) == pytest.approx(1.96 * np.sqrt(1 / events.sum() + of_noise), rel=0.01)


def test_an_attribute_whose_name_cannot_be_an_axis_is_a_warning():
    cells = cells_of(gompertz, age=AGES, **{"smoker status": ["y", "n"]})
    assert "does not try smoker status" in texts(estimate(cells, Model(attributes=["smoker status"])))


def test_a_surface_by_age_and_duration():
    def law(at):
        return 0.1 * np.exp(0.04 * (at["age"] - 80)) * (1 + (100 - at["age"]) / 10 * np.exp(-at["duration"]))

    result = estimate(cells_of(law, 2e4, age=range(70, 96), duration=range(10)), decrement="care_mortality")
    assert forces(result, result.cells) == pytest.approx(law(result.cells).to_numpy(), rel=0.03)


@pytest.mark.parametrize("basis", ["central", "initial"])
def test_a_multiple_of_the_reference_comes_back_at_all_ages(basis):
    q = makeham(AGES, 0.8)
    cells = experience(basis, age=AGES, exposure=1e5, events=1e5 * (q if basis == "initial" else force(q)))
    result = estimate(cells, reference=mortality_table())
    assert result.table.rates({"age": np.arange(111)}) == pytest.approx(makeham(np.arange(111), 0.8), rel=1e-4)
    assert not result.loebus.accepted


def test_classes_that_act_together_get_their_rates():
    def law(at):
        return gompertz(at) * np.where(at["smoker"] == "y", np.where(at["channel"] == "bank", 2.6, 1.4), 1)

    axes = {"age": AGES, "smoker": ["y", "n"], "channel": ["agent", "bank", "web"], "region": list("abcd")}
    cells = cells_of(law, 500, random=np.random.default_rng(0), **axes)
    result = estimate(cells, Model(attributes=["smoker", "channel", "region"]))
    assert {"age", "smoker", "channel"} <= set(result.table.axes)
    sums = result.cells.assign(true=500 * law(result.cells)).groupby(["smoker", "channel"])[["fitted", "true"]].sum()
    assert ((sums["fitted"] - sums["true"]).abs() < 3.5 * np.sqrt(sums["true"])).all()


@pytest.mark.slow
def test_an_idle_class_is_no_axis_nine_times_in_ten_and_else_does_no_harm():
    random, kept = np.random.default_rng(0), 0
    for _ in range(40):
        cells = cells_of(gompertz, 500, random=random, age=AGES, region=list("abcd"))
        result = estimate(cells, Model(attributes=["region"]))
        kept += "region" in result.table.axes
        assert ("too little effect of region" in texts(result)) == ("region" not in result.table.axes)
        sums = result.cells.assign(true=500 * gompertz(result.cells)).groupby("region")[["fitted", "true"]].sum()
        assert ((sums["fitted"] - sums["true"]).abs() < 4 * np.sqrt(sums["true"])).all()
    assert kept <= binom.ppf(0.999, 40, 0.1)


@pytest.mark.parametrize("seed", range(5))
def test_fifty_events_give_a_smooth_table_with_wide_intervals(seed):
    random, exposure = np.random.default_rng(seed), 50 / (1.6 * gompertz({"age": AGES}).sum())
    result = estimate(cells_of(gompertz, exposure, sex=["F", "M"], age=AGES, random=random))
    assert 30 < result.cells["events"].sum() < 80
    men = result.rates.query("sex == 'M' and basis == 'fitted'")
    assert np.abs(np.diff(np.log(men["q"]), 2)).max() < 0.02
    assert (men["upper"] / men["lower"]).min() > 1.8
    assert result.freedom < 8
    assert "rests on only" in texts(result)


@pytest.mark.slow
@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.integers(1, 5000), st.floats(0, 0.9)), min_size=1, max_size=12),
    st.sampled_from(["central", "initial"]),
    st.sampled_from(["age", "duration"]),
)
def test_any_cells_give_rates_in_order_that_meet_the_events_whatever_the_order_of_the_rows(rows, basis, axis):
    lives, events = np.array([(lives, int(lives * rate)) for lives, rate in [*rows, (100, 0.1)]]).T
    decrement = "disability" if axis == "age" else "lapse"
    columns = {axis: 30 + np.arange(len(lives)), "exposure": lives, "events": events}
    result = estimate(experience(basis, **columns), decrement=decrement)
    backwards = estimate(experience(basis, **{name: each[::-1] for name, each in columns.items()}), decrement=decrement)
    rates = result.rates
    assert (rates["q"].between(rates["lower"], rates["upper"]) & (rates["lower"] >= 0) & (rates["upper"] <= 1)).all()
    assert backwards.table.q == pytest.approx(result.table.q, rel=1e-9)
    assert result.cells["fitted"].sum() == pytest.approx(events.sum(), abs=np.sqrt(events.sum()))


@pytest.mark.parametrize("seed", range(3))
def test_sparse_cells_of_late_entrants_on_initial_exposure(seed):
    """Many cells have a death on less than a year's exposure."""
    random = np.random.default_rng(seed)
    at = pd.MultiIndex.from_product([range(70, 100), range(12)], names=["age", "duration"]).to_frame(index=False)
    exposure = random.uniform(0.1, 1.5, len(at))
    cells = experience("initial", **at, exposure=exposure + 1, events=1 * (random.random(len(at)) < 0.3 * exposure))
    cells.cells["initial_exposure"] = exposure
    result = estimate(cells, decrement="care_mortality")
    assert result.cells["fitted"].sum() == pytest.approx(0.3 * exposure.sum(), abs=3 * np.sqrt(0.3 * exposure.sum()))
    assert result.rates.query("basis == 'fitted'")["q"].max() < 0.95


def test_the_unit_of_the_amounts_changes_nothing():
    random = np.random.default_rng(0)
    events, size = random.poisson(2000 * gompertz({"age": AGES})), random.lognormal(0, 0.3, len(AGES))

    def rates(unit):
        amounts = {"event_amount": events * size * unit, "exposure_amount": 2000 * size * unit}
        cells = experience(amounts=True, age=AGES, exposure=2000, events=events, **amounts)
        return estimate(cells, Model(weight="amount")).rates[["q", "lower", "upper"]].to_numpy()

    assert rates(50_000) == pytest.approx(rates(1), rel=1e-6)


def test_scatter_widens_the_intervals_and_stays_out_of_the_table():
    random = np.random.default_rng(0)
    plain = estimate(cells_of(gompertz, 1e6, age=AGES, random=random)).rates.set_index("age").loc[50:80]
    noisy = cells_of(lambda at: gompertz(at) * random.lognormal(0, 0.1, len(at)), 1e6, age=AGES, random=random)
    result = estimate(noisy)
    rates = result.rates.set_index("age").loc[50:80]
    assert result.parts.loc["noise", "sigma"] == pytest.approx(0.1, rel=3 / np.sqrt(2 * len(AGES)))
    assert np.abs(np.diff(np.log(rates["q"]), 2)).max() < 0.01
    assert (np.log(rates["upper"] / rates["q"]) > 2 * np.log(plain["upper"] / plain["q"])).all()


def test_the_formula_of_a_graduation_gives_it_again():
    cells = cells_of(gompertz, 1e3, sex=["F", "M"], age=AGES, random=np.random.default_rng(0))
    first = estimate(cells)
    assert estimate(cells, first.model).table.q == pytest.approx(first.table.q, rel=1e-12)


def test_too_many_classes_are_refused_with_the_cure():
    cells = cells_of(gompertz, 100, age=[50, 60, 70], agent=[f"a{number}" for number in range(2500)])
    with pytest.raises(InputError, match=r"agent takes 2,500 values\. Group them"):
        estimate(cells, Model(formula="graduate(age, agent)"))


def test_a_graduation_lends_its_shape_to_experience_that_lacks_one_of_its_axes():
    def law(at):
        return np.exp(-10 + 0.09 * at["age"]) * np.where(at["sex"] == "M", 1, 0.5)

    book = estimate(cells_of(law, lambda at: np.where(at["sex"] == "M", 3e5, 1e5), sex=["F", "M"], age=range(30, 70)))
    part = cells_of(lambda at: np.exp(-10 + 0.09 * at["age"]) * 0.875 * 1.2, age=range(30, 70))
    result = estimate(part, Model(formula="1"), reference=book)
    assert list(result.table.axes) == ["age"]
    assert result.factors.loc["all", "factor"] == pytest.approx(1.2, rel=0.005)
    assert "It is averaged over that" in texts(result)


def test_the_factors_on_the_reference_have_a_row_for_all_classes():
    reference = flat_table(0.01)
    cells = cells_of(lambda at: -np.log(0.99) * np.where(at["sex"] == "M", 1.2, 0.6), sex=["F", "M"], age=range(30, 70))
    factors = estimate(cells, reference=reference).factors
    assert factors["ratio"].to_dict() == pytest.approx({"F": 0.6, "M": 1.2, "all": 0.9})
    assert factors.loc["all", "upper"] / 0.9 - 1 == pytest.approx(
        1.96 / np.sqrt(factors.loc["all", "actual"]), rel=0.05
    )


@pytest.mark.parametrize(("effect", "kept"), [(0.0, False), (0.25, True)])
def test_a_clear_main_effect_is_not_dropped_for_its_idle_products(effect, kept):
    """On some 240 events, the levels differ with a χ² of 10 on two degrees of freedom."""

    def law(at):
        return 0.2 * np.exp(0.03 * (at["age"] - 80) + effect * at["care_level"].map({"2": -1, "3": 0, "4": 1}))

    cells = cells_of(law, 1.6, sex=["F", "M"], age=range(70, 90), duration=range(6), care_level=["2", "3", "4"])
    assert ("care_level" in estimate(cells, decrement="care_mortality").table.axes) == kept
