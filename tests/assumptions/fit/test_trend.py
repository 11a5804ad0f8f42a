import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from bestand import InputError
from bestand.assumptions.fit.trend import TrendModel, estimate_trend
from bestand.tables import read_trend

AGES, YEARS = np.arange(55, 85), np.arange(2000, 2016)


def true_trend(sex, age):
    return 0.03 - 0.0005 * (age - 55) + 0.004 * (sex == "F")


def simulate(noise=0.0, size=2e5):
    """Synthetic: Poisson deaths from q = q(2008)·exp(−F·(t − 2008)) in a steady population."""
    rng = np.random.default_rng(0)
    cells = pd.MultiIndex.from_product([["F", "M"], AGES, [1999, *YEARS]], names=["sex", "age", "year"])
    cells = cells.to_frame(index=False)
    cells["population"] = np.round(size * np.exp(-0.04 * (cells.age - 55)))
    q = 0.005 * np.exp(0.1 * (cells.age - 55) - true_trend(cells.sex, cells.age) * (cells.year - 2008))
    cells["deaths"] = rng.poisson(-np.log1p(-q) * cells.population * np.exp(rng.normal(0, noise, len(cells))))
    return cells.query("year > 1999").drop(columns="population"), cells.drop(columns="deaths")


def warnings_of(trend):
    return [found.text.en for found in trend.findings if found.level == "warning"]


def test_a_known_trend_comes_back_and_noise_widens_its_errors():
    calm, noisy = (estimate_trend(*simulate(noise)).summary() for noise in (0, 0.06))
    for rates in (calm, noisy):
        assert ((rates.trend - true_trend(rates.sex, rates.age)).abs() < 4 * rates.standard_error).all()
    assert calm.standard_error.max() < 0.001
    assert (noisy.standard_error > 2 * calm.standard_error).all()


def test_a_jump_in_the_population_is_named():
    deaths, population = simulate()
    assert warnings_of(estimate_trend(deaths, population)) == []
    population.loc[population.year >= 2011, "population"] *= 0.97
    assert ["in 2011" in text for text in warnings_of(estimate_trend(deaths, population))] == [True, True]
    assert warnings_of(estimate_trend(deaths, population, TrendModel(years=(2000, 2010)))) == []


def test_an_open_class_in_a_plain_file():
    deaths, population = simulate()
    population.loc[population.age == 84, "population"] *= 5
    assert "open class" in warnings_of(estimate_trend(deaths, population))[0]
    trend = estimate_trend(deaths, population.assign(age=population.age.astype(str).replace("84", "84+")))
    assert trend.summary().age.max() == 83
    assert "open age classes: 34" in trend.sources[1].findings[0].text.en


def genesis(frame, period):
    lines = ["GENESIS-Tabelle: 12345-0001", ";;m\ufffdnnlich;;weiblich;", ";;Ausländer;Insgesamt;Ausländer;Insgesamt"]
    for (year, age), (women, men) in frame.set_index(["year", "age", "sex"]).iloc[:, 0].unstack().iterrows():
        lines.append(f"{period}{year};{age}-Jährige;-;{men:.0f};1;{women:.0f}")
    return "\n".join([*lines, f"{period}{year};85 Jahre und mehr;-;9;-;9", f"{period}{year};Insgesamt;1;1;1;1", "____"])


def test_genesis_exports_give_what_plain_files_give(write):
    deaths, population = simulate()
    files = write("d.csv", genesis(deaths, "")), write("p.csv", genesis(population, "31.12."))
    trend = estimate_trend(*files, TrendModel(defaults={"sex": "M"}))
    assert "defaults does not apply" in trend.sources[1].findings[-1].text.en
    assert trend.summary().equals(estimate_trend(deaths, population).summary())
    assert "85 Jahre und mehr" in trend.sources[0].findings[0].text.en
    with pytest.raises(InputError, match=r"(?s)by calendar year.*on 31 December"):
        estimate_trend(*files[::-1])


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda deaths: deaths, {"years": (1999, 2010)}, "cover 2000 to 2015"),
        (lambda deaths: deaths, {"ages": (60, 90)}, "cover 55 to 84"),
        (lambda deaths: deaths, {"years": (2000, 2001)}, "3 years or more"),
        (lambda deaths: deaths, {"year_weights": {2020: 0}}, "names 2020, but the trend is fitted to 2000 to 2015"),
        (lambda deaths: deaths, {"years": (2000, 2002), "year_weights": {2001: 0}}, "year_weights leaves 2"),
        (lambda deaths: deaths.query("year != 2005"), {}, "no value of deaths for sex F, age 55 in 2005"),
        (lambda deaths: deaths.assign(deaths=0), {}, "fewer than two years have deaths"),
        (lambda deaths: pd.concat([deaths, deaths.head(1)]), {}, "an earlier row"),
    ],
)
def test_bad_counts(change, keys, message):
    deaths, population = simulate()
    with pytest.raises(InputError, match=message):
        estimate_trend(change(deaths), population, TrendModel(**keys))


