"""The optimiser's pieces, against finite differences, a dense twin and an integral."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import binom, norm, poisson

from bestand.assumptions.fit.family import Family
from bestand.assumptions.fit.graduation.likelihood import Likelihood
from bestand.assumptions.fit.graduation.parts import penalised_parts
from bestand.assumptions.fit.graduation.reml import Smoothing

FAMILIES = {
    "poisson": Family("central", "cloglog", None),
    "cloglog": Family("initial", "cloglog", None),
    "logit": Family("initial", "logit", None),
}
each_family = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)


def smoothing(family, with_noise):
    random = np.random.default_rng(0)
    design = np.column_stack([np.ones(40), random.normal(size=(40, 7))])
    offset = np.full(40, -2.0)
    events = random.binomial(200, family.rate_at(offset + 0.2 * design[:, 2] + random.normal(0, 0.2, 40)))
    likelihood = Likelihood(events.astype(float), np.full(40, 200.0), family)
    return Smoothing(likelihood, offset, design, np.array([10.0, 10.0]), np.array([0, 0, 0, 1, 1, 1]), with_noise)


@each_family
@given(st.floats(-9, 1.5), st.integers(0, 30))
def test_the_likelihood_is_scipys_and_each_derivative_that_of_the_one_before(family, eta, events):
    def at(eta):
        return Likelihood(np.array([float(events)]), np.array([30.0]), family).at(np.array([eta]))

    def scipys(eta):
        if family.basis == "central":
            return poisson.logpmf(events, 30 * np.exp(eta))
        return binom.logpmf(events, 30, family.rate_at(np.array([eta]))[0])

    assert at(eta).log_likelihood - at(-1).log_likelihood == pytest.approx(scipys(eta) - scipys(-1), abs=1e-8)
    below, here, above = at(eta - 1e-5), at(eta), at(eta + 1e-5)
    slopes = [(high - low) / 2e-5 for low, high in zip(below[:3], above[:3], strict=True)]
    assert np.hstack(slopes) == pytest.approx(np.hstack([here.score, -here.weight, here.bend]), rel=1e-6, abs=1e-7)


def test_a_death_on_part_of_a_year_gains_nothing_from_an_absurd_force():
    likelihood = Likelihood(np.array([1.0]), np.array([0.3]), FAMILIES["cloglog"])
    etas = np.linspace(-5, 40, 4501)
    values, scores = np.array([np.hstack(likelihood.at(np.array([eta]))[:2]) for eta in etas]).T
    assert values.max() < 5
    assert np.gradient(values, etas) == pytest.approx(scores, abs=0.02)


@each_family
@pytest.mark.parametrize("with_noise", [False, True])
def test_the_gradient_is_that_of_the_criterion(family, with_noise):
    problem = smoothing(family, with_noise)
    point = np.log([0.3, 0.05, 0.15][: 2 + with_noise])

    def criterion(log_sigmas):
        return problem.criterion(log_sigmas, problem.mode(log_sigmas, np.zeros(8)))

    slopes = [(criterion(point + step) - criterion(point - step)) / 2e-3 for step in 1e-3 * np.eye(len(point))]
    assert problem.gradient(point, problem.mode(point, np.zeros(8))) == pytest.approx(slopes, abs=1e-4)


@each_family
def test_the_noise_is_eliminated_as_if_each_cell_had_a_column(family):
    short, point = smoothing(family, True), np.log([0.3, 0.05, 0.15])
    design, part = np.hstack([short.design, np.eye(40)]), np.append(short.part, [2] * 40)
    dense = Smoothing(short.likelihood, short.offset, design, short.free_sigma, part, False)
    ours, twins = short.mode(point, np.zeros(8)), dense.mode(point, np.zeros(48))
    assert np.append(ours.b, ours.epsilon) == pytest.approx(twins.b, abs=1e-7)
    assert short.criterion(point, ours) == pytest.approx(dense.criterion(point, twins), abs=1e-6)
    assert ours.curvature.inverse == pytest.approx(twins.curvature.inverse[:8, :8], abs=1e-9)


def test_the_criterion_is_the_log_of_the_marginal_likelihood():
    """Of one cell and one coefficient. Laplace's error is of the order 1 / events."""
    likelihood = Likelihood(np.array([400.0]), np.array([300.0]), FAMILIES["poisson"])
    problem = Smoothing(likelihood, np.zeros(1), np.ones((1, 1)), np.zeros(0), np.array([0]), False)
    log_sigma = np.log([0.2])
    integral, _ = quad(lambda b: np.exp(400 * b - 300 * np.expm1(b)) * norm.pdf(b, scale=0.2), -1, 1, points=[0.28])
    expected = np.log(integral) - 300 + np.log(0.2) - 0.2
    assert problem.criterion(log_sigma, problem.mode(log_sigma, np.zeros(1))) == pytest.approx(expected, abs=1 / 400)


def test_a_curve_is_whittaker_hendersons():
    """Its coefficients' sum of squares is a multiple of that of the curve's second differences."""
    curve = penalised_parts({"age": pd.RangeIndex(20, 80)}, [], {}, ())[0].at(pd.DataFrame({"age": range(20, 80)}))
    roughness = np.diff(curve, 2, axis=0)
    penalty = roughness.T @ roughness
    assert penalty / penalty[0, 0] == pytest.approx(np.eye(30), abs=1e-9)
    assert (curve**2).sum(axis=1).mean() == pytest.approx(1)
