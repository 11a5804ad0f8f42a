"""Formulas on cells that come in bands."""

import numpy as np
import pandas as pd
import pytest

from bestand import InputError
from bestand.assumptions import Model, estimate
from bestand.assumptions.experience.experience import force
from bestand.tables import RateTable
from tests.assumptions.support import experience, texts, warnings

CLAIMS = {"duration": ["0", "1", "2", "3-5", "6–9", "10+"], "exposure": 1e4, "events": [3000, 2000, 900, 500, 300, 200]}


@pytest.mark.parametrize("formula", ["age + I(age ** 2)", "bs(age, df=3)"])
def test_a_curve_runs_on_to_the_ends_of_the_outer_bands(formula):
    """Held level from their middles, it would be 38 % too high at 20."""
    ages = np.arange(20, 70)
    mu = np.exp(-9 + 0.08 * ages)
    events = pd.Series(1e5 * mu).groupby(ages // 10).sum()
    cells = experience(age=[f"{first}0-{first}9" for first in events.index], exposure=1e6, events=events.to_numpy())
    result = estimate(cells, Model(formula=formula), decrement="disability")
    assert force(result.table.rates({"age": ages})) == pytest.approx(mu, rel=0.005)
    assert "scatter" not in warnings(result)


def test_the_search_passes_over_a_select_period_that_cuts_through_a_band():
    result = estimate(experience(**CLAIMS), Model(choose="bic"), decrement="reactivation")
    assert result.model.formula == "select(duration, 2)"


def test_such_a_select_period_is_refused_in_plain_words():
    with pytest.raises(InputError, match="5 years needs single durations, but from 3 on they come in bands"):
        estimate(experience(**CLAIMS), Model(formula="1", selection=5), decrement="reactivation")


def test_a_last_band_that_reaches_past_the_reference_ends_with_it():
    reference = RateTable("standard", {"age": pd.RangeIndex(20, 68)}, np.full(48, 0.01))
    cells = experience("initial", age=range(20, 70, 5), exposure=1e4, events=80)
    result = estimate(cells, Model(formula="1"), decrement="disability", reference=reference)
    assert result.table.rates({"age": [20, 67]}) == pytest.approx(0.008)
    assert (result.loebus.observed, result.loebus.expected) == pytest.approx((800, 1000))
    assert "has rates up to age 67" in texts(result)


def test_ages_with_no_pattern_in_their_steps_stay_single_with_a_warning():
    cells = experience(age=[30, 45, 70], exposure=1e4, events=[10, 30, 200])
    assert cells.cells["age"].tolist() == [30, 45, 70]
    assert "(30, 45, 70) are read as single years" in warnings(cells)
