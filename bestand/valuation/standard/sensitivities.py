"""The standard procedure many times on common random numbers: the constant Zinsabschlag, and what moves the cost."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np
import pandas as pd

from bestand.common import Advance, Finding, finding, say, say_as, scaled, verbatim
from bestand.common.arrays import BoolArray, FloatArray
from bestand.common.charts import Chart, Charted, Series, money_axis
from bestand.valuation.contracts.bases import Bases
from bestand.valuation.contracts.portfolio import Portfolio
from bestand.valuation.engine.holder_groups import OPTIONS
from bestand.valuation.market.curves import Curve
from bestand.valuation.market.scenarios import Scenarios
from bestand.valuation.projection.rules import Rules
from bestand.valuation.standard.lowering import explained, no_blend
from bestand.valuation.standard.procedure import Figures, OptionValue, Valued, lines_of_business, summed, value_book
from bestand.valuation.standard.segments import Segment, segments_of
from bestand.valuation.zinsabschlag.rate_cut import value_after_cut

SHIFTS = {"base": 0.0, "plus_25_bp": 0.0025, "minus_25_bp": -0.0025, "minus_50_bp": -0.005}
CASES = {
    "base": say("Base"),
    "plus_25_bp": say("Rates + 25 bp"),
    "minus_25_bp": say("Rates − 25 bp"),
    "minus_50_bp": say("Rates − 50 bp"),
    "volatility_110": say("Volatilities × 110 %"),
    "steeper_curve": say("Steeper curve"),
    "longer_bonds": say("Bond term + 1 year"),
}
STEPS = {
    "guarantee": say_as("option", "Guaranteed rate"),
    "profit_sharing": say("Profit sharing"),
    "surrender": say("Guaranteed surrender values"),
    "lump_sum": say("Lump sum"),
    "paid_up": say("Conversion to paid-up"),
    "increases": say("Premium increases"),
}
_CONSTANT = ("base", "plus_25_bp", "minus_25_bp")
_RUNS = len(CASES) + len(STEPS) + 2 * len(_CONSTANT) + 1
_ROUNDING = 1e-9
_NO_VOLATILITY = finding(
    "note", "Scenarios from a file cannot be given other volatilities, so that sensitivity is left out."
)


@dataclass(frozen=True)
class Analysis:
    """Of one segment, of a line of business, or of the total.

    `options` has what each step adds to the option cost, in their order; they sum to it. The constant Zinsabschlag is
    the mean of those at 0 and ± 25 bp. The last three are constant ones too: if all holders are rational, if none has
    an option, and the blend of the two by the share of rational holders. There is no blend where an option of the
    rational holders lowers the cost.
    """

    sensitivities: Mapping[str, Figures]
    options: Mapping[str, float]
    options_se: Mapping[str, float]
    constant_zinsabschlag_bp: float | None
    rational_zinsabschlag_bp: float | None
    optionless_zinsabschlag_bp: float | None
    blended_zinsabschlag_bp: float | None


@dataclass(frozen=True, eq=False)
class Sensitivities(Charted):
    base: OptionValue
    total: Analysis
    segments: Mapping[str, Analysis]
    findings: tuple[Finding, ...]
    business: Mapping[str, Analysis] = field(default_factory=dict)

    def summary(self) -> pd.DataFrame:
        """The total's figures in each case."""
        return pd.DataFrame(map(vars, self.total.sensitivities.values()), list(self.total.sensitivities))

    def charts(self) -> list[Chart]:
        steps = {name: cost for name, cost in self.total.options.items() if cost or name == "guarantee"}
        unit, label = money_axis(max(map(abs, steps.values())))
        bars = [Series(None, range(len(steps)), np.array(list(steps.values())) / unit, "bars")]
        categories = [STEPS[name] for name in steps]
        return [Chart(say("What each option adds"), verbatim(""), label, bars, categories=categories), self._by_rate()]

    def _by_rate(self) -> Chart:
        total, cases = self.base.total, sorted(SHIFTS, key=SHIFTS.__getitem__)
        shifts, figures = [1e4 * SHIFTS[case] for case in cases], [self.total.sensitivities[case] for case in cases]
        unit, label = money_axis(max(abs(case.minimum_reserve) for case in figures))
        series = [
            Series(say("guarantee value"), shifts, [case.guarantee_value / unit for case in figures]),
            Series(say("Mindestreserve"), shifts, [case.minimum_reserve / unit for case in figures], style=2),
            Series(say("reserve"), shifts, [case.reserve / unit for case in figures], style=3),
        ]
        if cut := total.zinsabschlag_bp:
            # The guarantee value reaches today's Mindestreserve at the Zinsabschlag below today's curve.
            reach = np.linspace(min(shifts[0], -1.15 * cut), shifts[-1], 31)
            values = value_after_cut(self.base.cash_flows, self.base.curve, -reach / 1e4)
            ends, level = [-cut, 0], [total.minimum_reserve / unit] * 2
            series[0] = Series(series[0].label, reach, values / unit)
            series[2] = Series(series[2].label, reach[[0, -1]], [total.reserve / unit] * 2, style=3)
            name = say("Zinsabschlag, {cut:.1f} bp", cut=cut)
            series += [Series(None, ends, level, style=1), Series(name, ends, level, "points", 1)]
        return Chart(say("Against the market rate"), say("shift of the curve, bp"), label, series)


def steeper(curve: Curve) -> Curve:
    """20 bp lower at one year, and 1 bp more for each further year up to 30."""
    terms = np.union1d(curve.terms, np.arange(1, 201))
    return Curve(terms, curve.spot(terms) + 1e-4 * (np.minimum(terms, 30) - 21))


