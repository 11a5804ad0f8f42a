"""An override changes the rates that it names and no others: in this run, in a kept file, and as last year's table."""

import numpy as np
import pandas as pd
import pytest

import bestand
from bestand.assumptions.adoption import adopt
from bestand.assumptions.overrides import apply_overrides
from bestand.tables import RateTable
from bestand.valuation import Bases, Decrement
from tests.assumptions.test_overrides import override
from tests.sections.test_effects import overriding, said
from tests.support import makeham, random_portfolio

POLICIES = """product,sex,channel,age,duration,term,premium_term,benefit,guaranteed_rate,tariff
deferred_annuity,M,online,60,30,35,35,100000,0.01,K
"""
TOP = """valuation_date = 2025-12-31
language = "en"
tables.q.file = "q.csv"
tariffs.K.table = "q"
portfolio.p.file = "p.csv"
"""
GIVEN = '[assumptions.mortality]\ntable = "q"\n'
FITTED = '[assumptions.mortality]\ncells = "cells.csv"\nexposure = "initial"\nformula = "sex"\nreference = "q"\n'
AGES = np.arange(122)
Q = np.append(makeham(AGES[:-1], 1.0), 1)
YOUNG = overriding("{ entry_age = [20, 40] }", "factor = 0.8")
ELSEWHERE = (
    overriding('{ sex = "F", duration = 0 }', "factor = 0.9")
    + overriding("{ duration = [0, 4] }", "factor = 0.5")
    + overriding('{ product = "Risiko", issue_year = "2022+" }', "factor = 0.7")
)


def value_by_hand(factor):
    """The capital buys an annuity on the tariff. Until then no premium is due and a death pays the reserve."""
    v, k = 1 / 1.01, np.arange(57)

    def annuity(q):
        return (v**k * np.append(1, np.cumprod(1 - q[65:121]))).sum()

    q = np.append(factor * Q[:-1], 1)
    alive = np.append(1, np.cumprod(1 - q[60:65]))
    return 1e5 * v**5 * (1 - alive[5] + alive[5] * annuity(q) / annuity(Q))


@pytest.fixture
def run(write, tmp_path):
    write("p.csv", POLICIES.replace("35,35", "35,0"))
    pd.DataFrame({"age": AGES, "q": Q}).to_csv(tmp_path / "q.csv", index=False)
    axes = {"year": [2023, 2024], "sex": ["F", "M"], "channel": ["bank", "agent"], "entry_age": [30, 50]}
    axes |= {"duration": range(20), "product": ["term"]}
    cells = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    cells = cells.assign(age=cells["entry_age"] + cells["duration"], issue_year=cells["year"] - cells["duration"])
    cells = cells.assign(exposure=10_000, events=np.round(10_000 * Q[cells["age"]]))
    cells.query("year == 2023").to_csv(tmp_path / "cells.csv", index=False)
    cells.to_csv(tmp_path / "later.csv", index=False)

    def run(out, text, top="formats = []\n"):
        return bestand.run(write("study.toml", top + TOP + text), tmp_path / out).figures

    return run


@pytest.mark.slow
def test_a_deferred_annuity_meets_only_the_overrides_that_name_it(run):
    effects = run("old", GIVEN + YOUNG + ELSEWHERE)["effects"]["overrides"]["mortality"]
    assert [row["total"] for row in effects] == pytest.approx([value_by_hand(0.8) - value_by_hand(1), 0, 0, 0])

    previous = 'formats = []\nprevious = "old"\n'
    found = run("new", GIVEN, previous)["effects"]["previous"]["all"]["total"]
    assert found == pytest.approx(value_by_hand(1) - value_by_hand(0.8))
    kept = 'tables.kept.file = "old/tables/mortality.csv"\n' + GIVEN.replace('"q"', '"kept"')
    assert said(run("kept", kept, previous)) == "note: The best estimates are last year's."


@pytest.mark.slow
def test_a_copy_of_the_file_says_all_and_takes_further_overrides(run, write, tmp_path):
    run("old", GIVEN + YOUNG + ELSEWHERE)
    write("copy.csv", (tmp_path / "old/tables/mortality.csv").read_text())
    more = overriding('{ entry_age = "30+", product = "deferred_annuity" }', "factor = 0.5")
    figures = run("new", 'tables.kept.file = "copy.csv"\n' + GIVEN.replace('"q"', '"kept"') + more)
    assert figures["effects"]["overrides"]["mortality"][0]["total"] == pytest.approx(
        value_by_hand(0.4) - value_by_hand(0.8)
    )


