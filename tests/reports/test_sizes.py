"""Very small and very large reports, and the keys that steer them."""

import io
import re

import pypdf
import pytest

import bestand
from bestand.common.charts import Chart, Series
from bestand.common.errors import InputError
from bestand.common.words import Text
from bestand.reports.content import Charts, Number, Part, Report, Table, cell_text
from bestand.reports.formats import report_files
from bestand.reports.workbook import number_format
from tests.reports.support import chart_texts, html_rows, html_text, pdf_pages, sheets, write_study

CELLS = "age,exposure,events\n" + "".join(f"{age},10000,{20 + age}\n" for age in range(40, 60))
SINGLE = '[assumptions.mortality]\ncells = "c.csv"\nexposure = "central"\nformula = "age"\n'
MARKET = "[market]\nrate = 0.02\nscenarios = 20\n"
WORD = Text("Word", "Wort")


@pytest.mark.slow
def test_a_single_section_gives_a_short_report(write):
    write("c.csv", CELLS)
    done = bestand.run(write("s.toml", SINGLE + '[comments]\nmarket = "Entfällt."'))
    page = (done.folder / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'<section id="(\w+)"', page) == ["summary", "data", "assumptions", "market", "method"]
    assert "keine Ergebnisse. Anmerkung des Verantwortlichen Aktuars Entfällt." in html_text(page)
    assert "Nicht am Bestand geprüfte Annahmen sind zu begründen: Sterblichkeit." in html_text(page)
    assert len(pdf_pages((done.folder / "report.pdf").read_bytes())) <= 5


@pytest.mark.slow
def test_two_hundred_segments_stay_readable(tmp_path):
    names = [f"Tarifgeneration mit langem Namen {number:03}" for number in range(200)]
    policies = write_study(tmp_path, names)
    done = bestand.run(tmp_path)
    page, segments = (done.folder / "report.html").read_text(encoding="utf-8"), done.figures["standard"]["segments"]
    body, _, appendix = page.partition('<section id="tables">')
    largest = sorted(names, key=lambda name: -abs(segments[name]["reserve"]))[:15]
    first = re.search(r'(?s)<section id="standard">.*?</table>', body)[0]
    assert [row[0] for row in html_rows(first)] == ["Teilbestand", *largest, "…", "Gesamt"]
    assert max(table.count("<tr>") for table in body.split("<table>")) <= 33
    assert {row[0] for row in html_rows(appendix)} >= set(names)
    assert max(map(len, chart_texts(page))) < 50
    pdf = pypdf.PdfReader(done.folder / "report.pdf")
    starts = {
        entry.title: pdf.get_destination_page_number(entry) for entry in pdf.outline if not isinstance(entry, list)
    }
    assert list(starts.values())[:2] == [2, 3]  # the summary keeps to its page
    assert min(start for title, start in starts.items() if "Anhang" in title) < 16
    classes = done.figures["risk_classes"]["segments"]
    assert [classes[name]["benefit"] for name in names] == policies["benefit"].tolist()
    assert [classes[name]["reserve"] for name in names] == pytest.approx([segments[name]["reserve"] for name in names])
    assert sum(own["given_reserve"] for own in classes.values()) == 100 * 1000


@pytest.mark.slow
def test_a_wide_table_is_dealt_out_and_odd_text_does_no_harm():
    headers = [f"Deckungsrückstellung{at}" for at in range(20)]
    odd = ["x" * 300, "bell\x07 and\nline", "_hidden", "保险"]
    table = Table(WORD, ["", *headers], [[name, *(Number(1e9 + at) for at in range(20))] for name in odd])
    bars = [Series(Text(name, name), range(4), [1, 2, 3, 4], "bars", at) for at, name in enumerate(odd)]
    charts = [
        Chart(WORD, WORD, WORD, bars, categories=[Text(name, name) for name in odd]),
        Chart(WORD, WORD, WORD, [Series(None, [1, 2], [0, 0])]),
    ]
    report = Report(WORD, WORD, None, "de", [Part("wide", WORD, [table, Charts(charts)])])
    files = report_files(report, {}, ["html", "pdf", "xlsx"])
    places = []
    for page in pypdf.PdfReader(io.BytesIO(files["report.pdf"])).pages:
        page.extract_text(visitor_text=lambda text, cm, tm, *_: places.append((text.strip(), cm[4] + tm[4])))
    words = " ".join(text for text, _ in places).split()
    assert all(words.count(header) == 1 for header in headers)
    assert all(words.count(f"1.000.000.{at:03}") == 4 for at in range(20))
    assert max(x for _, x in places) < 540
    (labels,) = chart_texts(files["report.html"].decode())
    assert labels.count("_hidden") == labels.count("保险") == 2
    assert "Wort: Alle Werte sind null." in files["report.html"].decode()
    assert sheets(files["results.xlsx"])["Wort"][6][0].value == "bell\N{REPLACEMENT CHARACTER} and line"


@pytest.mark.parametrize(
    ("given", "written"), [("[]", set()), ('"xlsx"', {"results.xlsx"}), ('["xlsx", "xlsx"]', {"results.xlsx"})]
)
def test_formats_picks_the_files(write, given, written):
    done = bestand.run(write("s.toml", f"formats = {given}\n{MARKET}"))
    assert {path.name for path in done.folder.iterdir()} == {"results.json", "manifest.json", *written}


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ('formats = ["word"]\n' + MARKET, r'line 1, formats: .*"html", "pdf" and "xlsx"'),
        (MARKET + '[comments]\nmarkt = "x"', r"line 5, comments.markt: .*Did you mean 'market'"),
        (MARKET + "[comments]\nmarket = 1", r"line 5, comments.market: .*in quotes"),
        ('comments = "x"\n' + MARKET, r"line 1, comments: .*as a section"),
    ],
)
def test_a_bad_key_names_its_place_and_cure(write, text, problem):
    with pytest.raises(InputError, match=problem):
        bestand.check(write("s.toml", text))


@pytest.mark.parametrize(
    ("number", "text", "form"),
    [
        (Number(1234.56, ",.2f", "€"), "1.234,56 €", '#,##0.00 "€"'),
        (Number(0.0275, ".2%"), "2,75 %", "0.00 %"),
        (Number(25, "+.0f", "bp"), "+25 bp", '+0 "bp";-0 "bp";0 "bp"'),
        (Number(1e-9, ".4f", least=1e-4), "< 0,0001", "0.0000"),
        (Number(float("nan"), ".3g"), "–", "General"),
    ],
)
def test_a_number_in_german_and_in_excel(number, text, form):
    assert (cell_text(number, "de").replace("\N{NO-BREAK SPACE}", " "), number_format(number)) == (text, form)
