"""The change from last year. Each step is held against a study of its own that has the same mixture of the years."""

import json
import math
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bestand
from bestand.sections.change.chapter import _rounded
from bestand.sections.change.results import FIGURES
from tests.reports.support import chart_texts, html_rows, html_text, pdf_pages, sheets
from tests.sections.years import NEW, OLD, run, write_inputs

pytestmark = pytest.mark.slow

STEPS = ("portfolio", "assumptions", "market", "rules")


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    folder = tmp_path_factory.mktemp("years")
    before, now = write_inputs(folder)
    old = run(folder, "old", OLD, 2024)
    new = run(folder, "new", NEW, previous="old", top='language = "en"', formats='["html", "pdf", "xlsx"]')
    return SimpleNamespace(folder=folder, before=before, now=now, old=old, new=new)


@pytest.fixture
def place(years, tmp_path):
    return shutil.copytree(years.folder, tmp_path / "copy")


def said(done, level):
    return " ".join(own["text"] for own in done.figures["findings"] if (own["part"], own["level"]) == ("change", level))


def level_after(walk, step):
    return walk["opening"] + sum(walk[own] for own in STEPS[: STEPS.index(step) + 1])


def assert_level(done, step, alone):
    for key in FIGURES:
        expected = alone.figures["standard"]["total"][key]
        assert level_after(done.figures["change"]["total"][key], step) == pytest.approx(expected, rel=1e-9, abs=1e-6)


@pytest.fixture(scope="module")
def mixed(years):
    """By step: a study with this year's causes up to that one, and last year's after it."""
    return {STEPS[at]: run(years.folder, "mixed", OLD | {key: NEW[key] for key in STEPS[: at + 1]}) for at in range(3)}


def test_each_step_ends_at_the_value_of_a_study_of_its_own(years, mixed):
    for step, alone in mixed.items():
        assert_level(years.new, step, alone)
    assert min(map(abs, years.new.figures["change"]["total"]["additional_reserve"].values())) > 1


@pytest.mark.slow
def test_the_assumptions_step_is_split_by_table(place):
    """The table paid_up concerns one segment alone."""
    tables = {"mortality": ("q", 0.8, 0.6), "lapse": ("lapse", 1, 1.5), "paid_up": ("lapse", 0.5, 2)}

    def study(name, old=(), **keys):
        lines = [
            f'{own} = {{ table = "{table}", factor = {then if own in old else now} }}'
            for own, (table, then, now) in tables.items()
        ]
        return run(place, name, OLD | {"assumptions": "\n".join(lines)}, **keys).figures

    study("old", tables, year=2024)
    done = study("again", previous="old")
    end, split = done["standard"], done["change"]["assumptions"]
    for name in tables:
        start = study("mixed", [name])["standard"]
        sides = [[own["total"] for own in (start, end, split)]]
        sides += [[own["segments"][segment] for own in (start, end, split)] for segment in end["segments"]]
        for before, after, parts in sides:
            for key in FIGURES[:-1]:
                assert parts[key]["tables"][name] == pytest.approx(after[key] - before[key], rel=1e-9, abs=1e-6)
        assert abs(split["total"]["option_cost"]["tables"][name]) > 0.01
    for key, parts in split["total"].items():
        step = done["change"]["total"][key]["assumptions"]
        assert sum(parts["tables"].values()) + parts["joint"] == pytest.approx(step)


def test_the_waterfall_leads_from_last_years_figures_to_this_years(years):
    old, new = (json.loads((own.folder / "results.json").read_bytes()) for own in (years.old, years.new))
    sides = [(own["total"] for own in (old["standard"], new["standard"], new["change"]))]
    sides += [
        [own["segments"][name] for own in (old["standard"], new["standard"], new["change"])]
        for name in ("endowment", "term")
    ]
    for start, end, walks in sides:
        for key in FIGURES[:-1]:
            walk = walks[key]
            assert list(walk) == ["opening", *STEPS, "closing"]
            assert (walk["opening"], walk["closing"]) == (start[key], end[key])
            rounding = 2 * math.ulp(sum(map(abs, walk.values())))
            assert abs(math.fsum([*(walk[step] for step in ("opening", *STEPS)), -walk["closing"]])) <= rounding


