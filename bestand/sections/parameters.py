"""Parameters with their values and origins, for the report and its findings."""

from collections.abc import Collection, Iterator, Mapping

from bestand.common import Finding, Text, finding, joined, say
from bestand.common.settings import Settings
from bestand.reports.content import Cell, Number, Table
from bestand.sections import names

_WORDS = {
    True: say("yes"),
    False: say("no"),
    "antithetic": say("antithetic pairs"),
    "fitted": say("as fitted, if at all"),
    "given": say("study"),
    "default": say("default"),
    "calibrated": say("calibration"),
    "plain": say("independent paths"),
    "sobol": say("scrambled Sobol paths"),
}


def parameter_table(
    caption: Text,
    labels: dict[str, Text],
    values: Mapping[str, float | str | Text | Number],
    given: Collection[str],
    calibrated: Collection[str] = (),
) -> Table:
    def origin(key: str) -> Text:
        return _WORDS["calibrated" if key in calibrated else "given" if key in given else "default"]

    def cell(value: float | str | Text | Number) -> Cell:
        if isinstance(value, Text | Number):
            return value
        if isinstance(value, bool | str):
            return _WORDS[value]
        return Number(value) if isinstance(value, int) else Number(value, ".2%")

    headers = [say("Parameter"), say("Origin"), names.VALUE]
    return Table(caption, headers, [[label, origin(key), cell(values[key])] for key, label in labels.items()])


def defaults_noted(section: Settings, labels: Mapping[str, Text]) -> Iterator[Finding]:
    if keys := [key for key in type(section).model_fields if key in labels and key not in section.model_fields_set]:
        message = say("Rules that are not given in the study, and so at their defaults: {keys}.")
        yield finding("note", message, keys=joined([labels[key] for key in keys], "; "))
