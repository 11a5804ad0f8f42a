"""The stages of a run, in their order."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from bestand.common.errors import located
from bestand.common.progress import Advance
from bestand.common.settings import Settings
from bestand.common.words import Finding, Text, finding, joined, say
from bestand.reports import company_words
from bestand.reports.method import RULES
from bestand.reports.proof import Proof
from bestand.reports.results import Results
from bestand.study.approximations import approximate
from bestand.study.best_estimates import remarks, set_assumptions, set_expenses
from bestand.study.change import trace_change
from bestand.study.classes import describe_portfolio
from bestand.study.company import run_company
from bestand.study.definitions import value_cases, years_needed
from bestand.study.inputs import Inputs
from bestand.study.market import run_market
from bestand.study.model_points import choose_points
from bestand.study.point_findings import judge_points
from bestand.study.proof import prove
from bestand.study.reuse import Keeper
from bestand.study.sections import Study
from bestand.study.solvency import solvency_of, value_solvency
from bestand.study.variable_annuities import plan_variable_annuities, value_variable_annuities
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.cohort import EXPECTED
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.contracts.schedule import chunks
from bestand.valuation.market.curves import Curve
from bestand.valuation.projection.projection import project
from bestand.valuation.standard.procedure import value_options
from bestand.valuation.standard.sensitivities import sensitivities
from bestand.valuation.zinsabschlag.tabulated import value_by_zinsabschlag

_FEW_ENOUGH = 5_000_000  # policies times scenarios, for the sensitivities to run unasked
_NO_SENSITIVITIES = finding(
    "note", "With so many policies and scenarios, the sensitivities run only if you set sensitivities = true."
)


class _Run(NamedTuple):
    inputs: Inputs
    results: Results
    bases: Bases
    curve: Curve


_Stage = Callable[[_Run, Advance], None]


def compute(inputs: Inputs, keeper: Keeper) -> Results:
    study = inputs.study
    results = Results(
        study.title, study.valuation_date, study.language, study.synthetic, inputs.sources, portfolio=inputs.portfolio
    )
    results.comments = study.comments
    results.last_year = inputs.evidence.previous.figures if inputs.evidence.previous else None
    results.note("data", *dict.fromkeys(entry for source in inputs.sources.values() for entry in source.findings))
    if study.assumptions or study.trends or study.expenses:
        keeper.fill("assumptions", results, lambda _: _assume(inputs, results))
    if inputs.market:
        with keeper.progress.stage("market"):  # as quick to simulate as to read
            run_market(inputs.market, results, study.seed, years_needed(study.definitions))
    bases, portfolio = inputs.bases(results.assumptions, results.expenses), inputs.portfolio
    curve = inputs.curve or Curve.flat(_mean_guarantee(portfolio) if portfolio else 0.0)
    stages: list[tuple[str, object, _Stage]] = [
        ("projection", portfolio, _project),
        ("compression", study.compression, _compress),
        ("standard", study.standard, _value),
        ("comparison", study.compression and portfolio, _prove),
        ("change", inputs.opening and portfolio, _trace),
        ("zinsabschlag", inputs.cuts, _look_up),
        ("company", study.company, _run_company),
        ("approximations", study.approximations, _approximate),
        ("variable_annuities", study.variable_annuity or study.variable_annuity_portfolio, _value_funds),
        ("definitions", study.definitions, _define),
        ("solvency", study.solvency, _solve),
    ]
    for name, wanted, work in stages:
        if wanted:
            keeper.fill(name, results, partial(work, _Run(inputs, results, bases, curve)))
    if study.standard and study.standard.seriatim:
        results.seriatim = results.comparison.policies if results.comparison else results.standard
    if results.compression:
        results.note("compression", *judge_points(results, outside=inputs.outside is not None))
    return results


def _assume(inputs: Inputs, results: Results) -> None:
    evidence = inputs.evidence
    results.trends, results.assumptions = evidence.trends, set_assumptions(evidence)
    for name, trend in results.trends.items():
        results.note(f"trends.{name}", *trend.findings)
    for name, entry in results.assumptions.items():
        results.note(f"assumptions.{name}", *entry.findings, *remarks(evidence, name, entry))
    results.expenses = set_expenses(evidence)
    if results.expenses:
        results.note("expenses", *results.expenses.findings)


def check_coverage(inputs: Inputs) -> None:
    """Every policy must find its rates in every year. Only the fit tells how far a table reaches."""
    assumptions = set_assumptions(inputs.evidence)
    plan_variable_annuities(inputs, assumptions)
    if inputs.study.solvency:
        solvency_of(inputs.study.solvency)
    bases = inputs.bases(assumptions, set_expenses(inputs.evidence))
    for _ in chunks(inputs.portfolio, bases, EXPECTED) if inputs.portfolio else ():
        pass


def _project(run: _Run, advance: Advance) -> None:
    study, results = run.inputs.study, run.results
    assert results.portfolio
    results.projection = project(results.portfolio, run.bases, run.curve, study.rules, advance=advance)
    results.note("projection", *results.projection.findings, *_stand_ins(study, run.curve))
    describe_portfolio(study, run.bases, results)


def _compress(run: _Run, advance: Advance) -> None:
    inputs, results, study = run.inputs, run.results, run.inputs.study
    assert study.compression
    tolerance = study.compression.check_tolerance
    with located("[compression]"):
        if inputs.outside:
            results.compression = inputs.outside.compress(study.compression, study.seed)
            results.proof = Proof(tolerance, points=inputs.outside.points(results.compression, study.compression))
        else:
            assert inputs.portfolio
            chosen = choose_points(study, inputs.portfolio, run.bases, run.curve, results.scenarios, advance)
            results.compression = chosen.compression
            results.proof = Proof(tolerance, candidates=chosen.candidates, margins=chosen.margins)


def _value(run: _Run, advance: Advance) -> None:
    study, results = run.inputs.study, run.results
    valued, scenarios = results.model_points or results.portfolio, results.scenarios
    assert study.standard and valued and scenarios
    wanted = study.standard.sensitivities
    if wanted or (wanted is None and len(valued) * scenarios.count <= _FEW_ENOUGH):
        results.sensitivities = sensitivities(valued, run.bases, scenarios, study.rules, advance=advance)
        results.standard = results.sensitivities.base
        results.note("standard", *results.sensitivities.findings)
    else:
        results.standard = value_options(valued, run.bases, scenarios, study.rules, advance=advance)
        results.note("standard", *[_NO_SENSITIVITIES] * (wanted is None))
    results.note("standard", *results.standard.findings, *_defaults(study.standard, RULES))


def _prove(run: _Run, advance: Advance) -> None:
    prove(run.inputs.study, run.bases, run.curve, run.results, advance)


def _trace(run: _Run, advance: Advance) -> None:
    assert run.inputs.opening
    trace_change(run.inputs.opening, run.inputs.study, run.bases, run.results, advance)


def _look_up(run: _Run, _: Advance) -> None:
    portfolio, cuts, section = run.inputs.portfolio, run.inputs.cuts, run.inputs.study.zinsabschlag
    assert portfolio and cuts and section
    run.results.tabulated = value_by_zinsabschlag(portfolio, run.bases, run.curve, cuts, segments=section.segments)


def _run_company(run: _Run, advance: Advance) -> None:
    study, results = run.inputs.study, run.results
    assert study.company and results.portfolio
    with located("[company]"):
        run_company(study, results.portfolio, run.bases, results, advance)
    results.note("company", *_defaults(study.company.following(study.rules), company_words.RULES))


def _approximate(run: _Run, advance: Advance) -> None:
    study = run.inputs.study
    assert study.approximations
    approximate(study.approximations, run.bases, study.rules, run.results, advance)


def _solve(run: _Run, _: Advance) -> None:
    assert run.inputs.study.solvency
    value_solvency(run.inputs.study.solvency, run.results)


def _value_funds(run: _Run, advance: Advance) -> None:
    value_variable_annuities(run.inputs, run.results, advance)


def _define(run: _Run, _: Advance) -> None:
    value_cases(run.inputs.study.definitions, run.results)


def _mean_guarantee(portfolio: Portfolio) -> float:
    volume = portfolio.weights * portfolio.policies["benefit"].to_numpy()
    return float(np.average(portfolio.policies["guaranteed_rate"], weights=volume if volume.any() else None))


def _stand_ins(study: Study, curve: Curve) -> Iterator[Finding]:
    if not study.market:
        yield finding(
            "warning",
            "There is no section [market]. The assets are taken to earn the mean guaranteed rate, {rate:.2%}.",
            rate=float(curve.spot(1)),
        )
    if not study.standard:
        yield finding(
            "note",
            "There is no section [standard]. The declared rate is taken as {share:.0%} of the ten-year rate.",
            share=study.rules.yield_share,
        )


def _defaults(section: Settings, labels: Mapping[str, Text]) -> Iterator[Finding]:
    if keys := [key for key in type(section).model_fields if key in labels and key not in section.model_fields_set]:
        message = say("Rules that are not given in the study, and so at their defaults: {keys}.")
        yield finding("note", message, keys=joined([labels[key] for key in keys], "; "))
