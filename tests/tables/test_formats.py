"""XTbML, GENESIS, wide and plain files. All are synthetic."""

import gzip

import numpy as np
import pandas as pd
import pytest

from bestand import InputError
from bestand.files.output.writing import csv_bytes
from bestand.tables import TableLayout, read_table
from bestand.tables.reading import load_table


def part(axes, values, scaling=0, about="synthetic"):
    """`axes` maps names to increments; `values` is nested like them."""

    def cells(row):
        return "<Axis>" + "".join(f'<Y t="{t}">{q}</Y>' for t, q in row.items()) + "</Axis>"

    body = (
        cells(values) if len(axes) == 1 else "".join(f'<Axis t="{t}">{cells(row)}</Axis>' for t, row in values.items())
    )
    meta = "".join(f"<AxisDef><AxisName>{a}</AxisName><Increment>{i}</Increment></AxisDef>" for a, i in axes.items())
    meta += f"<ScalingFactor>{scaling}</ScalingFactor><TableDescription>{about}</TableDescription>"
    return f"<Table><MetaData>{meta}</MetaData><Values>{body}</Values></Table>"


def xml(*parts, code=4, title="Synthetic"):
    about = f'<ContentType tc="{code}">Kind</ContentType><TableName>{title}</TableName>'
    return f'<?xml version="1.0"?><XTbML><ContentClassification>{about}</ContentClassification>{"".join(parts)}</XTbML>'


AGES = part({"Age": 1}, {60: 0.01, 61: 0.02, 62: 0.03, 63: 0.04, 64: ""})
SELECT = part({"Age": 1, "Duration": 1}, {60: {1: 0.001, 2: 0.002}, 61: {1: 0.003, 2: 0.004}})
TURNED = part({"Duration": 1, "Age": 1}, {0: {60: 0.001, 61: 0.003}, 1: {60: 0.002, 61: 0.004}})
MONTHS = part({"Month": 1, "Age": 5}, {month: {30: 0.1, 35: 0.2} for month in range(10, 25)})
YEARS = part({"Year": 1, "Age": 5}, {3: {30: 0.05, 35: 0.1}, 4: {30: 0.04, 35: ""}})
HEAD = "Tabelle: 12621-0001\n;männlich;;;;weiblich;\n;Sterbewahrscheinlichkeit [q(x)];;[p(x)];;[q(x)];\n"
ROWS = "0 Jahre;0,004;e;0,996;e;0,003;e\n1 Jahr;0,0002;e;0,9998;e;0,0001;p\n"
GENESIS = f"{HEAD}2019/21;;;;;;\n{ROWS.replace('0,004', '0,005')}2022/24;;;;;;\n{ROWS}__________\n© Synthetic 2025\n"
WIDE = ",2. Ordnung,,1. Ordnung,\nAlter,Männer,Frauen,Männer,Frauen\n60,0.1,0.2,0.3,0.4\n61,0.5,0.6,0.7,0.8\n62,,,1,1\n"


def load(write, content, **keys):
    path = write("t.dat", content)
    table, source = load_table(path, TableLayout(**keys), "t", path.parent)
    return table, " ".join(f"{found.level}: {found.text.en}" for found in source.findings)


@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode()), lambda t: t.encode("utf-16")])
def test_an_aggregate_table_ends_before_its_empty_cells(write, pack):
    table, _ = load(write, pack(xml(AGES)))
    assert table.to_frame().to_dict("list") == {"age": [60, 61, 62, 63], "q": [0.01, 0.02, 0.03, 0.04]}


def test_the_scaling_factor_is_a_power_of_ten(write):
    table, said = load(write, xml(part({"Age": 1}, {60: 12.3}, scaling=3)))
    assert table.q.tolist() == [0.0123]
    assert "divided by 1,000" in said


@pytest.mark.parametrize("select", [SELECT, TURNED])
def test_select_and_ultimate_join_by_attained_age(write, select):
    table, _ = load(write, xml(select, AGES))
    assert table.rates({"age": [60, 61, 62, 63], "duration": range(4)}).tolist() == [0.001, 0.002, 0.03, 0.04]
    assert table.rates({"age": [61, 62], "duration": [0, 1]}).tolist() == [0.003, 0.004]
    with pytest.raises(InputError, match="no rate"):
        table.rates({"age": 63, "duration": 0})


