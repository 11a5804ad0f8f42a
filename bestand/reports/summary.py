"""The first page: the main figures, what they mean, the open decisions, and the checks."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date

from bestand.common.words import Finding, Level, Text, formatted, joined, say, verbatim
from bestand.reports import names, variable_annuities
from bestand.reports.content import Block, Cell, Checks, Heading, KeyFigures, Number, Steps, Table, Tally
from bestand.reports.decisions import decisions
from bestand.reports.results import Results
from bestand.valuation.standard.procedure import Figures, OptionValue

_MAIN = ("guarantee_value", "option_cost", "minimum_reserve", "additional_reserve", "zinsabschlag_bp")
_CONSTANT = say("Constant Zinsabschlag")
_HEADLINED = ("company", "solvency")
"""The parts whose first key figures also stand in the summary."""
_CHECK_LINES, _LINE_LETTERS, _MOST_AREAS, _MOST_ROWS = 16, 90, 24, 24  # what the page has room for


def figure(figures: Figures, key: str, *, euros: str = "", digits: int = 0) -> Number:
    value = getattr(figures, key)
    if key.endswith("_ratio"):
        return Number(value, ".2%")
    return Number(value, ",.1f", "bp") if key.endswith("_bp") else Number(value, f",.{digits}f", euros)


def cents(figures: Figures) -> int:
    """The decimals that amounts need: a single contract is shown to the cent."""
    return 2 if max(abs(figures.reserve), abs(figures.minimum_reserve)) < 1e5 else 0


def key_figures(results: Results) -> list[tuple[Text, Number]]:
    return [(label, number) for label, number, _ in _key_figures(results)]


def _key_figures(results: Results) -> Iterator[tuple[Text, Number, tuple[str, ...]]]:
    """Each with its place in results.json."""
    digits = cents(results.standard.total) if results.standard else 0
    if results.portfolio and results.projection:
        yield names.POLICIES, Number(results.portfolio.weights.sum()), ("portfolio", "policies")
        if results.compression:
            yield names.POINTS, Number(len(results.compression.rows)), ("compression", "points")
        reserve = Number(results.projection.reserve, f",.{digits}f", "€")
        yield names.FIGURES["reserve"], reserve, ("portfolio", "reserve")
    for key in _MAIN:
        if results.standard:
            number = figure(results.standard.total, key, euros="€", digits=digits)
            yield names.FIGURES[key], number, ("standard", "total", key)
        elif results.tabulated and key in results.tabulated.total:
            yield names.FIGURES[key], Number(results.tabulated.total[key], unit="€"), ("zinsabschlag", "total", key)
    if results.sensitivities:
        constant = Number(results.sensitivities.total.constant_zinsabschlag_bp, ",.1f", "bp")
        yield _CONSTANT, constant, ("standard", "total", "constant_zinsabschlag_bp")


def checks(results: Results, *levels: str) -> list[tuple[Text | None, Finding]]:
    """The findings of these levels, in that order."""
    entries = [(part, entry) for part, findings in results.findings.items() for entry in findings if not entry.minor]
    return [(names.part_name(part), entry) for level in levels for part, entry in entries if entry.level == level]


def summary(results: Results, parts: Mapping[str, Sequence[Block]]) -> Iterator[Block]:
    """`parts` are the others, by key. A study with no key figures shows the first table of its results."""
    since = parts["change"][:1] if results.change and results.change.total else []
    shown = [*_figures(results), *since, *variable_annuities.overview(results)]
    for key in _HEADLINED:
        if found := [block for block in parts.get(key, ()) if isinstance(block, KeyFigures)]:
            shown += [Heading(names.PARTS[key]), found[0]]
    leading = sorted((key for key in parts if key not in ("data", "method")), key=lambda key: key == "market")
    tables = (block for key in leading for block in parts[key])
    yield from shown or [block for block in tables if isinstance(block, Table) and len(block.rows) <= _MOST_ROWS][:1]
    yield Heading(say("Decisions for the actuary"))
    waiting = list(decisions(results, f",.{cents(results.standard.total) if results.standard else 0}f"))
    yield Steps(waiting) if waiting else say("The results call for none.")
    yield from _checked(results)
    yield say("This report is evidence for the Verantwortlicher Aktuar. It does not give the statutory confirmation.")


def all_checks(results: Results) -> Iterator[Block]:
    """The appendix, for a study with more checks than the summary or a part can list."""
    crowded = {names.part_name(part) for part, own in results.findings.items() if len(own) > names.MOST_FINDINGS}
    if _fits(results) and not crowded:
        return
    titles = {
        "failed": say("Failed checks"),
        "warning": say("Warnings"),
        "passed": say("Passed checks"),
        "note": say("Notes of the parts with many findings"),
    }
    for level, title in titles.items():
        if entries := [own for own in _graded(results, [level]) if level != "note" or own[0] in crowded]:
            yield from (Heading(title), Checks(entries))


def _graded(results: Results, levels: Sequence[str] = ("failed", "warning", "passed")) -> list[tuple[Text, Finding]]:
    entries = [(names.part_name(part), entry) for part, findings in results.findings.items() for entry in findings]
    return [(area, entry) for level in levels for area, entry in entries if entry.level == level]


def _fits(results: Results) -> bool:
    lines = sum(1.4 + (len(area.de) + len(entry.text.de)) // _LINE_LETTERS for area, entry in _graded(results))
    return lines <= _CHECK_LINES + 8 * (not results.standard)


def _checked(results: Results) -> Iterator[Block]:
    if not (entries := _graded(results)):
        return
    yield Heading(say("Checks"))
    if _fits(results):
        yield Checks(entries)
        return
    areas: dict[Text, Counter[Level]] = {}
    for at, area in enumerate(dict.fromkeys(area for area, _ in entries)):
        label = area if at < _MOST_AREAS - 1 else say("All others")
        areas.setdefault(label, Counter()).update(entry.level for own, entry in entries if own == area)
    yield Tally(list(areas.items()))
    yield say("The appendix has each of these {count:,} checks in words.", count=len(entries))


def _figures(results: Results) -> Iterator[Block]:
    figures = [(label, now, results.figure_of_last_year(*place)) for label, now, place in _key_figures(results)]
    if any(then is not None for *_, then in figures):
        rows: list[list[Cell]] = [[label, now, *_beside(now, then)] for label, now, then in figures]
        headers = [names.QUANTITY, _day(results.valuation_date), _last_date(results), say("Change")]
        yield Table(say("Key figures beside last year's"), headers, rows)
    elif figures:
        yield KeyFigures(key_figures(results))
    if table := by_business(results):
        yield table
    if results.standard:
        yield _meaning(results.standard, points=bool(results.compression))


def by_business(results: Results) -> Table | None:
    """The negative guarantee value of risk products would hide the others' in the total."""
    if not (results.standard and len(results.standard.business) > 1):
        return None
    business, digits = results.standard.business, cents(results.standard.total)
    rows: list[list[Cell]] = [
        [names.FIGURES[key], *(figure(own, key, euros="€", digits=digits) for own in business.values())]
        for key in ("reserve", *_MAIN)
    ]
    if more := results.sensitivities:
        cuts = (more.business[name].constant_zinsabschlag_bp for name in business)
        rows.append([_CONSTANT, *(Number(cut, ",.1f", "bp") for cut in cuts)])
    caption = say("Savings and annuity business apart from risk products")
    return Table(caption, [names.QUANTITY, *map(names.BUSINESS.__getitem__, business)], rows)


def _beside(now: Number, then: float | None) -> tuple[Number, Number]:
    change = None if now.value is None or then is None else now.value - then
    signed = "+" * bool(change and format(abs(change), now.spec).strip("0.,"))
    return Number(then, now.spec, now.unit), Number(change, signed + now.spec, now.unit)


def _last_date(results: Results) -> Text:
    with suppress(ValueError):
        day = _day(date.fromisoformat(str((results.last_year or {}).get("valuation_date"))))
        return say("{name}, {day}", name=names.LAST_YEAR, day=day)
    return names.LAST_YEAR


def _day(day: date | None) -> Text:
    return say("{day}", day=day)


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
