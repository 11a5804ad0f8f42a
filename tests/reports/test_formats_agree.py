"""One study, in three formats and two languages, and in a browser."""

import csv
import io
import json
import os
import re
from dataclasses import replace
from functools import reduce
from types import SimpleNamespace

import pytest

import bestand
from bestand.common.words import Finding, Text
from bestand.reports.content import Steps, Table
from bestand.reports.formats import report_files
from bestand.sections import SECTIONS
from bestand.study.report import build_report
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.zinsabschlag.tabulated import read_zinsabschlag
from tests.reports.browser import browser_tab, find_browser
from tests.reports.support import HOSTILE, chart_texts, html_rows, html_text, pdf_pages, sheets, write_study

pytestmark = pytest.mark.slow

RESERVES = ("reserve", "guarantee_value", "minimum_reserve", "additional_reserve")
OPTIONS = {"de": "Optionen und Garantien", "en": "Options and guarantees"}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    write_study(folder, HOSTILE)
    return bestand.run(folder)


@pytest.fixture(scope="module", params=["de", "en"])
def report(request, done):
    files = {name: (done.folder / name).read_bytes() for name in ("report.html", "report.pdf", "results.xlsx")}
    if request.param == "en":
        content = build_report(
            replace(done._study, keys=done._study.keys.model_copy(update={"language": "en"})), SECTIONS
        )
        files = report_files(content, done.figures, ["html", "pdf", "xlsx"])
    return SimpleNamespace(
        language=request.param,
        figures=json.loads((done.folder / "results.json").read_bytes()),
        page=files["report.html"].decode(),
        pdf=pdf_pages(files["report.pdf"]),
        sheets=sheets(files["results.xlsx"]),
    )


def local(text, language):
    return text.translate(str.maketrans(",.", ".,")) if language == "de" else text


def test_the_figures_of_every_segment_are_those_of_results_json(report):
    standard, language, rows = report.figures["standard"], report.language, html_rows(report.page)
    book = [[cell.value for cell in row] for row in report.sheets[OPTIONS[language]]]
    assert sorted(standard["segments"]) == sorted(HOSTILE)
    for name, own in (standard["segments"] | {"Gesamt" if language == "de" else "Total": standard["total"]}).items():
        costs = [own[key] for key in ("option_cost", "option_cost_se", "option_cost_ratio", "zinsabschlag_bp")]
        for values, shown in (
            ([own[key] for key in RESERVES], [f"{own[key]:,.0f}" for key in RESERVES]),
            (costs, [f"{costs[0]:,.0f}", f"{costs[1]:,.0f}", f"{100 * costs[2]:.2f} %", f"{costs[3]:.1f} bp"]),
        ):
            row = [name, *(local(text, language) for text in shown)]
            assert row in rows
            assert " ".join(row) in " ".join(report.pdf)
            assert [name, *(pytest.approx(value, rel=1e-15) for value in values)] in book


def test_the_summary_is_one_page_with_the_totals(report):
    summary, following = report.pdf[2:4]
    for key in (*RESERVES, "option_cost"):
        amount = local(f"{report.figures['standard']['total'][key]:,.0f} €", report.language)
        assert amount in summary
        assert amount in html_text(report.page.partition('<section id="data">')[0])
    assert re.search("statutory confirmation|versicherungsmathematische Bestätigung", summary)
    assert re.search("2 Dat(a|en)", following[:150])


def test_the_workbook_has_every_figure_as_a_number(report):
    *_, rows = report.sheets.values()
    found = {row[0].value: row[1].value for row in rows[3:] if len(row) == 2}

    def numbers(content, key):
        if isinstance(content, dict):
            return reduce(dict.__or__, (numbers(value, [*key, name]) for name, value in content.items()), {})
        return {".".join(key): content} if type(content) in (int, float) else {}

    expected = numbers(report.figures, [])
    assert len(expected) > 500
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-15)
    formats = {cell.number_format for row in report.sheets[OPTIONS[report.language]] for cell in row}
    assert {"#,##0", "0.00 %", '#,##0.0 "bp"'} <= formats


def test_the_pdf_has_a_title_page_contents_and_page_numbers(report):
    title, contents, *_ = report.pdf
    assert re.search("Synthetische Daten|Synthetic data", title)
    listed = int(re.search(OPTIONS[report.language] + r"[ .]*(\d+)", contents)[1])
    assert re.search(r"\d " + OPTIONS[report.language], report.pdf[listed - 1])
    for number, page in enumerate(report.pdf[1:], start=2):
        assert re.search(rf"(Seite|Page) {number} (von|of) {len(report.pdf)}", page)


def test_the_users_text_stays_text(report):
    cells = [cell for rows in report.sheets.values() for row in rows for cell in row]
    chart = next(labels for labels in chart_texts(report.page) if {"Option cost", "Optionskosten"} & set(labels))
    for name in HOSTILE:
        assert name in html_text(report.page)
        assert name in [cell.value for cell in cells]
        assert name in " ".join(chart)
    assert {cell.data_type for cell in cells} == {"n", "s"}
    assert not re.search("<script|<b>Leben|<i>|<r>", report.page)
    assert "<b>Leben</b> #panic()" in report.pdf[0]


def test_no_csv_can_start_a_formula_whichever_separator_is_assumed(done):
    assert "'=1+1" in (done.folder / "zinsabschlag.csv").read_text(encoding="utf-8")
    for path in done.folder.rglob("*.csv"):
        for separator in ",;\t":
            rows = csv.reader(io.StringIO(path.read_text(encoding="utf-8")), delimiter=separator)
            assert not [cell for row in rows for cell in row if re.match(r"\s*([=+@]|-\D)", cell)]


