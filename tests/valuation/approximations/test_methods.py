"""The approximations on models whose values are known exactly."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.special import ndtri

from bestand.common.errors import InputError
from bestand.valuation import Bases, Curve, Market, Rules, simulate
from bestand.valuation.approximations import ProxyDesign, ReplicationDesign, analytic
from bestand.valuation.approximations.instruments import Instrument, candidates
from bestand.valuation.approximations.model import Outcome
from bestand.valuation.approximations.polynomial import fit_polynomial
from bestand.valuation.approximations.proxies import METHODS, fit_proxy
from bestand.valuation.approximations.replication import fit_portfolio
from bestand.valuation.approximations.risks import Factors, Risks
from bestand.valuation.engine.closed_form import black_put
from tests.support import CURVE, full_bases, mixed_portfolio, one_policy

ONLY_EQUITIES = {"rate_risk": 0.0, "volatility_risk": 0.0, "lapse_risk": 0.0, "mortality_risk": 0.0}
FLAT = simulate(Curve.flat(0.0), Market(rate_volatility=0.0, scenarios=1000), years=5)


@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(st.lists(st.floats(0.5, 5), min_size=3, max_size=3), st.sampled_from(["aic", "bic"]))
def test_a_polynomial_is_found_with_no_terms_but_its_own_and_their_divisors(sizes, criterion):
    points = np.random.default_rng(1).normal(size=(60, 3))
    x, y, z = points.T
    found = fit_polynomial(points, sizes[0] * z - sizes[1] * x**3 + sizes[2] * x * y, criterion, 4)
    expected = {
        (1, 0, 0): 0,
        (0, 1, 0): 0,
        (0, 0, 1): sizes[0],
        (2, 0, 0): 0,
        (3, 0, 0): -sizes[1],
        (1, 1, 0): sizes[2],
    }
    assert dict(zip(found.terms, found.coefficients, strict=True)) == pytest.approx(expected, abs=1e-9)


def test_the_criteria_do_not_chase_noise():
    random = np.random.default_rng(1)
    points = random.normal(size=(400, 4))
    values = points[:, 0] + random.normal(size=400)
    bic, aic = (len(fit_polynomial(points, values, name, 4).terms) for name in ("bic", "aic"))
    assert 4 <= bic <= min(aic, 5)
    assert aic < 15  # of 69


def short_put(shock, scenarios):
    """Half a share, less a put on a whole one."""
    return Outcome(shock.equities / 2 - np.maximum(1 - shock.equities * scenarios.equity[5], 0), np.zeros((1, 1)))


def test_the_loss_on_a_written_put_is_that_of_black_and_scholes():
    def funds(price):
        return price / 2 - black_put(price, 1, 0.2 * np.sqrt(5))

    found = fit_proxy(short_put, FLAT, ProxyDesign(**ONLY_EQUITIES, lsmc_points=64))
    exact = funds(1) - funds(np.exp(0.2 * ndtri(0.005)))
    for method in METHODS:
        own = found.figures(method)
        assert own["loss"] == pytest.approx(exact, abs=3 * own["loss_se"] + 0.005 * exact)
        assert own["loss_se"] < 0.02 * exact
        assert found.percentiles(method)[0.5] == pytest.approx(found.own_funds - own["loss"])
    losses = [funds(1) - funds(np.exp(0.2 * at)) for at in found.checks["equity"]]
    assert (abs(found.checks["simulated"] - losses) < 4 * found.checks["se"]).all()
    assert found.checks.query("tail")["equity"].to_numpy() == pytest.approx(ndtri(0.005), abs=0.01)
    assert [entry.level for entry in found.findings] == ["passed", "passed"]


@pytest.mark.slow
def test_the_stated_standard_errors_are_the_spread_over_seeds():
    design = ProxyDesign(**ONLY_EQUITIES, lsmc_points=32, lsmc_paths=8, curve_points=24, curve_paths=32, check_points=4)
    market = Market(rate_volatility=0.0, scenarios=4)
    runs = [fit_proxy(short_put, simulate(FLAT.curve, market, years=5, seed=seed), design) for seed in range(12)]
    for method in METHODS:
        losses, errors = np.array([(run.fits[method].loss, run.fits[method].loss_se) for run in runs]).T
        assert 0.5 < losses.std(ddof=1) / np.sqrt(np.mean(errors**2)) < 1.7


def test_a_proxy_that_misses_says_so():
    def kinked(shock, scenarios):
        return Outcome(np.full(scenarios.count, min(shock.equities - 0.8, 0)), np.zeros((1, 1)))

    found = fit_proxy(kinked, FLAT, ProxyDesign(**ONLY_EQUITIES, lsmc_points=24, degree=1, check_paths=4))
    assert [entry.level for entry in found.findings] == ["warning", "warning"]


def test_correlated_normal_risks_add_up_by_the_square_root_formula():
    def linear(shock, scenarios):
        """Every factor counts, as the scenarios or the shock pass it on."""
        moves = [scenarios.curve.spot(10), *np.log([shock.equities, scenarios.market.equity_volatility])]
        value = np.dot([100, 2, -1, -3, 4], [*moves, *np.log([shock.lapse, shock.mortality])])
        return Outcome(np.full(scenarios.count, value), np.zeros((1, 1)))

    risks = {"rate_risk": 0.005, "correlations": {"rate": {"lapse": 0.5}}}
    design = ProxyDesign(**risks, lsmc_points=24, curve_points=24, curve_paths=4, check_points=4, check_paths=4)
    found = fit_proxy(linear, simulate(CURVE, Market(correlation=0.3, scenarios=4), years=1), design)
    rate, equity, volatility, lapse, mortality = alone = [0.5, 0.4, -0.15, -0.6, 0.28]
    variance = np.sum(np.square(alone)) + 2 * 0.3 * rate * equity + 2 * 0.5 * rate * lapse
    names = {"rate": rate, "equity": equity, "volatility": volatility, "lapse": lapse, "mortality": mortality}
    for method in METHODS:
        assert found.coefficients(method).to_dict() == pytest.approx(names)
        assert found.fits[method].loss == pytest.approx(ndtri(0.995) * np.sqrt(variance), rel=0.01)


def test_the_default_rate_risk_is_that_of_the_simulated_ten_year_rate():
    scenarios = simulate(CURVE, Market(scenarios=4096, sampling="sobol"), years=1)
    simulated = np.log(scenarios.bonds_in(1, [10])).std() / 10
    assert Factors(Risks(), scenarios.market).deviations["rate"] == pytest.approx(simulated, rel=0.02)


@pytest.mark.parametrize(
    ("risks", "words"),
    [
        ({"correlations": {"rates": {"lapse": 0.1}}}, "Did you mean 'rate'"),
        ({"correlations": {"rate": {"lapse": 0.1}, "lapse": {"rate": 0.2}}}, "give rate.lapse once"),
        ({"correlations": {"rate": {"lapse": 0.9, "equity": 0.9}, "lapse": {"equity": -0.9}}}, "cannot all hold"),
        (ONLY_EQUITIES | {"equity_risk": 0.0}, "every risk is 0"),
    ],
)
def test_risks_that_make_no_sense_are_refused(risks, words):
    with pytest.raises((InputError, ValidationError), match=words):
        Factors(Risks(**risks), Market())


def test_every_price_in_closed_form_is_the_mean_of_its_payment():
    market = Market(scenarios=20_000, correlation=0.4, rate_volatility=0.012)
    scenarios, offered = simulate(CURVE, market, years=15), list(candidates(CURVE, market, 15))
    paid = [scenarios.deflator[own.year] * own.payment(scenarios, 0.8) for own in offered]
    mean, error = scenarios.mean(np.array(paid))
    assert len({own.kind for own in offered}) == 5
    assert (abs(mean - [own.price(CURVE, market, 0.8) for own in offered]) <= 4 * error + 1e-12).all()


def test_a_liability_made_of_instruments_is_replicated_by_them():
    scenarios = simulate(CURVE, Market(scenarios=1000), years=10)
    offered = list(candidates(CURVE, scenarios.market, 10))
    put, swaption = (next(own for own in offered[::-1] if kind in own.kind) for kind in ("put", "receiver"))
    owed = {Instrument("zero_bond", 0): -5, Instrument("zero_bond", 7): 100, put: 20, swaption: 300}

    def model(shock, paths):
        flows = np.zeros((11, paths.count))
        for own, size in owed.items():
            flows[own.year] += size * own.payment(paths, shock.equities)
        return Outcome(np.zeros(paths.count), flows)

    found = fit_portfolio(model, scenarios, ReplicationDesign(penalty=0.002))
    exact = sum(size * own.price(CURVE, scenarios.market) for own, size in owed.items())
    held = {Instrument(*row[:4]): row.notional for row in found.positions.itertuples(index=False)}
    assert {own: held[own] for own in owed} == pytest.approx(owed, rel=0.02)
    assert sum(own.kind != "zero_bond" for own in held) <= 6
    assert found.figures()["value"] == pytest.approx(exact, rel=1e-4)
    assert found.figures()["r_squared"] > 0.999
    assert (abs(found.checks["portfolio"] - found.checks["simulated"]) < 4 * found.checks["se"]).all()
    bonds = fit_portfolio(model, scenarios, ReplicationDesign(penalty=1.0, shock_weight=0.0, timing_weight=0.001))
    assert set(bonds.positions["kind"]) == {"zero_bond"}
    assert "warning" in [entry.level for entry in bonds.findings]


BONDS = Rules(equity_quota=0.0, equity_limit=0.0, profit_sharing=False)


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "exact"), [(0.035, 3.7680), (0.045, 0.0662)])
def test_the_put_on_a_single_payment_is_exact(rate, exact):
    found = analytic(one_policy(), Bases(), simulate(Curve.flat(rate), Market(scenarios=4), years=20), BONDS)
    assert found.table["analytic"].tolist() == pytest.approx([exact, 0, 0, exact], abs=5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [-0.5, 0.5])
def test_the_put_on_a_mix_with_equities_is_near_its_simulation(correlation):
    """Yearly rebalancing is not quite lognormal."""
    scenarios = simulate(Curve.flat(0.035), Market(scenarios=4000, correlation=correlation), years=20)
    bonds, equity = scenarios.bond_prices([5, 6]), scenarios.equity
    fund = 100 * np.prod(0.1 * equity[1:] / equity[:-1] + 0.9 * bonds[1:, 0] / bonds[:-1, 1], axis=0)
    mean, error = scenarios.mean(scenarios.deflator[20] * np.maximum(100 * 1.035**20 - fund, 0))
    found = analytic(one_policy(), Bases(), scenarios.first(4), Rules(equity_quota=0.1))
    assert found.table["analytic"]["guarantee"] == pytest.approx(mean, abs=3 * error)


@pytest.mark.slow
def test_on_all_products_the_closed_forms_come_close_to_the_simulation():
    portfolio, rules = mixed_portfolio(12), BONDS.model_copy(update={"rational_share": 0.3})
    scenarios = simulate(CURVE, Market(scenarios=1000), years=portfolio.years)
    table = analytic(portfolio, full_bases(), scenarios, rules).table[:3]
    assert (table["analytic"] > 0).all()
    assert (abs(table["analytic"] - table["simulated"]) < 3 * table["se"]).all()
