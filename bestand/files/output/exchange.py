"""Exchanging a set of files in a folder: by one process at a time, and so that an interruption can be undone.

No system that we support renames several files in one step. So the new files are written aside and forced to disk, a
journal lists them, all earlier files move out, and only then do the new ones move in. The last one's arrival commits.
"""

import hashlib
import json
import os
import shutil
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PureWindowsPath

from bestand.common import InputError, say
from bestand.files.opening import fingerprint

LOCK, ASIDE = ".bestand-lock", ".bestand-writing"
PATIENCE = 120.0
"""Seconds that we wait for another process to finish writing."""
_JOURNAL = "journal.json"
_IN_USE = (5, 32)  # Windows' errors for a file that is open, as a new one briefly is in a virus scanner
_held: ContextVar[frozenset[Path]] = ContextVar("held", default=frozenset())


@contextmanager
def reserved(folder: Path) -> Iterator[None]:
    """Make the folder, keep other writers out of it, and undo what a killed one has left. It may be nested."""
    from filelock import FileLock, Timeout

    if "\0" in str(folder):
        raise InputError(say("{path!r} is no path. Correct it.", path=str(folder)))
    try:
        if (place := folder.resolve()) in _held.get():
            yield
            return
        if folder.exists() and not folder.is_dir():
            raise InputError(say("{folder} is a file. Name a folder.", folder=folder))
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(place / LOCK, timeout=PATIENCE):  # the system lifts it when its process dies
            token = _held.set(_held.get() | {place})
            try:
                _undo(folder)
                yield
            finally:
                _held.reset(token)
                if sys.platform != "win32":  # there filelock removes it; here it notices that the file has gone
                    (place / LOCK).unlink(missing_ok=True)
    except Timeout:
        message = say("another run is writing into {folder}. Wait for it, or name another folder.")
        raise InputError(message.format(folder=folder)) from None
    except OSError as error:
        cure = say("Free some space, close open files, or name another folder.")
        message = say("{folder} cannot be written ({error}). {cure}", folder=folder, error=error, cure=cure)
        raise InputError(message) from None


def settle(folder: Path) -> None:
    """Before a folder is read: wait for an exchange that is under way, or undo one that was interrupted."""
    with suppress(OSError):  # whoever reads it will say so
        if (folder / ASIDE / _JOURNAL).exists():
            with reserved(folder):
                pass


def is_inside(name: str) -> bool:
    """Whether a name from a list of files stays within its folder, on any system."""
    path = PureWindowsPath(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts and "\0" not in name


def exchange(folder: Path, files: Mapping[str, bytes], earlier: Sequence[str]) -> None:
    """In a reserved folder. The last of `earlier` is the first to go, and the last of `files` the last to come."""
    aside = folder / ASIDE
    aside.mkdir()
    try:
        for name, data in files.items():
            _write(aside / "new" / name, data)
        hashes = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
        _write(aside / "draft", json.dumps({"new": hashes, "earlier": list(earlier)}).encode())
        _move(aside / "draft", aside / _JOURNAL)
        _flush(aside)
        for name in reversed(earlier):
            _move(folder / name, aside / "earlier" / name)
        for name in files:
            _move(aside / "new" / name, folder / name)
        for parent in {(folder / name).parent for name in files}:
            _flush(parent)
    finally:
        _undo(folder)


def _undo(folder: Path) -> None:
    """Take back an exchange that has begun and is not complete, and tidy up."""
    aside = folder / ASIDE
    if (aside / _JOURNAL).exists():
        hashes, earlier = _journal(aside)
        if any((aside / "new" / name).exists() for name in hashes):
            _put_back(folder, hashes, earlier)
        (aside / _JOURNAL).unlink()
        _flush(aside)
    shutil.rmtree(aside, ignore_errors=True)


def _put_back(folder: Path, hashes: Mapping[str, str], earlier: Sequence[str]) -> None:
    """The same moves backwards, so that this too may be interrupted."""
    aside = folder / ASIDE
    for name, digest in reversed(list(hashes.items())):
        path = folder / name
        if not (aside / "new" / name).exists() and path.is_file():
            _refuse_if(fingerprint(path) != digest, path)
            _move(path, aside / "new" / name)
    for name in earlier:
        if os.path.lexists(aside / "earlier" / name):
            _refuse_if(os.path.lexists(folder / name), folder / name)
            _move(aside / "earlier" / name, folder / name)


def _journal(aside: Path) -> tuple[dict[str, str], list[str]]:
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        entries = json.loads((aside / _JOURNAL).read_bytes())
        hashes, earlier = dict(entries["new"]), list(entries["earlier"])
        if all(map(is_inside, [*hashes, *earlier])):
            return hashes, earlier
    message = say("{journal} is damaged. Take what you need from {earlier}, and remove {folder}.")
    raise InputError(message.format(journal=aside / _JOURNAL, earlier=aside / "earlier", folder=aside))


def _refuse_if(changed: bool, path: Path) -> None:
    if changed:
        message = say(
            "{path} has been written since a run into its folder was interrupted. Move it away, so that the earlier "
            "files can be put back."
        )
        raise InputError(message.format(path=path))


def _write(path: Path, data: bytes) -> None:
    """A full disk may show only when the data are forced out."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _flush(folder: Path) -> None:
    """Windows and some network drives cannot do this for a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    for pause in (0.1, 0.4, 1.5, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if pause is None or getattr(error, "winerror", None) not in _IN_USE:
                raise
            time.sleep(pause)
