"""Errors and the console are English, or German if the user asks. No result depends on that."""

import shutil

import pytest
from typer.testing import CliRunner

import bestand
from bestand.cli import app

STUDY = """
valuation_date = 2025-12-31
formats = ["xlsx"]
[portfolio.book]
file = "book.csv"
"""
BOOK = "product,sex,entry_age,duration,term,premium_term,benefit,guaranteed_rate\nendowment,M,40,0,10,0,2000,0\n"


@pytest.fixture
def study(write):
    write("book.csv", BOOK)
    return write("study.toml", STUDY)


def test_a_run_speaks_german_on_request_and_writes_the_same_files(command, study):
    english = command("run", study, "--out", study.parent / "en")
    german = command("run", study, "--out", study.parent / "de", "--language", "de")
    assert "Reserve 2,000.00 €" in " ".join(english.stdout.split())
    assert "Deckungsrückstellung 2.000,00 €" in " ".join(german.stdout.split())
    assert ("Projecting the policies" in english.stderr, "Verträge projizieren" in german.stderr) == (True, True)
    assert "Warnung  Projektion: Es gibt keinen Abschnitt [market]." in german.stdout
    for name in ("results.json", "results.xlsx"):
        assert (study.parent / "en" / name).read_bytes() == (study.parent / "de" / name).read_bytes()


def test_check_and_diff_speak_german(command, study, write):
    assert "[portfolio.book] book.csv: 1 Zeilen" in command("check", study, "--language", "de").stdout
    old = shutil.copytree(bestand.run(study).folder, study.parent / "old")
    write("book.csv", BOOK.replace("2000", "2500.5"))
    shown = command("diff", old, bestand.run(study).folder, "--language", "de").stdout
    assert "book.csv: geändert" in shown
    assert "portfolio.benefit: 2.000 -> 2.500,5 (+500,5, +25 %)" in shown
    assert "book.csv weicht von der Datei ab" in command("check", study, "--against", old, "--language", "de").stderr


@pytest.mark.parametrize(
    ("more", "german"),
    [
        ("shet = 1", "Zeile 6, portfolio.book.shet: Dieser Schlüssel ist unbekannt. Meinten Sie „sheet“?"),
        ("bad_rows = 1", "1 ist ungültig. Schreiben Sie 'stop' oder 'skip'."),
        ("[market]\nrate = 5", "Der Wert darf höchstens"),
        ('[market]\nrate = "viel"', "Schreiben Sie eine Dezimalzahl"),
        ("[market]\nrate = 0.02\nalpha = 0.1", "Ohne ufr ist wirkungslos: alpha."),
        ("[standard]", "Es gibt keinen Kapitalmarkt."),
        ('columns = { term = "Dauer" }', "„Dauer“"),
    ],
)
def test_an_error_is_german_on_request(study, write, more, german):
    write("study.toml", STUDY + more)
    done = CliRunner().invoke(app, ["check", str(study)], env={"BESTAND_LANGUAGE": "de"})
    assert (done.exit_code, done.stderr[:8]) == (2, "Fehler: ")
    assert german in done.stderr
    with pytest.raises(bestand.InputError) as raised:
        bestand.check(study)
    assert german in raised.value.texts[0].de
    assert german not in str(raised.value)
