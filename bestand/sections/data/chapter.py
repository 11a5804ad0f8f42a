"""The report's account of the files."""

from collections.abc import Iterator

from bestand.common import Text, capital, joined, say, say_as, term
from bestand.reports.content import Block, Cell, Number, Table
from bestand.sections import names
from bestand.study import Study, findings_of

_USES = {
    "tables": say_as("of rates", "Table"),
    "trends": say("Trend"),
    "assumptions": say("Experience"),
    "portfolio": say("Portfolio"),
    "zinsabschlag": say("Table of Zinsabschläge"),
    "variable_annuity": say("Variable annuities"),
    "variable_annuity_portfolio": say("Variable annuities"),
    "published": say("Published figures"),
}
_PREVIOUS = say("last year's table")
_KINDS = {
    "triangle": say("run-off triangle"),
    "spreads": say("spreads"),
    "previous": _PREVIOUS,
    "deaths": say("deaths"),
    "population": say("population"),
    "curve": say("curve"),
    "swaptions": say("swaptions"),
    "scenarios": say("scenarios"),
    "scenario_file": say("scenarios"),
    "variants": say("variants"),
}
_ROWS = say("Rows")


def chapter(study: Study) -> Iterator[Block]:
    if study.sources:
        yield from _files(study)
    yield from findings_of(study, "data")


def _files(study: Study) -> Iterator[Block]:
    bad = sum(source.skipped_rows for source in study.sources.values())
    yield say(
        "Every row of the inputs has been checked. {outcome}",
        outcome=say("Rows left out as bad: {bad:,}. They are listed in skipped-rows.csv.", bad=bad)
        if bad
        else say("None is left out as bad."),
    )
    headers = [names.FILE, say("Used for"), _ROWS, say("Skipped")]
    uses: dict[tuple[str, int, int], dict[Text, list[Text]]] = {}
    for section, source in sorted(study.sources.items(), key=lambda item: _use(study, item[0])[0] == _PREVIOUS):
        label, detail = _use(study, section)
        uses.setdefault((source.name, source.rows, source.skipped_rows), {}).setdefault(label, []).extend(detail)
    rows: list[list[Cell]] = [
        [name, joined([_headed(*use) for use in labels.items()], "; "), *map(Number, counts)]
        for (name, *counts), labels in uses.items()
    ]
    yield Table(say("Files read"), headers, rows)
    if bad:
        rows = [
            [source.name, fault.column, fault.reason, Number(len(fault.values))]
            for source in study.sources.values()
            for fault in source.skipped
        ]
        headers = [names.FILE, say("Column"), say("Reason"), _ROWS]
        yield Table(say("Rows left out"), headers, rows)


def _use(study: Study, section: str) -> tuple[Text, list[Text]]:
    """The kind of file, and the user's name for its section if there is one. A further file is the last key."""
    kind, *rest = section.split(".")
    label = _USES.get(kind) or study.titles.get(kind) or term(kind)
    if rest and rest[-1] in _KINDS and (len(rest) > 1 or kind == "market"):
        label = _KINDS[rest.pop()]
    return label, [term(".".join(rest))] * bool(rest)


def _headed(label: Text, details: list[Text]) -> Text:
    return capital(joined([label, joined(details)], ": ") if details else label)
