"""Compiling a hot loop with Numba, and keeping its cache true to the sources."""

import ast
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(**options: Any) -> Callable[[_Function], _Function]:
    """A decorator. The code is cached, releases the interpreter's lock, and divides by zero as NumPy does.

    Numba watches only the function's own file, although the code of all that it calls is compiled in. It names the
    cache after the function, so the name gets a hash of every source that can go into it.
    """

    def compile_(function: _Function) -> _Function:
        name, mark = function.__qualname__, sources_hash(function.__module__)
        function.__qualname__ = f"{name}_{mark}"
        try:
            dispatcher: Any = njit(cache=True, nogil=True, error_model="numpy", **options)(function)
        except RuntimeError:  # there is no folder that the cache could be written to
            return cast(_Function, njit(nogil=True, error_model="numpy", **options)(function))
        if dispatcher is not function:  # else Numba is switched off
            _remove_outdated(Path(dispatcher.stats.cache_path), Path(function.__code__.co_filename).stem, mark)
        return cast(_Function, dispatcher)

    return compile_


@cache
def sources_hash(module: str) -> str:
    """Of a module's file, and of all files of its package that it imports, directly or through others."""
    package = Path(str(sys.modules[module.partition(".")[0]].__file__)).parent
    found, waiting = set[Path](), [Path(str(sys.modules[module].__file__))]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _read(path, package)[1]
    return hashlib.sha256(b"".join(_read(path, package)[0] for path in sorted(found))).hexdigest()[:16]


@cache
def _read(path: Path, package: Path) -> tuple[bytes, list[Path]]:
    """A file's hash, and the files of `package` that it imports."""
    source = path.read_bytes()
    places = [place for place in _imported(ast.parse(source), path, package.parent) if place.is_relative_to(package)]
    files = (file for place in places for file in (place.with_suffix(".py"), place / "__init__.py"))
    return hashlib.sha256(source).digest(), [file for file in files if file.is_file()]


def _imported(tree: ast.Module, path: Path, root: Path) -> Iterator[Path]:
    """Where the imported names may lie. Compiled code sees only a module's globals, so only the top level counts."""
    for node in tree.body:
        if isinstance(node, ast.Import):
            yield from (root.joinpath(*alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            place = (path.parents[node.level - 1] if node.level else root).joinpath(*(node.module or "").split("."))
            yield from (place, *(place / alias.name for alias in node.names))


@cache
def _remove_outdated(folder: Path, stem: str, mark: str) -> None:
    with suppress(OSError):
        for file in folder.glob(f"{stem}.*.nb[ic]"):
            if mark not in file.name:
                file.unlink()
