import csv

import numpy as np
import pytest

from bestand import InputError
from bestand.tables import TableLayout, read_table

PLAIN = "sex,age,q\nM,60,0.01\nM,61,0.02\nF,60,0.005\nF,61,0.006\n"
WIDE = "Tafel;;\n;Männer;Frauen\nx;qx;qy\n60;0,01;0,005\n61;0,02;0,006\n;;\n"


@pytest.mark.parametrize(
    ("content", "keys"), [(PLAIN, {}), (WIDE, {"male": "B", "female": "C"}), (WIDE, {"male": "männer", "female": "qy"})]
)
def test_plain_and_wide_files(write, content, keys):
    table = read_table(write("t.csv", content), TableLayout(**keys))
    assert table.rates({"sex": ["M", "F"], "age": [61, 60]}).tolist() == [0.02, 0.005]
    assert len(table.to_frame()) == 4


def test_a_wide_file_with_a_running_number_and_years_in_its_title(write):
    path = write("t.csv", "Tafel;;2008;2008\nNr;Alter;Mann;Frau\n1;60;0,01;0,005\n2;61;0,02;0,006\n")
    assert read_table(path, TableLayout(male="Mann", female="Frau")).rates({"sex": ["F"], "age": [61]}) == 0.006


def test_a_look_up_that_misses_names_the_policy(write):
    with pytest.raises(InputError, match=r"age 62, needed by policy B.*beyond"):
        read_table(write("t.csv", PLAIN)).rates({"sex": ["M", "M"], "age": [60, 62]}, policies=["A", "B"])


def test_hold_continues_upwards_only(write):
    table = read_table(write("t.csv", PLAIN), TableLayout(beyond="hold"))
    assert table.rates({"sex": ["M"], "age": [99]}) == 0.02
    with pytest.raises(InputError, match="age 59"):
        table.rates({"sex": ["M"], "age": [59]})


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (PLAIN + "M,60,0.3\n", {}, "row 6.*an earlier row"),
        (PLAIN.replace("0.02", "2"), {}, "row 3.*above 1"),
        (WIDE, {}, "male = "),
        (WIDE.replace("60;", "?;"), {"male": "B", "female": "C"}, "row 4"),
        (WIDE, {"male": "Z"}, "no column Z"),
        (WIDE.replace("0,01", "?"), {"male": "B", "female": "C"}, "row 4"),
    ],
)
def test_bad_tables(write, content, keys, message):
    with pytest.raises(InputError, match=message):
        read_table(write("t.csv", content), TableLayout(**keys))


def test_the_wide_file_of_dav_2008_t_agrees_with_a_plain_reading(shared):
    path = shared / "data/tables/Germany_Endowments_DAV2008T.csv"
    rows = [row for row in csv.reader(path.read_text("latin-1").splitlines()) if row and row[0].isdigit()]
    table = read_table(path, TableLayout(male="H", female="R"))
    for sex, column in (("M", 7), ("F", 17)):
        assert table.rates({"sex": [sex], "age": np.arange(122)}).tolist() == [float(row[column]) for row in rows]
