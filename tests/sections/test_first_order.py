import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import bestand
from bestand.common import InputError
from tests.sections import years
from tests.support import TODAY, makeham, random_policies, random_portfolio

JUDGED = 'error = 0.2\nchange = 0.05\nreason = "Thin data."\n'
STUDY = f"""valuation_date = {TODAY}
formats = []
[tables.q]
file = "q.csv"
beyond = "hold"
[assumptions.mortality]
table = "q"
[portfolio.p]
file = "p.csv"
[tariffs.other]
table = "q"
[tariffs.classic]
table = "loaded"
[first_order.loaded]
of = "mortality"
risk = "death"
{JUDGED}"""
TARIFFS = np.resize(["Classic", "other"], 60)


def rate(sex, age):
    return makeham(age, np.where(np.asarray(sex) == "M", 1.0, 0.5))


@pytest.fixture
def study(write, tmp_path):
    rows = pd.DataFrame({"sex": np.repeat(["F", "M"], 111), "age": np.tile(np.arange(111), 2)})
    rows.assign(q=rate(rows["sex"], rows["age"])).to_csv(tmp_path / "q.csv", index=False)
    random_policies(60, tariff=TARIFFS, weight=1000).to_csv(tmp_path / "p.csv", index=False)
    return lambda text=STUDY: write("study.toml", text)


@pytest.mark.parametrize("products", ["", 'products = "term"'])
def test_the_own_book_gives_the_loading(study, products):
    portfolio = random_portfolio(60, tariff=TARIFFS)
    policies = portfolio.policies
    q = rate(policies["sex"], portfolio.column("age"))[
        policies["product"] == "term" if products else TARIFFS == "Classic"
    ]
    s = norm.ppf(0.95) * np.sqrt(1000 * q @ (1 - q)) / (1000 * q.sum())
    run = bestand.run(study(STUDY + products))
    found = run.figures["first_order"]["loaded"]
    assert (found["lives"], found["fluctuation"]) == pytest.approx((1000 * len(q), s))
    assert run.figures["margins"]["term"]["mortality"]["Classic"]["0"] == pytest.approx((1 + s) * 1.2 * 1.05 - 1)


def test_the_written_table_prices_alike(study, tmp_path):
    first = bestand.run(study(STUDY + 'unisex = "portfolio"'), tmp_path / "first")
    assert list(pd.read_csv(tmp_path / "first/tables/loaded.csv")) == ["age", "q"]
    frozen = STUDY.partition("[first_order")[0] + '[tables.loaded]\nfile = "first/tables/loaded.csv"\n'
    second = bestand.run(study(frozen + '[assumptions.again]\ntable = "loaded"'))
    assert second.figures["portfolio"]["reserve"] == pytest.approx(first.figures["portfolio"]["reserve"], rel=1e-12)
    assert second.figures["assumptions"]["again"]["held"] == ["age"]


@pytest.mark.slow
def test_it_is_reused_until_its_keys_its_book_or_its_best_estimate_change(study, tmp_path):
    first = bestand.run(study())
    again = bestand.run(study("title = 'Again'\n" + STUDY))
    assert "first_order" in again.reused
    assert again.figures == first.figures
    for old, new in [
        ("0.2", "0.3"),
        ('table = "q"\n[port', 'table = "q"\nfactor = 0.9\n[port'),
        ('other]\ntable = "q', 'other]\ntable = "loaded'),
    ]:
        bestand.run(study())
        changed = bestand.run(study(STUDY.replace(old, new)))
        assert changed.figures["first_order"] != first.figures["first_order"]
        assert changed.figures["portfolio"]["reserve"] != first.figures["portfolio"]["reserve"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('of = "mortality"', 'of = "mortalty"', "Did you mean 'mortality'"),
        ('table = "loaded"', 'table = "loadet"', "Did you mean 'loaded'"),
        ("loaded", "Mortality", "another name is the same"),
        ("loaded", "q", "another name is the same"),
        ("first_order.loaded", 'first_order."a/b"', "the name becomes that of a file"),
        ('reason = "Thin data."', "", "the key reason is missing"),
        ('table = "loaded"', 'table = "q"', r"\[first_order.loaded\] the own book has no policy"),
        ('[portfolio.p]\nfile = "p.csv"', "", "there are no policies"),
        ("error =", "unisex = { men = 60 }\nerror =", "Write the share of men"),
        ("error =", 'lives = 1000\nproducts = "term"\nerror =', "does not use"),
    ],
)
def test_check_names_the_fault(study, old, new, message):
    with pytest.raises(InputError, match=message):
        bestand.check(study(STUDY.replace(old, new)))


@pytest.mark.slow
def test_the_report_has_the_loadings_the_reason_and_the_caveat(study):
    run = bestand.run(study(STUDY.replace("[]", '["html"]\nlanguage = "en"') + "unisex = { men = 0.6, age = 35 }"))
    report = (run.folder / "report.html").read_text(encoding="utf-8")
    for words in ("Error (Irrtum)", "Thin data.", "not confirmed", "Ten points higher"):
        assert words in report


@pytest.mark.slow
def test_next_year_warns_that_the_tariff_has_moved_with_the_best_estimate(tmp_path, monkeypatch):
    years.write_inputs(tmp_path)
    monkeypatch.setattr(years, "STUDY", years.STUDY.replace('table = "q"\nalpha', 'table = "loaded"\nalpha'))
    more = f'[first_order.loaded]\nof = "mortality"\nrisk = "death"\nlives = 200000\n{JUDGED}'
    years.run(tmp_path, "old", years.OLD, 2024, more=more)
    for name, parts, moved in (("same", years.OLD, False), ("new", years.NEW, True)):
        figures = years.run(tmp_path, name, parts, previous="old", more=more).figures
        assert "total" in figures["change"]
        assert any("other tables or loadings" in entry["text"] for entry in figures["findings"]) == moved
