"""The record that describes a section. One ordered list of them drives the study file, the run and the report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, get_args, get_type_hints

from bestand.common import Text
from bestand.common.charts import Chart, Charted
from bestand.reports.content import Block, Number
from bestand.study.keys import Conflict
from bestand.study.known import Given, Reading, Study


@dataclass(frozen=True)
class Chapter:
    """Its `key` is that of its findings and of its comment. The blocks of chapters with one key are joined."""

    key: str
    title: Text
    blocks: Callable[[Study], Iterable[Block]]
    basis: Text | None = None
    """The regulation for which it is evidence."""
    within: str = ""
    """The chapter of which it is a part, under a heading."""
    follows: str = ""
    """The chapter after which it stands, if not in its section's place."""
    topics: type | None = None
    """The kind of [key.NAME] whose names take comments too. The chapter places those itself."""
    lead: int | None = 0
    """If no section has anything for the first page, that shows the first table of the chapter with the least lead."""


class KeyFigure(NamedTuple):
    """`place` has the keys in results.json, by which last year's figure is found."""

    label: Text
    number: Number
    place: tuple[str, ...]


class Decision(NamedTuple):
    """One that the results leave to the actuary. The weightiest stands first."""

    weight: int
    text: Text


@dataclass(frozen=True)
class Summary:
    """A section's share of the report's first page, of the `console` and of the `charts` that a run plots."""

    key_figures: Sequence[KeyFigure] = ()
    blocks: Sequence[Block] = ()
    decisions: Sequence[Decision] = ()
    console: Sequence[Block] = ()
    charts: Callable[[], Iterable[Chart]] = tuple
    lines: int = 0
    """That the blocks take from the room for the checks."""


def first_charts(*results: Charted | None) -> Callable[[], list[Chart]]:
    return lambda: [result.charts()[0] for result in results if result]


def _nothing(_: object) -> dict[Any, Any]:
    return {}


@dataclass(frozen=True, kw_only=True)
class Section:
    """What `read`, `check` and `stage` return is kept under its type, for the sections that name it in `needs`."""

    name: str

    keys: Mapping[str, Any] = field(default_factory=dict)
    """The model of each [key] in the study file."""
    named: Mapping[str, Any] = field(default_factory=dict)
    """The model of each [key.NAME]."""
    conflicts: Callable[[Study], Iterable[Conflict]] = _nothing
    settings: Callable[[Study], Mapping[str, object]] = _nothing
    """For the manifest, where the settings in effect are not just the keys with their defaults."""

    needs: tuple[type, ...] = ()
    """The keys of any other section, and the inputs and results of those above."""
    when: tuple[type, ...] = ()
    """The section takes part if the study has one of these. By default they are its keys; with none, it always does."""
    read: Callable[[Reading], object] | None = None
    check: Callable[[Given], object] | None = None
    """What `bestand check` does in place of the stage."""
    stage: Callable[[Given], object] | None = None
    progress: Text | None = None
    """The stage's line on the console. A stage with none is too quick to show, to time or to keep."""
    kept: bool = True
    """Whether the stage's result is stored for a rerun."""

    figures: Callable[[Study], Mapping[str, Any]] = _nothing
    """Merged into results.json."""
    outputs: Callable[[Study], Iterable[str]] = _nothing
    """The names of the `files`, which are known from the keys, so that a foreign file is found before the work."""
    files: Callable[[Study], Mapping[str, bytes]] = _nothing
    chapters: Sequence[Chapter] = ()
    summary: Callable[[Study], Summary] = lambda _: Summary()

    @property
    def models(self) -> dict[str, type]:
        """The class of each key, without what it is annotated with."""
        return {key: (get_args(model) or [model])[0] for key, model in {**self.keys, **self.named}.items()}

    def takes_part(self, study: Study) -> bool:
        kinds = self.when or self.models.values()
        return not kinds or any(kind in study.values for kind in kinds)

    def sees(self, study: Study) -> dict[type, Any]:
        """Its own inputs count also where `read` has found none, or has not been called."""
        inputs = get_type_hints(self.read).get("return") if self.read else None
        produced = [kind for kind, origin in study.origins.items() if origin == self.name]
        kinds = (*self.models.values(), *(get_args(inputs) or [inputs]), *produced, *self.needs)
        return {kind: study.values.get(kind) for kind in kinds if kind}


def taking_part(sections: Sequence[Section], study: Study) -> list[Section]:
    return [section for section in sections if section.takes_part(study)]


def hand_on(value: object, section: Section, sections: Sequence[Section], study: Study) -> None:
    """Keep what a section has read or computed."""
    if value is None:
        return
    for earlier in sections[: sections.index(section)]:
        if type(value) in earlier.needs:
            raise ValueError(f"The section {earlier.name} needs {section.name}, and must stand below it in the list.")
    study.values[type(value)], study.origins[type(value)] = value, section.name
