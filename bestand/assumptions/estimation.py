"""One decrement from experience to table: fit, test, close, and say what deserves a second look."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from bestand.assumptions.charts import rate_charts, residual_charts, spread_chart
from bestand.assumptions.checks import plausibility
from bestand.assumptions.checks.control import Control, Trial, held_out, judge, verdict_findings
from bestand.assumptions.checks.last_year import LastYear
from bestand.assumptions.checks.loebus import LoebusTest
from bestand.assumptions.checks.precision import Precision, check_precision
from bestand.assumptions.checks.residuals import Residuals, ResidualSums, residual_findings
from bestand.assumptions.decrements import kind_of
from bestand.assumptions.experience.experience import Experience, for_table, per_year
from bestand.assumptions.fit.adjustments import TrendOffset, with_anti_selection
from bestand.assumptions.fit.choice import choose, variables_of
from bestand.assumptions.fit.closing import ClosedTable, close_table
from bestand.assumptions.fit.dynamic_lapse import SPREAD, SpreadResponse, Spreads, spread_findings, spread_response
from bestand.assumptions.fit.formula import parse_formula
from bestand.assumptions.fit.glm import Family, Fit, fit_glm
from bestand.assumptions.fit.preparation import Preparation
from bestand.assumptions.fit.rates import reference_factors
from bestand.assumptions.fit.sample import sums, weigh
from bestand.assumptions.late_claims.chain_ladder import LateClaims
from bestand.assumptions.settings import Model
from bestand.common import InputError, listing
from bestand.common.charts import Chart, Charted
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
        if self.response:
            charts.append(spread_chart(self.response))
        return charts + residual_charts(self.residuals, self.experience)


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
    model, name = model or Model(), name or decrement
    kind = kind_of(decrement)
    judged = test or (None if isinstance(reference, Estimate) else reference)
    if isinstance(reference, Estimate):
        before_anti_selection, _ = scale(name, reference.table.q, 1 / reference.model.anti_selection)
        reference = replace(reference.table, q=before_anti_selection)
    family = _family(experience, model, reference, spreads)
    needed, _ = variables_of(model, kind, [reference, test])
    if spreads or trend:
        needed.append("year")
    _check_columns(experience, [column for column in needed if column != SPREAD or not spreads], model, family)
    findings = [*experience.findings, *plausibility.timing_findings(experience, family.basis)]
    findings += late.findings if late else ()
    preparation = Preparation(model, late, spreads)
    preparation.check(experience)
    cells = preparation.cells(experience, findings)
    trend_offset = TrendOffset.of(trend, cells)

    def sample_of(rows: pd.DataFrame) -> pd.DataFrame:
        return trend_offset.removed(weigh(rows, family.basis, by_amount=model.weight == "amount"))

    def fitter(rows: pd.DataFrame, formula: str) -> Fit:
        return fit_glm(rows, parse_formula(formula), family, test)

    # A history's cells are summed over what the model ignores. Cells from a file are fitted as they come.
    sample = sample_of(cells)
    kept = [*(reference.axes if reference else ()), *(test.axes if test and not cells["events"].any() else ())]
    summed_by = kept if experience.observation or experience.choices else None
    choice = choose(sample, model, kind, list(_fixed_terms(experience, model, spreads)), fitter, summed_by)
    fit = choice.fit
    response = spread_response(fit) if spreads else None
    base_spread = {SPREAD: response.base} if response else {}
    closed = trend_offset.applied(close_table(fit, name, model, mortality=kind.mortality, at=base_spread))

    trial = None if test or not previous else previous.trial(preparation, findings)
    if not trial and judged:
        subject = say("The table {name}", name=judged.name)
        tested = for_table(cells, experience.outcome, judged.axes)
        trial = Trial("table", subject, tested, judged.rates(tested), [*judged.axes, *fit.formula.variables])
    elif not trial:
        variables = list(dict.fromkeys([*fit.formula.variables, *kept]))
        trial = held_out(cells, lambda rows: fitter(sums(sample_of(rows), variables), fit.formula.text), findings)
        trial = trial and replace(trial, q=np.minimum(trial.q * trend_offset.factors(trial.cells), 1))
    control = judge(trial, model) if trial else None

    cells = _with_expected(cells, closed, family, response)
    residual_sums = ResidualSums(fit, sample)
    residuals = residual_sums.everywhere()
    precision, precision_finding = check_precision(cells, closed.rates, model)
    findings += [
        *choice.findings,
        *(verdict_findings(control, model) if control else ()),
        *closed.findings,
        *(spread_findings(response) if response else ()),
        *plausibility.fit_findings(fit, cells),
        *plausibility.table_findings(fit, closed.rates, mortality=kind.mortality),
        *map(minor, plausibility.selection_findings(residual_sums, model.significance)),
        *map(minor, [*residual_findings(residuals, model.significance), precision_finding]),
    ]
    closed = with_anti_selection(closed, model.anti_selection, findings)
    link = family.link if family.basis == "initial" else None
    used = {key: getattr(model, key) for key in Model.model_fields}
    used |= {"formula": fit.formula.text, "exposure": family.basis, "link": link}
    return Estimate(
        name=name,
        table=closed.table,
        rates=closed.rates,
        cells=cells,
        coefficients=fit.coefficients,
        covariance=pd.DataFrame(fit.covariance, fit.coefficients.index, fit.coefficients.index),
        deviance=fit.deviance,
        dispersion=fit.dispersion,
        loebus=control.total.loebus if control else None,
        model=Model(**used),
        findings=tuple(findings),
        control=control,
        residuals=residuals,
        precision=precision,
        factors=reference_factors(fit, model),
        candidates=choice.scores,
        late=late,
        response=response,
        experience=experience,
    )


def _family(experience: Experience, model: Model, reference: RateTable | None, spreads: Spreads | None) -> Family:
    basis = model.exposure or ("initial" if model.link else experience.basis)
    if model.link and basis == "central":
        raise InputError(say('a link is for the binomial model. Remove it, or set exposure = "initial".'))
    if model.credibility and not reference:
        raise InputError(say("credibility needs a table to lean on. Name a reference."))
    if model.credibility and reference and experience.outcome and experience.outcome not in reference.axes:
        message = say("for credibility, the reference needs a rate for each {outcome}. Add that column.")
        raise InputError(message.format(outcome=experience.outcome))
    if spreads and model.link == "logit":
        raise InputError(say("the spread acts on the force, so it does not go with the logit. Remove link."))
    return Family(basis, model.link or ("logit" if experience.choices and not spreads else "cloglog"), reference)


def _check_columns(experience: Experience, needed: list[str], model: Model, family: Family) -> None:
    if f"{family.basis}_exposure" not in experience.cells:
        message = say('the experience has no {basis} exposure. Set exposure = "{other}".')
        raise InputError(message.format(basis=family.basis, other=experience.basis))
    if missing := [column for column in needed if column not in experience.cells]:
        message = say("the experience has no {columns}. Use columns that were read as attributes.")
        raise InputError(message.format(columns=listing(missing)))
    if model.weight == "amount" and "event_amount" not in experience.cells:
        raise InputError(say("the experience has no amounts. Read the file with amounts=True."))


def _fixed_terms(experience: Experience, model: Model, spreads: Spreads | None) -> Iterator[str]:
    """The terms that every formula gets."""
    if experience.outcome:
        yield f"C({experience.outcome})"
    if spreads:
        yield SPREAD
    if model.selection:
        yield f"select(duration, {model.selection})"


def _with_expected(
    cells: pd.DataFrame, closed: ClosedTable, family: Family, response: SpreadResponse | None
) -> pd.DataFrame:
    exposure = cells[f"{family.basis}_exposure"]
    q = closed.table.rates(cells)
    if response:
        q = response.applied(q, cells[SPREAD])
    cells = cells.assign(fitted=exposure * per_year(np.minimum(q, 1 - 1e-12), family.basis))
    if family.reference:
        cells["reference"] = exposure * per_year(family.reference.rates(cells), family.basis)
    return cells