def sensitivities(
    portfolio: Portfolio,
    bases: Bases,
    scenarios: Scenarios,
    rules: Rules | None = None,
    *,
    advance: Advance | None = None,
) -> Sensitivities:
    """Up to 20 valuations. On another curve, the assets are set anew; given ones move as their bonds do."""
    rules = rules or Rules()
    run = _Runs(segments_of(portfolio, bases, rules), portfolio, scaled(advance, 1 / _RUNS))
    rational = rules.model_copy(update={"rational_share": 1.0})
    cases, with_options, without = {}, [], []
    for case, paths, changes in _cases(scenarios, rules):
        cases[case] = run(case, paths, rules.model_copy(update=changes))
        if case in _CONSTANT:
            with_options.append(run(case, paths, rational.model_copy(update=changes)))
            without.append(run(case, paths, rational.model_copy(update=changes), ()))
    stepwise = [run("base", scenarios, rules.model_copy(update={"profit_sharing": False}), ())]
    stepwise += [run("base", scenarios, rules, OPTIONS[:count]) for count in range(len(OPTIONS) + 1)]
    rational_stepwise = [without[0], run("base", scenarios, rational, OPTIONS[:1]), with_options[0]]

    def analysis(names: Collection[str], figures: Callable[[OptionValue], Figures]) -> Analysis:
        steps = _steps(stepwise, names)
        added, errors = (dict(zip(STEPS, part.tolist(), strict=True)) for part in scenarios.mean(steps))
        constant = _constant([cases[case] for case in _CONSTANT], figures)
        all_rational, optionless = (_constant(runs, figures) for runs in (with_options, without))
        blend = None
        if all_rational is not None and optionless is not None and unblended.isdisjoint(names):
            blend = rules.rational_share * all_rational + (1 - rules.rational_share) * optionless
        by_case = {case: figures(run.value) for case, run in cases.items()}
        return Analysis(by_case, added, errors, constant, all_rational, optionless, blend)

    def lowered_by_rational_holders(name: str) -> bool:
        high, low = (_constant(runs, _of_segment(name)) for runs in (with_options, without))
        lower_cut = high is not None and low is not None and high < (1 - _ROUNDING) * low
        return lower_cut or bool(_lowering(_steps(rational_stepwise, [name])).any())

    base = cases["base"].value
    unblended = {name for name in base.segments if rules.rational_share and lowered_by_rational_holders(name)}
    segments = {name: analysis([name], _of_segment(name)) for name in base.segments}
    lines = lines_of_business(cases["base"].parts.values())
    business = {kind: analysis(names, _of_business(kind)) for kind, names in lines.items()}
    findings: list[Finding] = []
    lowering = {name: _lowering(_steps(stepwise, [name])) for name in segments}
    for at, (step, label) in enumerate(STEPS.items()):
        lowered = {name: (a.options[step], a.options_se[step]) for name, a in segments.items() if lowering[name][at]}
        findings += explained(step, label, lowered)
    if unblended:
        findings.append(no_blend(sorted(unblended)))
    if len(cases) < len(CASES):
        findings.append(_NO_VOLATILITY)
    return Sensitivities(base, analysis(segments, attrgetter("total")), segments, tuple(findings), business)


def _of_segment(name: str) -> Callable[[OptionValue], Figures]:
    return lambda value: value.segments[name]


def _of_business(name: str) -> Callable[[OptionValue], Figures]:
    return lambda value: value.business[name]


def _constant(runs: Sequence["_Run"], figures: Callable[[OptionValue], Figures]) -> float | None:
    cuts = [figures(run.value).zinsabschlag_bp for run in runs]
    return None if None in cuts else float(np.mean(np.array(cuts)))


def _steps(runs: Sequence["_Run"], names: Collection[str]) -> FloatArray:
    """By step and scenario: what each run adds to the last one's cost of the segments `names`."""
    return np.diff([sum(run.parts[name].costs.sum(axis=0) for name in names) for run in runs], axis=0, prepend=0)


def _lowering(steps: FloatArray) -> BoolArray:
    added = steps.mean(axis=1)
    return added < -_ROUNDING * np.abs(added).sum()


def _cases(scenarios: Scenarios, rules: Rules) -> Iterator[tuple[str, Scenarios, dict[str, object]]]:
    today = scenarios.curve
    curves = {case: today.shifted(shift) for case, shift in SHIFTS.items() if shift}
    yield "base", scenarios, {}
    for case, curve in (curves | {"volatility_110": today, "steeper_curve": steeper(today)}).items():
        if paths := scenarios.variant(curve, 1.1 if case == "volatility_110" else 1.0):
            yield case, paths, {"assets": rules.on_curve(today, curve).assets}
    yield "longer_bonds", scenarios, {"bond_term": rules.bond_term + 1}


@dataclass(frozen=True, eq=False)
class _Run:
    value: OptionValue
    parts: Mapping[str, Valued]


class _Runs:
    """A segment is simulated once for each case, set of rules, and set of options that it has."""

    def __init__(self, segments: list[Segment], portfolio: Portfolio, advance: Advance) -> None:
        self.segments, self.portfolio, self.advance = segments, portfolio, advance
        self.done: dict[tuple[object, ...], Valued] = {}

    def __call__(self, case: str, scenarios: Scenarios, rules: Rules, options: Collection[str] = OPTIONS) -> _Run:
        parts = []
        for segment in self.segments:
            book = segment.book(scenarios.curve, rules, options)
            sharing = rules.profit_sharing and book.groups.earns.any()
            key = (segment.name, case, rules.rational_share, sharing, book.options)
            if key not in self.done:
                self.done[key] = value_book(segment.name, book, scenarios, rules)
            parts.append(self.done[key])
        self.advance(1.0)
        return _Run(summed(parts, self.portfolio, scenarios, rules), {part.name: part for part in parts})
