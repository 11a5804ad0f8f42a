"""Each branch of §§ 4 and 6 to 8 MindZV, and of § 5 (3) DeckRV. The ZZR of § 5 (4) is in test_model.py."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bestand.valuation.company.minimum_allocation import minimum_allocation
from bestand.valuation.company.zzr import published_rates, reference_rate

BRANCHES = {  # creditable income, guaranteed interest, risk result, other result, direct credit; and the allocation
    "§ 6 (1) s. 1: 90 % of the income, less all the interest": ((1000, 600, 0, 0, 0), 300),
    "§ 6 (1) s. 1: a released ZZR is negative interest": ((-100, -95, 0, 0, 0), 5),
    "§ 6 (1) s. 5: 0 where the income is above the interest": ((1000, 950, 100, 0, 0), 90),
    "§ 6 (1) s. 6: else the whole shortfall": ((1000, 1040, 100, 0, 0), 50),
    "§ 6 (1) s. 6: income and interest are equal": ((1000, 1000, 100, 0, 0), 90),
    "§ 6 (1) s. 6: a negative income": ((-30, 20, 100, 40, 0), 60),
    "§ 7 s. 1: 90 % of the risk result": ((0, 0, 200, 0, 0), 180),
    "§ 7 s. 3: a risk loss is not set off": ((1000, 600, -200, 40, 0), 320),
    "§ 8 s. 1: 50 % of the other result": ((0, 0, 0, 200, 0), 100),
    "§ 8 s. 3: another loss is not set off": ((1000, 600, 100, -200, 0), 390),
    "§ 4 (2) s. 1: the direct credit is deducted": ((1000, 600, 100, 40, 110), 300),
    "§ 4 (2) s. 2: a shortfall leaves 0": ((500, 1000, 100, 40, 0), 0),
    "§ 4 (2) s. 2: a direct credit leaves 0": ((1000, 600, 0, 0, 301), 0),
}
MOVES = {  # in %: the last reference rate, each of the nine past years, this year; and the new reference rate
    "down by no. 1, the mean": ((2.00, 2.10, 0.60), 1.95),
    "down by no. 2, 9 % of this year's gap": ((2.00, 1.00, 1.00), 1.91),
    "up by no. 1": ((2.00, 1.90, 3.40), 2.05),
    "up by no. 2": ((2.00, 3.00, 3.00), 2.09),
    "s. 8: the mean is lower and this year higher": ((2.00, 1.00, 3.00), 2.00),
    "s. 8: the mean is higher and this year lower": ((2.00, 3.00, 1.00), 2.00),
    "s. 8: one difference is 0": ((2.00, 3.00, 2.00), 2.00),
    "s. 3: the past means are rounded up": ((2.00, 1.891, 3.40), 2.05),
    "s. 4: this year's mean is rounded up": ((2.00, 3.00, 3.111), 2.11),
    "s. 6: no. 1 is rounded up": ((2.00, 1.90, 3.41), 2.06),
    "s. 6: no. 2 is rounded away from zero": ((2.00, 1.00, 0.99), 1.90),
    "below zero": ((0.02, -0.50, -0.98), -0.07),
}


@pytest.mark.parametrize("branch", BRANCHES)
def test_the_minimum_allocation(branch):
    results, expected = BRANCHES[branch]
    assert minimum_allocation(*results) == pytest.approx(expected, abs=1e-9)


@given(st.lists(st.floats(0, 1e6), min_size=4, max_size=4), st.floats(0, 1e6))
def test_more_income_never_lowers_the_allocation_and_the_shareholder_keeps_a_part(results, more):
    income, interest, risk, other = results
    least = minimum_allocation(*results)
    assert least <= minimum_allocation(income + more, interest, risk, other) + 1e-6
    assert 0 <= least <= max(income - interest + risk + other, 0) + 1e-6


@pytest.mark.parametrize("branch", MOVES)
def test_the_reference_rate(branch):
    (last, past, current), expected = MOVES[branch]
    assert 100 * reference_rate(last / 100, [past / 100] * 9, current / 100) == pytest.approx(expected, abs=1e-9)


def test_the_published_reference_rates_come_back_from_the_swap_rates():
    """The means of the first nine months, and the reference rates, as Heistermann Consulting tabulates them."""
    nine_months = [0.98, 0.28, -0.16, 0.04, 1.71, 3.04, 2.65, 2.56]
    published = [2.09, 1.92, 1.73, 1.57, 1.57, 1.57, 1.57, 1.57]
    for year, current, expected in zip(range(2018, 2026), nine_months, published, strict=True):
        assert 100 * reference_rate(*published_rates(date(year - 1, 12, 31)), current / 100) == pytest.approx(expected)
        assert 100 * published_rates(date(year, 12, 31))[0] == pytest.approx(expected)


def test_a_year_counts_once_it_has_ended():
    assert published_rates(date(2018, 12, 30)) == published_rates(date(2017, 12, 31))
    assert published_rates(date(2017, 12, 31))[1][:5] == (0.0381, 0.0313, 0.0315, 0.0214, 0.0196)  # § 5 (3) s. 3
    assert published_rates(date(2017, 6, 30)) is published_rates(date(2026, 12, 31)) is None
