import math

import pytest

import bestand
from bestand import InputError
from bestand.sections import SECTIONS
from bestand.sections.market.inputs import curve_of
from bestand.study.inputs import read_inputs
from tests.valuation.market.market_files import bundesbank_files

SVENSSON = "beta1 = 0\nbeta2 = 0\nbeta3 = 0\ntau1 = 1\ntau2 = 5.5\n"
POLICY = "product,sex,entry_age,duration,term,premium_term,benefit,guaranteed_rate\nendowment,M,40,0,{},0,100,0.04\n"
VALUED = "\n[portfolio.one]\nfile = 'policy.csv'\n[standard]\n"


@pytest.fixture
def study(write, tmp_path):
    bundesbank_files(tmp_path / "daily")
    write("five.csv", "term,rate\n1,0.05\n7,0.05\n20,0.05\n")
    write("quotes.csv", "expiry,tenor,volatility\n1,5,0.0072\n5,10,0.0063\n10,10,0.0058\n")
    write("policy.csv", POLICY.format(8))
    return lambda keys: write("study.toml", f"valuation_date = 2025-12-31\n[market]\n{keys}\n")


@pytest.mark.parametrize(
    "keys",
    [
        "rate = 0.05",
        "rate = 0.055\nshift = '-50 bp'",
        "curve = 'five.csv'",
        "curve = 'five.csv'\nufr = 0.05",
        "curve = 'five.csv'\nufr = 0.05\nquotes = 'swap'\nalpha = 0.1",
        "rate = 0.051\nufr = 0.05\nquotes = 'swap'\ncredit_risk_adjustment = '10 bp'",
        "bundesbank = 'daily'",
        "bundesbank = 'daily'\nufr = 0.05\nlast_liquid_point = 30",
        f"{SVENSSON}beta0 = '5 %'\ncompounding = 'annual'",
        f"{SVENSSON}beta0 = {math.log(1.05)}\ncompounding = 'continuous'",
    ],
)
def test_five_percent_is_five_percent_from_every_source(study, keys):
    assert curve_of(read_inputs(study(keys), SECTIONS)).spot([30, 100]) == pytest.approx(0.05, abs=1e-10)


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ("rate = 0.03\nbundesbank = 'daily'", "Give either"),
        ("curve = 'five.csv'\nquotes = 'swap'", "Without ufr, there is no use for quotes"),
        (f"{SVENSSON}beta0 = 0.03", "Add compounding"),
        (f"{SVENSSON}beta0 = 3.1\ncompounding = 'annual'", "published in percent"),
        ("beta0 = 0.03\ncompounding = 'annual'", "beta1 is missing"),
        ("rate = 0.03\nufr = 0.03\nalpha = 0", "alpha: It must be"),
        ("rate = 0.03\nswaptions = 'quotes.csv'\nrate_volatility = 0.01", "no use for rate_volatility"),
        ("rate = 0.03\nswaptions = { file = 'quotes.csv', shet = 'a' }", "Did you mean 'sheet'"),
        ("rate = 0.03\nswaptions = 'none.csv'", "there is no file"),
        ("rate = 0.03\nscenario_file = 's.csv'\nscenarios = 9", "no use for scenarios"),
    ],
)
def test_keys_that_do_not_fit(study, keys, problem):
    with pytest.raises(InputError, match=problem):
        bestand.check(study(keys))


@pytest.mark.slow
def test_calibrated_scenarios_are_exported_and_valued_again(study, write, tmp_path):
    curve = "bundesbank = 'daily'\nufr = 0.033\nswaptions = 'quotes.csv'\n"
    ours = bestand.run(study(f"{curve}scenarios = 250\nsampling = 'sobol'\nexport = true{VALUED}"), tmp_path / "a")
    market = ours.figures["market"]
    assert (market["scenarios"], market["validation"]["passed"]) == (256, True)
    assert market["calibration"]["error_bp"] < 1
    assert "daily/B0.csv" in (ours.folder / "manifest.json").read_text()

    again = study(f"{curve}scenario_file = 'a/scenarios.csv'{VALUED}")
    costs = [run.figures["standard"]["total"]["option_cost"] for run in (ours, bestand.run(again))]
    assert costs[1] == pytest.approx(costs[0])
    assert costs[0] > 0
    write("policy.csv", POLICY.format(12))
    with pytest.raises(InputError, match="end after 8 years, and 12 are needed"):
        bestand.check(again)
