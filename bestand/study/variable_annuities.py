"""The stage that values variable annuities, and compresses those in force."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from bestand.assumptions.adoption import Adoption
from bestand.assumptions.estimation import Estimate
from bestand.common.errors import Problems, located
from bestand.common.progress import Advance, scaled
from bestand.common.terms import term
from bestand.common.threads import cores
from bestand.common.words import Finding, finding, say
from bestand.compression.frames import compress
from bestand.reports.results import Results
from bestand.reports.variable_annuity_results import (
    ModelPoints,
    PricedContract,
    ValuedPortfolio,
    VariableAnnuities,
    VariantFee,
)
from bestand.study.inputs import Inputs
from bestand.study.sections import Study
from bestand.study.variable_annuity_inputs import Case, Variant, assumed, case_of, fund_of, unused
from bestand.study.variable_annuity_keys import CONTRACTS, PORTFOLIOS, Basis
from bestand.tables.table import RateTable
from bestand.valuation.variable_annuity import PortfolioValue, portfolio_targets, value_portfolio
from bestand.valuation.variable_annuity.portfolio import TARGET_LABELS, build_book
from bestand.valuation.variable_annuity.pricing import Pricer
from bestand.valuation.variable_annuity.simulation import GUARANTEES, INCOME

_TOLERANCE = 0.01
_AT_ONCE = 4  # variants, each with its own grids or paths in memory
_DECREMENTS = ("mortality", "lapse")


@dataclass(eq=False)
class Plan:
    """`tables` is by name. An assumption hides a table of the same name."""

    tables: dict[str, RateTable]
    cases: dict[str, Case] = field(default_factory=dict)
    variants: dict[str, list[tuple[Variant, Case]]] = field(default_factory=dict)


def plan_variable_annuities(inputs: Inputs, assumptions: Mapping[str, Estimate | Adoption]) -> Plan:
    """Every contract and policy must find its rates, and a method that can value it."""
    study, problems = inputs.study, Problems()
    plan = Plan(inputs.evidence.tables | {name: entry.table for name, entry in assumptions.items()})
    for name, section in study.variable_annuity.items():
        with problems.gather(f"[{CONTRACTS}.{name}]"):
            plan.cases[name], plan.variants[name] = case_of(inputs, section, plan.tables), []
        for variant in inputs.variable_annuities.variants.get(name, ()) if name in plan.cases else ():
            with problems.gather(f"[{CONTRACTS}.{name}] {section.variants}, row {variant.number}:"):
                plan.variants[name].append((variant, case_of(inputs, variant.section, plan.tables)))
    for name, in_force in inputs.variable_annuities.portfolios.items():
        with problems.gather(f"[{PORTFOLIOS}.{name}]"):
            names = _best_estimates(study, study.variable_annuity_portfolio[name])
            build_book(in_force, **{key: plan.tables[names[key]] if key in names else None for key in _DECREMENTS})
    problems.stop_if_any()
    return plan


def value_variable_annuities(inputs: Inputs, results: Results, advance: Advance) -> None:
    study, plan = inputs.study, plan_variable_annuities(inputs, results.assumptions)
    count = len(plan.cases) + sum(map(len, plan.variants.values())) + len(study.variable_annuity_portfolio)
    step, results.variable_annuities = scaled(advance, 1 / count), VariableAnnuities()
    for name in study.variable_annuity:
        with located(f"[{CONTRACTS}.{name}]"):
            results.note(f"{CONTRACTS}.{name}", *_price(name, study, plan, results, step))
    for name in study.variable_annuity_portfolio:
        with located(f"[{PORTFOLIOS}.{name}]"):
            results.note(f"{PORTFOLIOS}.{name}", *_value(name, inputs, plan, results, step))


def _named(basis: Basis) -> dict[str, str]:
    return {key: name for key in _DECREMENTS if (name := getattr(basis, key))}


def _best_estimates(study: Study, basis: Basis) -> dict[str, str]:
    """Unless the section names one, it takes the study's one assumption that holds for all products."""
    general = [name for name, section in study.assumptions.items() if not section.products]
    found = {key: [name for name in general if study.decrement(name) == key] for key in _DECREMENTS}
    return {key: names[0] for key, names in found.items() if len(names) == 1} | _named(basis)


def _pricer(case: Case, seed: int, *, checked: bool) -> Pricer:
    numerics = case.numerics if checked else case.numerics.model_copy(update={"check_paths": 0})
    return Pricer(case.contract, case.fund, case.strategy, case.mortality, numerics, seed)


