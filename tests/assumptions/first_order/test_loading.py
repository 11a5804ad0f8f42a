from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.stats import norm

from bestand.assumptions import Model, SafetyLoadings, derive_first_order, estimate
from bestand.common import InputError
from bestand.tables import TableLayout, read_table
from bestand.tables.building import from_rows
from bestand.tables.table import grid_of
from tests.assumptions.support import experience, texts
from tests.support import flat_table, makeham

U = norm.ppf(0.95)
AGES, YEARS = range(122), range(2000, 2150)


def table_of(law, hold=(), **axes):
    grid = grid_of({name: pd.Index(levels) for name, levels in axes.items()})
    return from_rows("q", grid.assign(q=np.where(grid.get("age", 0) == 121, 1.0, law(grid))), hold)


def by_sex(at):
    return makeham(at["age"], np.where(at["sex"] == "M", 1.0, 0.5))


def falling(at):
    return by_sex(at) * np.exp(-np.where(at["sex"] == "M", 0.02, 0.01) * (at["year"] - 2000))


PERIOD = table_of(by_sex, sex=["F", "M"], age=AGES)
GENERATION = table_of(falling, ["year"], sex=["F", "M"], age=AGES, year=YEARS)


def derive(table, book=None, outcome=None, **keys):
    defaults = {"risk": "death", "error": 0, "change": 0, "reason": "A test."}
    keys = defaults | ({"lives": 100_000} if book is None else {}) | keys
    return derive_first_order(table, SafetyLoadings(**keys), book=book, outcome=outcome)


def test_the_model_book_on_dav_2008_t(shared):
    path = shared / "data/tables/Germany_Endowments_DAV2008T.csv"
    second, first = (read_table(path, TableLayout(male=male, female=female)) for male, female in ("EO", "HR"))
    found = derive(second, lives=200_000, error=0.25)
    assert round(found.fluctuation, 3) == 0.075
    assert round(found.factor, 2) == 1.34
    keys = {"sex": np.array([["M"], ["F"]]), "age": np.arange(40, 100)}
    assert found.table.rates(keys) == pytest.approx(first.rates(keys), rel=0.005)


def test_the_published_deductions_give_dav_2004_r(shared):
    path = shared / "data/tables/Germany_Annuities_DAV2004R.csv"
    second, first = (read_table(path, TableLayout(male=male, female=female)) for male, female in ("DE", "LM"))
    for sex, fluctuation in (("M", 0.063), ("F", 0.072)):
        found = derive(second, risk="survival", ages=(65, 90), level=0.5, error=fluctuation, change=0.1)
        keys = {"sex": sex, "age": np.arange(60, 110)}
        assert found.table.rates(keys) == pytest.approx(first.rates(keys), rel=0.001)


@pytest.mark.parametrize(("risk", "sign"), [("death", 1), ("survival", -1)])
def test_a_flat_rate_has_the_binomial_loading(risk, sign):
    found = derive(flat_table(0.02), risk=risk, weight="count", lives=5000, error=0.1, change=0.05)
    s = U * np.sqrt(0.98 / (5000 * 0.02))
    assert found.fluctuation == pytest.approx(s)
    assert found.table.q == pytest.approx(0.02 * (1 + sign * s) * (1 + sign * 0.1) * (1 + sign * 0.05))
    assert found.charts()[0].series[0].y.tolist() == pytest.approx([2, 100 * found.table.q])


