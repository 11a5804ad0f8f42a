import numpy as np
import pytest

from bestand.valuation import Bases, Decrement, Tariff
from bestand.valuation.projection.margins import safety_margins
from tests.support import (
    flat_table,
    full_bases,
    makeham,
    mixed_portfolio,
    mortality_table,
    one_policy,
    random_portfolio,
    table_of,
)


def of_tables(first, second):
    return Bases({"classic": Tariff(table=first)}, [Decrement("mortality", second)])


def test_margins_agree_with_a_loop_over_policies():
    portfolio = random_portfolio(300, product="term", bonus=0, guaranteed_surrender=False)
    first = table_of(lambda at: 0.002 + 1e-4 * at["age"])
    sums = np.zeros((2, 21))
    for policy, elapsed in zip(portfolio.policies.itertuples(), portfolio.elapsed.astype(int), strict=True):
        insured = policy.benefit
        for year in range(min(21, policy.term - elapsed)):
            age = policy.entry_age + elapsed + year
            sums[:, year] += insured * (0.002 + 1e-4 * age), insured * makeham(age)
            insured *= 1 - makeham(age)
    found = safety_margins(portfolio, of_tables(first, mortality_table())).summary()
    assert found.loc["term", "mortality", "classic"].to_numpy() == pytest.approx(sums[0] / sums[1] - 1, abs=1e-12)


@pytest.mark.parametrize(("product", "margin", "level"), [("endowment", 0.25, "passed"), ("annuity", -0.25, "warning")])
def test_a_higher_mortality_is_prudent_for_death_cover_and_not_for_annuities(product, margin, level):
    found = safety_margins(
        one_policy(product=product, tariff="classic"), of_tables(flat_table(0.01), flat_table(0.008))
    )
    assert found.summary().to_numpy() == pytest.approx(margin)
    assert [entry.level for entry in found.findings] == [level]
    assert found.short == [(product, "mortality")] * (margin < 0)


def test_each_decrement_of_disability_and_care_has_its_own_direction():
    """The first order has 1.2 times the onsets and deaths, and the reactivations over 1.2."""
    today = safety_margins(mixed_portfolio(120, products=("disability", "care")), full_bases()).summary()[0]
    found = today.droplevel(["product", "tariff"])
    assert found[["disability", "care", "reactivation"]].tolist() == pytest.approx([0.2, 0.2, 1 - 1 / 1.2])
    assert (found[["disabled_mortality", "care_mortality"]] < -0.19).all()


def test_without_both_orders_there_is_no_margin():
    assert safety_margins(one_policy(tariff="classic"), of_tables(None, flat_table(0.01))) is None
