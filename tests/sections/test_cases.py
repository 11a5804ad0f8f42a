"""Whole studies on public data, against figures that were worked out independently."""

import csv
import json
from functools import cache, reduce
from operator import getitem

import pytest

from bestand.sections import SECTIONS
from bestand.sections.market.inputs import curve_of
from bestand.sections.portfolio.inputs import tariffs_of
from bestand.sections.tables.inputs import tables_of
from bestand.study.inputs import read_inputs
from bestand.valuation import Market, Rules, simulate
from bestand.valuation.contracts.bases import Bases, Decrement
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.standard.book import build_book
from bestand.valuation.standard.paths import path_costs

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def results(shared, command, tmp_path_factory):
    @cache
    def run(case):
        out = tmp_path_factory.mktemp(case)
        assert command("run", shared / f"cases/{case}.toml", "--out", out).exit_code == 0
        return json.loads((out / "results.json").read_bytes()), out

    return run


@pytest.mark.parametrize("case", ["public-data", "exact-put", "experience"])
def test_a_case_meets_its_expected_figures(shared, results, case):
    rows = [
        row for row in csv.DictReader((shared / "cases/expected.csv").read_text().splitlines()) if row["case"] == case
    ]
    assert len(rows) >= 5
    found = {row["key"]: float(reduce(getitem, row["key"].split("."), results(case)[0])) for row in rows}
    assert found == {row["key"]: pytest.approx(float(row["value"]), abs=float(row["tolerance"]), rel=0) for row in rows}


def test_300_model_points_stand_for_the_public_portfolio(results):
    figures, out = results("public-data")
    points, policies = figures["standard"]["total"], figures["standard"]["seriatim"]
    assert figures["compression"]["points"] <= 300
    assert points["option_cost"] == pytest.approx(policies["option_cost"], rel=0.005)
    assert points["guarantee_value"] == pytest.approx(policies["guarantee_value"], rel=0.0005)
    assert len((out / "skipped-rows.csv").read_text().splitlines()) == 1 + 4
    assert (out / "report.html").read_text(encoding="utf-8").count("<img") >= 12


def test_the_public_portfolio_has_no_option_cost_without_options(shared):
    study = read_inputs(shared / "cases/public-data.toml", SECTIONS)
    portfolio, curve = study[Portfolio], curve_of(study)
    portfolio.policies["guaranteed_surrender"] = False
    bases = Bases(tariffs_of(study), [Decrement("mortality", tables_of(study).tables["dav2008t_second"])])
    book = build_book(portfolio, bases, curve, Rules())
    scenarios = simulate(curve, Market(rate_volatility=0, equity_volatility=0, scenarios=4))
    assert path_costs(book, scenarios, Rules(profit_sharing=False)).max() < 1e-12 * book.reserve.sum()
