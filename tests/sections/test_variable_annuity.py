"""The sections on variable annuities, from the study file to the report."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import bestand
from bestand import InputError
from bestand.sections.variable_annuity.keys import VariableAnnuityPortfolioSection, VariableAnnuitySection
from bestand.sections.variable_annuity.words import behaviour_words, sentences
from bestand.valuation import variable_annuity
from bestand.valuation.variable_annuity.in_force import COLUMNS
from tests.support import ROOT
from tests.valuation.variable_annuity.cases import larger

pytestmark = pytest.mark.slow

CONTRACT = "[variable_annuity.one]\npremium = 10000\nterm = 25\nrate = 0.04\nvolatility = 0.15\n"
TABLE = '[tables.flat]\nfile = "flat.csv"\n'


@pytest.fixture(scope="module")
def example(command, tmp_path_factory):
    """As it is shipped, but on coarser grids, to save time."""
    folder = tmp_path_factory.mktemp("annuities")
    assert command("init", folder, "--example", "variable-annuities").exit_code == 0
    text = (folder / "study.toml").read_text(encoding="utf-8")
    (folder / "study.toml").write_text(text.replace("\nterm = ", "\nrefinement = 0.6\nterm = "), encoding="utf-8")
    done = command("run", folder)
    assert done.exit_code == 0
    return folder, done.stdout, json.loads((folder / "results/results.json").read_text(encoding="utf-8"))


@pytest.fixture
def study(write):
    write("flat.csv", "age,sex,q\n" + "".join(f"{age},M,0.01\n{age},F,0\n" for age in range(30, 70)))
    return lambda text: write("study.toml", text)


def test_the_example_prints_the_published_fees_beside_ours(example):
    _, printed, figures = example
    assert "Bauer, Kling and Russ (2006), on a Gompertz law" in printed
    assert re.search(r"hold +0\.009 % +0\.01 % +0\.04\d % +0\.04 % +0\.140 % +0\.14 %", printed)
    assert len(figures["variable_annuity"]["paper"]["variants"]) == 86 + 3
    assert {entry["level"] for entry in figures["findings"]} == {"passed", "note"}


def test_the_example_meets_the_fees_recomputed_for_its_law(example, shared):
    expected = pd.read_csv(shared / "cases/variable-annuity-fees.csv", dtype=str)
    ours = pd.DataFrame(example[2]["variable_annuity"]["paper"]["variants"])
    for number in range(2, 8):
        theirs, own = (
            expected[expected["source"] == f"Table {number}"],
            ours[ours["table"].str.startswith(f"Table {number}")],
        )
        printed = own["published"].str.replace("[ %]", "", regex=True)
        assert sorted(printed) == sorted(theirs["published_pct"])
        theirs = theirs.assign(fee=pd.to_numeric(theirs["recomputed_gompertz_pct"], errors="coerce")).sort_values("fee")
        own = own.sort_values("fair_fee")
        assert list(own["outcome"] == "none") == list(own["fair_fee"].isna()) == list(theirs["fee"].isna())
        assert list(printed[own.index]) == list(theirs["published_pct"])
        noise = 300 * own["fair_fee_error"] * (own["method"] == "monte_carlo")
        gaps = np.abs(100 * own["fair_fee"].to_numpy() - theirs["fee"].to_numpy())
        assert not (gaps > theirs["tol_recomputed_pp"].astype(float).to_numpy() + noise.to_numpy()).any()


def test_the_model_points_stand_for_all_policies_and_read_back(example):
    folder, _, figures = example
    whole = figures["variable_annuity_portfolio"]["annuities"]
    few = whole["model_points"]
    assert few["points"] <= 150
    assert (few["policies"], few["account"]) == pytest.approx((2000, whole["account"]), rel=1e-9)
    assert (few["maturity"], few["fees"]) == pytest.approx((whole["maturity"], whole["fees"]), rel=0.01)
    assert few["greeks"]["delta"] == pytest.approx(whole["greeks"]["delta"], rel=0.01)

    text = (folder / "study.toml").read_text(encoding="utf-8")
    text = re.sub(r"(?s)\[variable_annuity\..*(?=\[variable_annuity_portfolio)|points = .*", "", text)
    text = text.replace('"annuities.csv"', '"results/model-points-annuities.csv"').replace(
        'language = "en"', 'language = "de"'
    )
    (folder / "again.toml").write_text(text, encoding="utf-8")
    again = bestand.run(folder / "again.toml", folder / "again")
    assert again.figures["variable_annuity_portfolio"]["annuities"]["net_cost"] == pytest.approx(
        few["net_cost"], rel=1e-12
    )
    assert "Nettokosten aller Verträge" in (folder / "again/report.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="would replace the input"):
        bestand.run(folder / "again.toml")


def test_a_section_gives_the_closed_form_and_the_same_bytes_twice(study):
    keys = (
        'age = 40\nmortality = "flat"\ndeath_benefit = "roll_up"\nroll_up_rate = "6 %"\nannuity_ratio = '
        "1.0\nfee = 0.01\n"
    )
    path = study(TABLE + CONTRACT + keys)
    run = bestand.run(path)
    own = run.figures["variable_annuity"]["one"]
    assert (own["fair_fee"], own["value"]) == (pytest.approx(0.00440992, abs=1e-6), pytest.approx(9042.5612, abs=0.05))
    assert any("behaviour = hold, sex = M" in entry["text"] for entry in run.figures["findings"])
    assert (run.folder / "results.json").read_bytes() == (
        bestand.run(path, path.parent / "b").folder / "results.json"
    ).read_bytes()
    assert len(run.plot().axes) == 1


def test_no_fee_is_null_and_a_fee_of_zero_or_below_is_given(study):
    dear = CONTRACT + 'accumulation_benefit = "roll_up"\nroll_up_rate = 0.06\n'
    cheap = CONTRACT.replace("one", "two") + 'surrender_charge = 0.05\nbehaviour = "schedule"\nsurrender_year = 1\n'
    idle = CONTRACT.replace("one", "three") + "withdrawal_rate = 0.07\nannuity_ratio = 1.2\ncorrelation = 0.3\n"
    run = bestand.run(study(dear + cheap + idle))
    figures, remarks = run.figures["variable_annuity"], [entry["text"] for entry in run.figures["findings"]]
    assert figures["three"]["fair_fee"] == 0
    assert sum("nobody withdraws" in text for text in remarks) == 1
    assert [text.partition("absent: ")[2] for text in remarks if "absent" in text] == ["annuity_ratio, correlation."]
    assert (figures["one"]["fair_fee"], figures["one"]["outcome"]) == (None, "none")
    assert (figures["two"]["fair_fee"], figures["two"]["outcome"]) == (pytest.approx(np.log(0.95)), "below_zero")


def test_the_report_says_when_the_holder_withdraws_and_surrenders():
    contract = variable_annuity.Contract(premium=10_000, term=25, withdrawal_rate=0.07)
    strategy = variable_annuity.Strategy(behaviour="fixed_withdrawals", first_withdrawal_year=2)
    text = sentences(*behaviour_words(strategy, contract)).en
    assert re.search(r"2 to 15, the holder requests 9,800\s€ in all. The holder surrenders on anniversary 16", text)


def test_without_a_rate_the_market_is_taken(study):
    market = "[market]\nrate = 0.03\nrate_volatility = 0\nequity_volatility = 0.2\nscenarios = 100\n"
    section = '[variable_annuity.one]\npremium = 1\nterm = 10\naccumulation_benefit = "return_of_premium"\nfee = 0.01\n'
    own = bestand.run(study(market + section)).figures["variable_annuity"]["one"]
    assert own["value"] == pytest.approx(larger(1, 10, 0.01, rate=np.log(1.03), sigma=0.2), abs=5e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('death_benefit = "rollup"', "line 8, variable_annuity.one.death_benefit.*'roll_up'"),
        ("withdrawl_rate = 0.07", "Did you mean 'withdrawal_rate'"),
        ('death_benefit = "roll_up"', "A roll-up needs its rate"),
        ("withdrawal_rate = 7", "at most 1"),
        ("withdrawal_rate = 0.07\nstep_up_years = [5, 30]\nstep_up_rate = 0.1", "within the term"),
        ("step_up_rate = 0.1", "needs a withdrawal_rate"),
        ("premium_term = 5", "need a regular_premium"),
        ("withdrawals = [1, 2]", 'set behaviour = "schedule"'),
        ("surrender_year = 3", "surrender_year has no effect"),
        ('behaviour = "fixed_withdrawals"\nsurrender_year = 1', "must come before the surrender_year"),
        ("lapse_rates = 0.03", 'Set behaviour = "lapse_table"'),
        ('mortality = "flot"', "Did you mean 'flat'"),
        ('mortality = "flat"', r"\[variable_annuity.one\] mortality: the table flat depends on age. Add age"),
        ('mortality = "flat"\nage = 60', "no rate for .*age 70"),
        ('behaviour = "optimal"\nrate_volatility = 0.01', "cannot be found with a curve or moving rates"),
        ('variants = "none.csv"', "there is no file"),
        ("[variable_annuity.two]\npremium = 1\nterm = 1\nrate = 0", "the key volatility is missing"),
        (
            '[variable_annuity_portfolio.p]\nfile = "flat.csv"\nrate = 0\nvolatility = 0.1',
            "needs the key valuation_date",
        ),
    ],
)
def test_check_names_what_is_wrong(study, keys, message):
    with pytest.raises(InputError, match=message):
        bestand.check(study(TABLE + CONTRACT + keys))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("row,volatilty\na,0.2\n", "Did you mean 'volatility'"),
        ("row,term\na,2.5\n", "row 2, column 'term'"),
        ("row,death_benefit\na,ratchet\nb,roll_up\n", "row 3: A roll-up needs its rate"),
        ("row;behaviour;withdrawals\na;schedule;700,700\n", "row 2, column 'withdrawals'.*several ways"),
        ("row;behaviour;withdrawals\na;schedule;500 1.500\n", "no thousands marks"),
        ("row,term\na,5\na,6\n", "same table, row and column"),
        ("row,mortality\na,other\n", r"row 2: there is no section \[assumptions.other\]"),
        ("row,behaviour\na,fixed_withdrawals\n", "v.csv, row 2: the behaviour fixed_withdrawals needs"),
    ],
)
def test_check_names_the_bad_row_of_the_variants(study, write, content, message):
    write("v.csv", content)
    with pytest.raises(InputError, match=message):
        bestand.check(study(CONTRACT + 'variants = "v.csv"'))


def test_the_manual_names_every_key_column_and_public_name():
    page = (ROOT / "docs/models/variable-annuities.md").read_text(encoding="utf-8")
    manual = (
        page
        + (ROOT / "docs/files.md").read_text(encoding="utf-8")
        + (ROOT / "docs/study.md").read_text(encoding="utf-8")
    )
    names = [*VariableAnnuitySection.model_fields, *(column.name for column in COLUMNS), *variable_annuity.__all__]
    assert [name for name in names if not re.search(rf"`{name}[`(]", page)] == []
    assert [key for key in VariableAnnuityPortfolioSection.model_fields if f"`{key}`" not in manual] == []
