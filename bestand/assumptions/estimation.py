"""One decrement from experience to table: fit, test, close, and say what deserves a second look."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from bestand.assumptions.charts import rate_charts, residual_charts, spread_chart
from bestand.assumptions.checks import plausibility as doubts
from bestand.assumptions.checks.control import Control, Trial, held_out, judge, verdict_findings
from bestand.assumptions.checks.last_year import LastYear
from bestand.assumptions.checks.loebus import LoebusTest
from bestand.assumptions.checks.precision import Precision, check_precision
from bestand.assumptions.checks.residuals import Residuals, Scatter, residual_findings
from bestand.assumptions.decrements import kind_of
from bestand.assumptions.experience.experience import Experience, for_table, force, per_year, probability
from bestand.assumptions.fit.choice import choose, variables_of
from bestand.assumptions.fit.closing import ClosedTable, close_table
from bestand.assumptions.fit.dynamic_lapse import SPREAD, SpreadResponse, Spreads, spread_findings, spread_response
from bestand.assumptions.fit.finishing import Drift, with_anti_selection
from bestand.assumptions.fit.formula import parse_formula
from bestand.assumptions.fit.glm import Family, Fit, fit_glm
from bestand.assumptions.fit.preparation import Preparation
from bestand.assumptions.fit.rates import reference_factors
from bestand.assumptions.fit.sample import sums, weigh
from bestand.assumptions.late_claims.chain_ladder import LateClaims
from bestand.assumptions.settings import Model
from bestand.common.charts import Chart, Charted
from bestand.common.errors import InputError, listing
from bestand.common.words import Finding, minor, say
from bestand.tables.building import scale
from bestand.tables.table import RateTable
from bestand.tables.trend import Trend


@dataclass(frozen=True, eq=False)
class Estimate(Charted):
    """A best-estimate table with its evidence.

    `rates` is the table with 95 % intervals, `cells` the experience with the events that it expects (`fitted`).
    `model` has the formula, exposure and link that were used. `loebus` and `control` are None where nothing could be
    tested. `factors` sets the experience against the reference, and `candidates` scores the formulas that were tried.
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
    control: Control | None
    residuals: Mapping[str, Residuals]
    precision: Precision
    factors: pd.DataFrame | None
    candidates: pd.Series
    late: LateClaims | None
    response: SpreadResponse | None
    experience: Experience

    @property
    def period(self) -> tuple[date, date] | None:
        return self.experience.period

    def summary(self) -> pd.DataFrame:
        """The coefficients, on the scale of the log force or the log odds, with their standard errors."""
        return pd.DataFrame({"coefficient": self.coefficients, "standard_error": np.sqrt(np.diag(self.covariance))})

    def charts(self) -> list[Chart]:
        charts = rate_charts(self.name, self.cells, self.rates, self.model, self.experience)
        return [
            *charts,
            *([spread_chart(self.response)] if self.response else []),
            *residual_charts(self.residuals, self.experience),
        ]


