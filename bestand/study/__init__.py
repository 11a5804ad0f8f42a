"""The study file, the run, reuse, the results folder and its audit. It knows no actuarial topic. Internal.

The names here are those that a section is written with.
"""

from bestand.study.findings import area, comment_on, findings_of
from bestand.study.keys import Conflict, FileSection, NamedFile, no_use_for, part_of
from bestand.study.known import Given, Known, Reading, Study
from bestand.study.section import Chapter, Decision, KeyFigure, Section, Summary, first_charts

__all__ = [
    "Chapter",
    "Conflict",
    "Decision",
    "FileSection",
    "Given",
    "KeyFigure",
    "Known",
    "NamedFile",
    "Reading",
    "Section",
    "Study",
    "Summary",
    "area",
    "comment_on",
    "findings_of",
    "first_charts",
    "no_use_for",
    "part_of",
]
