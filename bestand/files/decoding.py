"""Bytes as text, block by block."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO

from bestand.common import InputError, say

BLOCK = 1 << 24
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_UMLAUT = re.compile(rb"\xc3[\x84\x96\x9c\x9f\xa4\xa9\xb6\xbc]")


def decode(data: bytes, encoding: str | None = None) -> str:
    return "".join(text_blocks(io.BytesIO(data), encoding)).lstrip("\ufeff").rstrip("\x1a")


def text_blocks(stream: IO[bytes], encoding: str | None) -> Iterator[str]:
    """Use `encoding`, else the byte-order mark, else UTF-8 where all bytes allow it, else Windows-1252."""
    stream.seek(0)
    start = stream.read(200)
    if encoding:
        name = _known(encoding, start)
    elif marked := [name for mark, name in _MARKS if start.startswith(mark)]:
        name = marked[0]
    elif start.count(0) > len(start) // 3:
        name = "utf-16-be" if start[0] == 0 else "utf-16-le"
    else:
        name = "utf-8" if _is_utf8(stream) else "cp1252"
    try:
        for text in codecs.iterdecode(_blocks(stream), name):
            if "\0" in text:
                raise InputError(say('this is not text: it holds NUL bytes. Save it as CSV, or set encoding = "…".'))
            yield text
    except UnicodeError:
        tried = encoding or (say("utf-8 or cp1252") if name in ("utf-8", "cp1252") else name)
        message = say('this is not text in {encoding}. Save it as CSV, or set encoding = "…".')
        raise InputError(message.format(encoding=tried)) from None


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    stream.seek(0)
    while block := stream.read(BLOCK):
        yield block


def _known(encoding: str, start: bytes) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        message = say("encoding = '{encoding}' is unknown. Use a name such as 'cp1252' or 'utf-8'.")
        raise InputError(message.format(encoding=encoding)) from None
    name = codecs.lookup(encoding).name
    unmarked = name in ("utf-16", "utf-32") and not any(start.startswith(mark) for mark, _ in _MARKS)
    return name + ("-be" if start[:1] == b"\0" else "-le") if unmarked else name


def _is_utf8(stream: IO[bytes]) -> bool:
    """A file that is UTF-8 only in part is refused, because either reading would garble some of its words."""
    line, before = 1, b""
    try:
        for text in codecs.iterdecode(_blocks(stream), "utf-8"):
            line += text.count("\n")
    except UnicodeDecodeError as error:
        line += error.object.count(b"\n", 0, error.start)
    else:
        return True
    for block in _blocks(stream):
        if _UTF8_UMLAUT.search(before + block):
            message = say("line {line} is not UTF-8, though others are. Save the file in one encoding.")
            raise InputError(message.format(line=line))
        before = block[-1:]
    return False
