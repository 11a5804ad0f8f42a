"""Bad input ends in status 2, names its place, and leaves earlier results as they were."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bestand import CheckError
from bestand.common.errors import Problems
from bestand.sections import SECTIONS
from bestand.study.study_file import read_study


def snapshot(folder):
    return {path: path.read_bytes() for path in (folder / "results").rglob("*") if path.is_file()}


def edit(path, old, new):
    assert old.encode() in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode(), 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("study.toml", '"bestand.csv"', '"gone.csv"', r"\[portfolio.bestand\] gone.csv: there is no file"),
        ("bestand.csv", "Rechnungszins", "RZ", r"bestand.csv: the column guaranteed_rate is missing"),
        (
            "bestand.csv",
            "000000001;Kapital;K94;m",
            "000000001;Kapital;K94;x",
            r"bestand.csv, row 4, column 'Geschlecht', value 'x'",
        ),
        ("bestand.csv", ";K94;", ";K93;", r"policy 000000001 has the tariff 'K93'"),
        (
            "study.toml",
            "bond_term",
            "bond_trem",
            r"study.toml, line \d+, standard.bond_trem: .* Did you mean 'bond_term'",
        ),
        ("study.toml", "[market]", "[markt]", r"line \d+, markt: .* Did you mean 'market'"),
        ("study.toml", "seriatim = false", "seed = 2", r"standard.seed: .* above the first section"),
        (
            "study.toml",
            "declared_rate = 0.025",
            "declared_rate = 2.5",
            r"standard.declared_rate: 2.5 is not valid.*2,75 %",
        ),
        ("study.toml", "declared_rate = 0.025", "declared_rate = 0,025", r"not valid TOML.*line \d+"),
        ("study.toml", "valuation_date = 2025-12-31", "valuation_date = 31.12.2025", r"line \d+.*dates like 2025"),
        ("study.toml", "points = 60", "points = 60\npoints = 70", r"line \d+.*Give it only once"),
        ("study.toml", "points = 60", 'points = "many"', r"compression.points: .*whole number"),
        ("study.toml", "points = 60", "points = 3", r"\[compression\] points = 3 is too few"),
        (
            "study.toml",
            'reference = "Muster25BE"',
            'reference = "Muster25B"',
            r"assumptions.mortality.reference: .*'Muster25BE'",
        ),
        ("study.toml", 'event = "Tod"', "", r"assumptions.mortality: With history, add event"),
        ("study.toml", '\nbeyond = "hold"', "\n", r"no rate for .*duration \d+, needed by policy \d+.*beyond"),
        (
            "study.toml",
            'segments = ["product"]',
            'segments = ["Sparte"]',
            r"\[compression\] segments: .*no column 'Sparte'",
        ),
        ("study.toml", "valuation_date = 2025-12-31", "", r"needs the key valuation_date"),
        ("study.toml", "[portfolio.bestand]", "[portfolio]", r"\[portfolio.NAME\]"),
        ("study.toml", "[assumptions.lapse]", '[assumptions."../x"]', r"the name becomes that of a file"),
        ("study.toml", "seed = 1", "format = 2", r"Upgrade bestand"),
    ],
)
def test_a_mistake(command, folder, file, old, new, message):
    before = snapshot(folder)
    edit(folder / file, old, new)
    for word in ("run", "check") if "too few" not in message else ("run",):
        done = command(word, folder / "study.toml")
        assert (done.exit_code, done.stdout) == (2, "")
        assert re.search(message, done.stderr), done.stderr
    assert snapshot(folder) == before


@pytest.mark.slow
def test_check_lists_all_problems_at_once(command, folder):
    assert "in order" in command("check", folder / "study.toml").stdout
    (folder / "zinskurve.csv").unlink()
    edit(folder / "bewegungen.csv", "02.06.1967", "32.06.1967")
    edit(folder / "bestand.csv", "22.000,00", "viel")
    edit(folder / "study.toml", "bond_term", "bond_trem")
    edit(folder / "study.toml", '"Storno"', '"Strono"')
    done = command("check", folder / "study.toml")
    assert done.exit_code == 2
    assert all(word in done.stderr for word in ("zinskurve.csv", "32.06.1967", "viel", "bond_trem", "Strono"))


def test_a_missing_study(command, tmp_path):
    done = command("run", tmp_path / "none.toml")
    assert (done.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert "none.toml" in done.stderr


@pytest.mark.slow
def test_a_failed_internal_check_is_status_1(command, folder, monkeypatch):
    def fail(*_, **__):
        raise CheckError("It does not add up.")

    before = snapshot(folder)
    monkeypatch.setattr("bestand.sections.projection.stage.project", fail)
    assert command("run", folder, "--fresh").exit_code == 1
    assert snapshot(folder) == before


@pytest.mark.slow
def test_results_of_another_program_are_not_replaced(command, folder):
    (folder / "results/manifest.json").write_text("{}")
    before = snapshot(folder)
    assert command("run", folder).exit_code == 2
    assert snapshot(folder) == before


@pytest.mark.slow
def test_a_run_does_not_replace_its_own_input(command, folder):
    edit(
        folder / "study.toml",
        '"bestand.csv"\nwhere = { Produkt = ["Kapital", "Risiko"] }\n',
        '"results/model-points.csv"\n#',
    )
    done = command("run", folder)
    assert done.exit_code == 2
    assert "would replace the input" in done.stderr


VALUES = st.sampled_from([0, -1, 2.5, True, "x", "", [], ["x"], [1, 2, 3], {}, {"a": {"b": [1]}}])


@pytest.mark.slow
@given(st.data())
def test_any_value_at_any_key_is_accepted_or_explained(finished, tmp_path_factory, data):
    lines = (finished / "study.toml").read_text(encoding="utf-8").splitlines()
    for at in data.draw(
        st.lists(st.sampled_from([at for at, line in enumerate(lines) if re.match(r"[\w[]", line)]), max_size=4)
    ):
        value = json.dumps(data.draw(VALUES), separators=(",", "="))
        lines[at] = re.sub(r"^\[?([\w.]+).*", rf"\1 = {value}", lines[at])
    path, problems = tmp_path_factory.getbasetemp() / "odd.toml", Problems()
    path.write_text("\n".join(lines), encoding="utf-8")
    with problems.gather():
        read_study(path, SECTIONS, problems)
    assert all(text.startswith("odd.toml") and "Input should" not in text for text in map(str, problems.found))
