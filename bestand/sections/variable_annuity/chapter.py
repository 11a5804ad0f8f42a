"""The report's chapter on variable annuities, and its tables for the first page."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from bestand.common import Text, capital, say, term, verbatim
from bestand.reports.content import Block, Cell, Charts, Checks, Heading, Number, Table
from bestand.sections import names
from bestand.sections.variable_annuity import words
from bestand.sections.variable_annuity.results import PricedContract, ValuedPortfolio, VariableAnnuities, VariantFee
from bestand.study import Study, Summary, first_charts
from bestand.valuation.variable_annuity import ContractValue, FairFee, PortfolioValue
from bestand.valuation.variable_annuity.results import LABELS, Measured
from bestand.valuation.variable_annuity.simulation import GUARANTEES, INCOME

_FAIR_FEE = say("Fair fee")
_NONE = say("none")
_ERROR = say("Numerical error")
_SE = names.FIGURES["option_cost_se"]
_TOTALS = {
    "policies": names.POLICIES,
    "account": say("Accounts"),
    "guarantees": say("Guarantees"),
    "income": say("Fees and charges"),
    "net_cost": capital(LABELS["net_cost"]),
}
_METHOD = say(
    "The model is that of Bauer, Kling and Russ (2006). The fee is taken continuously from the account, and all other "
    "events fall on anniversaries. The net cost is the value of what the guarantees pay beyond the account, less the "
    "fees and surrender charges to come; the fair fee makes it zero. Mortality is independent of the market, and there "
    "are no expenses and no taxes. The numerical error is a standard error under Monte Carlo, and on the grid it is "
    "the size of the last correction. It says nothing about the uncertainty of the assumptions."
)


def _overview(found: VariableAnnuities) -> Iterator[Table]:
    if found.contracts:
        headers = [say("Contract"), say("Behaviour"), say("Method"), _FAIR_FEE, _ERROR]
        rows: list[list[Cell]] = [
            [
                name,
                words.BEHAVIOURS[priced.strategy.behaviour],
                words.METHODS[priced.fair.method],
                _fee(priced.fair),
                Number(priced.fair.error, ".4%"),
            ]
            for name, priced in found.contracts.items()
        ]
        yield Table(say("Variable annuities: fair yearly fees"), headers, rows)
    if found.portfolios:
        rows = [
            [name, *map(Number, _totals(valued.value)), Number(valued.value.error)]
            for name, valued in found.portfolios.items()
        ]
        caption = say("Variable annuities in force, in €")
        yield Table(caption, [say("Portfolio"), *_TOTALS.values(), _SE], rows)


def chapter(study: Study) -> Iterator[Block]:
    found = study[VariableAnnuities]
    yield _METHOD
    for name, priced in found.contracts.items():
        yield Heading(say("Contract “{name}”", name=name))
        yield from _contract(priced, _checks(study, f"variable_annuity.{name}"))
    for name, valued in found.portfolios.items():
        yield Heading(say("Portfolio “{name}”", name=name))
        yield from _portfolio(valued, _checks(study, f"variable_annuity_portfolio.{name}"))


def summary(study: Study) -> Summary:
    """On the console, tables of variants stand under the study's title."""
    found = study[VariableAnnuities]
    overview = list(_overview(found))
    variants: list[Block] = [table for priced in found.contracts.values() for table in _variants(priced.variants)]
    if variants and study.keys.title:
        variants.insert(0, verbatim(study.keys.title))
    return Summary(blocks=overview, console=[*variants, *overview], charts=first_charts(*found.charted))


def _checks(study: Study, key: str) -> list[Block]:
    return [Checks([(None, entry) for entry in findings])] if (findings := study.findings.get(key)) else []


def _fee(result: FairFee | VariantFee) -> Cell:
    if result.fee is None:
        return _NONE if result.outcome == "none" else say("below zero")
    return Number(result.fee, ".3%")


def _contract(priced: PricedContract, checks: list[Block]) -> Iterator[Block]:
    fair, value = priced.fair, priced.value
    yield words.sentences(*words.contract_words(priced.contract, priced.age))
    yield words.sentences(
        *words.behaviour_words(priced.strategy, priced.contract), *words.basis_words(priced.fund, priced.tables)
    )
    verdict = None if fair.fee is None else say("The fair fee is {fee:.3%} a year.", fee=fair.fee)
    if verdict or value:
        yield words.sentences(verdict, _worth(value) if value and value is not fair.at else None)
    yield from checks
    yield Charts(replace(fair, at=value).charts())
    if value and value.simulation:
        caption = say(
            "Simulated present values at a fee of {fee:.3%}, on {paths:,} paths, in €",
            fee=value.fee,
            paths=value.simulation.paths,
        )
        yield _measured(
            caption, {capital(LABELS[key]): part for key, part in value.simulation.parts.items()}, 2, total=True
        )
    if value:
        yield from _greeks(value, 2)
    if priced.variants:
        yield _compared(priced.variants)
        yield from _variants(priced.variants)


