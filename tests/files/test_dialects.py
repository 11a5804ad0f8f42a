import csv
import gzip
import io
from datetime import date
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from bestand import InputError
from bestand.common.dates import as_days, entry_age
from bestand.files import Layout, decoding
from bestand.files.columns import BIRTH_DATE, ENTRY_AGE, ISSUE_DATE, POLICY_ID, SEX, Column
from bestand.files.grid import read_grid, unpack
from bestand.files.lives import entry_ages
from bestand.files.records import Records
from tests.files.support import read, said

AMOUNT, LABEL, ATTRIBUTE = Column("amount", "number"), Column("channel", "label"), Column("x", "attribute")
COLUMNS = [POLICY_ID.needed(), SEX.needed(), ISSUE_DATE, AMOUNT, LABEL]
DAYS = st.dates(date(1930, 1, 1), date(2100, 1, 1))
ROWS = st.lists(
    st.tuples(
        st.text("0179", min_size=1, max_size=3) | st.sampled_from(["LV-1", "LV-2", "9" * 19, "9" * 20]),
        st.sampled_from("MF"),
        st.none() | DAYS,
        st.none() | st.integers(-(10**9), 10**9).map(lambda cents: cents / 100),
        st.sampled_from([None, "NA", "Büro", "a;b", "a,b", 'der "Makler"', "zwei\nZeilen"]),
    ),
    min_size=1,
    max_size=8,
)
DATES = [date.isoformat, "{:%d.%m.%Y}".format, "{:%Y%m%d}".format, lambda day: (day - date(1899, 12, 30)).days]
NUMBERS = ["{:.2f}".format, "{:,.2f}".format, lambda x: f"{x:,.2f} €".translate(str.maketrans(",.", ".,"))]


def plain(frame):
    return [tuple(None if pd.isna(value) else value for value in row) for row in frame.astype(object).to_numpy()]


def sheet(rows):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.add_worksheet("leer")
        page = book.add_worksheet("Daten")
        for number, row in enumerate(rows):
            for at, value in enumerate(row, 26):
                if str(value).startswith("#"):
                    page.write_formula(number, at, "=NA()", None, value)
                else:
                    page.write(number, at, value)
    return buffer.getvalue()


