import pytest

from bestand.common import verbatim
from bestand.common.charts import Chart, Series
from bestand.common.drawing import figure_of


@pytest.mark.parametrize(("x", "label"), [([1995.4, 2024.5], "2000"), ([0.5, 4999.5], "2,000")])
def test_years_get_no_thousands_mark(x, label):
    blank = verbatim("")
    (axes,) = figure_of([Chart(blank, blank, blank, [Series(None, x, [1, 2], "points")])], "en").axes
    assert label in [tick.get_text() for tick in axes.get_xticklabels()]
