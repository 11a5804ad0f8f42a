"""The company model against its twin, a case worked by hand, closed forms and its own identities.

All that needs its kernel is in this file, so that one process compiles it.
"""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bestand
from bestand import CheckError, InputError
from bestand.reports.content import Checks, Table, cell_text
from bestand.sections import SECTIONS
from bestand.sections.company.section import COMPANY
from bestand.study.inputs import read_inputs
from bestand.study.stages import compute
from bestand.valuation import Bases, Curve, Decrement, Market, Rules, Tariff, project, read_portfolio, simulate
from bestand.valuation.company import CompanyRules, Management, risk_margin, value_company
from bestand.valuation.company.assets import Assets
from bestand.valuation.company.liabilities import InForce
from bestand.valuation.company.model import LEDGER, Company, certain
from bestand.valuation.definitions import Klassik, net_return
from bestand.valuation.definitions.klassik import value_klassik
from bestand.valuation.projection.flows import BENEFITS
from tests import support
from tests.support import CURVE, ROOT, flat_table, full_bases, makeham, mixed_portfolio, mortality_table, one_policy
from tests.valuation.company import twin

PAST = {"reference_rate": 0.0157, "past_rates": [0.0085, 0.0096, 0.0023, -0.0019, 0.0009, 0.02, 0.03, 0.0257, 0.0262]}
BARE = {"tax_rate": 0, "capital_ratio": 0, "free_rfb": 0, "zzr": False}
FLAT = Curve.flat(0.03)
SHORT = {"term": 6, "issue_date": pd.Timestamp("2024-04-01"), "premium_term": 6}


def unit_costs(year, product):
    return {"policy": 30 * 1.02 ** (year - 2025), "premium": 0.02, "sum": 1e-4, "case": 80.0}


def levels(value):
    return {entry.text.en.split()[1]: entry.level for entry in value.findings}


def assert_like_the_twin(portfolio, bases, rules, market):
    scenarios = simulate(CURVE, market, years=portfolio.years)
    paths = Company.set_up(portfolio, bases, CURVE, rules).run(scenarios)
    expected = twin.present_values(portfolio, bases, scenarios, rules)
    assert len(expected) == 8
    for name, values in expected.items():
        np.testing.assert_allclose(getattr(paths, name), values, 0, 1e-9 * paths.benefits.max(), err_msg=name)


@pytest.mark.slow
def test_all_six_products_agree_with_the_twin():
    rules = CompanyRules(
        **PAST, rational_share=0.5, dynamic_lapse=10, terminal_bonus_share=0.3, terminal_fund=3000, bond_gains=-0.05
    )
    bases = replace(full_bases(), unit_costs=unit_costs)
    assert_like_the_twin(mixed_portfolio(6, guaranteed_rate=0.0275), bases, rules, Market(scenarios=16))


@pytest.mark.slow
def test_a_company_in_distress_agrees_with_the_twin():
    """It is written down, takes from its RfB and its terminal bonuses, and borrows."""
    rules = CompanyRules(**PAST, equity_quota=0.9, emergency_share=0.8, terminal_bonus_share=0.6, terminal_fund=5000)
    portfolio = mixed_portfolio(4, products=["endowment"], **SHORT, minimum_rate=[0, None, None, 0])
    assert_like_the_twin(portfolio, full_bases(), rules, Market(scenarios=64, equity_volatility=0.8))


@pytest.mark.slow
@settings(max_examples=10)
@given(
    st.integers(0, 1000),
    st.fixed_dictionaries(
        dict.fromkeys(
            ["rational_share", "emergency_share", "terminal_bonus_share", "policyholder_share", "gain_realisation"],
            st.sampled_from([0.0, 0.4, 1.0]),
        )
        | dict.fromkeys(["zzr", "profit_sharing", "realise_for_guarantees"], st.booleans())
        | {
            "equity_quota": st.sampled_from([0.0, 0.3]),
            "equity_gains": st.sampled_from([0.0, 0.25]),
            "reinvestment_term": st.integers(1, 15),
            "bond_ladder": st.sampled_from([None, [1, 0, 3, 0, 0, 0, 0, 2]]),
            "coupons": st.sampled_from([None, 0.01, 0.05]),
            "investment_costs": st.sampled_from([0.0, 0.002]),
            "free_rfb": st.sampled_from([None, 0.0, 50_000.0]),
            "equity": st.sampled_from([None, 0.0, 9000.0]),
        }
    ),
)
def test_any_rules_agree_with_the_twin(seed, keys):
    portfolio = support.random_portfolio(3, seed, **SHORT)
    assert_like_the_twin(portfolio, support.bases(), CompanyRules(**PAST, **keys), Market(scenarios=8))


