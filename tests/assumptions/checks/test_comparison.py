import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import xlogy

from bestand import InputError
from bestand.assumptions import Model, estimate
from tests.assumptions.support import cells_of

FORMULAS = ["age", "sex + age"]


def cells(**more):
    def law(at):
        return np.exp(-10 + 0.1 * at["age"]) * np.where(at["sex"] == "F", 0.6, 1)

    return cells_of(law, 2000, random=np.random.default_rng(0), sex=["F", "M"], age=range(40, 80), **more)


def peer(formula, rows):
    return smf.glm(f"events ~ {formula}", rows, exposure=rows["central_exposure"], family=sm.families.Poisson()).fit()


def test_freedom_aic_and_rates_are_those_of_statsmodels():
    rows = cells().cells
    found = estimate(cells(), Model(compare=FORMULAS)).comparison
    peers = [peer(formula, rows) for formula in FORMULAS]
    assert list(found.scores.index) == ["graduate(sex, age)", *FORMULAS]
    assert found.scores.loc[FORMULAS, "freedom"].tolist() == [2, 3]
    assert found.scores.loc[FORMULAS, "aic"].diff().iloc[1] == pytest.approx(peers[1].aic - peers[0].aic)
    ages = found.rates.columns.to_numpy()
    assert found.rates.loc["age"].to_numpy() == pytest.approx(
        -np.expm1(-peers[0].predict(pd.DataFrame({"age": ages}))).to_numpy()
    )


def test_each_year_is_held_out_in_turn():
    experience = cells(year=[2023, 2024, 2025])
    rows, deviance = experience.cells, 0
    for year, test in rows.groupby("year"):
        expected = peer("sex + age", rows[rows["year"] != year]).predict(test, exposure=test["central_exposure"])
        deviance += 2 * (xlogy(test["events"], test["events"] / expected) - test["events"] + expected).sum()
    found = estimate(experience, Model(formula="age", compare=["sex + age"])).comparison
    assert found.by_year
    assert found.scores.loc["sex + age", "held_out_deviance"] == pytest.approx(deviance)


@pytest.mark.slow
def test_halves_prefer_the_true_formula_are_seeded_and_change_no_table():
    model = Model(formula="age", compare=["sex + age"])
    result = estimate(cells(), model)
    assert not result.comparison.by_year
    assert result.comparison.scores["held_out_deviance"].idxmin() == "sex + age"
    assert result.comparison.scores.equals(estimate(cells(), model).comparison.scores)
    assert (result.table.q == estimate(cells(), Model(formula="age")).table.q).all()


def test_a_faulty_formula_is_named():
    with pytest.raises(InputError, match="smoker"):
        estimate(cells(), Model(compare=["age + smoker"]))
