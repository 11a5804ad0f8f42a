"""The decisions that the results leave to the actuary."""

from collections.abc import Iterator
from functools import partial

from bestand.assumptions.estimation import Estimate
from bestand.common.words import Text, say, some_of, term
from bestand.reports import names
from bestand.reports.results import Results
from bestand.valuation.projection.rules import Rules

_some = partial(some_of, named=4)
_RULES = Rules.model_fields.keys() - {"segments", "assets"}


def decisions(results: Results, amount: str) -> Iterator[Text]:
    """The weightiest first. `amount` is the format specification of amounts."""
    if failed := _areas(results, "failed"):
        yield say(
            "Clear up the failed checks before the figures are used: {areas}.",
            "Vor Verwendung der Zahlen sind die nicht bestandenen Prüfungen zu klären: {areas}.",
            areas=_some(failed),
        )
    if gaps := {name: gap for name, gap in _additional_reserves(results).items() if round(gap, 2) > 0}:
        yield say(
            f"Decide on a Zusatzreserve of {{gap:{amount}}} €, for: {{segments}}.",
            f"Über eine Zusatzreserve von {{gap:{amount}}} € ist zu entscheiden, für: {{segments}}.",
            gap=sum(gaps.values()),
            segments=_some([term(name) for name in sorted(gaps, key=gaps.__getitem__, reverse=True)]),
        )
    if results.margins and (short := results.margins.short):
        yield say(
            "Decide whether reserves must be strengthened where the first order has no safety margin: {areas}.",
            "Wo die 1. Ordnung keine Sicherheitsspanne hat, ist eine Nachreservierung zu prüfen: {areas}.",
            areas=_some([say("{a} ({b})", "{a} ({b})", a=term(own[1]), b=term(own[0])) for own in short]),
        )
    yield from _on_assumptions(results)
    if results.standard and (unset := _RULES - results.standard.rules.model_fields_set):
        yield say(
            "Confirm or replace the management and behaviour rules that stand at their defaults ({count} of {all}).",
            "Die Management- und Verhaltensregeln mit Vorgabewert ({count} von {all}) sind zu bestätigen oder zu "
            "ersetzen.",
            count=len(unset),
            all=len(_RULES),
        )
    if warned := _areas(results, "warning"):
        en, de = "Judge the warnings on: {areas}.", "Die Warnungen sind zu würdigen: {areas}."
        yield say(en, de, areas=_some(warned))


def _on_assumptions(results: Results) -> Iterator[Text]:
    groups: dict[str, list[Text]] = {key: [] for key in _ASSUMPTIONS}
    for name, entry in results.assumptions.items():
        if not (isinstance(entry, Estimate) and entry.control):
            groups["untested"].append(term(name))
        elif entry.control.verdict == "revise":
            groups["model" if entry.control.tested == "held_out_year" else "table"].append(term(name))
        elif not entry.control.total.enough:
            groups["thin"].append(term(name))
    yield from (say(*_ASSUMPTIONS[key], names=_some(own)) for key, own in groups.items() if own)


_ASSUMPTIONS = {
    "table": (
        "Decide whether the newly fitted table replaces the one that the test rejects: {names}.",
        "Es ist zu entscheiden, ob die neu geschätzte Tafel die verworfene ersetzt: {names}.",
    ),
    "model": (
        "Review the model, which misses the latest year: {names}.",
        "Das Modell verfehlt das letzte Jahr und ist zu überprüfen: {names}.",
    ),
    "thin": (
        "Support with further evidence what rests on too few events: {names}.",
        "Annahmen mit zu wenigen Ereignissen sind anderweitig abzusichern: {names}.",
    ),
    "untested": (
        "Give reasons for the assumptions that are not tested against experience: {names}.",
        "Nicht am Bestand geprüfte Annahmen sind zu begründen: {names}.",
    ),
}


def _additional_reserves(results: Results) -> dict[str, float]:
    if results.standard:
        return {name: own.additional_reserve for name, own in results.standard.segments.items()}
    return results.tabulated.segments["additional_reserve"].to_dict() if results.tabulated else {}


def _areas(results: Results, level: str) -> list[Text]:
    found = (part for part, entries in results.findings.items() if any(entry.level == level for entry in entries))
    return list(dict.fromkeys(map(names.part_name, found)))
