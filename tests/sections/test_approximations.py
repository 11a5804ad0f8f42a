"""The section [approximations]."""

import json

import pytest

import bestand
from bestand import InputError

POLICY = "product,sex,entry_age,duration,term,premium_term,benefit,guaranteed_rate\nendowment,M,40,0,3,0,1e5,0.025\n"
MARKET = "valuation_date = 2025-12-31\n[portfolio.one]\nfile = 'policy.csv'\n[market]\nrate = 0.03\nscenarios = 200\n"
SECTION = "[company]\nsensitivities = false\n[approximations]\n"


@pytest.fixture
def study(write):
    write("policy.csv", POLICY)
    return lambda text: write("study.toml", text)


@pytest.mark.slow
def test_each_method_stands_beside_the_simulation(study):
    keys = "lsmc_points = 24\ncurve_points = 24\ncheck_points = 4\ncheck_paths = 200\nrate_risk = '60 bp'\n"
    done = bestand.run(study(MARKET + SECTION + keys + "correlations = { rate.equity = 0.25 }"))
    figures = json.loads((done.folder / "results.json").read_bytes())
    own, company = figures["approximations"], figures["company"]
    assert own["own_funds"] == company["shareholder_value"]
    assert own["risks"] == {"rate": 0.006, "equity": 0.2, "volatility": 0.15, "lapse": 0, "mortality": 0}
    for method in ("lsmc", "curve_fitting"):
        assert own[method]["percentiles"]["0.5"] == pytest.approx(own["own_funds"] - own[method]["loss"])
        assert own[method]["critical_shock"]["shift"] < 0  # no bond outlasts the policy, and most are shorter
    assert own["replication"]["value"] == pytest.approx(company["best_estimate"], rel=0.01)
    assert sum(row["value"] for row in own["replication"]["positions"]) == pytest.approx(own["replication"]["value"])
    assert own["analytic"]["guarantee"]["analytic"] > 0
    assert "not estimated for this company: equity_risk, volatility_risk." in done.summary()
    report = (done.folder / "report.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("Risiken und Korrelationen", "Zusammensetzung", "Geschlossene Formeln"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (MARKET + "[approximations]", r"stand in for \[company\]"),
        ("[approximations]\nmethods = 'analytic'", "nothing to approximate"),
        (MARKET + SECTION + "methods = ['proxy']\npenalty = 0.1", "no effect: penalty"),
        (MARKET + SECTION + "methods = ['lsmc']", "'proxy', 'replication' or 'analytic'"),
        (MARKET + SECTION + "rate_risk = 50", "rate_risk"),
        (MARKET + SECTION + "correlations = { rate.lapse = 0.9, rate.equity = 0.9 }", "cannot all hold"),
    ],
)
def test_a_check_finds_bad_input(study, text, words):
    with pytest.raises(InputError, match=words):
        bestand.check(study(text))