@pytest.mark.slow
def test_the_three_years_in_the_manual_hold_to_the_cent():
    page = (ROOT / "docs/models/company.md").read_text(encoding="utf-8")
    exec(re.search(r"(?s)```python\n(.*?)```", page)[1], names := {})
    value, case = names["company"], page.partition("## Three years")[2].partition("## Python")[0]
    rows = re.findall(r"(?m)^\| `(\w+)` \| [^|`]+ \| ([\d,.]+) \| ([\d,.]+) \| ([\d,.]+) \|$", case)
    assert len(rows) == 12
    for line, *amounts in rows:
        assert [f"{own + 0:,.2f}" for own in value.ledger[line][1:]] == amounts, line
    keys = ("guaranteed_benefits", "future_bonuses", "tax", "shareholder_value", "assets")
    assert " | ".join(f"{getattr(value.figures, key):,.2f}" for key in keys) in case
    assert value.ledger["declared_rate"][:3].round(6).tolist() == [0.03, 0.035, 0.037416]
    assert value.ledger["reference_rate"].round(6).tolist() == [0.0157, 0.0157, 0.017, 0.0182]
    friction = sum(0.3 * 0.03 * equity / 1.03 ** (t + 1) for t, equity in enumerate([2000, 2060, 2132.10]))
    assert value.figures.frictional_cost == pytest.approx(friction, abs=0.005)
    assert value.figures.pvfp == pytest.approx(2705.67 - 2000 + friction, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("term", "reference"),
    [(10, 0.0157), (30, 0.0157), (30, 0.035), (30, 0.04)],
    ids=["short", "long", "equal", "above"],
)
def test_the_zzr_is_the_reserve_with_15_years_at_the_lower_rate(term, reference):
    """§ 5 (4) DeckRV, for an endowment with yearly premiums and a bonus, five years after its issue."""
    q, rate = makeham(40 + np.arange(term + 5)), 0.035

    def values(rates, q):
        alive, v = np.cumprod([1, *(1 - q)]), np.cumprod([1, *(1 / (1 + rates))])
        return (alive[:-1] * q) @ v[1:] + alive[-1] * v[-1], alive[:-1] @ v[:-1]

    premium = np.divide(*values(np.full(term + 5, rate), q))
    lower = np.where(np.arange(term) < 15, min(rate, reference), rate)
    cover, annuity = np.subtract(values(lower, q[5:]), values(np.full(term, rate), q[5:]))
    policy = one_policy(duration=5, term=term + 5, premium_term=term + 5, benefit=1000, bonus=200, tariff="plain")
    bases = Bases({"plain": Tariff(table=mortality_table())}, [Decrement("lapse", flat_table(0.1))])
    company = Company.set_up(policy, bases, FLAT, CompanyRules(reference_rate=reference, rational_share=0))
    assert company.opening.zzr == pytest.approx(1200 * cover - 1000 * premium * annuity, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("floor", [None, 0.0], ids=["classic", "capital-efficient"])
def test_with_its_net_return_one_contract_is_the_klassik_example(floor):
    contract = Klassik(capital_efficient=floor is not None, floor=floor)
    scenarios = simulate(Curve.flat(0.015), Market(scenarios=200), years=30)

    def earned(position):
        return net_return(position.scenarios, contract)[min(position.year, 29), position.paths]

    policy = one_policy(term=30, benefit=10_000 * 1.009**30, guaranteed_rate=0.009, minimum_rate=floor)
    own = Management(net_return=earned, declared_rate=lambda position: 0.9 * earned(position), allocation=lambda *_: 0)
    figures = value_company(policy, Bases(), scenarios, CompanyRules(**BARE), own).figures
    expected = value_klassik(contract, scenarios)
    assert expected.og1 > 0.005
    for key in ("og1", "og1_se", "og2", "og2_se"):
        assert getattr(figures, key) == pytest.approx(10_000 * getattr(expected, key), rel=1e-9)
    assert figures.leakage is figures.og2_policyholders is None


@pytest.mark.slow
def test_statistical_holders_with_no_bonus_have_the_cash_flows_of_the_projection():
    portfolio, bases = mixed_portfolio(6, 1), replace(full_bases(), unit_costs=unit_costs)
    flows = project(portfolio, bases, CURVE, Rules(profit_sharing=False)).flows.sum()
    company = Company.set_up(portfolio, bases, CURVE, CompanyRules(profit_sharing=False, rational_share=0))
    ledger = company.run(certain(CURVE, company.years), keep=LEDGER).ledger
    flows["benefits"] = flows[list(BENEFITS)].sum()
    for name in ("premiums", "benefits", "expenses", "risk_result"):
        assert ledger[name][:, 0].sum() == pytest.approx(flows[name], rel=1e-9)


@pytest.fixture(scope="module")
def book():
    """Its guarantee is near the market rate."""
    return support.random_portfolio(
        8, term=12, issue_date=pd.Timestamp("2022-10-01"), guaranteed_rate=0.0325, premium_term=1
    )


@pytest.fixture(scope="module")
def scenarios(book):
    return simulate(CURVE, Market(scenarios=10_000), years=book.years)


@pytest.fixture(scope="module")
def value(book, scenarios):
    rules = CompanyRules(rational_share=0.5, investment_costs=0.001, bond_gains=0.05, stress_scenarios=64)
    heavier = replace(support.bases(), decrements=support.bases(lapse=0.06).decrements)
    margins = {"lapse": 1.5, "given": heavier, "expenses": 1.0}
    return value_company(book, support.bases(), scenarios, rules, margins=margins, sensitivities=True)


@pytest.mark.slow
@pytest.mark.parametrize("shift", [-0.02, 0.0, 0.02])
def test_nothing_leaks(value, scenarios, shift):
    curve = CURVE.shifted(shift)
    ce, paths = value.company.run(certain(curve, scenarios.years)), value.company.run(scenarios.variant(curve))
    leakage, error = scenarios.mean(paths.leakage)
    assert abs(ce.leakage[0]) < 1e-9 * ce.assets[0]
    assert abs(leakage) < min(3 * error, 0.002 * ce.assets[0])


@pytest.mark.slow
def test_the_parts_sum_to_their_wholes_and_both_sides_agree(value):
    f = value.figures
    assert f.best_estimate == pytest.approx(f.guaranteed_benefits + f.future_bonuses + f.time_value)
    assert f.mcev == pytest.approx(f.equity + f.pvfp - f.tvog - f.frictional_cost - f.non_hedgeable_cost)
    assert abs(f.og2 - f.og2_policyholders) < 3 * f.leakage_se < f.og2
    assert levels(value)["leakage"] == "passed"
    assert value.summary().loc["og1"].tolist() == [f.og1, f.og1_se]


@pytest.mark.slow
def test_a_path_does_not_depend_on_its_block(value, scenarios):
    np.testing.assert_allclose(value.company.run(scenarios.first(6), threads=1).tax, value.paths.tax[:6], 1e-12)


@pytest.mark.slow
def test_a_margin_is_the_difference_of_two_runs(value):
    assert value.margins["expenses"].best_estimate == pytest.approx(0, abs=1e-6)
    assert value.margins["lapse"].shareholder_value == pytest.approx(value.margins["given"].shareholder_value)
    assert value.margins["lapse"].best_estimate == value.stresses["lapse_up"].best_estimate != 0


@pytest.mark.slow
def test_a_sensitivity_is_the_difference_of_two_valuations(value, book, scenarios):
    first, second = (
        value_company(book, support.bases(), scenarios.first(64), value.rules.model_copy(update=keys)).figures
        for keys in ({}, {"rational_share": 1.0})
    )
    for key in ("og1", "og2", "shareholder_value"):
        expected = getattr(second, key) - getattr(first, key)
        assert getattr(value.sensitivities["all_rational"], key) == pytest.approx(expected)
    assert value.sensitivities["more_equities"].og1 > 0
    assert "half_rational" not in value.sensitivities
    assert value.sensitivities["other_emergency"].og1 < 0 < value.sensitivities["higher_share"].best_estimate


@pytest.mark.slow
def test_the_risk_margin_of_an_annuity_is_its_closed_form():
    """With no bonus, the capital is the rise in the annuity's value, and runs off like that value."""
    policy = one_policy(product="annuity", entry_age=70, term=5, benefit=1000, guaranteed_rate=0.01)
    bases = Bases(decrements=[Decrement("mortality", flat_table(0.1))])
    rules = CompanyRules(**BARE, profit_sharing=False)
    figures = value_company(policy, bases, certain(FLAT, policy.years), rules).figures
    best, longer = (1000 * (survival / 1.03) ** np.arange(5) for survival in (0.9, 0.92))
    capital = longer.sum() - best.sum()
    held = sum(best[t + 1 :].sum() * 1.03**t / best[1:].sum() / 1.03 ** (t + 1) for t in range(4))
    assert (figures.best_estimate, figures.risk_capital) == pytest.approx((best.sum(), capital))
    assert (figures.risk_margin, figures.non_hedgeable_cost) == pytest.approx([0.06 * capital * held] * 2)


def test_risks_are_joined_with_their_correlations():
    losses = {"mortality": 3, "longevity": 4, "disability": -5, "expenses": 0, "lapse_up": 1, "lapse_down": 2}
    capital = risk_margin.capital({name: loss + np.array([-0.5, 0.5]) * bool(loss) for name, loss in losses.items()})
    assert capital.mean() == pytest.approx((9 + 16 + 4 - 2 * 0.25 * 3 * 4 + 2 * 0.25 * 4 * 2) ** 0.5)


@pytest.mark.slow
def test_a_stress_meets_only_its_products():
    portfolio = mixed_portfolio(2, products=["term", "annuity"], **SHORT | {"premium_term": 1})
    shared = Decrement("mortality", mortality_table(), ["term", "annuity"])
    apart = [replace(shared, products=["term"]), replace(shared, table=flat_table(0.02), products=["annuity"])]
    rules, paths = CompanyRules(profit_sharing=False), certain(FLAT, portfolio.years)
    one, other = (
        value_company(portfolio, replace(full_bases(), decrements=own), paths, rules).stresses
        for own in ([shared], apart)
    )
    assert list(one) == ["mortality", "longevity", "expenses"]
    assert one["mortality"].best_estimate == pytest.approx(other["mortality"].best_estimate)
    assert 0 < one["longevity"].best_estimate != pytest.approx(other["longevity"].best_estimate)


def small(policy=None, scenarios=None, management=None, **keys):
    paths = scenarios or certain(FLAT, 3)
    return value_company(policy or one_policy(term=3), Bases(), paths, CompanyRules(**keys), management)


@pytest.mark.slow
def test_a_balance_sheet_that_does_not_balance_stops_the_run(monkeypatch):
    advance = InForce.advance
    monkeypatch.setattr(InForce, "advance", lambda own, year, *more: advance(own, year, *more) + 1e-3 * (year == 1))
    with pytest.raises(CheckError, match="does not balance in year 2 of scenario 1"):
        small()


@pytest.mark.slow
def test_a_leak_on_the_certain_path_stops_the_run(monkeypatch):
    earn = Assets.earn
    monkeypatch.setattr(Assets, "earn", lambda own, prices, growth: earn(own, prices, growth + 1e-5))
    with pytest.raises(CheckError, match="leaks"):
        small()


@pytest.mark.slow
def test_leaking_and_noisy_scenarios_are_findings():
    paths = simulate(FLAT, Market(scenarios=400), years=3)
    drifting = replace(paths, equity=paths.equity * 1.05 ** np.arange(4)[:, None])
    assert levels(small(scenarios=drifting, equity_quota=0.5))["leakage"] == "failed"
    assert levels(small(scenarios=paths.first(16), equity_quota=1))["leakage"] == "warning"


@pytest.mark.slow
def test_what_is_assumed_is_said():
    policies = one_policy(term=3, reserve=200.0).policies
    late = read_portfolio(policies.drop(columns="issue_date").assign(duration=0), date(2027, 12, 31))
    text = " ".join(entry.text.en for entry in small(late).findings if entry.level == "warning")
    for words in ("equity, free_rfb, bond_gains", "No declared_rate", "reference_rate, past_rates", "21 € above"):
        assert words in text
    assert set(levels(small(equity=2, free_rfb=2, bond_gains=0, declared_rate=0.03)).values()) == {"passed"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "message"),
    [(lambda _: np.nan, "gives nan in year 0"), (lambda _: 5, "from 0 to 1"), (lambda _: [0.1] * 3, r"shape \(3,\)")],
)
def test_a_bad_rule_is_named(rule, message):
    with pytest.raises(InputError, match=f"the rule equity_quota .*{message}"):
        small(management=Management(equity_quota=rule))


