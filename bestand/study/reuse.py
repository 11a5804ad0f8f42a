"""Keeping each finished stage, and using it again while its inputs, its settings and the code are the same."""

import json
import platform
import uuid
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from bestand.common.memory import release
from bestand.common.progress import Advance
from bestand.common.version import code_version, library_versions
from bestand.files.output import archive
from bestand.files.output.writing import sha256
from bestand.reports.results import Results
from bestand.study.inputs import Inputs
from bestand.study.progress import Progress
from bestand.study.sections import Study

_Value = TypeVar("_Value")
_WORDING = {"title", "language", "synthetic", "formats", "comments", "published"}
_ENDS = {
    "company": {"company"},
    "approximations": {"company", "approximations"},
    "solvency": {"solvency"},
    "variable_annuities": {"variable_annuity", "variable_annuity_portfolio"},
}
"""Sections that only these stages depend on."""
_LATER = {
    "assumptions": {"tariffs", "portfolio", "compression", "market", "standard", "zinsabschlag", "definitions"},
    "projection": {"compression"},
}


def unread_by(stage: str) -> set[str]:
    """The keys of the study that cannot change what a stage finds. Any key that is not listed here counts."""
    if stage in ("published", "report"):
        return set()
    ends = {key for keys in _ENDS.values() for key in keys}
    return _WORDING | (ends - _ENDS.get(stage, set())) | _LATER.get(stage, set())


def store_of(results: Path) -> Path:
    """Beside the results folder, which a failed run leaves as it was."""
    place = results.resolve()
    return place.parent / f".{place.name}-stages"


@dataclass(eq=False)
class Keeper:
    """With no `folder`, nothing is kept. With `fresh`, nothing is reused."""

    inputs: Inputs
    progress: Progress
    folder: Path | None = None
    fresh: bool = False
    reused: list[str] = field(default_factory=list)

    def fill(self, stage: str, results: Results, work: Callable[[Advance], object]) -> None:
        """`work` sets fields of `results` and adds findings. It must change no object that is there already."""
        before, earlier = dict(vars(results)), results.findings

        def changes(advance: Advance) -> dict[str, Any]:
            results.findings = {}
            work(advance)
            return {name: value for name, value in vars(results).items() if value is not before[name]}

        changed = self.value(stage, changes)
        vars(results).update(changed, findings=earlier)
        for part, findings in changed["findings"].items():
            results.note(part, *findings)

    def value(self, stage: str, work: Callable[[Advance], _Value]) -> _Value:
        path, label = self.folder and self.folder / f"{stage}.zip", self._label(stage)
        if path and not self.fresh:
            with suppress(Exception):  # whatever is wrong with the file, the work can be done again
                found = archive.load(path, label)
                self.reused.append(stage)
                self.progress.skip(stage)
                return found
        with self.progress.stage(stage) as advance:
            release()
            found = work(advance)
            if path:
                _keep(path, label, found)
        return found

    def _label(self, stage: str) -> str:
        study, unread = self.inputs.study, unread_by(stage)
        unused = _files_only_of(unread, self.inputs) | ({self.inputs.path.name} if unread else set())
        basis = {
            "settings": study.model_dump(mode="json", exclude=unread, exclude_unset=True),
            "segments": study.segments if stage != "assumptions" else (),
            "files": {name: mark for name, mark in self.inputs.hashes.items() if name not in unused},
            "code": [code_version(), library_versions(), platform.python_version(), platform.machine()],
        }
        return sha256(json.dumps([stage, basis]).encode())


def _files_only_of(keys: Collection[str], inputs: Inputs) -> set[str]:
    def files(study: Study) -> set[str]:
        return {*study.files(), *(inputs.market.files if study.market and inputs.market else ())}

    without = inputs.study.model_copy(update={key: Study.model_fields[key].default for key in keys})
    return files(inputs.study) - files(without)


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
