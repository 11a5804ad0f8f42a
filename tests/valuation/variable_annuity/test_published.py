"""The fair fees of Bauer, Kling and Russ (2006), as printed and as recomputed independently."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from bestand.valuation.variable_annuity import Contract, Fund, Numerics, Strategy, fair_fee, value_contract

pytestmark = pytest.mark.slow

DEFAULT, COARSE = Numerics(check_paths=0), Numerics(check_paths=0, refinement=0.5)
"""Given behaviour meets the tolerances even on the coarsest grid. Optimal behaviour is found on the default one."""
THREE_AXES = 105


@pytest.fixture(scope="module")
def rows(shared):
    table = pd.read_csv(shared / "cases/variable-annuity-fees.csv", dtype=str, keep_default_na=False)
    return list(table.itertuples())


@pytest.fixture(scope="module")
def mortality(shared):
    """DAV 2004 R, second order, aggregate, for a man of 40 in 2006; the start trend fades into the target trend."""
    base = pd.read_csv(shared / "data/tables/Germany_Annuities_DAV2004R.csv", skiprows=4, header=None, index_col=0)
    trend = pd.read_csv(
        shared / "data/tables/Germany_Annuities_DAV2004R_Trends.csv", skiprows=4, header=None, index_col=0
    )
    rates = []
    for t in range(1, 26):
        start, target, fading = trend.loc[39 + t, 1], trend.loc[39 + t, 3], np.clip((10 - np.arange(t + 6)) / 5, 0, 1)
        rates.append(base.loc[39 + t, 3] * np.exp(-(target + (start - target) * fading).sum()))
    assert np.prod(1 - np.array(rates)) == pytest.approx(0.9311, abs=5e-5)
    return tuple(rates)


def arguments(row, **changes):
    terms = {"death_benefit": row.death_base, "roll_up_rate": float(row.roll_up_rate or 0)}
    if row.living_benefit == "GMAB":
        terms |= {"accumulation_benefit": row.living_base}
    if row.living_benefit == "GMIB":
        terms |= {"income_benefit": row.living_base, "annuity_ratio": float(row.annuity_ratio)}
    if row.living_benefit == "GMWB":
        terms |= {"withdrawal_rate": float(row.withdrawal_rate), "step_up_years": [5, 10]}
        terms |= {"step_up_rate": float(row.step_up_years_5_10)}
    contract = Contract(
        premium=float(row.premium), term=int(row.term), surrender_charge=float(row.surrender_charge), **terms, **changes
    )
    strategy = {"behaviour": row.behaviour}
    if row.behaviour == "fixed_withdrawals":
        strategy |= {"first_withdrawal_year": int(row.first_withdrawal_year)}
        strategy |= {"withdrawal_amount": float(row.withdrawal_amount)}
    fund = Fund(rate=float(row.r), volatility=float(row.sigma))
    return contract, fund, Strategy(**strategy)


@cache
def priced(contract, fund, strategy, mortality):
    numerics = DEFAULT if strategy.behaviour == "optimal" else COARSE
    return fair_fee(contract, fund, strategy, mortality=mortality, numerics=numerics)


def allowance(row, result):
    """Only a simulation's standard error widens the tolerance."""
    return float(row.tol_recomputed_pp) + 300 * result.error * (result.method == "monte_carlo")


def test_no_row_is_left_out(rows):
    assert len(rows) == 106
    assert [row.id for row in rows if row.status == "NOT_REPRODUCED"] == ["46", "101"]


@pytest.mark.parametrize("number", [number for number in range(1, 107) if number != THREE_AXES])
def test_a_fee_meets_the_recomputed_and_the_published_one(rows, mortality, number):
    row = rows[number - 1]
    result = priced(*arguments(row), mortality)
    if row.recomputed_pct == "none":
        assert (result.outcome, result.fee, row.published_pct) == ("none", None, "none")
        return
    fee = 100 * result.fee
    assert fee == pytest.approx(float(row.recomputed_pct), abs=allowance(row, result))
    assert (result.outcome == "below_zero") == (row.published_pct == "<0")
    if not row.status.startswith("reproduced") or row.published_pct == "<0":
        return
    if row.published_pct == "same as hold":
        held = priced(*arguments(row)[:2], Strategy(), mortality)
        assert fee == pytest.approx(100 * held.fee, abs=float(row.tol_recomputed_pp))
    elif row.published_pct.startswith(">"):
        assert fee > float(row.published_pct[1:])
    else:
        assert fee == pytest.approx(float(row.published_pct), abs=float(row.tol_published_pp))


def test_on_three_axes_a_newton_step_from_the_recomputed_fee_stays_within_its_tolerance(rows, mortality):
    row = rows[THREE_AXES - 1]
    contract, fund, strategy = arguments(row)
    fee, tolerance = float(row.recomputed_pct) / 100, float(row.tol_recomputed_pp) / 100
    net, low, high = (
        value_contract(contract, fund, own, strategy, mortality=mortality, numerics=numerics).net_cost
        for own, numerics in ((fee, DEFAULT), (fee - tolerance, COARSE), (fee + tolerance, COARSE))
    )
    assert abs(net) < (low - high) / 2


def test_one_request_to_surrender_a_year_early_leaves_the_last_200_unclaimed(rows, mortality):
    contract, fund, _ = arguments(rows[66])
    numerics = Numerics(paths=50_000)
    result = fair_fee(
        contract, fund, lambda t, _: 700 if t < 14 else np.inf if t == 14 else 0, mortality=mortality, numerics=numerics
    )
    assert 100 * result.fee == pytest.approx(0.155, abs=allowance(rows[66], result))


@pytest.mark.parametrize("number", [21, 22, 45, 46])
def test_the_ratchet_at_maturity_gives_the_other_reading(rows, mortality, number):
    row = rows[number - 1]
    result = priced(*arguments(row, ratchet_at_maturity=True), mortality)
    assert 100 * result.fee == pytest.approx(float(row.other_reading_pct), abs=allowance(row, result))
