import numpy as np
import pytest

from bestand import InputError
from bestand.valuation import Bases, Curve, Decrement, Rules, project
from bestand.valuation.projection.flows import RESULTS
from tests.support import CURVE, bases, flat_table, mortality_table, one_policy, random_portfolio

NO_BONUS = Rules(profit_sharing=False)


def test_a_small_case_by_hand():
    """At 0 % and with no first-order mortality, the premium is 100 and the reserve is the premiums paid."""
    policy = one_policy(term=3, premium_term=3, benefit=300, guaranteed_rate=0)
    rates = Bases(decrements=[Decrement("mortality", flat_table(0.1)), Decrement("lapse", flat_table(0.2))])
    flows = project(policy, rates, Curve.flat(0.02), NO_BONUS).flows
    expected = {
        "in_force": [0.72, 0.5184, 0.46656, 0],
        "premiums": [100, 72, 51.84, 0],
        "death_benefits": [30, 21.6, 15.552, 0],
        "surrender_benefits": [18, 25.92, 0, 0],
        "maturity_benefits": [0, 0, 0, 139.968],
        "interest_result": [2, 2.88, 3.1104, 0],
        "risk_result": [-20, -7.2, 0, 0],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(flows[name], values, atol=1e-10, err_msg=name)


def test_a_bonus_lifts_the_return_to_the_declared_rate():
    flows = project(one_policy(), Bases(), CURVE, Rules(declared_rate=0.05, declared_step=0)).flows
    assert flows[["maturity_benefits", "bonuses"]].sum(axis=None) == pytest.approx(100 * 1.05**20)


def test_between_anniversaries_the_reserve_is_interpolated():
    policy = one_policy(
        issue_date="2024-10-01", duration=None, term=10, premium_term=10, benefit=1000, guaranteed_rate=0
    )
    assert project(policy, Bases(), CURVE).reserve == pytest.approx(200)
    policy = one_policy(issue_date="2025-10-01", duration=None)
    assert project(policy, Bases(), CURVE).reserve == pytest.approx(100 + 3.5 * 92 / 365)


def test_on_first_order_bases_there_is_no_surplus():
    portfolio = random_portfolio(200, product="endowment", guaranteed_rate=0.0275, guaranteed_surrender=False)
    first_order = Bases(bases(alpha=0, gamma=0).tariffs, [Decrement("mortality", mortality_table(1.3))])
    flows = project(portfolio, first_order, Curve.flat(0.0275), NO_BONUS).flows
    assert flows[[*RESULTS, "gross_surplus"]].abs().max(axis=None) < 1e-9 * flows["reserve"].max()


def test_a_given_reserve_is_used_and_reconciled():
    result = project(one_policy(reserve=110), Bases(), CURVE)
    assert result.reserve == 110
    assert [entry.level for entry in result.findings if "tariffs give 100" in entry.text.en] == ["warning"]


def test_a_table_for_one_product_comes_before_the_general_one():
    rates = Bases(decrements=[Decrement("lapse", flat_table(0.1)), Decrement("lapse", flat_table(0.5), ["term"])])
    left = [project(one_policy(product=name), rates, CURVE).flows["in_force"][1] for name in ("endowment", "term")]
    assert left == [0.9, 0.5]


def test_a_policy_beyond_its_table_is_named():
    with pytest.raises(InputError, match="age 111, needed by policy OLD"):
        project(one_policy(policy_id="OLD", entry_age=100), bases(), CURVE)


def test_a_surcharge_on_the_premium_is_income_and_leaves_the_reserve_alone():
    contract = {"tariff": "classic", "duration": 3, "premium_term": 20, "guaranteed_surrender": True}
    plain = project(one_policy(**contract), bases(), CURVE)
    loaded = project(one_policy(**contract, premium=1.05 * plain.policies["tariff_premium"][0]), bases(), CURVE)
    assert loaded.reserve == plain.reserve
    np.testing.assert_allclose(loaded.flows["surrender_benefits"], plain.flows["surrender_benefits"])
    np.testing.assert_allclose(loaded.flows["premiums"], 1.05 * plain.flows["premiums"])
