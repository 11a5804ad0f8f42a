from collections import Counter
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import relativedelta
from hypothesis import given, settings
from hypothesis import strategies as st

from bestand import InputError
from bestand.assumptions import Model, Observation, estimate, exposure, read_history
from bestand.assumptions.fit.months import compound
from bestand.files import Layout
from bestand.tables import RateTable
from tests.assumptions.experience.test_exposure import ALWAYS_IN_FORCE, LONG_DEAD, PERIOD, cells, observe
from tests.assumptions.support import cells_of, texts


def day_by_day(rows, excluded):
    """The twin: walks through every day of cover."""
    sums = Counter()
    for onset, exit_date, cause in rows:
        last = exit_date - timedelta(excluded) if exit_date else date.max
        day = max(onset, PERIOD[0])
        while day <= min(last, PERIOD[1]):
            since = relativedelta(day, onset)
            month = 12 * since.years + (since.months if since.years < 2 else 0)
            days = (onset + relativedelta(years=since.years + 1) - (onset + relativedelta(years=since.years))).days
            sums[since.years, month, day.year, "events"] += cause == "death" and day == last
            sums[since.years, month, day.year, "central_exposure"] += 1 / days
            day += timedelta(1)
    return dict(sums)


@st.composite
def claims(draw):
    awkward = [date(2020, 2, 29), date(2019, 1, 31), date(2019, 12, 31), *PERIOD]
    onset = draw(st.dates(date(2017, 1, 1), date(2022, 1, 1)) | st.sampled_from(awkward))
    end = onset + relativedelta(months=draw(st.integers(0, 30)), days=draw(st.sampled_from([0, 1, 15, 29])))
    return draw(st.sampled_from([(onset, None, ""), (onset, end, "death"), (onset, end, "lapse")]))


@pytest.mark.slow
@settings(max_examples=15)
@given(st.lists(claims(), min_size=2, max_size=5), st.booleans())
def test_months_agree_with_counting_days(rows, excluded):
    rows = [*rows, ALWAYS_IN_FORCE, LONG_DEAD]
    found = cells(rows, exit_day="excluded" if excluded else "included", clock="claim", step="month")
    assert found["month"].dtype == np.int64
    found = found.set_index(["duration", "month", "year"])[["events", "central_exposure"]].stack()
    assert found.to_dict() == pytest.approx(day_by_day(rows, excluded), abs=1e-12)


def claim_book(mean_days):
    random, count = np.random.default_rng(0), 400
    onset = np.datetime64("2016-01-01") + random.integers(0, 2000, count)
    return {
        "claim_date": onset,
        "spell_start": onset + 3,
        "exit_date": onset + 3 + random.exponential(mean_days, count).astype(int),
        "cause": "death",
        "entry_age": random.integers(40, 43, count),
        "kind": random.choice(["a", "b"], count),
        "amount": random.integers(1, 9, count),
    }


@pytest.mark.parametrize("keys", [{}, {"outcome": "kind"}, {"part_years": False}])
def test_the_months_sum_to_the_years(keys):
    yearly = observe(claim_book(600), ["age"], True, clock="claim", **keys)
    monthly = observe(claim_book(600), ["age", "month"], True, clock="claim", step="month", **keys)
    by = ["age", "duration", "year"]
    pd.testing.assert_frame_equal(monthly.summary(by), yearly.summary(by))


def test_short_claims_get_the_advice():
    """Half of the claims end within three months if they last 127 days on average."""
    assert 'step = "month"' in texts(observe(claim_book(70), clock="claim"))
    assert 'step = "month"' not in texts(observe(claim_book(250), clock="claim"))
    assert 'step = "month"' not in texts(observe(claim_book(70), clock="claim", step="month"))


def surviving(years):
    return 0.85 * np.exp(-8 * years) + 0.15 * np.exp(-years / 4)


def short_and_long_claims(first_day, **keys):
    random, count = np.random.default_rng(0), 20_000
    onset = np.datetime64(first_day) + random.integers(0, (PERIOD[1] - first_day).days, count)
    years = np.where(random.random(count) < 0.85, random.exponential(1 / 8, count), random.exponential(4, count))
    claims = {"claim_date": onset, "exit_date": onset + (365.25 * years).astype(int), "cause": "death"}
    return observe(claims, clock="claim", step="month", **keys)


TRUTH = RateTable("truth", {"duration": pd.RangeIndex(30)}, 1 - surviving(np.arange(1, 31)) / surviving(np.arange(30)))


def test_from_the_claims_to_the_monthly_and_the_yearly_table():
    result = estimate(short_and_long_claims(date(2012, 1, 1)), decrement="reactivation", reference=TRUTH)
    months = result.monthly.set_index("month").loc[[0, 1, 5, 11]]
    true = 1 - surviving((months.index.to_numpy() + 1) / 12) / surviving(months.index.to_numpy() / 12)
    assert (np.abs(months["q"] - true) < months["upper"] - months["lower"]).all()
    assert result.table.rates({"duration": [0]}) == pytest.approx(TRUTH.q[0], abs=0.015)
    assert result.factors.loc["all", ["ratio", "factor"]].tolist() == pytest.approx([1, 1], abs=0.03)


def test_a_young_book_is_told_to_test_on_whole_years():
    def tested(**keys):
        return estimate(short_and_long_claims(PERIOD[0], **keys), decrement="reactivation", test=TRUTH)

    assert "Set part_years = false" in texts(tested())
    whole = tested(part_years=False)
    assert "Set part_years = false" not in texts(whole)
    assert whole.loebus.p_value > 0.001