def test_all_three_formats_show_the_waterfall_and_its_printed_amounts_add_up(years):
    page = (years.new.folder / "report.html").read_text(encoding="utf-8")
    part = re.search(r'(?s)<section id="change">.*?</section>', page)[0]
    _, *rows = html_rows(part.partition("</table>")[0])
    pdf = " ".join(pdf_pages((years.new.folder / "report.pdf").read_bytes())).replace("−", "-")
    assert " ".join(cell for row in rows for cell in row) in pdf
    book = sheets((years.new.folder / "results.xlsx").read_bytes())["Change from last year"]
    book = [[cell.value for cell in row] for row in book]
    start = book.index(["Step", "Reserve", "Mindestreserve", "Zusatzreserve"]) + 1
    for at, key in enumerate(("reserve", "minimum_reserve", "additional_reserve"), start=1):
        walk, printed = years.new.figures["change"]["total"][key], [int(row[at].replace(",", "")) for row in rows]
        assert sum(printed[:-1]) == printed[-1]
        assert [*printed[:5], printed[-1]] == [round(amount) for amount in walk.values()]
        assert [row[at] for row in book[start : start + 6]] == pytest.approx(list(walk.values()), rel=1e-15)
    walk = years.new.figures["change"]["total"]["additional_reserve"]
    assert {f"{walk['opening']:,.0f}", f"{walk['market']:+,.0f}".replace("-", "−")} < set(chart_texts(part)[0])
    sentence = f"from {walk['opening']:,.0f} € on 2024-12-31 to {walk['closing']:,.0f} €"
    assert sentence in html_text(page.partition('<section id="data">')[0])
    assert "Share of rational holders 40.00 % 90.00 %" in html_text(part)
    assert "Best estimates that are revised: mortality, lapse." in html_text(part)


@given(st.lists(st.floats(-1e11, 1e11), min_size=5, max_size=5), st.sampled_from([0, 1, 2]))
def test_printed_steps_always_add_up(amounts, digits):
    walk = dict(zip(["opening", *STEPS], amounts, strict=True)) | {"closing": math.fsum(amounts)}
    *steps, closing = (int(f"{amount:.{digits}f}".replace(".", "")) for amount in _rounded(walk, digits).values())
    assert sum(steps) == closing
    assert abs(steps[-1]) <= 3


def test_the_movement_of_the_portfolio(years):
    added = years.now[years.now["issue_date"] >= "2025-01-01"]
    left = years.before.drop(years.now.index, errors="ignore")
    for key, size in (("policies", len), ("benefit", lambda rows: rows["benefit"].sum())):
        amounts = [size(years.before), size(added), -size(left), size(years.now)]
        assert list(years.new.figures["change"][key].values()) == amounts


def test_what_has_not_changed_is_exactly_zero(place):
    done = run(place, "again", OLD, 2024, previous="old", market=NEW["market"])
    walk = done.figures["change"]["total"]["option_cost"]
    assert [step for step in STEPS if walk[step]] == ["market"]
    assert "not a year before" in said(done, "warning")


def test_model_points_carry_the_steps(place):
    done = run(place, "points", NEW, previous="old", more="[compression]\npoints = 25")
    assert done.figures["compression"]["points"] < 35
    assert_level(
        done,
        "assumptions",
        run(place, "mixed", OLD | {"assumptions": NEW["assumptions"]}, portfolio='file = "points/model-points.csv"'),
    )


def test_gaps_in_last_years_table_are_filled_from_this_years(place):
    pd.read_csv(place / "old.csv").query("entry_age + term < 69").to_csv(place / "old.csv", index=False)
    pd.DataFrame({"age": range(70), "q": 0.04}).to_csv(place / "lapse.csv", index=False)
    run(place, "old", OLD, 2024)
    (place / "lapse.csv").write_text("q\n0.04\n")
    done = run(place, "again", NEW, previous="old")
    assert "This year's rates fill these gaps" in said(done, "note")
    pd.DataFrame({"age": range(111), "q": [0.04] * 70 + [0.06] * 41}).to_csv(place / "lapse.csv", index=False)
    assert_level(done, "portfolio", run(place, "mixed", OLD, portfolio=NEW["portfolio"]))


def test_other_segments_are_part_of_the_rules(mixed, place):
    done = run(place, "again", NEW, previous="old", rules=NEW["rules"] + '\nsegments = ["sex"]')
    assert_level(done, "market", mixed["market"])
    assert done.figures["change"]["segments"] == {}


def test_given_assets_keep_their_ratio_to_the_reserve_until_the_market_step(years, place):
    then, now = (own.figures["standard"]["segments"]["endowment"]["reserve"] for own in (years.old, years.new))
    rules = OLD["rules"] + "\nassets = {{ endowment = {} }}"
    run(place, "old", OLD, 2024, rules=rules.format(2 * then))
    done = run(place, "again", NEW, previous="old", rules=rules.format(3 * now))
    assert_level(done, "portfolio", run(place, "mixed", OLD, portfolio=NEW["portfolio"], rules=rules.format(2 * now)))
    assert done.figures["change"]["total"]["option_cost"]["rules"] == 0


def test_what_else_lies_in_the_portfolio_step_is_named(place):
    run(place, "old", OLD, 2024, portfolio=OLD["portfolio"] + '\nwhere = { product = "endowment" }')
    done = run(place, "again", NEW, previous="old", alpha=0.03)
    assert "other tables or loadings than last year, which acts in the portfolio step: classic." in said(
        done, "warning"
    )
    assert "new, and enter the portfolio step on this year's assumptions: term." in said(done, "note")
    assert done.figures["change"]["segments"]["term"]["guarantee_value"]["assumptions"] == 0


