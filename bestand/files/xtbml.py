"""XTbML, the XML format of the Society of Actuaries' tables, as it stands in the file."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import pandas as pd

from bestand.common import InputError, Text, limits, located, say
from bestand.files.decoding import decode
from bestand.files.grid import Tabular
from bestand.files.markup import plain_parser
from bestand.files.opening import opened, read_whole, start_of, unpacked

_XML = re.compile(rb"[\xef\xbb\xbf\xfe\xff\s]*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?XTbML)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Part:
    """One table of a file. `values` has a level for each axis, named in lower case, and NaN for an empty cell.

    The values are already divided by ten to the power `scaling`. `steps` is each axis's stated increment.
    """

    description: str
    values: pd.Series
    steps: dict[str, int]
    scaling: int


@dataclass(frozen=True)
class Document:
    """`content` says what the values are, and `code` is the standard's number for that."""

    name: str
    title: str
    content: str
    code: str
    parts: tuple[Part, ...]


def read_xtbml(source: Tabular, encoding: str | None = None) -> Document | None:
    """None if the file is no XML."""
    if isinstance(source, pd.DataFrame):
        return None
    path = Path(source)
    with located(f"{path.name}:"):
        with opened(path) as file, unpacked(file) as stream:
            if not _XML.match(start_of(stream, 1000).replace(b"\0", b"")):
                return None
            data = read_whole(stream, limits.SMALL_BYTES)
        root = _parse(decode(data, encoding).strip())
        if root.tag != "XTbML" or root.find("Table") is None:
            raise InputError(say("this is XML, but holds no XTbML table. Save it as CSV or as a workbook."))
        parts = []
        for number, table in enumerate(root.iterfind("Table"), start=1):
            with located(say("part {number}:", number=number)):
                parts.append(_part(table))
    content = root.find("ContentClassification/ContentType")
    code = "" if content is None else content.get("tc", "")
    return Document(path.name, _text(root, "*/TableName"), _text(root, "*/ContentType"), code, tuple(parts))


def _parse(text: str) -> Element:
    tree, parser = TreeBuilder(), plain_parser()
    parser.StartElementHandler = lambda tag, attributes: tree.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: tree.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = tree.data
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(say("the XML is damaged ({error}). Download the table again.", error=error)) from None
    return tree.close()


def _text(element: Element, path: str) -> str:
    return " ".join(element.findtext(path, "").split())


def _whole(text: str, what: Text | str) -> int:
    if not re.fullmatch(r"\s*[0-9]{1,4}(?:\.0*)?\s*", text):
        message = say("{what} is {text!r}, which is no whole number from 0 to 9999. Correct it.")
        raise InputError(message.format(what=what, text=text[:40]))
    return int(float(text))


def _part(table: Element) -> Part:
    axes = table.findall("MetaData/AxisDef")
    names = [(_text(axis, "AxisName") or axis.get("id", "")).lower() for axis in axes]
    if not 0 < len(set(names)) == len(names) <= 2:
        message = say("it has {count} axes, and one or two with different names are read. Use a plain file.")
        raise InputError(message.format(count=len(names)))
    scaling = _whole(_text(table, "MetaData/ScalingFactor") or "0", "ScalingFactor")
    if scaling > 9:
        message = say("ScalingFactor is {scaling}. Give the power of ten: 3 for values per thousand.")
        raise InputError(message.format(scaling=scaling))
    # An axis with a single value may be left out of the nesting.
    ends = [(_text(axis, "MinScaleValue"), _text(axis, "MaxScaleValue")) for axis in axes]
    single = next((at for at, (low, high) in enumerate(ends) if low == high != ""), None)
    values: dict[tuple[int, ...], float] = {}
    for key, text in _cells(table):
        if single is not None and len(key) == len(names) - 1:
            key = (*key[:single], _whole(ends[single][0], "MinScaleValue"), *key[single:])
        if len(key) != len(names):
            message = say("its values are not nested like its {count} axes. Download the table again.")
            raise InputError(message.format(count=len(names)))
        place = ", ".join(f"{name} {at}" for name, at in zip(names, key, strict=True))
        if key in values:
            raise InputError(say("there are two values for {place}. Remove one.", place=place))
        if text and not re.fullmatch(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?", text):
            message = say("the value {text!r} at {place} is no number. Write it like 0.0125.")
            raise InputError(message.format(text=text[:40], place=place))
        values[key] = float(Decimal(text).scaleb(-scaling)) if text else math.nan
    if all(map(math.isnan, values.values())):
        raise InputError(say("it has no values. Download the table again."))
    steps = [_whole(_text(axis, "Increment") or "1", "Increment") for axis in axes]
    series = pd.Series(list(values.values()), pd.MultiIndex.from_tuples(list(values), names=names)).sort_index()
    return Part(_text(table, "MetaData/TableDescription"), series, dict(zip(names, steps, strict=True)), scaling)


def _cells(table: Element) -> Iterator[tuple[tuple[int, ...], str]]:
    """Each Y, under the `t` of the Axis around it and its own."""
    for axis in table.iterfind("Values/Axis"):
        outer = (_whole(axis.attrib["t"], say("the t of an Axis")),) if "t" in axis.attrib else ()
        for cell in axis.iter("Y"):
            yield (*outer, _whole(cell.get("t", ""), say("the t of a Y"))), (cell.text or "").strip()
