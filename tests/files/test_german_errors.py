"""An error about a file is whole in both languages."""

import pytest

from bestand.common.errors import InputError
from bestand.tables import TableLayout, read_table


def texts_of(tmp_path, content, **keys):
    (tmp_path / "q.csv").write_text(content)
    with pytest.raises(InputError) as caught:
        read_table(tmp_path / "q.csv", TableLayout(**keys))
    return caught.value.texts


def test_a_bad_row_names_its_place_reason_and_cure(tmp_path):
    first, *_, rest = texts_of(tmp_path, "age,q\n" + "".join(f"{age},1.5\n" for age in range(7)))
    assert first.en.startswith("q.csv, row 2, column 'q', value '1.5': it is above 1. Write a rate as a decimal")
    assert first.de.startswith("q.csv, Zeile 2, Spalte „q“, Wert '1.5': größer als 1. Schreiben Sie einen Satz")
    assert rest.en == "q.csv: 2 more rows where it is above 1."
    assert rest.de == "q.csv: Weitere Zeilen mit demselben Fehler (größer als 1): 2."


def test_a_missing_column_keeps_its_german_when_a_hint_is_added(tmp_path):
    (text,) = texts_of(tmp_path, "age,men\n40,0.01\n")
    assert text.de == (
        "q.csv: Die Spalte q fehlt. Vorhanden sind: age, men. Ergänzen Sie die Spalte oder nennen Sie ihre "
        'Überschrift mit columns = { q = "…" }. Hat die Datei eine Spalte je Geschlecht, so nennen Sie die Spalten '
        'mit male = "…" und female = "…".'
    )


def test_braces_in_a_value_are_no_placeholder(tmp_path):
    (text,) = texts_of(tmp_path, "age,q\n40,0.01\n41,{file}\n")
    assert "Wert '{file}': keine Zahl." in text.de
