"""The keys of [zinsabschlag]."""

from bestand.common.settings import Names
from bestand.study import FileSection


class ZinsabschlagSection(FileSection):
    by: Names = ()
    segments: Names = ("product",)
