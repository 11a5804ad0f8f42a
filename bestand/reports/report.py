"""The whole report. A part that the study did not ask for is left out."""

from collections.abc import Iterator

from bestand.common.words import Text, in_each_language, joined, say, verbatim
from bestand.reports import stages, variable_annuities
from bestand.reports.approximations import approximations
from bestand.reports.assumptions import assumptions
from bestand.reports.change import change
from bestand.reports.company import company
from bestand.reports.compression import compression
from bestand.reports.content import Block, Cell, Comment, Part, Report
from bestand.reports.data import data
from bestand.reports.definitions import definitions
from bestand.reports.market import market
from bestand.reports.method import method
from bestand.reports.names import APPENDICES, PARTS
from bestand.reports.published import published
from bestand.reports.results import Audit, Results
from bestand.reports.solvency import solvency
from bestand.reports.standard import standard
from bestand.reports.summary import all_checks, summary

_TITLE = say("Actuarial report")
_SYNTHETIC = say("Synthetic data. These figures describe no real insurer and no real person.")
_NO_RESULTS = say("This study has no results for this part.")
_PARAGRAPHS = {"data": (1, 2, 3), "assumptions": (3, 4), "compression": (2,), "standard": (5, 6), "company": (7,)}
"""Of § 4 AktuarV, for which a part is evidence."""
_SECTIONS = {"expenses": "assumptions", "margins": "assumptions"}


def build_report(results: Results, audit: Audit) -> Report:
    content = {
        "data": data(results),
        "assumptions": assumptions(results),
        "projection": stages.projection(results),
        "compression": compression(results),
        "market": market(results),
        "standard": standard(results),
        "company": company(results),
        "approximations": approximations(results),
        "variable_annuities": variable_annuities.part(results),
        "definitions": definitions(results),
        "solvency": solvency(results),
        "published": published(results),
        "change": change(results),
        "method": method(results, audit),
    }
    blocks = {key: list(own) for key, own in content.items()}
    blocks = {"summary": list(summary(results, blocks)), **blocks}
    for key, comment in _comments(results):
        blocks[key] = [*(blocks.get(key) or [_NO_RESULTS]), comment]
    parts = [Part(key, PARTS[key], own, _basis(key, results)) for key, own in blocks.items() if own]
    if checks := list(all_checks(results)):
        parts.append(Part("checks", APPENDICES["checks"], checks, appendix=True))
    lines = [verbatim(results.title)] if results.title else []
    if results.valuation_date:
        lines.append(say("Valuation date {day}", day=results.valuation_date))
    notice = _SYNTHETIC if results.synthetic else None
    return Report(_TITLE, joined(lines, " · "), notice, results.language, parts, _facts(audit))


def _comments(results: Results) -> Iterator[tuple[str, Block]]:
    """Each with its part. Those on one assumption, or on a section that is there, stand in that section."""
    placed = [*results.assumptions, *(key for key in _SECTIONS if getattr(results, key))]
    for key, text in results.comments.items():
        if key not in placed and text.strip():
            yield _SECTIONS.get(key, key), Comment(text)


def _basis(key: str, results: Results) -> Text | None:
    if key not in _PARAGRAPHS or (key == "data" and not results.portfolio):
        return None
    *first, last = _PARAGRAPHS[key]
    english = ", ".join(f"({number})" for number in _PARAGRAPHS[key])
    german = " und ".join(filter(None, (", ".join(map(str, first)), str(last))))
    numbers = in_each_language({"en": english, "de": german}.__getitem__)
    return say("Evidence for § 4 {numbers} AktuarV", numbers=numbers)


def _facts(audit: Audit) -> list[tuple[Text, Cell]]:
    study, digest = next(iter(audit.hashes.items()))
    return [
        (say("For"), say("the Verantwortlicher Aktuar")),
        (say("Study"), f"{study} (SHA-256 {digest[:12]}…)"),
        (say("Computed with"), f"bestand {audit.versions['bestand']}"),
    ]