def _worth(value: ContractValue) -> Text:
    return say(
        "At the fee of {v.fee:.3%}, the benefits are worth {v.value:,.2f} € (numerical error {v.error:,.2f} €), "
        "against {v.invested:,.2f} € invested.",
        v=value,
    )


def _measured(caption: Text, figures: dict[Text, Measured], digits: int, *, total: bool = False) -> Table:
    rows: list[list[Cell]] = [
        [label, *(Number(number, f",.{digits}f") for number in measured)]
        for label, measured in figures.items()
        if any(measured) or not total or label == _TOTALS["net_cost"]
    ]
    return Table(caption, [names.QUANTITY, names.VALUE, _SE if total else _ERROR], rows, total)


def _greeks(value: ContractValue | PortfolioValue, digits: int) -> Iterator[Table]:
    if value.greeks:
        caption = say("Changes in the net cost, in €")
        yield _measured(caption, dict(zip(words.GREEKS.values(), value.greeks, strict=True)), digits)


def _compared(variants: Sequence[VariantFee]) -> Text:
    intro = say("The fair fees of {count:,} variants follow.", count=len(variants))
    gaps = {
        variant: abs(variant.fee - variant.published_fee)
        for variant in variants
        if variant.fee is not None and variant.published_fee is not None
    }
    if not gaps:
        return intro
    worst = max(gaps, key=gaps.__getitem__)
    gap = say(
        "Where both sides have a number ({count:,} times), ours differs from the published one by {mean:.3f} points on "
        "average, and at most by {most:.3f} ({place}).",
        count=len(gaps),
        mean=100 * sum(gaps.values()) / len(gaps),
        most=100 * gaps[worst],
        place=" / ".join(filter(None, (worst.table, worst.row, worst.column))),
    )
    return words.sentences(intro, gap)


def _variants(variants: Sequence[VariantFee]) -> Iterator[Table]:
    """Beside each of our columns stands the published one, if the table has any."""
    for title in dict.fromkeys(variant.table for variant in variants):
        places = {(variant.row, variant.column): variant for variant in variants if variant.table == title}
        rows, columns = (list(dict.fromkeys(labels)) for labels in zip(*places, strict=True))
        width = 2 if any(variant.published for variant in places.values()) else 1
        headers = [cell for name in columns for cell in (name or _FAIR_FEE, say("published"))[:width]]
        body = [[row, *(cell for name in columns for cell in _pair(places.get((row, name)))[:width])] for row in rows]
        yield Table(verbatim(title) if title else say("Variants"), ["", *headers], body)


def _pair(variant: VariantFee | None) -> tuple[Cell, Cell]:
    if not variant:
        return "", ""
    if variant.published_fee is not None:
        decimals = len((variant.published or "").strip(" %").replace(",", ".").partition(".")[2])
        return _fee(variant), Number(variant.published_fee, f".{decimals}%")
    return _fee(variant), _NONE if variant.published == "none" else variant.published or ""


def _totals(value: PortfolioValue, segment: str | None = None) -> list[float]:
    sums = value.segments.sum() if segment is None else value.segments.loc[segment]
    return [sums["policies"], sums["account"], sums[list(GUARANTEES)].sum(), sums[list(INCOME)].sum(), sums["net_cost"]]


def _portfolio(valued: ValuedPortfolio, checks: list[Block]) -> Iterator[Block]:
    value = valued.value
    verdict = say(
        "The net cost of all policies is {v.net_cost:,.0f} €, with a standard error of {v.error:,.0f} €{sign}",
        v=value,
        sign=say(". This is owed beyond the accounts.")
        if value.net_cost > 0
        else say(": the income to come covers the guarantees."),
    )
    yield words.sentences(verdict, *words.basis_words(value.fund, valued.tables))
    yield from checks
    yield Charts([*value.charts(), *(valued.points.compression.charts() if valued.points else ())])
    caption = say("Present values on {paths:,} paths, in €", paths=value.simulation.paths)
    yield _measured(
        caption, {capital(LABELS[key]): part for key, part in value.simulation.parts.items()}, 0, total=True
    )
    if len(value.segments) > 1:
        rows: list[list[Cell]] = [
            [term(name), *map(Number, _totals(value, name)), Number(error)]
            for name, error in value.segments["net_cost_se"].items()
        ]
        rows.append([names.TOTAL, *map(Number, _totals(value)), Number(value.error)])
        yield Table(say("By segment, in €"), [names.SEGMENT, *_TOTALS.values(), _SE], rows, total=True)
    yield from _greeks(value, 0)
    if points := valued.points:
        labels = [*_TOTALS.values(), *(words.GREEKS.values() if value.greeks else ())]
        whole, few = ([*_totals(book), *(greek.value for greek in book.greeks or ())] for book in (value, points.value))
        rows = [
            [label, Number(true), Number(near), Number(near / true - 1 if true else None, ".3%")]
            for label, true, near in zip(labels, whole, few, strict=True)
        ]
        caption = say("{points:,} model points against all policies, on the same paths", points=len(points.in_force))
        headers = [names.QUANTITY, say("All policies"), names.POINTS, say("Difference")]
        yield Table(caption, headers, rows)