STUDY = """valuation_date = 2025-12-31
language = "{language}"
[portfolio.book]
file = "book.csv"
[market]
rate = 0.03
scenarios = 32
"""


@pytest.fixture
def study(write):
    policies = support.random_policies(30, **SHORT).drop(columns="tariff")
    write("book.csv", policies.to_csv(index=False))
    return lambda more, language="de": write("study.toml", STUDY.format(language=language) + more)


def computed(study):
    """The figures of the company, and the words of its part of the report."""
    done = compute(read_inputs(study, SECTIONS), SECTIONS)
    cells = []
    for block in COMPANY.chapters[0].blocks(done):
        cells += [cell for row in block.rows for cell in row] if isinstance(block, Table) else []
        cells += [entry.text for _, entry in block.findings] if isinstance(block, Checks) else []
    return COMPANY.figures(done)["company"], [cell_text(cell, done.keys.language) for cell in cells]


@pytest.mark.slow
def test_an_empty_section_runs_on_all_policies(study):
    figures, cells = computed(study("[company]"))
    keys = (
        "assets best_estimate guaranteed_benefits future_bonuses og1 og2 pvfp tvog mcev leakage leakage_se leakage_ce"
    )
    assert all(isinstance(figures[key], float) for key in keys.split())
    assert figures["assets"] == pytest.approx(1.045 * figures["opening"]["reserve"] + figures["opening"]["zzr"])
    assert len(figures["sensitivities"]) == 10
    assert cells[cells.index("MCEV") + 1] == f"{figures['mcev']:,.0f}".replace(",", ".")
    assert "Anteil finanzrationaler Kunden: 50\N{NO-BREAK SPACE}%" in cells