@pytest.mark.slow
@given(
    rows=ROWS,
    separator=st.sampled_from(";,\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    day=st.sampled_from(DATES),
    number=st.sampled_from(NUMBERS),
    title=st.booleans(),
    pack=st.sampled_from([bytes, gzip.compress]),
    block=st.sampled_from([1 << 24, 151]),
)
def test_a_frame_reads_back_the_same_in_any_dialect(
    tmp_path_factory, rows, separator, encoding, ending, quoting, day, number, title, pack, block
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows([["Bestand"], []] * title + [[column.name for column in COLUMNS]])
    writer.writerows([a, b, c and day(c), None if d is None else number(d), e] for a, b, c, d, e in rows)
    path = tmp_path_factory.getbasetemp() / "dialect"
    path.write_bytes(pack(text.getvalue().encode(encoding)))
    with mock.patch.object(decoding, "BLOCK", block):
        frame, _ = read(path, COLUMNS)
    assert plain(frame) == [(a, b, c and pd.Timestamp(c), d, e) for a, b, c, d, e in rows]
    assert frame.index.tolist() == list(range(2 + 2 * title, 2 + 2 * title + len(rows)))


@settings(max_examples=20)
@given(ROWS, st.booleans())
def test_compact_columns_hold_the_same(tmp_path_factory, rows, parquet):
    source = pd.DataFrame(rows, columns=[column.name for column in COLUMNS])
    if parquet:
        source.set_index("policy_id").to_parquet(source := tmp_path_factory.getbasetemp() / "a.parquet")
    frame, _ = read(source, COLUMNS, compact=True)
    assert plain(frame.iloc[:, 1:]) == [(b, c and pd.Timestamp(c), d, e) for _, b, c, d, e in rows]
    assert frame.dtypes.astype(str).tolist() == ["int64", "category", "datetime64[s]", "float64", "category"]
    assert np.array_equal(frame["policy_id"].factorize()[0], pd.Series([row[0] for row in rows]).factorize()[0])


@pytest.mark.parametrize("ids", [["007", "7", "", "007"], [-1, 1, None, -1], pd.array([2**60, 2**60 + 1, None, 2**60])])
def test_compact_ids_are_equal_only_where_the_ids_are(ids):
    first, second, none, again = read(pd.DataFrame({"id": ids, "n": 1}), [POLICY_ID], compact=True)[0]["policy_id"]
    assert (none, again) == (-1, first)
    assert 0 <= first != second >= 0


def test_a_compact_error_shows_the_text_and_leaves_no_idle_category(write):
    layout = Layout(bad_rows="skip")
    grid = read_grid(write("a.csv", "id;channel\n007;a\n;b\n8;c\n"), layout)
    records = Records(grid, [POLICY_ID, LABEL], layout, compact=True)
    records.reject_gaps(["policy_id"])
    records.reject(records.frame["channel"] == "a", "policy_id", records.finish()[1].skipped[0].reason, "")
    frame, source = records.finish()
    assert [fault.values.to_dict() for fault in source.skipped] == [{3: ""}, {2: "007"}]
    assert frame["channel"].cat.categories.tolist() == ["c"]


def test_a_fault_in_a_later_block_has_its_true_row(write, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK", 64)
    start = "id;amount\r\n" + "1;2\r\n" * 100
    for rest, message in [("1;2;3\r\n", "row 102: the row has more"), ('"1;2\r\n3;4";5', "mark in row 102")]:
        with pytest.raises(InputError, match=message):
            read(write("a.csv", start + rest), [AMOUNT])
    assert read(write("a.csv", (start + "ä;2").encode("cp1252")), [POLICY_ID])[0]["policy_id"][102] == "ä"


def test_a_semicolon_in_every_label_is_not_the_separator(write):
    assert plain(read(write("a.csv", "id,amount,channel\n1,2,a;b\n3,4,a;c\n"), [AMOUNT, LABEL])[0])[1] == (4, "a;c")


def test_a_date_is_never_a_number(write):
    path = write("a.csv", "issue_date;x;amount\n01.02.2020;01.02.2020;1.234,56\n11.12.2020;11.12.2020;1\n")
    frame, _ = read(path, [ISSUE_DATE, ATTRIBUTE, AMOUNT])
    assert plain(frame)[0] == (pd.Timestamp("2020-02-01"), "01.02.2020", 1234.56)
    mixed = write("b.csv", "x;amount\n11.12.2020;11.12.2020\n1.234,56;1.234,56\n")
    assert read(mixed, [ATTRIBUTE])[0]["x"].tolist() == ["11.12.2020", "1.234,56"]
    with pytest.raises(InputError, match=r"'11.12.2020': this is no number"):
        read(mixed, [AMOUNT])


@pytest.mark.parametrize("day", ["11.12.2020", "43862,0", "43862.0"])
def test_dates_do_not_vote_on_the_decimal_mark(write, day):
    with pytest.raises(InputError, match="Set decimal"):
        read(write("a.csv", f"issue_date;amount\n{day};1.250\n"), [ISSUE_DATE, AMOUNT])


def test_zero_missing_and_na_stay_apart_and_empty_rows_add_nothing(write):
    path = write("a.csv", "id;amount;channel;x\n007;0;NA;01\n;;;\n07;;;1\n7;NA;0;1\n\n;;;\n ; ;\n;;;;;;\n\n")
    frame, source = read(path, [POLICY_ID, AMOUNT, LABEL, ATTRIBUTE])
    assert plain(frame) == [("007", 0, "NA", "01"), ("07", None, None, "1"), ("7", None, "0", "1")]
    assert (source.rows, source.findings) == (3, ())


@pytest.mark.parametrize(
    "content", [sheet([["issue_date"], [43862], [2958465]]), "issue_date\n43862\n2958465\n"], ids=["xlsx", "csv"]
)
def test_serial_dates(write, content):
    assert plain(read(write("a", content), [ISSUE_DATE])[0]) == [(pd.Timestamp("2020-02-01"),), (None,)]


@pytest.mark.parametrize("column", [AMOUNT, LABEL, ATTRIBUTE, ISSUE_DATE, POLICY_ID], ids=lambda column: column.name)
def test_an_error_cell_is_a_bad_row_and_takes_no_default(write, column):
    book = sheet([["n", column.name], [1, 43862], [2, "#N/A"], [3, "#DIV/0!"]])
    text = f"n;{column.name}\n1;43862\n2;#NV\n3;#DIV/0!\n"
    for content, keys in [(book, {"defaults": {column.name: 43862}}), (text, {"compact": True})]:
        with pytest.raises(InputError, match=r"(?s)row 3, .*'#N.*row 4, .*'#DIV/0!'"):
            read(write("a", content), [column], **keys)


@pytest.mark.parametrize(
    ("content", "keys", "idle"),
    [
        ("amount\n1\n", {"sheet": "Daten", "separator": ";"}, ["sheet"]),
        (
            sheet([["amount"], [1]]),
            {"sheet": "Daten", "separator": ";", "encoding": "cp1252"},
            ["separator", "encoding"],
        ),
        (pd.DataFrame({"amount": [1]}).to_parquet(), {"sheet": "a", "encoding": "utf-8"}, ["sheet", "encoding"]),
    ],
    ids=["csv", "xlsx", "parquet"],
)
def test_a_key_that_cannot_apply_is_a_warning(write, content, keys, idle):
    _, source = read(write("a", content), [AMOUNT], **keys)
    assert [text.split("the key ")[1].split()[0] for text in said(source, "warning")] == idle


@pytest.mark.parametrize("index", [pd.RangeIndex(5, 7, name="id"), pd.Index([5, 6], name="id"), pd.Index([9, 3])])
def test_only_a_named_index_is_a_column(write, index):
    frame = pd.DataFrame({"amount": [1.125, None], "channel": pd.Categorical(["a", None])}, index)
    for source in (frame, write("a", frame.to_parquet())):
        expected = [("5", 1.125, "a"), ("6", None, None)] if index.name else [(1.125, "a")]
        assert plain(read(source, [POLICY_ID, AMOUNT, LABEL], keep_others=True)[0]) == expected


def test_an_index_that_is_also_a_column_counts_once(write):
    frame = pd.DataFrame({"amount": [1], "id": ["a"]}).set_index("id", drop=False)
    assert plain(read(write("a", frame.to_parquet()), [POLICY_ID, AMOUNT])[0]) == [("a", 1)]


def test_unpack_opens_archives_and_leaves_the_rest():
    book = sheet([[1]])
    assert [unpack(data) for data in (gzip.compress(b"a"), b"a", book)] == [b"a", b"a", book]


MONTH_ENDS = st.sampled_from([date(1980, 2, 29), date(1980, 8, 31), date(2020, 2, 29), date(2021, 2, 28)])


@settings(max_examples=20)
@given(st.lists(st.tuples(st.dates(date(1930, 1, 1), date(2040, 1, 1)) | MONTH_ENDS, MONTH_ENDS), min_size=1))
def test_entry_ages_agree_with_the_plain_rule(pairs):
    birth, issue = np.sort(np.array(pairs, "datetime64[D]")).T
    frame = pd.DataFrame({"birth_date": [*birth, None, birth[0]], "issue_date": [*issue, issue[0], issue[0]]})
    frame["entry_age"] = [None] * len(pairs) + [7, 8]
    records = Records(read_grid(frame, Layout()), [BIRTH_DATE, ENTRY_AGE, ISSUE_DATE], Layout())
    for rule in ("nearest", "calendar"):
        ages = entry_ages(records, as_days(records.frame["issue_date"]), rule)
        assert ages.tolist() == [*entry_age(birth, issue, rule), 7, 8]
