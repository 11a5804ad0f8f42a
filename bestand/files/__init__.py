"""Reading files as people save them, and writing them safely."""

from bestand.files.layout import Layout

__all__ = ["Layout"]