def _price(name: str, study: Study, plan: Plan, results: Results, step: Advance) -> list[Finding]:
    section, case = study.variable_annuity[name], plan.cases[name]
    pricer = _pricer(case, study.seed, checked=True)
    fair = pricer.fair_fee(section.greeks and section.fee is None)
    value = fair.at if section.fee is None else pricer.value(section.fee, section.greeks)
    findings = [*fair.findings, *(value.findings if value and value is not fair.at else ())]
    step(1)
    variants = []
    pool = ThreadPoolExecutor(min(cores(), _AT_ONCE))
    try:
        for variant, doubts in pool.map(partial(_price_variant, study.seed), plan.variants[name]):
            variants.append(variant)
            findings += doubts
            step(1)
    finally:
        pool.shutdown(cancel_futures=True)
    results.variable_annuities.contracts[name] = PricedContract(
        case.contract, case.fund, case.strategy, section.age, _named(section), fair, value, variants
    )
    cases = [case, *(own for _, own in plan.variants[name])]
    return [*findings, *assumed(section, plan.tables), *unused(cases)]


def _price_variant(seed: int, row: tuple[Variant, Case]) -> tuple[VariantFee, list[Finding]]:
    variant, case = row
    result = _pricer(case, seed, checked=False).fair_fee()
    message = say("{file}, row {row}: {text}")
    doubts = [
        finding("warning", message, file=variant.section.variants, row=variant.number, text=entry.text)
        for entry in result.findings
        if entry.level == "warning" and result.fee is not None
    ]
    fee = VariantFee(*variant.labels, variant.published, result.outcome, result.fee, result.error, result.method)
    return fee, doubts


def _value(name: str, inputs: Inputs, plan: Plan, results: Results, step: Advance) -> list[Finding]:
    study, in_force = inputs.study, inputs.variable_annuities.portfolios[name]
    section = study.variable_annuity_portfolio[name]
    fund, names = fund_of(inputs, section), _best_estimates(study, section)
    basis: dict[str, Any] = {key: plan.tables[own] for key, own in names.items()} | {"seed": study.seed}
    run: dict[str, Any] = basis | {"paths": section.paths, "segments": section.segments, "greeks": section.greeks}
    value, points = value_portfolio(in_force, fund, **run, advance=step), None
    findings = list(value.findings)
    if section.points:
        targets = portfolio_targets(in_force, fund, **basis)
        compression = compress(
            targets,
            section.points,
            exact=[column for column in targets if column[0] == "total"],
            segments=in_force.portfolio.segments(section.segments),
            weights=in_force.policies["weight"],
            seed=study.seed,
        )
        few = in_force.take(compression.rows, compression.weights.to_numpy())
        points = ModelPoints(replace(compression, labels=TARGET_LABELS), few, value_portfolio(few, fund, **run))
        findings += _judge_points(points.value, value)
    results.variable_annuities.portfolios[name] = ValuedPortfolio(in_force, names, value, points)
    return findings


def _judge_points(few: PortfolioValue, whole: PortfolioValue) -> Iterator[Finding]:
    """Guarantees and income apart, since their difference may be near zero. A segment counts from 1 % of either."""
    few_sums, sums = (
        np.column_stack([own[list(parts)].sum(axis=1) for parts in (GUARANTEES, INCOME)])
        for own in (few.segments.reindex(whole.segments.index, fill_value=0.0), whole.segments)
    )
    totals = np.maximum(sums.sum(axis=0), np.finfo(float).tiny)
    gaps = np.abs((few_sums - sums).sum(axis=0)) / totals
    more = say(". That is over 1 %: use more points.")
    yield finding(
        "passed" if gaps.max() <= _TOLERANCE else "warning",
        "On {paths:,} paths that were no targets, the model points miss the guarantees of all policies by {paid:.2%}, "
        "and their fees and charges by {earned:.2%}{verdict}",
        paths=whole.simulation.paths,
        paid=gaps[0],
        earned=gaps[1],
        verdict="." if gaps.max() <= _TOLERANCE else more,
    )
    own = np.divide(np.abs(few_sums - sums), sums, out=np.zeros_like(sums), where=sums > _TOLERANCE * totals).max(
        axis=1
    )
    if len(own) > 1 and own.max() > _TOLERANCE:
        message = say("Among the segments, the model points miss most in {name}, by {gap:.2%}{more}")
        yield finding("warning", message, name=term(whole.segments.index[own.argmax()]), gap=own.max(), more=more)
