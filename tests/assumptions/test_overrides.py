"""Overrides on finished tables. The cells have exact rates, so that every expected value follows by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bestand.assumptions import Model, Override, apply_overrides, estimate, read_cells
from bestand.assumptions.adoption import adopt
from bestand.assumptions.fit.dynamic_lapse import SpreadResponse
from bestand.common import InputError
from bestand.tables import RateTable

AGES = RateTable("t", {"age": pd.Index(range(60, 65))}, np.array([0.1, 0.2, 0.4, 0.6, 1.0]))
HELD = RateTable("t", {"duration": pd.Index(range(3))}, np.array([0.08, 0.06, 0.04]), frozenset({"duration"}))


def override(where, **change):
    return Override(where=where, reason="why", by="who", date="2026-02-16", **change)


def adopted(table, *overrides):
    return apply_overrides(adopt(table, "lapse"), overrides)


def fitted(basis="initial", **model):
    """In each of 2 sexes, 2 channels and 3 durations, 100 of 1,000 lives leave. Each has the amount 50."""
    axes = {"sex": ["F", "M"], "channel": ["Bank", "Makler"], "duration": range(3)}
    cells = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    cells = cells.assign(exposure=1000, events=100, exposure_amount=5e4, event_amount=5e3, exposure_amount_squared=25e5)
    experience = read_cells(cells, basis, by=list(axes), amounts=True)
    return estimate(experience, Model(**{"formula": "sex"} | model), decrement="lapse")


def said(entry):
    return " ".join(f"{found.level}: {found.text}" for found in entry.findings)


def test_they_apply_in_order():
    first, second = override({"age": [60, 61]}, q=0.05), override({"age": "61-62"}, factor=2)
    assert adopted(AGES, first, second).table.q.tolist() == [0.05, 0.1, 0.8, 0.6, 1]
    assert adopted(AGES, second, first).table.q.tolist() == [0.05, 0.05, 0.8, 0.6, 1]
    assert adopted(AGES, first, second).rates["basis"].tolist() == ["overridden"] * 3 + ["given"] * 2


def test_the_closing_one_stays_and_no_rate_passes_one():
    assert adopted(AGES, override({"age": "62+"}, q=0.3)).table.q.tolist() == [0.1, 0.2, 0.3, 0.3, 1]
    tripled = adopted(AGES, override({}, factor=3))
    assert tripled.table.q == pytest.approx([0.3, 0.6, 1, 1, 1])
    assert "warning: Override 1: rates that would rise above 1, and that are set to 1: 2." in said(tripled)
    assert adopted(RateTable("all take it", {}, np.array(1.0)), override({}, factor=0.5)).rates["q"].item() == 0.5


@given(st.integers(0, 130), st.integers(0, 30), st.booleans())
def test_a_held_table_changes_inside_the_range_and_nowhere_else(low, width, is_open):
    low, durations = min(low, 121), np.arange(122)
    table = adopted(HELD, override({"duration": f"{low}+" if is_open else [low, low + width]}, factor=2)).table
    inside = (durations >= low) & (is_open | (durations <= low + width))
    assert np.array_equal(table.rates({"duration": durations}), HELD.rates({"duration": durations}) * (1 + inside))


def test_a_given_table_gains_a_scale_a_sex_or_a_product():
    where = {"Geschlecht": "weiblich", "product": "BU", "year": "2030+", "age": [30, 39]}
    table = adopted(HELD, override(where, factor=0.5)).table
    keys = {"sex": "F", "product": "disability", "year": 2080, "age": 39, "duration": 7}
    assert table.rates(keys) == 0.02
    for other in ({"sex": "M"}, {"product": "term"}, {"year": 2029}, {"age": 40}):
        assert table.rates(keys | other) == 0.04


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"age": [20, 30]}, "Override 1: it meets no rate of the table. It covers age 60 to 64."),
        ({"age": 64}, "but its closing 1"),
        ({"year": [1900, 1940]}, "It covers year 1950 and later"),
        ({"issue_year": [1, 5]}, "It covers issue_year 1950 to 2300"),
        ({"events": 3}, "events is an amount"),
        ({"sex": ["M", "X"]}, "has no sex 'X'"),
        ({"channel": "Bank"}, "no experience tells its classes"),
    ],
)
def test_one_that_meets_no_rate_is_an_error(where, message):
    with pytest.raises(InputError, match=message):
        adopted(AGES, override(where, factor=2))


def test_a_fit_gains_the_axis_from_its_experience_and_keeps_the_interval_of_the_data():
    before = fitted()
    after = apply_overrides(before, [override({"channel": "bank", "sex": "Männer", "duration": 1}, factor=1.5)])
    rates = after.rates.set_index(["sex", "channel", "duration"])
    assert list(rates) == list(before.rates)[1:]
    assert rates.index[rates["basis"] == "overridden"].tolist() == [("M", "Bank", 1)]
    men = before.rates.set_index("sex").loc["M"]
    assert rates.loc[("M", "Bank", 1), ["q", "lower", "upper"]].tolist() == pytest.approx([0.15, men["lower"], 0.15])
    assert rates.loc[("M", "(other)", 1)].tolist() == men.tolist()
    assert sorted(after.cells["fitted"]) == pytest.approx([100] * 11 + [150])
    with pytest.raises(InputError, match="neither the table nor the experience has a column smoker"):
        apply_overrides(before, [override({"smoker": "ja"}, factor=2)])


@pytest.mark.parametrize(
    ("basis", "model", "observed", "expected", "variance"),
    [
        ("initial", {}, 600, 720, 720 * 0.88),
        ("initial", {"anti_selection": 0.5}, 600, 720, 720 * 0.88),
        ("initial", {"weight": "amount"}, 600 * 50, 720 * 50, 720 * 0.88 * 50**2),
        ("initial", {"late_factor": 1.25}, 750, 900, 900 * 0.85 * 1.25),
        ("central", {}, 600, *[-6000 * np.log(1 - 1.2 * (1 - np.exp(-0.1)))] * 2),
    ],
)
def test_the_loebus_test_takes_the_touched_cells(basis, model, observed, expected, variance):
    after = apply_overrides(fitted(basis, **model), [override({"channel": "Bank"}, factor=1.2)])
    test = after.overrides[0].loebus
    assert (test.observed, test.expected) == pytest.approx((observed, expected))
    assert test.upper - test.expected == pytest.approx(1.959964 * variance**0.5)
    assert "warning: The rates of override 1 are rejected" in said(after)


def test_each_cell_is_tested_at_its_own_spread():
    entry = fitted()
    entry = replace(entry, cells=entry.cells.assign(spread=0.01), response=SpreadResponse(0, (0, 0.01), (1, 2)))
    test = apply_overrides(entry, [override({"sex": "F"}, q=0.05)]).overrides[0].loebus
    assert test.expected == pytest.approx(6000 * (1 - 0.95**2))


def test_what_cannot_be_tested_is_said():
    after = apply_overrides(fitted(), [override({"duration": "10+"}, q=0.02), override({"duration": 0}, q=0)])
    assert [(step.events, step.loebus) for step in after.overrides] == [(None, None), (400, None)]
    assert "Override 1 is not tested: there is no experience there" in said(after)
    assert "warning: Override 2 is not tested" in said(after)


@pytest.mark.parametrize("name", ["events", "initial_exposure", "event_amount", "exposure", "fitted"])
def test_what_was_counted_or_fitted_is_no_class(name):
    with pytest.raises(InputError, match=f"{name} is an amount|has a column {name}"):
        apply_overrides(fitted(), [override({name: 100}, factor=2)])


@given(
    st.sampled_from(["remaining_term", "policy_duration", "entry_age"]),
    st.lists(st.tuples(st.integers(0, 121), st.none() | st.integers(0, 30)), min_size=1, max_size=3),
)
def test_a_gained_scale_has_a_band_for_each_range_and_changes_nothing_outside(name, ranges):
    values = np.arange(-30 if name == "remaining_term" else 0, 122)
    ends = [(low, 121 if width is None else low + width) for low, width in ranges]
    table = adopted(HELD, *(override({name: list(both)}, factor=2) for both in ends)).table
    times = sum((values >= low) & (values <= high) for low, high in ends)
    assert np.array_equal(table.rates({name: values, "duration": 9}), 0.04 * 2.0**times)
    assert len(table.axes[name]) <= 2 * len(ranges) + 1


def test_ordinary_overrides_keep_the_table_small():
    wheres = [{"sex": "M", "age": [60, 62]}, {"year": [2027, 2029]}, {"product": "Risiko", "issue_year": "2022+"}]
    table = adopted(AGES, *(override(where, factor=1.1) for where in wheres)).table
    sizes = {axis: len(levels) for axis, levels in table.axes.items()}
    assert sizes == {"sex": 3, "product": 2, "issue_year": 2, "age": 5, "year": 81}
    keys = {"sex": "M", "product": "term", "issue_year": [2021, 2022, 2022], "age": 60, "year": [2026, 2026, 2027]}
    assert table.rates(keys) == pytest.approx(0.1 * 1.1 ** np.array([1, 2, 3]))


def test_the_override_that_makes_the_table_too_large_is_named():
    wheres = [{"age": 50, "sex": "M"}, {"duration": 100}, {"year": 2100}]
    with pytest.raises(InputError, match=r"Override 3: the table would grow to 5,674,464 rates .*year has 152"):
        adopted(HELD, *(override(where, factor=2) for where in wheres))
