"""The report's files, and the words of its frame."""

from collections.abc import Mapping

from bestand.common import Level, Text, say

FILES = {"html": "report.html", "pdf": "report.pdf", "xlsx": "results.xlsx"}
APPENDICES = {"checks": say("Appendix: all checks"), "tables": say("Appendix: tables in full")}
WORDS = {
    "contents": say("Contents"),
    "table": say("Table"),
    "continued": say("continued"),
    "comment": say("The actuary's comment"),
    "place": say("Place and date"),
    "signature": say("Read by the Verantwortlicher Aktuar"),
    "page": say("Page"),
    "of": say("of"),
    "synthetic": say("Synthetic data"),
}
LEVELS: dict[Level, Text] = {
    "failed": say("failed"),
    "warning": say("warning"),
    "passed": say("passed"),
    "note": say("note"),
}
VALUE = say("Value")
AREA = say("Area")


def passed_of(counts: Mapping[Level, int]) -> Text:
    return say("{passed:,} of {all:,} passed", passed=counts.get("passed", 0), all=sum(counts.values()))
