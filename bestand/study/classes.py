"""The portfolio by risk class, and the safety margins of its tariffs: the results and their figures."""

from typing import Any

import numpy as np
import pandas as pd

from bestand.reports.results import Results, RiskClasses
from bestand.study.sections import Study
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.projection.margins import safety_margins


def describe_portfolio(study: Study, bases: Bases, results: Results) -> None:
    """The risk classes are the segments of the valuation."""
    portfolio, projection = results.portfolio, results.projection
    assert portfolio
    assert projection
    section = study.standard or study.zinsabschlag or study.compression
    by, given = section.segments if section else ("product",), portfolio.optional("reserve")
    computed, known = projection.policies["computed_reserve"].to_numpy(), ~np.isnan(given)
    amounts = {
        "policies": 1.0,
        "benefit": portfolio.policies["benefit"].to_numpy(),
        "reserve": projection.policies["reserve"].to_numpy(),
    }
    if known.any():
        amounts |= {
            "policies_with_reserve": known,
            "given_reserve": np.nan_to_num(given),
            "computed_reserve": computed * known,
            "absolute_difference": np.nan_to_num(np.abs(given - computed)),
        }
    sums = pd.DataFrame({key: values * portfolio.weights for key, values in amounts.items()})
    by_rate = sums[["policies", "benefit", "reserve"]].groupby(portfolio.policies["guaranteed_rate"].to_numpy()).sum()
    tariffs = {name: tariff for name, tariff, _ in bases.by_tariff(portfolio)}
    segments = sums.groupby(portfolio.segments(by).to_numpy()).sum()
    results.risk_classes = RiskClasses(by, segments, by_rate, dict(sorted(tariffs.items())))
    results.margins = safety_margins(portfolio, bases)
    if results.margins:
        results.note("margins", *results.margins.findings)


def class_figures(results: Results) -> dict[str, Any]:
    content: dict[str, Any] = {}
    if classes := results.risk_classes:
        content["risk_classes"] = {
            "by": list(classes.by),
            "segments": classes.segments.to_dict("index"),
            "guaranteed_rates": classes.rates.rename(str).to_dict("index"),
        }
    if results.margins:
        for (product, decrement, tariff), row in results.margins.summary().iterrows():
            own = content.setdefault("margins", {}).setdefault(product, {}).setdefault(decrement, {})
            own[tariff] = row.dropna().rename(str).to_dict()
    return content
