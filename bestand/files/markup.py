"""XML without entities. They can only be declared in a DTD, so refusing that refuses them too."""

from contextlib import suppress
from typing import IO
from xml.parsers import expat

from bestand.common import InputError, say


def plain_parser() -> expat.XMLParserType:
    def refuse(*_: object) -> None:
        raise InputError(say("the XML has a DOCTYPE, and DTDs and entities are not read. Remove that declaration."))

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    return parser


def refuse_doctype(stream: IO[bytes]) -> None:
    """Reads as far as the first element. What is no XML is left to its reader."""
    parser, seen = plain_parser(), list[str]()
    parser.StartElementHandler = lambda tag, _: seen.append(tag)
    with suppress(expat.ExpatError):
        size = 1 << 10
        while not seen and (block := stream.read(size)):
            parser.Parse(block)
            size *= 2
