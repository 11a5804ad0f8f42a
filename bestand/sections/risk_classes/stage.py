"""Sums by risk class and by guaranteed rate."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.sections.compression.keys import CompressionSection
from bestand.sections.projection.stage import Projected
from bestand.sections.standard.keys import StandardSection
from bestand.sections.zinsabschlag.keys import ZinsabschlagSection
from bestand.study import Given
from bestand.valuation import Bases, Portfolio, Tariff


@dataclass(frozen=True, eq=False)
class RiskClasses:
    """Sums by class and by guaranteed rate, and the tariffs in use. `by` names the columns that make a class."""

    by: tuple[str, ...]
    segments: pd.DataFrame
    rates: pd.DataFrame
    tariffs: Mapping[str, Tariff]


def sum_by_class(given: Given) -> RiskClasses:
    """The risk classes are the segments of the valuation."""
    portfolio, projection = given[Portfolio], given[Projected].projection
    section = given.get(StandardSection) or given.get(ZinsabschlagSection) or given.get(CompressionSection)
    by = section.segments if section else ("product",)
    booked = portfolio.optional("reserve")
    computed = projection.policies["computed_reserve"].to_numpy()
    known = ~np.isnan(booked)
    amounts = {
        "policies": 1.0,
        "benefit": portfolio.policies["benefit"].to_numpy(),
        "reserve": projection.policies["reserve"].to_numpy(),
    }
    if known.any():
        amounts |= {
            "policies_with_reserve": known,
            "given_reserve": np.nan_to_num(booked),
            "computed_reserve": computed * known,
            "absolute_difference": np.nan_to_num(np.abs(booked - computed)),
        }
    sums = pd.DataFrame({key: values * portfolio.weights for key, values in amounts.items()})
    by_rate = sums[["policies", "benefit", "reserve"]].groupby(portfolio.policies["guaranteed_rate"].to_numpy()).sum()
    tariffs = {name: tariff for name, tariff, _ in given[Bases].by_tariff(portfolio)}
    segments = sums.groupby(portfolio.segments(by).to_numpy()).sum()
    return RiskClasses(by, segments, by_rate, dict(sorted(tariffs.items())))
