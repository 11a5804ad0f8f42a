"""Best-estimate tables, model points and the cost of options and guarantees for German life insurers."""

from importlib import import_module
from typing import TYPE_CHECKING

from bestand.common.errors import CheckError, InputError
from bestand.common.version import __version__ as __version__

if TYPE_CHECKING:
    from bestand.runner import check, run
    from bestand.study.diff import diff

__all__ = ["CheckError", "InputError", "check", "diff", "run"]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that the command line starts without the numerical libraries.
    if name in ("check", "run"):
        return getattr(import_module("bestand.runner"), name)
    if name == "diff":
        return import_module("bestand.study.diff").diff
    raise AttributeError(f"module 'bestand' has no attribute {name!r}")
