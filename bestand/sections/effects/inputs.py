"""Whether there is anything to compare, and last year's tables as they were used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bestand.common import Finding, finding, say
from bestand.sections.assumptions.keys import AssumptionSection
from bestand.sections.change.inputs import stored_decrement
from bestand.sections.portfolio.keys import PortfolioSection
from bestand.sections.standard.basis import BASIS, Use
from bestand.study import Reading
from bestand.study.manifest import MANIFEST
from bestand.study.previous import Previous, intact
from bestand.valuation.contracts.bases import DECREMENTS, Decrement


@dataclass(frozen=True, eq=False)
class Compared:
    """`last_year` is None if there are no earlier tables to compare with. `products` are those that it valued."""

    last_year: Sequence[Decrement] | None = None
    products: Sequence[str] = ()
    findings: tuple[Finding, ...] = ()


def read_compared(reading: Reading) -> Compared | None:
    """None if there are no policies, or nothing to compare."""
    sections = reading.named(AssumptionSection).values()
    if not reading.named(PortfolioSection):
        return None
    if reading.previous and reading.previous.figures.get("assumptions"):
        with reading.problems.gather("previous:"):
            return _read_last_year(reading.previous)
    return Compared() if any(section.model_fields_set & {"overrides", "compare"} for section in sections) else None


def _read_last_year(previous: Previous) -> Compared:
    """Without one of its tables, another could seem to have stood in for it. So all are needed."""
    if (uses := _uses(previous)) is None:
        return _lacking(MANIFEST)
    decrements = []
    for name, use in uses.items():
        if use.decrement in DECREMENTS:
            if not (stored := stored_decrement(previous, name, use)):
                return _lacking(f"tables/{name}.csv")
            decrements.append(stored)
    return Compared(decrements, _products(previous))


def _lacking(file: str) -> Compared:
    message = say("Last year's folder lacks {file}, so no table is set against last year's.")
    return Compared(findings=(finding("warning", message, file=file),))


def _uses(previous: Previous) -> Mapping[str, Use] | None:
    """What each table was for. Older results state that in basis.json or in the manifest alone."""
    with intact(previous.folder / "results.json"):
        if all("decrement" in entry for entry in previous.figures["assumptions"].values()):
            return {name: Use.model_validate(entry) for name, entry in previous.figures["assumptions"].items()}
    for file in (BASIS, MANIFEST):
        if (previous.folder / file).is_file():
            with intact(previous.folder / file):
                content = previous.json(file)
                entries = content.get("settings", content)["assumptions"]
                return {name: Use.model_validate(entry) for name, entry in entries.items()}
    return None


def _products(previous: Previous) -> list[str]:
    """As far as the results tell."""
    if (previous.folder / BASIS).is_file():
        with intact(previous.folder / BASIS):
            return list(previous.json(BASIS)["products"] or ())
    with intact(previous.folder / "results.json"):
        classes = previous.figures.get("risk_classes", {})
        by_product = classes.get("by", [])[:1] == ["product"]
        return [name.partition("/")[0] for name in classes["segments"]] if by_product else []
