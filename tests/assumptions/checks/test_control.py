from datetime import date
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, norm, poisson

from bestand import InputError
from bestand.assumptions import LastYear, Model, Observation, estimate, exposure, loebus_test, read_cells, read_history
from bestand.assumptions.checks.residuals import runs_p_value
from bestand.tables import TableLayout, read_table
from tests.assumptions.support import experience, texts
from tests.support import flat_table


@given(st.lists(st.floats(0.01, 0.9), min_size=1, max_size=8), st.integers(0, 8))
def test_the_exact_p_value_agrees_with_listing_every_outcome(q, observed):
    chances = np.zeros(9)
    for fates in product([0, 1], repeat=len(q)):
        chances[sum(fates)] += np.prod(np.where(fates, q, 1 - np.array(q)))
    expected = min(1, 2 * chances[: observed + 1].sum(), 2 * chances[observed:].sum())
    assert loebus_test([observed], np.ones(len(q)), q).exact_p_value == pytest.approx(expected, abs=1e-12)


def test_exact_p_values_of_one_rate_are_binomial_or_poisson_and_many_events_need_none():
    assert loebus_test(9, 2000, 0.002).exact_p_value == pytest.approx(2 * binom.sf(8, 2000, 0.002))
    central = loebus_test(1, 2000, -np.expm1(-0.002), basis="central")
    assert central.exact_p_value == pytest.approx(2 * poisson.cdf(1, 4))
    assert loebus_test(900, 2000, 0.4).exact_p_value is None


def test_by_amount_the_amounts_enter_the_variance_squared():
    test = loebus_test([0, 50], [1000 * 2, 100 * 50], 0.01, squares=[1000 * 2**2, 100 * 50**2])
    assert test.expected == pytest.approx(70)
    assert test.upper - test.expected == pytest.approx(norm.ppf(0.975) * np.sqrt(0.0099 * (4000 + 250_000)))
    assert test.exact_p_value is None


def test_errors_that_cancel_in_the_total_show_by_segment():
    cells = experience("initial", by=["sex"], sex=["M", "F"], exposure=1e5, events=[1150, 850])
    control = estimate(cells, Model(formula="sex"), test=flat_table(0.01)).control
    assert control.total.loebus.accepted
    assert control.summary()["verdict"].to_dict() == {"F": "revise", "M": "revise", "total": "keep"}
    assert control.verdict == "revise"


def test_one_odd_segment_among_many_is_named_and_does_not_decide():
    cells = experience("initial", by=["region"], region=list("abcdefghij"), exposure=1e4, events=[122] + [98] * 9)
    result = estimate(cells, Model(formula="1", segments="region"), test=flat_table(0.01))
    assert (result.control.verdict, result.control.segments["a"].verdict) == ("keep", "revise")
    assert "may be chance" in texts(result)


def test_a_thin_segment_is_told_how_many_events_it_needs():
    cells = experience(by=["sex"], sex=["M", "F"], exposure=[1e5, 1e3], events=[1000, 10])
    segments = estimate(cells, Model(formula="sex"), test=flat_table(-np.expm1(-0.01))).control.segments
    assert (segments["M"].enough, segments["F"].enough) == (True, False)
    assert segments["F"].events_needed == np.ceil((norm.ppf(0.975) / 0.1) ** 2)


def test_a_table_is_rejected_where_nothing_happens():
    for tables in ({"test": flat_table(0.01)}, {"reference": flat_table(0.01)}):
        result = estimate(experience(exposure=[5000], events=[0]), Model(formula="1"), **tables)
        assert (result.control.verdict, result.loebus.observed) == ("revise", 0)
        assert 0 < result.table.rates({}) < 3 / 5000


def test_last_years_table_meets_only_the_new_experience_and_skips_what_it_does_not_know():
    frame = {"year": [2024, 2025, 2025], "channel": ["bank", "bank", "web"], "exposure": 1000, "events": [500, 95, 7]}
    cells = read_cells(pd.DataFrame(frame), "initial", by=["channel"])
    old = read_table(pd.DataFrame({"channel": ["bank"], "q": [0.1]}), TableLayout(by="channel"))
    result = estimate(cells, Model(formula="1"), previous=LastYear(old, cells.after(date(2024, 12, 31))))
    assert (result.control.tested, result.loebus.observed, result.loebus.expected) == ("previous", 95, 100)
    assert "no rate for 1 of 2 cells, with 7 events" in texts(result)


