"""The holders' options, the sensitivities, and the reverse use of the Zinsabschlag."""

import numpy as np
import pandas as pd
import pytest

from bestand import InputError
from bestand.valuation import (
    Bases,
    Curve,
    Decrement,
    Market,
    Portfolio,
    Rules,
    Tariff,
    read_zinsabschlag,
    sensitivities,
    simulate,
    value_by_zinsabschlag,
    value_options,
)
from bestand.valuation.contracts.products import WITH_BONUS
from bestand.valuation.standard.sensitivities import steeper
from tests.support import CURVE, TODAY, flat_table, full_bases, mixed_portfolio, one_policy

CALM = Market(rate_volatility=0, equity_volatility=0, scenarios=4)
PLAIN = {"equity_quota": 0, "equity_limit": 0, "profit_sharing": False}


def calm(policy, rate, decrements=(), **rules):
    bases = Bases(decrements=[Decrement(name, flat_table(q)) for name, q in dict(decrements).items()])
    scenarios = simulate(Curve.flat(rate), CALM, years=policy.years)
    return value_options(policy, bases, scenarios, Rules(**PLAIN | rules)).total


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "share", "taking"), [(0.04, 1.0, 1.0), (0.04, 0.5, 0.8), (-0.01, 0.5, 0.0)])
def test_the_lump_sum_costs_what_the_annuity_is_worth_less(rate, share, taking):
    """500 buy five payments of 100. The assets are the guarantee value, which may be the larger."""
    policy = one_policy(
        product="deferred_annuity",
        entry_age=115,
        term=2,
        benefit=500,
        guaranteed_rate=0,
        lump_sum_option=True,
        reserve=0,
    )
    total = calm(policy, rate, {"lump_sum": 0.6}, rational_share=share)
    annuity = 100 * ((1 + rate) ** -np.arange(5.0)).sum()
    assert total.guarantee_value == pytest.approx(annuity / (1 + rate) ** 2)
    assert total.option_cost == pytest.approx(taking * (500 - annuity) / (1 + rate) ** 2)
    assert total.option_cost_on_lump_sum == pytest.approx(total.option_cost * (taking == 1))


@pytest.mark.slow
def test_an_annuity_falls_short_in_the_payments_that_its_assets_no_longer_meet():
    """Its bonus makes each payment 2 % larger than the last, and its assets of 5 earn nothing."""
    policy = one_policy(product="annuity", term=5, benefit=1, guaranteed_rate=0)
    total = calm(policy, 0.0, profit_sharing=True, declared_rate=0.02, declared_step=0)
    assert total.option_cost == total.option_cost_in_payment == pytest.approx((1.02 ** np.arange(5)).sum() - 5)


@pytest.mark.slow
def test_increases_at_a_guaranteed_rate_above_the_market_cost_the_difference():
    policy = one_policy(term=2, premium_term=2, benefit=104 + 100 * 1.04**2, guaranteed_rate=0.04, premium_increase=0.1)
    total = calm(policy, 0.01, {"premium_increase": 0.5}, rational_share=0.0)
    assert total.option_cost == pytest.approx(5 * (1.04 - 1.01) / 1.01**2)


@pytest.mark.slow
def test_going_paid_up_costs_the_margin_of_the_lost_premiums_only_where_its_terms_are_guaranteed():
    for guaranteed, cost in [(True, 0.3 * 100 * (1.04 - 1.0) / 1.04**2), (False, 0)]:
        contract = {
            "term": 2,
            "premium_term": 2,
            "benefit": 200,
            "guaranteed_rate": 0,
            "guaranteed_surrender": guaranteed,
        }
        total = calm(one_policy(**contract, reserve=-1e6), 0.04, {"paid_up": 0.3}, rational_share=0.0)
        assert total.option_cost == pytest.approx(cost)


@pytest.mark.slow
def test_dynamic_lapses_meet_the_shortfall_more_often():
    policy = one_policy(term=2, benefit=100, guaranteed_rate=0, guaranteed_surrender=True, reserve=0)
    total = calm(policy, 0.03, {"lapse": 0.1}, rational_share=0.0, dynamic_lapse=10)
    assert total.option_cost == pytest.approx((1 - 0.9 ** np.exp(0.3)) * (100 - 100 / 1.03) / 1.03)


