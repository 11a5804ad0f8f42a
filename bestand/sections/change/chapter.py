"""The report's part on the change from last year."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bestand.common import Text, capital, in_each_language, joined, say, term, verbatim
from bestand.common.charts import Chart, Series, money_axis
from bestand.reports.content import Block, Cell, Charts, Heading, KeyFigures, Number, Table, cell_text
from bestand.sections import names
from bestand.sections.change.results import Change, Split
from bestand.sections.compression.stage import ModelPoints
from bestand.sections.market.stage import MarketModel
from bestand.sections.market.words import parameters
from bestand.sections.standard.stage import StandardValue
from bestand.sections.standard.words import RULES, cents
from bestand.study import Study, Summary, findings_of
from bestand.valuation import Curve, Rules
from bestand.valuation.market.scenario_file import FileScenarios

_STEPS = {
    "opening": say("Last year"),
    "portfolio": say("Portfolio"),
    "method": say("Method"),
    "assumptions": say("Assumptions"),
    "market": say("Market"),
    "rules": say("Rules"),
    "unsplit": say("Change"),
    "new_business": say("New business"),
    "other": say("Exits and alterations"),
    "rounding": say("Rounding"),
    "closing": say("This year"),
}
_CAUSES = {
    "portfolio": say("the portfolio"),
    "method": say("the change of method"),
    "assumptions": say("the assumptions"),
    "market": say("the market"),
    "rules": say("the rules"),
}
_REVISIONS = {
    (True, True): say("Best estimates that are revised: {names}."),
    (False, True): say("Best estimates that are new: {names}."),
    (True, False): say("Best estimates that are dropped: {names}."),
}
_COVER = say("Cover")
_STEP = say("Step")
_TERMS = (1, 10, 20, 30)
_Walk = tuple[Text, Mapping[str, float | None], int]
"""Its name, its amounts by step, and their decimals."""


def chapter(study: Study) -> Iterator[Block]:
    found = study[Change]
    if found.total:
        digits = cents(study[StandardValue].value.total)
        yield _meaning(found, digits)
        yield Heading(say("From last year to this"))
        yield from _method(found.split, study) if found.split else ()
        yield from (Charts([chart]) for chart in waterfalls(found))
        yield from _tables(found, digits)
        yield from _by_table(found, digits) if found.split and found.split.tables else ()
        yield from _errors(found.split, digits) if found.split else ()
    yield from findings_of(study, "change")
    if found.split or found.movement:
        yield Heading(say("What has changed"))
    if found.movement:
        columns = {names.POLICIES: "policies", say("{it}, €", it=names.BENEFIT): "benefit"}
        walks: list[_Walk] = [(label, found.movement[key], 0) for label, key in columns.items()]
        yield _by_step(say("Movement of the portfolio"), walks)
    if found.split:
        yield from _revisions(found.split)
        yield from _parameters(found.split, study)


def summary(study: Study) -> Summary:
    if not (found := study[Change]).total:
        return Summary()
    digits, (name, levels) = cents(study[StandardValue].value.total), _headline(found)
    steps = [
        (_STEPS[step], replace(_amount(step, amount, digits), unit="€"))
        for step, amount in _rounded(found.walk(levels), digits).items()
        if amount or step != "rounding"
    ]
    console: list[Block] = [say("{name} since last year", name=name), KeyFigures(steps)]
    return Summary(blocks=[_meaning(found, digits)], console=console, charts=lambda: waterfalls(found)[:1])


def waterfalls(found: Change) -> list[Chart]:
    charts = []
    for name, given in (_headline(found), (names.FIGURES["option_cost"], found.total["option_cost"])):
        levels = np.array(given, dtype=float)
        unit, label = money_axis(levels.max())
        starts, ends = np.r_[0, levels[:-1], 0] / unit, np.r_[levels, levels[-1]] / unit
        bars = Series(None, np.arange(len(ends)), ends, "waterfall", lower=starts)
        title = say("{name} since last year", name=name)
        charts.append(
            Chart(title, verbatim(""), label, [bars], categories=[_STEPS[step] for step in found.walk(given)])
        )
    return charts


def _headline(found: Change) -> tuple[Text, Sequence[float | None]]:
    """The Zusatzreserve; or if no step has one, the amount by which the reserve exceeds the Mindestreserve."""
    if any(found.total["additional_reserve"]):
        return names.FIGURES["additional_reserve"], found.total["additional_reserve"]
    return _COVER, np.subtract(*(np.array(found.total[key]) for key in ("reserve", "minimum_reserve"))).tolist()


def _meaning(found: Change, digits: int) -> Text:
    name, levels = _headline(found)
    walk = {step: amount or 0.0 for step, amount in found.walk(levels).items()}
    sentences, subject = [], say("The Zusatzreserve")
    if name == _COVER:
        sentences.append(say("Neither year has a Zusatzreserve."))
        subject = say("The cover, by which the reserve exceeds the Mindestreserve,")
    message = say("{subject} is {closing} €, as it was {since}.")
    if gap := round(walk["closing"], digits) - round(walk["opening"], digits):
        message = say("{subject} has {moved} from {opening} € {since} to {closing} €.")
    amounts = {step: _text(_amount(step, amount, digits)) for step, amount in walk.items()}
    moved = say("risen") if gap > 0 else say("fallen")
    since = say("on {day}", day=found.since) if found.since else say("last year")
    sentences.append(message.format(subject=subject, moved=moved, since=since, **amounts))
    if found.split and round(walk[largest := max(found.split.errors, key=lambda step: abs(walk[step]))], digits):
        message = say("The largest effect, {amount} €, is due to {cause}.")
        sentences.append(message.format(amount=amounts[largest], cause=_CAUSES[largest]))
    if "method" in walk:
        message = say("Last year's figures rest on the former method; the change of method accounts for {method} €.")
        sentences.append(message.format(method=amounts["method"]))
    return joined(sentences, " ")


def _tables(found: Change, digits: int) -> Iterator[Table]:
    tables = {
        say("Reserves, in €"): ("reserve", "minimum_reserve", "additional_reserve"),
        say("Guarantees and options, in €; Zinsabschlag, in bp"): ("guarantee_value", "option_cost", "zinsabschlag_bp"),
    }
    for caption, keys in tables.items():
        walks = [
            (names.FIGURES[key], found.walk(found.total[key]), 1 if key.endswith("_bp") else digits) for key in keys
        ]
        yield _by_step(caption, walks)
    named = [(term(name), levels["additional_reserve"]) for name, levels in found.segments.items()]
    if len(named) > 1 and (shown := [(name, levels) for name, levels in named if any(levels)]):
        shown.append((names.TOTAL, found.total["additional_reserve"]))
        caption = say("Zusatzreserve of the segments that have one, in €")
        yield _by_step(caption, [(name, found.walk(levels), digits) for name, levels in shown], across=True)


def _by_table(found: Change, digits: int) -> Iterator[Block]:
    keys = ("guarantee_value", "option_cost", "minimum_reserve", "additional_reserve")
    columns = []
    for key in keys:
        parts, joint = found.by_table(key)
        amounts = [*parts.values(), joint, found.walk(found.total[key])["assumptions"]]
        columns.append([_amount("assumptions", amount, digits) for amount in amounts])
    labels = [*(capital(term(name)) for name in parts), names.JOINT, names.TOTAL]
    yield Table(
        say("The step Assumptions by table, in €; each with all other tables as they are now"),
        [say("Assumption"), *(names.FIGURES[key] for key in keys)],
        list(zip(labels, *columns, strict=True)),
        total=True,
    )


def _by_step(caption: Text, walks: Sequence[_Walk], *, across: bool = False) -> Table:
    """A column for each walk, or `across` a row. The workbook has all digits, and so no step for rounding."""

    def table(steps: Sequence[str]) -> Table:
        lines: list[Sequence[Cell]] = [[names.SEGMENT if across else _STEP, *map(_STEPS.__getitem__, steps)]]
        lines += [[name, *(_amount(step, walk[step], digits) for step in steps)] for name, walk, digits in rounded]
        headers, *rows = lines if across else zip(*lines, strict=True)
        return Table(caption, headers, rows, total=True)

    rounded = [(name, _rounded(walk, digits), digits) for name, walk, digits in walks]
    exact = table(list(walks[0][1]))
    if not any(walk["rounding"] for _, walk, _ in rounded):
        return exact
    return replace(table(list(rounded[0][1])), in_workbook=exact)


def _rounded(walk: Mapping[str, float | None], digits: int) -> dict[str, float | None]:
    """With one more step, by which the amounts add up as they are printed."""
    printed = [round(amount, digits) for amount in walk.values() if amount is not None]
    rest = round(printed[-1] - sum(printed[:-1]), digits) if len(printed) == len(walk) else None
    before = {step: amount for step, amount in walk.items() if step != "closing"}
    return before | {"rounding": rest, "closing": walk["closing"]}


def _amount(step: str, amount: float | None, digits: int) -> Number:
    signed = step not in ("opening", "closing") and round(amount or 0, digits)
    return Number(amount, f"{'+' if signed else ''},.{digits}f")


def _text(number: Number) -> Text:
    return in_each_language(lambda language: cell_text(number, language))


def _revisions(split: Split) -> Iterator[Text]:
    """The products are named where an assumption has come or gone."""
    if not split.revisions:
        yield say("The best estimates are last year's.")
    for (then, now), message in _REVISIONS.items():
        products: dict[Text, list[Text]] = {}
        for revision in split.revisions:
            if (revision.then, revision.now) == (then, now):
                products.setdefault(term(revision.name), []).append(term(revision.product))
        named = [
            name if then and now else say("{a} ({b})", a=name, b=joined(affected))
            for name, affected in products.items()
        ]
        if named:
            yield message.format(names=joined(named))


def _parameters(split: Split, study: Study) -> Iterator[Table]:
    """Some spot rates, and each parameter and rule that differs."""
    scenarios, value = study[MarketModel].scenarios, study[StandardValue].value
    rows: list[list[Cell]] = [
        [
            say("{years}-year spot rate", years=years),
            *(Number(float(curve.spot(years)), ".3%") for curve in (split.curve, scenarios.curve)),
        ]
        for years in _TERMS
    ]
    labels = parameters(scenarios) | RULES
    labels |= {"segments": say("Segments by"), "assets": say("Assets given")}
    then, now = _rules(split.rules, split.curve), _rules(value.rules, scenarios.curve)
    if split.market and not isinstance(scenarios, FileScenarios):
        for cells, market in ((then, split.market), (now, scenarios.market)):
            cells |= {key: _cell(given) for key, given in market if isinstance(given, float)}
    rows += [[label, then[key], now[key]] for key, label in labels.items() if then.get(key) != now.get(key)]
    headers = [say("Parameter"), _STEPS["opening"], _STEPS["closing"]]
    yield Table(say("The curve, and what else differs in market and rules"), headers, rows)


def _rules(rules: Rules, curve: Curve) -> dict[str, Cell]:
    return {key: _cell(given) for key, given in rules if isinstance(given, int | float)} | {
        "declared_rate": _cell(rules.first_declared_rate(curve)),
        "dynamic_lapse": Number(rules.dynamic_lapse, ".1f"),
        "segments": joined([term(name) for name in rules.segments or ["all"]]),
        "assets": Number(sum(rules.assets.values()) if rules.assets else None, unit="€"),
    }


def _cell(value: float) -> Cell:
    if isinstance(value, bool):
        return term(str(value))
    return Number(value) if isinstance(value, int) else Number(value, ".2%")


def _method(split: Split, study: Study) -> Iterator[Text]:
    yield say(
        "{valued} are valued on last year's assumptions, market and rules. The gap to last year's report is the "
        "portfolio step: new business, exits and a year's ageing{noise}. Then assumptions, market and rules are "
        "replaced in turn, on the same random numbers. Each step is the difference of two valuations, so nothing is "
        "left unexplained; where causes act together, the later step bears the joint effect.",
        valued=say("This year's model points") if study.get(ModelPoints) else say("This year's policies"),
        noise=say(", and the errors of the model points") if study.get(ModelPoints) else "",
    )
    if "method" in split.errors:
        yield say(
            "The portfolio step is valued by last year's method, with assets by contract. The step Method then values "
            "the same policies on the same basis with one pool for each segment."
        )


def _errors(split: Split, digits: int) -> Iterator[Text]:
    errors = [
        say("{step}\N{NO-BREAK SPACE}{error} €", step=_STEPS[step], error=_text(Number(error, f",.{digits}f")))
        for step, error in split.errors.items()
    ]
    yield say("Standard errors of the steps in the option cost: {errors}.", errors=joined(errors, "; "))
