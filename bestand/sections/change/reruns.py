"""This year's model points on last year's assumptions, market and rules, which are replaced one by one."""

from collections.abc import Iterator, Mapping

import numpy as np

from bestand.common import Finding, InputError, finding, joined, say, scaled, term
from bestand.common.version import __version__
from bestand.sections.change.earlier_bases import EarlierBases, Entries
from bestand.sections.change.inputs import Opening
from bestand.sections.change.results import ADDITIVE, Split
from bestand.sections.compression.keys import CompressionSection, segments_of_points
from bestand.sections.compression.stage import policies_to_value
from bestand.sections.market.stage import MarketModel
from bestand.sections.standard.basis import Basis, tariff_fingerprint
from bestand.sections.standard.keys import rules_of
from bestand.sections.standard.stage import StandardValue
from bestand.study import Given
from bestand.valuation import Bases, Market, OptionValue, Portfolio, Rules, Scenarios, simulate, value_options
from bestand.valuation.former.procedure import former_value
from bestand.valuation.market.scenario_file import FileScenarios
from bestand.valuation.standard.segments import segments_of

_PARAMETERS = ("mean_reversion", "rate_volatility", "equity_volatility", "correlation")
_TERMS = np.arange(1, 151)
_SAME_RATE = 1e-14  # results.json has 15 decimals


def rerun(given: Given, findings: list[Finding]) -> tuple[list[OptionValue], Split | None]:
    """The values after each step but the last. A step in which nothing changes needs no rerun, and is exactly 0."""
    opening, bases, points = given[Opening], given[Bases], policies_to_value(given)
    basis, reported = opening.basis, opening.reported.standard
    closing, scenarios = given[StandardValue].value, given[MarketModel].scenarios
    assert basis and reported
    earlier = EarlierBases(list(opening.decrements.values()), basis.products, bases, points)
    paths = _earlier_paths(basis, scenarios)
    findings += _remarks(basis, bases, earlier, opening.reported.by_former_method)
    rules = _earlier_rules(basis.rules, given, points, findings)
    before = rules
    if rules.assets and rules.segments == basis.rules.segments:
        then = {name: segment.reserve for name, segment in reported.segments.items()}
        before = _with_assets(rules, then, _reserves(points, bases, rules, closing))
    alike = rules.segments == closing.rules.segments
    after = before.model_copy(update={"assets": closing.rules.assets}) if alike else before
    revised = earlier.by_table()
    runs = 3 + len(revised)

    def value(bases: Bases, paths: Scenarios, rules: Rules) -> OptionValue:
        return value_options(points, bases, paths, rules, advance=scaled(given.advance, 1 / runs))

    try:
        market = closing if after.model_dump() == closing.rules.model_dump() else value(bases, scenarios, after)
        assumed = market if paths is scenarios and before.assets == after.assets else value(bases, paths, before)
        try:
            aged = value(earlier.bases, paths, before) if earlier.revisions else assumed
        except InputError:
            findings += earlier.mend()
            aged = value(earlier.bases, paths, before)
        former = former_value(points, earlier.bases, paths, before) if opening.reported.by_former_method else None
    except InputError:
        message = say(
            "This year's policies cannot be valued on last year's basis, so the change is not split into steps."
        )
        findings.append(finding("warning", message))
        return [], None

    def but_for(entries: Entries) -> OptionValue:
        """Last year's `entries` among this year's tables. Only the segments that use them are valued."""
        if len(revised) == 1:
            return aged
        segments = points.segments(before.segments)
        concerned = set(segments[points.policies["product"].isin({product for _, product in entries})])
        assets = {name: amount for name, amount in before.assets.items() if name in concerned}
        policies = points.take(np.flatnonzero(segments.isin(concerned)))
        own = before.model_copy(update={"assets": assets})
        return value_options(policies, earlier.but_for(entries), paths, own, advance=scaled(given.advance, 1 / runs))

    tables = {}
    for name, entries in revised.items():
        try:
            tables[name] = _steps(but_for(entries), assumed)
        except InputError:
            message = say(
                "Last year's {name} does not fit this year's other tables. Its change lies in the joint rest."
            )
            findings.append(finding("warning", message, name=term(name)))

    def error(start: OptionValue, end: OptionValue) -> float:
        return float(scenarios.mean(end.path_costs - start.path_costs)[1])

    apart = paths is not scenarios and isinstance(scenarios, FileScenarios) and basis.market is not None
    errors = {
        "portfolio": float(np.hypot(reported.total.option_cost_se, (former or aged).total.option_cost_se)),
        **({"method": float(paths.mean(aged.path_costs - former.path_costs)[1])} if former else {}),
        "assumptions": float(paths.mean(assumed.path_costs - aged.path_costs)[1]),
        "market": float(np.hypot(assumed.total.option_cost_se, market.total.option_cost_se))
        if apart
        else error(assumed, market),
        "rules": error(market, closing),
    }
    levels = [former, aged, assumed, market] if former else [aged, assumed, market]
    return levels, Split(errors, earlier.revisions, tables, basis.curve, basis.market, basis.rules)