@pytest.mark.slow
def test_a_capital_efficient_guarantee_costs_less_the_lower_its_floor():
    scenarios = simulate(Curve.flat(0.02), Market(scenarios=2000), years=20)
    policies = [one_policy(guaranteed_rate=0.009, minimum_rate=floor) for floor in (None, 0.009, 0.0, -1.0)]
    classic, same, zero, none = (value_options(policy, Bases(), scenarios).total.option_cost for policy in policies)
    assert classic == same > zero > none > 0


@pytest.mark.slow
def test_given_assets_take_the_place_of_the_reserve():
    rules = {"profit_sharing": True, "declared_rate": 0.04, "declared_step": 0}
    owed = 100 * (1.04 / 1.035) ** 20
    assert calm(one_policy(), 0.035, assets={"endowment": 105}, **rules).option_cost == pytest.approx(owed - 105)
    assert calm(one_policy(), 0.035, assets={"endowment": 50}, **rules).option_cost == pytest.approx(owed - 100)
    with pytest.raises(InputError, match="Did you mean 'endowment'"):
        calm(one_policy(), 0.035, assets={"endowments": 105})


@pytest.fixture(scope="module")
def book():
    portfolio, rules = mixed_portfolio(36), Rules(declared_rate=0.03, rational_share=0.25)
    scenarios = simulate(CURVE, Market(scenarios=64), years=portfolio.years)
    return portfolio, scenarios, rules, sensitivities(portfolio, full_bases(), scenarios, rules)


@pytest.mark.slow
def test_each_sensitivity_is_a_run_of_its_own_on_the_same_numbers(book):
    portfolio, scenarios, rules, found = book

    def run(curve=CURVE, market=scenarios.market, **changes):
        paths = simulate(curve, market, years=portfolio.years)
        return value_options(portfolio, full_bases(), paths, rules.model_copy(update=changes)).total

    expected = {
        "base": run(),
        "plus_25_bp": run(CURVE.shifted(0.0025)),
        "minus_25_bp": run(CURVE.shifted(-0.0025)),
        "minus_50_bp": run(CURVE.shifted(-0.005)),
        "volatility_110": run(market=Market(scenarios=64, rate_volatility=0.00825, equity_volatility=0.22)),
        "steeper_curve": run(steeper(CURVE)),
        "longer_bonds": run(bond_term=7),
    }
    total, cuts = found.total, [expected[case].zinsabschlag_bp for case in ("base", "plus_25_bp", "minus_25_bp")]
    assert found.summary()["option_cost"].to_dict() == pytest.approx(
        {case: own.option_cost for case, own in expected.items()}
    )
    assert total.constant_zinsabschlag_bp == pytest.approx(np.mean(cuts))
    rational = [run(CURVE.shifted(shift), rational_share=1.0).zinsabschlag_bp for shift in (0, 0.0025, -0.0025)]
    assert total.rational_zinsabschlag_bp == pytest.approx(np.mean(rational))


@pytest.mark.slow
def test_what_the_options_add_sums_to_the_cost(book):
    found = book[-1]
    for name, own in [*found.segments.items(), (None, found.total)]:
        assert sum(own.options.values()) == pytest.approx(own.sensitivities["base"].option_cost)
        assert (own.options["lump_sum"] != 0) == (name in ("deferred_annuity", None))
    assert all(found.total.options.values())


