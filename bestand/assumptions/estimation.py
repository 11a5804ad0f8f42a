"""One decrement from experience to table: fit, test, close, and say what deserves a second look."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from bestand.assumptions.charts import month_charts, rate_charts, residual_charts, spread_chart
from bestand.assumptions.checks import plausibility
from bestand.assumptions.checks.comparison import Comparison, compare
from bestand.assumptions.checks.control import Control, Trial, held_out, judge, verdict_findings
from bestand.assumptions.checks.interactions import Interaction, interaction_findings, interactions
from bestand.assumptions.checks.last_year import LastYear
from bestand.assumptions.checks.loebus import LoebusTest
from bestand.assumptions.checks.precision import Precision, check_precision
from bestand.assumptions.checks.residuals import Residuals, ResidualSums, residual_findings, shared_level
from bestand.assumptions.decrements import kind_of
from bestand.assumptions.experience.bands import ending_with, shared_out, steps_of
from bestand.assumptions.experience.experience import Experience, for_table, per_year
from bestand.assumptions.fit.adjustments import TrendOffset, with_anti_selection
from bestand.assumptions.fit.choice import completed, variables_of
from bestand.assumptions.fit.dynamic_lapse import SPREAD, SpreadResponse, Spreads, spread_findings
from bestand.assumptions.fit.fitted import Fit
from bestand.assumptions.fit.graduation.graduate import Graduation
from bestand.assumptions.fit.months import by_step
from bestand.assumptions.fit.preparation import Preparation
from bestand.assumptions.fit.procedure import Finished, Procedure
from bestand.assumptions.fit.rates import reference_factors, total_error, yearly_factors
from bestand.assumptions.fit.setup import averaged_reference, check_columns, family_of, first_fit, fixed_terms
from bestand.assumptions.judgement import Applied
from bestand.assumptions.late_claims.chain_ladder import LateClaims
from bestand.assumptions.settings import Model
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

    Of a graduation, `coefficients` has the free terms, and `parts` the others with their effective degrees of
    `freedom`. `total_error` is the standard error of all fitted events, as a share of them. `monthly` is the table by
    month, if the experience has months. `last_year` is drawn beside the table.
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
    freedom: float | None = None
    parts: pd.DataFrame | None = None
    interactions: tuple[Interaction, ...] = ()
    comparison: Comparison | None = None
    monthly: pd.DataFrame | None = None
    last_year: RateTable | None = None
    total_error: float | None = None
    alternatives: Mapping[str, RateTable] = field(default_factory=dict)
    """The finished table of each compared formula, before any overrides."""
    overrides: tuple[Applied, ...] = ()

    @property
    def period(self) -> tuple[date, date] | None:
        return self.experience.period

    def summary(self) -> pd.DataFrame:
        """The coefficients, on the scale of the log force or the log odds, with their standard errors."""
        return pd.DataFrame({"coefficient": self.coefficients, "standard_error": np.sqrt(np.diag(self.covariance))})

    def charts(self) -> list[Chart]:
        charts = rate_charts(self.name, self.cells, self.rates, self.model, self.experience, self.last_year)
        charts += month_charts(self.cells) if self.experience.by_month else []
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
    for table in (reference.table if isinstance(reference, Estimate) else reference, test):
        experience = ending_with(experience, table)
    findings = list(experience.findings)
    if isinstance(reference, Estimate):
        reference = _lent(reference, experience, findings)
    family = family_of(experience, model, reference, spreads)
    needed, _ = variables_of(model, kind, [reference, test])
    if spreads or trend:
        needed.append("year")
    check_columns(experience, [column for column in needed if column != SPREAD or not spreads], model, family)
    findings += plausibility.timing_findings(experience, family.basis)
    findings += late.findings if late else ()
    preparation = Preparation(model, late, spreads)
    preparation.check(experience)
    cells = preparation.cells(experience, findings)

    kept = [*(reference.axes if reference else ()), *(test.axes if test and not cells["events"].any() else ())]
    procedure = Procedure(
        name=name,
        model=model,
        kind=kind,
        family=family,
        trend_offset=TrendOffset.of(trend, cells),
        prior=test,
        kept=kept if experience.observation or experience.choices else None,  # cells from a file are not summed
        with_spreads=spreads is not None,
        steps=steps_of(cells),
        open_ended=experience.open_ended,
        choices=bool(experience.choices),
        by_month=experience.by_month,
    )
    choice = first_fit(procedure.sample(procedure.at_middles(cells)), procedure, experience.outcome)
    fit, fitted_cells = procedure.settle(cells, choice.fit)
    finished = procedure.finish(fit)
    if procedure.steps:
        cells = shared_out(cells, cells[f"{family.basis}_exposure"] * procedure.yearly_events(finished, cells))

    trial = None if test or not previous else previous.trial(preparation, findings)
    if not trial and judged:
        subject = say("The table {name}", name=judged.name)
        tested = for_table(cells, experience.outcome, judged.axes)
        trial = Trial("table", subject, tested, judged.rates(tested), [*judged.axes, *fit.formula.variables])
    trial = trial or _held_out(fitted_cells, fit, procedure, findings)
    trial = trial and replace(trial, by_month=experience.by_month)
    control = judge(trial, model) if trial else None

    prepared, cells = cells, _with_expected(cells, finished, procedure)
    residual_sums = ResidualSums(fit, procedure.sample(fitted_cells))
    residuals, pairs = residual_sums.everywhere(), interactions(residual_sums)
    level = shared_level(residuals, len(pairs), model.significance)
    precision, precision_finding = check_precision(cells, finished.closed.rates, model)
    findings += [
        *choice.findings,
        *(verdict_findings(control, model) if control else ()),
        *(plausibility.part_year_findings(trial, control, finished.closed.table) if trial and control else ()),
        *finished.closed.findings,
        *(spread_findings(finished.response) if finished.response else ()),
        *plausibility.fit_findings(fit, cells),
        *plausibility.level_findings(cells, family.basis, kind, by_amount=model.weight == "amount"),
        *plausibility.table_findings(fit, finished.closed.rates, mortality=kind.mortality),
        *interaction_findings(pairs, level, by_amount=model.weight == "amount"),
        *map(minor, plausibility.selection_findings(residual_sums, model.significance)),
        *map(minor, [*residual_findings(residuals, level), precision_finding]),
    ]
    closed = with_anti_selection(finished.closed, model.anti_selection, findings)
    others = [completed(text, fixed_terms(procedure, experience.outcome)) for text in model.compare]
    comparison = compare(prepared, fit.formula.text, others, procedure, precision) if others else None
    used = {key: getattr(model, key) for key in Model.model_fields}
    used |= {"formula": fit.formula.text, "exposure": family.basis}
    used |= {"link": family.link if family.basis == "initial" else None}
    coefficients = fit.coefficients[: fit.free]
    return Estimate(
        name=name,
        table=closed.table,
        rates=closed.rates,
        cells=cells,
        coefficients=coefficients,
        covariance=pd.DataFrame(fit.covariance[: fit.free, : fit.free], coefficients.index, coefficients.index),
        deviance=fit.deviance,
        dispersion=fit.dispersion,
        loebus=control.total.loebus if control else None,
        model=Model(**used),
        findings=tuple(findings),
        control=control,
        residuals=residuals,
        precision=precision,
        factors=yearly_factors(fit, cells, finished.closed.rates, reference, model)
        if reference and experience.by_month
        else reference_factors(fit, model),
        candidates=choice.scores,
        late=late,
        response=finished.response,
        experience=experience,
        freedom=fit.freedom,
        parts=fit.parts if isinstance(fit, Graduation) else None,
        interactions=pairs,
        comparison=comparison,
        monthly=by_step(finished.base) if experience.by_month else None,
        last_year=previous.table if previous else None,
        total_error=total_error(fit),
        alternatives={
            text: replace(table, q=scale(name, table.q, model.anti_selection)[0])
            for text, table in (comparison.tables.items() if comparison else ())
        },
    )


def _lent(lender: Estimate, experience: Experience, findings: list[Finding]) -> RateTable:
    before_anti_selection, _ = scale(lender.name, lender.table.q, 1 / lender.model.anti_selection)
    table = replace(lender.table, q=before_anti_selection)
    if lender.parts is None:
        return table
    exposure = lender.cells.rename(columns={f"{lender.model.exposure}_exposure": "exposure"})
    return averaged_reference(table, exposure, experience, findings)


def _held_out(cells: pd.DataFrame, fit: Fit, procedure: Procedure, findings: list[Finding]) -> Trial | None:
    trial = held_out(cells, lambda rows: procedure.fit(procedure.sample(rows), fit.formula.text, summed=True), findings)
    return trial and replace(trial, q=np.minimum(trial.q * procedure.trend_offset.factors(trial.cells), 1))


def _with_expected(cells: pd.DataFrame, finished: Finished, procedure: Procedure) -> pd.DataFrame:
    basis, reference = procedure.family.basis, procedure.family.reference
    cells = cells.assign(fitted=cells[f"{basis}_exposure"] * procedure.yearly_events(finished, cells))
    if reference:
        basis = "initial" if procedure.by_month else basis  # its yearly rates hold for lives, not for each month
        cells["reference"] = cells[f"{basis}_exposure"] * per_year(reference.rates(cells), basis)
    return cells
