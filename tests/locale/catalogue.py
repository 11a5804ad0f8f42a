"""The sentences in the code, and the German catalogue.

`python -m tests.locale.catalogue` adds an empty entry for each new sentence, and removes those no longer in use.
"""

from pathlib import Path

from babel.messages import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po, write_po

ROOT = Path(__file__).parents[2]
CATALOGUE = ROOT / "bestand/locale/de/bestand.po"
KEYWORDS = {"say": None, "say_as": ((1, "c"), 2), "finding": (2,)}


def sentences():
    """The place of each sentence, by its context and its English words."""
    found = extract_from_dir(ROOT / "bestand", keywords=KEYWORDS, directory_filter=lambda path: True)
    return {(context, message): f"{file}:{line}" for file, line, message, _, context in found}


def translations():
    with CATALOGUE.open("rb") as file:
        return {(entry.context, entry.id): entry.string for entry in read_po(file, abort_invalid=True) if entry.id}


def update(german):
    catalogue = Catalog("de")
    for context, message in sorted(sentences(), key=lambda key: (key[1].casefold(), key[1], key[0] or "")):
        catalogue.add(message, german.get((context, message), ""), context=context).flags.clear()
    with CATALOGUE.open("wb") as file:
        file.write(b'msgid ""\nmsgstr ""\n"Language: de\\n"\n"Content-Type: text/plain; charset=UTF-8\\n"\n\n')
        write_po(file, catalogue, width=0, omit_header=True)


if __name__ == "__main__":
    update(translations())
