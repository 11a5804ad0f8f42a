"""The standard procedure on the first page: its main figures, what they mean, and the decisions."""

from collections.abc import Mapping

from bestand.common import Text, formatted, joined, say, some_of, term, verbatim
from bestand.reports.content import Cell, Number, Table
from bestand.sections import names
from bestand.sections.compression.stage import ModelPoints
from bestand.sections.standard.stage import StandardValue
from bestand.sections.standard.words import cents, figure
from bestand.study import Decision, KeyFigure, Study, Summary, first_charts
from bestand.valuation import OptionValue, Rules, Sensitivities

MAIN = ("guarantee_value", "option_cost", "minimum_reserve", "additional_reserve", "zinsabschlag_bp")
_CONSTANT = say("Constant Zinsabschlag")
_RULES = Rules.model_fields.keys() - {"segments", "assets"}


def summary(study: Study) -> Summary:
    value, more = study[StandardValue].value, study[StandardValue].sensitivities
    digits = cents(value.total)
    figures = [
        KeyFigure(names.FIGURES[key], figure(value.total, key, euros="€", digits=digits), ("standard", "total", key))
        for key in MAIN
    ]
    if more:
        constant = Number(more.total.constant_zinsabschlag_bp, ",.1f", "bp")
        figures.append(KeyFigure(_CONSTANT, constant, ("standard", "total", "constant_zinsabschlag_bp")))
    decisions = zusatzreserve_decision({name: sums.additional_reserve for name, sums in value.segments.items()}, digits)
    if unset := _RULES - value.rules.model_fields_set:
        message = say(
            "Confirm or replace the management and behaviour rules that stand at their defaults ({count} of {all})."
        )
        decisions.append(Decision(10, message.format(count=len(unset), all=len(_RULES))))
    tables = [_by_business(value, more)] if len(value.business) > 1 else []
    meaning = _meaning(value, points=study.get(ModelPoints) is not None)
    return Summary(figures, [*tables, meaning], decisions, tables, first_charts(value), lines=8)


def zusatzreserve_decision(by_segment: Mapping[str, float], digits: int) -> list[Decision]:
    gaps = {name: gap for name, gap in by_segment.items() if round(gap, 2) > 0}
    text = say(
        "Decide on a Zusatzreserve of {gap} €, for: {segments}.",
        gap=formatted(sum(gaps.values()), f",.{digits}f"),
        segments=some_of([term(name) for name in sorted(gaps, key=gaps.__getitem__, reverse=True)], 4),
    )
    return [Decision(40, text)] if gaps else []


def _by_business(value: OptionValue, more: Sensitivities | None) -> Table:
    """The negative guarantee value of risk products would hide the others' in the total."""
    business, digits = value.business, cents(value.total)
    rows: list[list[Cell]] = [
        [names.FIGURES[key], *(figure(sums, key, euros="€", digits=digits) for sums in business.values())]
        for key in ("reserve", *MAIN)
    ]
    if more:
        cuts = (more.business[name].constant_zinsabschlag_bp for name in business)
        rows.append([_CONSTANT, *(Number(cut, ",.1f", "bp") for cut in cuts)])
    caption = say("Savings and annuity business apart from risk products")
    return Table(caption, [names.QUANTITY, *map(names.BUSINESS.__getitem__, business)], rows)


def _meaning(value: OptionValue, *, points: bool) -> Text:
    total, segments = value.total, len(value.segments)
    amount = f",.{cents(total)}f"
    cost = say(
        "The time value of the options and guarantees is {cost} €, with a standard error of {error} €.",
        cost=formatted(total.option_cost, amount),
        error=formatted(total.option_cost_se, amount),
    )
    cut = say("There is no Zinsabschlag that covers this.")
    if total.zinsabschlag_bp is not None:
        cut = say(
            "That equals a cut of {t.zinsabschlag_bp:.1f} bp in the risk-free curve (standard error "
            "{t.zinsabschlag_bp_se:.2f} bp).",
            t=total,
        )
    where = say(" in every segment") if segments > 1 else verbatim("")
    cover = say("The reserve covers the Mindestreserve{where}.", where=where)
    if total.additional_reserve > 0:
        cover = say(
            "The reserve falls short of the Mindestreserve by {gap} €{how}.",
            gap=formatted(total.additional_reserve, amount),
            how=say(", with no offset between segments") if segments > 1 else "",
        )
    source = say("These figures are those of the model points.")
    return joined([cost, cut, cover, *[source] * points], " ")
