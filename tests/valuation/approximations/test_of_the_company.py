"""The approximations on the company model itself."""

import numpy as np
import pytest
from scipy.special import ndtri

from bestand.valuation import Bases, Curve, Decrement, Market, simulate
from bestand.valuation.approximations import ProxyDesign, proxy, replicate
from bestand.valuation.company import CompanyRules, value_company
from tests.support import CURVE, flat_table, one_policy
from tests.valuation.approximations.nested import nested_losses

pytestmark = pytest.mark.slow

NO_RISK = {f"{name}_risk": 0.0 for name in ("rate", "equity", "volatility", "lapse", "mortality")}
FEW = {"lsmc_points": 24, "lsmc_paths": 4, "curve_points": 24, "curve_paths": 4, "check_points": 4, "check_paths": 4}
Z = ndtri(0.995)


@pytest.fixture(scope="module")
def valued():
    scenarios = simulate(CURVE, Market(scenarios=1000), years=3)
    policy = one_policy(term=3, benefit=108, guaranteed_rate=0.025)
    return value_company(policy, Bases(), scenarios, CompanyRules(equity_quota=0.15)), scenarios


@pytest.mark.parametrize("risk", ["rate", "equity", "mortality"])
def test_with_nobody_to_share_it_the_shareholder_bears_the_whole_loss(risk):
    """An endowment of 100 in two years, paid a year early on death, against equities and bonds of one year."""
    calm = simulate(Curve.flat(0.03), Market(rate_volatility=0.0, equity_volatility=0.0, scenarios=4), years=2)
    rules = CompanyRules(profit_sharing=False, tax_rate=0, equity_quota=0.2, bond_ladder=[1])
    bases = Bases({}, [Decrement("mortality", flat_table(0.1))])
    company = value_company(one_policy(term=2, benefit=100), bases, calm, rules)

    def funds(rate=0.03, equities=1.0, q=0.1):
        assets = company.figures.assets * (0.2 * equities + 0.8 * 1.03 / (1 + rate))
        return assets - 100 * (q / (1 + rate) + (1 - q) / (1 + rate) ** 2)

    size, worst = {
        "rate": (0.01, funds(rate=0.03 - 0.01 * Z)),
        "equity": (0.1, funds(equities=np.exp(-0.1 * Z))),
        "mortality": (0.1, funds(q=0.1 * np.exp(0.1 * Z))),
    }[risk]
    found = proxy(company, calm, ProxyDesign(**NO_RISK | {f"{risk}_risk": size}, **FEW))
    assert found.own_funds == pytest.approx(funds())
    assert found.summary().loc["loss"].tolist() == pytest.approx([funds() - worst] * 2, rel=1e-3)


def test_the_proxies_meet_a_small_nested_simulation(valued):
    design = ProxyDesign(lsmc_points=48, lsmc_paths=256, curve_points=48, check_points=4, check_paths=500)
    found = proxy(*valued, design)
    assert found.factors.names == ["rate", "equity", "volatility"]
    assert found.own_funds == valued[0].figures.shareholder_value
    assert "no lapse risk" in found.findings[-1].text.en
    outer = found.factors.draw(64, 0, 0)
    nested = np.quantile(nested_losses(valued[0].company, CURVE, map(found.factors.shock, outer), 1000), 0.995)
    for fit in found.fits.values():
        assert np.quantile(-fit.change(outer), 0.995) == pytest.approx(nested, rel=0.05)


def test_the_portfolio_has_the_best_estimate_before_and_after_shocks(valued):
    found, figures = replicate(*valued), valued[0].figures
    assert found.figures()["value"] == pytest.approx(figures.best_estimate, abs=3 * figures.best_estimate_se)
    assert found.checks["portfolio"].tolist() == pytest.approx(found.checks["simulated"].tolist(), rel=0.01)
    assert [entry.level for entry in found.findings] == ["passed"]
