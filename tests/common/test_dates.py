from datetime import date

import numpy as np
import pytest
from dateutil.relativedelta import relativedelta
from hypothesis import given
from hypothesis import strategies as st

from bestand.common.dates import add_months, anniversary, entry_age

DATES = st.dates(date(1900, 1, 1), date(2100, 1, 1))


def days(*values):
    return np.array(values, dtype="datetime64[D]")


@given(DATES, st.integers(-600, 600))
def test_adding_months_agrees_with_dateutil(day, months):
    assert add_months(days(day), months)[0] == day + relativedelta(months=months)


def test_29_february_comes_back_in_leap_years():
    found = anniversary(days(*["2020-02-29"] * 2), np.array([1, 4]))
    assert found.tolist() == [date(2021, 2, 28), date(2024, 2, 29)]


@pytest.mark.parametrize(
    ("birth", "rule", "age"),
    [("1980-07-02", "nearest", 39), ("1980-07-01", "nearest", 40), ("1980-12-31", "calendar", 40)],
)
def test_entry_age(birth, rule, age):
    assert entry_age(days(birth), days("2020-01-01"), rule)[0] == age
