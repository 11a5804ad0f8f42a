"""Which years a band stands for: bare numbers, shared ends, overlaps, and ends at which nobody lives."""

import numpy as np
import pandas as pd
import pytest

from bestand import InputError
from bestand.assumptions import Model, estimate, read_cells
from bestand.assumptions.experience.experience import force
from tests.assumptions.support import experience, texts, warnings

AGES, DURATIONS = np.arange(20, 90), np.arange(25)
BY_AGE = pd.Series(2e5 * np.exp(-(((AGES - 50) / 25) ** 2)), AGES)
BY_DURATION = pd.Series(2e5 * 0.85**DURATIONS, DURATIONS)


def law(age):
    return np.exp(-10.5 + 0.1 * age)


def summed(exposure, labels, axis="age", mu=law):
    """`labels` has the label of each band by its first year."""
    firsts = np.array(list(labels))
    band = firsts[np.searchsorted(firsts, exposure.index, "right") - 1]
    single = pd.DataFrame({"exposure": exposure, "events": exposure * mu(exposure.index.to_numpy())})
    sums = single.groupby(band).sum()
    return sums.assign(**{axis: sums.index.map(labels)})


def read(cells, **keys):
    return read_cells(cells, "central", **keys)


def firsts_of(found, axis):
    return found.cells.groupby(f"{axis}_band")[axis].min().tolist()


@pytest.mark.parametrize(
    ("axis", "firsts"),
    [
        ("age", [20, 30, 40, 50, 55, 60, 65, 70, 80]),
        ("age", [20, 30, 40, *range(50, 90, 5)]),
        ("age", [20, 33, 45, 54, 60, 70, 80]),
        ("age", [*range(20, 60, 5), *range(60, 90)]),
        ("age", [*range(20, 60), *range(60, 90, 5)]),
        ("age", [*range(20, 80), 80, 85]),
        ("age", [20, *range(30, 90)]),
        ("duration", [0, 1, 2, 3, 4, 5, 10, 15, 20]),
        ("duration", [0, 1, 2, 3, 5, 10, 15, 20]),
    ],
)
def test_bare_numbers_in_unequal_steps_are_the_bands_that_were_summed(axis, firsts):
    exposure = BY_AGE if axis == "age" else BY_DURATION
    cells = summed(exposure, dict(zip(firsts, firsts, strict=True)), axis)
    guessed, confirmed = read(cells), read(cells, bands=True)
    assert guessed.cells[axis].tolist() == exposure.index.tolist()
    assert firsts_of(guessed, axis) == firsts
    pd.testing.assert_frame_equal(guessed.cells, confirmed.cells)
    assert "bands = true" in warnings(guessed)
    assert not warnings(confirmed)


