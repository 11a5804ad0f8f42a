"""The example of the 2007 paper."""

import json

import numpy as np
import pytest

import bestand
from bestand.demo.samples import write_example

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    return bestand.run(write_example(tmp_path_factory.mktemp("example"), "zinsabschlag-2007"))


@pytest.fixture(scope="module")
def books(done):
    return done.figures["standard"]["segments"]


def cost(book, case="base"):
    return book["sensitivities"][case]["option_cost"]


def test_the_single_contracts_meet_the_published_costs_within_15_percent(done):
    rows = [row for row in done.figures["published"] if row["row"] == "Flat 3.5 %"]
    assert [row["published"] for row in rows] == [2.86, 5.47]
    assert [row["ours"] for row in rows] == pytest.approx([2.86, 5.47], rel=0.15)
    assert f"{rows[0]['ours']:.2f} (2.86)" in done.summary()
    assert "single-0.035.toml" in json.loads((done.folder / "manifest.json").read_bytes())["inputs"]


def test_the_look_alikes_have_the_published_guarantee_values(done):
    rows = [row for row in done.figures["published"] if row["row"] == "MW_G, % of DR"]
    assert [row["ours"] for row in rows] == pytest.approx([100, 100, 95.2, 95.2, 95.2, 101.6], abs=0.2)


def test_the_24_published_zinsabschlaege_are_met_within_three_and_a_half_basis_points(done):
    gaps = [row["ours"] - row["published"] for row in done.figures["published"] if row["row"].startswith("Δ")]
    assert len(gaps) == 24
    assert np.sqrt(np.mean(np.square(gaps))) < 3.5


def test_each_option_adds_cost(books):
    assert 0 < cost(books["K"]) < cost(books["K/gRKW"])
    assert 0 < cost(books["R"]) < cost(books["R/K"]) < cost(books["R/K/gRKW"])


def test_more_volatility_adds_cost(books):
    assert all(cost(book, "volatility_110") > cost(book) for book in books.values())


@pytest.mark.parametrize("name", ["K", "R", "R/K", "Lfd R"])
def test_longer_bonds_lower_the_cost_without_guaranteed_surrender_values(books, name):
    assert cost(books[name], "longer_bonds") < cost(books[name])


@pytest.mark.parametrize("name", ["K/gRKW", "R/K/gRKW"])
def test_with_guaranteed_surrender_values_the_cost_peaks_where_guarantee_value_and_reserve_meet(books, name):
    cases = {case: own for case, own in books[name]["sensitivities"].items() if case == "base" or case.endswith("_bp")}
    nearest = min(cases, key=lambda case: abs(cases[case]["guarantee_value"] / cases[case]["reserve"] - 1))
    assert max(cases, key=lambda case: cases[case]["option_cost"]) == nearest


def test_the_written_table_values_the_portfolio_again(done):
    study = done.folder.parent / "again.toml"
    text = (done.folder.parent / "study.toml").read_text(encoding="utf-8").partition("[standard]")[0]
    study.write_text(
        text + '[zinsabschlag]\nfile = "results/zinsabschlag.csv"\nby = "book"\nsegments = "book"', encoding="utf-8"
    )
    again = bestand.run(study, study.parent / "again").figures["zinsabschlag"]["total"]
    assert again == pytest.approx({key: done.figures["standard"]["total"][key] for key in again})
