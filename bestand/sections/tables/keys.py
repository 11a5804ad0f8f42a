"""The keys of [tables.NAME] and [trends.NAME]."""

from collections.abc import Collection, Iterable, Iterator
from typing import Self

from pydantic import Field, StrictStr, model_validator

from bestand.assumptions import TrendModel
from bestand.common import say, suggest
from bestand.common.settings import Whole
from bestand.study import Conflict, Study, no_use_for
from bestand.tables import TableLayout, TrendLayout


class TableSection(TableLayout):
    file: StrictStr
    trend: StrictStr | None = None
    base_year: Whole | None = Field(default=None, ge=1900, le=2100)

    @model_validator(mode="after")
    def _dated(self) -> Self:
        if (self.trend is None) != (self.base_year is None):
            raise ValueError(say("Give trend together with base_year, the year for which the file's rates hold"))
        return self


class TrendSection(TrendLayout, TrendModel):
    file: StrictStr | None = None
    deaths: StrictStr | None = None
    population: StrictStr | None = None

    @property
    def keys_in_use(self) -> set[str]:
        return {"file", *TrendLayout.model_fields} if self.file else {"deaths", "population", *TrendModel.model_fields}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if not (self.file or (self.deaths and self.population)):
            raise ValueError(say("Give file, or else deaths and population"))
        if idle := self.model_fields_set - self.keys_in_use:
            raise no_use_for(idle, "file" if self.file else "deaths")
        return self


def conflicts(study: Study) -> Iterator[Conflict]:
    for name, section in study.named(TableSection).items():
        yield from unknown_link(("tables", name, "trend"), section.trend, "trends", study.named(TrendSection))


def unknown_link(place: tuple[str, ...], name: str | None, kind: str, known: Collection[str]) -> Iterator[Conflict]:
    """For a key that names a section [`kind`.NAME]."""
    if name is not None and name not in known:
        yield place, say("there is no section [{kind}.{name}]. {hint}", kind=kind, name=name, hint=suggest(name, known))


def repeated_name(kind: str, name: str, names: Iterable[str]) -> Iterator[Conflict]:
    if sum(other.casefold() == name.casefold() for other in names) > 1:
        yield (kind, name), say("another name is the same, or differs in letter case alone. Rename one.")


def settings(study: Study) -> dict[str, object]:
    trends = study.named(TrendSection)
    return {"trends": {name: keys.model_dump(mode="json", include=keys.keys_in_use) for name, keys in trends.items()}}
