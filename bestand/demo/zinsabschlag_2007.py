"""The example of the DAV's 2007 paper on the Zinsabschlag: its single contracts, and look-alikes of its portfolios."""

from collections.abc import Callable
from itertools import product
from string import Template

import numpy as np
import pandas as pd

from bestand.assumptions.experience.experience import probability
from bestand.files.output.writing import csv_bytes

BOOKS = {
    "K": ("endowment", False, False),
    "K/gRKW": ("endowment", False, True),
    "R": ("deferred_annuity", False, False),
    "R/K": ("deferred_annuity", True, False),
    "R/K/gRKW": ("deferred_annuity", True, True),
    "Lfd R": ("annuity", False, False),
}
"""Each with its product, its lump-sum option and its guaranteed surrender value."""
CURVE = {1: 0.0266, 5: 0.0307, 10: 0.0329, 20: 0.0355, 30: 0.0371}
# The mean guaranteed rate and the years left (annuities: a shift of age), fitted to the paper's MW_G and K / Δ.
_GRIDS = {
    "endowment": (0.0356, (6, 12, 18, 24, 30)),
    "deferred_annuity": (0.0358, (6, 12, 18, 24, 30)),
    "annuity": (0.0362, (0, 2, 4, 6, 8)),
}
_PAYING = {4: 1.0, 8: 0.5, 12: 1.0, 16: 0.5, 20: 0.0}
"""By years elapsed, the share of the years left in which premiums are paid."""
_SINGLE = {"0.035": (2.86, 5.47), "0.045": (0.14, 0.99)}
# A row's label, its key, its decimals, and the paper's figures in the order of BOOKS.
_PUBLISHED = (
    ("MW_G, % of DR", "guarantee_value", 1, (100, 100, 95.2, 95.2, 95.2, 101.6)),
    ("K, % of MW_G", "option_cost", 1, (2.4, 7.1, 4.8, 5.9, 10.7, 1.6)),
    ("Δ, bp", "zinsabschlag_bp", 1, (12.1, 34.9, 13.3, 16.2, 29.1, 16.0)),
    ("Δ at +25 bp", "sensitivities.plus_25_bp.zinsabschlag_bp", 1, (4.4, 26.7, 6.5, 8.1, 21.1, 9.9)),
    ("Δ at −25 bp", "sensitivities.minus_25_bp.zinsabschlag_bp", 1, (11.5, 30.6, 18.8, 21.1, 29.3, 15.5)),
    ("Δ at −50 bp", "sensitivities.minus_50_bp.zinsabschlag_bp", 1, (13.0, 19.1, 20.6, 21.8, 24.3, 15.5)),
    ("Constant Δ", "constant_zinsabschlag_bp", 0, (9, 31, 13, 15, 27, 14)),
    ("K % at 110 % volatility", "sensitivities.volatility_110.option_cost", 1, (2.7, 7.7)),
    ("K % on the steeper curve", "sensitivities.steeper_curve.option_cost", 1, (2.4, 7.8)),
    ("K % at bond term + 1", "sensitivities.longer_bonds.option_cost", 1, (2.0, 7.2)),
)


def zinsabschlag_example(resource: Callable[[str], bytes]) -> dict[str, bytes]:
    text = resource("zinsabschlag-2007.toml").decode()
    single = Template(resource("zinsabschlag-2007-single.toml").decode())
    rules = text[text.index("[standard]") : text.index("[published]")].rstrip()
    ages = np.arange(121)
    return {
        "study.toml": text.encode(),
        **{f"single-{rate}.toml": single.substitute(rate=rate, rules=rules).encode() for rate in _SINGLE},
        "single.csv": csv_bytes(_single()),
        "portfolios.csv": csv_bytes(look_alikes()),
        "mortality.csv": csv_bytes(
            pd.DataFrame({"age": ages, "q": probability(3e-4 + 9e-6 * np.exp(0.1 * ages)).round(8)})
        ),
        "curve.csv": csv_bytes(pd.DataFrame(CURVE.items(), columns=["term", "rate"])),
        "published.csv": csv_bytes(_published()),
    }


def look_alikes() -> pd.DataFrame:
    """Grids of synthetic contracts."""
    rows = []
    for book, (kind, lump_sum, surrender) in BOOKS.items():
        rate, years_left = _GRIDS[kind]
        for spread, left, elapsed in product((-0.005, -0.0025, 0.0025, 0.005), years_left, _PAYING):
            contract = {
                "age": 65 - left,
                "term": elapsed + left,
                "premium_term": elapsed + round(left * _PAYING[elapsed]),
                "benefit": 50_000,
            }
            if kind == "annuity":
                contract = {"age": 58 + left + elapsed // 2, "premium_term": 1, "benefit": 3000}
            options = {"lump_sum_option": lump_sum, "guaranteed_surrender": surrender}
            rows.append(
                {
                    "book": book,
                    "product": kind,
                    "duration": elapsed,
                    "guaranteed_rate": round(rate + spread, 6),
                    **contract,
                    **options,
                }
            )
    return pd.DataFrame(rows)


def _single() -> pd.DataFrame:
    contract = {
        "product": "endowment",
        "age": 40,
        "duration": 0,
        "term": 20,
        "premium_term": 0,
        "guaranteed_rate": 0.035,
    }
    return pd.DataFrame(
        {"book": ["K", "K/gRKW"], "guaranteed_surrender": [False, True], "benefit": 100 * 1.035**20, **contract}
    )


def _published() -> pd.DataFrame:
    rows = [
        (
            "Paid-up endowment, reserve 100: K",
            f"Flat {100 * float(rate):.1f} %",
            book,
            f"standard.segments.{book}.option_cost",
            "",
            f"single-{rate}.toml",
            2,
            figure,
        )
        for rate, figures in _SINGLE.items()
        for book, figure in zip(BOOKS, figures, strict=False)
    ]
    for label, key, decimals, figures in _PUBLISHED:
        base = {"guarantee_value": "reserve", "option_cost": "guarantee_value"}.get(last := key.rpartition(".")[2])
        for book, figure in zip(BOOKS, figures, strict=False):
            path = f"standard.segments.{book}.{key}"
            rows.append(
                (
                    "Look-alike portfolios",
                    label,
                    book,
                    path,
                    path.removesuffix(last) + base if base else "",
                    "",
                    decimals,
                    figure,
                )
            )
    return pd.DataFrame(
        rows, columns=["table", "row", "column", "key", "per_cent_of", "study", "decimals", "published"]
    )
