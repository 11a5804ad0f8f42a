"""What a model can do besides a plain formula."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit
from scipy.stats import binom, chi2, norm

from bestand import InputError
from bestand.assumptions import (
    Model,
    Observation,
    chain_ladder,
    estimate,
    exposure,
    read_cells,
    read_choices,
    read_history,
    read_spreads,
    read_triangle,
)
from bestand.assumptions.experience.experience import force, probability
from bestand.tables import read_trend
from bestand.tables.table import grid_of
from tests.assumptions.support import cells_of, experience, texts
from tests.support import flat_table, makeham, mortality_table

AGES = np.arange(40, 80)


def test_select_factors_come_back_and_the_ultimate_rate_goes_on():
    factors = np.array([0.5, 0.6, 0.7, 0.8, 0.9, 1])
    cells = cells_of(
        lambda at: force(makeham(at["age"])) * factors[at["duration"].clip(upper=5)], age=AGES, duration=range(12)
    )
    result = estimate(cells, Model(formula="1", selection=5), reference=mortality_table())
    found = force(result.table.rates({"age": 60, "duration": [0, 1, 2, 3, 4, 5, 40]})) / force(makeham(60))
    assert found == pytest.approx([*factors, 1])
    assert "confirm a selection" in texts(result)
    assert "may last longer" not in texts(result)
    assert "may last longer" in texts(estimate(cells, Model(formula="1", selection=2), reference=mortality_table()))


def test_a_closed_book_needs_no_rates_for_its_first_years():
    cells = cells_of(lambda at: np.where(at["duration"] < 5, 0.005, 0.01), duration=range(4, 9))
    table = estimate(cells, Model(formula="1", selection=5)).table
    assert force(table.rates({"duration": [4, 5, 30]})) == pytest.approx([0.005, 0.01, 0.01])


def test_factors_by_band_are_actual_over_expected():
    cells = cells_of(lambda at: force(makeham(at["age"])) * np.where(at["age"] < 60, 0.7, 0.9), age=AGES)
    result = estimate(cells, Model(formula="band(age, 20, 60, 90)"), reference=mortality_table())
    assert result.factors["ratio"].tolist() == pytest.approx([0.7, 0.9])
    assert result.factors["factor"].to_dict() == pytest.approx({"20+": 0.7, "60+": 0.9})
    assert force(result.table.rates({"age": [5, 100]})) == pytest.approx(force(makeham([5, 100])) * [0.7, 0.9])


def test_a_regression_on_the_shape_of_the_reference():
    cells = cells_of(lambda at: 0.5 * force(makeham(at["age"])) ** 0.9, age=AGES)
    result = estimate(cells, Model(formula="log_reference"), reference=mortality_table())
    assert result.coefficients.tolist() == pytest.approx([np.log(0.5), -0.1])
    assert list(result.table.axes) == ["age"]


@pytest.mark.parametrize(("credibility", "full"), [(True, 1082), (400, 400)])
def test_credibility_follows_the_square_root_rule(credibility, full):
    cells = experience(by=["sex"], sex=["M", "F"], exposure=[4e5, 2e4], events=[2000, 100])
    result = estimate(cells, Model(formula="sex", credibility=credibility), reference=flat_table(probability(0.01)))
    weight = np.sqrt(100 / full)
    assert force(result.table.rates({"sex": ["M", "F"]})) == pytest.approx(
        [0.005, 0.005 * weight + 0.01 * (1 - weight)]
    )
    assert result.factors["credibility"].to_dict() == pytest.approx({"F": weight, "M": 1})
    assert (result.rates["lower"] < 0.005).all()
    assert (result.rates["upper"] >= result.rates["q"]).all()


def test_by_amount_the_rate_and_its_interval_have_their_closed_forms():
    lives, deaths, amount = np.array([9000, 1000]), np.array([100, 5]), np.array([1e4, 2e5])
    amounts = {"exposure_amount": lives * amount, "event_amount": deaths * amount}
    cells = experience(
        amounts=True, exposure=lives, events=deaths, exposure_amount_squared=lives * amount**2, **amounts
    )
    result = estimate(cells, Model(formula="1", weight="amount"), test=flat_table(0.01))
    mu = deaths @ amount / (lives @ amount)
    error = np.sqrt(mu * lives @ amount**2 * result.dispersion) / (deaths @ amount)
    assert force(result.rates[["q", "upper"]].iloc[0].to_numpy()) == pytest.approx(
        [mu, mu * np.exp(norm.ppf(0.975) * error)]
    )
    assert (result.loebus.observed, result.control.by_count.observed) == (2e6, 105)


@pytest.mark.slow
def test_by_amount_intervals_cover_and_a_true_table_is_seldom_rejected():
    random, runs, count = np.random.default_rng(0), 60, 4000
    observation, covered, rejected = Observation(event="death", period=(date(2021, 1, 1), date(2021, 12, 31))), 0, 0
    for _ in range(runs):
        day = pd.Timestamp("2021-01-01") + pd.to_timedelta(random.exponential(3650, count).astype(int), "D")
        amount = random.lognormal(10, 1, count).round()
        frame = pd.DataFrame({"issue_date": date(2020, 1, 1), "exit_date": day, "cause": "death", "amount": amount})
        lives = exposure(read_history(frame, observation, amounts=True))
        result = estimate(lives, Model(formula="1", weight="amount"), test=flat_table(probability(0.1)))
        covered += result.rates["lower"].item() <= probability(0.1) <= result.rates["upper"].item()
        rejected += not result.loebus.accepted
    assert covered >= binom.ppf(0.001, runs, 0.95)
    assert rejected <= binom.ppf(0.999, runs, 0.05)


def test_take_up_is_a_logistic_regression_on_those_who_had_the_choice():
    frame = pd.DataFrame(
        {
            "Termin": ["01.07.2024"] * 10 + ["01.07.2025"] * 10 + ["01.07.2019"],
            "Geburtsdatum": "01.06.1960",
            "Produkt": ["A", "B"] * 10 + ["A"],
            "gewählt": ["ja", "ja", "nein", "ja", "nein", "ja", "nein", "ja", "nein", "nein"] * 2 + ["ja"],
        }
    )
    choices = read_choices(frame, period=(date(2021, 1, 1), date(2025, 12, 31)), by=["product", "age"])
    result = estimate(choices, Model(formula="product"), decrement="lump_sum")
    assert sorted(set(choices.cells["age"])) == [64, 65]
    assert result.coefficients.tolist() == pytest.approx([logit(0.2), logit(0.8) - logit(0.2)])
    assert result.summary()["standard_error"].iloc[0] == pytest.approx(1 / np.sqrt(10 * 0.2 * 0.8))
    assert "outside the period, which are left out: 1" in texts(choices.source)


@pytest.mark.parametrize("lives", [2, 2000, 2e6])
def test_a_class_without_events_is_flagged_and_gets_a_finite_rate(lives):
    cells = experience(by=["sex"], sex=["M", "F", "D"], exposure=[1e5, 1e5, lives], events=[1000, 1000, 0])
    result = estimate(cells, Model(formula="sex"))
    pooled = 2000 / (2e5 + lives)
    assert force(result.table.rates({"sex": ["M", "D"]})) == pytest.approx([0.01, 0.5 / (lives + 0.5 / pooled)])
    assert "sex D has no events" in texts(result)


@pytest.mark.parametrize("formula", ["band(age, 50) * sex", "C(code) + age", "flag + age"])
def test_any_kind_of_class_without_events_is_flagged(formula):
    grid = grid_of({"sex": pd.Index(["M", "F"]), "age": pd.Index(AGES)})
    eventless = (grid["sex"] == "F") & (grid["age"] < 50)
    columns = {"code": eventless * 7 + (grid["sex"] == "M"), "flag": eventless * 1}
    cells = experience(by=["sex", *columns], **grid, **columns, exposure=1000, events=10.0 * ~eventless)
    result = estimate(cells, Model(formula=formula))
    assert "has no events" in texts(result)
    assert result.rates["q"].min() > 1e-5


def test_a_class_in_which_all_take_the_option_is_flagged():
    cells = experience("initial", by=["product"], product=["A", "B"], exposure=[100, 20], events=[50, 20])
    result = estimate(cells, Model(formula="product", link="logit"), decrement="lump_sum")
    assert 0.95 < result.table.rates({"product": "B"}) < 1
    assert "product B has nothing but events" in texts(result)


def test_separation_by_a_number_is_refused_in_plain_words():
    cells = experience("initial", age=[60, 61, 62, 63], exposure=50, events=[0, 0, 50, 50])
    with pytest.raises(InputError, match="separates"):
        estimate(cells, Model(formula="age"), decrement="lump_sum")


def test_a_stray_old_policy_does_not_stop_a_rich_spline():
    cells = experience(duration=range(60), exposure=[2000] * 12 + [1] * 48, events=[100] * 12 + [0] * 48)
    table = estimate(cells, Model(formula="bs(duration, df=8)"), decrement="lapse").table
    assert force(table.rates({"duration": [2, 9]})) == pytest.approx(0.05, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("choose", ["bic", "years"])
def test_the_choice_takes_the_attribute_that_matters_and_leaves_the_other(choose):
    grid = grid_of(
        {
            "age": pd.Index(AGES),
            "smoker": pd.Index(["y", "n"]),
            "region": pd.Index(list("abcdefgh")),
            "year": pd.RangeIndex(2022, 2026),
        }
    )
    events = np.random.default_rng(0).poisson(
        1e-2 * np.exp(0.1 * grid["age"]) * np.where(grid["smoker"] == "y", 1.8, 1)
    )
    cells = experience(by=list(grid), **grid, exposure=1000, events=events)
    result = estimate(cells, Model(attributes=["smoker", "region"], choose=choose))
    assert result.model.formula == result.candidates.index[0]
    assert result.model.formula.endswith(" + smoker")
    assert result.candidates["age + smoker"] <= (0 if choose == "bic" else chi2.ppf(0.99, 3))  # a spline may tie
    assert result.candidates["age"] > 500


def test_mortality_in_claim_gets_a_select_period_if_the_data_show_one():
    cells = cells_of(lambda at: 0.1 * np.where(at["duration"] < 2, 2 - at["duration"] / 2, 1), 1e4, duration=range(9))
    result = estimate(cells, Model(choose="bic"), decrement="Invalidensterblichkeit")
    assert result.model.formula == "select(duration, 2)"


def test_late_claims_gross_up_the_recent_years():
    triangle = pd.DataFrame(
        {"origin": [2023, 2024, 2025], "0": [50, 50, 50], "1": [80, 80, None], "2": [100, None, None]}
    )
    cells = experience(year=[2022, 2023, 2024, 2025], exposure=1e4, events=[100, 100, 80, 50])
    result = estimate(
        cells, Model(formula="1"), late=chain_ladder(read_triangle(triangle)), test=flat_table(probability(0.01))
    )
    assert force(result.table.rates({})) == pytest.approx(0.01)
    assert result.summary()["standard_error"].item() == pytest.approx(np.sqrt(100 * (1 + 1 + 1.25 + 2)) / 400)
    assert (result.loebus.observed, result.loebus.p_value) == pytest.approx((400, 1))
    by_factor = estimate(cells, Model(formula="1", late_factor={2024: 1.25, 2025: 2.0}))
    assert by_factor.coefficients.item() == pytest.approx(result.coefficients.item())


def test_dynamic_lapse_finds_the_answer_to_the_spread():
    rates = pd.DataFrame(
        {"Jahr": range(2021, 2026), "Marktzins": [0, 0.015, 0.03, 0.025, 0.02], "Gesamtverzinsung": 0.02}
    )
    market = rates.set_index("Jahr")["Marktzins"]

    def law(at):
        return 0.04 * np.exp(20 * (at["year"].map(market) - np.maximum(at["guaranteed_rate"], 0.02)))

    cells = cells_of(law, year=range(2021, 2026), guaranteed_rate=[0.01, 0.04])
    result = estimate(cells, Model(formula="1"), decrement="lapse", spreads=read_spreads(rates))
    assert result.coefficients["spread"] == pytest.approx(20)
    assert result.response.base == pytest.approx(market.mean() - 0.03)
    found = force(result.table.rates({})) * result.response.factor([-0.01, 0.01, 0.05])
    assert found == pytest.approx(0.04 * np.exp(20 * np.array([-0.01, 0.01, 0.01])))
    with pytest.raises(InputError, match="no rates for 2025"):
        estimate(cells, Model(formula="1"), spreads=read_spreads(rates.head(4)))
    with pytest.raises(InputError, match="a term of its own"):
        estimate(cells, Model(formula="spread * C(guaranteed_rate)"), spreads=read_spreads(rates))


def test_a_given_trend_makes_a_generation_table_of_the_own_experience():
    cells = cells_of(
        lambda at: 1e-6 * np.exp(0.1 * at["age"] - 0.02 * (at["year"] - 2025)), 1e7, age=AGES, year=range(2016, 2026)
    )
    trend = read_trend(pd.DataFrame({"age": range(122), "trend": 0.02}))
    result = estimate(cells, Model(formula="age", anti_selection=0.9), trend=trend)
    expected = 0.9 * probability(1e-6 * np.exp(6.5)) * np.exp(-0.02 * np.array([-5, 0, 20]))
    assert result.table.rates({"age": 65, "year": [2020, 2025, 2045]}) == pytest.approx(expected)
    assert result.loebus.observed == pytest.approx(result.loebus.expected, rel=1e-6)
    assert result.rates.eval("lower <= q <= upper").all()


def test_lapse_by_remaining_term_covers_every_term():
    cells = cells_of(lambda at: 0.01 + 0.002 * at["remaining_term"], remaining_term=range(1, 21))
    table = estimate(cells, Model(formula="log(5 + remaining_term)"), decrement="lapse").table
    assert force(table.rates({"remaining_term": [3, 20, 45]})) == pytest.approx([0.016, 0.05, 0.05])


@pytest.mark.parametrize(("events", "met"), [(100, True), (70, False)])
def test_precision_is_the_reach_of_the_interval(events, met):
    found = estimate(experience(exposure=[1e7], events=[events]), Model(formula="1")).precision
    assert (found.widest, found.met) == (pytest.approx(np.expm1(norm.ppf(0.975) / np.sqrt(events)), rel=1e-4), met)


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('os').system('x')",
        "I(age.__class__)",
        "I([x for x in age])",
        "I((lambda: 1)())",
        "I((x := 1))",
        "I(f'{age}')",
        "I(age[0])",
        "Q('age')",
        "C(age, Treatment)",
        "bs(age, df=10**9)",
        "bs(age, **age)",
        "I(log(9) ** 9)",
        "I(9 ** age ** age)",
        "*".join(f"x{at}" for at in range(30)),
        "(" + "+".join(f"x{at}" for at in range(30)) + ") ** 30",
    ],
)
def test_a_formula_can_neither_run_code_nor_run_for_ever(formula):
    with pytest.raises(InputError):
        estimate(experience(age=AGES, exposure=1e4, events=50), Model(formula=formula))


@pytest.mark.parametrize("basis", ["central", "initial"])
def test_a_few_cells_with_a_rate_far_above_the_mean_do_not_derail_the_fit(basis):
    cells = experience(basis, by=["phase"], phase=["level", "shock"], exposure=[1e7, 1e3], events=[1e3, 8e2])
    table = estimate(cells, Model(formula="phase"), decrement="lapse").table
    assert table.rates({"phase": "shock"}) == pytest.approx(0.8 if basis == "initial" else probability(0.8))


@pytest.mark.slow
def test_only_the_months_in_the_period_gross_up_its_last_year():
    months = [f"2025-{month:02}" for month in range(1, 5)]
    counts = {"0": [5, 5, 5, 5], "1": [10, 10, 10, None], "2": [10, 10, None, None], "3": [10, None, None, None]}
    late = chain_ladder(read_triangle(pd.DataFrame({"origin": months, **counts})))
    frame = pd.DataFrame(
        {"issue_date": date(2020, 1, 1), "exit_date": [date(2025, 2, 1), None], "cause": ["claim", ""]}
    )
    for end, added in [("2025-03-31", 1), ("2025-04-30", 40 / 35)]:
        lives = exposure(read_history(frame, Observation(event="claim", period=("2025-01-01", end))))
        assert estimate(lives, Model(formula="1"), late=late).cells["gross_up"].item() == pytest.approx(added)


def test_a_new_high_of_the_spread_does_not_fail_a_true_model_and_classes_may_join_it():
    spreads = pd.Series([-0.015, -0.02, -0.018, 0, 0.01], range(2021, 2026))
    rates = read_spreads(pd.DataFrame({"year": spreads.index, "market_rate": 0.03 + spreads, "credited_rate": 0.03}))
    cells = cells_of(lambda at: 0.05 * np.exp(15 * at["year"].map(spreads)), year=spreads.index, sex=["M", "F"])
    test = estimate(cells, Model(formula="sex"), decrement="lapse", spreads=rates).loebus
    assert test.expected == pytest.approx(test.observed)


def test_the_whole_book_lends_its_table_without_anti_selection():
    whole = estimate(experience(exposure=[1e5], events=[1000]), Model(formula="1", anti_selection=0.8))
    part = estimate(experience(exposure=[1e4], events=[100]), Model(formula="1", credibility=True), reference=whole)
    assert force(part.table.rates({})) == pytest.approx(0.01)


def test_a_trend_by_sex_parts_a_unisex_table():
    cells = cells_of(lambda at: 0.01 + 0 * at["age"], sex=["M", "F"], age=AGES, year=[2025])
    trend = read_trend(
        grid_of({"sex": pd.Index(["M", "F"]), "age": pd.RangeIndex(122)}).assign(trend=[0.02] * 122 + [0.01] * 122)
    )
    table = estimate(cells, Model(formula="age"), trend=trend).table
    assert table.rates({"sex": ["M", "F"], "age": 60, "year": 2035}) == pytest.approx(
        probability(0.01) * np.exp([-0.2, -0.1])
    )


def test_an_attribute_that_nobody_asked_for_may_have_gaps():
    frame = pd.DataFrame({"occupation": ["A", None], "exposure": 100, "events": 5})
    cells = read_cells(frame, "central", optional=["occupation"])
    assert "occupation" not in cells.cells
    assert "occupation has empty cells" in texts(cells.source)


@pytest.mark.parametrize(
    ("formula", "german"), [("select(duration, 30)", "1 bis 25 Jahre"), ("log(duration)", "nicht überall endlich")]
)
def test_the_reason_why_a_formula_fails_is_given_in_german_too(formula, german):
    cells = experience(duration=range(5), exposure=1000, events=10.0)
    with pytest.raises(InputError) as caught:
        estimate(cells, Model(formula=formula), decrement="lapse")
    assert german in caught.value.texts[0].de
