import pandas as pd
import pytest

from bestand import InputError
from bestand.valuation import PortfolioLayout, read_portfolio
from bestand.valuation.contracts.portfolio import combine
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


def test_an_empty_frame_is_an_input_error():
    with pytest.raises(InputError, match="empty"):
        read_portfolio(pd.DataFrame(), TODAY)


def test_ids_that_clash_between_extracts_get_a_prefix():
    both = combine({"a": one_policy(policy_id="1"), "b": one_policy(policy_id="1")})
    assert both.policies["policy_id"].tolist() == ["a:1", "b:1"]


def test_a_first_premium_that_is_taken_as_unpaid_is_a_warning():
    findings = one_policy(duration=0, premium_term=1).sources[0].findings
    assert [entry.level for entry in findings if "first premium still to come" in entry.text.en] == ["warning"]


DEFAULTS = {"product": "term", "guaranteed_rate": 0.01, "tariff": "t"}
POINT = {"POLICY_NUMBER": "B1", "AGE_AT_ENTRY": 40, "SEX": "F", "SUM_ASSURED": 5000, "ANNUAL_PREM": 99.5}
POINT |= {"INIT_POLS_IF": "2.500", "POL_TERM_Y": 30, "PREM_PAYBL_M": 240, "DURATIONIF_M": 120}


def read_point(write, change, **keys):
    point = {name: str(value) for name, value in (POINT | change).items() if value is not None}
    path = write("a.rpt", f"NUMLINES,1\n!,{','.join(point)}\n*,{','.join(point.values())}\n")
    return read_portfolio(path, TODAY, PortfolioLayout(defaults=DEFAULTS, **keys))


@pytest.mark.parametrize(
    ("change", "issue"),
    [
        ({}, "2016-01-01"),
        ({"DURATIONIF_M": 30}, "2023-07-01"),
        ({"PREM_PAYBL_M": None, "PREM_PAYBL_Y": 20, "POL_TERM_Y": None, "POL_TERM_M": 360}, "2016-01-01"),
        ({"ENTRY_YEAR": 2015, "ENTRY_MONTH": 7, "DURATIONIF_M": 126, "PREM_PAYBL_Y": 20}, "2015-07-01"),
        ({"EFF_YEAR": 2015, "EFF_MONTH": 7, "EFF_DAY": 20, "DURATIONIF_M": 126}, "2015-07-20"),
        ({"ENTRY_YEAR": 2016, "ENTRY_MONTH": 1, "EFF_YEAR": 2020, "EFF_MONTH": 7, "EFF_DAY": 20}, "2016-01-01"),
    ],
)
def test_prophet_names_need_no_mapping(write, change, issue):
    portfolio = read_point(write, change)
    names = ["policy_id", "entry_age", "sex", "benefit", "premium", "weight", "term", "premium_term", "issue_date"]
    assert portfolio.policies.loc[0, names].tolist() == ["B1", 40, "F", 5000, 99.5, 2.5, 30, 20, pd.Timestamp(issue)]
    assert "warning" not in [entry.level for entry in portfolio.sources[0].findings]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"PREM_PAYBL_M": 245}, "row 3, column 'PREM_PAYBL_M', value '245': the months are no whole years"),
        ({"PREM_PAYBL_M": ""}, "'PREM_PAYBL_M': the value is missing"),
        ({"DURATIONIF_M": ""}, "'DURATIONIF_M': the value is missing"),
        ({"PREM_PAYBL_Y": 19}, "agree with PREM_PAYBL_Y"),
        ({"EFF_YEAR": 2015, "EFF_MONTH": 2, "EFF_DAY": 30}, "'EFF_DAY', value '30'"),
        ({"SEX": 0}, "'SEX', value '0'.*codes = "),
    ],
)
def test_bad_model_points(write, change, message):
    with pytest.raises(InputError, match=message):
        read_point(write, change)


def test_a_coded_sex_is_read_with_codes(write):
    assert read_point(write, {"SEX": 1}, codes={"sex": {"0": "M", "1": "F"}}).policies["sex"][0] == "F"


def test_months_in_force_that_contradict_the_issue_date_are_a_warning(write):
    findings = read_point(write, {"ENTRY_YEAR": 2015, "ENTRY_MONTH": 1}).sources[0].findings
    assert [entry.level for entry in findings if "DURATIONIF_M does not fit" in entry.text.en] == ["warning"]


def test_prophet_names_stay_attributes_in_a_file_that_is_complete_without_them():
    portfolio = one_policy(INIT_POLS_IF=3, ENTRY_YEAR=1999, ENTRY_MONTH=1)
    assert portfolio.policies.loc[0, ["weight", "INIT_POLS_IF", "ENTRY_YEAR"]].tolist() == [1, "3", "1999"]
    assert any("INIT_POLS_IF is only an attribute" in entry.text.en for entry in portfolio.sources[0].findings)


@pytest.mark.parametrize("name", ["C123456.PRO", "C123456.rpt"])
def test_the_public_model_points(shared, name):
    policies = read_portfolio(
        shared / "data/portfolios/prophet" / name, TODAY, PortfolioLayout(defaults=DEFAULTS)
    ).policies
    assert policies["premium_term"].tolist() == [21, 20, 5]
    assert policies["issue_date"].astype(str).tolist() == ["2013-03-11", "2018-09-30", "2017-09-21"]
