import json
import re

import numpy as np
import pandas as pd
import pytest

import bestand
from bestand.demo import samples
from bestand.demo.insurer import guaranteed_rate
from bestand.demo.samples import write_demo
from bestand.demo.truth import true_rates

pytestmark = pytest.mark.slow


def test_the_demo_runs_and_shows_its_progress(command, tmp_path, monkeypatch):
    monkeypatch.setattr(samples, "_POINTS", [100])
    monkeypatch.setattr(samples, "_SCENARIOS", 64)
    done = command("demo", tmp_path, "--policies", 700)
    figures = json.loads((tmp_path / "results/results.json").read_bytes())
    assert (done.exit_code, figures["portfolio"]["policies"]) == (0, 700)
    assert "Choosing model points" in done.stderr
    assert f"{figures['standard']['total']['zinsabschlag_bp']:.1f} bp" in done.stdout
    before = json.loads((tmp_path / "2024/results/results.json").read_bytes())["standard"]["total"]
    walk = figures["change"]["total"]["option_cost"]
    assert (walk["opening"], walk["closing"]) == (before["option_cost"], figures["standard"]["total"]["option_cost"])
    assert all(walk[step] for step in ("portfolio", "assumptions", "market", "rules"))
    assert figures["assumptions"]["mortality"]["loebus"]["tested"] == "previous"
    assert f"{figures['company']['mcev']:,.0f} €" in done.stdout
    assert "Unternehmensmodell" in (tmp_path / "results/report.html").read_text("utf-8")
    savings, risk = (figures["standard"][name]["guarantee_value"] for name in ("savings", "risk"))
    assert re.search(f"Guarantee value +{savings:,.0f} € +{risk:,.0f} €", done.stdout)
    assert "Spar- und Risikogeschäft getrennt" in (tmp_path / "results/report.html").read_text("utf-8")
    assert ";2,75 %;" in (tmp_path / "bestand.csv").read_text("cp1252")

    written = json.loads((tmp_path / "results/manifest.json").read_bytes())
    study = tmp_path / "study.toml"
    study.write_bytes(b'formats = ["xlsx"]\n' + study.read_bytes())
    again = bestand.run(study)
    assert set(written["seconds"]) - set(again.reused) == {"inputs", "market", "report"}
    assert again.figures == figures


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """The assumptions of the demo at its full size."""
    study = write_demo(tmp_path_factory.mktemp("demo"), 100_000)
    study.write_bytes(b"formats = []\n" + study.read_bytes().partition(b"[tariffs")[0])
    return bestand.run(study).folder


@pytest.mark.parametrize("name", true_rates())
def test_the_fitted_rates_lie_within_four_standard_errors_of_the_true_ones(fitted, name):
    truth = pd.read_csv(fitted.parent / f"true-rates/{name}.csv").rename(columns={"q": "truth"})
    rates = pd.read_csv(fitted / f"tables/{name}.csv").query("basis == 'fitted'").merge(truth)
    assert len(rates) > 10
    standard_errors = np.log(rates["upper"] / rates["lower"]) / 3.92
    assert (np.log(rates["q"] / rates["truth"]).abs() < 4 * standard_errors).all()


def test_guaranteed_rates_follow_the_issue_date():
    days = np.array(["2000-06-01", "2000-07-01", "2016-12-01", "2024-12-01", "2025-01-01"], dtype="datetime64[D]")
    assert guaranteed_rate(days).tolist() == [0.04, 0.0325, 0.0125, 0.0025, 0.01]


def test_a_sample_is_seeded_and_may_be_written_again(command, folder):
    before = (folder / "bestand.csv").read_bytes()
    (folder / "study.toml").unlink()
    assert command("init", folder).exit_code == 0
    assert (folder / "bestand.csv").read_bytes() == before


@pytest.mark.parametrize("words", [["init"], ["demo", "--policies", 10]])
def test_a_changed_study_is_never_replaced(command, folder, words):
    (folder / "study.toml").write_text("# mine")
    done = command(*words, folder)
    assert (done.exit_code, (folder / "study.toml").read_text()) == (2, "# mine")
    assert "study.toml" in done.stderr


def test_the_put_example_meets_its_closed_form(command, tmp_path):
    assert command("init", tmp_path, "--example", "putt").exit_code == 2
    assert command("init", tmp_path, "--example", "put").exit_code == 0
    total = bestand.run(tmp_path).figures["standard"]["total"]
    assert total["option_cost"] == pytest.approx(3.768, abs=3.5 * total["option_cost_se"])


@pytest.mark.parametrize("name", ["mortality", "lapse"])
def test_the_large_books_intervals_cover_the_true_rates(fitted, name):
    truth = pd.read_csv(fitted.parent / f"true-rates/{name}.csv").rename(columns={"q": "truth"})
    rates = pd.read_csv(fitted / f"tables/{name}.csv").query("basis == 'fitted'").merge(truth)
    assert rates["truth"].between(rates["lower"], rates["upper"]).mean() >= 0.95