@pytest.mark.parametrize(("risk", "weight"), [("death", "count"), ("death", "amount"), ("survival", "reserve")])
def test_the_loading_holds_with_the_probability_asked_for(risk, weight):
    random, draws = np.random.default_rng(1), 20_000
    book = grid_of({"sex": pd.Index(["F", "M"]), "age": pd.Index(range(60, 90, 2))})
    book = book.assign(lives=20_000, amount=random.lognormal(8, 0.8, len(book)))
    found = derive(PERIOD, book, risk=risk, weight=weight, level=0.9)

    def reserve(sex, age):
        p = 1 - PERIOD.rates({"sex": sex, "age": np.arange(age + 1, 121)})
        return 1 + (p / 1.01).cumprod().sum()

    value = np.ones(len(book)) if weight == "count" else book["amount"].to_numpy()
    if weight == "reserve":
        value = value * np.array([reserve(*life) for life in zip(book["sex"], book["age"], strict=True)])
    actual = random.binomial(20_000, PERIOD.rates(book), (draws, len(book))) @ value
    priced = 20_000 * found.table.rates(book) @ value
    safe = actual <= priced if risk == "death" else actual >= priced
    assert safe.mean() == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / draws))


def test_the_reserve_follows_the_cohort_its_deferment_and_its_term():
    book = pd.DataFrame({"sex": "M", "age": [60, 70], "year": 2025, "deferment": [5, 0], "years_left": [99, 3]})
    found = derive(GENERATION, book.assign(lives=1e5), risk="survival", interest=0.03)

    def reserve(age, paid):
        q = GENERATION.rates({"sex": "M", "age": age + np.arange(1, 122 - age), "year": 2025 + np.arange(1, 122 - age)})
        return sum(1.03 ** (1 - k) * np.prod(1 - q[: k - 1]) for k in paid)

    v, q = np.array([reserve(60, range(5, 62)), reserve(70, [1, 2])]), GENERATION.rates(book)
    assert found.fluctuation == pytest.approx(U * np.sqrt(1e5 * v**2 @ (q * (1 - q))) / (1e5 * v @ q))


def test_every_life_is_exposed_to_every_outcome():
    table = table_of(lambda at: np.where(at["care_level"] == "low", 0.003, 0.001), care_level=["high", "low"], age=AGES)
    for found in (
        derive(table, outcome="care_level"),
        derive(table, pd.DataFrame({"age": [50], "lives": 1e5}), outcome="care_level"),
    ):
        assert (found.lives, found.events) == pytest.approx((1e5, 400))


def test_the_trend_is_loaded_after_its_base_year():
    found = derive(GENERATION, risk="survival", ages=(65, 90), year=2025, trend_loading=0.0025, trend_from=2010)
    keys = {"sex": "F", "age": 70, "year": np.array([2005, 2010, 2050])}
    assert found.table.rates(keys) / GENERATION.rates(keys) == pytest.approx(found.factor * np.exp([0, 0, -0.1]))
    assert "the form of the loading on the trend" in texts(found)
    assert "stops growing" not in texts(found)


def test_a_loading_on_the_trend_that_soon_stops_growing_is_a_warning():
    short = table_of(falling, ["year"], sex=["F", "M"], age=AGES, year=range(2020, 2029))
    found = derive(short, risk="survival", ages=(65, 90), year=2025, trend_loading=0.0025, trend_from=2025)
    assert "end in 2028, and trend_loading stops growing" in texts(found)


@pytest.mark.slow
@given(
    st.sampled_from(["death", "survival"]), st.floats(0, 0.9), st.floats(0, 0.9), st.floats(0, 1), st.integers(0, 121)
)
def test_rates_are_prudent_probabilities_and_a_mix_lies_between_the_sexes(risk, error, change, men, age):
    keys = {"risk": risk, "error": error, "change": change, "ages": (60, 80), "weight": "count"}
    loaded, unisex = derive(PERIOD, **keys).table.q, derive(PERIOD, **keys, unisex={"men": men, "age": age}).table.q
    assert (loaded >= PERIOD.q if risk == "death" else loaded <= PERIOD.q).all()
    assert (loaded[:, -1] == 1).all()
    assert unisex[-1] == 1
    assert 0 < loaded.min() <= loaded.max() <= 1
    assert (loaded[0] - 1e-15 <= unisex).all()
    assert (unisex <= loaded[1] + 1e-15).all()


