"""Signs that a table which fits may still be wrong."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from bestand.assumptions.checks.control import Control, Trial
from bestand.assumptions.checks.residuals import ResidualSums
from bestand.assumptions.decrements import Kind, population_force
from bestand.assumptions.experience.experience import Experience, per_year, probability
from bestand.assumptions.fit.fitted import Fit
from bestand.assumptions.fit.formula import SCALES, is_scale, label
from bestand.assumptions.fit.sample import weigh
from bestand.assumptions.settings import Basis
from bestand.common import (
    Finding,
    Text,
    finding,
    formatted,
    in_each_language,
    joined,
    listed,
    listing,
    say,
    term,
    verbatim,
)
from bestand.tables.table import RateTable

_POPULATION_AGES, _OF_POPULATION, _OF_REFERENCE = (40, 90), (0.3, 1.5), (0.5, 2.0)
_LEAST_EVENTS = 10  # actual or expected, for a level to be judged


def timing_findings(experience: Experience, basis: Basis) -> Iterator[Finding]:
    """A constant force has an event come about mid-year. If most come late, it gives too low a probability."""
    totals = experience.summary().iloc[0]
    by_year = not experience.by_month
    if basis == "central" and by_year and "initial_exposure" in totals and totals["events"] >= 100:
        rest_of_year = (totals["initial_exposure"] - totals["central_exposure"]) / totals["events"]
        lateness = 0.5 - rest_of_year
        bias = lateness * totals["events"] / totals["central_exposure"]
        if abs(lateness) > 0.15 and abs(bias) > 0.005:
            message = say(
                "The events come on average after {part:.0%} of the policy year. Central exposure assumes about 50 %, "
                'which moves the rates by about {bias:+.1%} of their size. Set exposure = "initial".'
            )
            if lateness > 0 and not experience.whole_years:
                message += say(" Set part_years = false too, because part years lack their share of such events.")
            yield finding("warning", message, part=1 - rest_of_year, bias=-bias)


def part_year_findings(trial: Trial, control: Control, own: RateTable) -> Iterator[Finding]:
    """Where the force falls steeply within a year, part years mislead the test of a yearly table.

    That shows in the table that was fitted by month: tested in the same way, it misses its own events.
    """
    if trial.by_month and trial.tested == "table" and (events := trial.cells["events"].sum()):
        bias = events / (trial.cells["initial_exposure"] * own.rates(trial.cells)).sum() - 1
        if abs(bias) > control.total.loebus.margin / 2:
            message = say(
                "The test is distorted by the years that the period cuts off: by the same count, the events are "
                "{bias:+.1%} off even the rates that were fitted to them. Set part_years = false."
            )
            yield finding("warning", message, bias=bias)


def _class_name(parts: tuple[str, ...]) -> Text:
    return in_each_language(lambda language: say(" and ").to(language).join(parts))


def fit_findings(fit: Fit, cells: pd.DataFrame) -> Iterator[Finding]:
    for full, what in ((False, say("no events")), (True, say("nothing but events"))):
        if classes := [_class_name(name) for name, has_events in fit.separated.items() if name and has_events == full]:
            message = say(
                "{classes} has {what}, so its rate cannot be estimated. It is drawn towards that of the other classes. "
                "Merge the class into another with codes."
            )
            yield finding("warning", message, classes=listed(classes), what=what)
    if fit.dispersion > 2:
        message = say(
            "The events scatter {factor:.1f} times as much as the model allows; "
            "the intervals are widened for that. An attribute may be missing."
        )
        yield finding("warning", message, factor=fit.dispersion)
    if (events := cells["events"].sum()) < 100:
        yield finding("warning", "The table rests on only {events:,.0f} events.", events=events)
    if "reference" in cells and "age" in cells:
        sums = cells.groupby("age")[["events", "reference"]].sum()
        odd = sums[(sums["reference"] >= 30) & (sums["events"] < sums["reference"] / 10)]
        if 0 < len(odd) < len(sums) / 2:
            message = say(
                "At the ages {ages} the reference expects {expected:,.0f} events, and there are {events:,.0f}. "
                "Check the dates of birth, or leave these ages out with the key ages."
            )
            events, expected = odd.sum()
            yield finding("warning", message, ages=listing(odd.index), expected=expected, events=events)


def level_findings(cells: pd.DataFrame, basis: Basis, kind: Kind, *, by_amount: bool) -> Iterator[Finding]:
    """A table can fit its data well and be far off, if they are not what they seem. They are weighted as in the fit."""
    sample = weigh(cells.assign(_lives=cells[f"{basis}_exposure"]), basis, by_amount=by_amount)
    mean_weight = sample["exposure"].sum() / sample["_lives"].sum()
    events, exposure = sample["events"] / mean_weight, sample["exposure"] / mean_weight
    causes = say("Check the units of the exposure, that all events are recorded, and that event names the right cause.")
    if kind.mortality and not kind.in_claim and "age" in cells:
        low, high = _POPULATION_AGES
        adults = sample[sample["age"].between(low, high)]
        q = probability(population_force(adults["age"], adults.get("sex", "")))
        expected = exposure[adults.index] @ per_year(q, basis)
        if (ratio := _outside(events[adults.index].sum(), expected, _OF_POPULATION)) is not None:
            message = say(
                "The deaths at the ages {low} to {high} are {ratio:.0%} of those in the German population. Insured "
                "lives usually have 60 to 90 %. {causes}"
            )
            yield finding("warning", message, low=low, high=high, ratio=ratio, causes=causes)
    if "reference" in cells:
        expected = exposure @ (sample["reference"] / sample["_lives"])
        if (ratio := _outside(events.sum(), expected, _OF_REFERENCE)) is not None:
            message = say("The events are {ratio:.0%} of those that the reference expects. {causes}")
            yield finding("warning", message, ratio=ratio, causes=causes)


def _outside(actual: float, expected: float, bounds: tuple[float, float]) -> float | None:
    """Actual over expected, if that lies outside `bounds` and rests on more than a handful."""
    if max(actual, expected) < _LEAST_EVENTS or bounds[0] * expected <= actual <= bounds[1] * expected:
        return None
    return actual / expected


def table_findings(fit: Fit, rates: pd.DataFrame, *, mortality: bool) -> Iterator[Finding]:
    if mortality and "age" not in rates:
        yield finding("warning", "This mortality does not depend on age.")
    elif mortality:
        yield from _falling_mortality(fit, rates[rates["age"] >= 40])
    for name in fit.formula.variables:
        if name in fit.coefficients and name not in SCALES and 2 < fit.cells[name].nunique() <= 12:
            message = say("{name} enters as a number. If its values are codes of classes, write C({name}).")
            yield finding("warning", message, name=name)


def _falling_mortality(fit: Fit, adults: pd.DataFrame) -> Iterator[Finding]:
    """In the mean of all classes, or else in that of the first class where it does."""
    classes = [name for name in adults if name in fit.formula.variables and not is_scale(adults[name])]
    parts = [(verbatim(""), adults)]
    for name in classes:
        for level, rows in adults.groupby(name):
            parts.append((say(" where {name} is {level}", name=term(name), level=term(label(level))), rows))
    message = say(
        "Mortality falls by {fall:.0%} from age {peak} to age {low}{where}. "
        "Check that deaths at these ages are recorded, or leave them out with the key ages."
    )
    for where, rows in parts:
        q = rows.groupby("age")["q"].mean()
        fall = 1 - q / q.cummax()
        if fall.max() > 0.2:
            low = fall.idxmax()
            yield finding("warning", message, fall=fall.max(), peak=q.loc[:low].idxmax(), low=low, where=where)
            return


def selection_findings(sums: ResidualSums, significance: float) -> Iterator[Finding]:
    """Is there selection in the select period (Wald's test), and is it over by the end of it?"""
    fit, years = sums.fit, sums.fit.formula.selection
    select = fit.coefficients.index.str.startswith("select(")
    if not select.any() or not 0 < years <= fit.limits["duration"][1]:
        return
    effects = fit.coefficients[select].to_numpy()
    wald = effects @ np.linalg.solve(fit.covariance[np.ix_(select, select)], effects)
    p_value = float(chdtrc(len(effects), wald))
    yield finding(
        "passed" if p_value < significance else "note",
        "The data {verdict} a selection up to year {years} ({p}). Factor by year: {factors}.",
        verdict=say("confirm") if p_value < significance else say("do not prove"),
        years=years,
        p=say("p {sign} {p:.3f}", sign="<" if p_value < 0.001 else "=", p=max(p_value, 0.001)),
        factors=joined([formatted(value, ".0%") for value in np.exp(effects)], "; "),
    )
    ratio = sums.significant_ratio(sums.sample["duration"].between(years, years + 2), significance)
    if ratio is not None:
        message = say(
            "In the three years after the select period, the events are {ratio:.0%} of those fitted. "
            "The selection may last longer."
        )
        yield finding("warning", message, ratio=ratio)
