"""The manifest of a results folder."""

import platform
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from bestand.common import InputError, say
from bestand.common.version import __version__, library_versions
from bestand.study.keys import FORMAT
from bestand.study.previous import intact, read_json

MANIFEST = "manifest.json"


class Manifest(BaseModel, frozen=True):
    """`inputs` and `outputs` have each file's SHA-256. `study` is the study file's name among the inputs."""

    study: str
    inputs: dict[str, str]
    settings: dict[str, Any]
    versions: dict[str, str]
    seed: int
    outputs: dict[str, str]


def versions() -> dict[str, str]:
    return {"bestand": __version__, "python": platform.python_version(), **library_versions()}


def read_manifest(folder: Path) -> Manifest:
    if not (path := folder / MANIFEST).is_file():
        raise InputError(
            say("{folder} holds no {manifest}. Name the results folder of a run.", folder=folder, manifest=MANIFEST)
        )
    with intact(path):
        if (content := read_json(path))["format"] > FORMAT:
            raise InputError(say("{folder} was written by a later bestand. Upgrade bestand.", folder=folder))
        return Manifest.model_validate(content)
