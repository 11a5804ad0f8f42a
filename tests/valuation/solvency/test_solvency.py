"""The closed-form model against its published example, against an independent calculation of it, and its own laws."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from bestand.common.errors import InputError
from bestand.valuation.solvency import Insurer, solvency, sweep
from bestand.valuation.solvency.buffer_put import BufferPut, decay
from bestand.valuation.solvency.insurer import AMOUNTS
from bestand.valuation.solvency.state import lapse_rate, maturity_factor, run_off
from bestand.valuation.solvency.surplus import usable_gains

EXAMPLE = solvency()
PUBLISHED = {
    "equity": "200.00",
    "surplus_fund": "450.00",
    "unit_linked": "1000.00",
    "statutory_total": "9000.00",
    "statutory_reserve": "7350.00",
    "guarantee": "7385.28",
    "liability_gains": "-35.28",
    "lapse_option": "-2.01",
    "assets": "10000.00",
}
# From here on, the expected values are those of an independent implementation of the same formulas.
INDEPENDENT = {
    "future_surplus": "966.73",
    "investment_surplus": "437.53",
    "underwriting_surplus": "529.20",
    "put": "444.80",
    "shareholder_call": "211.73",
    "shareholder_surplus": "-233.07",
    "policyholder_surplus": "1199.80",
    "deferred_tax": "-34.96",
    "risk_margin": "225.36",
    "risk_margin_and_tax": "190.40",
    "scr": "313.00",
    "own_funds": "226.53",
    "solvency_ratio": "0.724",
    "option_cost": "378.08",
    "buffer_value": "1094.71",
    "credited_rate": "0.04660",
    "ruin_probability": "0.03093",
    "capital_cost_rate": "0.03097",
    "embedded_value": "-297.80",
    "sales_factor": "23.255",
    "new_business_value": "-81.54",
    "appraisal_value": "-379.34",
}


def printed(value, like):
    return f"{value:.{len(like.partition('.')[2])}f}"


@pytest.mark.parametrize(("key", "expected"), [*PUBLISHED.items(), *INDEPENDENT.items()])
def test_the_example_to_the_last_printed_digit(key, expected):
    assert printed(EXAMPLE.figures()[key], expected) == expected


def test_the_steps_on_the_way():
    base, down, insurer = EXAMPLE.base, EXAMPLE.down, EXAMPLE.insurer
    steps = {
        "0.060411": run_off(insurer, "liability_duration"),
        "0.056876": lapse_rate(insurer, insurer.rate),
        "0.238806": base.credit.correlation,
        "5.9960": maturity_factor(insurer.default_probability, insurer.bond_duration),
        "0.013474": base.credit.risk,
        "1461.46": usable_gains(insurer, base.state.assets, base.asset_gains),
        "0.217211": base.buffer,
        "0.086252": base.process.discount,
        "0.062532": base.process.volatilities[0],
        "-0.00005345": base.process.drifts[0],
        "6.6283": base.process.decays[0],
        "41.5337": base.process.decays[1],
        "0.602070": down.diversification,
        "-0.012180": down.rate_move,
        **dict(zip(["345.18", "67.75", "98.95", "265.51", "147.00"], down.charges.values(), strict=True)),
        "924.39": sum(down.charges.values()),
        "677.44": down.after.put,
        "-560.00": down.after.shareholders,
        "56.66": EXAMPLE.up.scr,
    }
    assert [printed(value, like) for like, value in steps.items()] == list(steps)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"new_business": False}, {"put": 50.70, "scr": 261.03, "own_funds": 533.40, "new_business_value": 0}),
        ({"credit_volatility": 0.0}, {"put": 441.95}),
        ({"credit_term": 10}, {"put": 441.78}),
        ({"credit_volatility": 0.0, "credit_term": 10}, {"put": 437.53}),
        ({"diversification": 0.75}, {"scr": 442.85}),
    ],
)
def test_a_closed_book_and_the_overrides(changes, expected):
    figures = solvency(Insurer(**changes)).figures()
    assert {key: figures[key] for key in expected} == pytest.approx(expected, abs=0.005)


def test_the_shapes_of_the_sensitivities():
    rates = sweep(Insurer(), "rate", np.arange(13) / 200)
    assert rates.strikes == pytest.approx({"surplus": 0.0130, "buffer": 0.0566}, abs=5e-5)
    assert rates.table["put"].iloc[[0, -1]].tolist() == pytest.approx([1150, 386], abs=0.5)
    assert rates.table["option_cost"].idxmax() == rates.strikes["surplus"]
    assert rates.table.loc[0.0266, "scr"] == EXAMPLE.scr
    crossings = sweep(Insurer(), "rate", [0.01975, 0.01985, 0.02885, 0.02895]).table["solvency_ratio"].drop(0.0266)
    assert np.digitize(crossings, [0, 1]).tolist() == [0, 1, 1, 2]
    bonds = sweep(Insurer(), "bond_duration", np.arange(20, 181) / 10).table
    assert bonds["option_cost"].is_monotonic_increasing
    assert bonds["option_cost"].iloc[[0, -1]].tolist() == pytest.approx([19, 1502], abs=0.5)
    assert (bonds["scr"].idxmin(), bonds["solvency_ratio"].idxmax()) == pytest.approx((8.7, 6.6), abs=0.11)
    equities = sweep(Insurer(), "equity_quota", np.arange(31) / 100).table
    assert (equities["option_cost"].idxmin(), equities["solvency_ratio"].idxmax()) == (0.24, 0.15)


@pytest.mark.parametrize("drift", [-0.03, 0.0, 0.02])
def test_the_buffer_put_is_what_simulated_top_ups_cost(drift):
    """The discounted top-ups are the top-ups up to an exponential time, and a Brownian bridge's low is known."""
    random, start, volatility, discount = np.random.default_rng(1), 0.1, 0.07, 0.08
    time = random.exponential(1 / discount, 200_000)
    end = random.normal(drift * time, volatility * np.sqrt(time))
    low = (end - np.sqrt(end**2 + 2 * volatility**2 * time * random.exponential(size=len(time)))) / 2
    paid = np.maximum(-start - low, 0)
    value = BufferPut((drift,), (volatility,), discount).value(start)
    assert value == pytest.approx(paid.mean(), abs=4 * paid.std() / np.sqrt(len(paid)))


