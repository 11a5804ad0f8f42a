"""The stage that values variable annuities, and compresses those in force."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from bestand.common import Advance, Finding, Problems, finding, located, say, scaled, term
from bestand.common.threads import cores
from bestand.compression import compress
from bestand.sections.assumptions.keys import AssumptionSection, decrements_of
from bestand.sections.assumptions.stage import best_estimates
from bestand.sections.tables.inputs import tables_of
from bestand.sections.variable_annuity.inputs import (
    Case,
    VariableAnnuityInputs,
    Variant,
    assumed,
    case_of,
    fund_of,
    unused,
)
from bestand.sections.variable_annuity.keys import (
    CONTRACTS,
    PORTFOLIOS,
    Basis,
    VariableAnnuityPortfolioSection,
    VariableAnnuitySection,
)
from bestand.sections.variable_annuity.results import (
    PricedContract,
    ValuedPoints,
    ValuedPortfolio,
    VariableAnnuities,
    VariantFee,
)
from bestand.study import Given
from bestand.tables import RateTable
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


def plan_variable_annuities(given: Given) -> Plan:
    """Every contract and policy must find its rates, and a method that can value it."""
    inputs, problems = given[VariableAnnuityInputs], Problems()
    plan = Plan(tables_of(given).tables | {name: entry.table for name, entry in best_estimates(given).items()})
    for name, section in given.named(VariableAnnuitySection).items():
        with problems.gather(f"[{CONTRACTS}.{name}]"):
            plan.cases[name], plan.variants[name] = case_of(given, section, plan.tables), []
        for variant in inputs.variants.get(name, ()) if name in plan.cases else ():
            row = say("{file}, row {row}:", file=section.variants, row=variant.number)
            with problems.gather(f"[{CONTRACTS}.{name}] " + row):
                plan.variants[name].append((variant, case_of(given, variant.section, plan.tables)))
    for name, in_force in inputs.portfolios.items():
        with problems.gather(f"[{PORTFOLIOS}.{name}]"):
            names = _table_names(given, given.named(VariableAnnuityPortfolioSection)[name])
            build_book(in_force, **{key: plan.tables[names[key]] if key in names else None for key in _DECREMENTS})
    problems.stop_if_any()
    return plan


def value_variable_annuities(given: Given) -> VariableAnnuities:
    plan, portfolios = plan_variable_annuities(given), given.named(VariableAnnuityPortfolioSection)
    count = len(plan.cases) + sum(map(len, plan.variants.values())) + len(portfolios)
    step, found = scaled(given.advance, 1 / count), VariableAnnuities()
    for name in plan.cases:
        with located(f"[{CONTRACTS}.{name}]"):
            found.contracts[name] = _price(name, given, plan, step)
    for name in portfolios:
        with located(f"[{PORTFOLIOS}.{name}]"):
            found.portfolios[name] = _value(name, given, plan, step)
    return found


def _named(basis: Basis) -> dict[str, str]:
    return {key: name for key in _DECREMENTS if (name := getattr(basis, key))}


def _table_names(given: Given, basis: Basis) -> dict[str, str]:
    """Unless the section names one, it takes the study's one assumption that holds for all products."""
    general = [name for name, section in given.named(AssumptionSection).items() if not section.products]
    found = {key: [name for name in general if decrements_of(given)[name] == key] for key in _DECREMENTS}
    return {key: names[0] for key, names in found.items() if len(names) == 1} | _named(basis)


def _pricer(case: Case, seed: int, *, checked: bool) -> Pricer:
    numerics = case.numerics if checked else case.numerics.model_copy(update={"check_paths": 0})
    return Pricer(case.contract, case.fund, case.strategy, case.mortality, numerics, seed)


def _price(name: str, given: Given, plan: Plan, step: Advance) -> PricedContract:
    section, case = given.named(VariableAnnuitySection)[name], plan.cases[name]
    pricer = _pricer(case, given.seed, checked=True)
    fair = pricer.fair_fee(section.greeks and section.fee is None)
    value = fair.at if section.fee is None else pricer.value(section.fee, section.greeks)
    findings = [*fair.findings, *(value.findings if value and value is not fair.at else ())]
    step(1)
    variants = []
    pool = ThreadPoolExecutor(min(cores(), _AT_ONCE))
    try:
        for variant, warnings in pool.map(partial(_price_variant, given.seed), plan.variants[name]):
            variants.append(variant)
            findings += warnings
            step(1)
    finally:
        pool.shutdown(cancel_futures=True)
    cases = [case, *(varied for _, varied in plan.variants[name])]
    given.note(f"{CONTRACTS}.{name}", *findings, *assumed(section, plan.tables), *unused(cases))
    return PricedContract(case.contract, case.fund, case.strategy, section.age, _named(section), fair, value, variants)


def _price_variant(seed: int, row: tuple[Variant, Case]) -> tuple[VariantFee, list[Finding]]:
    variant, case = row
    result = _pricer(case, seed, checked=False).fair_fee()
    message = say("{file}, row {row}: {text}")
    warnings = [
        finding("warning", message, file=variant.section.variants, row=variant.number, text=entry.text)
        for entry in result.findings
        if entry.level == "warning" and result.fee is not None
    ]
    fee = VariantFee(*variant.labels, variant.published, result.outcome, result.fee, result.error, result.method)
    return fee, warnings


def _value(name: str, given: Given, plan: Plan, step: Advance) -> ValuedPortfolio:
    section = given.named(VariableAnnuityPortfolioSection)[name]
    in_force = given[VariableAnnuityInputs].portfolios[name]
    fund, names = fund_of(given, section), _table_names(given, section)
    basis: dict[str, Any] = {key: plan.tables[table] for key, table in names.items()} | {"seed": given.seed}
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
            seed=given.seed,
        )
        few = in_force.take(compression.rows, compression.weights.to_numpy())
        points = ValuedPoints(replace(compression, labels=TARGET_LABELS), few, value_portfolio(few, fund, **run))
        findings += _judge_points(points.value, value)
    given.note(f"{PORTFOLIOS}.{name}", *findings)
    return ValuedPortfolio(in_force, names, value, points)


def _judge_points(few: PortfolioValue, whole: PortfolioValue) -> Iterator[Finding]:
    """Guarantees and income apart, since their difference may be near zero. A segment counts from 1 % of either."""
    few_sums, sums = (
        np.column_stack([book[list(parts)].sum(axis=1) for parts in (GUARANTEES, INCOME)])
        for book in (few.segments.reindex(whole.segments.index, fill_value=0.0), whole.segments)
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
    by_segment = np.divide(
        np.abs(few_sums - sums), sums, out=np.zeros_like(sums), where=sums > _TOLERANCE * totals
    ).max(axis=1)
    if len(by_segment) > 1 and by_segment.max() > _TOLERANCE:
        message = say("Among the segments, the model points miss most in {name}, by {gap:.2%}{more}")
        yield finding(
            "warning", message, name=term(whole.segments.index[by_segment.argmax()]), gap=by_segment.max(), more=more
        )
