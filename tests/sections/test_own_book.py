"""The amounts of an own book, on a constant mortality by sex, where an annuity has a closed form."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import bestand
from bestand.common import InputError

Q, V = {"M": 0.2, "F": 0.25}, 1 / 1.01
HEADER = "product,sex,age,duration,term,premium_term,benefit,claim_duration,care_level,weight,guaranteed_rate,tariff\n"
RUNNING, DEFERRED = "annuity,F,40,2,,,6000,,", "deferred_annuity,M,40,7,10,10,30000,,"
STUDY = """valuation_date = 2025-12-31
formats = []
tables.q = { file = "q.csv", beyond = "hold" }
tariffs.K = { table = "F", incidence = "i", care_levels = { low = 0.5, high = 1 } }
tables.i = { file = "i.csv", by = ["care_level"] }
portfolio.p.file = "p.csv"
assumptions.mortality.table = "q"
assumptions.care_mortality.table = "q"
[first_order.F]
error = 0
change = 0
reason = "A test."
"""
SURVIVAL, DEATH = 'of = "mortality"\nrisk = "survival"\n', 'of = "mortality"\nrisk = "death"\n'


def annuity(sex):
    return 1 / (1 - V * (1 - Q[sex]))


def fluctuation(**amounts):
    q, amount = np.array([Q[sex] for sex in amounts]), np.array(list(amounts.values()))
    return norm.ppf(0.95) * np.sqrt(1000 * amount**2 @ (q * (1 - q))) / (1000 * amount @ q)


@pytest.fixture
def run(write):
    write("q.csv", "sex,age,q\n" + "".join(f"{sex},{age},{q}\n" for sex, q in Q.items() for age in range(100)))
    write("i.csv", "care_level,q\nlow,0.01\nhigh,0.01\n")

    def run(keys, *policies):
        write("p.csv", HEADER + "".join(f"{policy},1000,0.01,K\n" for policy in policies))
        return bestand.run(write("study.toml", STUDY + keys))

    return run


@pytest.mark.parametrize(
    ("keys", "of_men", "of_women"),
    [
        (SURVIVAL, 30000 * (V * 0.8) ** 2, 6000 * annuity("F")),
        (SURVIVAL + 'weight = "amount"', 30000 / annuity("M"), 6000),
    ],
)
def test_a_capital_counts_with_the_annuity_that_it_buys(run, keys, of_men, of_women):
    found = run(keys, RUNNING, DEFERRED).figures["first_order"]["F"]
    assert found["fluctuation"] == pytest.approx(fluctuation(M=of_men, F=of_women))


def test_the_share_of_men_goes_by_yearly_annuities(run):
    result = run(SURVIVAL + 'lives = 1000\nages = [40, 60]\nunisex = "portfolio"', RUNNING, DEFERRED)
    men = 30000 / annuity("M") / (30000 / annuity("M") + 6000)
    q = pd.read_csv(result.folder / "tables/F.csv", index_col="age")["q"]
    assert q[40] / result.figures["first_order"]["F"]["factor"] == pytest.approx(men * 0.2 + (1 - men) * 0.25)


def test_among_sums_a_capital_stays_a_sum(run):
    found = run(DEATH + 'weight = "amount"', "term,F,40,2,10,10,50000,,", DEFERRED).figures["first_order"]["F"]
    assert found["fluctuation"] == pytest.approx(fluctuation(M=30000, F=50000))


def test_those_in_care_count_with_what_their_level_pays(run):
    keys = 'of = "care_mortality"\nrisk = "survival"\nweight = "amount"'
    found = run(keys, "care,M,80,20,,20,12000,1,low", "care,F,80,20,,20,12000,1,high").figures["first_order"]["F"]
    assert found["fluctuation"] == pytest.approx(fluctuation(M=6000, F=12000))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (SURVIVAL, "these policies draw none: term"),
        (DEATH + 'weight = "amount"', "sums for term, and yearly annuities for annuity in payment"),
        (DEATH + 'unisex = "portfolio"', "cannot be added"),
    ],
)
def test_sums_and_annuities_are_not_added(run, keys, message):
    with pytest.raises(InputError, match=message):
        run(keys, RUNNING, "term,M,40,2,10,10,50000,,")
