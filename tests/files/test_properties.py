"""Whatever is done to a file, its reader gives the right answer or refuses it."""

import csv
import io
import re
from random import Random

import pytest

from bestand import InputError
from bestand.files import Layout
from bestand.files.grid import read_grid
from bestand.tables import read_table
from bestand.valuation.market.swaptions import SwaptionLayout, load_swaptions
from tests.files import kinds
from tests.files.kinds import CHECKED, KINDS, damaged, frame_of, saved, text_of, with_cell
from tests.files.support import examples

each_kind = pytest.mark.parametrize("name", KINDS)


@pytest.fixture(scope="module")
def put(tmp_path_factory):
    path = tmp_path_factory.mktemp("generated") / "a.csv"

    def put(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return put


@each_kind
@examples(1)
def test_any_usual_form_reads_like_the_typed_values(put, name, seed):
    kind, random = KINDS[name], Random(f"{name} {seed}")
    assert kind.right.rows == len(kind.rows) - 1
    assert kind.answer(put(saved(kind.rows, random)))[:2] == kind.right[:2]


@pytest.mark.parametrize("name", [name for name in KINDS if name != "attributes"])
@examples(1)
def test_nonsense_in_a_cell_is_refused(put, name, seed):
    kind, random = KINDS[name], Random(f"{name} {seed}")
    column = random.choice([at for at, header in enumerate(kind.rows[0]) if header not in kind.free.split()])
    rows = with_cell(kind.rows, random.randrange(1, len(kind.rows)), column, random.choice(kinds.NONSENSE))
    assert kind.answer(put(saved(rows, random))) is None


@each_kind
@examples(1)
def test_an_odd_value_loses_no_row(put, name, seed):
    kind, random = KINDS[name], Random(f"{name} {seed}")
    row, column = random.randrange(1, len(kind.rows)), random.randrange(len(kind.rows[0]))
    rows = with_cell(kind.rows, row, column, random.choice(kinds.ODD))
    if answer := kind.answer(put(text_of(rows))):
        assert answer.rows == len(rows) - 1 or answer.said - kind.right.said


@each_kind
@examples(1)
def test_damaged_text_is_refused_or_read_as_it_now_stands(put, name, seed):
    """The twin is Python's csv module. A file that is no table any more must not pass for one in silence."""
    kind, random = KINDS[name], Random(f"{name} {seed}")
    header, _, body = text_of(kind.rows).encode().partition(b"\n")
    data = header + b"\n" + damaged(body, random)
    if (answer := kind.answer(put(data))) and not answer.said - kind.right.said:
        text = data.decode(errors="ignore")
        text = text if text.encode() == data else data.decode("cp1252")
        rows = [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(text, newline=""))]
        rows, width = list(filter(any, rows)), len(rows[0])
        assert not any(any(row[width:]) for row in rows)
        twin = kind.answer(frame_of([(row + [""] * width)[:width] for row in rows]))
        assert twin[:2] == answer[:2]


@pytest.mark.parametrize("form", CHECKED)
@examples(12)
def test_damage_under_a_checksum_is_refused_or_harmless(put, form, seed):
    rows = KINDS["spreads"].rows
    data = damaged(CHECKED[form](rows), Random(seed))
    try:
        top = read_grid(put(data), Layout()).top
    except InputError:
        return
    assert top == rows or KINDS["spreads"].answer(put(data)) is None


@examples(25)
def test_a_workbook_with_damaged_xml_is_read_or_refused(put, seed):
    random, parts = Random(seed), kinds.unzipped(kinds.workbook_of(KINDS["spreads"].rows))
    name = random.choice([name for name in parts if re.search("sheet1|workbook|Strings|styles", name)])
    try:
        grid = read_grid(put(kinds.zipped(parts | {name: damaged(parts[name], random)})), Layout())
    except InputError as error:
        problems = error.problems
    else:
        problems = ()
        assert len(grid.top) <= 60
    assert all(problem.startswith("a.csv") for problem in problems)


def _rates(path):
    return read_table(path).to_frame()["q"]


SPECIAL = {
    "XTbML": (
        '<?xml version="1.0"?><XTbML><Table><MetaData><AxisDef><AxisName>Age</AxisName></AxisDef></MetaData><Values>'
        '<Axis><Y t="60">0.0123</Y><Y t="61">0.0135</Y><Y t="62">0.0149</Y></Axis></Values></Table></XTbML>',
        _rates,
    ),
    "GENESIS": (
        "Tabelle: 12621-0001\n;männlich;weiblich\n;[q(x)];[q(x)]\n0 Jahre;0,0123;0,0067\n1 Jahr;0,0135;0,0072\n___\n",
        _rates,
    ),
    "Prophet": ("NUMLINES,3\n!3,age,q\n*,60,0.0123\n*,61,0.0135\n*,62,0.0149\n", _rates),
    "ORE": (
        "".join(f"20251231 SWAPTION/RATE_NVOL/EUR/{n}Y/10Y/ATM 0.007{n}\n" for n in (1, 2, 5)),
        lambda path: load_swaptions(path, SwaptionLayout())[0]["volatility"],
    ),
}


@pytest.mark.parametrize("form", SPECIAL)
@examples(4)
def test_a_damaged_export_gives_only_numbers_that_stand_in_it(put, form, seed):
    text, read = SPECIAL[form]

    def numbers(data):
        return {float(own.replace(b",", b".")) for own in re.findall(rb"(?=(\d*[.,]\d+|\d+))", data)}

    data = damaged(text.encode(), Random(seed))
    try:
        found = read(put(data))
    except InputError:
        return
    assert set(found.dropna()) <= numbers(data)
