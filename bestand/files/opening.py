"""A file as a stream of bytes: unpacked, and within the limits on its size."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, cast

from bestand.common import InputError, limits, listing, say

ZIP = b"PK\x03\x04"
_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_DAMAGE = (OSError, EOFError, RuntimeError, UnicodeError, lzma.LZMAError, zlib.error, zipfile.BadZipFile)
_STEP = 1 << 24
_CHECK = say("Check that it is the right file.")


def read_bytes(path: Path, most: int | None = None) -> bytes:
    """As it is stored."""
    with opened(path) as file:
        return read_whole(file, most or limits.FILE_BYTES)


def unpack(data: bytes) -> bytes:
    """The content of a small gzip, xz, bzip2 or zip file. Anything else, a workbook too, comes back as it is."""
    with unpacked(io.BytesIO(data)) as stream:
        return read_whole(stream, limits.SMALL_BYTES)


def fingerprint(path: Path) -> str:
    """The SHA-256 of a file, which is never held whole."""
    with opened(path) as file:
        return hashlib.file_digest(cast(io.BufferedReader, file), "sha256").hexdigest()


def read_whole(stream: IO[bytes], most: int) -> bytes:
    content = io.BytesIO()
    while block := stream.read(_STEP):
        content.write(block)
        _refuse_size(content.tell(), most)
    return content.getvalue()


def start_of(stream: IO[bytes], size: int = 8) -> bytes:
    start = stream.read(size)
    stream.seek(0)
    return start


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    if "\0" in str(path):
        raise InputError(say("{path!r} is no path. Correct it.", path=str(path)))
    try:
        with path.open("rb") as file:
            facts = os.fstat(file.fileno())
            if stat.S_ISCHR(facts.st_mode) or stat.S_ISBLK(facts.st_mode):
                raise InputError(say("{path} is a device. Name a file.", path=path))
            _refuse_size(facts.st_size, limits.FILE_BYTES)
            yield file if file.seekable() else io.BytesIO(read_whole(file, limits.FILE_BYTES))
    except FileNotFoundError:
        message = say("there is no file {path}. Correct the path; in a study it is relative to the study file.")
        raise InputError(message.format(path=path)) from None
    except (OSError, UnicodeEncodeError) as error:
        message = say("{path} cannot be read ({error}). Name a file that you may read.")
        raise InputError(message.format(path=path, error=error)) from None


@contextmanager
def unpacked(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """A workbook stays as it is."""
    try:
        with ExitStack() as stack:
            start = start_of(file)
            if openers := [opener for magic, opener in _OPENERS.items() if start.startswith(magic)]:
                file = cast(IO[bytes], _Watched(stack.enter_context(openers[0](file)), file))
            elif start.startswith(ZIP):
                archive = stack.enter_context(zipfile.ZipFile(file))
                names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
                if "[Content_Types].xml" in names or "mimetype" in names:
                    file.seek(0)
                elif len(names) == 1:
                    refuse_large_archive(archive, limits.FILE_BYTES)
                    file = stack.enter_context(archive.open(names[0]))
                else:
                    message = say("the archive holds {count} files ({names}). Pack one alone.")
                    raise InputError(message.format(count=len(names), names=listing(names)))
            yield file
    except _DAMAGE as error:
        raise InputError(say("the file is damaged or locked ({error}). Save it again.", error=error)) from None


def refuse_large_archive(archive: zipfile.ZipFile, most: int) -> None:
    """By the sizes that it states, beyond which Python does not read."""
    parts = archive.infolist()
    _refuse_unpacked(sum(part.file_size for part in parts), sum(part.compress_size for part in parts), most)


def _refuse_size(size: int, most: int) -> None:
    limits.at_most(size / limits.MB, most // limits.MB, say("the file has more than {limit:,} MB"), _CHECK)


def _refuse_unpacked(size: int, stored: int, most: int) -> None:
    limits.at_most(size / limits.MB, most // limits.MB, say("the file unpacks to more than {limit:,} MB"), _CHECK)
    if size > limits.SMALL_BYTES:
        excess = say("the file unpacks to more than {limit:,} times its size")
        cure = say("If it is the right one, unpack it yourself.")
        limits.at_most(size / max(stored, 1), limits.PACKING_RATIO, excess, cure)


class _Watched(io.BufferedIOBase):
    """A stream that is unpacked as it is read, and that does not state its size."""

    def __init__(self, stream: IO[bytes], stored: IO[bytes]) -> None:
        self._stream, self._stored = stream, stored

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            return b"".join(iter(lambda: self.read(_STEP), b""))
        data = self._stream.read(size)
        _refuse_unpacked(self._stream.tell(), self._stored.tell(), limits.FILE_BYTES)
        return data

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        while whence == os.SEEK_END and self.read(_STEP):
            pass
        return self._stream.seek(offset, whence)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True
