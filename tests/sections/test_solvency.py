"""The section [solvency] and its example."""

import json

import pytest

import bestand
from bestand.common.errors import InputError

NO_SWEEPS = "[solvency]\nrates = []\nbond_durations = []\nequity_quotas = []\n"


@pytest.mark.slow
def test_the_example_shows_what_it_meets_and_what_it_misses(command, tmp_path):
    assert command("init", tmp_path, "--example", "solvency").exit_code == 0
    done = command("run", tmp_path)
    figures = json.loads((tmp_path / "results/results.json").read_bytes())
    keys = ("statutory_reserve", "guarantee", "lapse_option", "put", "scr", "risk_margin", "own_funds")
    assert [round(figures["solvency"][key], 2) for key in keys] == [7350, 7385.28, -2.01, 444.80, 313, 225.36, 226.53]
    met = [(round(row["ours"], 2) == row["published"], "meets" in row["table"]) for row in figures["published"]]
    assert met == [(True, True)] * 9 + [(False, False)] * 7
    assert "444.80 (437.35)" in done.stdout
    assert [entry["level"] for entry in figures["findings"]] == ["warning"]  # the SCR is not covered
    assert (tmp_path / "results/report.html").read_text(encoding="utf-8").count("<img") == 12


def test_data_that_are_left_out_are_named_and_the_report_is_german(tmp_path):
    (tmp_path / "study.toml").write_text(NO_SWEEPS + "new_business = false")
    done = bestand.run(tmp_path)
    assert "not your company's: Assets at market value; Unrealised gains on assets" in done.summary()
    report = (done.folder / "report.html").read_text(encoding="utf-8").replace("\N{NO-BREAK SPACE}", " ")
    assert "decken Eigenmittel von 533,40 € das SCR von 261,03 €." in report


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("bond_duratoin = 5", "line 5, solvency.bond_duratoin.*Did you mean 'bond_duration'"),
        ("participation = 85", "at most 1. Write a rate as a decimal"),
        ("assets = 5e9", "line 1, solvency: With assets of your own"),
        ("rate = 0.2", r"\[solvency\]: the rate 20.00% is so far above"),
    ],
)
def test_a_check_finds_bad_input(tmp_path, line, words):
    (tmp_path / "study.toml").write_text(NO_SWEEPS + line)
    with pytest.raises(InputError, match=words):
        bestand.check(tmp_path)
