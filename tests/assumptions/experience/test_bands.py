"""Cells in bands give the table of the single years that were summed."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bestand import InputError
from bestand.assumptions import Model, estimate, read_cells
from bestand.assumptions.experience.experience import force, probability
from bestand.tables import RateTable
from tests.assumptions.support import experience, texts, warnings

AGES = np.arange(20, 90)


def law(age):
    return np.exp(-10.5 + 0.1 * age)


def banded(label, width=5):
    exposure = 1e5 * np.exp(-(((AGES - 50) / 30) ** 2))
    single = pd.DataFrame({"exposure": exposure, "events": exposure * law(AGES)})
    cells = single.groupby(AGES // width * width).sum()
    return cells.assign(age=[label(first) for first in cells.index])


@pytest.mark.parametrize("formula", ["age", None])
@pytest.mark.parametrize(
    ("label", "width"),
    [
        (lambda first: f"{first}-{first + 4}", 5),
        (lambda first: f"{first} – {first + 9}", 10),
        (lambda first: f"{first}-{first + 5}", 5),
        (lambda first: first, 5),
    ],
    ids=["hyphen", "dash", "shared ends", "bare"],
)
def test_the_single_ages_come_back(label, width, formula):
    """A band read as its first age would be 22 % off, and ten ages read as their middle up to 5 %."""
    result = estimate(read_cells(banded(label, width), "central", by=()), Model(formula=formula))
    assert force(result.table.rates({"age": np.arange(30, 80)})) == pytest.approx(law(np.arange(30, 80)), rel=0.005)


def test_tests_see_the_bands_and_no_events_that_were_only_shared_out():
    truth = RateTable("truth", {"age": pd.Index(AGES)}, probability(law(AGES)))
    cells = read_cells(banded(lambda first: f"{first}-{first + 9}", 10), "central", by=())
    result = estimate(cells, Model(segments=["age"]), test=truth)
    assert (len(result.control.segments), result.control.verdict) == (7, "keep")
    rows = result.cells.query("60 <= age <= 64")
    assert rows["events"].sum() == pytest.approx(rows["central_exposure"] @ law(rows["age"]), rel=0.01)


def test_a_spline_over_bands_of_durations_has_a_rate_from_the_first_year():
    labels = [f"{first}-{first + 4}" for first in range(0, 30, 5)]
    cells = experience(duration=labels, exposure=1e4, events=300)
    table = estimate(cells, Model(formula="bs(duration, df=4)"), decrement="lapse").table
    assert force(table.rates({"duration": [0, 29]})) == pytest.approx(0.03)


def test_bare_steps_are_a_warning_until_the_study_says_what_they_are():
    cells = banded(lambda first: first)
    assert "bands = true" in warnings(read_cells(cells, "central", by=()))
    assert not warnings(read_cells(cells, "central", by=(), bands=True))
    single = read_cells(cells, "central", by=(), bands=False)
    assert single.cells["age"].tolist() == list(range(20, 90, 5))
    assert "band" not in texts(single)


def test_an_open_band_of_ages_is_fitted_and_explained():
    cells = banded(lambda first: f"{first}-{first + 4}" if first < 85 else "85+")
    result = estimate(read_cells(cells, "central", by=()), Model(formula="age"))
    assert "The band from age 85 is open" in texts(result)
    assert result.cells["fitted"].sum() == pytest.approx(cells["events"].sum(), rel=1e-3)


def test_the_rate_of_an_open_band_of_durations_goes_on():
    cells = experience(duration=["0", "1", "2–5", "6-9", "10+"], exposure=1e6, events=[9e4, 6e4, 4e4, 3e4, 2e4])
    table = estimate(cells, decrement="lapse").table
    assert force(table.rates({"duration": [0, 1, 10, 40]})) == pytest.approx([0.09, 0.06, 0.02, 0.02], rel=0.01)


@pytest.mark.slow
@settings(max_examples=20)
@given(st.lists(st.tuples(st.integers(1, 10), st.floats(1, 1e6), st.floats(0, 0.5)), min_size=1, max_size=8))
def test_no_exposure_and_no_event_is_lost(bands):
    width, exposure, rate = map(np.array, zip(*bands, strict=True))
    last = 19 + width.cumsum()
    labels = [f"{end - size + 1}-{end}" for end, size in zip(last, width, strict=True)]
    cells = experience(age=labels, exposure=exposure, events=exposure * rate).cells
    sums = cells.groupby(np.searchsorted(last, cells["age"]))[["central_exposure", "events"]].sum()
    assert sums.to_numpy() == pytest.approx(np.column_stack([exposure, exposure * rate]))


@pytest.mark.parametrize("label", ["30-25", "young"])
def test_a_band_that_is_none_is_named(label):
    with pytest.raises(InputError, match=f"row 2, column 'age', value '{label}'"):
        experience(age=["20-24", label], exposure=10, events=1)
