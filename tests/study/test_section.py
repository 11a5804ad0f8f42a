"""A section is one record. The one that the manual shows is added from outside the package, with one line."""

import json
import re
from dataclasses import replace

import pandas as pd
import pytest

import bestand
from bestand.sections import SECTIONS
from bestand.sections.market.stage import MarketModel
from tests.support import ROOT, random_policies

STUDY = """
valuation_date = 2025-12-31
language = "en"
formats = ["html"]
[comments]
watch = "Both are known to us."
[tariffs.classic]
[portfolio.book]
file = "book.csv"
[watch]
file = "watch.csv"
"""


@pytest.fixture(scope="module")
def watch():
    code = {"__name__": __name__}
    exec(re.search(r"(?s)```py\n(.*?)```", (ROOT / "docs/architecture.md").read_text(encoding="utf-8"))[1], code)
    return code["WATCH"]


@pytest.fixture
def study(write):
    book = random_policies(4, product="endowment", policy_id=list("abcd"), reserve=[100.0, 200.0, 300.0, 400.0])
    write("book.csv", book.to_csv(index=False))
    write("watch.csv", "id\nb\nd\n")
    yield write("study.toml", STUDY)
    SECTIONS[:] = [section for section in SECTIONS if section.name != "watch"]


def test_a_new_section_is_in_the_check_the_run_the_figures_and_the_report(watch, study, command):
    assert "watch: this key is unknown" in command("check", study).stderr

    SECTIONS.insert(-1, watch)

    assert "[watch] watch.csv: 2 rows" in command("check", study).stdout
    done = command("run", study)
    assert "Summing the watch list" in done.stderr
    assert "warning  Watch list: The listed policies hold 60.0 % of the reserve." in done.stdout
    figures, manifest = (
        json.loads((study.parent / f"results/{name}.json").read_bytes()) for name in ("results", "manifest")
    )
    assert figures["watch"] == {"reserve": 600.0}
    assert (manifest["settings"]["watch"]["limit"], "watch.csv" in manifest["inputs"]) == (0.1, True)
    page = (study.parent / "results/report.html").read_text(encoding="utf-8")
    assert re.search(
        r"(?s)<h2[^\n]*Watch list.*?600\s€.*?60\.0\s%.*?Both are known to us.*?Method and audit trail", page
    )


def test_its_keys_and_files_are_checked_like_any_other(watch, study, write):
    SECTIONS.insert(-1, watch)
    write("study.toml", STUDY + "limt = 0.5")
    write("watch.csv", pd.DataFrame({"number": [1]}).to_csv(index=False))
    with pytest.raises(bestand.InputError, match=r"(?s)line 12, watch.limt.*'limit'.*\[watch\] watch.csv: .*column id"):
        bestand.check(study)


def test_its_file_changes_its_figures_and_no_earlier_stage(watch, study, write):
    SECTIONS.insert(-1, watch)
    bestand.run(study)
    write("watch.csv", "id\na\n")
    again = bestand.run(study)
    assert (again.figures["watch"]["reserve"], again.reused) == (100.0, ("projection",))


def test_a_stage_sees_only_what_it_needs(watch, study):
    SECTIONS.insert(-1, replace(watch, stage=lambda given: given.get(MarketModel)))
    with pytest.raises(KeyError, match="MarketModel is not among the section's needs"):
        bestand.run(study)


def test_a_section_cannot_stand_above_one_that_it_needs(watch, study):
    SECTIONS.insert(0, watch)
    with pytest.raises(ValueError, match="watch needs portfolio, and must stand below it"):
        bestand.run(study)


def test_a_section_cannot_replace_the_figure_of_another(watch, study):
    SECTIONS.insert(-1, replace(watch, figures=lambda _: {"portfolio": {"reserve": 0}}))
    with pytest.raises(ValueError, match="Two sections give the figure reserve"):
        bestand.run(study)


def test_a_stage_sees_that_its_own_inputs_are_absent(write):
    """The assumptions' stage reports on trends, but reads nothing where a study has no assumption."""
    write("trend.csv", "age,trend\n60,0.01\n61,0.01\n")
    study = write("study.toml", 'formats = []\n[trends.given]\nfile = "trend.csv"\n')
    assert [row["trend"] for row in bestand.run(study).figures["trends"]["given"]] == [0.01, 0.01]
