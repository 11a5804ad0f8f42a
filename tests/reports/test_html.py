import base64
import html
import re
from xml.etree import ElementTree

import pytest

import bestand
from tests.support import random_policies

STUDY = """
title = "<b>Leben</b>"
valuation_date = 2025-12-31
language = "{}"
synthetic = true
[portfolio.p]
file = "p.csv"
[compression]
points = 40
[market]
rate = 0.02
scenarios = 200
[standard]
segments = ["class"]
"""
NAMES = ["<script>alert(1)</script>", "$x_1$ \\frac{"]


@pytest.fixture(scope="module", params=["de", "en"])
def report(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    random_policies(100, **{"class": NAMES * 50}).drop(columns="tariff").to_csv(folder / "p.csv", index=False)
    (folder / "study.toml").write_text(STUDY.format(request.param))
    done = bestand.run(folder)
    return request.param, done.figures, (done.folder / "report.html").read_text(encoding="utf-8")


def test_the_figures_are_those_of_results_json(report):
    language, figures, page = report
    for own in (figures["standard"]["total"], *figures["standard"]["segments"].values()):
        for key in (
            "reserve",
            "guarantee_value",
            "option_cost",
            "option_cost_se",
            "minimum_reserve",
            "additional_reserve",
        ):
            assert ">" + f"{own[key]:,.0f}".replace(",", "." if language == "de" else ",") + "<" in page


def test_every_stage_that_ran_has_a_part_with_a_chart(report):
    parts = dict(re.findall(r'(?s)<section id="(\w+)">(.*?)</section>', report[2]))
    assert list(parts) == ["summary", "data", "projection", "compression", "market", "standard", "method"]
    for name in ("projection", "compression", "market", "standard"):
        image = re.search(r'base64,([^"]+)', parts[name])[1]
        assert ElementTree.fromstring(base64.b64decode(image)).tag.endswith("svg")


def test_the_page_is_offline_and_the_users_text_stays_text(report):
    page = report[2]
    assert "<script" not in page
    assert "<b>Leben" not in page
    assert all(html.escape(name) in page for name in NAMES)
    assert all(target.startswith(("data:", "#")) for target in re.findall(r'(?:src|href)="([^"]*)', page))


def test_one_language_and_the_synthetic_label(report):
    language, _, page = report
    assert ("Synthetische Daten" in page, "Synthetic data" in page) == (language == "de", language == "en")
    assert not re.search(
        r"\b(?:the|and|with)\b" if language == "de" else r"\b(?:der|und|mit)\b", re.sub(r'src="[^"]*', "", page)
    )
