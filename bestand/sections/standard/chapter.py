"""The report's part on options and guarantees."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

from bestand.common import Text, say, term
from bestand.reports.content import Block, Cell, Charts, Heading, Number, Table
from bestand.sections import names
from bestand.sections.standard.stage import StandardValue
from bestand.sections.standard.words import cents, figure
from bestand.sections.zinsabschlag.keys import ZinsabschlagSection
from bestand.study import Study, findings_of
from bestand.valuation.standard.procedure import EXITS, Figures, OptionValue
from bestand.valuation.standard.sensitivities import CASES, STEPS, Sensitivities

_CUTS = {
    "constant_zinsabschlag_bp": say("Constant Zinsabschlag"),
    "rational_zinsabschlag_bp": say("All holders rational"),
    "optionless_zinsabschlag_bp": say("No holder options"),
    "blended_zinsabschlag_bp": say("Blend"),
}
_BY_EXIT = say("Option cost by the benefits of the years in which it falls due, in €")
_FEW = 12  # segments; a longer table is cut to its largest rows, among which a sum would mislead
_Row = TypeVar("_Row")


def chapter(study: Study) -> Iterator[Block]:
    value, more = study[StandardValue].value, study[StandardValue].sensitivities
    yield say(
        "Each segment has one pool of assets, which takes in the premiums and pays costs and benefits with their "
        "bonuses. The option cost is the mean deflated amount that the insurer must pay into it. With the guarantee "
        "value it makes the Mindestreserve. The Zusatzreserve is what the reserve lacks of that, segment by segment."
    )
    if more or study.get(ZinsabschlagSection):
        yield Heading(say("Results by segment"))
    yield from _largest(value)
    yield from _main_tables(value)
    yield from findings_of(study, "standard")
    yield Charts([*value.charts(), *(more.charts() if more else ())])
    if more:
        yield from _analysis(more)


def _largest(value: OptionValue) -> Iterator[Text]:
    name, largest = max(value.segments.items(), key=lambda item: item[1].option_cost)
    if len(value.segments) > 1 and largest.option_cost > 0:
        yield say(
            "The segment “{name}” has the largest share of the option cost, {share:.0%}. Segments that need a "
            "Zusatzreserve: {short:,} of {all:,}.",
            name=term(name),
            share=largest.option_cost / value.total.option_cost,
            short=sum(segment.additional_reserve > 0 for segment in value.segments.values()),
            all=len(value.segments),
        )


def _named(segments: Mapping[str, _Row], business: Mapping[str, _Row], total: _Row) -> list[tuple[Text, _Row]]:
    """The segments; the sums of both lines of business, if those are not just two segments; and the total."""
    sums = business if 1 < len(business) < len(segments) <= _FEW else {}
    return [
        *((term(name), row) for name, row in segments.items()),
        *((say("Sum: {it}", it=names.BUSINESS[name]), row) for name, row in sums.items()),
        (names.TOTAL, total),
    ]


def _main_tables(value: OptionValue) -> Iterator[Table]:
    named, digits = _named(value.segments, value.business, value.total), cents(value.total)
    exits = [key for key in EXITS if getattr(value.total, key)]
    tables = {
        say("Reserves, in €"): ("reserve", "guarantee_value", "minimum_reserve", "additional_reserve"),
        say("Option cost, in €, and Zinsabschlag"): (
            "option_cost",
            "option_cost_se",
            "option_cost_ratio",
            "zinsabschlag_bp",
        ),
        _BY_EXIT: exits * (len(exits) > 1),
    }
    for caption, keys in tables.items():
        rows: list[list[Cell]] = [[name, *(figure(row, key, digits=digits) for key in keys)] for name, row in named]
        if keys:
            yield Table(caption, [names.SEGMENT, *(names.FIGURES[key] for key in keys)], rows, total=True)


def _analysis(more: Sensitivities) -> Iterator[Block]:
    named = _named(more.segments, more.business, more.total)
    digits, steps = (
        cents(more.base.total),
        [name for name, cost in more.total.options.items() if cost or name == "guarantee"],
    )
    yield Heading(say("Options and sensitivities"))
    yield say(
        "All of these runs use the same random numbers. The options are added one by one, so each one's share depends "
        "on their order. The constant Zinsabschlag is the mean of those at 0, + 25 and − 25 bp. The blend weighs the "
        "two before it with {share:.0%} rational holders, and is left out where their options lower the cost.",
        share=more.base.rules.rational_share,
    )
    rows: list[list[Cell]] = [
        [name, *(Number(row.options[step], f",.{digits}f") for step in steps)] for name, row in named
    ]
    caption = say("What each option adds to the cost, in €")
    yield Table(caption, [names.SEGMENT, *map(STEPS.__getitem__, steps)], rows, total=True)
    rows = [[name, *(Number(getattr(row, key), ",.1f") for key in _CUTS)] for name, row in named]
    caption = say("Constant Zinsabschlag, in bp")
    yield Table(caption, [names.SEGMENT, *_CUTS.values()], rows, total=True)
    keys = ("guarantee_value", "option_cost", "additional_reserve", "zinsabschlag_bp")
    caption = say("Sensitivities of the total, in €")
    yield _by_case(caption, more.total.sensitivities, keys, digits)
    if len(more.segments) > 1:
        cases = list(more.total.sensitivities)
        rows = [
            [name, *(Number(row.sensitivities[case].zinsabschlag_bp, ",.1f") for case in cases)] for name, row in named
        ]
        caption = say("Sensitivities of the Zinsabschlag, in bp")
        yield Table(caption, [names.SEGMENT, *map(CASES.__getitem__, cases)], rows, total=True)


def _by_case(caption: Text, cases: Mapping[str, Figures], keys: Sequence[str], digits: int) -> Table:
    rows: list[list[Cell]] = [
        [CASES[case], *(figure(row, key, digits=digits) for key in keys)] for case, row in cases.items()
    ]
    return Table(caption, [say("Case"), *(names.FIGURES[key] for key in keys)], rows)
