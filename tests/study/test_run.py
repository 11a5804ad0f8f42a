import hashlib
import json
import re
import shutil
import subprocess
import sys

import pytest

import bestand
from tests.support import random_policies


def load(path):
    return json.loads(path.read_bytes())


@pytest.mark.slow
def test_the_same_inputs_give_the_same_bytes_in_another_place(folder, tmp_path):
    (folder / "study.toml").write_bytes((folder / "study.toml").read_bytes().replace(b"formats = []", b""))
    other = shutil.copytree(folder, tmp_path / "other")
    subprocess.run([sys.executable, "-m", "bestand", "run", "study.toml", "--fresh"], cwd=other, check=True)
    assert "standard" in bestand.run(folder).reused
    for name in ("results.json", "report.html", "report.pdf", "results.xlsx", "model-points.csv"):
        assert (other / "results" / name).read_bytes() == (folder / "results" / name).read_bytes()


@pytest.mark.slow
def test_the_manifest_accounts_for_every_file_and_setting(finished):
    manifest = load(finished / "results/manifest.json")
    study = (finished / "study.toml").read_text(encoding="utf-8")
    assert set(manifest["inputs"]) == {"study.toml", *re.findall(r'"([^"]+\.csv)"', study)}
    written = {path.relative_to(finished / "results").as_posix() for path in (finished / "results").rglob("*.*")}
    assert set(manifest["outputs"]) == written - {"manifest.json"}
    assert {"results.json", "model-points.csv", "tables/mortality.csv"} < written
    for base, hashes in ((finished, manifest["inputs"]), (finished / "results", manifest["outputs"])):
        assert hashes == {name: hashlib.sha256((base / name).read_bytes()).hexdigest() for name in hashes}
    assert manifest["settings"]["standard"]["equity_stress"] == 0.35
    assert manifest["settings"]["market"]["rate_volatility"] == 0.0075
    assert {"assumptions", "compression", "standard"} <= set(manifest["seconds"])


@pytest.mark.slow
def test_model_points_and_tables_read_back_to_the_same_value(finished, folder):
    text = (folder / "study.toml").read_text(encoding="utf-8")
    own_tables = """
        [tables.mortality]
        file = "results/tables/mortality.csv"
        [tables.lapse]
        file = "results/tables/lapse.csv"
        by = "channel"
        [assumptions.mortality]
        table = "mortality"
        [assumptions.lapse]
        table = "lapse"
        [portfolio.points]
        file = "results/model-points.csv"
    """
    kept = re.sub(r"(?ms)^\[(?:assumptions.mortality|assumptions.lapse|portfolio|compression).*?(?=^\[)", "", text)
    (folder / "study.toml").write_text(kept + own_tables, encoding="utf-8")
    again, first = bestand.run(folder, folder / "again").figures, load(finished / "results/results.json")
    assert again["standard"]["total"] == pytest.approx(first["standard"]["total"], rel=1e-12)
    for key in ("policies", "benefit", "reserve"):
        assert again["portfolio"][key] == pytest.approx(first["portfolio"][key], rel=1e-9)


@pytest.mark.slow
def test_a_rerun_removes_its_old_files_and_keeps_the_users(folder):
    (folder / "results/notes.txt").write_text("mine")
    (folder / "study.toml").write_text("[market]\nrate = '3 %'\nscenarios = 101")
    done = bestand.run(folder)
    assert {path.name for path in done.folder.rglob("*.*")} == {
        "results.json",
        "report.html",
        "report.pdf",
        "results.xlsx",
        "manifest.json",
        "notes.txt",
    }
    assert (done.figures["market"]["spot"]["150"], done.figures["market"]["scenarios"]) == (0.03, 102)


@pytest.mark.slow
def test_compression_alone_says_what_it_assumes(write):
    write("p.csv", random_policies(300, guaranteed_rate=0.02).drop(columns="tariff").to_csv(index=False))
    done = bestand.run(
        write("s.toml", "valuation_date = 2025-12-31\n[portfolio.p]\nfile = 'p.csv'\n[compression]\npoints = 40")
    )
    assert done.figures["compression"]["points"] <= 40
    assert "mean guaranteed rate, 2.00 %" in done.summary()
    assert "standard" not in done.figures
    assert len(done.plot().axes) == 2


@pytest.mark.slow
def test_compression_keeps_the_segments_of_the_valuation_apart(folder):
    head, _, tail = (folder / "study.toml").read_text(encoding="utf-8").rpartition('segments = ["product"]')
    (folder / "study.toml").write_text(
        head + 'segments = ["sex"]' + tail.replace("seriatim = false", "seriatim = true"), encoding="utf-8"
    )
    standard = bestand.run(folder).figures["standard"]
    for sex in "MF":
        assert standard["segments"][sex]["guarantee_value"] == pytest.approx(
            standard["seriatim_segments"][sex]["guarantee_value"], rel=1e-8
        )


def test_help_needs_no_numerical_library():
    code = "import sys, bestand.cli; print(sorted({'numpy', 'pandas', 'numba'} & set(sys.modules)))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == "[]"
    )
