"""O&G₁ and O&G₂ against exact figures, closed forms and a plain loop."""

from math import exp, inf, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from bestand.common.errors import InputError
from bestand.valuation import Curve, Market, read_curve, simulate
from bestand.valuation.definitions import Gmab, Klassik, NetReturn, OnePeriod, net_return, sensitivity, value_contract
from bestand.valuation.definitions.klassik import shareholder_results
from tests.support import CURVE, ROOT

RISING = [  # (a), (c), (b), Klassik
    Klassik(capital_efficient=True, guaranteed_rate=0.0, floor=0.0),
    Klassik(capital_efficient=True, floor=-inf),
    Klassik(capital_efficient=True, floor=0.0),
    Klassik(),
]
both_definitions = pytest.mark.parametrize("definition", ["og1", "og2"])


@pytest.fixture(scope="module")
def low_rates():
    return simulate(read_curve(ROOT / "bestand/demo/examples/options-2026.csv"), Market(scenarios=4000), years=30)


@pytest.mark.parametrize(
    ("guarantee", "margin", "og1", "og2"),
    [
        (1.0, 0.001, 13.4850, 11.6952),
        (0.8, 0.001, 5.8587, 5.9339),
        (0.8, 0, 5.8587, 5.8587),
        (0.3, 0.001, 0.0218, -0.0826),
    ],
)
def test_the_gmab_table_to_its_last_digit(guarantee, margin, og1, og2):
    values = value_contract(Gmab(guarantee=guarantee, margin=margin))
    assert (round(100 * values.og1, 4), round(100 * values.og2, 4)) == (og1, og2)


@pytest.mark.parametrize(
    ("contract", "key", "digits", "percent"),
    [(Gmab(), "guarantee", 2, 97.78), (Gmab(guarantee=0.8), "margin", 3, 2.106)],
)
def test_og2_turns_at_the_kink(contract, key, digits, percent):
    kink = value_contract(contract).details[f"{key}_kink"]
    assert round(100 * kink, digits) == percent
    before, after = np.diff(sensitivity(contract, key, [kink - 1e-6, kink, kink + 1e-6])["og2"]) / 1e-6
    assert before > 0.01
    assert after < -0.01


def test_a_guarantee_that_binds_without_a_margin_has_no_kink_in_the_margin():
    assert value_contract(Gmab()).details["margin_kink"] is None
    table = sensitivity(Gmab(), "margin", [0, 0.01, 0.02])
    assert table["og1"].nunique() == 1
    assert (np.diff(table["og2"]) < 0).all()


@given(st.floats(0, 2), st.floats(0, 0.05), st.floats(-0.02, 0.08), st.integers(1, 40))
def test_a_certain_fund_has_no_og2(guarantee, margin, rate, term):
    values = value_contract(Gmab(guarantee=guarantee, margin=margin, rate=rate, term=term, volatility=0))
    assert values.og1 == pytest.approx(max(guarantee * exp(-rate * term) - 1, 0), abs=1e-12)
    assert values.og2 == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("ce_path", ["median", "forward"])
@pytest.mark.parametrize("guarantee", [0.6, 1.0])
def test_monte_carlo_agrees_with_the_gmab(guarantee, ce_path):
    market = Market(rate_volatility=0, equity_volatility=0.15, scenarios=40_000)
    paths = simulate(Curve.flat(exp(0.01) - 1), market, years=10)

    def shareholder(fund):
        return exp(-0.1) * (fund - np.maximum(fund * exp(-0.05), guarantee))

    fund, values = paths.equity[10], value_contract(Gmab(guarantee=guarantee, margin=0.005, ce_path=ce_path))
    og1, og1_se = paths.mean(np.maximum(-shareholder(fund), 0))
    og2, og2_se = paths.mean(shareholder(np.median(fund) if ce_path == "median" else exp(0.1)) - shareholder(fund))
    assert abs(values.og1 - og1) < 3 * og1_se
    assert abs(values.og2 - og2) < 3 * og2_se


STATES = st.lists(st.tuples(st.floats(-0.09, 0.24), st.floats(0.01, 1), st.floats(0.5, 1.2)), min_size=1, max_size=8)