def estimate(
    experience: Experience,
    model: Model | None = None,
    *,
    decrement: str = "mortality",
    name: str | None = None,
    reference: RateTable | Estimate | None = None,
    test: RateTable | None = None,
    previous: LastYear | None = None,
    late: LateClaims | None = None,
    spreads: Spreads | None = None,
    trend: Trend | None = None,
) -> Estimate:
    """Fit `model`, with `reference` as the offset, and close its table.

    The Loebus test judges `test`, else last year's table, else `reference`, else the model refitted without the last
    calendar year. A reference that is itself an estimate, such as the whole book's, lends its shape and is not judged.
    `late` grosses up the events, `spreads` add a dynamic term, and `trend` makes a generation table.
    """
    given, name, kind = model or Model(), name or decrement, kind_of(decrement)
    judged = test or (None if isinstance(reference, Estimate) else reference)
    if isinstance(reference, Estimate):
        reference = replace(reference.table, q=scale(name, reference.table.q, 1 / reference.model.anti_selection)[0])
    family = _family(experience, given, reference, spreads)
    needed = [*variables_of(given, kind, [reference, test])[0], *["year"] * bool(spreads or trend)]
    _check_columns(experience, [name for name in needed if name != SPREAD or not spreads], given, family)
    findings = [*experience.findings, *doubts.timing_doubts(experience, family.basis), *(late.findings if late else ())]
    preparation = Preparation(given, late, spreads)
    preparation.check(experience)
    cells = preparation.cells(experience, findings)
    drift = Drift.of(trend, cells)

    def sample_of(rows: pd.DataFrame) -> pd.DataFrame:
        return drift.removed(weigh(rows, family.basis, by_amount=given.weight == "amount"))

    def fitter(rows: pd.DataFrame, formula: str) -> Fit:
        return fit_glm(rows, parse_formula(formula), family, test)

    # A history's cells are summed over what the model ignores. Cells from a file are fitted as they come.
    sample = sample_of(cells)
    kept = [*(reference.axes if reference else ()), *(test.axes if test and not cells["events"].any() else ())]
    fixed = [*filter(None, [experience.outcome and f"C({experience.outcome})"]), *[SPREAD] * bool(spreads)]
    fixed += [f"select(duration, {given.selection})"] * bool(given.selection)
    choice = choose(sample, given, kind, fixed, fitter, kept if experience.observation or experience.choices else None)
    fit = choice.fit
    response = spread_response(fit) if spreads else None
    closed = drift.applied(close_table(fit, name, given, mortality=kind.mortality, at=_at(response)))

    trial = None if test or not previous else previous.trial(preparation, findings)
    if not trial and (table := judged):
        subject = say("The table {name}", name=table.name)
        own = for_table(cells, experience.outcome, table.axes)
        trial = Trial("table", subject, own, table.rates(own), [*table.axes, *fit.formula.variables])
    elif not trial:
        variables = list(dict.fromkeys([*fit.formula.variables, *kept]))
        trial = held_out(cells, lambda rows: fitter(sums(sample_of(rows), variables), fit.formula.text), findings)
        trial = trial and replace(trial, q=np.minimum(trial.q * drift.factors(trial.cells), 1))
    control = judge(trial, given) if trial else None

    cells = _with_expected(cells, closed, family, response)
    scatter = Scatter(fit, sample)
    residuals = scatter.everywhere()
    precision, precise = check_precision(cells, closed.rates, given)
    findings += [
        *choice.findings,
        *(verdict_findings(control, given) if control else ()),
        *closed.findings,
        *(spread_findings(response) if response else ()),
        *doubts.fit_doubts(fit, cells),
        *doubts.table_doubts(fit, closed.rates, mortality=kind.mortality),
        *map(minor, doubts.selection_doubts(scatter, given.significance)),
        *map(minor, [*residual_findings(residuals, given.significance), precise]),
    ]
    closed = with_anti_selection(closed, given.anti_selection, findings)
    used = {key: getattr(given, key) for key in Model.model_fields} | {"formula": fit.formula.text}
    return Estimate(
        name,
        closed.table,
        closed.rates,
        cells,
        fit.coefficients,
        pd.DataFrame(fit.covariance, fit.coefficients.index, fit.coefficients.index),
        fit.deviance,
        fit.dispersion,
        control.total.loebus if control else None,
        Model(**used | {"exposure": family.basis, "link": family.link if family.basis == "initial" else None}),
        tuple(findings),
        control,
        residuals,
        precision,
        reference_factors(fit, given),
        choice.scores,
        late,
        response,
        experience,
    )


def _family(experience: Experience, model: Model, reference: RateTable | None, spreads: Spreads | None) -> Family:
    basis = model.exposure or ("initial" if model.link else experience.basis)
    if model.link and basis == "central":
        raise InputError('a link is for the binomial model. Remove it, or set exposure = "initial".')
    if model.credibility and not reference:
        raise InputError("credibility needs a table to lean on. Name a reference.")
    if model.credibility and reference and experience.outcome and experience.outcome not in reference.axes:
        raise InputError(f"for credibility, the reference needs a rate for each {experience.outcome}. Add that column.")
    if spreads and model.link == "logit":
        raise InputError("the spread acts on the force, so it does not go with the logit. Remove link.")
    return Family(basis, model.link or ("logit" if experience.choices and not spreads else "cloglog"), reference)


def _check_columns(experience: Experience, needed: list[str], model: Model, family: Family) -> None:
    if f"{family.basis}_exposure" not in experience.cells:
        raise InputError(f'the experience has no {family.basis} exposure. Set exposure = "{experience.basis}".')
    if missing := [column for column in needed if column not in experience.cells]:
        raise InputError(f"the experience has no {listing(missing)}. Use columns that were read as attributes.")
    if model.weight == "amount" and "event_amount" not in experience.cells:
        raise InputError("the experience has no amounts. Read the file with amounts=True.")


def _at(response: SpreadResponse | None) -> dict[str, float]:
    return {SPREAD: response.base} if response else {}


def _with_expected(
    cells: pd.DataFrame, closed: ClosedTable, family: Family, response: SpreadResponse | None
) -> pd.DataFrame:
    exposure, q = cells[f"{family.basis}_exposure"], closed.table.rates(cells)
    if response:
        q = probability(force(q) * response.factor(cells[SPREAD]))
    cells = cells.assign(fitted=exposure * per_year(np.minimum(q, 1 - 1e-12), family.basis))
    if family.reference:
        cells["reference"] = exposure * per_year(family.reference.rates(cells), family.basis)
    return cells
