import numpy as np
import pandas as pd
import pytest

from bestand.common import InputError
from bestand.sections.change.earlier_bases import filled_from
from bestand.tables import RateTable, TableLayout, read_table
from bestand.tables.groups import OTHER, bands


def test_bands_and_the_other_class_are_read_in_any_order(write):
    rows = [("41+", "0.0275", 0.1), ("<20", "0.0275", 0.2), ("20", "0.0275", 0.3), ("21..40", "0.0275", 0.4)]
    rows += [(band, OTHER, q / 10) for band, _, q in rows]
    text = "entry_age,guaranteed_rate,q\n" + "".join(f"{band},{rate},{q}\n" for band, rate, q in rows)
    table = read_table(write("q.csv", text), TableLayout(by=["entry_age", "guaranteed_rate"]))
    found = table.rates({"entry_age": [0, 19, 20, 21, 40, 41, 99], "guaranteed_rate": [[0.0275], [0.01]]})
    assert found == pytest.approx(np.outer([1, 0.1], [0.2, 0.2, 0.3, 0.4, 0.4, 0.1, 0.1]))


def test_bands_with_a_gap_are_no_bands():
    table = RateTable("t", {"issue_year": pd.Index(["<2000", "2010+"])}, np.array([0.1, 0.2]))
    with pytest.raises(InputError, match="no rate for issue_year 2005"):
        table.rates({"issue_year": 2005})


@pytest.mark.parametrize("levels", [bands([2005]), pd.Index([2004, 2005])])
def test_a_table_in_bands_is_filled_from_one_with_other_levels(levels):
    old = RateTable("old", {"issue_year": bands([2000, 2010])}, np.array([0.1, np.nan, 0.3]))
    whole = filled_from(old, RateTable("new", {"issue_year": levels}, np.array([0.5, 0.6])))
    assert whole.rates({"issue_year": [1999, 2004, 2005, 2010]}).tolist() == [0.1, 0.5, 0.6, 0.3]
