"""Keeping each finished stage, and using it again while its inputs, its settings and the code are the same."""

import json
import platform
import uuid
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from bestand.common import Advance, Text
from bestand.common.memory import release
from bestand.common.version import code_version, library_versions
from bestand.files.output import archive
from bestand.files.output.writing import sha256
from bestand.study.known import Figures, Study
from bestand.study.progress import Progress
from bestand.study.section import Section

_Value = TypeVar("_Value")


def labels(study: Study, sections: Sequence[Section]) -> dict[str, str]:
    """For each section, a hash of all that it can see. That of the "report" covers the whole study."""

    def hashes(name: str) -> list[tuple[str, str]]:
        return [(file, study.hashes[file]) for file in study.files.get(name, ())]

    def settings(keys: Iterable[str]) -> object:
        return study.keys.model_dump(mode="json", include=set(keys), exclude_unset=True)

    code = [code_version(), library_versions(), platform.python_version(), platform.machine()]
    general = [code, settings(["valuation_date", "seed", "previous"]), hashes("previous")]
    key_of = {model: key for section in sections for key, model in section.models.items()}
    found: dict[str, str] = {}
    for section in sections:
        keys = [*section.models, *(key_of[kind] for kind in section.needs if kind in key_of)]
        origins = [study.origins[kind] for kind in section.needs if kind in study.origins]
        above = list(found.values()) if Figures in section.needs else [found[name] for name in origins]
        basis = [section.name, general, settings(keys), hashes(section.name), above]
        found[section.name] = sha256(json.dumps(basis).encode())
    return found | {"report": sha256(json.dumps([found, study.hashes]).encode())}


def store_of(results: Path) -> Path:
    """Beside the results folder, which a failed run leaves as it was."""
    place = results.resolve()
    return place.parent / f".{place.name}-stages"


@dataclass(eq=False)
class StageStore:
    """With no `folder`, nothing is kept. With `fresh`, nothing is reused."""

    progress: Progress
    folder: Path | None = None
    fresh: bool = False
    reused: list[str] = field(default_factory=list)

    def result(self, stage: str, title: Text, label: str | None, work: Callable[[Advance], _Value]) -> _Value:
        """The one that is kept under `label`, or else that of `work`. With no label, it is not kept."""
        path = self.folder and self.folder / f"{stage}.zip"
        if path and label and not self.fresh:
            with suppress(Exception):  # whatever is wrong with the file, the work can be done again
                found = archive.load(path, label)
                self.reused.append(stage)
                self.progress.skip(stage, title)
                return found
        with self.progress.stage(stage, title) as advance:
            release()
            found = work(advance)
            if path and label:
                _keep(path, label, found)
        return found


def _keep(path: Path, label: str, value: object) -> None:
    """The file appears whole or not at all. A run does not fail for lack of it."""
    draft = path.with_name(f"{path.stem}-{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for left in path.parent.glob(f"{path.stem}-*.part"):
            left.unlink()
        archive.save(draft, label, value)
        draft.replace(path)
    except OSError:
        pass
    finally:
        with suppress(OSError):
            draft.unlink()
