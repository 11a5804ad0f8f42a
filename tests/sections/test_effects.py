"""Overrides in a study, and the effect in euros, against term policies that are valued by hand."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bestand
from bestand.common import InputError
from bestand.sections.assumptions import stage
from bestand.sections.effects import stage as effects_stage
from bestand.sections.effects.revaluation import Revaluation
from bestand.tables import RateTable
from bestand.valuation import Bases, Curve, Decrement, Rules, project
from bestand.valuation.projection.flows import BENEFITS
from bestand.valuation.projection.net_benefits import net_benefits
from tests.reports.support import html_text
from tests.support import random_portfolio

POLICIES = """product,sex,channel,age,duration,term,premium_term,benefit,premium,guaranteed_rate,weight
term,M,bank,40,0,3,3,100000,500,0.01,2
term,F,agent,50,0,3,3,50000,400,0.03,1
"""
SIGNED = 'reason = "A new {tariff}."\nby = "VA"\ndate = 2026-02-16\n'
FITTED = '[assumptions.mortality]\ncells = "cells.csv"\nexposure = "initial"\nformula = "1"\n'


def by_hand(q=(0.01, 0.01), lapse=0.05, rates=(0.01, 0.03)):
    """Premiums are paid in advance and sums at the year's end. With no tariff, there is no surrender value."""
    return sum(
        weight * ((1 - own) * (1 - lapse) / (1 + rate)) ** year * (own * benefit / (1 + rate) - premium)
        for weight, benefit, premium, own, rate in zip((2, 1), (1e5, 5e4), (500, 400), q, rates, strict=True)
        for year in range(3)
    )


def given_tables(mortality=1.0, lapse=1.0):
    text = f'[assumptions.mortality]\ntable = "q"\nfactor = {mortality}\n'
    return text + (f'[assumptions.lapse]\ntable = "w"\nfactor = {lapse}\n' if lapse else "")


def overriding(where, change, name="mortality"):
    return f"[[assumptions.{name}.overrides]]\nwhere = {where}\n{change}\n{SIGNED}"


@pytest.fixture
def run(write, tmp_path):
    write("p.csv", POLICIES)
    write("q.csv", "q\n0.01\n")
    write("w.csv", "q\n0.05\n")
    write("cells.csv", "year,channel,exposure,events\n2024,bank,10000,100\n2024,agent,10000,100\n")

    def run(out, text, previous=None, formats="[]"):
        top = f'valuation_date = 2025-12-31\nlanguage = "en"\nformats = {formats}\n'
        top += f'previous = "{previous}"\n' if previous else ""
        top += 'tables = { q = { file = "q.csv" }, w = { file = "w.csv" } }\nportfolio.p.file = "p.csv"\n'
        return bestand.run(write("study.toml", top + text), tmp_path / out).figures

    return run


def said(figures, part="effects"):
    return " ".join(f"{own['level']}: {own['text']}" for own in figures["findings"] if own["part"] == part)


@pytest.mark.parametrize(
    ("market", "rates"), [("", (0.01, 0.03)), ("[market]\nrate = 0.02\nscenarios = 16", (0.02,) * 2)]
)
def test_each_table_against_last_years(run, market, rates):
    run("old", given_tables(0.8, 2))
    effects = run("new", given_tables() + market, "old")["effects"]
    now, found = by_hand(rates=rates), effects["previous"]
    assert effects["discounting"] == ("curve" if market else "guaranteed_rates")
    assert found["tables"]["mortality"]["products"] == {"term": pytest.approx(now - by_hand([0.008] * 2, rates=rates))}
    assert found["tables"]["lapse"]["total"] == pytest.approx(now - by_hand(lapse=0.1, rates=rates))
    assert found["all"]["total"] == pytest.approx(now - by_hand([0.008] * 2, 0.1, rates))
    assert sum(row["total"] for row in [*found["tables"].values(), found["joint"]]) == pytest.approx(
        found["all"]["total"]
    )


def test_with_nothing_to_compare_nothing_is_projected(run, monkeypatch):
    monkeypatch.setattr(effects_stage, "net_benefits", lambda *_, **__: pytest.fail("projected"))
    assert "effects" not in run("old", given_tables())
    assert said(run("new", given_tables(), "old")) == "note: The best estimates are last year's."


def test_a_new_and_a_dropped_assumption_are_set_against_zero(run):
    run("without", given_tables(lapse=None))
    gap = by_hand() - by_hand(lapse=0)
    assert run("with", given_tables(), "without")["effects"]["previous"]["all"]["total"] == pytest.approx(gap)
    dropped = run("again", given_tables(lapse=None), "with")["effects"]["previous"]
    assert dropped["tables"]["lapse"]["total"] == pytest.approx(-gap)


