"""Variable annuities in force: reading them, and valuing them."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from bestand import InputError
from bestand.tables import read_table
from bestand.valuation import PortfolioLayout
from bestand.valuation.variable_annuity import (
    Contract,
    Fund,
    Strategy,
    portfolio_targets,
    read_in_force,
    value_contract,
    value_portfolio,
    yearly_rates,
)
from bestand.valuation.variable_annuity.fund import draw_paths
from tests.valuation.variable_annuity.cases import larger

TODAY, FUND = date(2025, 12, 31), Fund(rate=0.04, volatility=0.15)
MORTALITY = read_table(pd.DataFrame({"age": range(100), "q": np.arange(100) / 2000}))
LAPSE = read_table(pd.DataFrame({"duration": range(40), "q": 0.1 / np.arange(1, 41)}))
POLICY = {
    "entry_age": 50,
    "issue_date": "2020-04-01",
    "term": 8,
    "account": 90.0,
    "fee": 0.01,
    "surrender_charge": 0.0,
    "accumulation_benefit": "return_of_premium",
    "premium_base": 100.0,
}


def read(*changes, **layout):
    return read_in_force(pd.DataFrame([POLICY | change for change in changes]), TODAY, PortfolioLayout(**layout))


@pytest.mark.slow
@pytest.mark.parametrize(("issue", "years"), [("2020-04-01", 2.25), ("2018-02-01", 1 / 12), ("2020-12-31", 3)])
def test_a_policy_between_anniversaries_is_a_put_over_the_time_that_is_left(issue, years):
    value = value_portfolio(read({"issue_date": issue, "weight": 3}), FUND, paths=20_000)
    assert value.net_cost == pytest.approx(300 * (larger(1, years, 0.01, 0.9) - 0.9), abs=3 * value.error)
    assert [entry.level for entry in value.findings] == ["warning", "warning"]


@pytest.mark.slow
def test_an_anniversary_on_the_next_day_is_still_to_come():
    rolled = {"accumulation_benefit": "roll_up", "roll_up_base": 100, "roll_up_rate": 0.05}
    in_force = read(rolled | {"issue_date": "2018-01-01"}, {"issue_date": "2017-12-31"})
    assert (len(in_force), in_force.ended) == (1, 1)
    assert value_portfolio(in_force, FUND, mortality=MORTALITY, lapse=LAPSE, paths=100).net_cost == pytest.approx(15)


@pytest.mark.slow
def test_a_part_of_a_year_bears_its_share_of_the_deaths():
    dying = {"issue_date": "2018-07-01", "accumulation_benefit": "none", "death_benefit": "return_of_premium", "fee": 0}
    value = value_portfolio(read(dying), Fund(rate=0, volatility=0), mortality=MORTALITY, paths=100)
    assert value.net_cost == pytest.approx(10 * (1 - (1 - 57 / 2000) ** 0.5))


@pytest.mark.slow
def test_a_new_policy_is_worth_what_the_single_contract_is():
    terms = {"term": 12, "surrender_charge": 0.05, "initial_charge": 0.03, "regular_premium": 10, "premium_term": 6}
    terms |= {"death_benefit": "greater_of", "income_benefit": "ratchet", "accumulation_benefit": "return_of_premium"}
    terms |= {"roll_up_rate": 0.04, "annuity_ratio": 1.2, "take_up": 0.6, "ratchet_at_maturity": True}
    terms |= {"withdrawal_rate": 0.1, "step_up_rate": 0.2, "reduction": "dollar_for_dollar", "premium_indexation": 0.02}
    state = {"account": 97, "roll_up_base": 100, "ratchet_base": 100, "withdrawal_total": 100, "withdrawal_amount": 10}
    state |= {"issue_date": TODAY, "withdrawn": False, "step_up_years": "2, 3", "first_withdrawal_year": 99}
    fund = Fund(rate=0.02, volatility=0.2, rate_volatility=0.01)
    value = value_portfolio(read(terms | state), fund, mortality=MORTALITY, lapse=LAPSE, paths=500)
    single = value_contract(
        Contract(premium=100, step_up_years=[2, 3], **terms),
        fund,
        0.01,
        Strategy(behaviour="lapse_table", lapse_rates=yearly_rates(LAPSE, 12)),
        mortality=yearly_rates(MORTALITY, 12, age=50),
        paths=draw_paths(fund, 12, 500, steps=12),
    )
    assert value.net_cost == pytest.approx(single.net_cost, rel=1e-12)


@pytest.mark.slow
def test_between_anniversaries_the_bases_get_a_whole_year_and_the_account_the_rest():
    terms = {"issue_date": "2019-05-01", "death_benefit": "roll_up", "roll_up_base": 120, "roll_up_rate": 0.05}
    terms |= {"withdrawal_rate": 0.1, "withdrawal_amount": 10, "withdrawal_total": 15}
    value = value_portfolio(read(terms), Fund(rate=0.04, volatility=0), mortality=MORTALITY, paths=100)
    first = 90 * np.exp(0.03 / 3)
    second = (first - 10) * np.exp(0.03)
    early, late, kept = 1 - (1 - 56 / 2000) ** (1 / 3), 57 / 2000, 1 - 10 / first
    at_last = late * 120 * 1.05**2 * kept + (1 - late) * (5 + 100 * kept * (1 - 5 / second))
    worth = np.exp(-0.04 / 3) * (early * 126 + (1 - early) * (10 + np.exp(-0.04) * at_last))
    assert value.net_cost == pytest.approx(worth - 90, rel=1e-10)


@pytest.mark.slow
def test_an_empty_account_pays_the_rest_of_the_guaranteed_withdrawals():
    empty = {"account": 0, "accumulation_benefit": "none", "withdrawal_rate": 0.1, "withdrawal_amount": 10, "term": 20}
    in_force = read(empty | {"withdrawal_total": 25, "first_withdrawal_year": 7})
    expected = np.array([10, 10, 5]) @ np.exp(-0.04 * np.array([1.25, 2.25, 3.25]))
    assert value_portfolio(in_force, FUND, lapse=LAPSE, paths=100).net_cost == pytest.approx(expected)


@pytest.mark.slow
def test_segments_add_up_and_targets_are_for_weight_one():
    in_force = read(
        *({"account": 60 + 10 * n, "term": 7 + n, "tariff": "ab"[n % 2], "weight": n + 1} for n in range(5))
    )
    whole = value_portfolio(in_force, FUND, lapse=LAPSE, paths=4000, segments=["tariff"])
    alone = value_portfolio(in_force.take([1, 3]), FUND, lapse=LAPSE, paths=4000)
    assert whole.segments.loc["b", "net_cost"] == pytest.approx(alone.net_cost, rel=1e-12)
    assert whole.segments["net_cost"].sum() == pytest.approx(whole.net_cost)
    totals = np.arange(1, 6) @ portfolio_targets(in_force, FUND, lapse=LAPSE)["total"].droplevel(1, axis=1)
    assert totals["account"] == whole.segments["account"].sum()
    assert totals["income"] == pytest.approx(whole.simulation.parts["fees"].value, rel=0.02)


@pytest.mark.slow
def test_the_delta_of_a_portfolio_is_that_of_black_and_scholes():
    greeks = value_portfolio(read({}), FUND, greeks=True).greeks
    expected = 100 * (larger(1, 2.25, 0.01, 0.909) - larger(1, 2.25, 0.01, 0.891) - 0.018) / 2
    assert greeks.delta.value == pytest.approx(expected, abs=3 * greeks.delta.error)


def test_a_german_extract_is_read(write):
    text = (
        "VSNR;Geschlecht;Geburtsdatum;Beginn;Laufzeit;Fondsguthaben;Garantiegebühr;GMAB;Höchststand;Fonds\n"
        "007;w;03.05.1970;01.06.2015;20;12.345,67;1,2 %;Höchststand;13.000,00;Welt\n"
    )
    in_force = read_in_force(write("va.csv", text.encode("cp1252")), TODAY)
    policy = in_force.policies.iloc[0]
    assert list(policy[["policy_id", "entry_age", "account", "fee", "accumulation_benefit", "ratchet_base"]]) == [
        *("007", 45, 12345.67, 0.012, "ratchet", 13000)
    ]
    remarks = " ".join(entry.text.en for entry in in_force.source.findings)
    assert "surrender_charge = 0" in remarks
    assert "Fonds" in remarks


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"premium_base": None}, "row 2, column 'premium_base'.*terms need this value"),
        ({"death_benefit": "greater_of", "roll_up_base": 1, "roll_up_rate": 0}, "Fill in ratchet_base"),
        ({"income_benefit": "return_of_premium"}, "Fill in annuity_ratio"),
        ({"withdrawal_rate": 0.05, "withdrawal_total": 50}, "Fill in withdrawal_amount"),
        ({"withdrawal_total": 50}, "its withdrawal_rate"),
        ({"regular_premium": 5, "premium_term": 9}, "longer than the term"),
        ({"step_up_years": "five", "step_up_rate": 0}, "no list of policy years"),
        ({"issue_date": "2026-03-01"}, "begins after the valuation date"),
        ({"death_benefit": "rachet"}, "death_benefit"),
        ({"fee": 1.2}, "column 'fee'"),
    ],
)
def test_a_bad_row_stops_the_reading_or_is_listed(change, message):
    with pytest.raises(InputError, match=message):
        read({}, change)
    in_force = read({}, change, bad_rows="skip")
    assert (len(in_force), in_force.source.skipped_rows) == (1, 1)


def test_a_base_without_its_guarantee_is_a_warning():
    in_force = read({}, {"death_benfit": "roll_up", "roll_up_base": 120}, {"ratchet_base": 0})
    idle = [entry for entry in in_force.source.findings if "none of their guarantees" in entry.text.en]
    assert [entry.level for entry in idle] == ["warning"]
    assert "roll_up_base that none of their guarantees uses: 1." in idle[0].text.en


def test_a_portfolio_that_has_matured_is_refused():
    with pytest.raises(InputError, match="no policy is in force"):
        read({"term": 2})