def test_a_select_part_may_say_that_its_age_is_attained(write):
    table, _ = load(write, xml(SELECT.replace("synthetic", "values of q[x-t]+t"), AGES))
    assert table.rates({"age": 61, "duration": 1}) == 0.004


def test_months_are_compounded_and_ages_interpolated(write):
    table, said = load(write, xml(MONTHS, MONTHS, YEARS), part=2)
    expected = [0.6 * (1 - 0.9**n) + 0.4 * (1 - 0.8**n) for n in (3, 12)] + [0.07]
    assert table.rates({"age": [32, 33, 34], "duration": [0, 1, 2]}) == pytest.approx(expected)
    assert np.isnan(table.find({"age": [29, 36, 34, 33], "duration": [0, 0, 3, 3]})).tolist() == [1, 1, 1, 0]
    assert "compounded" in said
    assert "interpolated" in said


def test_a_file_for_each_sex(write):
    write("f.xml", xml(part({"Age": 1, "Duration": 1}, {60: {1: 0.0005}}), AGES, title="Synthetic, male"))
    table, said = load(write, xml(SELECT, AGES), female_file="f.xml")
    assert table.rates({"sex": ["M", "F", "F"], "age": [61, 60, 61], "duration": [1, 0, 1]}).tolist() == [
        0.002,
        0.0005,
        0.02,
    ]
    assert "warning: f.xml is used for sex F" in said
    with pytest.raises(InputError, match="two files of one kind"):
        load(write, xml(AGES), female_file="f.xml")


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (HEAD + ROWS + "2 Jahre und mehr;1;e;0;e;1;e\n", {}),
        (GENESIS, {"period": "2022/24"}),
        (GENESIS, {"period": "2022/24", "male": "B", "female": ["weiblich", "q(x)"]}),
        (";;m?nnlich;weiblich\n;;q(x);q(x)\n2022/24;0 Jahre;0,004;0,003\n;1 Jahr;0,0002;0,0001\n", {}),
        (
            "Tabelle: 12621-0001\n;q(x)\nmännlich;\n0 Jahre;0,004\n1 Jahr;0,0002\nweiblich;\n0 "
            "Jahre;0,003\n1 Jahr;0,0001",
            {},
        ),
    ],
)
def test_genesis_life_tables(write, content, keys):
    assert load(write, content, **keys)[0].q.tolist() == [[0.003, 0.0001], [0.004, 0.0002]]


def test_merged_headings_and_blank_rows_at_the_end(write):
    table, said = load(write, WIDE, male=["2. Ordnung", "Männer"], female=["Frauen", "2. Ordnung"], beyond="hold")
    assert table.rates({"sex": ["M", "F"], "age": [60, 62]}).tolist() == [0.1, 0.6]
    assert "empty at age 62" in said
    assert "female is column C (2. Ordnung / Frauen)" in said
    assert load(write, "m,\n0.1,60\n0.2,61\n", unisex="m")[0].rates({"age": 61}) == 0.2
    assert load(write, WIDE, unisex="E")[0].rates({"age": [60, 62]}).tolist() == [0.4, 1]
    assert "warning: t.dat: male is read from column E" in load(write, WIDE, male="E")[1]


def test_a_closing_zero_and_a_missing_age_are_not_silent(write):
    with pytest.warns(UserWarning, match="ends in 0 at age 121"):
        assert read_table(write("t.csv", "x,q\n120,0.6\n121,0\n"), TableLayout(unisex="q")).q.tolist() == [0.6, 1]
    assert load(write, "x,q\n64,0.6\n65,0\n", unisex="q")[0].q.tolist() == [0.6, 0]
    assert "no rate for age 61" in load(write, "x,q\n60,0.1\n62,0.2\n")[1]


def test_time_in_claim_and_birth_year_become_our_axes(write):
    table, _ = load(write, "Alter;Geburtsjahr;Leistungsdauer;q\n60;1960;0;0,1\n61;1960;1;0,2\n")
    assert table.rates({"age": [60, 61], "year": [2020, 2021], "duration": [0, 1]}).tolist() == [0.1, 0.2]
    assert list(load(write, "age,birth_year,q\n60,1960,0.1\n", by="birth_year")[0].axes) == ["age", "birth_year"]