@pytest.mark.parametrize("now", ["", '[assumptions.own]\ndecrement = "mortality"\ntable = "q"\nproducts = "annuity"\n'])
def test_a_table_that_only_steps_in_is_not_charged_with_the_change(run, now):
    own = '[assumptions.own]\ndecrement = "mortality"\ntable = "q"\nproducts = "term"\nfactor = 2\n'
    run("old", given_tables() + own)
    gap = by_hand() - by_hand([0.02] * 2)
    tables = run("new", given_tables() + now, "old")["effects"]["previous"]["tables"]
    assert {name: row["total"] for name, row in tables.items()} == {"own": pytest.approx(gap)}
    tables = run("back", given_tables() + own, "new")["effects"]["previous"]["tables"]
    assert {name: row["total"] for name, row in tables.items()} == {"own": pytest.approx(-gap)}


def test_results_that_do_not_say_what_a_table_was_for_have_it_in_the_manifest(run, tmp_path):
    renamed = (
        '[assumptions.deaths]\ndecrement = "mortality"\ntable = "q"\nfactor = 2\n[assumptions.lapse]\ntable = "w"\n'
    )
    figures = run("old", renamed)
    for entry in figures["assumptions"].values():
        del entry["decrement"], entry["products"]
    (tmp_path / "old/results.json").write_text(json.dumps(figures))
    tables = run("new", given_tables(), "old")["effects"]["previous"]["tables"]
    assert {name: row["total"] for name, row in tables.items()} == {
        "mortality": pytest.approx(by_hand() - by_hand([0.02] * 2))
    }
    (tmp_path / "old/tables/deaths.csv").unlink()
    assert "lacks tables/deaths.csv" in said(run("new", given_tables(), "old"))


def test_gaps_in_last_years_table_are_filled_and_a_missing_column_is_said(run, write):
    write("q.csv", "age,q\n40,0.02\n41,0.02\n42,0.02\n")
    write("p.csv", POLICIES.rpartition("term,F")[0])
    write("cells.csv", "channel,exposure,events\nbank,1000,100\nagent,1000,200\n")
    run("old", FITTED.replace("mortality", "lapse").replace('"1"', '"channel"') + given_tables(lapse=None))
    write("q.csv", "q\n0.01\n")
    write("p.csv", re.sub("channel,|bank,|agent,", "", POLICIES))
    figures = run("new", given_tables(), "old")
    found = figures["effects"]["previous"]
    assert list(found["tables"]) == ["mortality"]
    assert found["all"]["total"] == pytest.approx(by_hand() - by_hand((0.02, 0.01)))
    assert "note: Last year's mortality has no rates for some policies" in said(figures)
    assert re.search("warning: Last year's lapse cannot be applied.*no column 'channel'", said(figures))


@pytest.mark.slow
def test_overrides_from_the_study_to_next_years_test(run, write, tmp_path):
    overrides = overriding('{ channel = "Bank" }', "factor = 1.5") + overriding("{}", "factor = 2")
    figures = run("old", FITTED + overrides + '[assumptions.lapse]\ntable = "w"', formats='["html"]')
    values = [by_hand(), by_hand((0.015, 0.01)), by_hand((0.03, 0.02))]
    assert [row["total"] for row in figures["effects"]["overrides"]["mortality"]] == pytest.approx(np.diff(values))
    first = figures["assumptions"]["mortality"]["overrides"][0]
    assert (first["rates"], first["date"], first["loebus"]["expected"]) == (1, "2026-02-16", pytest.approx(300))
    assert set(pd.read_csv(tmp_path / "old/tables/mortality.csv")["basis"]) == {"overridden"}
    manifest = json.loads((tmp_path / "old/manifest.json").read_text())
    assert manifest["settings"]["assumptions"]["mortality"]["overrides"][0]["by"] == "VA"
    page = html_text((tmp_path / "old/report.html").read_text(encoding="utf-8"))
    assert "Override 1, by VA on 2026-02-16: factor 1.5 for channel Bank. Reason: A new {tariff}." in page
    assert f"{values[1] - values[0]:+,.0f}" in page

    write("cells.csv", (tmp_path / "cells.csv").read_text() + "2025,bank,1000,10\n2025,agent,2000,20\n")
    figures = run("new", FITTED + '[assumptions.lapse]\ntable = "w"', "old")
    assert figures["assumptions"]["mortality"]["loebus"]["expected"] == pytest.approx(1000 * 0.03 + 2000 * 0.02)
    assert figures["effects"]["previous"]["all"]["total"] == pytest.approx(values[0] - values[2])


def test_a_held_table_with_overrides_is_read_back_as_it_was_used(run):
    study = given_tables() + overriding('{ sex = "w", duration = [1, 1] }', "q = 0.2", "lapse")
    run("old", study)
    assert said(run("new", study, "old")) == "note: The best estimates are last year's."