def _steps(start: OptionValue, end: OptionValue) -> dict[str, dict[str, float]]:
    """By segment of `start`, and by figure."""
    return {
        name: {key: getattr(end.segments[name], key) - getattr(figures, key) for key in ADDITIVE}
        for name, figures in start.segments.items()
    }


def _earlier_paths(basis: Basis, scenarios: Scenarios) -> Scenarios:
    """Last year's market on this year's random numbers, as far as there are any."""
    curve, market = basis.curve, scenarios.market
    same = np.allclose(curve.spot(_TERMS), scenarios.curve.spot(_TERMS), rtol=0, atol=_SAME_RATE)
    if basis.market is None:
        return scenarios if same else scenarios.variant(curve) or scenarios
    if isinstance(scenarios, FileScenarios):
        return simulate(curve, basis.market, years=scenarios.years, seed=basis.seed)
    earlier: Market = market.model_copy(update={key: getattr(basis.market, key) for key in _PARAMETERS})
    if same and earlier.model_dump() == market.model_dump():
        return scenarios
    return simulate(curve, earlier, years=scenarios.years, seed=scenarios.seed)


def _earlier_rules(rules: Rules, given: Given, points: Portfolio, findings: list[Finding]) -> Rules:
    """Last year's segments can be formed if the policies have their columns, and the model points keep them apart."""
    current = rules_of(given)
    if rules.segments == current.segments:
        return rules
    try:
        points.segments(rules.segments)
        possible = not given.get(CompressionSection) or set(rules.segments) <= set(segments_of_points(given))
    except InputError:
        possible = False
    if possible:
        message = say("The segments are not last year's. That is part of the rules step, and only the total is traced.")
        findings.append(finding("note", message))
        return rules
    message = say(
        "Last year's segments cannot be formed from the policies that are valued now. The effect of the new "
        "segments lies in the portfolio step, and only the total is traced."
    )
    findings.append(finding("warning", message))
    return rules.model_copy(update={"segments": current.segments, "assets": current.assets})


def _reserves(points: Portfolio, bases: Bases, rules: Rules, closing: OptionValue) -> dict[str, float]:
    """This year's, by the segments of `rules`."""
    if rules.segments == closing.rules.segments:
        return {name: segment.reserve for name, segment in closing.segments.items()}
    segments = segments_of(points, bases, rules.model_copy(update={"assets": {}}))
    return {segment.name: segment.book(closing.curve, rules).total_reserve for segment in segments}


def _with_assets(rules: Rules, then: Mapping[str, float], now: Mapping[str, float]) -> Rules:
    """Given assets keep their ratio to the segment's reserve."""
    assets = {
        name: amount * (now[name] / then[name]) if min(now[name], then.get(name, 0)) > 0 else amount
        for name, amount in rules.assets.items()
        if name in now
    }
    return rules.model_copy(update={"assets": assets})


def _remarks(basis: Basis, bases: Bases, earlier: EarlierBases, by_former_method: bool) -> Iterator[Finding]:
    """What else lies in the portfolio step."""
    marks = {name.lower(): mark for name, mark in basis.tariffs.items()}
    if altered := [
        term(name)
        for name, tariff in bases.tariffs.items()
        if marks.get(name.lower()) not in (None, tariff_fingerprint(tariff))
    ]:
        message = say(
            "These tariffs have other tables or loadings than last year, which acts in the portfolio step: {names}."
        )
        yield finding("warning", message, names=joined(altered))
    if earlier.new_products:
        message = say("These products are new, and enter the portfolio step on this year's assumptions: {names}.")
        yield finding("note", message, names=joined([term(name) for name in earlier.new_products]))
    if basis.market is None:
        message = say(
            "Last year's scenarios came from a file, which its results do not keep. The market step shows the change "
            "of the curve; any other change of the scenarios lies in the portfolio step."
        )
        yield finding("warning", message)
    if basis.bestand != __version__ and not by_former_method:
        message = say(
            "Last year was valued with bestand {old}. Any change of the model since then lies in the portfolio step."
        )
        yield finding("note", message, old=basis.bestand)
