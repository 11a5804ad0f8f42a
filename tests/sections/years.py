"""Small studies of two years, in which each cause of change can be set on its own."""

import numpy as np
import pandas as pd

import bestand
from tests.support import makeham, random_policies

OLD = {
    "portfolio": 'file = "old.csv"',
    "assumptions": 'mortality = { table = "q", factor = 0.8 }\nlapse = { table = "lapse" }',
    "market": "rate = 0.01\nrate_volatility = 0.006",
    "rules": "rational_share = 0.4\ndeclared_rate = 0.02",
}
NEW = {
    "portfolio": 'file = "new.csv"',
    "assumptions": 'mortality = { table = "q", factor = 0.6 }\nlapse = { table = "lapse", factor = 1.5 }',
    "market": "rate = 0.015\nrate_volatility = 0.008",
    "rules": "rational_share = 0.9\ndeclared_rate = 0.03",
}
STUDY = """valuation_date = {year}-12-31
formats = {formats}
{top}
[tables]
q = {{ file = "q.csv" }}
lapse = {{ file = "lapse.csv" }}
[assumptions]
{assumptions}
[tariffs.classic]
table = "q"
alpha = {alpha}
[portfolio.p]
{portfolio}
[market]
{paths}
{market}
[standard]
sensitivities = false
{rules}
{more}
"""


def write_inputs(folder):
    """Returns last year's policies and this year's, which lack five of those and have the new business."""
    ages, book = np.arange(111), random_policies(40, seed=3)
    pd.DataFrame({"age": ages, "q": makeham(ages)}).to_csv(folder / "q.csv", index=False)
    pd.DataFrame({"q": [0.04]}).to_csv(folder / "lapse.csv", index=False)
    book.loc[:3, "issue_date"] = pd.Timestamp("2025-03-01")
    old, new = book[book["issue_date"] < "2025-01-01"], book.iloc[:-5]
    old.to_csv(folder / "old.csv", index=False)
    new.to_csv(folder / "new.csv", index=False)
    return old, new


def run(folder, name, parts, year=2025, previous=None, top="", **keys):
    top += f'\nprevious = "{previous}"' if previous else ""
    defaults = {"formats": "[]", "alpha": 0.025, "more": "", "paths": "scenarios = 40"}
    (folder / f"{name}.toml").write_text(STUDY.format(year=year, top=top, **defaults | parts | keys), encoding="utf-8")
    return bestand.run(folder / f"{name}.toml", folder / name)
