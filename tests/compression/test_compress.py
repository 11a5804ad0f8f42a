import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bestand import InputError
from bestand.compression import compress, nnls, recombination
from tests.compression.support import smooth_targets


@st.composite
def problems(draw):
    """With duplicates, signs, zero columns, zero weights, wild units and small segments."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    count, columns = draw(st.integers(1, 300)), draw(st.integers(2, 25))
    distinct = random.standard_t(2, (draw(st.integers(1, count)), columns)) + draw(st.sampled_from([0, 5]))
    units = 10.0 ** random.integers(-6, 10, columns) * (random.random(columns) < 0.8)
    targets = pd.DataFrame(distinct[random.integers(len(distinct), size=count)] * units)
    weights = np.append(1, random.choice([0, 0.01, 1, 1, 500], count - 1))
    return targets, random.choice(list("abc"), count, p=[0.8, 0.19, 0.01]), weights, draw(st.integers(9, 100))


@pytest.mark.slow
@given(problems())
def test_budget_signs_exact_totals_and_segments_hold_for_any_input(problem):
    targets, segments, weights, points = problem
    result = compress(targets, points, exact=[0, 1], segments=segments, weights=weights)
    assert len(result.rows) <= points
    assert (result.weights > 0).all()
    chosen = np.zeros(len(targets))
    chosen[result.rows] = result.weights
    exact = targets[[0, 1]].assign(count=1).to_numpy()
    for name in set(segments):
        own = segments == name
        assert (np.abs((chosen - weights)[own] @ exact[own]) <= 1e-9 * (weights[own] @ np.abs(exact[own]))).all()


@pytest.mark.slow
def test_with_more_points_than_targets_every_total_is_met():
    targets = pd.DataFrame(np.random.default_rng(0).lognormal(size=(20_000, 30)))
    result = compress(targets, 40)
    np.testing.assert_allclose(result.weights @ targets.loc[result.weights.index], targets.sum(), rtol=1e-9)


def test_fewer_points_than_targets_fit_targets_that_they_never_saw():
    targets = smooth_targets(5000, 120)
    result = compress(targets.iloc[:, ::2], 12)
    error = result.weights @ targets.loc[result.weights.index] / targets.sum() - 1
    assert error.abs().max() < 0.01


def test_the_stated_errors_are_the_true_ones():
    targets = smooth_targets(500, 30)
    result = compress(targets, 4)
    np.testing.assert_allclose(
        result.errors, result.weights @ targets.loc[result.weights.index] / targets.sum() - 1, atol=1e-12
    )


def test_units_do_not_matter():
    targets = smooth_targets(500, 20)
    plain, scaled = compress(targets, 8), compress(targets * 4.0 ** np.arange(-10, 10), 8)
    pd.testing.assert_series_equal(plain.weights, scaled.weights, rtol=1e-6)


def test_with_more_points_than_policies_all_stay():
    assert compress(smooth_targets(5, 3), 10, weights=[1, 2, 0, 4, 5]).weights.to_dict() == {0: 1, 1: 2, 3: 4, 4: 5}


def test_all_zero_targets_keep_the_count():
    assert compress(pd.DataFrame(np.zeros((50, 3))), 5).weights.sum() == pytest.approx(50)


@given(st.integers(0, 10**6), st.integers(1, 12))
def test_recombination_survives_a_solver_that_gives_up(seed, rank):
    def gives_up(*_, **__):
        raise RuntimeError("Maximum number of iterations reached.")

    random = np.random.default_rng(seed)
    matrix = np.column_stack([np.ones(200), random.normal(size=(200, rank)) @ random.normal(size=(rank, 12))])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nnls, "nnls", gives_up)
        rows, weights = recombination.recombine(matrix, np.ones(200), random)
    assert len(rows) <= 13
    np.testing.assert_allclose(weights @ matrix[rows], matrix.sum(axis=0), atol=1e-8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": 3, "exact": [0], "segments": ["a", "b"] * 10}, "need 4"),
        ({"exact": ["reserve"]}, "no target"),
        ({"weights": [-1] * 20}, "not negative"),
        ({"segments": ["a"]}, "each row"),
        ({"targets": pd.DataFrame({"x": [1, np.nan]}, ["A", "B"])}, "policy B has no finite value for x"),
    ],
)
def test_bad_requests(change, message):
    with pytest.raises(InputError, match=message):
        compress(**{"targets": smooth_targets(20, 5), "points": 5} | change)
