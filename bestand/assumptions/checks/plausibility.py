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
from bestand.common.words import Finding, Text, finding, say, show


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
                "Die Ereignisse liegen im Mittel bei {part:.0%} des Versicherungsjahres. Die Verweildauer unterstellt "
                'etwa 50 %, was die Werte relativ um etwa {bias:+.1%} verschiebt. Setzen Sie exposure = "initial".',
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
                "{classes} hat {what}; der Wert lässt sich nicht schätzen. Er ist mit dem Gewicht eines halben "
                "Ereignisses an die übrigen Klassen angelehnt. "
                "Legen Sie die Klasse über codes mit einer anderen zusammen.",
                classes=listing(classes),
                what=Text("nothing but events", "nur Ereignisse") if full else Text("no events", "keine Ereignisse"),
            )
    if fit.dispersion > 2:
        yield finding(
            "warning",
            "The events scatter {factor:.1f} times as much as the model allows; "
            "the intervals are widened for that. An attribute may be missing.",
            "Die Ereignisse streuen {factor:.1f}-mal so stark, wie das Modell erlaubt; "
            "die Intervalle sind dafür verbreitert. Vielleicht fehlt ein Merkmal.",
            factor=fit.dispersion,
        )
    if (events := cells["events"].sum()) < 100:
        yield finding(
            "warning",
            "The table rests on only {events:,.0f} events.",
            "Die Tafel beruht auf nur {events:,.0f} Ereignissen.",
            events=events,
        )
    if "reference" in cells and "age" in cells:
        sums = cells.groupby("age")[["events", "reference"]].sum()
        odd = sums[(sums["reference"] >= 30) & (sums["events"] < sums["reference"] / 10)]
        if 0 < len(odd) < len(sums) / 2:
            yield finding(
                "warning",
                "At the ages {ages} the reference expects {expected:,.0f} events, and there are {events:,.0f}. "
                "Check the dates of birth, or leave these ages out with the key ages.",
                "In den Altern {ages} erwartet die Referenztafel {expected:,.0f} Ereignisse, beobachtet sind "
                "{events:,.0f}. Prüfen Sie die Geburtsdaten, oder schließen Sie diese Alter mit dem "
                "Schlüssel ages aus.",
                ages=listing(odd.index),
                expected=odd["reference"].sum(),
                events=odd["events"].sum(),
            )


def table_doubts(fit: Fit, rates: pd.DataFrame, *, mortality: bool) -> Iterator[Finding]:
    if mortality and "age" not in rates:
        yield finding(
            "warning", "This mortality does not depend on age.", "Diese Sterblichkeit hängt nicht vom Alter ab."
        )
    elif mortality:
        adults = rates[rates["age"] >= 40].groupby("age")["q"].mean()
        if (fall := 1 - adults / adults.cummax()).max() > 0.2:
            yield finding(
                "warning",
                "Mortality falls by {fall:.0%} from age {peak} to age {low}. "
                "Check that deaths at these ages are recorded, or leave them out with the key ages.",
                "Die Sterblichkeit fällt vom Alter {peak} bis zum Alter {low} um {fall:.0%}. Prüfen Sie, ob "
                "Todesfälle in diesen Altern erfasst sind, oder schließen Sie sie mit dem Schlüssel ages aus.",
                fall=fall.max(),
                peak=adults.loc[: fall.idxmax()].idxmax(),
                low=fall.idxmax(),
            )
    for name in fit.formula.variables:
        if name in fit.design and name not in SCALES and 2 < fit.cells[name].nunique() <= 12:
            en = "{name} enters as a number. If its values are codes of classes, write C({name})."
            de = "{name} geht als Zahl ein. Sind die Werte Schlüssel von Klassen, schreiben Sie C({name})."
            yield finding("warning", en, de, name=name)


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
        "Die Daten {verdict} eine Selektion bis zum Jahr {years} ({p}). Faktor je Jahr: {factors}.",
        verdict=Text("confirm", "bestätigen")
        if p_value < significance
        else Text("do not prove", "belegen nicht sicher"),
        years=years,
        p=say("p {sign} {p:.3f}", "p {sign} {p:.3f}", sign="<" if p_value < 0.001 else "=", p=max(p_value, 0.001)),
        factors=Text(
            *("; ".join(show(value, language, ".0%") for value in np.exp(effects)) for language in ("en", "de"))
        ),
    )
    if (later := scatter.p_value(scatter.sample["duration"].between(years, years + 2))) and later[1] < significance:
        yield finding(
            "warning",
            "In the three years after the select period, the events are {ratio:.0%} of those fitted. "
            "The selection may last longer.",
            "In den drei Jahren nach der Selektionsphase liegen die Ereignisse bei {ratio:.0%} des Solls. "
            "Die Selektion wirkt vielleicht länger.",
            ratio=later[0],
        )
