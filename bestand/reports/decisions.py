"""The decisions that the results leave to the actuary."""

from collections.abc import Iterator
from functools import partial

from bestand.assumptions.estimation import Estimate
from bestand.common.terms import term
from bestand.common.words import Text, formatted, say, some_of
from bestand.reports import names
from bestand.reports.results import Results
from bestand.valuation.projection.rules import Rules

_some = partial(some_of, named=4)
_RULES = Rules.model_fields.keys() - {"segments", "assets"}


def decisions(results: Results, amount: str) -> Iterator[Text]:
    """The weightiest first. `amount` is the format specification of amounts."""
    if failed := _areas(results, "failed"):
        yield say("Clear up the failed checks before the figures are used: {areas}.", areas=_some(failed))
    if gaps := {name: gap for name, gap in _additional_reserves(results).items() if round(gap, 2) > 0}:
        yield say(
            "Decide on a Zusatzreserve of {gap} €, for: {segments}.",
            gap=formatted(sum(gaps.values()), amount),
            segments=_some([term(name) for name in sorted(gaps, key=gaps.__getitem__, reverse=True)]),
        )
    if results.margins and (short := results.margins.short):
        yield say(
            "Decide whether reserves must be strengthened where the first order has no safety margin: {areas}.",
            areas=_some([say("{a} ({b})", a=term(own[1]), b=term(own[0])) for own in short]),
        )
    yield from _on_assumptions(results)
    if results.standard and (unset := _RULES - results.standard.rules.model_fields_set):
        yield say(
            "Confirm or replace the management and behaviour rules that stand at their defaults ({count} of {all}).",
            count=len(unset),
            all=len(_RULES),
        )
    if warned := _areas(results, "warning"):
        message = say("Judge the warnings on: {areas}.")
        yield message.format(areas=_some(warned))


def _on_assumptions(results: Results) -> Iterator[Text]:
    groups: dict[str, list[Text]] = {key: [] for key in _ASSUMPTIONS}
    for name, entry in results.assumptions.items():
        if not (isinstance(entry, Estimate) and entry.control):
            groups["untested"].append(term(name))
        elif entry.control.verdict == "revise":
            groups["model" if entry.control.tested == "held_out_year" else "table"].append(term(name))
        elif not entry.control.total.enough:
            groups["thin"].append(term(name))
    yield from (_ASSUMPTIONS[key].format(names=_some(own)) for key, own in groups.items() if own)


_ASSUMPTIONS = {
    "table": say("Decide whether the newly fitted table replaces the one that the test rejects: {names}."),
    "model": say("Review the model, which misses the latest year: {names}."),
    "thin": say("Support with further evidence what rests on too few events: {names}."),
    "untested": say("Give reasons for the assumptions that are not tested against experience: {names}."),
}


def _additional_reserves(results: Results) -> dict[str, float]:
    if results.standard:
        return {name: own.additional_reserve for name, own in results.standard.segments.items()}
    return results.tabulated.segments["additional_reserve"].to_dict() if results.tabulated else {}


def _areas(results: Results, level: str) -> list[Text]:
    found = (part for part, entries in results.findings.items() if any(entry.level == level for entry in entries))
    return list(dict.fromkeys(map(names.part_name, found)))