@pytest.mark.slow
def test_savings_and_risk_business_are_summed_apart(book):
    portfolio, scenarios, rules, found = book
    for name, products in {"savings": WITH_BONUS, "risk": ("term", "disability", "care")}.items():
        own = portfolio.take(np.flatnonzero(portfolio.policies["product"].isin(products)))
        alone = sensitivities(own, full_bases(), scenarios, rules)
        assert vars(found.base.business[name]) == pytest.approx(vars(alone.base.total))
        assert found.business[name].options == pytest.approx(alone.total.options)
        assert found.business[name].constant_zinsabschlag_bp == pytest.approx(alone.total.constant_zinsabschlag_bp)
    mixed = value_options(portfolio, full_bases(), scenarios.first(4), Rules(segments=["sex"]))
    assert (mixed.business, "cannot show them apart" in mixed.findings[-1].text.en) == ({}, True)


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.0, 0.5, 1.0])
def test_an_option_that_lowers_the_cost_is_explained_and_carries_no_blend(share):
    """The annuity's costs drive the holders to the capital, which frees the pool of decades of guarantee."""
    annuity = {"product": "deferred_annuity", "entry_age": 60, "term": 2, "lump_sum_option": True, "tariff": "t"}
    policies = [one_policy(**annuity, guaranteed_rate=0.03), one_policy(tariff="t")]
    portfolio = Portfolio(pd.concat([own.policies for own in policies], ignore_index=True), TODAY)
    scenarios = simulate(Curve.flat(0.035), Market(scenarios=400), years=portfolio.years)
    bases = Bases({"t": Tariff(payout_cost=0.2)}, [Decrement("lump_sum", flat_table(0.8))])
    found = sensitivities(portfolio, bases, scenarios, Rules(rational_share=share, bond_term=1))
    lowered, sound = found.segments["deferred_annuity"], found.segments["endowment"]
    said = " ".join(own.text.en for own in found.findings)
    assert lowered.options["lump_sum"] < -2 * lowered.options_se["lump_sum"]
    assert f"Lump sum: this lowers the option cost, for deferred annuity by {-lowered.options['lump_sum']:.2f}" in said
    assert "gives up a guarantee for life" in said

    assert sound.blended_zinsabschlag_bp == pytest.approx(sound.optionless_zinsabschlag_bp)
    for own in (lowered, found.business["savings"], found.total):
        assert own.blended_zinsabschlag_bp == (None if share else own.optionless_zinsabschlag_bp)
    assert ("No blended Zinsabschlag is given for deferred annuity" in said) == bool(share)


@pytest.mark.slow
def test_an_option_that_adds_cost_is_blended_by_the_share_of_rational_holders():
    scenarios = simulate(Curve.flat(0.035), Market(scenarios=400), years=20)
    found = sensitivities(one_policy(guaranteed_surrender=True), Bases(), scenarios, Rules(rational_share=0.25))
    high, low = found.total.rational_zinsabschlag_bp, found.total.optionless_zinsabschlag_bp
    assert low < found.total.blended_zinsabschlag_bp == pytest.approx(0.25 * high + 0.75 * low)


def test_the_steeper_curve_is_the_published_one():
    assert steeper(CURVE).spot([1, 5, 10, 20, 30]) == pytest.approx([0.0246, 0.0291, 0.0318, 0.0354, 0.0380])


@pytest.mark.slow
def test_a_table_of_each_segments_zinsabschlag_gives_its_mindestreserve_back(book):
    portfolio, found = book[0], book[-1].base.summary().drop("total").dropna(subset="zinsabschlag_bp")
    own = portfolio.take(np.flatnonzero(portfolio.policies["product"].isin(found.index)))
    table = read_zinsabschlag(found[["zinsabschlag_bp"]].rename_axis("product"))
    value = value_by_zinsabschlag(own, full_bases(), CURVE, table).segments
    assert len(found) >= 4
    np.testing.assert_allclose(value, found[value.columns].astype(float), rtol=1e-9, atol=1e-5)


def test_the_row_that_fits_best_gives_the_zinsabschlag():
    rows = pd.DataFrame(
        {"Produkt": ["Kapital", "Kapital", "Risiko"], "gRKW": [None, "ja", None], "Abschlag": [10, 30, 5]}
    )
    for guaranteed, cut in [(False, 0.001), (True, 0.003)]:
        policy = one_policy(guaranteed_surrender=guaranteed)
        total = value_by_zinsabschlag(policy, Bases(), Curve.flat(0.035), read_zinsabschlag(rows)).total
        assert total["additional_reserve"] == pytest.approx(100 * (1.035 / (1.035 - cut)) ** 20 - 100)
    with pytest.raises(InputError, match="no Zinsabschlag for product annuity"):
        read_zinsabschlag(rows).of(one_policy(product="annuity"))
    assert "basis points" in read_zinsabschlag(rows.assign(Abschlag=0.0015)).source.findings[0].text.en


def test_a_blank_status_is_active_and_a_blank_zinsabschlag_fails_only_where_it_is_needed():
    rows = {
        "product": ["endowment", "endowment", "term"],
        "status": ["active", None, None],
        "zinsabschlag_bp": [10, 20, None],
    }
    table = read_zinsabschlag(pd.DataFrame(rows))
    assert table.of(one_policy(status=None)).item() == table.of(one_policy()).item() == 0.001
    with pytest.raises(InputError, match="no Zinsabschlag for product term"):
        table.of(one_policy(product="term"))
