"""One history, however it was saved, gives one results.json."""

import numpy as np
import pandas as pd
import pytest

import bestand
from bestand.demo.insurer import simulate_lives

STUDY = """
[assumptions.mortality]
history = "history.dat"
event = "Tod"
period = [2021-01-01, 2025-12-31]
exit_day = "excluded"
formula = "sex + age"
weight = "amount"
"""
GERMAN = {
    "policy_id": "Vertragsnummer",
    "sex": "Geschlecht",
    "birth_date": "Geburtsdatum",
    "issue_date": "Versicherungsbeginn",
    "amount": "Versicherungssumme",
    "exit_date": "Abgangsdatum",
    "cause": "Abgangsgrund",
}


@pytest.fixture(scope="module")
def history():
    lives = simulate_lives(3000)
    return lives.assign(amount=lives["benefit"] + np.arange(len(lives)) % 100 / 100)[list(GERMAN)]


def plain(history, path):
    history.to_csv(path, index=False, float_format="%.2f")


def german_text(history, separator):
    amounts = history["amount"].map("{:,.2f} €".format).str.translate(str.maketrans(",.", ".,"))
    days = {name: history[name].dt.strftime("%d.%m.%Y") for name in history.select_dtypes("datetime")}
    days["exit_date"] = days["exit_date"].fillna("31.12.9999")
    frame = history.assign(amount=amounts, sex=history["sex"].map({"M": "männlich", "F": "weiblich"}), **days)
    body = frame.rename(columns=GERMAN).to_csv(sep=separator, index=False, lineterminator="\r\n")
    blank = separator * 6 + "\r\n"
    return f"Bewegungen für 2025{blank}{blank}{body}{blank}"


def german_excel(history, path):
    path.write_bytes(german_text(history, ";").encode("cp1252"))


def utf_16(history, path):
    path.write_bytes(german_text(history, "\t").encode("utf-16"))


def workbook(history, path):
    with path.open("wb") as file, pd.ExcelWriter(file, engine="xlsxwriter") as book:
        history.assign(amount=history["amount"].round(2)).rename(columns=GERMAN).to_excel(book, index=False, startrow=2)
        book.sheets["Sheet1"].write(0, 0, "Bewegungen für 2025")


def results(history, save, folder):
    folder.mkdir()
    save(history, folder / "history.dat")
    (folder / "study.toml").write_text(STUDY)
    return (bestand.run(folder).folder / "results.json").read_bytes()


@pytest.mark.slow
def test_every_form_gives_the_same_bytes(history, tmp_path):
    found = {
        save.__name__: results(history, save, tmp_path / save.__name__)
        for save in (plain, german_excel, utf_16, workbook)
    }
    assert found == dict.fromkeys(found, found["plain"])
    assert f'"events": {(history["cause"] == "Tod").sum()},'.encode() in found["plain"]