def by_month(forces, hold=()):
    return RateTable("t", {"month": pd.Index(list(forces))}, -np.expm1(-np.array([*forces.values()])), frozenset(hold))


@given(st.lists(st.floats(0, 12), min_size=26, max_size=26))
def test_a_year_is_survived_month_by_month(forces):
    monthly = by_month(dict(zip([*range(24), 24, 36], forces, strict=True)))
    survival = 1 - monthly.q
    expected = [np.prod(survival[:12] ** (1 / 12)), np.prod(survival[12:24] ** (1 / 12)), *survival[24:]]
    assert 1 - compound(monthly).q == pytest.approx(expected)


@pytest.mark.parametrize(
    ("forces", "hold", "expected"),
    [
        ({0: 12, 1: 1.2}, (), {0: 1 + 1.1}),
        ({0: 12, 1: 1.2}, ["month"], {0: 1 + 1.1, 1: 1.2}),
        ({3: 1.2, 12: 0.5}, ["month"], {0: 0.9, 1: 0.5}),
        ({14: 1.2, 24: 0.5}, (), {1: 1.2, 2: 0.5}),
        ({0: np.inf, 1: 1}, (), {0: np.inf}),
    ],
)
def test_fewer_months(forces, hold, expected):
    yearly = compound(by_month(forces, hold))
    assert list(yearly.axes["duration"]) == list(expected)
    assert yearly.q == pytest.approx(-np.expm1(-np.array([*expected.values()])))
    assert yearly.hold == ({"duration"} if hold else set())


def test_the_other_axes_keep_their_rates_and_take_the_usual_order():
    axes = {"year": [2024, 2025], "month": [0, 12, 24], "age": [40, 41, 42, 43], "sex": ["F", "M"]}
    q = np.random.default_rng(0).random((2, 3, 4, 2))
    monthly = RateTable("t", {axis: pd.Index(levels) for axis, levels in axes.items()}, q)
    yearly, rows = compound(monthly), monthly.to_frame()
    assert list(yearly.axes) == ["sex", "age", "duration", "year"]
    assert yearly.rates(rows.assign(duration=rows.month // 12)) == pytest.approx(rows.q.to_numpy())
    with pytest.raises(InputError, match="must go by month"):
        compound(yearly)


def days_in_claim(sums, length):
    """In the first year, if recovery alone ends a claim. Each of the steps in `sums` lasts `length` days."""
    mu = np.asarray(sums["events"] / sums["central_exposure"]) / 365.25
    in_claim = np.exp(-length * np.append(0, mu.cumsum()))
    return (-np.diff(in_claim) / mu).sum()


@pytest.mark.slow
def test_the_french_claims_last_a_week_less_by_month(shared):
    path = shared / "data/experience/freptftempdis.csv.xz"
    columns = {"claim_date": "OccurDate", "spell_start": "EntryDate", "exit_date": "ExitDate"}
    layout = Layout(columns=columns | {"cause": "JobComebackType"}, bad_rows="skip")
    observation = Observation(event="recovered", period=("2005-01-01", "2008-12-31"), clock="claim")
    history = read_history(path, observation, layout, optional=())
    yearly = exposure(history)
    monthly = exposure(replace(history, observation=observation.model_copy(update={"step": "month"})))
    assert 'step = "month"' in texts(yearly)

    raw = pd.read_csv(path, parse_dates=list(columns.values()))
    enters = (raw[["OccurDate", "EntryDate"]].max(axis=1).clip(lower="2005-01-01") - raw.OccurDate).dt.days
    leaves = (raw.ExitDate - raw.OccurDate).dt.days
    at_risk = (np.bincount(enters)[:365] - np.bincount(leaves + 1)[:365]).cumsum()
    recovered = np.bincount(leaves[raw.JobComebackType == "recovered"])[:365]
    by_day = days_in_claim({"events": recovered, "central_exposure": at_risk / 365.25}, 1)

    assert by_day == pytest.approx(17.2, abs=0.05)
    assert days_in_claim(yearly.summary(["duration"])[:1], 365.25) == pytest.approx(24.2, abs=0.05)
    assert days_in_claim(monthly.summary(["month"])[:12], 365.25 / 12) == pytest.approx(by_day, rel=0.01)


@pytest.mark.parametrize("keys", [{"formula": "duration + C(month)"}, {}, {"choose": "bic"}])
def test_the_users_own_column_named_month_is_no_clock(keys):
    def lapse(at):
        return 0.1 * np.exp(-0.1 * np.asarray(at["duration"])) * np.where(np.asarray(at["month"]) == 12, 2, 1)

    by_calendar_month = cells_of(lapse, 1e6, duration=range(10), month=range(1, 13))
    result = estimate(by_calendar_month, Model(attributes=["month"], **keys), decrement="lapse")
    at = {"duration": [0, 0, 9], "month": [1, 12, 6]}
    assert -np.log1p(-result.table.rates(at)) == pytest.approx(lapse(at), rel=0.01)
    assert result.monthly is None
    assert result.charts()[0].title.en == "Rates: lapse"


def test_nor_is_it_in_a_history():
    book = claim_book(600) | {"month": np.tile([1, 7], 200)}
    result = estimate(observe(book, ["month"], False, clock="claim"), Model(formula="C(month)"))
    sums = result.experience.summary(["month"])
    assert -np.log1p(-result.table.q) == pytest.approx(sums["events"] / sums["central_exposure"])
