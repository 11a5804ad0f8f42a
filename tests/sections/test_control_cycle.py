"""Two years in a row: last year's table meets this year's experience."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bestand

LAPSE = """
[assumptions.lapse]
history = "history.csv"
event = "lapse"
period = [{start}, {end}]
formula = "channel"
exposure = "initial"
"""


@pytest.fixture
def run(tmp_path):
    """Of 4,000 policies in each channel and year, 10 % lapse; in 2025, 14 % of the bank's. All begin on 1 January."""
    rows = [
        (channel, f"{year}-01-01", f"{year}-{'09-15' if lapses else '12-31'}", "lapse" if lapses else "expiry")
        for year in (2023, 2024, 2025)
        for channel in ("agent", "bank")
        for lapses in np.arange(4000) < (560 if (year, channel) == (2025, "bank") else 400)
    ]
    pd.DataFrame(rows, columns=["channel", "issue_date", "exit_date", "cause"]).to_csv(
        tmp_path / "history.csv", index=False
    )

    def run(out, text, **values):
        (tmp_path / "study.toml").write_text(text.format(**values))
        return bestand.run(tmp_path, tmp_path / out).figures

    return run


def warnings_of(figures):
    return " ".join(entry["text"] for entry in figures["findings"] if entry["level"] == "warning")


@pytest.mark.slow
def test_last_years_table_is_kept_or_revised_on_the_new_year_alone(run, tmp_path):
    run("2023", LAPSE + "anti_selection = 0.5", start="2023-01-01", end="2023-12-31")
    second = run("2024", 'previous = "2023"' + LAPSE, start="2023-01-01", end="2024-12-31")["assumptions"]["lapse"]
    assert (second["verdict"], second["loebus"]["tested"], second["loebus"]["observed"]) == ("keep", "previous", 800)
    assert second["loebus"]["expected"] == pytest.approx(800)

    third = run("2025", 'previous = "2024"' + LAPSE, start="2023-01-01", end="2025-12-31")["assumptions"]["lapse"]
    assert (third["verdict"], third["loebus"]["observed"], third["events"]) == ("revise", 960, 2560)
    assert {name: own["verdict"] for name, own in third["loebus"]["segments"].items()} == {
        "agent": "keep",
        "bank": "revise",
    }
    assert "2024/tables/lapse.csv" in json.loads((tmp_path / "2025/manifest.json").read_text())["inputs"]


@pytest.mark.slow
def test_a_period_that_ended_in_mid_year_is_continued_to_the_day(run):
    run("old", LAPSE, start="2023-01-01", end="2024-09-15")
    loebus = run("new", 'previous = "old"' + LAPSE, start="2023-01-01", end="2024-12-31")["assumptions"]["lapse"][
        "loebus"
    ]
    rate = 800 / (4000 + 400 + 3600 * 259 / 366)
    assert (loebus["observed"], loebus["expected"]) == (0, pytest.approx(rate * 2 * 3600 * 107 / 366))


@pytest.mark.slow
def test_the_same_experience_is_no_test_of_last_years_table(run):
    run("old", LAPSE, start="2023-01-01", end="2024-12-31")
    again = run("new", 'previous = "old"' + LAPSE, start="2023-01-01", end="2024-12-31")
    assert again["assumptions"]["lapse"]["loebus"]["tested"] == "held_out_year"
    assert "no experience after 2024-12-31" in warnings_of(again)


@pytest.mark.parametrize(("previous", "message"), [("nowhere", "holds no results"), ("new", "would replace the input")])
def test_a_wrong_folder_is_refused(run, previous, message):
    run("new", LAPSE, start="2023-01-01", end="2023-12-31")
    with pytest.raises(bestand.InputError, match=message):
        run("new", f'previous = "{previous}"' + LAPSE, start="2023-01-01", end="2024-12-31")


def test_the_stored_results_of_format_1_serve_as_last_year(tmp_path):
    stored = shutil.copytree(Path(__file__).parents[1] / "study/format-1/results", tmp_path / "old")
    (tmp_path / "cells.csv").write_text("year,exposure,events\n2025,1000,7\n2026,2000,300\n")
    (tmp_path / "study.toml").write_text(
        'previous = "old"\n[assumptions.exits]\ncells = "cells.csv"\nexposure = "initial"\nformula = "1"'
    )
    loebus = bestand.run(tmp_path).figures["assumptions"]["exits"]["loebus"]
    assert (loebus["tested"], loebus["observed"]) == ("previous", 300)
    assert loebus["expected"] == pytest.approx(2000 * pd.read_csv(stored / "tables/exits.csv")["q"].item())


@pytest.mark.slow
def test_a_kept_table_remembers_what_it_was_fitted_on(run):
    run("2023", LAPSE + "anti_selection = 0.5", start="2023-01-01", end="2023-12-31")
    run("2024", '[tables.old]\nfile = "2023/tables/lapse.csv"\n[assumptions.lapse]\ntable = "old"')
    loebus = run("2025", 'previous = "2024"' + LAPSE, start="2023-01-01", end="2025-12-31")["assumptions"]["lapse"][
        "loebus"
    ]
    assert (loebus["observed"], loebus["expected"]) == (1760, pytest.approx(1600))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("late_factor = 0.04", "late_factor: 0.04 is not valid. Write a factor from 1"),
        ("credibility = 0.5", "credibility: 0.5 is not valid. Write true, or the events"),
        ("spreads = 0.01", "spreads: 0.01 is not valid. Name a file"),
        ('triangle = {{ file = "x", shet = "y" }}', "Did you mean 'sheet'"),
    ],
)
def test_a_slip_in_a_key_gets_one_plain_message(run, line, message):
    with pytest.raises(bestand.InputError, match=message) as caught:
        run("new", LAPSE + line, start="2023-01-01", end="2024-12-31")
    assert sum("study.toml" in problem for problem in caught.value.problems) == 1
