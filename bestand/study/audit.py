"""Holding a study and a results folder against that folder's manifest."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from bestand.common.errors import Problems, listing
from bestand.files.grid import read_bytes
from bestand.files.output.writing import sha256
from bestand.study.differences import differences
from bestand.study.folder import audit
from bestand.study.inputs import Inputs, read_inputs
from bestand.study.manifest import Manifest, read_manifest


def read_against(path: Path, folder: Path) -> tuple[Inputs, list[str]]:
    """The inputs, and lines on what agrees. A file that differs is a problem, even if it can no longer be read."""
    manifest, problems, inputs = read_manifest(folder), Problems(), None
    with problems.gather():
        inputs = read_inputs(path)
    then = {path.name if name == manifest.study else name: mark for name, mark in manifest.inputs.items()}
    names = inputs.hashes if inputs else [name for name in then if (path.parent / name).is_file()]
    problems.found += _input_problems(path, names, then, folder)
    if inputs and inputs.hashes[path.name] != then.get(path.name):
        problems.found += _setting_problems(inputs, manifest)
    if inputs:
        gone = [name for name in then if name not in inputs.hashes and then[name] not in inputs.hashes.values()]
        problems.found += [f"{name} was an input of {folder}, and is none now." for name in gone]
    present = [name for name in manifest.outputs if (folder / name).is_file()]
    for name in present:
        if how := _alteration(folder / name, manifest.outputs[name]):
            problems.add(f"{folder / name} has been altered since the run{how} Restore it, or run the study again.")
    problems.stop_if_any()
    assert inputs
    lines = [f"The inputs ({len(then)}) and the results ({len(present)}) agree with the manifest in {folder}."]
    if missing := [name for name in manifest.outputs if name not in present]:
        lines.append(f"    note: the folder lacks {listing(missing)}.")
    if versions := [own.line() for own in differences(manifest.versions, dict(audit(inputs).versions))]:
        lines.append(f"    note: a new run may differ, because the versions do. {'; '.join(versions)}.")
    return inputs, lines


def _input_problems(study: Path, names: Iterable[str], then: dict[str, str], folder: Path) -> Iterator[str]:
    for name in names:
        if name in then and (how := _alteration(study.parent / name, then[name])):
            yield f"{name} differs from the file behind {folder}{how} Restore that file, or run the study again."
        elif name not in then:
            mark = sha256(read_bytes(study.parent / name))
            if source := next((other for other in then if then[other] == mark), None):
                yield f"{name} is the file that was named {source}."
            else:
                yield f"{name} was no input of {folder}."


def _setting_problems(inputs: Inputs, manifest: Manifest) -> list[str]:
    found = differences(manifest.settings, inputs.study.settings())
    return [f"{inputs.path.name}, {own.line()}" for own in found] or [
        f"{inputs.path.name} has the same settings as then, so it differs in comments or layout alone."
    ]


def _alteration(path: Path, mark: str) -> str | None:
    """The end of the sentence that tells of it."""
    if sha256(data := read_bytes(path)) == mark:
        return None
    unix = data.replace(b"\r\n", b"\n")
    return ", in its line endings alone." if mark in map(sha256, (unix, unix.replace(b"\n", b"\r\n"))) else "."
