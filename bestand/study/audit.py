"""Holding a study and a results folder against that folder's manifest."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from bestand.common import Problems, Text, joined, listing, say, verbatim
from bestand.files.grid import read_bytes
from bestand.files.output.writing import sha256
from bestand.study.differences import differences
from bestand.study.inputs import read_inputs
from bestand.study.known import Study
from bestand.study.manifest import Manifest, read_manifest, versions
from bestand.study.section import Section
from bestand.study.study_file import settings_of


def read_against(path: Path, folder: Path, sections: Sequence[Section]) -> tuple[Study, list[Text]]:
    """The inputs, and lines on what agrees. A file that differs is a problem, even if it can no longer be read."""
    manifest, problems, study = read_manifest(folder), Problems(), None
    with problems.gather():
        study = read_inputs(path, sections)
    then = {path.name if name == manifest.study else name: mark for name, mark in manifest.inputs.items()}
    names = study.hashes if study else [name for name in then if (path.parent / name).is_file()]
    problems.found += _input_problems(path, names, then, folder)
    if study and study.hashes[path.name] != then.get(path.name):
        problems.found += _setting_problems(study, sections, manifest)
    if study:
        gone = [name for name in then if name not in study.hashes and then[name] not in study.hashes.values()]
        problems.found += [
            say("{name} was an input of {folder}, and is none now.", name=name, folder=folder) for name in gone
        ]
    present = [name for name in manifest.outputs if (folder / name).is_file()]
    for name in present:
        if how := _alteration(folder / name, manifest.outputs[name]):
            problems.add(
                say(
                    "{file} has been altered since the run{how} Restore it, or run the study again.",
                    file=folder / name,
                    how=how,
                )
            )
    problems.stop_if_any()
    assert study
    lines = [
        say(
            "The inputs ({inputs}) and the results ({results}) agree with the manifest in {folder}.",
            inputs=len(then),
            results=len(present),
            folder=folder,
        )
    ]
    if missing := [name for name in manifest.outputs if name not in present]:
        lines.append("    " + say("note: the folder lacks {files}.", files=listing(missing)))
    if other := [found.line() for found in differences(manifest.versions, versions())]:
        message = say("note: a new run may differ, because the versions do. {versions}.", versions=joined(other, "; "))
        lines.append("    " + message)
    return study, lines


def _input_problems(path: Path, names: Iterable[str], then: dict[str, str], folder: Path) -> Iterator[Text]:
    for name in names:
        if name in then and (how := _alteration(path.parent / name, then[name])):
            yield say(
                "{name} differs from the file behind {folder}{how} Restore that file, or run the study again.",
                name=name,
                folder=folder,
                how=how,
            )
        elif name not in then:
            mark = sha256(read_bytes(path.parent / name))
            if source := next((other for other in then if then[other] == mark), None):
                yield say("{name} is the file that was named {source}.", name=name, source=source)
            else:
                yield say("{name} was no input of {folder}.", name=name, folder=folder)


def _setting_problems(study: Study, sections: Sequence[Section], manifest: Manifest) -> list[Text]:
    found = differences(manifest.settings, settings_of(study, sections))
    return [f"{study.path.name}, " + setting.line() for setting in found] or [
        say("{file} has the same settings as then, so it differs in comments or layout alone.", file=study.path.name)
    ]


def _alteration(path: Path, mark: str) -> Text | None:
    """The end of the sentence that tells of it."""
    if sha256(data := read_bytes(path)) == mark:
        return None
    unix = data.replace(b"\r\n", b"\n")
    endings_alone = mark in map(sha256, (unix, unix.replace(b"\n", b"\r\n")))
    return say(", in its line endings alone.") if endings_alone else verbatim(".")
