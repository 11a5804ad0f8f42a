from bestand.valuation import Curve, Market, simulate


def test_a_flat_curve_is_drawn_on_a_readable_axis():
    low, high = simulate(Curve.flat(0.035), Market(scenarios=4), years=2).plot().axes[0].get_ylim()
    assert low < 3.45 < 3.55 < high