def test_the_runs_test_agrees_with_listing_every_order():
    signs = [True, True, True, False, False, False, False, True]
    orders = [order for order in product([False, True], repeat=8) if sum(order) == 4]
    runs = [sum(np.diff([0, *order]) == 1) for order in orders]
    assert runs_p_value(signs) == pytest.approx(np.mean(np.array(runs) <= 2))


def test_residuals_of_one_rate_give_pearsons_chi_square():
    events = np.array([80, 95, 99, 126, 110, 90])
    cells = experience(by=["region"], region=list("abcdef"), exposure=1000, events=events)
    found = estimate(cells, Model(formula="1")).residuals["region"]
    assert (found.chi_square, found.freedom) == (pytest.approx(((events - 100) ** 2).sum() / 100), 5)
    assert (found.signs_p, found.runs_p) == (pytest.approx(2 * binom.cdf(2, 6, 0.5)), None)


def test_a_missed_curve_shows_in_the_residuals():
    age = np.arange(30, 71)
    cells = experience(age=age, exposure=1e5, events=np.round(300 * np.exp(0.0006 * (age - 50) ** 2)))
    straight, curved = (estimate(cells, Model(formula=formula)) for formula in ("age", "age + I(age ** 2)"))
    found, events = straight.residuals["age"], straight.cells["events"]
    assert (found.chi_square, found.freedom) == (pytest.approx(len(age) * events.var(ddof=0) / events.mean()), 39)
    assert found.runs_p < 1e-4
    assert "a pattern by age" in texts(straight)
    assert "no pattern by age" in texts(curved)


def test_a_class_that_has_closed_does_not_stop_the_test_on_the_last_year():
    cells = experience(
        by=["channel"], year=[2024, 2024, 2025], channel=["old", "new", "new"], exposure=1000, events=[90, 50, 150]
    )
    assert estimate(cells, Model(formula="channel")).loebus.expected == pytest.approx(50)


def test_late_factors_may_name_years_that_last_years_table_has_seen():
    cells = experience(year=[2024, 2025], exposure=1000, events=100)
    old = LastYear(flat_table(0.1), cells.after(date(2024, 12, 31)))
    model = Model(formula="1", late_factor={2024: 1.01, 2025: 1.04})
    assert estimate(cells, model, previous=old).loebus.observed == pytest.approx(104)


@pytest.fixture
def care():
    """1,000 lives a year. In 2024, 20 enter each of two levels, and in 2025 only the first; all on the last day."""
    levels = ["low"] * 20 + ["high"] * 20 + [None] * 960 + ["low"] * 20 + [None] * 980
    years = np.repeat([2024, 2025], 1000)
    frame = pd.DataFrame(
        {"issue_date": [f"{year}-01-01" for year in years], "exit_date": [f"{year}-12-31" for year in years]}
    )
    frame = frame.assign(care_level=levels, cause=["care" if level else "end" for level in levels])
    return read_history(frame, Observation(event="care", outcome="care_level", period=("2024-01-01", "2025-12-31")))


def test_a_table_of_all_outcomes_together_is_counted_once(care):
    test = estimate(exposure(care), Model(formula="care_level"), decrement="care", test=flat_table(0.03)).loebus
    assert (test.observed, test.expected) == (60, pytest.approx(60))


def test_an_outcome_that_no_longer_occurs_is_still_expected(care):
    table = read_table(pd.DataFrame({"care_level": ["low", "high"], "q": 0.02}), TableLayout(by="care_level"))
    old = LastYear(table, exposure(care, since=date(2025, 1, 1)))
    control = estimate(exposure(care), Model(formula="care_level"), decrement="care", previous=old).control
    assert (control.total.loebus.expected, control.segments["high"].verdict) == (pytest.approx(40), "revise")


def test_a_misspelt_basis_is_refused():
    with pytest.raises(InputError, match='Write "initial" or "central"'):
        loebus_test(9, 2000, 0.002, basis="Central")
