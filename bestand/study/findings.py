"""A study's findings and comments, as blocks of the report."""

from collections.abc import Iterator, Sequence

from bestand.common import Finding, Level, Text, capital, say, term, verbatim
from bestand.reports.content import Block, Checks, Comment
from bestand.reports.names import LEVELS
from bestand.study.known import Study

MOST_FINDINGS = 12
"""That a chapter lists. The appendix has the rest."""


def area(study: Study, key: str) -> Text:
    """The title of the chapter that a finding belongs to, or the name of its [key.NAME]."""
    chapter, _, name = key.partition(".")
    if not name:
        return study.titles[chapter]
    return term(name) if term(name) == verbatim(name) else capital(term(name))


def graded(study: Study, levels: Sequence[Level] = ("failed", "warning", "passed")) -> list[tuple[Text, Finding]]:
    """The findings of these levels, in that order, each with its area."""
    entries = [(area(study, key), entry) for key, findings in study.findings.items() for entry in findings]
    return [(title, entry) for level in levels for title, entry in entries if entry.level == level]


def findings_of(study: Study, key: str) -> Iterator[Block]:
    """Of very many, the weightiest."""
    findings = study.findings.get(key, [])
    if (rest := len(findings) - MOST_FINDINGS) > 0:
        findings = sorted(findings, key=lambda entry: list(LEVELS).index(entry.level))[:-rest]
    if findings:
        yield Checks([(None, entry) for entry in findings])
    if rest > 0:
        yield say("Further findings, in the appendix: {n:,}.", n=rest)


def comment_on(study: Study, key: str) -> Iterator[Block]:
    if study.keys.comments.get(key, "").strip():
        yield Comment(study.keys.comments[key])
