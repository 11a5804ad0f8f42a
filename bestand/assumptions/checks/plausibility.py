"""Signs that a table which fits may still be wrong."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from bestand.assumptions.checks.residuals import SCALES, Scatter
from bestand.assumptions.experience.experience import Experience
from bestand.assumptions.fit.glm import Fit
from bestand.assumptions.settings import Basis
from bestand.common.errors import listing
from bestand.common.words import Finding, finding, formatted, joined, say


def timing_doubts(experience: Experience, basis: Basis) -> Iterator[Finding]:
    """A constant force has an event come about mid-year. If most come late, it gives too low a probability."""
    totals = experience.summary().iloc[0]
    if basis == "central" and "initial_exposure" in totals and totals["events"] >= 100:
        left = (totals["initial_exposure"] - totals["central_exposure"]) / totals["events"]
        bias = (0.5 - left) * totals["events"] / totals["central_exposure"]
        if abs(0.5 - left) > 0.15 and abs(bias) > 0.005:
            yield finding(
                "warning",
                "The events come on average after {part:.0%} of the policy year. Central exposure assumes about 50 %, "
                'which moves the rates by about {bias:+.1%} of their size. Set exposure = "initial".',
                part=1 - left,
                bias=-bias,
            )


def fit_doubts(fit: Fit, cells: pd.DataFrame) -> Iterator[Finding]:
    for full in (False, True):
        if classes := [name for name, has_events in fit.flagged.items() if name and has_events == full]:
            yield finding(
                "warning",
                "{classes} has {what}, so its rate cannot be estimated. It is drawn towards that of the other classes, "
                "with the weight of half an event. Merge the class into another with codes.",
                classes=listing(classes),
                what=say("nothing but events") if full else say("no events"),
            )
    if fit.dispersion > 2:
        yield finding(
            "warning",
            "The events scatter {factor:.1f} times as much as the model allows; "
            "the intervals are widened for that. An attribute may be missing.",
            factor=fit.dispersion,
        )
    if (events := cells["events"].sum()) < 100:
        yield finding("warning", "The table rests on only {events:,.0f} events.", events=events)
    if "reference" in cells and "age" in cells:
        sums = cells.groupby("age")[["events", "reference"]].sum()
        odd = sums[(sums["reference"] >= 30) & (sums["events"] < sums["reference"] / 10)]
        if 0 < len(odd) < len(sums) / 2:
            yield finding(
                "warning",
                "At the ages {ages} the reference expects {expected:,.0f} events, and there are {events:,.0f}. "
                "Check the dates of birth, or leave these ages out with the key ages.",
                ages=listing(odd.index),
                expected=odd["reference"].sum(),
                events=odd["events"].sum(),
            )


def table_doubts(fit: Fit, rates: pd.DataFrame, *, mortality: bool) -> Iterator[Finding]:
    if mortality and "age" not in rates:
        yield finding("warning", "This mortality does not depend on age.")
    elif mortality:
        adults = rates[rates["age"] >= 40].groupby("age")["q"].mean()
        if (fall := 1 - adults / adults.cummax()).max() > 0.2:
            yield finding(
                "warning",
                "Mortality falls by {fall:.0%} from age {peak} to age {low}. "
                "Check that deaths at these ages are recorded, or leave them out with the key ages.",
                fall=fall.max(),
                peak=adults.loc[: fall.idxmax()].idxmax(),
                low=fall.idxmax(),
            )
    for name in fit.formula.variables:
        if name in fit.design and name not in SCALES and 2 < fit.cells[name].nunique() <= 12:
            message = say("{name} enters as a number. If its values are codes of classes, write C({name}).")
            yield finding("warning", message, name=name)


def selection_doubts(scatter: Scatter, significance: float) -> Iterator[Finding]:
    """Is there selection in the select period, and is it over by the end of it?"""
    fit, years = scatter.fit, scatter.fit.formula.selection
    if (
        not (own := fit.coefficients.index.str.startswith("select(")).any()
        or not 0 < years <= fit.limits["duration"][1]
    ):
        return
    effects = fit.coefficients[own].to_numpy()
    p_value = float(chdtrc(len(effects), effects @ np.linalg.solve(fit.covariance[np.ix_(own, own)], effects)))
    yield finding(
        "passed" if p_value < significance else "note",
        "The data {verdict} a selection up to year {years} ({p}). Factor by year: {factors}.",
        verdict=say("confirm") if p_value < significance else say("do not prove"),
        years=years,
        p=say("p {sign} {p:.3f}", sign="<" if p_value < 0.001 else "=", p=max(p_value, 0.001)),
        factors=joined([formatted(value, ".0%") for value in np.exp(effects)], "; "),
    )
    if (later := scatter.p_value(scatter.sample["duration"].between(years, years + 2))) and later[1] < significance:
        yield finding(
            "warning",
            "In the three years after the select period, the events are {ratio:.0%} of those fitted. "
            "The selection may last longer.",
            ratio=later[0],
        )