def test_scenarios_from_a_file_in_either_year(mixed, place):
    run(place, "export", NEW, market=NEW["market"] + "\nexport = true")
    from_file = {"market": 'rate = 0.015\nscenario_file = "export/scenarios.csv"', "paths": ""}
    done = run(place, "file", NEW | from_file, previous="old")
    assert_level(done, "assumptions", mixed["assumptions"])
    following = run(place, "again", NEW, 2026, previous="file")
    assert "Last year's scenarios came from a file" in said(following, "warning")


def test_the_manifest_stands_in_for_the_basis(years, place):
    (place / "old/basis.json").unlink()
    done = run(place, "again", NEW, previous="old")
    for key in FIGURES:
        assert done.figures["change"]["total"][key] == pytest.approx(years.new.figures["change"]["total"][key])
    assert "no basis.json" in said(done, "note")


def test_the_stored_results_of_format_1_open_the_waterfall(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "study/format-1", tmp_path / "study")
    text = (folder / "study.toml").read_text(encoding="utf-8")
    (folder / "study.toml").write_text('previous = "results"\nformats = []\n' + text, encoding="utf-8")
    walk = bestand.run(folder, tmp_path / "out").figures["change"]["total"]["guarantee_value"]
    stored = json.loads((folder / "results/results.json").read_bytes())["standard"]["total"]["guarantee_value"]
    steps = dict.fromkeys([*STEPS, "method"], 0)
    assert walk == pytest.approx({"opening": stored, **steps, "closing": stored}, abs=1e-6)


@pytest.fixture
def former(tmp_path):
    """A synthetic study of all six products, with the results that bestand 0.1 wrote for it."""
    folder = shutil.copytree(Path(__file__).parents[1] / "study/former-method", tmp_path / "study")
    study = folder / "study.toml"
    text = study.read_text(encoding="utf-8").replace("formats = []", 'formats = ["html"]\nlanguage = "en"')
    study.write_text('previous = "results"\n' + text, encoding="utf-8")
    return folder


def test_the_change_of_method_is_a_step_of_its_own(former):
    done = bestand.run(former, former / "out")
    old, change = json.loads((former / "results/results.json").read_bytes())["standard"], done.figures["change"]
    assert len(change["segments"]) == 6
    for name, walks in change["segments"].items():
        for key in ("option_cost", "additional_reserve"):
            then, now = old["segments"][name][key], done.figures["standard"]["segments"][name][key]
            expected = {"opening": then, **dict.fromkeys(STEPS, 0), "method": now - then, "closing": now}
            assert walks[key] == pytest.approx(expected, abs=1e-6)
    walk = change["total"]["option_cost"]
    assert list(walk) == ["opening", "portfolio", "method", "assumptions", "market", "rules", "closing"]
    assert walk["method"] < -3 * change["option_cost_se"]["method"] < 0
    page = html_text((former / "out/report.html").read_text(encoding="utf-8"))
    assert "is due to the change of method" in page
    assert f"accounts for {change['total']['additional_reserve']['method']:+,.0f} €" in page.replace("−", "-")
    assert "The step Method shows the effect" in said(done, "warning")

    study = former / "study.toml"
    study.write_text(study.read_text(encoding="utf-8").replace('"results"', '"out"'), encoding="utf-8")
    assert "method" not in bestand.run(former, former / "next").figures["change"]["total"]["option_cost"]


def test_a_change_that_cannot_be_split_still_names_the_change_of_method(former):
    (former / "results/tables/lapse.csv").unlink()
    assert "The method has changed" in said(bestand.run(former, former / "out"), "warning")


def test_without_a_table_the_change_is_one_step(place):
    (place / "old/tables/lapse.csv").unlink()
    done = run(place, "again", NEW, previous="old", formats='["xlsx"]')
    assert list(done.figures["change"]["total"]["option_cost"]) == ["opening", "unsplit", "closing"]
    assert "lacks tables/lapse.csv" in said(done, "warning")


def test_an_altered_table_is_noticed(place):
    (place / "old/tables/lapse.csv").write_text("q\n0.1\n")
    assert "lapse has been altered" in said(run(place, "again", NEW, previous="old"), "warning")


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("basis.json", '"rates"', '"x"'), ("basis.json", "{", "["), ("results.json", '"option_cost":', '"x":')],
)
def test_a_damaged_folder_is_an_error(place, file, old, new):
    path = place / "old" / file
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(bestand.InputError, match=f"{file} is damaged. Restore it"):
        bestand.check(place / "new.toml")


def test_with_no_zusatzreserve_the_cover_is_traced(place):
    run(place, "old", OLD, 2024, market="rate = 0.07")
    done = run(place, "again", NEW, previous="old", market="rate = 0.08")
    total = done.figures["standard"]["total"]
    assert re.search(
        rf"(?s)Cover since last year.*This year +{total['reserve'] - total['minimum_reserve']:,.0f} €", done.summary()
    )
