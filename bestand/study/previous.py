"""The results folder of an earlier run."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bestand.common import InputError, limits, located, say
from bestand.files.delimited import decode
from bestand.files.grid import read_bytes
from bestand.files.output.exchange import settle
from bestand.study.keys import FORMAT


def read_json(path: Path) -> dict[str, Any]:
    """A file that a run wrote, and that an editor may have saved in another encoding since."""
    with located(f"{path.name}:"):
        data = read_bytes(path, limits.SMALL_BYTES)
    try:
        if isinstance(content := json.loads(decode(data), parse_constant=int), dict):  # int refuses NaN
            return content
    except (ValueError, RecursionError):
        pass
    raise InputError(say("{path} is damaged. Restore it, or run that study again.", path=path))


@contextmanager
def intact(path: Path) -> Iterator[None]:
    """Around code that relies on the form of a file that a run wrote."""
    try:
        yield
    except InputError:
        raise
    except (AttributeError, KeyError, IndexError, TypeError, ValueError):
        raise InputError(say("{path} is damaged. Restore it, or run that study again.", path=path)) from None


class Previous:
    """`files` lists what has been read, relative to the folder."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.files = folder, list[str]()
        settle(folder)
        if not (folder / "results.json").is_file():
            raise InputError(
                say("{folder} holds no results.json. Name the results folder of an earlier run.", folder=folder)
            )
        self.figures = self.json("results.json")
        if type(version := self.figures.get("format")) is not int or version > FORMAT:
            raise InputError(
                say("{folder} holds no results that this bestand can read. Check the path, or upgrade.", folder=folder)
            )

    def locate(self, file: str) -> Path:
        self.files.append(file)
        return self.folder / file

    def json(self, file: str) -> dict[str, Any]:
        return read_json(self.locate(file))
