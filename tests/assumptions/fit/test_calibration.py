"""On simulated lives, for each decrement. benchmarks/calibration.py repeats this on many more books."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, norm

from bestand.assumptions import Model, estimate, loebus_test
from tests.assumptions.simulated import CASES, WAYS, experience_of, graduated_coverage, simulate_book, trials

pytestmark = pytest.mark.slow

RUNS = 25


@cache
def book(name):
    return simulate_book(name, RUNS, np.random.default_rng(0))


@cache
def experience(decrement):
    return experience_of(CASES[decrement], book(CASES[decrement].book))


@cache
def outcomes(decrement):
    return trials(decrement, experience(decrement))


def likely(count, runs, chance):
    return binom.ppf(0.0005, runs, chance) <= count <= binom.ppf(0.9995, runs, chance)


@pytest.mark.parametrize("decrement", CASES)
def test_on_a_large_book_the_rates_come_back_and_a_table_that_is_15_percent_off_is_rejected(decrement):
    case, whole = CASES[decrement], experience(decrement)
    result = estimate(whole, Model(formula=case.formula), decrement=decrement)
    rates = result.rates.query("basis == 'fitted'").merge(result.cells[list(case.probe)].drop_duplicates())
    standard_errors = np.log(rates["upper"] / rates["q"]) / norm.ppf(0.975)
    assert standard_errors.median() < 0.1  # so that the next line says something
    assert (np.log(rates["q"] / case.truth().rates(rates)).abs() < 4 * standard_errors).all()
    cells = whole.cells
    for factor in (0.85, 1.15):
        wrong = np.minimum(factor * case.truth().rates(cells), 1)
        assert not loebus_test(cells["events"], cells["initial_exposure"], wrong).accepted


@pytest.mark.parametrize("decrement", CASES)
def test_intervals_cover_and_a_true_table_is_seldom_rejected(decrement):
    assert likely(outcomes(decrement)["covered"].sum(), RUNS, 0.95)
    assert likely(outcomes(decrement)["rejected"].sum(), RUNS, 0.05)


@pytest.mark.parametrize("way", WAYS)
def test_the_intervals_of_a_graduation_cover_as_those_of_a_smoother_should(way):
    """A smoother's intervals hold on average over the table, and are wide where the truth is a straight line."""
    first_books = {name: experience(name).cells.query("run < 8") for name in CASES}
    shares = pd.DataFrame(
        {name: graduated_coverage(name, replace(experience(name), cells=first_books[name]), way) for name in CASES}
    )
    assert (shares.mean() + 3 * shares.sem() > 0.92).all()
    assert 0.92 < shares.mean().mean() < 0.985


def test_over_all_decrements_the_shares_are_95_and_5_percent():
    total = sum(outcomes(decrement).sum() for decrement in CASES)
    assert likely(total["covered"], RUNS * len(CASES), 0.95)
    assert likely(total["rejected"], RUNS * len(CASES), 0.05)


def test_the_residuals_of_a_true_model_follow_their_chi_square_law():
    whole, statistic, freedom = experience("lapse"), 0, 0
    for _, cells in whole.cells.groupby("run"):
        one_run = replace(whole, cells=cells.drop(columns="run"))
        result = estimate(one_run, Model(formula=CASES["lapse"].formula), decrement="lapse")
        statistic += result.residuals["duration"].chi_square
        freedom += result.residuals["duration"].freedom
    assert abs(statistic - freedom) < 3.3 * np.sqrt(2 * freedom)
