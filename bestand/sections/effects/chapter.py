"""The report's part on the effect in euros."""

from collections.abc import Iterator, Sequence

from bestand.common import Text, capital, formula_words, say, term
from bestand.reports.content import Block, Cell, Number, Table
from bestand.sections import names
from bestand.sections.assumptions.overrides import described
from bestand.sections.assumptions.stage import best_estimates
from bestand.sections.effects.stage import Effect, Effects
from bestand.study import Study, findings_of
from bestand.valuation.contracts.bases import NEEDED

_Rows = Sequence[tuple[Text, Effect]]


def chapter(study: Study) -> Iterator[Block]:
    effects, estimates = study[Effects], best_estimates(study)
    if effects.tables or effects.overrides or effects.alternatives:
        yield say(
            "The effect is the change in the present value of benefits less premiums, without future bonuses and "
            "expenses, discounted {rates}. A positive amount is a burden on the insurer. One table is changed at a "
            "time, and all others stay as they are now.",
            rates=say("on the curve") if effects.on_curve else say("at each policy's guaranteed rate"),
        )
    yield from findings_of(study, "effects")
    if tables := [(capital(term(name)), effect) for name, effect in effects.tables.items()]:
        if effects.together and effects.joint and len(tables) > 1:
            tables += [(names.JOINT, effects.joint), (say("All tables"), effects.together)]
        yield _table(say("This year's tables against last year's, in €"), tables, len(tables) > len(effects.tables))
    overrides = [
        (capital(term(name)) + f" ({number}): " + described(step.override), effect)
        for name, each in effects.overrides.items()
        for number, (step, effect) in enumerate(zip(estimates[name].overrides, each, strict=True), start=1)
    ]
    if overrides:
        yield _table(say("Each override against the table before it, in €"), overrides)
    formulas = [
        (capital(term(name)) + ": " + formula_words(formula), effect)
        for name, each in effects.alternatives.items()
        for formula, effect in each.items()
    ]
    if formulas:
        yield _table(say("Each compared formula against the fit in use, both without overrides, in €"), formulas)


def _table(caption: Text, rows: _Rows, total: bool = False) -> Table:
    products = [product for product in NEEDED if any(product in effect for _, effect in rows)]
    cells: list[list[Cell]] = [
        [label, _amount(sum(effect.values())), *(_amount(effect.get(product)) for product in products)]
        for label, effect in rows
    ]
    headers = [say("Assumption"), names.TOTAL, *(capital(term(product)) for product in products)]
    return Table(caption, headers, cells, total=total)


def _amount(amount: float | None) -> Number:
    return Number(amount, "+,.0f" if round(amount or 0) else ",.0f")
