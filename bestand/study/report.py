"""The whole report, from the chapters of the sections. One that the study did not ask for is left out."""

from collections.abc import Iterator, Sequence

from bestand.common import Text, joined, say
from bestand.common.version import __version__
from bestand.reports.content import Block, Cell, Heading, Part, Report
from bestand.reports.names import APPENDICES
from bestand.study.findings import comment_on
from bestand.study.known import Study
from bestand.study.section import Chapter, Section, taking_part
from bestand.study.summary import all_checks, first_page, summaries

_SYNTHETIC = say("Synthetic data. These figures describe no real insurer and no real person.")
_NO_RESULTS = say("This study has no results for this part.")


def chapters_of(sections: Sequence[Section]) -> list[Chapter]:
    """In the order of the report."""
    chapters = [chapter for section in sections for chapter in section.chapters]
    for chapter in [chapter for chapter in chapters if chapter.follows]:
        chapters.remove(chapter)
        chapters.insert([other.key for other in chapters].index(chapter.follows) + 1, chapter)
    return chapters


def titles(sections: Sequence[Section]) -> dict[str, Text]:
    return {"summary": say("Summary")} | {chapter.key: chapter.title for chapter in chapters_of(sections)}


def build_report(study: Study, sections: Sequence[Section]) -> Report:
    chapters = chapters_of(sections)
    asked = [chapter for section in taking_part(sections, study) for chapter in section.chapters]
    blocks: dict[str, list[Block]] = {chapter.within or chapter.key: [] for chapter in chapters}
    bases: dict[str, Text | None] = {}
    for chapter in chapters:
        part, written = chapter.within or chapter.key, list(chapter.blocks(study)) if chapter in asked else []
        if written:
            blocks[part] += [Heading(chapter.title), *written] if chapter.within else written
            bases[part] = bases.get(part) or chapter.basis
        if chapter.within:
            blocks[part] += _commented(study, chapter.key, blocks[part])
    leading = sorted((chapter for chapter in asked if chapter.lead is not None), key=lambda chapter: chapter.lead or 0)
    shares, stand_ins = summaries(study, sections), (blocks[chapter.within or chapter.key] for chapter in leading)
    blocks = {"summary": list(first_page(study, shares, stand_ins)), **blocks}
    topics = [name for chapter in asked if chapter.topics for name in study.named(chapter.topics)]
    for key in blocks.keys() - topics:
        blocks[key] += _commented(study, key, blocks[key])
    parts = [Part(key, study.titles[key], written, bases.get(key)) for key, written in blocks.items() if written]
    if checks := list(all_checks(study, shares)):
        parts.append(Part("checks", APPENDICES["checks"], checks, appendix=True))
    keys = study.keys
    lines: list[Text | str] = [keys.title] if keys.title else []
    if keys.valuation_date:
        lines.append(say("Valuation date {day}", day=keys.valuation_date))
    notice = _SYNTHETIC if keys.synthetic else None
    return Report(say("Actuarial report"), joined(lines, " · "), notice, keys.language, parts, _facts(study))


def _commented(study: Study, key: str, before: Sequence[Block]) -> Iterator[Block]:
    for comment in comment_on(study, key):
        yield from [comment] if before else [_NO_RESULTS, comment]


def _facts(study: Study) -> list[tuple[Text, Cell]]:
    return [
        (say("For"), say("the Verantwortlicher Aktuar")),
        (say("Study"), f"{study.path.name} (SHA-256 {study.hashes[study.path.name][:12]}…)"),
        (say("Computed with"), f"bestand {__version__}"),
    ]