def survivors(table, keys):
    return np.append(1, np.cumprod(1 - table.rates(keys)))


@pytest.mark.parametrize("table", [PERIOD, GENERATION])
@pytest.mark.parametrize("born", [2000, 2020])
def test_the_unisex_table_is_a_mixed_cohort(table, born):
    keys = {"age": np.arange(100), "year": born + np.arange(100)}
    apart = derive(table, error=0.2, year=2025).table
    unisex = derive(table, error=0.2, year=2025, unisex={"men": 0.6, "age": 35}).table
    men, women, both = (
        survivors(apart, keys | {"sex": "M"}),
        survivors(apart, keys | {"sex": "F"}),
        survivors(unisex, keys),
    )
    assert "sex" not in unisex.axes
    assert unisex.hold == table.hold
    assert both / both[35] == pytest.approx(0.6 * men / men[35] + 0.4 * women / women[35], rel=1e-10)


@pytest.mark.parametrize("unisex", [{"men": 0.7}, {"men": 0.7, "age": 50}])
def test_a_select_cohort_is_mixed_in_each_class(unisex):
    def law(at):
        return by_sex(at) * (0.5 + 0.1 * at["duration"]) * np.where(at["smoker"] == "yes", 1, 0.5) * 0.9

    table = table_of(law, ["duration"], duration=range(6), smoker=["no", "yes"], age=AGES, sex=["F", "M"])
    keys = {"age": 50 + np.arange(5), "duration": np.arange(5), "smoker": "yes"}
    apart, mix = derive(table).table, derive(table, unisex=unisex).table
    men, women = (survivors(apart, keys | {"sex": sex}) for sex in "MF")
    assert survivors(mix, keys) == pytest.approx(0.7 * men + 0.3 * women, rel=1e-12)


@pytest.mark.parametrize("entry_age", [30, 65])
@pytest.mark.parametrize(("ages", "held"), [(AGES, ["duration"]), (range(90), ["duration", "age"])])
def test_a_share_at_duration_0_follows_the_survivors_past_all_that_is_held(entry_age, ages, held):
    table = table_of(
        lambda at: by_sex(at) * (0.6 + 0.2 * at["duration"]), held, sex=["F", "M"], age=ages, duration=range(3)
    )
    keys = {"age": np.arange(entry_age, 110), "duration": np.arange(110 - entry_age)}
    apart, mix = derive(table).table, derive(table, unisex={"men": 0.6}).table
    men, women = (survivors(apart, keys | {"sex": sex}) for sex in "MF")
    assert survivors(mix, keys) == pytest.approx(0.6 * men + 0.4 * women, rel=1e-12)


def test_the_first_year_of_a_generation_table_holds_for_the_years_before():
    found = derive(GENERATION, year=2025)
    keys = {"sex": "M", "age": 40}
    first = found.factor * GENERATION.rates(keys | {"year": 2000})
    assert found.table.rates(keys | {"year": np.array([1950, 1999, 2000])}) == pytest.approx([first] * 3)
    assert "The rates of 2000 also hold for the years from 1950 on" in texts(found)


def test_the_reserve_of_a_deferred_annuity_is_selected_anew():
    table = table_of(lambda at: np.where(at["duration"] == 0, 0.1, 0.2), ["duration"], age=AGES, duration=[0, 1])
    book = pd.DataFrame({"age": 60, "duration": 9, "deferment": [2, 0], "years_left": [4, 2], "lives": 1e4})
    v = np.array([0.8 + 0.8 * 0.9, 1])
    found = derive(table, book, risk="survival", interest=0)
    assert found.fluctuation == pytest.approx(U * np.sqrt(1e4 * 0.16 * v @ v) / (1e4 * 0.2 * v.sum()))