@pytest.mark.slow
def test_the_german_population_against_straight_lines_through_its_crude_rates(shared):
    paths = [shared / "data/experience" / name for name in ("12613-0004.csv", "12411-0006.csv")]
    trend = estimate_trend(*paths)
    died, alive = ([line.split(";") for line in path.read_text("latin-1").splitlines()] for path in paths)
    slopes = []
    for age in range(60, 85):
        events = np.array([int(row[4]) for row in died if row[1:] and row[1].startswith(f"{age}-")])
        ends = np.array([int(row[2]) for row in alive if row[1:] and row[1].startswith(f"{age}-")])[29:51]
        slopes.append(-np.polyfit(range(21), np.log(-np.expm1(-2 * events / (ends[1:] + ends[:-1]))), 1)[0])
    assert trend.summary().query("sex == 'M' and age >= 60").trend.mean() == pytest.approx(np.mean(slopes), abs=5e-4)
    assert trend.summary().age.max() == 84
    assert ["in 2011" in text for text in warnings_of(trend)] == [True, True, False]
    assert "pandemic" in warnings_of(trend)[-1]


def with_pandemic(excess=1.0):
    """The synthetic years, moved to 2007 to 2022."""
    deaths, population = (frame.assign(year=frame.year + 7) for frame in simulate())
    return deaths.assign(deaths=deaths.deaths * np.where(deaths.year >= 2020, excess, 1)), population


def test_a_weight_of_0_leaves_the_year_out():
    deaths, population = with_pandemic(1.2)
    weighted = estimate_trend(deaths, population, TrendModel(year_weights={"2020": 0, "2021": 0, 2022: 0}))
    assert weighted.summary().equals(estimate_trend(deaths, population, TrendModel(years=(2007, 2019))).summary())
    assert warnings_of(weighted) == []
    assert "2020 with 0%, 2021 with 0%" in weighted.findings[1].text.en.replace(" %", "%").replace("\xa0", "")
    keys = TrendModel(year_weights={2012: 0})
    without_rows = estimate_trend(deaths.query("year != 2012"), population, keys)
    assert without_rows.summary().equals(estimate_trend(deaths, population, keys).summary())


def test_a_weight_counts_like_that_share_of_the_years_deaths_and_exposure():
    """One age has a closed form for the score: the weighted residuals sum to 0, also when multiplied by the year."""
    deaths, population = (frame.query("sex == 'M' and age == 70") for frame in with_pandemic(1.2))
    weights = np.where(deaths.year >= 2020, 0.25, 1)
    keys = TrendModel(year_weights=dict.fromkeys([2020, 2021, 2022], 0.25))
    events, exposure = weights * deaths.deaths.to_numpy(), weights * population.population.to_numpy()[1:]
    elapsed = deaths.year.to_numpy() - np.average(deaths.year, weights=weights)
    slope = brentq(
        lambda b: np.average(elapsed, weights=exposure * np.exp(-b * elapsed)) - events @ elapsed / events.sum(), -1, 1
    )
    mu = events.sum() / (exposure @ np.exp(-slope * elapsed))
    assert estimate_trend(deaths, population, keys).summary().trend.item() == pytest.approx(slope * mu / np.expm1(mu))


def test_pandemic_years_and_a_negative_trend_are_warnings():
    deaths, population = with_pandemic(1.3)
    before = estimate_trend(deaths, population, TrendModel(years=(2016, 2019))).summary()
    pandemic, *negative = warnings_of(estimate_trend(deaths, population, TrendModel(years=(2016, 2022))))
    for sex in "FM":
        assert f"and {100 * before[(before.sex == sex) & (before.age >= 60)].trend.mean():.2f}" in pandemic
    assert "year_weights = { 2020 = 0, 2021 = 0, 2022 = 0 }" in pandemic
    assert ["is negative" in text for text in negative] == [True, True]
    assert "Too little remains" in warnings_of(estimate_trend(deaths, population, TrendModel(years=(2018, 2022))))[0]


def test_a_negative_trend_in_a_file_is_a_warning():
    with pytest.warns(UserWarning, match="ages 60 to 61 is negative"):
        read_trend(pd.DataFrame({"age": [59, 60, 61], "trend": [0.05, -0.01, 0.005]}))
    with pytest.warns(UserWarning, match="ages 59 to 60 is negative"):
        read_trend(pd.DataFrame({"age": [59, 60], "trend": [-0.05, 0.01]}))


@pytest.mark.parametrize("weights", [{2020: 1.5}, {2020: -1}, {"twenty": 0}, [2020], {2020: True}])
def test_bad_weights(weights):
    with pytest.raises(ValueError, match="weights from 0 to 1"):
        TrendModel(year_weights=weights)


@pytest.mark.slow
def test_the_first_year_of_the_pandemic_takes_most_of_german_mens_trend(shared):
    paths = [shared / "data/experience" / name for name in ("12613-0004.csv", "12411-0006.csv")]
    trends = [estimate_trend(*paths, TrendModel(years=(2016, last), ages=(60, 84))) for last in (2019, 2020)]
    means = [trend.summary().query("sex == 'M'").trend.mean() for trend in trends]
    assert means == pytest.approx([0.0080, 0.0024], abs=5e-5)
    assert [any("pandemic" in text for text in warnings_of(trend)) for trend in trends] == [False, True]