@given(STATES, st.floats(-0.02, 0.06), st.floats(0.05, 1), st.none() | st.floats(-0.02, 0.06))
def test_the_one_period_identity(states, i, b, rate):
    """With no `rate`, it is the one for which d₀r₀ = E[d·r]."""
    r, weights, d = np.array(states).T
    p = weights / weights.sum()
    d = d / (p @ (d * (1 + r)))
    r0 = float(1 / (p @ d) - 1) if rate is None else rate
    lists = {"returns": r.tolist(), "probabilities": p.tolist(), "discounts": d.tolist()}
    values = value_contract(OnePeriod(guaranteed_rate=i, participation=b, rate=r0, **lists))
    star, shortfall = p @ (d * np.maximum(i / b - r, 0)), min(b * r0 - i, 0) / (1 + r0)
    gap = 0 if rate is None else (1 - b) * (r0 / (1 + r0) - p @ (d * r))
    assert values.og1 == pytest.approx(p @ (d * np.maximum(i - r, 0)), abs=1e-13)
    assert values.og2 == pytest.approx(b * star + shortfall + gap, abs=1e-13)
    assert values.details == pytest.approx({"og1_star": star, "ce_shortfall": shortfall, "return_gap": gap}, abs=1e-13)


@pytest.mark.parametrize("i", [-0.01, 0.009, 0.04])
def test_the_lognormal_period_is_the_integral_of_its_definition(i):
    def mean(payoff):
        def weighted(x):
            return payoff(1.02 * exp(0.05 * x - 0.05**2 / 2) - 1) * exp(-x * x / 2) / sqrt(2 * np.pi) / 1.02

        kinks = [(np.log((1 + strike) / 1.02) + 0.05**2 / 2) / 0.05 for strike in (i, i / 0.9)]
        return quad(weighted, -9, 9, points=kinks)[0]

    values = value_contract(OnePeriod(guaranteed_rate=i, volatility=0.05))
    assert values.og1 == pytest.approx(mean(lambda r: max(i - r, 0)), abs=1e-10)
    certain = min(0.1 * 0.02, 0.02 - i) / 1.02
    assert values.og2 == pytest.approx(certain - mean(lambda r: min(0.1 * r, r - i)), abs=1e-10)


def test_a_klassik_of_one_year_in_equities_is_the_one_period_model():
    paths = simulate(Curve.flat(0.02), Market(rate_volatility=0, scenarios=40_000), years=1)
    simulated, exact = value_contract(Klassik(term=1, equity_quota=1), paths), value_contract(OnePeriod(volatility=0.2))
    assert abs(simulated.og1 - exact.og1) < 3 * simulated.og1_se
    assert abs(simulated.og2 - exact.og2) < 3 * simulated.og2_se
    assert simulated.shareholder_ce == pytest.approx(exact.shareholder_ce, abs=1e-15)


def test_a_klassik_in_equities_is_a_cliquet_of_one_period_puts():
    """Its years are independent, so the deflated account grows by the same mean factor in each."""
    paths = simulate(Curve.flat(0.02), Market(rate_volatility=0, equity_volatility=0.05, scenarios=20_000), years=10)
    year = value_contract(OnePeriod(volatility=0.05))
    accounts = sum((1 - year.shareholder_mean) ** t for t in range(10))
    values = value_contract(Klassik(term=10, equity_quota=1), paths)
    assert abs(values.og1 - accounts * year.og1) < 3 * values.og1_se
    assert abs(values.shareholder_mean - accounts * year.shareholder_mean) < 3 * values.og2_se


def plain_loop(c, yields, equity, deflator):
    """The injections and all results on one path."""
    seen, account, injected, total = [c.historic_yield] * c.averaging_years, c.premium, 0, 0
    for t in range(c.term):
        seen.append(yields[t + 1] if c.yield_timing == "end" else yields[t])
        z = (1 - c.equity_quota) * sum(seen[-c.averaging_years :]) / c.averaging_years
        z += c.equity_quota * (equity[t + 1] / equity[t] - 1)
        least = c.guaranteed_rate
        if c.capital_efficient:
            least = (c.premium * (1 + c.guaranteed_rate) ** c.term / account) ** (1 / (c.term - t)) - 1
            least = least if c.floor is None else max(least, c.floor)
        after = account * (1 + max(c.participation * z + c.spread, least))
        result = deflator[t + 1] * (account * (1 + z) - after) / c.premium
        account, injected, total = after, injected - min(result, 0), total + result
    assert account >= c.premium * (1 + c.guaranteed_rate) ** c.term * (1 - 1e-12)
    return injected, total


