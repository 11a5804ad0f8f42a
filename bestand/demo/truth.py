"""The rates that generate the synthetic insurer's experience, and the tables that it derives from them."""

from collections.abc import Callable

import pandas as pd

from bestand.assumptions.experience.experience import probability
from bestand.common.arrays import FloatArray
from bestand.demo import books, health, insurer
from bestand.tables.table import grid_of


def true_rates() -> dict[str, pd.DataFrame]:
    sex, level = {"sex": pd.Index(["M", "F"])}, {"care_level": pd.Index(health.CARE_LEVELS)}
    working, old = {"age": pd.RangeIndex(20, 67)}, {"age": pd.RangeIndex(45, 101)}
    in_claim = {"duration": pd.RangeIndex(6)}
    laws: dict[str, tuple[dict[str, pd.Index], Callable[[pd.DataFrame], FloatArray]]] = {
        "mortality": (
            sex | {"age": pd.RangeIndex(18, 91)},
            lambda at: insurer.mortality_force(at["age"], at["sex"] == "M"),
        ),
        "lapse": (
            {"channel": pd.Index(insurer.CHANNELS), "duration": pd.RangeIndex(45)},
            lambda at: insurer.lapse_force(at["duration"], at["channel"].map(insurer.CHANNELS).to_numpy(dtype=float)),
        ),
        "disability": ({"occupation": pd.Index(health.OCCUPATIONS)} | working, health.disability_force),
        "active_mortality": (sex | working, health.active_mortality_force),
        "reactivation": (working | in_claim, health.reactivation_force),
        "disabled_mortality": (working | in_claim, health.disabled_mortality_force),
        "care": (level | old, health.care_force),
        "care_mortality": (level | old | in_claim, health.care_mortality_force),
    }
    tables = {name: (grid := grid_of(axes)).assign(q=probability(law(grid))) for name, (axes, law) in laws.items()}
    choices = {
        "lump_sum": (pd.RangeIndex(60, 71), books.lump_sum_rate),
        "premium_increase": (pd.RangeIndex(20, 66), books.increase_rate),
    }
    return tables | {name: pd.DataFrame({"age": ages, "q": rate(ages)}) for name, (ages, rate) in choices.items()}


def given_tables() -> dict[str, pd.DataFrame]:
    """The first-order tables of disability and care, which are the truth with a margin, and the paid-up rates."""
    ages, level = {"age": pd.RangeIndex(15, 121)}, {"care_level": pd.Index(health.CARE_LEVELS)}
    in_claim = {"duration": pd.RangeIndex(3)}
    laws: dict[str, tuple[dict[str, pd.Index], Callable[[pd.DataFrame], FloatArray], float]] = {
        "invalidisierung": ({"occupation": pd.Index(health.OCCUPATIONS)} | ages, health.disability_force, 1.25),
        "reaktivierung": (ages | in_claim, health.reactivation_force, 0.8),
        "invalidensterblichkeit": (ages | in_claim, health.disabled_mortality_force, 0.8),
        "pflege": (level | ages, health.care_force, 1.25),
        "pflegesterblichkeit": (level | ages | in_claim, health.care_mortality_force, 0.8),
        "beitragsfreistellung": ({"duration": pd.RangeIndex(21)}, lambda at: 0.025 * 0.94 ** at["duration"], 1.0),
    }
    return {
        name: (grid := grid_of(axes)).assign(q=probability(margin * law(grid)))
        for name, (axes, law, margin) in laws.items()
    }