def test_the_unisex_margin_with_another_share_of_men():
    table = table_of(lambda at: np.where(at["sex"] == "M", 0.02, 0.01), sex=["F", "M"])
    found = derive(table, level=0.5, error=0.05, unisex={"men": 0.6})
    assert found.margins == pytest.approx({"lower": 1.05 * 16 / 15 - 1, "given": 0.05, "higher": 1.05 * 16 / 17 - 1})
    assert "The unisex margin falls to -1.2" in texts(found)


def test_the_share_of_men_comes_from_the_sums_insured():
    book = pd.DataFrame({"sex": list("MFMFF"), "age": [40, 40, 41, 41, 42], "lives": [100, 100, 50, 150, 1]})
    found = derive(PERIOD, book.assign(amount=[3, 1, 1, 1, 100]), unisex="portfolio")
    rates = found.rates.set_index(["sex", "age"])
    men, p_men, p_women = rates["men"]["M"], 1 - rates["q"]["M"], 1 - rates["q"]["F"]
    assert men.loc[40:42].tolist() == pytest.approx([0.75, 0.25, 50 / 300])  # the single life of 42 is pooled with 41
    assert men[43] / (1 - men[43]) == pytest.approx(0.2 * p_men[42] / p_women[42])
    assert men[39] / (1 - men[39]) == pytest.approx(3 * p_women[39] / p_men[39])
    assert found.table.rates({"age": 40}) == pytest.approx(1 - 0.75 * p_men[40] - 0.25 * p_women[40])


def test_a_fit_shows_its_own_error_and_where_its_interval_reaches_further():
    cells = experience(sex=["F", "M"], exposure=[10_000, 100_000], events=[25, 375], by=["sex"])
    fit = estimate(cells, Model(formula="sex"))
    found = derive(fit, level=0.95, lives=10**9, error=0.2)
    assert found.fit_error == pytest.approx(U / 20)
    assert found.inside == 1  # 25 deaths leave about 48 %, and 375 about 11 %
    assert "1 of 2 loaded rates are less prudent" in texts(found)
    assert "below the fit's own" not in texts(found)
    assert derive(fit, error=0.5).inside == 0
    assert derive(fit, risk="survival", weight="count", lives=10**9, error=0.2).inside == 1
    assert "is below the fit's own error of the total, 32.9" in texts(derive(replace(fit, total_error=0.2), error=0.2))


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (PERIOD, {"lives": "portfolio"}, "there is no own book"),
        (PERIOD, {"ages": (100, 130)}, "no rate for sex F, age 122"),
        (PERIOD, {"ages": (200, 300)}, "must lie within 0 and 121"),
        (PERIOD, {"risk": "survival"}, "no usual ages"),
        (PERIOD, {"risk": "survival", "ages": (60, 70), "lives": 10}, "so small"),
        (PERIOD, {"risk": "survival", "ages": (60, 70), "trend_loading": 0.01}, "needs a generation table"),
        (PERIOD, {"unisex": {"men": 0.5}}, "name the age"),
        (GENERATION, {}, "Set year"),
        (GENERATION, {"year": 1990}, "It covers year 2000 to 2149"),
        (GENERATION, {"risk": "survival", "ages": (60, 70), "year": 2025, "trend_loading": 0.01}, "Set trend_from"),
        (flat_table(0.0), {}, "expects no events"),
        (flat_table(0.1), {"ages": (20, 30)}, "Remove ages"),
        (flat_table(0.1), {"risk": "survival"}, "needs a table by age"),
        (flat_table(0.1), {"unisex": {"men": 0.5}}, "does not tell men from women"),
    ],
)
def test_what_does_not_fit_the_table_is_refused(table, keys, message):
    with pytest.raises(InputError, match=message):
        derive(table, **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"reason": " "},
        {"error": 25},
        {"interest": 0.02},
        {"trend_loading": 0.01},
        {"weight": "amount"},
        {"unisex": 0.6},
    ],
)
def test_keys_that_would_do_nothing_or_harm_are_refused(keys):
    with pytest.raises(ValidationError):
        derive(PERIOD, **keys)
