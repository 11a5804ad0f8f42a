"""The results folder: its files, its manifest, and the care not to replace anything else."""

import json
import os
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from bestand.common import InputError, say
from bestand.files.opening import fingerprint
from bestand.files.output.exchange import is_inside, reserved
from bestand.files.output.writing import json_bytes, publish, refuse_foreign, sha256
from bestand.reports.names import FILES
from bestand.study.keys import FORMAT
from bestand.study.known import Study
from bestand.study.manifest import MANIFEST, versions
from bestand.study.section import Section, taking_part


def check_folder(folder: Path, study: Study, sections: Sequence[Section]) -> None:
    """Refuse the folder before the work is done, rather than after."""
    names = [MANIFEST, "results.json", *(FILES[name] for name in study.keys.formats)]
    names += [name for section in taking_part(sections, study) for name in section.outputs(study)]
    if not os.path.lexists(folder):
        parent = next(filter(os.path.lexists, folder.absolute().parents), folder)
        if not (parent.is_dir() and os.access(parent, os.W_OK)):
            message = say("{folder} cannot be made in {parent}. Name another folder with --out.")
            raise InputError(message.format(folder=folder, parent=parent))
        return
    with reserved(folder):
        ours = _earlier_outputs(folder)
        _spare_inputs(folder, [*names, *ours], study)
        refuse_foreign(folder, names, ours)


def _spare_inputs(folder: Path, names: list[str], study: Study) -> None:
    replaced = [folder / name for name in names if (folder / name).exists()]
    for name in study.hashes:
        if any(map((study.path.parent / name).samefile, replaced)):
            message = say(
                "the results in {folder} would replace the input {name}. Copy that elsewhere, or name another folder "
                "with --out."
            )
            raise InputError(message.format(folder=folder, name=name))


def write_folder(
    folder: Path,
    files: Mapping[str, bytes],
    study: Study,
    settings: Mapping[str, object],
    seconds: Mapping[str, float],
    reused: Sequence[str] = (),
) -> dict[str, str]:
    """Returns the earlier outputs that the user had changed, each with the name under which it is kept."""
    manifest = {
        "format": FORMAT,
        "study": study.path.name,
        "inputs": study.hashes,
        "settings": settings,
        "versions": versions(),
        "seed": study.keys.seed,
        "seconds": dict(seconds),
        "reused": list(reused),
        "outputs": {name: sha256(data) for name, data in files.items()},
    }
    with reserved(folder):
        ours = _earlier_outputs(folder)
        changed = [
            name for name, digest in ours.items() if (folder / name).is_file() and fingerprint(folder / name) != digest
        ]
        kept = {name: _free_name(folder, name) for name in changed if name != MANIFEST}
        contents = {new: (folder / name).read_bytes() for name, new in kept.items()}
        contents |= {**files, MANIFEST: json_bytes(manifest)}
        in_order = {name: contents[name] for name in sorted(contents, key=_rank)}
        publish(folder, in_order, sorted(ours, key=_rank))
    return kept


def _rank(name: str) -> int:
    """These two are the last to come and the first to go, so that nobody takes a part for the whole."""
    return {"results.json": 1, MANIFEST: 2}.get(name, 0)


def _free_name(folder: Path, name: str) -> str:
    ending = Path(name).suffix
    names = (f"{name.removesuffix(ending)}.changed-{number}{ending}" for number in count(1))
    return next(free for free in names if not os.path.lexists(folder / free))


def _earlier_outputs(folder: Path) -> dict[str, str]:
    """With the hashes that they had when they were written."""
    try:
        manifest: Any = json.loads((folder / MANIFEST).read_bytes())
        if "bestand" in manifest["versions"]:
            outputs = {name: digest for name, digest in manifest["outputs"].items() if is_inside(name)}
            return outputs | {MANIFEST: ""}
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        pass
    return {}
