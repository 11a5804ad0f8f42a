"""The speed of a graduation, and how often its intervals cover. From the root: python -m benchmarks.graduation"""

import timeit

import numpy as np
import pandas as pd

from bestand.assumptions import Model, estimate
from tests.assumptions.simulated import CASES, WAYS, experience_of, graduated_coverage, simulate_book
from tests.assumptions.support import cells_of

RUNS = 50


def law(at):
    selection = 1 - 0.5 * np.exp(-at.get("duration", np.inf) / 3)
    smoking = np.where(at.get("smoker", "no") == "yes", 2.4 - at["age"] / 100, 1)
    return (2e-4 + np.exp(-10.5 + 0.1 * at["age"])) * np.where(at["sex"] == "F", 0.6, 1) * selection * smoking


def speed():
    """From the cells to the closed and tested table. The peer is the search among statsmodels' GLMs."""
    sexes = ["F", "M"]
    tables = {
        "100 ages by sex": {"sex": sexes, "age": range(100)},
        "5,000 cells": {"sex": sexes, "age": range(30, 80), "smoker": ["no", "yes"], "duration": range(25)},
    }
    for name, axes in tables.items():
        cells = cells_of(law, 5000, random=np.random.default_rng(0), **axes)
        models = [Model(attributes=list(axes)[2:]), Model(attributes=list(axes)[2:], choose="bic")]
        ours, peer = (min(timeit.repeat(lambda: estimate(cells, model), number=1, repeat=3)) for model in models)  # noqa: B023
        result = estimate(cells, models[0])
        print(f"{name}: {result.model.formula}, {len(result.parts) - 1} parts")
        print(f"  {ours:.2f} s, which is {ours / peer:.1f} times the {peer:.2f} s of the search")


def coverage():
    random = np.random.default_rng(1)
    books = {name: simulate_book(name, RUNS, random) for name in dict.fromkeys(case.book for case in CASES.values())}
    shares = {}
    for decrement, case in CASES.items():
        experience = experience_of(case, books[case.book])
        shares[decrement] = {way: graduated_coverage(decrement, experience, way).mean() for way in WAYS}
    table = pd.DataFrame(shares).T
    table.loc["all"] = table.mean()
    print(f"The share of the fitted rates whose 95 % interval holds the true one, in {RUNS} books each")
    print(table.map("{:.1%}".format))


if __name__ == "__main__":
    speed()
    coverage()