def test_on_a_select_table_the_entry_age_of_an_override_stays_that_at_issue():
    select = RateTable("t", {"duration": pd.Index([0, 1])}, np.array([0.01, 0.02]), frozenset({"duration"}))
    table = apply_overrides(adopt(select, "mortality"), [override({"entry_age": [20, 40]}, factor=0.5)]).table
    book = random_portfolio(1)
    book.policies[["product", "entry_age", "term"]] = "deferred_annuity", 30, 35
    years = np.array([[0], [34], [35], [36]])
    q = Bases(decrements=[Decrement("mortality", table)]).best_estimate("mortality", book, years, years >= 0)
    assert q.ravel().tolist() == [0.005, 0.01, 0.005, 0.01]


@pytest.mark.slow
def test_a_fit_with_groups_is_drawn_loaded_and_tested_next_year(run, tmp_path):
    overrides = YOUNG + overriding('{ channel = "bank", duration = [0, 4] }', "factor = 2")
    loaded = '[first_order.F]\nof = "mortality"\nrisk = "survival"\nerror = 0.1\nchange = 0\nreason = "r"\n'
    loaded += "lives = 100000\nages = [65, 90]\nunisex = { men = 0.6, age = 65 }\n"
    run("old", FITTED + overrides + loaded, 'formats = ["html"]\n')
    table = pd.read_csv(tmp_path / "old/tables/mortality.csv", index_col=[0, 1, 2, 3, 4])["q"]
    assert table.index.names == ["sex", "entry_age", "channel", "policy_duration", "age"]
    assert table["M", "20..40", "bank", "<5", 32] == pytest.approx(1.6 * table["M", "41+", "(other)", "5+", 32])

    figures = run("new", FITTED.replace("cells.csv", "later.csv"), 'formats = ["html"]\nprevious = "old"\n')
    cells = pd.read_csv(tmp_path / "cells.csv")
    plain = table.xs(("41+", "(other)", "5+"), level=[1, 2, 3])[list(zip(cells["sex"], cells["age"], strict=True))]
    factors = np.where(cells["entry_age"] == 30, 0.8, 1) * (1 + (cells["channel"] == "bank") * (cells["duration"] < 5))
    assert figures["assumptions"]["mortality"]["loebus"]["expected"] == pytest.approx(1e4 * plain.to_numpy() @ factors)


@pytest.mark.slow
@pytest.mark.parametrize("formula", ['formula = "sex"\n', ""])
def test_a_table_with_groups_lends_its_shape(run, tmp_path, formula):
    later = FITTED.replace("mortality", "active_mortality").replace('formula = "sex"\n', formula)
    early = overriding('{ channel = "bank", duration = [0, 4] }', "factor = 2")
    run("old", FITTED + early + later.replace('"q"', '"mortality"'), 'formats = ["html"]\n')
    run("new", 'tables.kept.file = "old/tables/mortality.csv"\n' + later.replace('"q"', '"kept"'))
    for folder in ("old", "new"):
        rates = pd.read_csv(tmp_path / folder / "tables/active_mortality.csv").query("sex == 'M' and age == 32")
        force = -np.log1p(-rates.set_index(["channel", "policy_duration"])["q"])
        assert force["bank", "<5"] / force["bank", "5+"] == pytest.approx(2, rel=0.01)
        assert force["(other)", "<5"] == force["bank", "5+"]


@pytest.mark.parametrize("channel", ["online", ""])
def test_a_class_that_no_override_names_keeps_its_rate(run, write, channel):
    write("p.csv", POLICIES.replace("M,online", f"D,{channel}"))
    study = FITTED.replace('"sex"', '"1"')
    named = overriding('{ channel = "bank" }', "factor = 2") + overriding('{ sex = "M" }', "factor = 2")
    assert [row["total"] for row in run("out", study + named)["effects"]["overrides"]["mortality"]] == [0, 0]


@pytest.mark.slow
def test_a_tariff_prices_years_before_the_experience_and_before_an_override(run, write):
    loaded = '[first_order.F]\nof = "mortality"\nrisk = "death"\nerror = 0.1\nchange = 0\nreason = "r"\nlives = 9999\n'
    write("p.csv", POLICIES.replace("deferred_annuity", "term").replace(",K", ",L"))
    tariff = 'tariffs.L.table = "F"\n'
    plain = run("plain", tariff + FITTED + loaded)["portfolio"]["reserve"]
    later = overriding("{ year = [2040, 2041] }", "factor = 2")  # after the policy's end
    assert run("year", tariff + FITTED + later + loaded)["portfolio"]["reserve"] == pytest.approx(plain)
    write("trend.csv", "age,trend\n" + "".join(f"{age},0\n" for age in AGES))
    trend = 'trends.G.file = "trend.csv"\n' + tariff + FITTED + 'trend = "G"\n'
    assert run("trend", trend + loaded)["portfolio"]["reserve"] == pytest.approx(plain)
