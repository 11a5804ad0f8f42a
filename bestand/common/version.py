"""What tells one state of the code from another."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

__version__ = "0.2.0"
LIBRARIES = ("numpy", "pandas", "scipy", "statsmodels", "patsy", "numba", "pyarrow", "python-calamine", "matplotlib")


@cache
def code_version() -> str:
    """A hash of our own files."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(path for path in root.rglob("*") if path.suffix in (".py", ".jinja", ".typ", ".po")):
        digest.update(path.relative_to(root).as_posix().encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES}