OTHER = Klassik(
    term=12,
    equity_quota=0.2,
    yield_term=7,
    averaging_years=3,
    yield_timing="end",
    premium=5.0,
    participation=0.8,
    guaranteed_rate=0.03,
    capital_efficient=True,
    floor=-0.01,
    spread=0.002,
)


@pytest.mark.parametrize("contract", [*RISING, OTHER])
def test_a_plain_loop_gives_the_same_values_and_errors(contract):
    paths = simulate(CURVE.shifted(-0.02), Market(scenarios=60, correlation=0.3), years=33)
    m, times = contract.yield_term, np.arange(34)
    yields, discount = paths.bond_prices([m])[:, 0] ** (-1 / m) - 1, paths.curve.discount(times)
    each = np.array(
        [plain_loop(contract, *path) for path in zip(yields.T, paths.equity.T, paths.deflator.T, strict=True)]
    )
    certain = plain_loop(contract, paths.curve.forward(times, m), 1 / discount, discount)[1]
    pairs, values = each.reshape(30, 2, 2).mean(axis=1), value_contract(contract, paths)
    assert (values.og1, certain - values.og2) == pytest.approx(pairs.mean(axis=0), abs=1e-12)
    assert (values.og1_se, values.og2_se) == pytest.approx(pairs.std(axis=0, ddof=1) / sqrt(30), abs=1e-12)


def test_the_net_return_forgets_its_history_year_by_year():
    paths = simulate(Curve.flat(0.03), Market(rate_volatility=0, equity_volatility=0, scenarios=4), years=6)
    returns = net_return(paths, NetReturn(equity_quota=0.5, historic_yield=0.01))
    assert returns.shape == (6, 4)
    assert returns[:, 0] == pytest.approx([0.022, 0.024, 0.026, 0.028, 0.03, 0.03])


@given(st.floats(-0.02, 0.05), st.sampled_from(RISING))
def test_a_certain_market_has_no_og2(shift, contract):
    paths = simulate(CURVE.shifted(shift - 0.02), Market(rate_volatility=0, equity_volatility=0, scenarios=4), years=30)
    assert value_contract(contract, paths).og2 == pytest.approx(0, abs=1e-13)


def test_variant_a_is_a_klassik_at_zero(low_rates):
    assert value_contract(RISING[0], low_rates) == value_contract(Klassik(guaranteed_rate=0), low_rates)


@both_definitions
def test_the_published_order_holds(low_rates, definition):
    assert (np.diff([getattr(value_contract(each, low_rates), definition) for each in RISING]) > 0).all()


def test_the_order_is_no_accident_of_the_paths(low_rates):
    results = np.array([shareholder_results(each, low_rates) for each in RISING])
    for costs in (np.maximum(-results, 0), -results):
        steps, errors = low_rates.mean(np.diff(costs.sum(axis=1), axis=0))
        assert (steps > norm.isf(0.001) * errors).all()


@both_definitions
def test_equities_cost_more_and_most_in_the_klassik(low_rates, definition):
    *efficient, klassik = (
        np.diff(sensitivity(each, "equity_quota", [0.025, 0.05, 0.1, 0.2], low_rates)[definition]) for each in RISING
    )
    for rise in efficient:
        assert (rise > 0).all()
        assert (rise < klassik).all()


@both_definitions
def test_the_klassik_s_lead_grows_with_the_guarantee_ever_more_slowly(low_rates, definition):
    *efficient, klassik = (
        sensitivity(each, "guaranteed_rate", [0, 0.01, 0.02, 0.03], low_rates)[definition] for each in RISING[1:]
    )
    for values in (*efficient, klassik):
        assert (np.diff(values[:3]) > 0).all()
    for values in efficient:
        first, second, third = np.diff(klassik - values)
        assert min(first, second) > max(third, 0)


def test_what_is_lacking_is_named(low_rates):
    with pytest.raises(InputError, match="years 1 to 30, not 31"):
        value_contract(Klassik(term=31), low_rates)
    with pytest.raises(InputError, match="needs scenarios"):
        value_contract(Klassik())
    with pytest.raises(InputError, match="Did you mean 'margin'"):
        sensitivity(Gmab(), "marge", [0])
