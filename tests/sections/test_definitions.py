"""The example of both definitions, and cases of the user's own."""

import json

import pytest

import bestand
from bestand.common.errors import InputError

RISING = ["efficient_a", "efficient_c", "efficient_b", "klassik"]
MARKET = "[market]\nrate = 0.02\nscenarios = 200\n"


@pytest.fixture(scope="module")
def example(command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("options")
    assert command("init", folder, "--example", "options-2026").exit_code == 0
    done = command("run", folder)
    assert done.exit_code == 0
    return folder / "results", json.loads((folder / "results/results.json").read_bytes())["definitions"], done.stdout


@pytest.mark.slow
def test_the_example_meets_the_exact_figures_and_the_order(example):
    cases = example[1]
    assert (cases["gmab_100"]["og1"], cases["gmab_100"]["og2"]) == pytest.approx((0.134850, 0.116952), abs=5e-7)
    assert cases["gmab_100"]["og1_amount"] == pytest.approx(1348.50, abs=0.005)
    met = [cases[name]["published_met"] for name in ("gmab_100", "gmab_80", "gmab_30")]
    assert met == [{"guarantee_kink": True}, {"margin_kink": True}, {"og2": True}]
    for key in ("og1", "og2"):
        a, c, b, klassik = (cases[name][key] for name in RISING)
        assert a < c < b < klassik
        assert all(0 < cases[name][f"{key}_se"] < 0.001 for name in RISING)


def test_a_sensitivity_runs_on_the_paths_of_its_case(example):
    case = example[1]["klassik"]
    (row,) = (row for row in case["sensitivities"]["equity_quota"] if row["equity_quota"] == 0.05)
    assert (row["og1"], row["og2"]) == (case["og1"], case["og2"])


def test_our_figures_stand_beside_the_published_ones_and_no_miss_is_hidden(example):
    folder, cases, printed = example
    report = (folder / "report.html").read_text(encoding="utf-8")
    (line,) = (line for line in printed.splitlines() if line.startswith("klassik "))
    assert f"{100 * cases['klassik']['og1']:.3f} %" in line
    assert "2.57 %" in line
    for name in RISING:
        missed = not all(cases[name]["published_met"].values())
        assert (f"{name} misses" in printed) == (f"{name} misses" in report) == missed
    assert report.count('alt="O&amp;G') == 4


def test_the_manifest_has_every_setting(example):
    settings = json.loads((example[0] / "manifest.json").read_bytes())["settings"]["definitions"]
    assert (settings["efficient_c"]["floor"], settings["efficient_c"]["averaging_years"]) == (None, 5)


def test_a_case_in_closed_form_needs_no_market(write):
    states = "returns = [-0.02, 0.06]\nrate = 0\nguaranteed_rate = 0.01\nparticipation = 0.5\nreserve = 200\n"
    run = bestand.run(write("study.toml", f'[definitions.own]\nmodel = "one_period"\n{states}published.og1 = 0.015'))
    case = run.figures["definitions"]["own"]
    assert (case["og1_amount"], case["og2"], case["return_gap"]) == pytest.approx((3, -0.01, -0.01))
    assert case["published_met"] == {"og1": True}
    assert "another present value" in run.summary()
    assert "1,50\N{NO-BREAK SPACE}%" in (run.folder / "report.html").read_text(encoding="utf-8")
    assert len(run.plot().axes) == 1


def test_the_scenarios_reach_a_long_term(write):
    case = '[definitions.long]\nmodel = "klassik"\nterm = 70\nequity_quotas = []\nguaranteed_rates = []\n'
    figures = bestand.run(write("study.toml", MARKET + case)).figures
    assert figures["market"]["validation"]["tests"] >= 3 * 70
    assert figures["definitions"]["long"]["og1"] > 0
    assert any("long: not given" in entry["text"] for entry in figures["findings"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("term = 5", "the key model is missing"),
        ('model = "gmib"', "line 2, definitions.x.model: .*'gmab', 'klassik' or 'one_period'"),
        ('model = "gmab"\nmarge = 0.01', "line 3, definitions.x.marge: .*Did you mean 'margin'"),
        ('model = "gmab"\nvolatility = 15', "line 3, definitions.x.volatility: .*as a decimal"),
        ('model = "gmab"\nmargins = [0, 5]', "definitions.x.margins: 5 is not valid"),
        ('model = "gmab"\npublished = { og3 = 0.1 }', "line 3, definitions.x.published: there is no figure og3"),
        ('model = "gmab"\npublished = { og1 = "much" }', "published: og1 is not valid. Write a decimal"),
        ('model = "gmab"\npublished = 0.1', "published: Write it like"),
        ('model = "gmab"\nmargins = { a = 1 }', "margins: Write a list"),
        ('model = "klassik"', r"Add a section \[market\]"),
        ('model = "klassik"\nfloor = 0', "needs capital_efficient = true"),
        ('model = "one_period"\npublished = { margin_kink = 0.1 }', "has kinks"),
        ('model = "one_period"\nreturns = [0, 0.1]\nprobabilities = [0.5, 0.4]', "add up to 0.9"),
        ('model = "one_period"\nreturns = [0, 0.1]\ndiscounts = [1]', "2 returns, but 1 discounts"),
        ('model = "one_period"\nreturns = [0, 0.1]\nvolatility = 0.1', "either returns or a volatility"),
    ],
)
def test_a_bad_case_is_explained(write, keys, message):
    with pytest.raises(InputError, match=message):
        bestand.check(write("study.toml", f"[definitions.x]\n{keys}\n"))
