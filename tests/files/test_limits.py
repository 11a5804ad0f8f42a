"""Each limit refuses by name, and lets real use pass."""

import gzip
import lzma

import pandas as pd
import pytest

from bestand import InputError
from bestand.assumptions.fit.formula import parse_formula
from bestand.common import limits
from bestand.common.errors import Problems
from bestand.files import Layout, decoding
from bestand.files.grid import read_grid
from bestand.sections import SECTIONS
from bestand.study.study_file import read_study
from bestand.tables import TableLayout, read_table
from bestand.valuation import Curve, Market, simulate
from tests.files.kinds import CHECKED, KINDS, frame_of, text_of, unzipped, workbook_of, zipped
from tests.support import ROOT

ROWS = KINDS["spreads"].rows
SHEET = "xl/worksheets/sheet1.xml"
ENTITY = b'<?xml version="1.0"?><!DOCTYPE x [<!ENTITY e "0.01">]>'


def test_ten_million_policies_of_a_hundred_columns_and_a_large_simulation_pass():
    limits.check_table(10_000_000, 100)
    limits.check_scenarios(1_000_000, 122)
    assert limits.FILE_BYTES > 10_000_000 * 100 * 10


def test_the_manual_states_every_limit():
    text = (ROOT / "docs/limits.md").read_text(encoding="utf-8")
    for name, limit in vars(limits).items():
        if name.isupper() and len(name) > 2:
            assert f"{limit // limits.MB:,} MB" in text if name.endswith("BYTES") else f" {limit:,} " in text, name


def test_a_huge_file_is_refused_unread(write, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", limits.MB)
    with pytest.raises(InputError, match="a: the file has more than 1 MB, which is the limit"):
        read_grid(write("a", bytes(limits.MB + 1)), Layout())  # read, it would be refused as no text


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda data: lzma.compress(data, preset=0), lambda data: zipped({"a": data})]
)
@pytest.mark.parametrize(("limit", "message"), [("FILE_BYTES", "1 MB"), ("SMALL_BYTES", "500 times its size")])
def test_a_small_file_that_unpacks_to_a_huge_one(write, monkeypatch, pack, limit, message):
    monkeypatch.setattr(limits, limit, limits.MB)
    with pytest.raises(InputError, match=f"unpacks to more than {message}"):
        read_grid(write("a", pack(b"1;2\n" * limits.MB)), Layout())


def test_a_workbook_that_unpacks_to_a_huge_one(write, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", limits.MB)
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        read_grid(write("a", zipped(unzipped(workbook_of(ROWS)) | {"padding": bytes(limits.MB)})), Layout())


@pytest.mark.parametrize("form", ["gzip", "xlsx", "parquet"])
@pytest.mark.parametrize("limit", ["COLUMNS", "ROWS", "CELLS"])
def test_too_large_a_table(write, monkeypatch, form, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=f"more than 2 {limit.lower()}"):
        read_grid(write("a", CHECKED[form](ROWS)), Layout())


def test_one_overlong_row(write):
    with pytest.raises(InputError, match="more than 16,384 columns"):
        read_grid(write("a", text_of([*ROWS, [""] * 20_000])), Layout())


def test_a_line_without_end(write, monkeypatch):
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 100)
    monkeypatch.setattr(decoding, "BLOCK", 64)
    with pytest.raises(InputError, match="a line has more than 100 characters"):
        read_grid(write("a", "x" * 1000), Layout())


def test_a_stray_cell_in_the_last_corner_of_a_sheet(write):
    parts = unzipped(workbook_of(ROWS))
    parts[SHEET] = parts[SHEET].replace(b'r="C4"', b'r="XFD1048576"')
    with pytest.raises(InputError, match="reach row 1,048,576 and column 16,384"):
        read_grid(write("a", zipped(parts)), Layout())


@pytest.mark.parametrize("part", [SHEET, "xl/sharedStrings.xml", "xl/workbook.xml"])
def test_a_workbook_with_an_entity(write, part):
    parts = unzipped(workbook_of(ROWS))
    parts[part] = ENTITY + parts[part].partition(b"?>")[2]
    with pytest.raises(InputError, match="entities are not read"):
        read_grid(write("a", zipped(parts)), Layout())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_table_with_an_entity(write, encoding):
    with pytest.raises(InputError, match="entities are not read"):
        read_table(write("a", (ENTITY.decode() + "<XTbML><Table>&e;</Table></XTbML>").encode(encoding)))


def test_a_huge_study_file(write):
    with pytest.raises(InputError, match="more than 10 MB"):
        read_study(write("a", b"#" * (limits.STUDY_BYTES + 1)), SECTIONS, Problems())


def test_a_table_by_columns_that_tell_each_row_apart():
    frame = pd.DataFrame(dict.fromkeys("abc", range(500)) | {"q": 0.01})
    with pytest.raises(InputError, match=r"more than 100,000,000 rates.*a has 500"):
        read_table(frame, TableLayout(by=("a", "b", "c")))


@pytest.mark.parametrize(("count", "years", "message"), [(4, 501, "500 years"), (2_000_000, 126, "250,000,000")])
def test_too_large_a_simulation(count, years, message):
    with pytest.raises(InputError, match=f"more than {message}"):
        simulate(Curve.flat(0.03), Market(scenarios=count), years=years)


@pytest.mark.parametrize("limit", ["SCENARIOS", "HORIZON"])
def test_too_large_a_scenario_file(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 0)
    with pytest.raises(InputError, match="more than 0"):
        KINDS["scenarios"].read(frame_of(KINDS["scenarios"].rows))


@pytest.mark.parametrize(
    ("formula", "message"),
    [("a*b*c*d*e*f*g", "64 terms"), ("bs(a, df=101)", "up to 100"), ("C(a):C(b)", "2,000 coefficients")],
)
def test_too_large_a_model(formula, message):
    with pytest.raises(InputError, match=message):
        parse_formula(formula).design(pd.DataFrame({"a": range(50), "b": range(50)}))