@pytest.mark.slow
def test_the_model_points_are_held_against_all_policies(study):
    more = "[compression]\npoints = 20\n[company]\nseriatim = true\nsensitivities = false\nmargins = { expenses = 1.1 }"
    figures, cells = computed(study(more, "en"))
    assert figures["opening"]["reserve"] == pytest.approx(figures["seriatim"]["opening"]["reserve"])
    assert figures["best_estimate"] == pytest.approx(figures["seriatim"]["best_estimate"], rel=0.01)
    assert any(cell.startswith("The model points miss the best estimate") for cell in cells)
    assert "Expenses ×\N{NO-BREAK SPACE}1.1" in cells


def test_shared_keys_follow_the_standard_procedure_unless_given():
    rules = CompanyRules(equity_quota=0.1).following(Rules(equity_quota=0.2, rational_share=0.3))
    assert (rules.equity_quota, rules.rational_share) == (0.1, 0.3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("tax_rat = 0.3", "Did you mean 'tax_rate'"),
        ("tax_rate = 30", "tax_rate"),
        ("rfb_lower = 0.05", "rising order"),
        ("past_rates = [0.01, 0.02]", "nine years"),
        ("bond_ladder = [0, 0]", "no bonds"),
        ("coupons = [0.01, 0.02]\nbond_ladder = [1, 1, 1]", "2 coupons for a ladder of 3"),
        ("coupons = 0.01\nbond_gains = 0.1", "only one of the two"),
        ("margins = { expense = 1.1 }", "Did you mean 'expenses'"),
        ("margins = { expenses = 110 }", "write 1.1"),
    ],
)
def test_a_bad_key_is_named_with_its_cure(study, keys, message):
    with pytest.raises(InputError, match=rf"company.*{message}"):
        bestand.check(study(f"[company]\n{keys}"))