def test_guarded_names_read_back(done):
    table = read_zinsabschlag(done.folder / "zinsabschlag.csv", by=["Klasse"])
    cuts = [done.figures["standard"]["segments"][name]["zinsabschlag_bp"] for name in HOSTILE]
    assert 1e4 * table.of(done._study[Portfolio])[: len(HOSTILE)] == pytest.approx(cuts)


def test_comments_stand_under_their_parts(report):
    parts = {key: html_text(own) for key, own in re.findall(r'(?s)<section id="(\w+)">(.*?)</section>', report.page)}
    assert list(parts)[:7] == ["summary", "data", "assumptions", "projection", "market", "standard", "method"]
    assert parts["standard"].endswith("=Kommentar 2 #panic() Kommentar 3")
    assert re.search(r"Kommentar 1 <i> 3\.2", parts["assumptions"])
    assert "=Kommentar 2 #panic() Kommentar 3" in " ".join(report.pdf)
    assert [row[0].value for row in report.sheets[OPTIONS[report.language]][-2:]] == [
        "=Kommentar 2 #panic()",
        "Kommentar 3",
    ]


def test_one_language_and_no_raw_keys(report):
    charts = " ".join(label for labels in chart_texts(report.page) for label in labels)
    text = " ".join([html_text(report.page), charts, *report.pdf])
    foreign = r"\b(?:the|and|with|of|year)\b" if report.language == "de" else r"\b(?:der|und|mit|von|Jahr)\b"
    assert re.findall(foreign, text) == []
    assert re.findall(r"\b[a-z]{2,}_[a-z_]+\b", text.replace("declared_rate", "")) == []  # a warning names its cure


def test_last_years_figures_stand_beside_this_years(done):
    before = {
        "valuation_date": "2024-12-31",
        "portfolio": {"reserve": 1e6},
        "standard": {"total": {"option_cost": "?"}},
    }
    table = build_report(replace(done._study, previous=SimpleNamespace(figures=before)), SECTIONS).parts[0].blocks[0]
    assert isinstance(table, Table)
    rows = {row[0].en: [cell.value for cell in row[1:]] for row in table.rows}
    reserve, cost = (done.figures["standard"]["total"][key] for key in ("reserve", "option_cost"))
    assert rows["Reserve"] == pytest.approx([reserve, 1e6, reserve - 1e6])
    assert rows["Option cost"] == [cost, None, None]
    assert table.headers[2].de == "Vorjahr, 31.12.2024"


def test_the_decisions_follow_from_the_results(done):
    failed = done._study.findings | {"market": [Finding("failed", Text("No.", "Nein."))]}
    blocks = build_report(replace(done._study, findings=failed), SECTIONS).parts[0].blocks
    first, second, third, *_ = (text.en for block in blocks if isinstance(block, Steps) for text in block.items)
    assert first.endswith("before the figures are used: Market.")
    assert f"Zusatzreserve of {done.figures['standard']['total']['additional_reserve']:,.0f} €" in second
    assert third.endswith("not tested against experience: mortality.")


FAULTS = """(() => {
  const width = document.documentElement.clientWidth, faults = [];
  if (document.documentElement.scrollWidth > WIDTH) faults.push("the page scrolls sideways");
  for (const own of document.querySelectorAll("body *:not(table, table *)"))
    if (own.getBoundingClientRect().right > width + 1) faults.push("too wide: " + own.outerHTML.slice(0, 80));
  for (const own of document.querySelectorAll(".table"))
    if (WIDTH > 600 && own.scrollWidth > own.clientWidth) faults.push("overflows: " + own.innerText.slice(0, 80));
  for (const link of document.links) if (!document.querySelector(link.hash)) faults.push("dead: " + link.hash);
  for (const image of [...document.images]) {
    if (!image.naturalWidth) faults.push("not drawn: " + image.alt);
    const bytes = Uint8Array.from(atob(image.currentSrc.split(",")[1]), letter => letter.charCodeAt(0));
    const chart = new DOMParser().parseFromString(new TextDecoder().decode(bytes), "image/svg+xml").documentElement;
    const frame = document.body.appendChild(chart).getBoundingClientRect();
    const level = [];
    for (const label of chart.querySelectorAll("text")) {
      const box = label.getBoundingClientRect();
      const covers = other => Math.min(box.right, other.right) - Math.max(box.left, other.left) > 0
        && Math.min(box.bottom, other.bottom) - Math.max(box.top, other.top) > 4;
      if (!label.getCTM().b) {
        if (level.some(covers)) faults.push("overlaps: " + label.textContent + " in " + image.alt);
        level.push(box);
      }
      const beyond = [frame.left - box.left, box.right - frame.right, frame.top - box.top, box.bottom - frame.bottom];
      if (Math.max(...beyond) > 1.5) faults.push("clipped: " + label.textContent + " in " + image.alt);
    }
    chart.remove();
  }
  return faults;
})()"""


def test_a_browser_finds_no_error_at_desktop_and_phone_width(done, tmp_path):
    if not (program := find_browser()):
        (pytest.fail if os.environ.get("BESTAND_NEEDS_BROWSER") else pytest.skip)("there is no Chromium")
    page = done.folder / "report.html"
    with browser_tab(program, tmp_path) as tab:
        for width in (1400, 360):
            tab.open(page, width)
            assert tab.value("document.images.length") >= 10
            assert tab.value("document.scripts.length") == 0
            assert HOSTILE[0] in tab.value("document.body.innerText")
            for trouble in ("Log.entryAdded", "Runtime.exceptionThrown", "Network.loadingFailed"):
                assert tab.seen(trouble) == []
            asked = {event["request"]["url"] for event in tab.seen("Network.requestWillBeSent")}
            assert {url for url in asked if not url.startswith("data:")} == {page.as_uri()}
            assert tab.value(FAULTS.replace("WIDTH", str(width))) == []
