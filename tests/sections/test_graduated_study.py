"""A study with no formula, from the files to the euros."""

import json

import pytest

import bestand

pytestmark = pytest.mark.slow


def rerun(command, folder, new):
    study = folder / "study.toml"
    old = 'formula = "log(duration + 1) + channel"'
    text = study.read_text(encoding="utf-8")
    assert text.count(old) == 1
    study.write_text(text.replace(old, new), encoding="utf-8")
    done = command("run", study)
    assert done.exit_code == 0, done.stderr
    return json.loads((folder / "results/results.json").read_bytes())


def test_an_attribute_that_the_graduation_keeps_is_read_from_the_portfolio(command, folder):
    before = json.loads((folder / "results/results.json").read_bytes())
    figures = rerun(command, folder, 'attributes = ["channel"]')
    lapse = figures["assumptions"]["lapse"]
    assert lapse["formula"] == "graduate(duration, channel)"
    assert before["assumptions"]["lapse"].keys() <= lapse.keys()
    assert figures["projection"]["in_force"]["5"] == pytest.approx(before["projection"]["in_force"]["5"], rel=0.02)


def test_a_compared_formula_with_a_column_of_its_own_has_its_euros(command, folder):
    figures = rerun(command, folder, 'compare = ["duration + channel"]')
    assert figures["effects"]["alternatives"]["lapse"]["duration + channel"]["total"] != 0


def test_python_gets_the_figures_as_the_file_has_them(command, folder):
    override = '{ where = { duration = [0, 2] }, factor = 1.2, reason = "Test", by = "Test", date = 2026-02-16 }'
    stored = rerun(command, folder, f'compare = ["duration"]\noverrides = [{override}]')
    assert bestand.run(folder / "study.toml").figures == stored