def test_a_written_table_reads_back_exactly(write):
    frame = pd.MultiIndex.from_product([["no", "yes"], ["F", "M"], range(40, 60)], names=["smoker", "sex", "age"])
    frame = frame.to_frame(index=False).assign(q=np.random.default_rng(1).random(80) ** 9)
    table, said = load(write, csv_bytes(frame.assign(lower=0.0, upper=1.0, basis="fitted")))
    assert table.to_frame().to_dict("list") == frame.to_dict("list")
    assert not said


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (xml(AGES).replace("?><", '?><!DOCTYPE XTbML [<!ENTITY a "0.5">]><'), {}, "DTDs and entities"),
        (xml(AGES).replace("0.01", "&a;"), {}, "damaged"),
        (xml(AGES)[:-20], {}, "damaged"),
        ('<?xml version="1.0"?><Other/>', {}, "no XTbML"),
        (xml(AGES, AGES), {}, r"part = .*1 \(by age\).*2 \(by age\)"),
        (xml(AGES), {"part": 2}, "pick one"),
        (xml(AGES), {"male": "B"}, "male has no meaning"),
        (xml(AGES, code=22), {}, "not probabilities"),
        (xml(AGES).replace("0.02", "2"), {}, "2 at age 61 is no probability"),
        (xml(AGES).replace("0.02", "x"), {}, "at age 61 is no number"),
        (xml(AGES).replace('"61"', '"60"'), {}, "two values for age 60"),
        (xml(part({"Age": 5}, {5: 0.1, 10: 0.2}), code=84), {}, "abridged"),
        (xml(part({"Age": 1, "Year": 1}, {5: {2000: 0.1}})), {}, "goes by age, year"),
        (xml(part({"Month": 3}, {9: 0.1, 12: 0.2})), {}, "months 9, 12"),
        (xml(MONTHS, YEARS.replace('t="3"', 't="2"')), {}, "overlap"),
        (GENESIS, {}, "periods 2019/21, 2022/24"),
        (GENESIS, {"period": "2020"}, "no period '2020'"),
        (HEAD + ROWS, {"male": "D"}, r"column D holds no q\(x\)"),
        (HEAD + ROWS.replace("0,0002", "..."), {}, "row 5, column B"),
        (HEAD + "null;1649;e;1;e;1204;e\n" + ROWS, {}, "row 4.*no single age"),
        (HEAD + ROWS + ROWS, {}, "row 6.*second value"),
        (HEAD + ROWS.replace("1 Jahr", "1 bis unter 5 Jahre"), {}, "no single age"),
        (WIDE, {"male": ["Männer"]}, r"2 columns.*B \(2. Ordnung / Männer\)"),
        (WIDE, {"male": ["Männer", "3. Ordnung"]}, "no column is headed"),
        (WIDE, {"male": "A"}, "holds the age"),
        (WIDE, {"male": "B", "female": "E"}, "row 5.*missing"),
        (WIDE.replace("0.7", ""), {"male": "D"}, "row 4.*missing"),
        ("x,m,x,f\n60,0.1,61,0.2\n", {"male": "m", "female": "f"}, "differs"),
        ("age,q\n60,0.1\n", {"part": 1}, "part has no meaning"),
        ("duration,claim_duration,q\n0,0,0.1\n", {}, "both be the duration"),
        ("birth_year,q\n1960,0.1\n", {}, "needs a column age"),
        ("age,year,birth_year,q\n60,2021,1960,0.1\n", {}, "not the year less the age"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "",
)
def test_bad_files(write, content, keys, message):
    with pytest.raises(InputError, match=message):
        load(write, content, **keys)


@pytest.mark.parametrize("keys", [{"by": "smoker"}, {"columns": {"q": "x"}}, {"sheet": "first"}])
def test_a_key_that_a_wide_file_has_no_use_for_is_a_warning(write, keys):
    with pytest.warns(UserWarning, match=next(iter(keys))):
        read_table(write("wide.csv", WIDE), TableLayout(male="B", **keys))
