import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bestand import InputError
from bestand.compression import compress
from tests.compression.support import smooth_targets, totals

ROUGH = pd.DataFrame(np.random.default_rng(1).lognormal(0, 0.5, (400, 24)))


def test_tolerances_hold_in_total_and_in_each_segment():
    segments = np.resize(["a", "b"], len(ROUGH))
    result = compress(ROUGH, 16, segments=segments, tolerances={3: 1e-4, 7: {"absolute": 0.05}})
    assert compress(ROUGH, 16, segments=segments).errors.abs()[[3, 7]].min() > 1e-3
    weights = result.weights.reindex(ROUGH.index, fill_value=0)
    for own in (segments == "a", segments == "b", segments != ""):
        gaps = ((weights - 1)[own] @ ROUGH[own]).abs()
        assert gaps[3] <= 1e-4 * ROUGH[own][3].sum()
        assert gaps[7] <= 0.05


def test_importance_moves_the_error_elsewhere():
    plain, weighted = (compress(ROUGH, 8, importance=own).errors.abs()[:3].max() for own in ({}, {0: 99, 1: 99, 2: 99}))
    assert weighted < plain / 10


def test_a_discount_favours_the_early_years():
    errors = compress(ROUGH, 8, discount=0.5).errors.abs()
    assert errors[:3].max() < errors[12:].mean() / 10


@pytest.mark.slow
@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([None, 5.0]), st.sampled_from([None, 40.0]))
def test_bounds_and_lists_of_policies_are_kept(seed, least, most):
    targets = smooth_targets(300, 10, seed)
    banned = list(compress(targets, 20, seed=seed).weights.index.difference([0, 1]))
    result = compress(targets, 20, seed=seed, min_weight=least, max_weight=most, include=[0, 1], exclude=banned)
    assert {0, 1} <= set(result.weights.index)
    assert not set(banned) & set(result.weights.index)
    assert result.weights.between((least or 0) * (1 - 1e-9), (most or 300) * (1 + 1e-9)).all()
    assert result.weights.sum() == pytest.approx(300, rel=1e-9)
    assert (totals(result, targets) / targets.sum() - 1).abs().max() < 0.01


@pytest.mark.slow
def test_the_fewest_points_meet_the_tolerances_and_grow_as_they_tighten():
    loose, tight = (compress(ROUGH, "fewest", tolerances={"all": limit}) for limit in (0.1, 0.01))
    assert len(loose.rows) < len(tight.rows) <= ROUGH.shape[1] + 1  # Carathéodory's bound for an exact fit
    for result, limit in ((loose, 0.1), (tight, 0.01)):
        assert (totals(result, ROUGH) / ROUGH.sum() - 1).abs().max() <= limit


@pytest.mark.slow
def test_a_conflict_names_its_constraints_and_the_points_that_suffice():
    asked = {"tolerances": {"all": 1e-3, 2: 0.5}, "include": [5]}
    with pytest.raises(InputError, match="the exact totals and the tolerance of all together") as caught:
        compress(ROUGH, 6, **asked)
    enough = int(re.search(r"points = (\d+)", str(caught.value))[1])
    assert compress(ROUGH, enough, **asked).errors.abs().max() <= 1e-3


def test_a_largest_weight_needs_enough_points():
    with pytest.raises(InputError, match=r"max_weight = 10 together.*points = 4\d"):
        compress(ROUGH[[0]], 20, max_weight=10)


def test_alternatives_are_other_points_that_meet_the_same_demands():
    result = compress(ROUGH, 12, exact=[0], tolerances={1: 1e-3}, alternatives=2, checks=ROUGH**2)
    assert len({tuple(own.rows) for own in (result, *result.alternatives)}) == 3
    for own in result.alternatives:
        assert (totals(own, ROUGH) / ROUGH.sum() - 1).abs()[[0, 1]].le([1e-9, 1e-3]).all()
        np.testing.assert_allclose(own.check_errors, totals(own, ROUGH**2) / (ROUGH**2).sum() - 1, atol=1e-12)


def test_checks_are_never_fitted():
    pd.testing.assert_series_equal(compress(ROUGH, 12).weights, compress(ROUGH, 12, checks=ROUGH**2).weights)


def test_few_candidates_keep_the_exact_totals():
    targets = smooth_targets(3000, 40)
    result = compress(targets, 10, exact=[5], candidates=200)
    assert result.candidates <= 200
    assert totals(result, targets)[5] == pytest.approx(targets[5].sum(), rel=1e-9)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"points": "fewest"}, "needs tolerances"),
        ({"points": 0}, "at least 1"),
        ({"include": [999]}, "include names 999"),
        ({"include": [1], "exclude": [1]}, "both include and exclude"),
        ({"min_weight": 3, "max_weight": 2}, "above max_weight"),
        ({"tolerances": {"x": 0.1}}, "tolerances names x, which is no target"),
        ({"importance": {"x": 2}}, "importance names x"),
        ({"points": 999, "importance": {"x": 2}}, "importance names x"),
        ({"checks": ROUGH[1:]}, "one row for each policy"),
    ],
)
def test_bad_demands(asked, message):
    with pytest.raises(InputError, match=message):
        compress(**{"targets": ROUGH, "points": 5} | asked)
