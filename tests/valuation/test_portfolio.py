import pandas as pd
import pytest

from bestand import InputError
from bestand.valuation import read_portfolio
from bestand.valuation.portfolio import combine
from tests.support import TODAY, one_policy, random_policies


@pytest.mark.parametrize(
    "form",
    [
        {"entry_age": 40, "duration": 10},
        {"age": 50, "duration": 10},
        {"birth_date": "01.03.1976", "issue_date": "01.01.2016"},
        {"entry_age": 40, "issue_year": 2016, "issue_month": 1},
    ],
)
def test_every_form_of_age_and_date_gives_the_same_policy(form):
    policy = one_policy(**{"entry_age": None, "duration": None} | form).policies.iloc[0]
    assert (policy["entry_age"], policy["issue_date"]) == (40, pd.Timestamp("2016-01-01"))


def test_ended_policies_are_counted_and_left_out():
    frame = random_policies(3, issue_date=["2005-12-31", "2006-01-01", "2006-01-02"], term=20, premium_term=0)
    portfolio = read_portfolio(frame, TODAY, name="old")
    assert (portfolio.ended, portfolio.policies["policy_id"].tolist()) == (1, ["old:2", "old:3"])


def test_a_paid_up_policy_pays_no_premium():
    assert one_policy(premium_term=20, status="beitragsfrei").policies["premium_term"][0] == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"guaranteed_rate": 2.75}, "column 'guaranteed_rate', value '2.75'"),
        ({"premium_term": 99}, "longer than the term"),
        ({"benefit": -1}, "below 0"),
        ({"product": "Fonds"}, "code is unknown"),
        ({"issue_date": "2026-02-01"}, "after the valuation date"),
        ({"policy_id": "A"}, "row 2.*same id"),
        ({"term": 41.5}, "no whole number"),
    ],
)
def test_bad_policies(change, message):
    with pytest.raises(InputError, match=message):
        read_portfolio(random_policies(2, **change), TODAY)


def test_ids_that_clash_between_extracts_get_a_prefix():
    both = combine({"a": one_policy(policy_id="1"), "b": one_policy(policy_id="1")})
    assert both.policies["policy_id"].tolist() == ["a:1", "b:1"]


def test_a_first_premium_that_is_taken_as_unpaid_is_a_warning():
    findings = one_policy(duration=0, premium_term=1).sources[0].findings
    assert [entry.level for entry in findings if "first premium still to come" in entry.text.en] == ["warning"]
