"""One decrement from experience to table: fit, test, close, and say what deserves a second look."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bestand.assumptions.charts import rate_charts
from bestand.assumptions.closing import close_table
from bestand.assumptions.experience import Experience, collapse, per_year, probability
from bestand.assumptions.formula import parse_formula
from bestand.assumptions.glm import Fit, fit_glm
from bestand.assumptions.loebus import LoebusTest, loebus_test
from bestand.assumptions.settings import Basis, Model
from bestand.common.charts import Chart, Charted
from bestand.common.errors import InputError, listing
from bestand.common.words import Finding, Text, finding, say
from bestand.tables.table import RateTable

_BY_AGE = ("1", "sex", "age", "sex + age", "bs(age, df=4)", "sex + bs(age, df=4)", "sex + bs(age, df=6)")
_BY_DURATION = ("1", "log(duration + 1)", "bs(duration, df=4)", "bs(duration, df=6)")


@dataclass(frozen=True, eq=False)
class Estimate(Charted):
    """A best-estimate table with its evidence.

    `rates` is the table with 95 % intervals, `cells` the experience with the `fitted` events. `model` has the formula
    and the exposure that were used. `loebus` is None where nothing could be tested.
    """

    name: str
    table: RateTable
    rates: pd.DataFrame
    cells: pd.DataFrame
    coefficients: pd.Series
    covariance: pd.DataFrame
    deviance: float
    dispersion: float
    loebus: LoebusTest | None
    model: Model
    findings: tuple[Finding, ...]

    def summary(self) -> pd.DataFrame:
        """The coefficients, on the scale of the log force, with their standard errors."""
        return pd.DataFrame({"coefficient": self.coefficients, "standard_error": np.sqrt(np.diag(self.covariance))})

    def charts(self) -> list[Chart]:
        return rate_charts(self.name, self.cells, self.rates, self.model.exposure or "central")


def variables_needed(
    model: Model, decrement: str, tables: Sequence[RateTable | None], available: Sequence[str] | None = None
) -> list[str]:
    """What the experience must be split by for this model and these tables."""
    names = [name for text in _candidates(model, decrement, available) for name in parse_formula(text).variables]
    names += [axis for table in tables if table for axis in table.axes]
    return list(dict.fromkeys(names + ["age"] * bool(model.ages)))


def estimate(
    experience: Experience,
    model: Model | None = None,
    *,
    decrement: str = "mortality",
    name: str | None = None,
    reference: RateTable | None = None,
    test: RateTable | None = None,
) -> Estimate:
    """Fit `model`, with `reference` as the offset, and close its table.

    The Loebus test judges `test`, else `reference`, else the model refitted without the last calendar year.
    """
    model, name = model or Model(), name or decrement
    basis = model.exposure or experience.basis
    available = list(experience.cells)
    needed = [*variables_needed(model, decrement, [reference, test], available), f"{basis}_exposure"]
    if missing := [column for column in needed if column not in available]:
        raise InputError(f"the experience has no {listing(missing)}. Name it in by when you read the file.")
    findings = [*experience.findings, *_timing(experience, basis)]
    cells = _within_ages(experience.cells, model, findings)

    # A history's cells are summed over what the model ignores. Cells from a file are fitted as they come.
    keys = variables_needed(model.model_copy(update={"ages": None}), decrement, [reference], available)
    fit = _best_fit(
        collapse(cells, keys) if experience.observation else cells,
        _candidates(model, decrement, available),
        basis,
        reference,
        findings,
    )
    closed = close_table(fit, name, mortality="mortality" in decrement, hold_durations=model.beyond == "hold")
    loebus = _test(fit, cells, test or reference, model, findings)

    exposure = cells[f"{basis}_exposure"]
    cells = cells.assign(fitted=exposure * per_year(probability(fit.predict(cells)[0]), basis))
    if reference:
        cells["reference"] = exposure * per_year(reference.rates(cells), basis)
    findings += [*closed.findings, *_doubts(fit, cells)]
    covariance = pd.DataFrame(fit.covariance, fit.coefficients.index, fit.coefficients.index)
    used = Model(
        **{key: getattr(model, key) for key in Model.model_fields} | {"formula": fit.formula.text, "exposure": basis}
    )
    return Estimate(
        name,
        closed.table,
        closed.rates,
        cells,
        fit.coefficients,
        covariance,
        fit.deviance,
        fit.dispersion,
        loebus,
        used,
        tuple(findings),
    )


def _candidates(model: Model, decrement: str, available: Sequence[str] | None) -> Sequence[str]:
    if model.formula is not None:
        return [model.formula]
    usual = _BY_DURATION if decrement == "lapse" else _BY_AGE
    return [text for text in usual if available is None or set(parse_formula(text).variables) <= set(available)]


def _timing(experience: Experience, basis: Basis) -> Iterator[Finding]:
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


def _within_ages(cells: pd.DataFrame, model: Model, findings: list[Finding]) -> pd.DataFrame:
    if not model.ages:
        return cells
    inside = cells["age"].between(*model.ages)
    if not inside.any():
        raise InputError(f"there is no exposure at ages = {list(model.ages)}. Widen them.")
    findings.append(
        finding(
            "note",
            "Only the ages {low} to {high} are used. Events at other ages: {events:,.0f}.",
            "Nur die Alter {low} bis {high} werden verwendet. Ereignisse in anderen Altern: {events:,.0f}.",
            low=model.ages[0],
            high=model.ages[1],
            events=cells["events"][~inside].sum(),
        )
    )
    return cells[inside]


def _best_fit(
    cells: pd.DataFrame, formulas: Sequence[str], basis: Basis, reference: RateTable | None, findings: list[Finding]
) -> Fit:
    fits = [fit_glm(cells, parse_formula(formulas[0]), basis, reference)]
    for text in formulas[1:]:
        with suppress(InputError):  # too rich for these data
            fits.append(fit_glm(cells, parse_formula(text), basis, reference))
    fits.sort(key=lambda fit: fit.bic)
    if len(formulas) > 1:
        findings.append(
            finding(
                "note",
                "No formula was given. {best} has the lowest BIC; next come: {others}.",
                "Es wurde keine Formel vorgegeben. {best} hat das kleinste BIC; es folgen: {others}.",
                best=fits[0].formula.text,
                others="; ".join(f"{fit.formula.text} (+{fit.bic - fits[0].bic:.0f})" for fit in fits[1:4]) or "–",
            )
        )
    return fits[0]


def _test(
    fit: Fit, cells: pd.DataFrame, table: RateTable | None, model: Model, findings: list[Finding]
) -> LoebusTest | None:
    """A model meets the total of its own data by construction, so it is never tested on them.

    The test counts lives wherever it can: unlike a force, a probability holds however the exits spread over the year.
    """
    basis: Basis = model.exposure or ("initial" if "initial_exposure" in cells else "central")
    if table:
        q, subject = table.rates(cells), say("The table {name}", "Die Tafel {name}", name=table.name)
    elif "year" in cells and cells["year"].nunique() > 1:
        last = cells["year"].max()
        earlier, cells = cells[cells["year"] < last], cells[cells["year"] == last]
        subject = say(
            "The model of the years before {year}, tested on {year},",
            "Das Modell der Jahre vor {year}, geprüft an {year},",
            year=last,
        )
        try:
            q = probability(
                fit_glm(collapse(earlier, fit.formula.variables), fit.formula, fit.basis, None).predict(cells)[0]
            )
        except InputError:
            return _untested(
                say(
                    "the years before {year} do not support the model",
                    "die Jahre vor {year} tragen das Modell nicht",
                    year=last,
                ),
                findings,
            )
    else:
        return _untested(
            Text(
                "there is no table to test and no second calendar year",
                "es gibt weder eine zu prüfende Tafel noch ein zweites Kalenderjahr",
            ),
            findings,
        )

    result = loebus_test(cells["events"], cells[f"{basis}_exposure"], q, basis=basis, significance=model.significance)
    findings.append(
        finding(
            "passed" if result.accepted else "warning",
            "{subject} is {verdict} by the Loebus test: "
            "{t.observed:,.0f} events against {lower:,.0f} to {t.upper:,.0f} expected.",
            "{subject} wird im Loebus-Test {verdict}: "
            "{t.observed:,.0f} Ereignisse gegenüber {lower:,.0f} bis {t.upper:,.0f} erwarteten.",
            subject=subject,
            verdict=Text("accepted", "angenommen") if result.accepted else Text("rejected", "verworfen"),
            t=result,
            lower=max(result.lower, 0.0),
        )
    )
    return result


def _untested(reason: Text, findings: list[Finding]) -> LoebusTest | None:
    findings.append(finding("warning", "Not tested: {reason}.", "Nicht geprüft: {reason}.", reason=reason))
    return None


def _doubts(fit: Fit, cells: pd.DataFrame) -> Iterator[Finding]:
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