@pytest.mark.parametrize("bands", [None, True])
@pytest.mark.parametrize("missing", [[30], [50], [80], [35, 65]])
def test_a_missing_band_does_not_widen_the_one_before_it(missing, bands):
    cells = summed(BY_AGE, {first: first for first in range(20, 90, 5)}).drop(missing)
    ages = read(cells, bands=bands).cells["age"]
    assert sorted(ages) == [age for age in range(20, 90) if age // 5 * 5 not in missing]


@pytest.mark.parametrize("lives", [60, 300, 3000, 100_000])
def test_single_ages_with_gaps_stay_single(lives):
    random = np.random.default_rng(0)
    for _ in range(10):
        ages, exposure = np.unique(random.normal(60, 11, lives).round().astype(int), return_counts=True)
        found = experience(age=ages, exposure=exposure, events=0)
        assert (found.cells["age"].tolist(), warnings(found)) == (ages.tolist(), "")


def test_ages_that_were_left_out_make_no_band():
    exposure = BY_AGE.drop(range(70, 80))
    assert not texts(experience(age=exposure.index, exposure=exposure.to_numpy(), events=1))


@pytest.mark.parametrize(
    ("axis", "shared", "plain"),
    [
        ("age", "20-30 30-40 40-50 >50", "20-29 30-39 40-49 50+"),
        ("age", "≤30 30-40 40-50 50-60", "≤29 30-39 40-49 50-59"),
        ("age", "20-25 25-30 35-40 40-45", "20-24 25-29 35-39 40-44"),
        ("duration", "<1 1-2 2-3 3-5 5-10 >10", "0 1 2 3-4 5-9 10+"),
        ("duration", "0-1 1-2 2-3 3+", "0 1 2 3+"),
        ("age", "75-79 80-84 85-999", "75-79 80-84 85+"),
    ],
)
def test_two_ways_to_write_the_same_bands(axis, shared, plain):
    one, other = (experience(**{axis: labels.split()}, exposure=1e3, events=10) for labels in (shared, plain))
    pd.testing.assert_frame_equal(one.cells, other.cells)


@pytest.mark.parametrize(
    ("labels", "named"),
    [
        ("20-24 25-29 20-29", "rows 1, 3: the bands 20-24 and 20-29"),
        ("20-24 24-29 30-34 35-39", "rows 1, 2: the bands 20-24 and 24-29"),
        ("70-79 80+ 85+", r"rows 2, 3: the bands 80\+ and 85\+"),
        ("20-24 22", "rows 1, 2: the bands 20-24 and 22"),
    ],
)
def test_an_overlap_is_refused(labels, named):
    labels = labels.split()
    with pytest.raises(InputError, match=named):
        experience(age=labels, exposure=100, events=1, premium=np.arange(len(labels)))


def test_a_total_over_both_axes_is_refused():
    with pytest.raises(InputError, match="rows 1, 3"):
        experience(age=["20-24", "25-29", "20-29"], duration=["0-4", "5-9", "0-9"], exposure=100, events=1)


@pytest.mark.parametrize("by", [(), ["product"]])
def test_classes_may_differ_in_their_bands_and_rows_may_repeat(by):
    labels = ["20-24", "25-29", "25-29", "20-29", "30-39"]
    found = experience(by=by, age=labels, product=list("AAABB"), exposure=100, events=1)
    assert found.cells["central_exposure"].sum() == pytest.approx(500)


@pytest.mark.parametrize("top", ["85+", "85-99", "85-110", "85-120", "85-999"])
@pytest.mark.parametrize("level", [1, 2])
def test_a_last_band_of_old_ages_thins_out_whatever_its_end(top, level):
    """Spread evenly, it would make the rate at 90 far too low. The heavier book dies out faster than the population."""
    ages = np.arange(50, 121)
    lives = pd.Series(1e5 * np.exp(-level * law(ages + 0.5) / 0.1), ages)
    labels = {first: f"{first}-{first + 4}" for first in range(50, 85, 5)} | {85: top}
    result = estimate(read(summed(lives, labels, mu=lambda age: level * law(age + 0.5))), Model(formula="age"))
    old = np.arange(70, 93)
    assert force(result.table.rates({"age": old})) == pytest.approx(level * law(old + 0.5), rel=0.05)


@pytest.mark.parametrize("bottom", ["0-24", "unter 25"])
def test_a_first_band_thins_out_where_the_book_begins_within_it(bottom):
    ages = np.arange(18, 65)
    labels = {0: bottom} | {first: f"{first}-{first + 4}" for first in range(25, 65, 5)}
    cells = read(summed(pd.Series(1e4 * np.minimum(ages - 17, 15), ages), labels)).cells.query("age < 25")
    assert np.average(cells["age"], weights=cells["central_exposure"]) == pytest.approx(22, abs=1)


def test_a_far_end_of_durations_keeps_the_book_s_run_off():
    durations = np.arange(100)
    labels = {0: "0-4", 5: "5-9", 10: "10-99"}
    found = read(summed(pd.Series(1e5 * 0.85**durations, durations), labels, "duration", lambda duration: 0.03))
    late = found.cells.query("duration >= 10")
    assert late["central_exposure"].to_numpy() == pytest.approx(1e5 * 0.85 ** late["duration"].to_numpy(), rel=0.011)
    assert "duration" in found.open_ended
    assert "10-99" in texts(found)


def test_wide_bands_that_are_full_to_their_ends_are_taken_at_their_word():
    labels = {0: "0-24", 55: "55-64"} | {first: f"{first}-{first + 4}" for first in range(25, 55, 5)}
    found = read(summed(pd.Series(1e3, range(65)), dict(sorted(labels.items()))))
    assert found.cells["central_exposure"].tolist() == pytest.approx([1e3] * 65)


def test_a_far_end_from_a_young_age_is_a_warning_like_an_open_one():
    for top in ("55+", "55-99"):
        assert "55" in warnings(experience(age=["45-49", "50-54", top], exposure=1e3, events=10))
