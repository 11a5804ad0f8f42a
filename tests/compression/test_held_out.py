"""Fitted on the base scenario alone, and measured under stress."""

import numpy as np
import pandas as pd
import pytest

from bestand.compression import compress
from tests.compression.support import lifelib, lifelib_errors, totals


@pytest.fixture(scope="module")
def data(shared):
    return lifelib(shared / "data/portfolios/lifelib")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("points", "seed", "limits"), [*((100, seed, (0.003, 0.005)) for seed in (1, 2, 3)), (200, 1, (0.001, 0.001))]
)
def test_lifelibs_term_policies_under_higher_lapses(data, points, seed, limits):
    """The benchmark runs ten seeds."""
    targets, attributes, *stressed = data
    result = compress(targets, points, attributes=attributes, seed=seed)
    assert len(result.rows) == points
    assert np.less(lifelib_errors(result.weights, *stressed), limits).all()


def test_annuities_under_a_stress_that_depends_on_age():
    random, years = np.random.default_rng(0), np.arange(30)
    age, amount = random.integers(55, 90, 2000), random.lognormal(8, 1, 2000)
    male = random.random(2000) < 0.5

    def payments(factor):
        force = 2e-5 * np.exp(0.1 * (age[:, None] + years)) * ((1 + 0.5 * male) * factor)[:, None]
        return pd.DataFrame(amount[:, None] * np.exp(-force.cumsum(axis=1)))

    stressed = payments(np.where(male, 0.6 + (age - 55) / 80, 1.1))
    result = compress(payments(1.0), 60, attributes=pd.DataFrame({"age": age, "male": male, "amount": amount}))
    assert (totals(result, stressed) - stressed.sum()).abs().max() < 0.001 * stressed.sum().max()
