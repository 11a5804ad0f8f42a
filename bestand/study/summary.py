"""The report's first page and the console's summary: key figures, open decisions and checks."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date

from bestand.common import Level, Text, formatted, say, some_of
from bestand.reports.content import Block, Cell, Checks, Heading, KeyFigures, Number, Steps, Table, Tally
from bestand.study.findings import MOST_FINDINGS, area, graded
from bestand.study.known import Study
from bestand.study.section import Section, Summary, taking_part

_CHECK_LINES, _LINE_LETTERS, _MOST_AREAS, _MOST_ROWS = 24, 90, 24, 24  # what the page has room for


def summaries(study: Study, sections: Sequence[Section]) -> list[Summary]:
    return [section.summary(study) for section in taking_part(sections, study)]


def console_blocks(study: Study, sections: Sequence[Section]) -> Iterator[Block]:
    shares = summaries(study, sections)
    if study.keys.synthetic:
        yield say("Synthetic data.")
    if figures := [(label, number) for share in shares for label, number, _ in share.key_figures]:
        yield KeyFigures(figures)
    yield from (block for share in shares for block in share.console)
    yield Checks([(title, entry) for title, entry in graded(study, ("passed", "warning", "failed")) if not entry.minor])


def first_page(study: Study, shares: Sequence[Summary], chapters: Iterable[Sequence[Block]]) -> Iterator[Block]:
    """If the sections have nothing for it, it shows the first table of `chapters` that is short enough."""
    shown = [*_key_figures(study, shares), *(block for share in shares for block in share.blocks)]
    tables = [block for blocks in chapters for block in blocks if isinstance(block, Table)]
    yield from shown or [table for table in tables if len(table.rows) <= _MOST_ROWS][:1]
    yield Heading(say("Decisions for the actuary"))
    waiting = list(_decisions(study, shares))
    yield Steps(waiting) if waiting else say("The results call for none.")
    yield from _checks(study, shares)
    yield say("This report is evidence for the Verantwortlicher Aktuar. It does not give the statutory confirmation.")


def all_checks(study: Study, shares: Sequence[Summary]) -> Iterator[Block]:
    """The appendix, for a study with more checks than the first page or a chapter can list."""
    crowded = {area(study, key) for key, findings in study.findings.items() if len(findings) > MOST_FINDINGS}
    if _fits(study, shares) and not crowded:
        return
    titles: dict[Level, Text] = {
        "failed": say("Failed checks"),
        "warning": say("Warnings"),
        "passed": say("Passed checks"),
        "note": say("Notes of the parts with many findings"),
    }
    for level, title in titles.items():
        if entries := [(name, entry) for name, entry in graded(study, [level]) if level != "note" or name in crowded]:
            yield from (Heading(title), Checks(entries))


def _decisions(study: Study, shares: Sequence[Summary]) -> Iterator[Text]:
    failed = list(dict.fromkeys(title for title, _ in graded(study, ["failed"])))
    warned = list(dict.fromkeys(title for title, _ in graded(study, ["warning"])))
    if failed:
        yield say("Clear up the failed checks before the figures are used: {areas}.", areas=some_of(failed, 4))
    decisions = [decision for share in shares for decision in share.decisions]
    yield from (decision.text for decision in sorted(decisions, key=lambda decision: -decision.weight))
    if warned:
        yield say("Judge the warnings on: {areas}.", areas=some_of(warned, 4))


def _fits(study: Study, shares: Sequence[Summary]) -> bool:
    """Measured in German, which is the longer, so that both languages have the same pages."""
    lines = sum(1.4 + (len(title.de) + len(entry.text.de)) // _LINE_LETTERS for title, entry in graded(study))
    return lines <= _CHECK_LINES - sum(share.lines for share in shares)


def _checks(study: Study, shares: Sequence[Summary]) -> Iterator[Block]:
    if not (entries := graded(study)):
        return
    yield Heading(say("Checks"))
    if _fits(study, shares):
        yield Checks(entries)
        return
    areas: dict[Text, Counter[Level]] = {}
    for at, title in enumerate(dict.fromkeys(title for title, _ in entries)):
        label = title if at < _MOST_AREAS - 1 else say("All others")
        areas.setdefault(label, Counter()).update(entry.level for other, entry in entries if other == title)
    yield Tally(list(areas.items()))
    yield say("The appendix has each of these {count:,} checks in words.", count=len(entries))


def _key_figures(study: Study, shares: Sequence[Summary]) -> Iterator[Block]:
    figures = [figure for share in shares for figure in share.key_figures]
    if any(study.figure_of_last_year(*figure.place) is not None for figure in figures):
        rows: list[list[Cell]] = [
            [label, now, *_beside(now, study.figure_of_last_year(*place))] for label, now, place in figures
        ]
        headers = [say("Figure"), formatted(study.keys.valuation_date, ""), _last_date(study), say("Change")]
        yield Table(say("Key figures beside last year's"), headers, rows)
    elif figures:
        yield KeyFigures([(label, number) for label, number, _ in figures])


def _beside(now: Number, then: float | None) -> tuple[Number, Number]:
    change = None if now.value is None or then is None else now.value - then
    signed = "+" if change and format(abs(change), now.spec).strip("0.,") else ""
    return Number(then, now.spec, now.unit), Number(change, signed + now.spec, now.unit)


def _last_date(study: Study) -> Text:
    assert study.previous
    with suppress(ValueError):
        day = date.fromisoformat(str(study.previous.figures.get("valuation_date")))
        return say("{name}, {day}", name=say("Last year"), day=day)
    return say("Last year")