def test_the_portfolio_must_have_the_column_that_a_table_gains(run, write):
    write("p.csv", re.sub("channel,|bank,|agent,", "", POLICIES))
    with pytest.raises(InputError, match="no column 'channel'"):
        run("out", FITTED + overriding('{ channel = "bank" }', "factor = 2"))


def test_a_later_assumption_leans_on_the_table_as_used(run, tmp_path):
    later = FITTED.replace("mortality", "active_mortality") + 'reference = "mortality"\n'
    figures = run("out", FITTED + overriding('{ channel = "bank" }', "factor = 2") + later)
    force = -np.log1p(-pd.read_csv(tmp_path / "out/tables/active_mortality.csv", index_col="channel")["q"])
    assert force["bank"] / force["(other)"] == pytest.approx(np.log(0.98) / np.log(0.99))
    assert "taken with its overrides" in said(figures, "assumptions.active_mortality")


def test_a_compared_formula_is_set_against_the_fit_before_its_overrides(run, monkeypatch):
    by_sex = RateTable("mortality", {"sex": pd.Index(["F", "M"])}, np.array([0.005, 0.02]))
    tables = {"sex": by_sex, "smoker": replace(by_sex, axes={"smoker": pd.Index(["no", "yes"])})}
    fit = stage.estimate
    monkeypatch.setattr(stage, "estimate", lambda *given, **keys: replace(fit(*given, **keys), alternatives=tables))
    figures = run("out", FITTED + overriding("{}", "factor = 3") + '[assumptions.lapse]\ntable = "w"')
    found = figures["effects"]["alternatives"]["mortality"]
    assert {name: row["total"] for name, row in found.items()} == {
        "sex": pytest.approx(by_hand((0.02, 0.005)) - by_hand())
    }
    assert "warning: The formula “smoker” for mortality cannot be applied" in said(figures)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (overriding("{}", "factor = 2\nq = 0.1"), "line 10.*Override 1: Give exactly one of factor and q"),
        (overriding("{}", "faktor = 2"), "faktor: this key is unknown. Did you mean 'factor'"),
        (overriding("{}", "q = 0.1") + overriding("{}", "q = 2"), "Override 2: q: It must be at most 1"),
        (overriding("{ age = [1, 2, 3] }", "q = 0.1"), "where: age takes a whole number, a range"),
        (overriding("{ age = [9, 2] }", "q = 0.1"), "Put the start before the end"),
        (overriding("{}", "q = 0.1").replace('by = "VA"', ""), "the key by is missing"),
        (overriding("{}", "q = 0.1").replace('"VA"', '" "'), "by: Fill it in"),
        (overriding("{}", "q = 0.1").replace("[[", "[").replace("]]", "]"), "in double brackets"),
        (overriding('{ channel = "banc" }', "q = 0.1"), r"mortality\] Override 1: .*Did you mean 'bank'"),
    ],
)
def test_a_faulty_override_is_named_with_its_cure(run, text, message):
    with pytest.raises(InputError, match=message):
        run("out", FITTED + text)


def flat(name, q):
    return Decrement(name, RateTable(name, {"sex": pd.Index(["F", "M"])}, np.array(q)))


BASES = Bases(decrements=[flat("mortality", [0.01, 0.02]), flat("lapse", [0.05, 0.04]), flat("paid_up", [0.02, 0.03])])


def mixed_book():
    book = random_portfolio(60, frequency=np.resize([1, 12, 4], 60))
    policies = book.policies.drop(columns="tariff").assign(lump_sum_option=True)
    policies.loc[::4, "product"] = "deferred_annuity"
    return replace(book, policies=policies)


def test_at_no_interest_the_value_is_the_sum_of_the_projections_flows():
    book, curve, rules = mixed_book(), Curve.flat(0.0), Rules(dynamic_lapse=10)
    bases = Bases(decrements=[*BASES.decrements, flat("lump_sum", [0.3, 0.5])])
    flows = project(book, bases, curve, rules).flows.sum()
    assert net_benefits(book, bases, curve, rules).sum() == pytest.approx(
        flows[list(BENEFITS)].sum() - flows["premiums"]
    )


@pytest.mark.parametrize("name", ["mortality", "lapse", "paid_up"])
def test_only_the_policies_concerned_are_projected_and_none_is_missed(name):
    book, seen = mixed_book(), []

    def value(policies, bases):
        seen.extend(policies.policies["sex"])
        return net_benefits(policies, bases, Curve.flat(0.02), Rules())

    other = flat(name, BASES.table_for(name, "endowment").q * [1, 2])
    revaluation = Revaluation(book, BASES, value)
    gain = revaluation.gain({pair: other for pair in revaluation.current if pair[0] == name})
    assert set(seen) == {"M"}
    changed = Bases(decrements=[other if entry.name == name else entry for entry in BASES.decrements])
    assert sum(gain.values()) == pytest.approx((value(book, changed) - value(book, BASES)).sum())
