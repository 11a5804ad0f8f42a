"""The keys of the section [compression]."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictStr, model_validator

from bestand.common import say
from bestand.common.settings import Flag, Names, Rate, Whole
from bestand.compression.demands import Demands
from bestand.sections.portfolio.keys import lacks_policies
from bestand.sections.standard.keys import StandardSection
from bestand.study import Conflict, FileSection, Known, NamedFile, Study

POINT_FILES = {"csv": "model-points.csv", "xlsx": "model-points.xlsx", "prophet": "model-points.rpt"}
_Listed = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])


class CompressionSection(Demands):
    segments: Names = ("product",)
    alternatives: Whole = Field(default=3, ge=0, le=50)
    check_tolerance: Rate = Field(default=0.01, gt=0, le=1)
    check_paths: Whole | None = Field(default=None, ge=16)
    stress_test: Literal["candidates", "all", "none"] = "candidates"
    export: Annotated[tuple[Literal["csv", "xlsx", "prophet"], ...], _Listed] = ()
    targets: Annotated[tuple[NamedFile, ...], _Listed] = ()
    attributes: NamedFile | None = None
    checks: Annotated[tuple[NamedFile, ...], _Listed] = ()
    weights: StrictStr | None = None
    empty_is_zero: Flag = False

    @model_validator(mode="after")
    def _outside(self) -> Self:
        for key in ("attributes", "checks", "weights", "empty_is_zero"):
            if getattr(self, key) and not self.targets:
                raise ValueError(
                    say("{key} belongs to targets from another system. Add targets, or remove it", key=key)
                )
        if self.weights and not self.attributes:
            raise ValueError(say("weights names a column of the attributes. Add attributes, with their file"))
        names = [
            section.file if not section.sheet else f"{section.file}#{section.sheet}" for _, section in self.inputs()
        ]
        if both := {*names[: len(self.targets)]} & {*names[len(names) - len(self.checks) :]}:
            raise ValueError(
                say("{file} is among both the targets and the checks. A check must not be fitted", file=min(both))
            )
        return self

    def inputs(self) -> Iterator[tuple[str, FileSection]]:
        """Each file, with its place in the study."""
        for key in ("targets", "attributes", "checks"):
            given = getattr(self, key)
            sections = [given] if isinstance(given, FileSection) else given or ()
            for number, section in enumerate(sections, 1):
                yield f"compression.{key}" + (f".{number}" if len(sections) > 1 else ""), section

    @property
    def outputs(self) -> dict[str, str]:
        """By format, the file of the model points."""
        return {kind: name for kind, name in POINT_FILES.items() if kind in ("csv", *self.export)}


def segments_of_points(known: Known) -> tuple[str, ...]:
    """The columns by which the model points are kept apart."""
    sections = (known.get(StandardSection), known.get(CompressionSection))
    return tuple(dict.fromkeys(name for section in sections if section for name in section.segments))


def conflicts(study: Study) -> Iterable[Conflict]:
    return () if study[CompressionSection].targets else lacks_policies(study, "compression")
