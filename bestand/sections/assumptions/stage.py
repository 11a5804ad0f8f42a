"""The stage that sets the assumptions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches

from bestand.assumptions import Estimate, Model, apply_overrides, estimate
from bestand.assumptions.adoption import Adoption
from bestand.assumptions.decrements import KINDS
from bestand.common import Finding, Problems, finding, say, term
from bestand.sections.assumptions.inputs import Evidence, Observed
from bestand.sections.assumptions.keys import AssumptionSection
from bestand.sections.assumptions.overrides import lent_overrides
from bestand.sections.tables.inputs import tables_of
from bestand.study import Given, Known, part_of


@dataclass(frozen=True, eq=False)
class BestEstimates:
    by_name: dict[str, Estimate | Adoption]


def best_estimates(known: Known) -> dict[str, Estimate | Adoption]:
    return (known.get(BestEstimates) or BestEstimates({})).by_name


def set_assumptions(given: Given) -> BestEstimates:
    """In the study's order, so that one may be the reference of a later one."""
    evidence, tables = given.get(Evidence) or Evidence(), tables_of(given)
    problems, found = Problems(), dict[str, Estimate | Adoption]()
    for name, trend in tables.trends.items():
        given.note(f"trends.{name}", *trend.findings)
    for name, observed in evidence.assumptions.items():
        section = given.named(AssumptionSection)[name]
        above = {other: entry if isinstance(entry, Estimate) else entry.table for other, entry in found.items()}
        references = above | tables.tables
        if section.reference and section.reference not in references:
            continue  # its reference has failed, and says why
        with problems.gather(f"[assumptions.{name}]"):
            if isinstance(observed, Adoption):
                found[name] = observed
            else:
                fitted = estimate(
                    observed.experience,
                    part_of(section, Model),
                    decrement=section.kind(name).name,
                    name=name,
                    reference=references.get(section.reference or ""),
                    test=tables.table(section.test),
                    previous=observed.last_year,
                    late=observed.late,
                    spreads=observed.spreads,
                    trend=tables.trends.get(section.trend or ""),
                )
                found[name] = replace(fitted, last_year=observed.earlier)
            found[name] = apply_overrides(found[name], section.overrides, decrement=section.kind(name).name)
            remarks = _remarks(section, section.kind(name).name, observed, found[name])
            given.note(f"assumptions.{name}", *found[name].findings, *remarks)
            if section.reference in found.keys() - tables.tables.keys() - {name}:
                given.note(f"assumptions.{name}", *lent_overrides(found[str(section.reference)]))
    problems.stop_if_any()
    return BestEstimates(found)


def _remarks(
    section: AssumptionSection, decrement: str, observed: Observed | Adoption, entry: Estimate | Adoption
) -> Iterator[Finding]:
    """What only the study as a whole shows about one assumption."""
    if isinstance(observed, Observed):
        yield from observed.findings
        if section.products and "product" not in entry.table.axes and not (section.where or section.where_not):
            yield finding(
                "warning",
                "The table is used for {products} alone, but fitted to every row of its file. "
                "If that holds other products too, pick the rows with where.",
                products=term("/".join(section.products)),
            )
    ours = [kind.name for kind in KINDS]
    if decrement not in ours and (near := get_close_matches(decrement, ours, n=1, cutoff=0.8)):
        message = say(
            'The decrement {given} is taken as one of your own. If you mean {near}, set decrement = "{near}".'
        )
        yield finding("warning", message, given=decrement, near=near[0])