def test_without_volatility_the_put_is_the_discounted_drain_once_the_buffer_is_gone():
    drain, discount, start = 0.02, 0.08, 0.1
    exact = drain / discount * np.exp(-discount * start / drain)
    still = BufferPut((-drain,), (1e-9,), discount)
    assert (still.value(start), still.without_volatility(start)) == pytest.approx((exact, exact))
    assert decay(drain, 1e-6, discount) > 1e9


INSURERS = st.fixed_dictionaries(
    {
        "rate": st.floats(0.0, 0.05),
        "guaranteed_rate": st.floats(0.01, 0.04),
        "equity_quota": st.floats(0, 1),
        "bond_duration": st.floats(1.01, 15),
        "liability_duration": st.floats(2, 15),
        "participation": st.floats(0, 1),
        "new_business": st.booleans(),
    }
)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(INSURERS, st.floats(1e-3, 1e9))
def test_the_unit_of_money_does_not_matter_and_the_put_protects_the_policyholders(inputs, unit):
    one = solvency(Insurer(**inputs))
    other = solvency(Insurer(**inputs, **{key: unit * getattr(one.insurer, key) for key in AMOUNTS}))
    assert [other.own_funds / unit, other.scr / unit] == pytest.approx([one.own_funds, one.scr], abs=1e-5)
    assert min(one.base.put, one.base.policyholders, one.scr) >= -1e-9


def test_an_injection_into_an_open_company_adds_to_own_funds_alone():
    more = solvency(Insurer(capital_injection=100))
    assert (more.own_funds - 100, more.scr, more.assets) == pytest.approx((EXAMPLE.own_funds, EXAMPLE.scr, 10_100))


def test_with_no_capital_requirement_there_is_no_ratio():
    calm = {"rate_volatility": 1e-6, "equity_quota": 0, "underwriting_risk": 0, "operational_risk": 0}
    figures = solvency(Insurer(**calm, loss_given_default=0, rate=0.02, mean_reversion=0.1)).figures()
    assert (figures["scr"], figures["solvency_ratio"], figures["risk_margin"]) == (0, None, 0)
    assert figures["ruin_probability"] == (figures["own_funds"] < 0)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"bond_duration": 1}, "greater than 1"),
        ({"default_probability": 0}, "greater than 0"),
        ({"equity": 9000}, "Nothing is left for the statutory reserve"),
        ({"assets": 5e9, "equity": 1e8}, "Add unrealised_gains, free_rfb, terminal_bonus_fund"),
        ({"lowest_lapse": 0.3}, "Swap"),
        ({"rate": -0.07, "data_rate": 0.0266}, "no finite value"),
        ({"rate": 0.12}, "no positive value"),
        ({"discount_add_on": -0.03}, "no positive discount"),
        ({"discount_add_on": -0.02, "new_business": True}, "without end"),
        ({"liability_duration": 40, "guaranteed_rate": 0.04}, "under stress, the risk margin grows"),
        ({"default_probability": 0.5, "loss_given_default": 1, "diversification": 1}, "losses exceed the assets"),
    ],
)
def test_what_lies_outside_the_model_is_refused(changes, words):
    with pytest.raises((InputError, ValidationError), match=words):
        solvency(Insurer(**changes))


def test_a_sensitivity_says_which_levels_it_leaves_out():
    found = sweep(Insurer(), "rate", [-0.09, 0.02, 0.03])
    assert (list(found.refused), found.table.index.tolist()) == ([-0.09], [0.02, 0.0266, 0.03])
    assert "leaves out 1" in found.findings[0].text.en
    with pytest.raises(InputError, match="Did you mean 'rate'"):
        sweep(Insurer(), "rates", [0.01])
