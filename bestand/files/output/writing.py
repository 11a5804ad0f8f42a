"""Writing files: CSV that cannot start a formula, strict JSON, and a folder that changes whole or not at all."""

import hashlib
import json
import os
from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from bestand.common import CheckError, InputError, listing, say
from bestand.files.cells import column_text
from bestand.files.output.exchange import exchange, reserved

_FORMULA = r"(^|[;\t\r\n][\s\"]*)('*[=+\-@])"  # a German Excel also starts a cell after each semicolon


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def harmless_text(column: pd.Series) -> pd.Series:
    """As text that cannot start a formula in a spreadsheet."""
    text = column_text(column)
    return text if pd.api.types.is_numeric_dtype(column) else text.str.replace(_FORMULA, r"\1'\2", regex=True)


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8, commas, decimal points and ISO dates. Numbers read back to the last bit."""
    headers = harmless_text(pd.Series(frame.columns, dtype=object))
    written = pd.DataFrame({header: harmless_text(frame[name]) for header, name in zip(headers, frame, strict=True)})
    return written.to_csv(index=False, lineterminator="\n").encode()


def json_bytes(content: object) -> bytes:
    try:
        return (json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()
    except ValueError:
        raise CheckError(say("A result is not a finite number.")) from None


def refuse_foreign(folder: Path, names: Collection[str], ours: Collection[str]) -> None:
    """Stop if writing `names` into `folder` would replace a file that is not one of `ours`."""
    if folder.exists() and not folder.is_dir():
        raise InputError(say("{folder} is a file. Name a folder.", folder=folder))
    spelt = {name.casefold(): folder / name for name in ours}

    def is_ours(name: str) -> bool:
        """Windows and macOS ignore the letter case of a name."""
        twin = spelt.get(name.casefold())
        return name in ours or (
            twin is not None and twin.exists() and os.path.samestat(*map(os.lstat, (twin, folder / name)))
        )

    if foreign := [name for name in names if os.path.lexists(folder / name) and not is_ours(name)]:
        message = say(
            "{folder} holds {foreign}, which bestand did not write or which you have changed. Move that away, or name "
            "another folder."
        )
        raise InputError(message.format(folder=folder, foreign=listing(foreign)))


def publish(folder: Path, files: Mapping[str, bytes], ours: Collection[str] = ()) -> None:
    """Replace `ours`, the files that we wrote into `folder` earlier, by `files`. Other files are left alone.

    If it fails or is killed, the earlier files are put back: at once, or by the next process that uses the folder.
    Where `ours` is read from the folder, do that and this inside `reserved`.
    """
    with reserved(folder):
        refuse_foreign(folder, files, ours)
        exchange(folder, files, [name for name in dict.fromkeys(ours) if (folder / name).is_file()])
