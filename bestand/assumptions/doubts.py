"""Signs that a table which fits may still be wrong."""

from collections.abc import Iterator

import pandas as pd

from bestand.assumptions.experience import Experience
from bestand.assumptions.glm import Fit
from bestand.assumptions.settings import Basis
from bestand.common.errors import listing
from bestand.common.words import Finding, finding
from bestand.tables.table import TIME_AXES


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
        if name in fit.design and name not in TIME_AXES and 2 < fit.cells[name].nunique() <= 12:
            en = "{name} enters as a number. If its values are codes of classes, write C({name})."
            de = "{name} geht als Zahl ein. Sind die Werte Schlüssel von Klassen, schreiben Sie C({name})."
            yield finding("warning", en, de, name=name)
    if axes := [name for name in rates if name in fit.cells]:
        exposure = f"{fit.basis}_exposure"
        cells = fit.cells[[*axes, exposure]].merge(rates)
        share = cells[exposure][cells["upper"] > 4 * cells["lower"]].sum() / fit.cells[exposure].sum()
        if share > 0.05:
            yield finding(
                "warning",
                "For {share:.0%} of the exposure, the rate is uncertain by more than a factor of 2. "
                "Use fewer terms, or a reference table.",
                "Für {share:.0%} des Bestands ist der Wert um mehr als den Faktor 2 unsicher. "
                "Verwenden Sie weniger Terme oder eine Referenztafel.",
                share=share,
            )
