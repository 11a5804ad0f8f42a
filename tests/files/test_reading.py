import gzip
import io
import lzma
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from bestand import InputError
from bestand.files import Layout
from bestand.files.columns import ISSUE_DATE, POLICY_ID, SEX, Column
from bestand.files.grid import read_grid
from bestand.files.output.writing import csv_bytes
from bestand.files.records import Records

COLUMNS = [
    POLICY_ID.needed(),
    SEX.needed(),
    ISSUE_DATE.needed(),
    Column("benefit", "number", "Leistung", required=True),
]
PLAIN = "policy_id,sex,issue_date,benefit\n007,M,2020-02-01,1234.56\nNA,F,2019-12-31,0\n"
GERMAN = "Vertragsnummer;GESCHLECHT;Beginn;Leistung\r\n007;männlich;01.02.2020;1.234,56 €\r\nNA;w;31.12.2019;0\r\n"
ROWS = [["007", "M", pd.Timestamp("2020-02-01"), 1234.56], ["NA", "F", pd.Timestamp("2019-12-31"), 0.0]]


def read(source, wanted=COLUMNS, **keys):
    layout = Layout(**keys)
    return Records(read_grid(source, layout), wanted, layout).finish()


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("a.csv", data)
    return buffer.getvalue()


def workbook(*sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "dd.mm.yyyy"}) as book:
        for name in sheets:
            sheet = book.add_worksheet(name)
            for number, row in enumerate([["Bestand"], [], [column.name for column in COLUMNS], *ROWS]):
                sheet.write_row(number, 1, row)
    return buffer.getvalue()


FORMS = {
    "plain": PLAIN,
    "bom": GERMAN.encode("utf-8-sig"),
    "cp1252": GERMAN.encode("cp1252"),
    "utf16 with tabs": GERMAN.replace(";", "\t").encode("utf-16"),
    "old line ends": PLAIN.replace("\n", "\r"),
    "separator line": "sep=;\r\n" + GERMAN,
    "title, total and footer": "Bestand 2025\r\n\r\n"
    + GERMAN
    + ";;;\r\nSumme;;;1.234,56\r\n\r\nQuelle: eigene Daten\r\n",
    "serial dates": PLAIN.replace("2020-02-01", "43862").replace("2019-12-31", "43830"),
    "month first": PLAIN.replace("2020-02-01", "2/1/2020").replace("2019-12-31", "12/31/2019"),
    "quoted thousands": PLAIN.replace("1234.56", '"1,234.56"'),
    "gzip": gzip.compress(PLAIN.encode()),
    "xz": lzma.compress(GERMAN.encode()),
    "zip": zipped(GERMAN),
    "workbook": workbook("Daten"),
    "parquet": pd.DataFrame(ROWS, columns=[column.name for column in COLUMNS]).to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_file_gives_the_same_values(write, form):
    assert read(write("file", FORMS[form]))[0].to_numpy().tolist() == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("1234.56", "12x"), r"a.csv, row 2, column 'benefit', value '12x': this is no number"),
        (PLAIN.replace("2019-12-31", "2019-02-30"), r"row 3, column 'issue_date', value '2019-02-30'"),
        (PLAIN.replace(",F,", ",X,"), r"row 3, column 'sex', value 'X'.*codes = "),
        (PLAIN.replace(",0\n", ",\n"), r"row 3, column 'benefit': the value is missing.*defaults"),
        (PLAIN.replace("1234.56", "1234,56"), r"row 2: the row has more or fewer fields"),
        (PLAIN.replace("benefit", "sum"), r"the column benefit is missing.*columns = "),
        (PLAIN.replace("1234.56", "1.250"), r"'1.250' may have a decimal mark or a thousands mark. Set decimal"),
        (PLAIN.replace("2020-02-01", "01/02/2020"), r"'01/02/2020'. Set date_order"),
        (PLAIN.replace("007", '"007'), r"row 2"),
        (GERMAN.encode() + "8;männlich;01.02.2020;1".encode("cp1252"), "line 4 is not UTF-8"),
        ("", "empty"),
        (PLAIN.splitlines()[0], "no rows"),
        (gzip.compress(PLAIN.encode())[:30], "damaged"),
        (workbook("2024", "2025"), "Pick one with sheet"),
    ],
    ids=range(14),
)
def test_a_fault_is_named_with_its_place_and_cure(write, content, message):
    with pytest.raises(InputError, match=message):
        read(write("a.csv", content))


def test_keys_settle_what_is_ambiguous(write):
    path = write("a.csv", "id;g;issue_date;benefit\n1;1;01/02/2020;1.250\n")
    keys = {"columns": {"sex": "g"}, "codes": {"sex": {"1": "M"}}, "date_order": "dmy", "decimal": ","}
    assert read(path, **keys)[0].to_numpy().tolist() == [["1", "M", pd.Timestamp(date(2020, 2, 1)), 1250]]


def test_skipped_rows_are_accounted_for(write):
    frame, source = read(write("a.csv", PLAIN.replace("1234.56", "12x")), bad_rows="skip")
    assert (len(frame), source.rows, source.skipped_rows) == (1, 2, 1)
    assert source.skipped[0].values.to_dict() == {2: "12x"}


def test_an_error_does_not_echo_the_row(write):
    with pytest.raises(InputError) as error:
        read(write("a.csv", PLAIN.replace("1234.56", "12x")))
    assert "2020-02-01" not in str(error.value)


def test_percent_and_per_mille_are_exact(write):
    frame, _ = read(write("a.csv", "id;q\na;2,75 %\nb;1,5‰\nc;0,04\n"), [Column("q", "number")])
    assert frame["q"].tolist() == [0.0275, 0.0015, 0.04]


@pytest.mark.slow
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from([1.125, 12.5, 1250.0]), min_size=1))
def test_numbers_that_we_write_read_back_to_the_last_bit(tmp_path_factory, numbers):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    path.write_bytes(csv_bytes(pd.DataFrame({"policy_id": "=1+1", "x": numbers})))
    frame, _ = read(path, [POLICY_ID, Column("x", "number")])
    assert np.array_equal(frame["x"], numbers)
    assert set(frame["policy_id"]) == {"=1+1"}
    assert b"\n=" not in path.read_bytes()


@given(st.integers(0, len(GERMAN)), st.integers(0, 8), st.binary(max_size=4))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, at, cut, junk):
    path, data = tmp_path_factory.getbasetemp() / "damaged.csv", GERMAN.encode("cp1252")
    path.write_bytes(data[:at] + junk + data[at + cut :])
    try:
        frame, _ = read(path)
    except InputError as error:
        problems = error.problems
    else:
        assert frame.notna().all(axis=None)
        return
    assert all("damaged.csv" in problem for problem in problems)
